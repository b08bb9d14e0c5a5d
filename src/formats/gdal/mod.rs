//! Rasters and vector layers in and out, through GDAL's C interface.

mod api;
mod dataset;
mod description;
mod loader;
mod messages;
mod raster;
mod strings;

pub use dataset::{Dataset, Driver, Holds};
pub use messages::take_warnings;
pub use raster::{RasterSource, RasterTarget, raster_differences};
