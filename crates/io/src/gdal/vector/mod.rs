//! Vector layers through GDAL.

mod domains;
pub(super) mod schema;
mod source;
mod target;
pub(super) mod values;

pub use schema::layer_differences;
pub use source::Layer;
pub use target::VectorTarget;
pub use values::as_simple_features;
