//! Rows that run from south to north, for the formats whose rows cannot.

use crate::gdal::Driver;
use mapchain_format::map::raster::{Patch, RasterInfo, Window};

/// GDAL would refuse such a raster, put it in another place, or flip it behind our back.
const NORTH_UP: [&str; 10] = ["AAIGrid", "EHdr", "ERS", "GPKG", "GS7BG", "GSAG", "GSBG", "netCDF", "RST", "SAGA"];
/// What GDAL gives for a raster that has no place.
const IDENTITY: [f64; 6] = [0.0, 1.0, 0.0, 0.0, 0.0, 1.0];

/// Describes the raster with its rows in the other order, if the format needs that. Returns whether it does.
pub fn turn_north_up(info: &mut RasterInfo, driver: Driver) -> bool {
    let Some(transform @ [west, width, 0.0, south, 0.0, height]) = info.transform else { return false };
    let is_needed = height > 0.0 && transform != IDENTITY && NORTH_UP.contains(&driver.name().as_str());
    if is_needed {
        info.transform = Some([west, width, 0.0, south + height * info.height as f64, 0.0, -height]);
    }
    is_needed
}

/// A patch of a raster of `height` rows, once those are in the other order.
pub fn flipped(patch: &Patch, height: usize) -> Patch {
    let window = Window { y: height - patch.window.y - patch.window.height, ..patch.window };
    let reversed = |bytes: &Vec<u8>| bytes.rchunks(bytes.len() / window.height).flatten().copied().collect();
    Patch { window, stacks: patch.stacks.iter().map(reversed).collect() }
}
