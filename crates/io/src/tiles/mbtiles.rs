//! MBTiles: a table or view of tiles whose rows count from the south, and a table of metadata.

use super::{TileSetSummary, TileSink, TileStore, database, outside_pyramid};
use crate::tiles::database::Sql;
use mapchain_codec::error::Result;
use mapchain_format::map::tiles::{Address, Pyramid, Scheme, Store, TileSetInfo};
use rusqlite::Connection;
use std::path::Path;

pub fn open(connection: Connection, scheme: Option<Scheme>, scratch: &Path) -> Result<Option<TileStore>> {
    let has_tiles = connection
        .prepare("SELECT 1 FROM pragma_table_info('tiles') WHERE name = 'tile_data' COLLATE NOCASE")
        .sql()?
        .exists([])
        .sql()?;
    if !has_tiles {
        return Ok(None);
    }
    let mut metadata = Vec::new();
    if database::has_table(&connection, "metadata")? {
        let mut query = connection.prepare("SELECT CAST(name AS TEXT), CAST(value AS TEXT) FROM metadata").sql()?;
        // Rows that are not text are kept with the rest of the database.
        metadata.extend(query.query_map([], |row| row.try_into()).sql()?.flatten());
    }
    let (tiles, fetch) = database::spool_tiles(&connection, &["tiles".into()], scratch)?;
    let pyramids = vec![Pyramid { name: b"tiles".to_vec(), levels: None }];
    // The specification knows only TMS, but some tools write this row and mean it.
    let is_xyz = metadata.contains(&("scheme".into(), "xyz".into()));
    let info = TileSetInfo {
        store: Store::MbTiles,
        scheme: scheme.unwrap_or(if is_xyz { Scheme::Xyz } else { Scheme::Tms }),
        pyramids,
        metadata,
        pmtiles: Default::default(),
    };
    Ok(Some(TileStore { info, tiles, fetch, strays: Vec::new(), database: Some(connection) }))
}

pub struct Target(Connection);

impl Target {
    pub fn create(path: &Path) -> Result<Self> {
        let connection = database::create(path)?;
        connection
            .execute_batch(
                "PRAGMA application_id = 0x4d504258;
             CREATE TABLE metadata (name text, value text);
             CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob);
             CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);",
            )
            .sql()?;
        Ok(Self(connection))
    }
}

impl TileSink for Target {
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()> {
        let mut insert = self.0.prepare_cached("INSERT INTO tiles VALUES (?, ?, ?, ?)").sql()?;
        for &address in addresses {
            let [x, y] = address.renumbered(Scheme::Xyz, Scheme::Tms).ok_or_else(|| outside_pyramid(address))?.xy();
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
