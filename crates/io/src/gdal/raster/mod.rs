//! Rasters through GDAL.

mod apply;
pub(super) mod band;
mod describe;
mod differences;
mod source;
mod target;

pub use differences::raster_differences;
pub use source::{RasterJob, RasterSource};
pub use target::RasterTarget;
