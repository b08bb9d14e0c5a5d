//! Writes a raster. A GeoTIFF is written as the blocks come; any other format is copied from one.

use super::band::{data_type, sample_type, tags_signed_bytes};
use super::describe::PER_DATASET_MASK;
use super::raster_differences;
use crate::gdal::messages::{checked, quietly};
use crate::gdal::strings::merged;
use crate::gdal::{Dataset, DatasetKind, Driver, api as c};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{Patch, RasterInfo, Stack, Window};
use mapchain_format::map::{NumberKind, SampleType};
use mapchain_format::raster::RasterSink;
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use xxhash_rust::xxh3::xxh3_64;

/// The tags of this domain go into a GeoTIFF only as options at its creation.
const COLOUR_PROFILE: &[u8] = b"COLOR_PROFILE";

pub struct RasterTarget {
    tiff: Dataset,
    info: RasterInfo,
    stacks: Vec<Stack>,
    path: PathBuf,
    /// For another format than GeoTIFF: its driver and options, and the folder of the GeoTIFF that it is made from.
    copy: Option<(Driver, Vec<String>, tempfile::TempDir)>,
    /// The bits that a sample is packed into, if fewer than eight.
    bits: Option<u8>,
    /// Hashes of what was written, where the format may not keep it as it is.
    written: Option<Vec<(Window, Stack, u64)>>,
    has_soft_mask: bool,
}

impl RasterTarget {
    pub fn create(path: &Path, driver: Driver, info: RasterInfo, options: &[String]) -> Result<Self> {
        if let Some(unknown) = options.iter().find(|option| !driver.has_option(c"DMD_CREATIONOPTIONLIST", option)) {
            return Err(Error::input(format!("{} has no creation option {unknown}", driver.name()))
                .remedy(format!("`gdalinfo --format {}` lists them", driver.name())));
        }
        let is_tiff = driver.name() == "GTiff";
        let copy = if is_tiff {
            None
        } else {
            Some((driver, options.to_vec(), tempfile::tempdir_in(path.parent().unwrap_or(Path::new(".")))?))
        };
        // SAFETY: takes and gives plain numbers.
        let widest = info
            .bands
            .iter()
            .map(|band| data_type(band.sample))
            .reduce(|a, b| unsafe { c::GDALDataTypeUnion(a, b) })
            .unwrap_or(1);
        let tiff_options = tiff_options(&info, sample_type(widest)?, if is_tiff { options } else { &[] });
        let value_of = |key: &str| {
            tiff_options.iter().find_map(|option| option.to_uppercase().strip_prefix(key).map(str::to_owned))
        };
        let tiff_path = copy.as_ref().map_or(path.to_owned(), |copy| copy.2.path().join("pixels.tif"));
        let tiff = Driver::named("GTiff")?.create(
            &tiff_path,
            [info.width, info.height, info.bands.len()],
            widest,
            &tiff_options,
        )?;
        if is_tiff {
            let mut described = info.clone();
            described.tags.retain(|tags| tags.domain != COLOUR_PROFILE);
            tiff.describe(&described, true)?;
        }
        let stacks = info.stacks();
        for mask in stacks.iter().filter(|stack| stack.is_mask) {
            // SAFETY: the band is live.
            checked("be given a mask", || unsafe { c::GDALCreateMaskBand(tiff.band(mask.band), if info.shared_mask { PER_DATASET_MASK } else { 0 }) } == 0)?;
        }
        let is_plain = |option: &String| {
            ["COMPRESS=NONE", "COMPRESS=DEFLATE", "COMPRESS=LZW", "COMPRESS=ZSTD"].contains(&&*option.to_uppercase())
        };
        let written = (!is_tiff || !options.iter().all(is_plain)).then(Vec::new);
        let bits = value_of("NBITS=").and_then(|bits| bits.parse().ok()).filter(|&bits| bits < 8);
        Ok(Self { tiff, info, stacks, path: path.to_owned(), copy, bits, written, has_soft_mask: false })
    }
}

impl RasterSink for RasterTarget {
    fn write(&mut self, patch: &Patch) -> Result<()> {
        for (&stack, bytes) in self.stacks.iter().zip(&patch.stacks) {
            if stack.is_mask {
                self.has_soft_mask |= self.info.shared_mask && bytes.iter().any(|&value| value != 0 && value != 255);
            } else if let Some(bits) =
                self.bits.filter(|bits| bytes.iter().fold(0, |all, byte| all | byte) >> bits != 0)
            {
                return Err(
                    Error::input(format!("has values that do not fit in {bits} bits")).remedy("add --co NBITS=8")
                );
            }
            self.tiff.write_stack(stack, patch.window, bytes)?;
            self.written
                .iter_mut()
                .filter(|_| !stack.is_mask)
                .for_each(|written| written.push((patch.window, stack, xxh3_64(bytes))));
        }
        let (Window { x, y, width, height }, [block_width, block_height]) = (patch.window, self.tiff.block_size());
        let ends_at_block = |end: usize, block: usize, side: usize| end.is_multiple_of(block) || end == side;
        if ends_at_block(x + width, block_width, self.info.width)
            && ends_at_block(y + height, block_height, self.info.height)
        {
            self.tiff.flush_blocks()?;
            crate::os::begin_writeback(&self.path);
        }
        Ok(())
    }

