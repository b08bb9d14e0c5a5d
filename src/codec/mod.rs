//! Maps to bytes and back, a block at a time.

pub mod metadata;
mod options;
pub mod raster;

pub use options::{Effort, Method, Options, Template};
