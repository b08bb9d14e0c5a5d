//! SQLite databases. One is stored whole, as its schema and the rows of its tables, so that an MBTiles file or a
//! GeoPackage comes back with its views, triggers, UTFGrids, features and extensions.

mod connection;
mod rows;
mod schema;
mod tile_tables;

pub use connection::{MAGIC, create, finish, has_table, open, quoted, safe_to_read};
pub(crate) use connection::{Sql, all_rows, has_rows};
pub use rows::read_rows;
pub use rusqlite::Connection;
pub use schema::{holds_only_layers, read_schema};
pub(super) use tile_tables::tile_store;

use super::Spool;
use mapchain_codec::error::Result;
use mapchain_format::database::DatabaseReader;
use std::path::Path;

/// Writes a stored database again, with `tiles` in the places of their numbers.
pub fn restore(reader: &DatabaseReader, tiles: &Spool, path: &Path) -> Result<()> {
    let connection = create(path)?;
    schema::create_tables(&connection, &reader.schema)?;
    let mut last_table = None;
    for group in reader.all_rows() {
        let group = group?;
        let table = &reader.schema.tables[group.table];
        if table.name == schema::SEQUENCE_TABLE && last_table != Some(group.table) {
            // The stored counters take the place of those that SQLite has kept meanwhile.
            connection.execute_batch("DELETE FROM sqlite_sequence").sql()?;
        }
        last_table = Some(group.table);
        rows::write_rows(&connection, table, &group.columns, tiles)?;
    }
    schema::create_others(&connection, &reader.schema)?;
    finish(connection)
}
