//! Some releases of GDAL leave the samples of an interlaced PNG of 16 bits in the file's order of bytes.

use crate::gdal::{Dataset, DatasetKind, GdalRaster, lend_as_file};
use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;
use mapchain_format::raster::RasterSource;
use std::sync::OnceLock;

const BIT_DEPTH_OFFSET: u64 = 24;
/// Such a picture, with one pixel of the value 1.
const PROBE: &[u8] = b"\x89PNG\x0D\x0A\x1A\x0A\
    \0\0\0\x0DIHDR\0\0\0\x01\0\0\0\x01\x10\0\0\0\x01\x1D\xE9w\x80\
    \0\0\0\x0BIDATx\x9Cc\x60\x60\x04\0\0\x04\0\x02\xBFz\x3FJ\
    \0\0\0\0IEND\xAEB\x60\x82";

pub fn has_swapped_bytes(file: &dyn Storage) -> Result<bool> {
    static SWAPS: OnceLock<Result<bool>> = OnceLock::new();
    // The depth, the colour type, the compression, the filter method and the interlacing.
    let is_affected = matches!(file.read(BIT_DEPTH_OFFSET, 5)?[..], [16, _, _, _, 1]);
    if is_affected { SWAPS.get_or_init(swaps_probe).clone() } else { Ok(false) }
}

/// Distributions take fixes back into older releases, so the version would not tell.
fn swaps_probe() -> Result<bool> {
    let name = lend_as_file(c"/vsimem/mapchain/interlaced.png", PROBE);
    let dataset = Dataset::open(name, DatasetKind::Rasters, &[])?;
    let raster = GdalRaster::unnamed(dataset.ok_or_else(|| Error::input("needs GDAL's PNG driver"))?)?;
    Ok(raster.read(raster.info().whole())?.stacks[0] != 1u16.to_le_bytes())
}
