//! Rasters and vector layers in and out, through GDAL's C interface.

mod api;
mod dataset;
mod description;
pub mod guest;
mod loader;
mod messages;
mod offline;
mod raster;
mod services;
mod strings;
mod vector;
mod warp;

pub use dataset::{Dataset, DatasetKind, Driver};
pub use description::{missing_tags, settle_datums};
pub use messages::{quietly, take_warnings};
pub use offline::go_offline;
pub use raster::{GdalRaster, RasterDifference, RasterTarget, raster_differences};
pub use services::{authority_code, list_folder, recode_to_utf8};
pub use vector::{Layer, VectorTarget, as_simple_features, layer_differences};
pub use warp::Warp;
