//! Raster parts, and the traits by which pixels come and go.

mod overviews;
mod reader;
mod source;
mod writer;

pub use overviews::{read_overviews, write_overview};
pub use reader::{RasterReader, Record, stacks_of};
pub use source::{BlockJob, MemoryRaster, RasterSink, RasterSource, block_jobs};
pub use writer::{RasterPartWriter, write_pixels, write_raster};
