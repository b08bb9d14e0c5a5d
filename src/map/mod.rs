//! Plain data: rasters, features, tiles and their descriptions.

mod description;
pub mod geometry;
pub mod raster;
mod runs;
mod sample;
pub mod tiles;
pub mod vector;

pub use description::{Crs, Tags, Text, shown};
pub use runs::for_each_run;
pub use sample::{Component, NumberKind, SampleType};
