//! Plain data: rasters, features, tiles and their descriptions.

mod description;
pub mod raster;
mod sample;

pub use description::{Crs, Tags, Text, shown};
pub use sample::{Component, NumberKind, SampleType};
