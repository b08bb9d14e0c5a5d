//! The rows of a table as stored values. Each cell becomes two: the cell itself, and the number of a tile. The
//! second is set in place of the first where the cell is a blob that is stored as a tile.

use super::connection::{Sql, quoted};
use crate::tiles::Spool;
use mapchain_codec::error::Result;
use mapchain_format::map::database::{Table, VALUES_PER_COLUMN};
use mapchain_format::map::vector::Value;
use rusqlite::Connection;
use rusqlite::types::{ToSqlOutput, ValueRef};
use xxhash_rust::xxh3::xxh3_128;

// A text or a blob is a `Value::Bytes` that starts with one of these.
const TEXT: u8 = b't';
const BLOB: u8 = b'b';

fn column_list(table: &Table) -> String {
    let names: Vec<String> = table.columns.iter().map(|column| quoted(column)).collect();
    names.join(", ")
}

fn cell_to_value(cell: ValueRef) -> Value {
    match cell {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(number) => Value::Integer(number),
        ValueRef::Real(number) => Value::Real(number.to_bits()),
        ValueRef::Text(text) => Value::Bytes([&[TEXT], text].concat()),
        ValueRef::Blob(blob) => Value::Bytes([&[BLOB], blob].concat()),
    }
}

fn value_to_cell(value: &Value) -> ValueRef<'_> {
    match value {
        Value::Unset | Value::Null => ValueRef::Null,
        Value::Integer(number) => ValueRef::Integer(*number),
        Value::Real(bits) => ValueRef::Real(f64::from_bits(*bits)),
        Value::Bytes(bytes) => match bytes.split_first() {
            Some((&TEXT, text)) => ValueRef::Text(text),
            Some((_, blob)) => ValueRef::Blob(blob),
            None => ValueRef::Blob(&[]),
        },
    }
}

/// Hands each row of a table to `take`. `tile_of` gives the number of the tile that has a hash.
pub fn read_rows(
    connection: &Connection,
    table: &Table,
    tile_of: impl Fn(u128) -> Option<u32>,
    mut take: impl FnMut(Vec<Value>) -> Result<()>,
) -> Result<()> {
    // An index that covers the columns would give the rows in another order.
    let sql = format!("SELECT {} FROM {} NOT INDEXED", column_list(table), quoted(&table.name));
    let mut query = connection.prepare(&sql).sql()?;
    let mut rows = query.query([]).sql()?;
    while let Some(row) = rows.next().sql()? {
        let mut values = Vec::with_capacity(VALUES_PER_COLUMN * table.columns.len());
        for column in 0..table.columns.len() {
            let cell = row.get_ref(column).sql()?;
            if let ValueRef::Blob(blob) = cell
                && let Some(tile) = tile_of(xxh3_128(blob))
            {
                values.extend([Value::Unset, Value::Integer(tile.into())]);
            } else {
                values.extend([cell_to_value(cell), Value::Unset]);
            }
        }
        take(values)?;
    }
    Ok(())
}

/// `columns` are the rows that `read_rows` gives, transposed.
pub fn write_rows(connection: &Connection, table: &Table, columns: &[Vec<Value>], tiles: &Spool) -> Result<()> {
    let placeholders = vec!["?"; table.columns.len()].join(", ");
    let sql =
        format!("INSERT OR REPLACE INTO {} ({}) VALUES ({placeholders})", quoted(&table.name), column_list(table));
    let mut insert = connection.prepare(&sql).sql()?;
    let row_count = columns.first().map_or(0, Vec::len);
    for row in 0..row_count {
        for (parameter, pair) in (1usize..).zip(columns.chunks(VALUES_PER_COLUMN)) {
            let value = &pair[0][row];
            let tile_number = &pair[1][row];
            let cell = match *tile_number {
                Value::Integer(number) => ToSqlOutput::from(tiles.get(number as u64)?),
                _ => ToSqlOutput::Borrowed(value_to_cell(value)),
            };
            insert.raw_bind_parameter(parameter, cell).sql()?;
        }
        insert.raw_execute().sql()?;
    }
    Ok(())
}
