//! What a file holds that GDAL reads past, or changes, without a word. Each check names its findings as things that
//! are not stored.

mod grid;
mod png;
mod pnm;
mod tiff;

use crate::os::read_at;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::RasterInfo;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

/// Names each such thing in a file of GDAL's `format`.
pub fn overlooked(path: &Path, format: &str, raster: Option<&RasterInfo>) -> Result<Vec<String>> {
    if !path.is_file() {
        return Ok(Vec::new());
    }
    let file = File::open(path)?;
    let finding = match (format, raster) {
        ("PNG", _) => return Ok(png::unread_chunks(&file)),
        ("GTiff", _) => tiff::converted_colours(&file),
        ("PNM", Some(info)) => pnm::surplus(&file, info),
        ("AAIGrid", Some(info)) => grid::rounded_value(BufReader::new(file), 0, info.bands[0].sample)?,
        ("XYZ", Some(info)) => grid::rounded_value(BufReader::new(file), 2, info.bands[0].sample)?,
        _ => None,
    };
    Ok(Vec::from_iter(finding))
}

/// `None` beyond the end.
fn bytes_at<const N: usize>(file: &File, offset: u64) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    read_at(file, offset, &mut bytes).ok()?;
    Some(bytes)
}
