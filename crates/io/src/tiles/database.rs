//! A whole SQLite database as its schema and the rows of its tables, so that an MBTiles file or a GeoPackage comes
//! back with its views, triggers, UTFGrids, features and extensions.

use super::{Spool, TileRef};
use foldhash::HashMap;
use mapchain_codec::error::{Error, ErrorKind, Result, ensure_valid};
use mapchain_codec::tiles::bundle::MAX_ITEM_BYTES;
use mapchain_format::database::DatabaseReader;
use mapchain_format::map::database::{Schema, SchemaObject, Table, VALUES_PER_COLUMN};
use mapchain_format::map::tiles::Address;
use mapchain_format::map::vector::Value;
pub use rusqlite::Connection;
use rusqlite::OpenFlags;
use rusqlite::limits::Limit;
use rusqlite::types::{ToSqlOutput, ValueRef};
use std::path::Path;
use xxhash_rust::xxh3::xxh3_128;

pub const MAGIC: &[u8] = b"SQLite format 3\0";

/// Turns SQLite's errors into ours.
pub(crate) trait Sql<T> {
    fn sql(self) -> Result<T>;
}

impl<T> Sql<T> for rusqlite::Result<T> {
    fn sql(self) -> Result<T> {
        self.map_err(|error| Error::new(ErrorKind::Io, format!("SQLite: {error}")))
    }
}

pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Opens a database for reading without leaving anything beside it.
pub fn open(path: &Path) -> Result<Connection> {
    let path = std::path::absolute(path)?;
    let bytes = path.as_os_str().as_encoded_bytes();
    // A journal holds changes that are not in the file yet, and only a connection that takes locks reads it.
    let has = |extension: &str| crate::os::path_of(&[bytes, extension.as_bytes()].concat()).exists();
    let mode = match has("-wal") || has("-journal") {
        false => "?immutable=1",
        true if has("-shm") => "?readonly_shm=1",
        true => "",
    };
    let escaped: String =
        bytes.iter().map(|&byte| if byte == b'/' { "/".into() } else { format!("%{byte:02X}") }).collect();
    let uri = format!("file://{escaped}{mode}");
    let connection =
        Connection::open_with_flags(uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI).sql()?;
    connection.execute_batch("PRAGMA trusted_schema = OFF; BEGIN").sql()?;
    Ok(connection)
}

/// A new database, in a transaction. It is synced as a whole before it gets its name.
pub fn create(path: &Path) -> Result<Connection> {
    let connection = Connection::open_with_flags(
        std::path::absolute(path)?,
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
    )
    .sql()?;
    connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0).sql()?;
    connection.execute_batch("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF; PRAGMA ignore_check_constraints = ON; BEGIN").sql()?;
    Ok(connection)
}

pub fn finish(connection: Connection) -> Result<()> {
    connection.execute_batch("COMMIT").sql()?;
    connection.close().map_err(|(_, error)| error).sql()
}

pub fn has_table(connection: &Connection, name: &str) -> Result<bool> {
    Ok(connection
        .prepare("SELECT 1 FROM sqlite_master WHERE type IN ('table', 'view') AND name = ? COLLATE NOCASE")
        .sql()?
        .exists([name])
        .sql()?)
}

/// Whether a GeoPackage has nothing but that many layers: no view, index or table that GDAL would not write again.
pub fn holds_only_layers(path: &Path, layers: usize) -> Result<bool> {
    let sql = "SELECT count(*) FROM sqlite_master WHERE sql IS NOT NULL AND name NOT GLOB 'rtree_*' AND name NOT GLOB 'sqlite_*'
               AND name NOT GLOB 'trigger_*_feature_count_*' AND name NOT GLOB 'gpkg_*'";
    let connection = open(path)?;
    let views = connection.prepare("SELECT 1 FROM sqlite_master WHERE type = 'view'").sql()?.exists([]).sql()?;
    Ok(!views && connection.query_row(sql, [], |row| row.get::<_, i64>(0)).sql()? == layers as i64)
}

