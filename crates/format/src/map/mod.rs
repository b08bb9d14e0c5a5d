//! Plain data: rasters, features, tiles and their descriptions.

mod blocks;
pub mod database;
mod description;
pub mod files;
pub mod origin;
mod patch;
pub mod raster;
pub mod tiles;
pub mod vector;

pub use description::{Crs, Tags, shown};
pub use mapchain_codec::data::{Component, NumberKind, SampleType, Text, for_each_run, geometry};
