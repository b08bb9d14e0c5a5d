//! Vector parts.

pub mod output;
mod reader;
mod sink;
mod writer;

pub use reader::LayerReader;
pub use sink::Sink;
pub use writer::{Snap, grid_for, write};