    /// Completes the file, reads it back, and names what it does not hold.
    fn finish(self: Box<Self>) -> Result<Vec<String>> {
        let Self { tiff, info, path, copy, written, has_soft_mask, .. } = *self;
        match &copy {
            None => {
                build_overviews(&tiff, &info)?;
                tiff.close()?;
            }
            Some((driver, options, folder)) => {
                tiff.close()?;
                let pixels = reopen(&folder.path().join("pixels.tif"))?;
                // A VRT holds every kind of description, so the format gets all that it can take.
                let described = Driver::named("VRT")?.copy(Path::new(""), &pixels, &[])?;
                described.describe(&info, false)?;
                driver.copy(&path, &described, options)?.close()?;
                let copy = reopen(&path)?;
                if copy.raster_info()?.overviews.is_empty() {
                    // Few formats hold overviews; the differences below say so.
                    let _ = quietly(|| build_overviews(&copy, &info));
                }
            }
        }
        let copy = reopen(&path)?;
        let mut lost: Vec<String> =
            raster_differences(&info, &quietly(|| copy.raster_info())?).iter().map(ToString::to_string).collect();
        if has_soft_mask {
            lost.push("the mask's values between 0 and 255".into());
        }
        if copy.size() == [info.width, info.height] && copy.band_count() >= info.bands.len() {
            for (window, stack, hash) in written.unwrap_or_default() {
                let mut bytes = vec![0; window.area() * stack.pixel_bytes()];
                copy.read_stack(stack, window, &mut bytes)?;
                if xxh3_64(&bytes) != hash {
                    lost.insert(0, "the exact pixel values".into());
                    break;
                }
            }
        }
        Ok(lost)
    }
}

fn reopen(path: &Path) -> Result<Dataset> {
    let dataset = Dataset::open(path, DatasetKind::Rasters, &[])?.filter(|dataset| dataset.band_count() > 0);
    dataset.ok_or_else(|| Error::input("was written, but GDAL cannot read it back"))
}

fn build_overviews(dataset: &Dataset, info: &RasterInfo) -> Result<()> {
    let factors: Vec<i32> = info.overviews.iter().take(64).map(|&factor| factor.clamp(2, 1 << 30) as i32).collect();
    // Averaging would invent classes; only pictures and real-valued surfaces take it.
    let averages = info.bands[0].palette.is_none()
        && (info.bands.len() >= 3 || info.bands[0].sample.component().kind == NumberKind::Float);
    let method = if averages { c"AVERAGE" } else { c"NEAREST" };
    // SAFETY: the handle is open, and the list outlives the call.
    let build = || unsafe {
        c::GDALBuildOverviews(
            dataset.0,
            method.as_ptr(),
            factors.len() as i32,
            factors.as_ptr(),
            0,
            null(),
            None,
            null_mut(),
        )
    };
    checked("be given overviews", || factors.is_empty() || build() == 0)
}

/// The user's options, and ours for whatever those leave open.
fn tiff_options(info: &RasterInfo, sample: SampleType, given: &[String]) -> Vec<String> {
    let colours: Vec<u32> = info.bands.iter().take(3).map(|band| band.interpretation).collect();
    let photometric = if colours == [3, 4, 5] {
        "RGB"
    } else if info.bands[0].palette.is_some() {
        ""
    } else {
        "MINISBLACK"
    };
    let bits = info.bands[0].bits.filter(|&bits| {
        (1..8).contains(&bits) && info.bands.iter().all(|band| band.bits == Some(bits) && band.sample == SampleType::U8)
    });
    let is_signed_byte = info.bands.iter().all(|band| band.sample == SampleType::I8) && tags_signed_bytes();
    let defaults = [
        ("TILED", "YES".to_owned()),
        ("COMPRESS", "DEFLATE".into()),
        ("BIGTIFF", "IF_SAFER".into()),
        ("NUM_THREADS", rayon::current_num_threads().to_string()),
        ("PHOTOMETRIC", photometric.into()),
        ("INTERLEAVE", if info.bands.len() > 4 { "BAND" } else { "" }.into()),
        ("NBITS", bits.map(|bits| bits.to_string()).unwrap_or_default()),
        ("PIXELTYPE", if is_signed_byte { "SIGNEDBYTE" } else { "" }.into()),
        // GDAL would skip a tile of nodata and fill it in later, losing the payloads of NaNs and the sign of zeros.
        (
            "@WRITE_EMPTY_TILES_SYNCHRONOUSLY",
            if sample.component().kind == NumberKind::Float { "YES" } else { "" }.into(),
        ),
    ];
    let profile = info.tags.iter().filter(|tags| tags.domain == COLOUR_PROFILE).flat_map(|tags| &tags.lines);
    let profile = profile
        .filter(|line| line.starts_with(b"SOURCE_") || line.starts_with(b"TIFFTAG_TRANSFER"))
        .map(|line| mapchain_format::map::shown(line).into_owned());
    merged(
        given,
        defaults
            .into_iter()
            .filter(|(_, value)| !value.is_empty())
            .map(|(key, value)| format!("{key}={value}"))
            .chain(profile),
    )
}
