//! The head of a tile set, and the keys of its blocks.

use super::packing::packed_head;
use super::record::record;
use crate::map::Text;
use crate::map::tiles::{PmTilesOriginal, Pyramid, Scheme, Store, TileSetInfo, TilesHead, WebLevel};
use mapchain_codec::error::{Error, Result};
use mapchain_codec::tiles::Position;
use serde::{Deserialize, Serialize};

packed_head!(TilesHead as TilesHeadRecord);

record! {
    struct TilesHeadRecord for TilesHead {
        info: TileSetRecord,
        exact: bool,
    }
}

record! {
    struct TileSetRecord for TileSetInfo {
        store: StoreRecord,
        scheme: SchemeRecord,
        pyramids: Vec<PyramidRecord>,
        metadata: Vec<(String, String)>,
        pmtiles: PmTilesRecord,
    }
}

record! {
    enum StoreRecord for Store {
        Folder,
        MbTiles,
        GeoPackage,
        PmTiles,
    }
}

record! {
    enum SchemeRecord for Scheme {
        Xyz,
        Tms,
    } ..
}

record! {
    struct PmTilesRecord for PmTilesOriginal {
        header: Vec<u8>,
        json: Vec<u8>,
    }
}

record! {
    struct PyramidRecord for Pyramid {
        name: Text,
        levels: Option<Vec<WebLevelRecord>>,
    }
}

record! {
    struct WebLevelRecord for WebLevel {
        own_zoom: u8,
        zoom: u8,
        first: [u32; 2],
    }
}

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
