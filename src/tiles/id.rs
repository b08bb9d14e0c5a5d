//! The address of a tile.

use crate::{Error, Result};
use mapchain_format::map::tiles::Address;
use std::fmt;

/// Where a tile lies in the pyramid of web maps. As text it is `Z/X/Y`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct TileId {
    /// The zoom level.
    pub zoom: u8,
    /// The column, from the west.
    pub x: u32,
    /// The row, from the north.
    pub y: u32,
}

impl TileId {
    /// The tile at this zoom level, column and row.
    pub const fn new(zoom: u8, x: u32, y: u32) -> Self {
        Self { zoom, x, y }
    }

    pub(crate) fn of(address: Address) -> Self {
        let [x, y] = address.xy();
        Self::new(address.zoom, x, y)
    }

    pub(crate) fn address(self) -> Address {
        Address::new(self.zoom, self.x, self.y)
    }
}

impl fmt::Display for TileId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address().fmt(out)
    }
}

impl std::str::FromStr for TileId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.split('/').collect::<Vec<_>>().try_into().ok();
        parts.and_then(Address::parse).map(Self::of).ok_or_else(|| Error::input("expected Z/X/Y, three whole numbers"))
    }
}