/// Lists the tiles of some tables, and parks the distinct ones. A row that is no tile stays with the other rows.
pub(super) fn spool_tiles(
    connection: &Connection,
    tables: &[String],
    scratch: &Path,
) -> Result<(Vec<TileRef>, super::Fetch)> {
    let (mut spool, mut tiles, mut numbers) = (Spool::new(scratch)?, Vec::new(), HashMap::default());
    for (pyramid, table) in (0..).zip(tables) {
        let mut query = connection
            .prepare(&format!("SELECT zoom_level, tile_column, tile_row, tile_data FROM {}", quoted(table)))
            .sql()?;
        let mut rows = query.query([]).sql()?;
        while let Some(row) = rows.next().sql()? {
            let number = |column: usize| match row.get_ref(column) {
                Ok(ValueRef::Text(text)) => str::from_utf8(text).ok()?.parse::<u32>().ok(),
                _ => row.get(column).ok(),
            };
            let (Some(zoom @ ..=255), Some(x), Some(y), ValueRef::Blob(tile)) =
                (number(0), number(1), number(2), row.get_ref(3).sql()?)
            else {
                continue;
            };
            if tile.len() <= MAX_ITEM_BYTES {
                let hash = xxh3_128(tile);
                let locator = numbers.get(&hash).copied().map_or_else(|| spool.push(tile), Ok)?;
                numbers.insert(hash, locator);
                tiles.push(TileRef { pyramid, address: Address::new(zoom as u8, x, y), locator });
            }
        }
    }
    Ok((tiles, Box::new(move |tile: &TileRef| spool.get(tile.locator))))
}

fn column_list(table: &Table) -> String {
    table.columns.iter().map(|column| quoted(column)).collect::<Vec<_>>().join(", ")
}

// A text or a blob is a `Value::Bytes` that starts with one of these.
const TEXT: u8 = b't';
const BLOB: u8 = b'b';
pub fn read_schema(connection: &Connection) -> Result<Schema> {
    let pragma = |name: &str| connection.pragma_query_value(None, name, |row| row.get(0));
    let mut schema = Schema {
        application_id: pragma("application_id").sql()?,
        user_version: pragma("user_version").sql()?,
        tables: Vec::new(),
        others: Vec::new(),
    };
    let mut query = connection.prepare("SELECT type, name, tbl_name, sql, rootpage FROM sqlite_master WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite\\_stat%' ESCAPE '\\'").sql()?;
    for object in query
        .query_map([], |row| Ok(([row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?], row.get::<_, Option<i64>>(4)?)))
        .sql()?
    {
        let ([kind, name, table, sql], page): ([String; 4], _) = object.sql()?;
        if kind != "table" || page.unwrap_or(0) == 0 {
            schema.others.push(SchemaObject { kind, name, table, sql });
            continue;
        }
        let mut query = connection
            .prepare("SELECT name, pk > 0 AND upper(type) = 'INTEGER', pk > 1 FROM pragma_table_info(?)")
            .sql()?;
        let metadata: Vec<(String, bool, bool)> =
            query.query_map([&name], |row| row.try_into()).sql()?.collect::<rusqlite::Result<_>>().sql()?;
        let has_alias = metadata.iter().any(|column| column.1) && !metadata.iter().any(|column| column.2);
        let has_ids = connection.prepare(&format!("SELECT _rowid_ FROM {}", quoted(&name))).is_ok();
        let id = (has_ids && !has_alias && !metadata.iter().any(|column| column.0 == "_rowid_"))
            .then(|| "_rowid_".to_owned());
        schema.tables.push(Table {
            columns: id.into_iter().chain(metadata.into_iter().map(|column| column.0)).collect(),
            name,
            sql,
        });
    }
    // SQLite fills this table as rows go into the others, so its own rows come last.
    schema.tables.sort_by_key(|table| table.name == "sqlite_sequence");
    Ok(schema)
}

/// Hands each row of a table to `take`. `tile_of` gives the number of the tile that has a hash.
pub fn read_rows(
    connection: &Connection,
    table: &Table,
    tile_of: impl Fn(u128) -> Option<u32>,
    mut take: impl FnMut(Vec<Value>) -> Result<()>,
) -> Result<()> {
    let mut query =
        connection.prepare(&format!("SELECT {} FROM {} NOT INDEXED", column_list(table), quoted(&table.name))).sql()?;
    let mut rows = query.query([]).sql()?;
    while let Some(row) = rows.next().sql()? {
        let mut values = Vec::new();
        for column in 0..table.columns.len() {
            values.extend(match row.get_ref(column).sql()? {
                ValueRef::Null => [Value::Null, Value::Unset],
                ValueRef::Integer(number) => [Value::Integer(number), Value::Unset],
                ValueRef::Real(number) => [Value::Real(number.to_bits()), Value::Unset],
                ValueRef::Text(text) => [Value::Bytes([&[TEXT], text].concat()), Value::Unset],
                ValueRef::Blob(blob) => match tile_of(xxh3_128(blob)) {
                    Some(tile) => [Value::Unset, Value::Integer(tile.into())],
                    None => [Value::Bytes([&[BLOB], blob].concat()), Value::Unset],
                },
            });
        }
        take(values)?;
    }
    Ok(())
}

