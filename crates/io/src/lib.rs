//! Other people's files for [mapchain](https://docs.rs/mapchain), as sources and sinks of rasters, features and tiles,
//! and all that is particular to the operating system. Programs should use the `mapchain` crate, since this one's
//! interface changes freely.

pub mod encoding;
pub mod os;

#[cfg(feature = "formats")]
pub mod files;
#[cfg(feature = "formats")]
pub mod gdal;
#[cfg(feature = "formats")]
pub mod geojson;
#[cfg(feature = "formats")]
pub mod mapc_file;
#[cfg(feature = "formats")]
pub mod netpbm;
#[cfg(feature = "formats")]
pub mod open;
#[cfg(feature = "formats")]
mod overlooked;
#[cfg(feature = "formats")]
mod plain_text;
#[cfg(feature = "formats")]
pub mod scratch;
#[cfg(feature = "formats")]
pub mod shapefile;
#[cfg(feature = "formats")]
pub mod staging;
#[cfg(feature = "formats")]
pub mod tiles;
#[cfg(feature = "formats")]
pub mod vector_file;
