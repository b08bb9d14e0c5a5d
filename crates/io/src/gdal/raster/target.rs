//! Writes a raster. A GeoTIFF is written as the blocks come; any other format is copied from one.

use super::tiff_options::{COLOUR_PROFILE, is_lossless, packed_bits, tiff_options};
use super::types::{data_type, sample_type};
use super::{Widening, raster_differences};
use crate::gdal::driver::RasterLayout;
use crate::gdal::messages::{checked, quietly};
use crate::gdal::{Dataset, DatasetKind, Driver, api as c};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::NumberKind;
use mapchain_format::map::raster::{Patch, RasterInfo, Stack, Window};
use mapchain_format::raster::RasterSink;
use std::ffi::c_int;
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use xxhash_rust::xxh3::xxh3_64;

/// A file may ask for any overviews, but GDAL is asked for none beyond these.
const MAX_OVERVIEWS: usize = 64;
const MAX_OVERVIEW_FACTOR: u32 = 1 << 30;

pub struct RasterTarget {
    tiff: Dataset,
    widening: Widening,
    stacks: Vec<Stack>,
    path: PathBuf,
    /// For another format than GeoTIFF.
    conversion: Option<Conversion>,
    /// The bits that a sample is packed into, if fewer than eight.
    bits: Option<u8>,
    /// What was written, where the format may not keep it as it is.
    written: Option<Vec<WrittenPixels>>,
    has_soft_mask: bool,
}

struct Conversion {
    driver: Driver,
    options: Vec<String>,
    /// It holds the GeoTIFF that the output is made from.
    folder: tempfile::TempDir,
}

struct WrittenPixels {
    window: Window,
    stack: Stack,
    hash: u64,
}

impl RasterTarget {
    pub fn create(path: &Path, driver: Driver, info: RasterInfo, options: &[String]) -> Result<Self> {
        driver.check_options(options, "gdalinfo")?;
        let widening = Widening::for_gdal(info);
        let info = &widening.info;
        let is_tiff = driver.name() == "GTiff";
        let conversion = if is_tiff { None } else { Some(Conversion::new(path, driver, options)?) };

        let data_type = common_data_type(info);
        let layout = RasterLayout { width: info.width, height: info.height, bands: info.bands.len(), data_type };
        let tiff_options = tiff_options(info, sample_type(data_type)?, if is_tiff { options } else { &[] });
        let tiff_path = conversion.as_ref().map_or(path.to_owned(), Conversion::tiff_path);
        let tiff = Driver::named("GTiff")?.create(&tiff_path, layout, &tiff_options)?;
        if is_tiff {
            tiff.describe(&fitted_to_tiff(info))?;
        }
        tiff.create_masks(info)?;

        let keeps_pixels = is_tiff && options.iter().all(|option| is_lossless(option));
        Ok(Self {
            tiff,
            stacks: info.stacks(),
            widening,
            path: path.to_owned(),
            conversion,
            bits: packed_bits(&tiff_options),
            written: if keeps_pixels { None } else { Some(Vec::new()) },
            has_soft_mask: false,
        })
    }

    fn write_stack(&mut self, stack: Stack, window: Window, bytes: &[u8]) -> Result<()> {
        if stack.is_mask {
            // A GeoTIFF's shared mask has one bit a pixel.
            self.has_soft_mask |=
                self.widening.info.shared_mask && bytes.iter().any(|&value| value != 0 && value != 255);
            return self.tiff.write_stack(stack, window, bytes);
        }
        if let Some(bits) = self.bits {
            let used_bits = bytes.iter().fold(0, |used, byte| used | byte);
            if used_bits >> bits != 0 {
                return Err(
                    Error::input(format!("has values that do not fit in {bits} bits")).remedy("add --co NBITS=8")
                );
            }
        }
        if let Some(written) = &mut self.written {
            written.push(WrittenPixels { window, stack, hash: xxh3_64(bytes) });
        }
        self.tiff.write_stack(stack, window, bytes)
    }

    /// Whether the window's right and lower edges are those of the GeoTIFF's blocks.
    fn completes_blocks(&self, window: Window) -> bool {
        let info = &self.widening.info;
        let [block_width, block_height] = self.tiff.block_size();
        let is_edge = |end: usize, block: usize, side: usize| end.is_multiple_of(block) || end == side;
        is_edge(window.x + window.width, block_width, info.width)
            && is_edge(window.y + window.height, block_height, info.height)
    }
}

