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
mod parse;
mod raster;
mod recode;
mod startup;
mod strings;
mod vector;
mod vsi;
mod warnings;
mod warp;

pub(crate) use config::ThreadOption;
pub use crs::{authority_code, settle_datums};
pub use dataset::{Dataset, DatasetKind};
pub use driver::Driver;
pub(crate) use messages::warn;
pub use messages::{quietly, take_warnings, with_warnings};
pub use metadata::missing_tags;
pub use offline::go_offline;
pub(crate) use parse::{ParsedGeometry, crs_of_epsg_code, parse_crs, parse_geometry};
pub use raster::{GdalRaster, MemoryTarget, RasterDifference, RasterTarget, Widening, raster_differences};
pub use recode::recode_to_utf8;
pub use vector::{Layer, VectorTarget, as_simple_features, layer_differences};
pub(crate) use vector::{Reprojection, is_plain_default, is_wgs_84, wgs_84};
pub use vsi::{VirtualFile, list_folder};
pub use warnings::heed_warnings;
pub(crate) use warnings::with_own_cells;
pub use warp::Warp;
