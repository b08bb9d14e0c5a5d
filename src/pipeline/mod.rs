//! Whole jobs: streaming, threads and atomic output. Only rasters in memory work without the `gdal` feature.

pub mod parallel;
pub mod raster;

#[cfg(feature = "gdal")]
mod against;
#[cfg(feature = "gdal")]
pub mod archive;
#[cfg(feature = "gdal")]
pub mod check;
#[cfg(feature = "gdal")]
pub mod compare;
#[cfg(feature = "gdal")]
pub mod decode;
#[cfg(feature = "gdal")]
pub mod encode;
#[cfg(feature = "gdal")]
mod files;
#[cfg(feature = "gdal")]
pub mod info;
#[cfg(feature = "gdal")]
mod observer;
#[cfg(feature = "gdal")]
pub mod origin;
#[cfg(feature = "gdal")]
pub mod picture;
#[cfg(feature = "gdal")]
pub mod repair;
#[cfg(feature = "gdal")]
pub mod scratch;
#[cfg(feature = "gdal")]
pub mod serve;
#[cfg(feature = "gdal")]
mod source;
#[cfg(feature = "gdal")]
pub mod staging;
#[cfg(feature = "gdal")]
pub mod stored;
#[cfg(feature = "gdal")]
pub mod tiles;
#[cfg(feature = "gdal")]
pub mod trace;
#[cfg(feature = "gdal")]
pub mod vector;
#[cfg(feature = "gdal")]
pub mod verify;

#[cfg(feature = "gdal")]
pub use observer::{Warnings, Observer, counted, listed};
