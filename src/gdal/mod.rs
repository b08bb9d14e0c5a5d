//! For programs that hold GDAL's objects themselves.
//!
//! With the `gdal-crate` feature, this module takes and gives the `gdal` crate's `Dataset` and `Layer`. GDAL must then
//! be linked as a shared library. [`host`] works on raw handles, and is what a GDAL driver needs.

#[cfg(feature = "gdal-crate")]
mod datasets;
pub mod host;

#[cfg(feature = "gdal-crate")]
pub use datasets::{add_layer, encode_dataset, encode_layer, layers_to_dataset, raster_to_dataset};
