//! Other people's file formats.

pub mod encoding;
pub mod gdal;
pub mod geojson;
pub mod netpbm;
pub mod overlooked;
pub mod plain_text;
pub mod shapefile;
pub mod tiles;

use crate::error::Error;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

pub fn walk_error(error: walkdir::Error) -> Error {
    let path = error.path().map(std::path::Path::to_owned).unwrap_or_default();
    error.into_io_error().map_or_else(|| Error::input("is a loop of links"), Error::from).in_file(&path)
}
