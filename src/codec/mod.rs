//! Maps to bytes and back, a block at a time.

pub mod chains;
#[cfg(feature = "gdal")]
pub mod files;
pub mod metadata;
mod options;
pub mod raster;
pub mod table;
#[cfg(feature = "gdal")]
pub mod tiles;
pub mod vector;

pub use options::{Effort, Method, Options, Template};
