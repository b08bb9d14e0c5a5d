//! Tile set parts, and the traits by which tiles come and go.

mod reader;
mod source;
mod writer;

pub use reader::TileReader;
pub use source::{TileRef, TileSetSummary, TileSink, TileSource};
pub use writer::{WrittenTiles, write_tiles};
