//! Rasters through GDAL.

mod apply;
pub(super) mod band;
mod describe;
mod differences;
mod source;
mod target;

pub use differences::{RasterDifference, raster_differences};
pub use source::GdalRaster;
pub use target::RasterTarget;
