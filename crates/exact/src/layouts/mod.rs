//! The formats that have recipes.

mod geojson;
mod grids;
mod jpeg;
mod shapefile;
mod sqlite;
mod tiff;
mod wrappers;

pub use tiff::{Array, DirectTiff, Ifd, TiffFile, find_misread_window, find_tiff_damage};

use crate::layout::Layout;
use mapchain_codec::error::{Error, Result};

/// In the order in which they are tried. Grids come last, since some are known only by where their pixels lie.
pub fn all() -> impl Iterator<Item = &'static dyn Layout> {
    let families = [
        tiff::LAYOUTS,
        jpeg::LAYOUTS,
        shapefile::LAYOUTS,
        sqlite::LAYOUTS,
        geojson::LAYOUTS,
        wrappers::LAYOUTS,
        grids::LAYOUTS,
    ];
    families.into_iter().flatten().copied()
}

pub fn numbered(number: u8) -> Result<&'static dyn Layout> {
    all().find(|layout| layout.number() == number).ok_or_else(|| Error::too_new(format!("the layout {number}")))
}
