//! Writes a raster. A GeoTIFF is written as the blocks come; any other format is copied from one.

use super::conversion::{Conversion, reopen};
use super::direct::{create_for_tiles, may_write_directly};
use super::flipping::{flipped, turn_north_up};
use super::overviews::exact_factors;
use super::packing::{all_fit, asked_bits, packed_bits};
use super::tiff_options::{COLOUR_PROFILE, is_lossless, tiff_options};
use super::types::{data_type, sample_type, tags_signed_bytes};
use super::{Widening, raster_differences};
use crate::gdal::driver::RasterLayout;
use crate::gdal::messages::quietly;
use crate::gdal::{Dataset, Driver, api as c};
use crate::overviews::Resampling;
use crate::tiff_tiles::TiffTiles;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{Patch, RasterInfo, Stack, Window};
use mapchain_format::raster::{RasterReader, RasterSink};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

/// Each adds to the name of a temporary file.
const MAX_COPIED_OVERVIEWS: usize = 32;
/// After so many bytes of pixels, the system is told to start writing them to the disk.
const WRITEBACK_BYTES: usize = 4 << 20;

pub struct RasterTarget {
    tiff: TiffWriter,
    widening: Widening,
    stacks: Vec<Stack>,
    path: PathBuf,
    /// For another format than GeoTIFF.
    conversion: Option<Conversion>,
    /// The bits that a sample is to be packed into, if fewer than its type has.
    bits: Option<u8>,
    /// Whether the user has said how many those are.
    has_own_bits: bool,
    resampling: Resampling,
    overviews: OverviewPlan,
    /// Whether rows are written in the other order.
    is_flipped: bool,
    /// What was written, where the format may not keep it as it is.
    written: Option<Vec<WrittenPixels>>,
    has_soft_mask: bool,
    has_negative_bytes: bool,
    unsynced_bytes: usize,
}

/// What takes the pixels.
enum TiffWriter {
    Gdal(Dataset),
    Direct(Box<TiffTiles>),
}

/// How the output gets its overviews.
enum OverviewPlan {
    /// GDAL makes those that the description asks for.
    Resampled,
    /// The stored ones go into the GeoTIFF, where GDAL makes room for them by these factors.
    Filled(Vec<RasterReader>, Vec<u32>),
    /// The output is copied from a GeoTIFF with the stored ones beside it. It takes these options by default.
    Copied(Vec<RasterReader>, Vec<String>),
}

impl OverviewPlan {
    fn new(stored: Vec<RasterReader>, driver: Driver, info: &RasterInfo, tiff_options: &[String]) -> Self {
        // Such masks go into a sidecar, which gets no overviews of ours.
        let has_own_masks = !info.shared_mask && info.bands.iter().any(|band| band.own_mask);
        if stored.is_empty() || stored.len() > MAX_COPIED_OVERVIEWS || has_own_masks {
            return Self::Resampled;
        }
        match (driver.name().as_str(), exact_factors(info, &stored)) {
            ("GTiff", Some(factors)) => Self::Filled(stored, factors),
            ("GTiff", None) => Self::Copied(stored, [tiff_options, &["COPY_SRC_OVERVIEWS=YES".into()]].concat()),
            // It would make the overviews of a mask anew.
            ("COG", _) => Self::Copied(stored, vec!["OVERVIEWS=FORCE_USE_EXISTING".into()]),
            _ => Self::Resampled,
        }
    }
}

struct WrittenPixels {
    window: Window,
    stack: Stack,
    hash: u64,
}

impl RasterTarget {
    pub fn create(path: &Path, driver: Driver, info: RasterInfo, options: &[String]) -> Result<Self> {
        Self::with_overviews(path, driver, info, options, Vec::new())
    }

