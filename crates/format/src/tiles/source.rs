//! Where tiles come from, and where they go.

use crate::map::tiles::{Address, Coverage, TileFormat, TileSetInfo};
use mapchain_codec::error::Result;

/// A tile of a source, with what its store needs to find it. They sort by pyramid and address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TileRef {
    pub pyramid: u32,
    pub address: Address,
    /// Tiles with the same locator are the same tile.
    pub locator: u64,
}

pub trait TileSource {
    fn info(&self) -> &TileSetInfo;

    /// Sorted.
    fn tiles(&self) -> &[TileRef];

    fn fetch(&mut self, tile: &TileRef) -> Result<Vec<u8>>;
}

/// A new store, filled with tiles of the web's grid.
pub trait TileSink {
    /// Adds one tile at each of some XYZ addresses.
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()>;

    fn finish(self: Box<Self>, summary: &TileSetSummary) -> Result<()>;
}

/// What a new store says about itself.
pub struct TileSetSummary<'a> {
    pub info: &'a TileSetInfo,
    pub name: String,
    pub format: TileFormat,
    pub coverage: Coverage,
}

impl TileSetSummary<'_> {
    /// The source's metadata, with what MBTiles requires filled in from the tiles.
    pub fn metadata(&self) -> Vec<(String, String)> {
        let mut metadata = self.info.metadata.clone();
        metadata.retain(|(name, _)| name != "scheme" && name != "format");
        let [min_zoom, max_zoom] = self.coverage.zooms.unwrap_or_default();
        let derived = [
            ("name", self.name.clone()),
            ("format", self.format.extension().into()),
            ("minzoom", min_zoom.to_string()),
            ("maxzoom", max_zoom.to_string()),
            ("bounds", self.coverage.bounds().map(|edge| format!("{edge:.7}")).join(",")),
        ];
        for (name, value) in derived {
            if metadata.iter().all(|(other, _)| other != name) {
                metadata.push((name.into(), value));
            }
        }
        metadata
    }
}
