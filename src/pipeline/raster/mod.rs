//! Raster parts.

#[cfg(feature = "gdal")]
pub mod output;
mod reader;
mod writer;

pub use reader::RasterReader;
pub use writer::write_raster;