    /// A GeoTIFF or a COG gets the pixels of `overviews`, which are in the order of falling size.
    pub fn with_overviews(
        path: &Path,
        driver: Driver,
        mut info: RasterInfo,
        options: &[String],
        overviews: Vec<RasterReader>,
    ) -> Result<Self> {
        driver.check_options(options, "gdalinfo")?;
        let is_flipped = turn_north_up(&mut info, driver);
        let widening = Widening::for_gdal(info);
        let info = &widening.info;
        let is_tiff = driver.name() == "GTiff";
        let layout = layout_of(info);
        let sample = sample_type(layout.data_type)?;
        let output_options = tiff_options(info, sample, packed_bits(info), options);
        let bits = if is_tiff { asked_bits(&output_options) } else { packed_bits(info) };
        let overviews = OverviewPlan::new(overviews, driver, info, &output_options);
        let is_resampled = !info.overviews.is_empty() || driver.has_dataset_option("RESAMPLING");
        let resampling = Resampling::new(info, is_resampled && matches!(overviews, OverviewPlan::Resampled));

        let is_copied = matches!(overviews, OverviewPlan::Copied(..));
        let conversion = (!is_tiff || is_copied).then(|| Conversion::new(path, driver, options)).transpose()?;
        let create = |more_options: &[String]| {
            let tiff = match &conversion {
                Some(conversion) => create_unpacked(&conversion.tiff_path(), info)?,
                None => Driver::named("GTiff")?.create(path, layout, &[&output_options, more_options].concat())?,
            };
            if is_tiff || is_copied {
                tiff.describe(&fitted_to_tiff(info))?;
            }
            tiff.create_masks(info)?;
            Ok(tiff)
        };
        let is_direct = conversion.is_none() && bits.is_none() && may_write_directly(info, options);
        let tiles = if is_direct { create_for_tiles(path, info, |option| create(&[option.into()]))? } else { None };
        let tiff =
            tiles.map_or_else(|| create(&[]).map(TiffWriter::Gdal), |tiles| Ok(TiffWriter::Direct(Box::new(tiles))))?;

        let has_half_floats = bits.is_some() && sample == SampleType::F32;
        let keeps_pixels = is_tiff && !has_half_floats && options.iter().all(|option| is_lossless(option));
        Ok(Self {
            tiff,
            stacks: info.stacks(),
            widening,
            path: path.to_owned(),
            conversion,
            bits,
            has_own_bits: asked_bits(options).is_some(),
            resampling,
            overviews,
            is_flipped,
            written: if keeps_pixels { None } else { Some(Vec::new()) },
            has_soft_mask: false,
            has_negative_bytes: false,
            unsynced_bytes: 0,
        })
    }

    /// Notes what the samples mean for the output, and fails if it cannot take them.
    fn inspect(&mut self, stack: Stack, window: Window, bytes: &[u8]) -> Result<()> {
        if stack.is_mask {
            // A GeoTIFF's shared mask has one bit a pixel.
            self.has_soft_mask |=
                self.widening.info.shared_mask && bytes.iter().any(|&value| value != 0 && value != 255);
            return Ok(());
        }
        if let Some(bits) = self.bits.filter(|&bits| !all_fit(bytes, stack.sample, bits)) {
            if self.conversion.as_ref().is_none_or(|conversion| conversion.is_among(&["GTiff"])) {
                let error = Error::input(format!("has values that do not fit in {bits} bits"));
                return Err(error.remedy(format!("add --co NBITS={}", 8 * stack.sample.bytes())));
            }
            self.bits = None;
        }
        self.resampling.watch(stack, bytes);
        self.has_negative_bytes |= stack.sample == SampleType::I8 && bytes.iter().any(|&byte| byte.cast_signed() < 0);
        if let Some(written) = &mut self.written {
            written.push(WrittenPixels { window, stack, hash: xxh3_64(bytes) });
        }
        Ok(())
    }

    /// Whether the window's right and lower edges are those of the GeoTIFF's blocks.
    fn completes_blocks(&self, window: Window, [block_width, block_height]: [usize; 2]) -> bool {
        let info = &self.widening.info;
        let is_edge = |end: usize, block: usize, side: usize| end.is_multiple_of(block) || end == side;
        is_edge(window.x + window.width, block_width, info.width)
            && is_edge(window.y + window.height, block_height, info.height)
    }
}

impl RasterSink for RasterTarget {
    fn write(&mut self, patch: &Patch) -> Result<()> {
        let flipped = self.is_flipped.then(|| flipped(patch, self.widening.info.height));
        let patch = self.widening.apply(flipped.as_ref().unwrap_or(patch));
        for (number, bytes) in patch.stacks.iter().enumerate() {
            self.inspect(self.stacks[number], patch.window, bytes)?;
        }
        match &mut self.tiff {
            TiffWriter::Direct(tiles) => tiles.write(&patch)?,
            TiffWriter::Gdal(tiff) => {
                for (&stack, bytes) in self.stacks.iter().zip(&patch.stacks) {
                    tiff.write_stack(stack, patch.window, bytes)?;
                }
            }
        }
        if let TiffWriter::Gdal(tiff) = &self.tiff {
            if !self.completes_blocks(patch.window, tiff.block_size()) {
                return Ok(());
            }
            tiff.flush_blocks()?;
        }
        self.unsynced_bytes += patch.stacks.iter().map(Vec::len).sum::<usize>();
        if self.unsynced_bytes >= WRITEBACK_BYTES {
            self.unsynced_bytes = 0;
            crate::os::begin_writeback(&self.path);
        }
        Ok(())
    }