fn create_tables(connection: &Connection, schema: &Schema) -> Result<()> {
    connection.pragma_update(None, "application_id", schema.application_id).sql()?;
    connection.pragma_update(None, "user_version", schema.user_version).sql()?;
    schema
        .tables
        .iter()
        .filter(|table| table.name != "sqlite_sequence")
        .try_for_each(|table| define(connection, &table.sql))
}

/// `columns` are as `read_rows` gives them, turned on their side.
fn write_rows(connection: &Connection, table: &Table, columns: &[Vec<Value>], tiles: &Spool) -> Result<()> {
    let marks = vec!["?"; table.columns.len()].join(", ");
    let mut insert = connection
        .prepare(&format!("INSERT OR REPLACE INTO {} ({}) VALUES ({marks})", quoted(&table.name), column_list(table)))
        .sql()?;
    for row in 0..columns.first().map_or(0, Vec::len) {
        for (i, pair) in columns.chunks(VALUES_PER_COLUMN).enumerate() {
            let tile = if let Value::Integer(number) = pair[1][row] { Some(tiles.get(number as u64)?) } else { None };
            let value = match (&pair[0][row], &tile) {
                (_, Some(tile)) => ValueRef::Blob(tile),
                (Value::Integer(number), _) => ValueRef::Integer(*number),
                (Value::Real(bits), _) => ValueRef::Real(f64::from_bits(*bits)),
                (Value::Bytes(bytes), _) if bytes.first() == Some(&TEXT) => ValueRef::Text(&bytes[1..]),
                (Value::Bytes(bytes), _) => ValueRef::Blob(bytes.get(1..).unwrap_or_default()),
                _ => ValueRef::Null,
            };
            insert.raw_bind_parameter(i + 1, ToSqlOutput::Borrowed(value)).sql()?;
        }
        insert.raw_execute().sql()?;
    }
    Ok(())
}

/// Comes after the rows, so that no trigger fires.
fn create_others(connection: &Connection, schema: &Schema) -> Result<()> {
    let (virtual_tables, rest): (Vec<_>, Vec<_>) = schema.others.iter().partition(|other| other.kind == "table");
    rest.iter().try_for_each(|other| define(connection, &other.sql))?;
    // Their data is in ordinary tables, which are filled already; creating them anew would want those empty.
    connection.execute_batch("PRAGMA writable_schema = ON").sql()?;
    for SchemaObject { kind, name, table, sql } in virtual_tables {
        connection.execute("INSERT INTO sqlite_master VALUES (?, ?, ?, 0, ?)", [kind, name, table, sql]).sql()?;
    }
    Ok(())
}

/// Writes a stored database again, with `tiles` in the places of their numbers.
pub fn restore(reader: &DatabaseReader, tiles: &Spool, path: &Path) -> Result<()> {
    let connection = create(path)?;
    create_tables(&connection, &reader.schema)?;
    let mut last_table = None;
    for rows in reader.all_rows() {
        let rows = rows?;
        let table = &reader.schema.tables[rows.table];
        if last_table.replace(rows.table) != Some(rows.table) && table.name == "sqlite_sequence" {
            connection.execute_batch("DELETE FROM sqlite_sequence").sql()?;
        }
        write_rows(&connection, table, &rows.columns, tiles)?;
    }
    create_others(&connection, &reader.schema)?;
    finish(connection)
}

/// Runs one stored definition. SQLite never stores one that makes a table from a query, which could run for ever.
fn define(connection: &Connection, sql: &str) -> Result<()> {
    use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
    ensure_valid(sql.starts_with("CREATE ") && !sql.starts_with("CREATE VIRTUAL"), "database schema")?;
    connection.authorizer(Some(|context: AuthContext<'_>| {
        if matches!(context.action, AuthAction::Select | AuthAction::Recursive) {
            Authorization::Deny
        } else {
            Authorization::Allow
        }
    }));
    let defined = connection.execute(sql, []);
    connection.authorizer(None::<fn(AuthContext<'_>) -> Authorization>);
    Ok(defined.map(drop).sql()?)
}