impl RasterSink for RasterTarget {
    fn write(&mut self, patch: &Patch) -> Result<()> {
        let patch = self.widening.apply(patch);
        for (number, bytes) in patch.stacks.iter().enumerate() {
            self.write_stack(self.stacks[number], patch.window, bytes)?;
        }
        if self.completes_blocks(patch.window) {
            self.tiff.flush_blocks()?;
            crate::os::begin_writeback(&self.path);
        }
        Ok(())
    }

    /// Completes the file, reads it back, and names what it does not hold.
    fn finish(self: Box<Self>) -> Result<Vec<String>> {
        let info = &self.widening.info;
        if let Some(conversion) = &self.conversion {
            self.tiff.close()?;
            conversion.write(&self.path, info)?;
        } else {
            build_overviews(&self.tiff, info)?;
            self.tiff.close()?;
        }

        let output = reopen(&self.path)?;
        let found = quietly(|| output.raster_info())?;
        let mut lost = Vec::new();
        let is_comparable = found.whole() == info.whole() && found.bands.len() >= info.bands.len();
        if is_comparable && !holds_all(&output, self.written.as_deref().unwrap_or_default())? {
            lost.push("the exact pixel values".into());
        }
        lost.extend(self.widening.losses());
        lost.extend(raster_differences(info, &found).iter().map(ToString::to_string));
        if self.has_soft_mask {
            lost.push("the mask's values between 0 and 255".into());
        }
        Ok(lost)
    }
}

impl Conversion {
    fn new(path: &Path, driver: Driver, options: &[String]) -> Result<Self> {
        let folder = tempfile::tempdir_in(path.parent().unwrap_or(Path::new(".")))?;
        Ok(Self { driver, options: options.to_vec(), folder })
    }

    fn tiff_path(&self) -> PathBuf {
        self.folder.path().join("pixels.tif")
    }

    /// Makes the output from the finished GeoTIFF.
    fn write(&self, path: &Path, info: &RasterInfo) -> Result<()> {
        let pixels = reopen(&self.tiff_path())?;
        // A VRT holds every kind of description, so the format gets all that it can take.
        let described = Driver::named("VRT")?.copy(Path::new(""), &pixels, &[])?;
        described.describe(info)?;
        self.driver.copy(path, &described, &self.options)?.close()?;
        let output = reopen(path)?;
        if output.raster_info()?.overviews.is_empty() {
            // Few formats hold overviews; reading the output back says so.
            let _ = quietly(|| build_overviews(&output, info));
        }
        Ok(())
    }
}

impl Dataset {
    /// Writes a GeoTIFF that has the size and the type of a raster, and takes no room for its pixels.
    pub(crate) fn create_empty(path: &Path, info: &RasterInfo) -> Result<()> {
        let driver = Driver::named("GTiff")?;
        let data_type = common_data_type(info);
        let layout = RasterLayout { width: info.width, height: info.height, bands: info.bands.len(), data_type };
        driver.create(path, layout, &["SPARSE_OK=YES", "TILED=YES", "BIGTIFF=YES"].map(String::from))?.close()
    }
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

fn reopen(path: &Path) -> Result<Dataset> {
    match Dataset::open(path, DatasetKind::Rasters, &[])? {
        Some(dataset) if dataset.band_count() > 0 => Ok(dataset),
        _ => Err(Error::input("was written, but GDAL cannot read it back")),
    }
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

fn build_overviews(dataset: &Dataset, info: &RasterInfo) -> Result<()> {
    let factors = info.overviews.iter().take(MAX_OVERVIEWS);
    let factors: Vec<c_int> = factors.map(|&factor| factor.clamp(2, MAX_OVERVIEW_FACTOR) as c_int).collect();
    if factors.is_empty() {
        return Ok(());
    }
    // Averaging would invent classes; only pictures and real-valued surfaces take it.
    let first = &info.bands[0];
    let is_continuous = info.bands.len() >= 3 || first.sample.component().kind == NumberKind::Float;
    let method = if is_continuous && first.palette.is_none() { c"AVERAGE" } else { c"NEAREST" };
    let count = factors.len() as c_int;
    // SAFETY: the handle is open, and the list outlives the call.
    checked("be given overviews", || unsafe {
        c::GDALBuildOverviews(dataset.handle, method.as_ptr(), count, factors.as_ptr(), 0, null(), None, null_mut())
            == c::CE_None
    })
}