    /// Completes the file, reads it back, and names what it does not hold.
    fn finish(self: Box<Self>) -> Result<Vec<String>> {
        let info = &self.widening.info;
        let reading_options =
            self.conversion.as_ref().map(|conversion| conversion.reading_options(info)).unwrap_or_default();
        let needs_overviews = !info.overviews.is_empty() || !matches!(self.overviews, OverviewPlan::Resampled);
        let tiff = match self.tiff {
            TiffWriter::Gdal(tiff) => Some(tiff),
            TiffWriter::Direct(tiles) => {
                tiles.finish()?;
                needs_overviews.then(|| Dataset::open_to_update(&self.path)).transpose()?
            }
        };
        match (tiff, &self.conversion, &self.overviews) {
            (None, ..) => {}
            (Some(tiff), Some(conversion), OverviewPlan::Copied(overviews, options)) => {
                tiff.close()?;
                for (level, overview) in overviews.iter().enumerate() {
                    let info = Widening::for_gdal(overview.head.info.clone()).info;
                    let tiff = create_unpacked(&conversion.overview_path(level), &info)?;
                    tiff.create_masks(&info)?;
                    tiff.fill_from(overview)?;
                    tiff.close()?;
                }
                conversion.write_with_overviews(&self.path, options, self.bits)?;
            }
            (Some(tiff), Some(conversion), _) => {
                tiff.close()?;
                conversion.write(&self.path, info, self.bits, &self.resampling)?;
            }
            (Some(tiff), None, OverviewPlan::Filled(overviews, factors)) => {
                tiff.copy_overviews(factors, overviews)?;
                tiff.close()?;
            }
            (Some(tiff), None, _) => {
                tiff.resample_overviews(info, &self.resampling)?;
                tiff.close()?;
            }
        }

        let output = reopen(&self.path, &reading_options)?;
        let found = quietly(|| output.raster_info())?;
        let mut lost = Vec::new();
        let is_comparable = found.whole() == info.whole() && found.bands.len() >= info.bands.len();
        // Such a GDAL writes the bytes, and reads them back alike, though they now stand for 128 to 255.
        let has_lost_sign = self.has_negative_bytes && tags_signed_bytes() && found.bands[0].sample != SampleType::I8;
        if has_lost_sign || is_comparable && !holds_all(&output, self.written.as_deref().unwrap_or_default())? {
            lost.push("the exact pixel values".into());
        }
        lost.extend(self.widening.losses());
        lost.extend(raster_differences(info, &found).iter().map(ToString::to_string));
        if let Some(bits) = packed_bits(info).filter(|&bits| found.bands[0].bits != Some(bits) && !self.has_own_bits) {
            lost.push(format!("the bit depth of {bits}"));
        }
        if self.has_soft_mask {
            lost.push("the mask's values between 0 and 255".into());
        }
        Ok(lost)
    }
}

impl Dataset {
    /// Writes a GeoTIFF that has the size and the type of a raster, and takes no room for its pixels.
    pub(crate) fn create_empty(path: &Path, info: &RasterInfo) -> Result<()> {
        let options = ["SPARSE_OK=YES", "TILED=YES", "BIGTIFF=YES"].map(String::from);
        Driver::named("GTiff")?.create(path, layout_of(info), &options)?.close()
    }
}

/// A GeoTIFF that an output is to be copied from.
fn create_unpacked(path: &Path, info: &RasterInfo) -> Result<Dataset> {
    let layout = layout_of(info);
    let options = tiff_options(info, sample_type(layout.data_type)?, None, &[]);
    Driver::named("GTiff")?.create(path, layout, &options)
}

fn layout_of(info: &RasterInfo) -> RasterLayout {
    RasterLayout { width: info.width, height: info.height, bands: info.bands.len(), data_type: common_data_type(info) }
}

/// The one type that holds the samples of all bands.
fn common_data_type(info: &RasterInfo) -> c::GDALDataType {
    let types = info.bands.iter().map(|band| data_type(band.sample));
    // SAFETY: both are types that this GDAL has.
    types.reduce(|a, b| unsafe { c::GDALDataTypeUnion(a, b) }).unwrap_or(c::GDT_Byte)
}

/// What a GeoTIFF is to be told after its creation.
fn fitted_to_tiff(info: &RasterInfo) -> RasterInfo {
    let mut info = info.clone();
    info.tags.retain(|tags| tags.domain != COLOUR_PROFILE);
    // It holds only one georeferencing.
    if !info.control_points.is_empty() {
        info.transform = None;
        info.crs = None;
    }
    info
}

fn holds_all(output: &Dataset, written: &[WrittenPixels]) -> Result<bool> {
    for &WrittenPixels { window, stack, hash } in written {
        let mut bytes = vec![0; window.area() * stack.pixel_bytes()];
        output.read_stack(stack, window, &mut bytes)?;
        if xxh3_64(&bytes) != hash {
            return Ok(false);
        }
    }
    Ok(true)
}
