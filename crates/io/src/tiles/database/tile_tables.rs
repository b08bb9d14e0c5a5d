//! Reads the tables of tiles that MBTiles and GeoPackage have in common.

use super::connection::{Sql, quoted};
use crate::tiles::{Spool, TileStore};
use foldhash::HashMap;
use mapchain_codec::error::Result;
use mapchain_codec::tiles::bundle::MAX_ITEM_BYTES;
use mapchain_format::map::tiles::{Address, TileSetInfo};
use mapchain_format::tiles::TileRef;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row};
use std::collections::hash_map::Entry;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_128;

/// Lists the tiles of some tables, one for each pyramid, and parks the distinct ones in `scratch`. A row that is no
/// tile stays with the other rows.
pub fn tile_store(connection: Connection, tables: &[String], info: TileSetInfo, scratch: &Path) -> Result<TileStore> {
    let mut spool = Spool::new(scratch)?;
    let mut tiles = Vec::new();
    let mut locators_by_hash = HashMap::default();
    for (pyramid, table) in (0..).zip(tables) {
        let sql = format!("SELECT zoom_level, tile_column, tile_row, tile_data FROM {}", quoted(table));
        let mut query = connection.prepare(&sql).sql()?;
        let mut rows = query.query([]).sql()?;
        while let Some(row) = rows.next().sql()? {
            let Some(address) = address_in(row) else { continue };
            let ValueRef::Blob(tile) = row.get_ref(3).sql()? else { continue };
            if tile.len() > MAX_ITEM_BYTES {
                continue;
            }
            let locator = match locators_by_hash.entry(xxh3_128(tile)) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => *new.insert(spool.push(tile)?),
            };
            tiles.push(TileRef { pyramid, address, locator });
        }
    }
    let fetch = Box::new(move |tile: &TileRef| spool.get(tile.locator));
    Ok(TileStore { info, tiles, fetch, strays: Vec::new(), database: Some(connection) })
}

fn address_in(row: &Row) -> Option<Address> {
    // Some tools write the numbers as text.
    let number = |column: usize| match row.get_ref(column) {
        Ok(ValueRef::Text(text)) => str::from_utf8(text).ok()?.parse::<u32>().ok(),
        _ => row.get(column).ok(),
    };
    let zoom = u8::try_from(number(0)?).ok()?;
    Some(Address::new(zoom, number(1)?, number(2)?))
}
