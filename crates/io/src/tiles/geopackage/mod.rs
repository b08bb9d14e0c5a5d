//! The tile tables of a GeoPackage. They are read and written with SQLite, since GDAL shows them only as a raster.

mod reader;
mod tile_width;
mod writer;

pub use reader::{open, tile_tables};
pub use writer::{GeoPackageWriter, to_web_mercator};

/// Half the side of the square that web maps cover, in metres.
pub const HALF_WORLD: f64 = 20_037_508.342_789_244;
