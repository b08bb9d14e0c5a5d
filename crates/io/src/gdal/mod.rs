//! Rasters and vector layers in and out, through the C interface of GDAL 3.6 and later.

mod api;
mod config;
mod crs;
mod dataset;
mod driver;
pub mod host;
mod loader;
mod messages;
mod metadata;
mod offline;
mod raster;
mod recode;
mod startup;
mod strings;
mod user_crs;
mod vector;
mod vsi;
mod warp;

pub(crate) use config::ThreadOption;
pub use crs::{authority_code, same_crs, settle_datums};
pub use dataset::{Dataset, DatasetKind};
pub use driver::Driver;
pub use messages::{quietly, take_warnings, with_warnings};
pub use metadata::missing_tags;
pub use offline::go_offline;
pub use raster::{GdalRaster, MemoryTarget, RasterDifference, RasterTarget, Widening, raster_differences};
pub use recode::recode_to_utf8;
pub use user_crs::{crs_named, is_geographic};
pub use vector::{Layer, VectorTarget, as_simple_features, layer_differences};
pub(crate) use vector::{Reprojection, is_wgs_84, wgs_84};
pub use vsi::{VirtualFile, list_folder};
pub use warp::Warp;
