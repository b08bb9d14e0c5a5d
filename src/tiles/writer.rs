//! Writing a tile set to a `.mapc` file.

use super::{Scheme, TileId};
use crate::{Error, Options, Result, Warnings};
use mapchain_format::container::ContainerWriter;
use mapchain_format::map::tiles::{Pyramid, Store, TileSetInfo};
use mapchain_format::tiles::{TileRef, TileSource, write_tiles};
use std::io::Write;

/// Choices for [`write_tile_set`]. Start from the default and set the fields that you need.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TileSetOptions {
    /// How pixels are coded.
    pub coding: Options,
    /// Whether PNG tiles come back with the same bytes, and not only the same pixels.
    pub exact: bool,
    /// Names and values, as in the metadata table of MBTiles.
    pub metadata: Vec<(String, String)>,
}

/// Writes a tile set to any `Write`. `ids` may come in any order; `fetch` is then asked for each tile once, neighbours
/// together. Equal tiles are stored once. Returns warnings of tiles that did not decode, and are kept byte for byte.
pub fn write_tile_set(
    out: impl Write,
    ids: impl IntoIterator<Item = TileId>,
    fetch: impl FnMut(TileId) -> Result<Vec<u8>>,
    options: &TileSetOptions,
) -> Result<Vec<String>> {
    let mut source = Fetcher::new(ids.into_iter().collect(), fetch, &options.metadata)?;
    let mut writer = ContainerWriter::new(out)?;
    let warnings = Warnings::default();
    write_tiles(&mut writer, &mut source, options.exact, None, &options.coding, &warnings)?;
    writer.finish()?;
    Ok(warnings.take())
}

/// The caller's tiles, as if they came from an MBTiles file. A tile's locator is its place in `ids`.
struct Fetcher<F> {
    info: TileSetInfo,
    ids: Vec<TileId>,
    tiles: Vec<TileRef>,
    fetch: F,
}

impl<F> Fetcher<F> {
    fn new(ids: Vec<TileId>, fetch: F, metadata: &[(String, String)]) -> Result<Self> {
        let mut tiles = Vec::new();
        for (locator, id) in (0..).zip(&ids) {
            let outside = || Error::input(format!("has the tile {id}, which lies outside the grid of web maps"));
            let address = id.address().renumbered(Scheme::Xyz, Scheme::Tms).ok_or_else(outside)?;
            tiles.push(TileRef { pyramid: 0, address, locator });
        }
        tiles.sort_unstable();
        if let Some(pair) = tiles.windows(2).find(|pair| pair[0].address == pair[1].address) {
            return Err(Error::input(format!("has the tile {} twice", ids[pair[0].locator as usize])));
        }
        let info = TileSetInfo {
            store: Store::MbTiles,
            scheme: Scheme::Tms,
            pyramids: vec![Pyramid { name: b"tiles".to_vec(), levels: None }],
            metadata: metadata.to_vec(),
            pmtiles: Default::default(),
        };
        Ok(Self { info, ids, tiles, fetch })
    }
}

impl<F: FnMut(TileId) -> Result<Vec<u8>>> TileSource for Fetcher<F> {
    fn info(&self) -> &TileSetInfo {
        &self.info
    }

    fn tiles(&self) -> &[TileRef] {
        &self.tiles
    }

    fn fetch(&mut self, tile: &TileRef) -> Result<Vec<u8>> {
        let id = self.ids[tile.locator as usize];
        let bytes = (self.fetch)(id)?;
        if bytes.len() > mapchain_codec::tiles::bundle::MAX_ITEM_BYTES {
            return Err(Error::input(format!("has the tile {id} of more than 64 MiB")));
        }
        Ok(bytes)
    }
}
