//! A common GeoTIFF, which GDAL only describes while we write its pixels.

use super::tiff_options::is_lossless;
use crate::gdal::Dataset;
use crate::tiff_tiles::TiffTiles;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::RasterInfo;
use std::path::Path;

/// A smaller file is written as quickly by GDAL.
const MIN_DIRECT_BYTES: usize = 4 << 20;

/// Whether the user's options leave the layout of the pixels to tags that [`TiffTiles`] looks at.
pub fn may_write_directly(info: &RasterInfo, options: &[String]) -> bool {
    let is_known = |option: &String| {
        let starts = ["TILED=", "BIGTIFF=", "NUM_THREADS=", "BLOCKXSIZE=", "BLOCKYSIZE="];
        is_lossless(option) || starts.iter().any(|start| option.to_uppercase().starts_with(start))
    };
    let is_large = info.whole().area().saturating_mul(info.pixel_bytes()) >= MIN_DIRECT_BYTES;
    is_large && info.stacks().len() == 1 && options.iter().all(is_known)
}

/// Has `create` describe the file with one more option, and opens it for its tiles. Where that cannot be done, nothing
/// is left of it.
pub fn create_for_tiles(
    path: &Path,
    info: &RasterInfo,
    create: impl FnOnce(&str) -> Result<Dataset>,
) -> Result<Option<TiffTiles>> {
    create("SPARSE_OK=YES")?.close()?;
    let tiles = TiffTiles::open(path, info.whole(), info.stacks()[0])?;
    if tiles.is_none() {
        std::fs::remove_file(path)?;
    }
    Ok(tiles)
}
