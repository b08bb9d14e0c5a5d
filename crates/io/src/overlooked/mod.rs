//! What a file holds that GDAL reads past, or changes, without a word. Each check names its findings as things that
//! are not stored.

mod bmp;
mod csv;
mod geopackage;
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
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

/// Names each such thing in a file of GDAL's `format`.
pub fn overlooked(path: &Path, format: &str, raster: Option<&dyn RasterSource>, scratch: &Path) -> Result<Vec<String>> {
    if let Some(raster) = raster.filter(|_| format != "GPKG") {
        return raster::unread_parts(path, format, raster);
    }
    if !path.is_file() {
        return Ok(Vec::new());
    }
    let file = File::open(path)?;
    let finding = match (format, raster) {
        ("GPKG", _) => return geopackage::mistyped_columns(path, scratch),
        ("CSV", _) => csv::unread_cells(BufReader::new(file))?,
        _ => None,
    };
    Ok(Vec::from_iter(finding))
}
