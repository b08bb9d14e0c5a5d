//! MBTiles: a table or view of tiles whose rows count from the south, and a table of metadata.

use super::database::{self, Connection, Sql};
use super::metadata::has_entry;
use super::{TileStore, outside_pyramid};
use mapchain_codec::error::Result;
use mapchain_format::map::tiles::{Address, PmTilesOriginal, Pyramid, Scheme, Store, TileSetInfo};
use mapchain_format::tiles::{TileSetSummary, TileSink};
use std::path::Path;

const SCHEMA: &str = "
    PRAGMA application_id = 0x4d504258;
    CREATE TABLE metadata (name text, value text);
    CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob);
    CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);";

/// `None` if the database is not MBTiles.
pub fn open(connection: Connection, scheme: Option<Scheme>, scratch: &Path) -> Result<Option<TileStore>> {
    let Some(info) = describe(&connection, scheme)? else { return Ok(None) };
    database::tile_store(connection, &["tiles".into()], info, scratch).map(Some)
}

/// `None` if the database is not MBTiles.
pub fn describe(connection: &Connection, scheme: Option<Scheme>) -> Result<Option<TileSetInfo>> {
    let tile_column = "SELECT 1 FROM pragma_table_info('tiles') WHERE name = 'tile_data' COLLATE NOCASE";
    if !database::has_rows(connection, tile_column, [])? {
        return Ok(None);
    }
    let metadata = read_metadata(connection)?;
    // The specification knows only TMS, but some tools write this row and mean it.
    let declared = if has_entry(&metadata, "scheme", "xyz") { Scheme::Xyz } else { Scheme::Tms };
    Ok(Some(TileSetInfo {
        store: Store::MbTiles,
        scheme: scheme.unwrap_or(declared),
        pyramids: vec![Pyramid { name: b"tiles".to_vec(), levels: None }],
        metadata,
        pmtiles: PmTilesOriginal::default(),
    }))
}

fn read_metadata(connection: &Connection) -> Result<Vec<(String, String)>> {
    if !database::has_table(connection, "metadata")? {
        return Ok(Vec::new());
    }
    let mut query = connection.prepare("SELECT CAST(name AS TEXT), CAST(value AS TEXT) FROM metadata").sql()?;
    let rows = query.query_map([], |row| row.try_into()).sql()?;
    // Rows that are not text are kept with the rest of the database.
    Ok(rows.flatten().collect())
}

pub struct MbTilesWriter(Connection);

impl MbTilesWriter {
    pub fn create(path: &Path) -> Result<Self> {
        let connection = database::create(path)?;
        connection.execute_batch(SCHEMA).sql()?;
        Ok(Self(connection))
    }
}

impl TileSink for MbTilesWriter {
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()> {
        let mut insert = self.0.prepare_cached("INSERT INTO tiles VALUES (?, ?, ?, ?)").sql()?;
        for &address in addresses {
            let own = address.renumbered(Scheme::Xyz, Scheme::Tms).ok_or_else(|| outside_pyramid(address))?;
            let [x, y] = own.xy();
            insert.execute((address.zoom, x, y, tile)).sql()?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>, summary: &TileSetSummary) -> Result<()> {
        for entry in summary.metadata() {
            self.0.execute("INSERT INTO metadata VALUES (?, ?)", entry).sql()?;
        }
        database::finish(self.0)
    }
}
