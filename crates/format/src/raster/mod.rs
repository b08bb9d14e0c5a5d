//! Raster parts, and the traits by which pixels come and go.

mod caches;
mod differences;
mod overviews;
mod reader;
mod reduction;
pub mod resampling;
mod source;
mod writer;

pub use overviews::{OverviewWriter, read_head, read_overviews};
pub use reader::{RasterReader, Record, stacks_of};
pub use reduction::Prediction;
pub use source::{BlockJob, MemoryRaster, RasterSink, RasterSource, block_jobs};
pub use writer::{RasterPartWriter, write_pixels, write_raster};

use reduction::of_differences;
