//! Tile stores: folders, MBTiles, GeoPackage and PMTiles.

pub mod database;
mod folder;
mod geopackage;
mod lookup;
mod mbtiles;
mod metadata;
mod picture;
mod pmtiles;
mod spool;
#[cfg(test)]
mod tests;

pub use folder::{has_tiles, is_tile_path, write_tile};
pub use geopackage::{HALF_WORLD, to_web_mercator};
pub use lookup::{TileLookup, off_grid, open_lookup};
pub use metadata::metadata_to_json;
pub use picture::TilePicture;
pub use spool::Spool;

use folder::FolderWriter;
use geopackage::GeoPackageWriter;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::tiles::{Address, Scheme, Store, TileSetInfo};
use mapchain_format::tiles::{TileRef, TileSink, TileSource};
use mbtiles::MbTilesWriter;
use pmtiles::PmTilesWriter;
use std::path::{Path, PathBuf};

/// Reads a tile's bytes from its store.
type Fetch = Box<dyn FnMut(&TileRef) -> Result<Vec<u8>>>;

/// A store of any kind, opened for reading.
pub struct TileStore {
    pub info: TileSetInfo,
    /// Sorted by pyramid and address.
    pub tiles: Vec<TileRef>,
    fetch: Fetch,
    /// In a folder, all that is not a tile, by its relative path.
    pub strays: Vec<PathBuf>,
    /// For MBTiles and GeoPackage, the database that holds the tiles and all else.
    pub database: Option<rusqlite::Connection>,
}

impl TileStore {
    /// `None` if `path` is not a tile set. Temporary files go to `scratch`.
    pub fn open(path: &Path, start: &[u8], scheme: Option<Scheme>, scratch: &Path) -> Result<Option<Self>> {
        let mut store = if path.is_dir() && has_tiles(path, 1) {
            Some(folder::open(path, scheme)?)
        } else if start.starts_with(pmtiles::MAGIC) {
            Some(pmtiles::open(path)?)
        } else if start.starts_with(database::MAGIC) {
            Self::open_database(path, scheme, scratch)?
        } else {
            None
        };
        if let Some(store) = &mut store {
            store.tiles.sort_unstable();
        }
        Ok(store)
    }

    fn open_database(path: &Path, scheme: Option<Scheme>, scratch: &Path) -> Result<Option<Self>> {
        let connection = database::open(path, scratch)?;
        match geopackage::tile_tables(&connection)? {
            Some(tables) if tables.is_empty() => Ok(None),
            Some(tables) => geopackage::open(connection, &tables, scratch).map(Some),
            None => mbtiles::open(connection, scheme, scratch),
        }
    }
}

impl TileSource for TileStore {
    fn info(&self) -> &TileSetInfo {
        &self.info
    }

    fn tiles(&self) -> &[TileRef] {
        &self.tiles
    }

    fn fetch(&mut self, tile: &TileRef) -> Result<Vec<u8>> {
        (self.fetch)(tile)
    }
}

/// A new store. `name` is for a GeoPackage's table, and `scheme` for a folder's rows.
pub fn create(store: Store, path: &Path, name: &str, scheme: Scheme) -> Result<Box<dyn TileSink>> {
    Ok(match store {
        Store::Folder => Box::new(FolderWriter::create(path, scheme)?),
        Store::MbTiles => Box::new(MbTilesWriter::create(path)?),
        Store::GeoPackage => Box::new(GeoPackageWriter::create(path, name)?),
        Store::PmTiles => Box::new(PmTilesWriter::create(path)?),
    })
}

fn outside_pyramid(address: Address) -> Error {
    Error::input(format!("has the tile {address}, which lies outside the grid of web maps"))
        .remedy("decode it to the kind of store that it came from")
}
