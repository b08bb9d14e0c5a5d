//! The part that holds all of an SQLite database but its tiles.

use super::TileReader;
use crate::codec::tiles::bundle::fingerprint;
use crate::codec::{metadata, table};
use crate::container::{Container, Part, PartKind, Writer};
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result, ensure_valid};
use crate::formats::tiles::database::{self, Schema, VALUES_PER_COLUMN};
use crate::map::vector::Value;
use crate::pipeline::Observer;
use foldhash::HashMap;
use rusqlite::Connection;
use std::path::Path;

/// A block closes at about this many bytes of values.
const BLOCK_BYTES: usize = 8 << 20;

/// Some rows of a table, column by column.
pub type Rows = (usize, Vec<Vec<Value>>);

pub fn write(writer: &mut Writer, connection: &Connection, tiles: &HashMap<u128, u32>) -> Result<Vec<u64>> {
    let schema = Schema::read(connection)?;
    writer.begin_part(PartKind::Database, &metadata::pack(&schema)?)?;
    let mut fingerprints = Vec::new();
    for (number, table) in schema.tables.iter().enumerate() {
        let empty = || (number, vec![Vec::new(); VALUES_PER_COLUMN * table.columns.len()]);
        let mut flush = |rows: Rows| {
            let mut key = Vec::new();
            [number, rows.1[0].len()].into_iter().for_each(|field| key.put_varint(field as u64));
            fingerprints.push(fingerprint(&rows));
            writer.block(&key, &table::encode(rows.1)?)
        };
        let (mut rows, mut size): (Rows, _) = (empty(), 0);
        Schema::read_rows(
            connection,
            table,
            |hash| tiles.get(&hash).copied(),
            |values| {
                size += values
                    .iter()
                    .map(|value| if let Value::Bytes(bytes) = value { 32 + bytes.len() } else { 32 })
                    .sum::<usize>();
                rows.1.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
                if size < BLOCK_BYTES {
                    return Ok(());
                }
                size = 0;
                flush(std::mem::replace(&mut rows, empty()))
            },
        )?;
        if size > 0 {
            flush(rows)?;
        }
    }
    Ok(fingerprints)
}

pub struct DatabaseReader<'a> {
    container: &'a Container,
    part: &'a Part,
    pub schema: Schema,
}

impl<'a> DatabaseReader<'a> {
    pub fn new(container: &'a Container, part: &'a Part) -> Result<Self> {
        Ok(Self { container, part, schema: metadata::unpack(&part.head)? })
    }

    /// `None` for a block that is marked as lost.
    pub fn rows(&self, block: usize) -> Result<Option<Rows>> {
        self.container.with_block(self.part, block, |bytes| {
            let Some(bytes) = bytes else { return Ok(None) };
            let mut key = Cursor(&self.part.blocks[block].key);
            let (number, rows) = (key.count(usize::MAX)?, key.count(table::MAX_CELLS)?);
            let table = self.schema.tables.get(number).ok_or_else(|| Error::malformed("index"))?;
            ensure_valid(!table.columns.is_empty(), "database schema")?;
            Ok(Some((number, table::decode(bytes, VALUES_PER_COLUMN * table.columns.len(), rows)?)))
        })
    }

    /// The names of the tables that have rows.
    pub fn filled_tables(&self) -> Vec<String> {
        let mut numbers: Vec<usize> =
            self.part.blocks.iter().filter_map(|block| Cursor(&block.key).count(usize::MAX).ok()).collect();
        numbers.dedup();
        numbers.iter().filter_map(|&number| Some(self.schema.tables.get(number)?.name.clone())).collect()
    }

    /// Names the tables that differ from another database's. Tiles are compared by the hashes of their content,
    /// which `ours` gives for a tile's number and `theirs` for the hash of its bytes.
    pub fn differences(
        &self,
        other: &Connection,
        ours: &HashMap<u32, u64>,
        theirs: &HashMap<u128, u64>,
    ) -> Result<Vec<String>> {
        let schema = Schema::read(other)?;
        if schema.tables != self.schema.tables {
            return Ok(vec!["the database's tables".into()]);
        }
        let mut hashes = vec![[0; 2]; schema.tables.len()];
        for block in 0..self.part.blocks.len() {
            let Some((number, columns)) = self.rows(block)? else { continue };
            for row in 0..columns[0].len() {
                let value = |(i, column): (usize, &Vec<Value>)| match &column[row] {
                    Value::Integer(tile) if i % VALUES_PER_COLUMN == 1 => {
                        Value::Integer(ours.get(&(*tile as u32)).map_or(0, |&hash| hash as u32).into())
                    }
                    value => value.clone(),
                };
                hashes[number][0] =
                    fingerprint(&(hashes[number][0], columns.iter().enumerate().map(value).collect::<Vec<_>>()));
            }
        }
        for (table, [_, hash]) in schema.tables.iter().zip(&mut hashes) {
            Schema::read_rows(
                other,
                table,
                |bytes| theirs.get(&bytes).map(|&hash| hash as u32),
                |row| {
                    *hash = fingerprint(&(*hash, row));
                    Ok(())
                },
            )?;
        }
        Ok(schema
            .tables
            .iter()
            .zip(hashes)
            .filter(|(_, [a, b])| a != b)
            .map(|(table, _)| format!("the table {}", table.name))
            .collect())
    }

    pub fn restore(&self, tiles: &TileReader, path: &Path, scratch: &Path, observer: &dyn Observer) -> Result<()> {
        let spool = tiles.spool(scratch, observer)?;
        let connection = database::create(path)?;
        self.schema.create_tables(&connection)?;
        let mut last_table = None;
        for block in 0..self.part.blocks.len() {
            let Some((number, columns)) = self.rows(block)? else { continue };
            if last_table.replace(number) != Some(number) && self.schema.tables[number].name == "sqlite_sequence" {
                connection.execute_batch("DELETE FROM sqlite_sequence")?;
            }
            Schema::write_rows(&connection, &self.schema.tables[number], &columns, &spool)?;
        }
        self.schema.create_others(&connection)?;
        database::finish(connection)
    }
}
