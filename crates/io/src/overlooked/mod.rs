//! What a file holds that GDAL reads past, or changes, without a word. Each check names its findings as things that
//! are not stored.

mod bmp;
mod gif;
mod hfa;
mod jpeg;
mod png;
mod pnm;
mod raster;
mod tiff;
mod webp;

use mapchain_codec::error::Result;
use mapchain_format::raster::RasterSource;
use std::path::Path;

/// Names each such thing in a file of GDAL's `format`.
pub fn overlooked(path: &Path, format: &str, raster: Option<&dyn RasterSource>) -> Result<Vec<String>> {
    match raster.filter(|_| format != "GPKG") {
        Some(raster) => raster::unread_parts(path, format, raster),
        None => Ok(Vec::new()),
    }
}
