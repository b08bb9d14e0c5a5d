//! Writes GeoJSON, and keeps the members of it that GDAL drops. GDAL's own writer rounds numbers that look as if they
//! should be round, even when asked for all their digits.

mod coordinates;
mod foreign;
mod geometry;
mod json;
mod values;
mod writer;

pub(crate) use coordinates::{drop_coordinates, drop_coordinates_of_collection};
pub(crate) use foreign::{Members, collection_members, members_of, properties_json};
pub use foreign::{NATIVE_DOMAIN, foreign_members, is_plain_collection};
pub use values::hex;
pub(crate) use values::value_text;
pub use writer::GeoJsonWriter;

/// GDAL's name of the format.
pub const DRIVER: &str = "GeoJSON";
