//! Rasters that GDAL reads wrongly without a word. Each is put right here, or refused.

mod png;
mod raw;
mod tiff;
mod valid_range;
mod world_file;

pub(crate) use world_file::{WorldFile, world_file_extensions};

use crate::gdal::{Dataset, GdalRaster, VirtualFile};
use crate::open::start_of;
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::Storage;
use mapchain_format::map::raster::{Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use std::path::Path;

const WEBP_FLAGS_OFFSET: u64 = 12;
const WEBP_ANIMATION: u8 = 2;

/// The raster of a data set that has bands, and was opened by `name`.
pub fn true_raster(name: &Path, dataset: Dataset) -> Result<Box<dyn RasterSource>> {
    let format = dataset.driver().name();
    let files = dataset.files();
    world_file::check_all(&files)?;
    let mut raster = GdalRaster::new(name, dataset)?;
    if format == "GTiff" {
        raster = raster.reading_directly();
    }
    if format == "netCDF" {
        return valid_range::with_all_values(name, raster);
    }
    let is_checked = ["GTiff", "PNG", "WEBP", "EHdr", "ENVI"].contains(&format.as_str());
    // A subdataset's name is no file's.
    let Some(file) = is_checked.then(|| VirtualFile::at(name)).flatten() else { return Ok(Box::new(raster)) };
    let mut info = raster.info().clone();
    let mut correction = None;
    match format.as_str() {
        "GTiff" => correction = tiff::correct(&file, &mut info)?,
        "PNG" => correction = png::has_swapped_bytes(&file)?.then_some(Correction::SwapBytes),
        "WEBP" => check_still(&file)?,
        _ => raw::check(&file, &files, &mut info)?,
    }
    Ok(Box::new(Corrected { raster, info, correction }))
}

/// The cause, if GDAL has not recognised the file though it reads others of its format.
pub fn unread_variant(path: &Path) -> Option<Error> {
    let (what, remedy) = match start_of(path).ok()?[..] {
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, _, _, 0, 0, 108 | 124, 0, 0, 0, ..] => {
            ("a BMP file of version 4 or 5", "save it as PNG or without colour space information")
        }
        [b'P', b'7', b'\n', ..] => ("a PAM picture", "save it as PNG"),
        _ => return None,
    };
    let error = Error::new(ErrorKind::Unrecognised, format!("is {what}, which this GDAL does not read"));
    Some(error.remedy(format!("{remedy}, or add --exact to store its bytes as they are")))
}

/// GDAL opens an animated WebP file, and then fails to read it without saying why.
fn check_still(file: &dyn Storage) -> Result<()> {
    match file.read(WEBP_FLAGS_OFFSET, 9)?[..] {
        [b'V', b'P', b'8', b'X', .., flags] if flags & WEBP_ANIMATION != 0 => {
            Err(Error::new(ErrorKind::NotOneMap, "is an animation").remedy("add --exact to keep it whole"))
        }
        _ => Ok(()),
    }
}

/// What is done to each sample.
#[derive(Clone, Copy)]
enum Correction {
    SwapBytes,
    /// The highest of so many bits is the sign.
    ExtendSign(u8),
}

struct Corrected {
    raster: GdalRaster,
    /// Its samples are as large as the raster's.
    info: RasterInfo,
    correction: Option<Correction>,
}

impl RasterSource for Corrected {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let mut patch = self.raster.read(window)?;
        let Some(correction) = self.correction else { return Ok(patch) };
        for (stack, bytes) in self.info.stacks().iter().zip(&mut patch.stacks).filter(|(stack, _)| !stack.is_mask) {
            let component = stack.sample.component();
            for sample in bytes.chunks_exact_mut(component.bytes) {
                match correction {
                    Correction::SwapBytes => sample.reverse(),
                    Correction::ExtendSign(bits) => {
                        let spare_bits = i64::BITS - u32::from(bits);
                        let value = (component.read(sample) << spare_bits) as i64 >> spare_bits;
                        sample.copy_from_slice(&value.to_le_bytes()[..component.bytes]);
                    }
                }
            }
        }
        Ok(patch)
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        self.raster.random_access().and(Some(self))
    }

    /// Those of a raster that GDAL misreads may have been made from its misreading.
    fn overviews(&self) -> Result<Vec<Box<dyn RasterSource>>> {
        let is_as_read = self.correction.is_none() && self.info.stacks() == self.raster.info().stacks();
        if is_as_read { self.raster.overviews() } else { Ok(Vec::new()) }
    }

    fn repeats_exactly(&self) -> bool {
        self.raster.repeats_exactly()
    }

    fn is_lossy(&self) -> bool {
        self.raster.is_lossy()
    }
}
