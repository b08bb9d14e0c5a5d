//! Vector layers through GDAL.

mod differences;
mod domains;
pub(super) mod feature;
mod geometry;
mod reprojection;
pub(super) mod schema;
mod source;
mod target;

pub use differences::layer_differences;
pub use geometry::as_simple_features;
pub use source::Layer;
pub use target::VectorTarget;

pub(crate) use reprojection::{Reprojection, is_wgs_84, wgs_84};
