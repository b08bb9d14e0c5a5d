//! Tile sets. Rows count from the north, as in the XYZ addresses of web maps.
//!
//! ```
//! use mapchain::tiles::{TileId, TileSet, TileSetOptions, write_tile_set};
//!
//! let ids = [TileId::new(1, 0, 0), TileId::new(1, 1, 0)];
//! let mut file = Vec::new();
//! write_tile_set(&mut file, ids, |id| Ok(vec![0x1A, id.x as u8]), &TileSetOptions::default())?;
//!
//! let set = TileSet::from_storage(file)?;
//! assert_eq!(set.tile(TileId::new(1, 1, 0))?, Some(vec![0x1A, 1]));
//! assert_eq!(set.tile(TileId::new(1, 1, 1))?, None);
//! # Ok::<(), mapchain::Error>(())
//! ```

mod id;
mod reader;
mod writer;

pub use id::TileId;
pub use mapchain_format::map::tiles::Scheme;
pub use reader::TileSet;
pub use writer::{TileSetOptions, write_tile_set};

#[cfg(feature = "gdal")]
pub(crate) use reader::TileCaches;
