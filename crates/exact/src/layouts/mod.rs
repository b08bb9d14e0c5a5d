//! The formats that have recipes.

mod geojson;
mod grids;
mod shapefile;
mod sqlite;
mod tiff;
mod wrappers;

use crate::layout::Layout;

/// In the order in which they are tried. Grids come last, since some are known only by where their pixels lie.
pub fn all() -> impl Iterator<Item = &'static dyn Layout> {
    let families =
        [tiff::LAYOUTS, shapefile::LAYOUTS, sqlite::LAYOUTS, geojson::LAYOUTS, wrappers::LAYOUTS, grids::LAYOUTS];
    families.into_iter().flatten().copied()
}
