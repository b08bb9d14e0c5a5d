//! Pictures in memory, and the filters that the scan tracer spends its time in. They work on whole rows of `f32` or of
//! bits, which compilers vectorise; `imageproc` has the same filters a pixel at a time.

mod bitmap;
mod filters;
mod grid;
mod tiles;

pub use bitmap::{Bitmap, Cell};
pub use grid::Grid;
pub use tiles::{NO_DATA, Picture, Pixel, Tile, Tiling, colour_of, has_data};
