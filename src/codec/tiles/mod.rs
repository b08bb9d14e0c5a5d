//! Tile sets: groups of distinct tiles, and lists that say which tile lies at each address.

mod addresses;
pub mod bundle;
mod palette_order;
pub mod patch;
mod picture;
mod sheets;

pub use addresses::{Entry, MOST_ENTRIES, decode_entries, encode_entries};
pub use picture::Picture;

use crate::error::{Error, Result};
use crate::map::tiles::TileSetInfo;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TilesHead {
    pub info: TileSetInfo,
    /// Whether PNG tiles come back byte for byte.
    pub exact: bool,
}

/// A pyramid, a zoom level and a place, in the order that entries have.
pub type Position = (u32, u8, u64);

/// What the index says about a block of a tile set.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum TileKey {
    /// A group of distinct tiles, which are numbered through the whole set.
    Tiles {
        first: u32,
        count: u32,
    },
    Entries {
        first: Position,
        last: Position,
        count: u32,
    },
}

impl TileKey {
    pub fn to_bytes(self) -> Vec<u8> {
        postcard::to_stdvec(&self).unwrap_or_default()
    }

    pub fn read(bytes: &[u8]) -> Result<Self> {
        postcard::from_bytes(bytes).map_err(|_| Error::malformed("index"))
    }
}
