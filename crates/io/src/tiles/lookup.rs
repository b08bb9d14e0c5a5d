//! The tiles of a folder, MBTiles or PMTiles by their place on the web's grid. Unlike a [`TileStore`] of MBTiles, this
//! reads no tile that is not asked for.

use super::database::{self, Connection, Sql, all_rows};
use super::{TileStore, geopackage, mbtiles};
use foldhash::HashMap;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::tiles::{Address, Scheme};
use mapchain_format::tiles::{TileRef, TileSource};
use std::collections::BTreeSet;
use std::path::Path;

/// Addresses count rows from the north.
pub trait TileLookup {
    /// Those that have tiles, from the lowest.
    fn zooms(&self) -> Result<Vec<u8>>;

    fn addresses(&self, zoom: u8) -> Result<Vec<Address>>;

    /// The tile at one of the `addresses`.
    fn tile(&mut self, address: Address) -> Result<Vec<u8>>;
}

/// `None` if `path` is no tile set, or is a GeoPackage, whose tiles may lie on any grid.
pub fn open_lookup(path: &Path, start: &[u8], scratch: &Path) -> Result<Option<Box<dyn TileLookup>>> {
    if !start.starts_with(database::MAGIC) {
        let Some(store) = TileStore::open(path, start, None, scratch)? else { return Ok(None) };
        return Ok(Some(Box::new(Listed::new(store)?)));
    }
    let connection = database::open(path, scratch)?;
    if geopackage::tile_tables(&connection)?.is_some() {
        return Ok(None);
    }
    let Some(info) = mbtiles::describe(&connection, None)? else { return Ok(None) };
    Ok(Some(Box::new(MbTiles { connection, scheme: info.scheme })))
}

pub fn off_grid() -> Error {
    Error::input("has tiles that are not on the grid of web maps").remedy("trace the raster that they were cut from")
}

/// A store that lists its tiles without reading them.
struct Listed {
    store: TileStore,
    tiles: HashMap<Address, TileRef>,
}

impl Listed {
    fn new(store: TileStore) -> Result<Self> {
        let mut tiles = HashMap::default();
        for &tile in &store.tiles {
            let address = store.info.web_address(tile.pyramid as usize, tile.address).ok_or_else(off_grid)?;
            // Where a folder has two tiles at one address, the first counts.
            tiles.entry(address).or_insert(tile);
        }
        Ok(Self { store, tiles })
    }
}

impl TileLookup for Listed {
    fn zooms(&self) -> Result<Vec<u8>> {
        let zooms: BTreeSet<u8> = self.tiles.keys().map(|address| address.zoom).collect();
        Ok(zooms.into_iter().collect())
    }

    fn addresses(&self, zoom: u8) -> Result<Vec<Address>> {
        Ok(self.tiles.keys().copied().filter(|address| address.zoom == zoom).collect())
    }

    fn tile(&mut self, address: Address) -> Result<Vec<u8>> {
        self.store.fetch(self.tiles.get(&address).ok_or_else(|| Error::input(format!("has no tile {address}")))?)
    }
}

struct MbTiles {
    connection: Connection,
    scheme: Scheme,
}

// Some tools write the numbers as text, in columns that have no type. So each is looked for in both forms.
const ZOOMS: &str = "SELECT DISTINCT CAST(zoom_level AS INTEGER) AS zoom FROM tiles WHERE zoom NOT NULL ORDER BY zoom";
const PLACES: &str = "
    SELECT CAST(tile_column AS INTEGER), CAST(tile_row AS INTEGER) FROM tiles WHERE zoom_level IN (?1, ?1 || '')";
const TILE: &str = "
    SELECT CAST(tile_data AS BLOB) FROM tiles
    WHERE zoom_level IN (?1, ?1 || '') AND tile_column IN (?2, ?2 || '') AND tile_row IN (?3, ?3 || '')";

impl TileLookup for MbTiles {
    fn zooms(&self) -> Result<Vec<u8>> {
        all_rows(&self.connection, ZOOMS, [], |row| row.get(0))
    }

    fn addresses(&self, zoom: u8) -> Result<Vec<Address>> {
        let own = all_rows(&self.connection, PLACES, [zoom], |row| Ok(Address::new(zoom, row.get(0)?, row.get(1)?)))?;
        own.into_iter().map(|address| address.renumbered(self.scheme, Scheme::Xyz).ok_or_else(off_grid)).collect()
    }

    fn tile(&mut self, address: Address) -> Result<Vec<u8>> {
        let [x, y] = address.renumbered(Scheme::Xyz, self.scheme).ok_or_else(off_grid)?.xy();
        let mut query = self.connection.prepare_cached(TILE).sql()?;
        let tile: Option<Vec<u8>> = query.query_row((address.zoom, x, y), |row| row.get(0)).sql()?;
        Ok(tile.unwrap_or_default())
    }
}
