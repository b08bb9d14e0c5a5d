//! Whole jobs: streaming, threads and atomic output.

pub mod parallel;
pub mod raster;

macro_rules! with_files {
    ($($item:item)*) => { $(#[cfg(feature = "gdal")] $item)* };
}

pub mod against;
pub mod check;
pub mod decode;
pub mod encode;
pub mod files;
mod observer;
pub mod origin;
pub mod scratch;
pub mod source;
pub mod staging;
pub mod stored;
pub mod tiles;
pub mod vector;

pub use observer::{Notes, Observer, counted, listed};
