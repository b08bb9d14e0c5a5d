//! Tile stores: folders, MBTiles, GeoPackage and PMTiles.

pub mod database;
mod folder;
mod geopackage;
mod mbtiles;
mod pmtiles;
mod spool;

pub use folder::{has_tiles, write_tile};
pub use spool::Spool;

use mapchain_codec::error::{Error, Result};
use mapchain_format::map::tiles::{Address, Scheme, Store, TileSetInfo};
use mapchain_format::tiles::{TileRef, TileSetSummary, TileSink, TileSource};
use std::path::{Path, PathBuf};

type Fetch = Box<dyn FnMut(&TileRef) -> Result<Vec<u8>>>;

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
        let mut source = if path.is_dir() {
            has_tiles(path, 1).then(|| folder::open(path, scheme)).transpose()?
        } else if start.starts_with(pmtiles::MAGIC) {
            Some(pmtiles::open(path)?)
        } else if start.starts_with(database::MAGIC) {
            let connection = database::open(path)?;
            match geopackage::tile_tables(&connection)? {
                Some(tables) if tables.is_empty() => None,
                Some(tables) => Some(geopackage::open(connection, &tables, scratch)?),
                None => mbtiles::open(connection, scheme, scratch)?,
            }
        } else {
            None
        };
        source
            .iter_mut()
            .for_each(|source| source.tiles.sort_unstable_by_key(|tile| (tile.pyramid, tile.address, tile.locator)));
        Ok(source)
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

pub fn create(store: Store, path: &Path, name: &str, scheme: Scheme) -> Result<Box<dyn TileSink>> {
    Ok(match store {
        Store::Folder => Box::new(folder::Target::create(path, scheme)?),
        Store::MbTiles => Box::new(mbtiles::Target::create(path)?),
        Store::GeoPackage => Box::new(geopackage::Target::create(path, name)?),
        Store::PmTiles => Box::new(pmtiles::Target::create(path)?),
    })
}

fn outside_pyramid(address: Address) -> Error {
    Error::input(format!("has the tile {address}, which lies outside the grid of web maps"))
        .remedy("decode it to the kind of store that it came from")
}

/// Names and values from a JSON object. What is not plain text goes under `json`, as in MBTiles.
fn metadata_from_json(json: &[u8]) -> Vec<(String, String)> {
    use serde_json::{Map, Value};
    let (mut metadata, mut nested) = (Vec::new(), Map::new());
    let json = json.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(json);
    for (name, value) in serde_json::from_slice::<Map<String, Value>>(json).unwrap_or_default() {
        match value {
            Value::String(text) => metadata.push((name, text)),
            Value::Number(number) => metadata.push((name, number.to_string())),
            Value::Array(numbers) if ["bounds", "center"].contains(&name.as_str()) => {
                metadata.push((name, numbers.iter().map(Value::to_string).collect::<Vec<_>>().join(",")))
            }
            value => _ = nested.insert(name, value),
        }
    }
    metadata.extend((!nested.is_empty()).then(|| ("json".into(), Value::Object(nested).to_string())));
    metadata
}

/// The reverse of `metadata_from_json`.
pub fn metadata_to_json(metadata: Vec<(String, String)>) -> serde_json::Map<String, serde_json::Value> {
    let mut object = serde_json::Map::new();
    for (name, value) in metadata {
        match serde_json::from_str::<serde_json::Map<_, _>>(&value) {
            Ok(nested) if name == "json" => object.extend(nested),
            _ => _ = object.insert(name, value.into()),
        }
    }
    object
}
