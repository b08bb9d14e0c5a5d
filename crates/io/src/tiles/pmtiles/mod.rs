//! PMTiles version 3: a header, directories that map places on a Hilbert curve to ranges of bytes, and the tiles.

mod directory;
mod header;
mod hilbert;
mod reader;
mod writer;

pub use header::MAGIC;
pub use reader::open;
pub use writer::PmTilesWriter;
