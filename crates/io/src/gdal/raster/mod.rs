//! Rasters through GDAL.

mod apply;
mod attribute_table;
mod band;
mod conversion;
mod describe;
mod differences;
mod direct;
mod flipping;
mod memory;
mod overviews;
mod packing;
mod source;
mod target;
mod tiff_options;
pub(super) mod types;
mod widening;

pub use differences::{RasterDifference, raster_differences};
pub use memory::MemoryTarget;
pub use source::GdalRaster;
pub use target::RasterTarget;
pub use widening::Widening;
