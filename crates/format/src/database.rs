//! The part that holds all of an SQLite database but its tiles.

use crate::container::{Part, PartKind, Writer};
use crate::map::database::{Schema, Table, VALUES_PER_COLUMN};
use crate::map::vector::Value;
use crate::wire::Head;
use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_codec::table;
use mapchain_codec::tiles::bundle::fingerprint;
use std::sync::Arc;

/// A block closes at about this many bytes of values.
const BLOCK_BYTES: usize = 8 << 20;
const VALUE_OVERHEAD: usize = 32;

/// Some rows of a table, column by column.
#[derive(Default, Hash)]
pub struct Rows {
    /// The table's place in the schema.
    pub table: usize,
    pub columns: Vec<Vec<Value>>,
}

impl Rows {
    fn empty(number: usize, table: &Table) -> Self {
        Self { table: number, columns: vec![Vec::new(); VALUES_PER_COLUMN * table.columns.len()] }
    }

    pub fn count(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    /// Returns a hash of the rows.
    fn write(self, writer: &mut Writer) -> Result<u64> {
        let mut key = Vec::new();
        key.put_varint(self.table as u64);
        key.put_varint(self.count() as u64);
        let fingerprint = fingerprint(&self);
        writer.block(&key, &table::encode(self.columns)?)?;
        Ok(fingerprint)
    }
}

/// Takes a table's rows one by one.
pub type RowSink<'a> = &'a mut dyn FnMut(Vec<Value>) -> Result<()>;

/// Adds a database part, with the rows that `read_rows` gives for each table. Returns a hash of each block.
pub fn write_database(
    writer: &mut Writer,
    schema: &Schema,
    mut read_rows: impl FnMut(&Table, RowSink) -> Result<()>,
) -> Result<Vec<u64>> {
    writer.begin_part(PartKind::Database, &schema.to_bytes()?)?;
    let mut fingerprints = Vec::new();
    for (number, table) in schema.tables.iter().enumerate() {
        let mut rows = Rows::empty(number, table);
        let mut size = 0;
        read_rows(table, &mut |values| {
            for (column, value) in rows.columns.iter_mut().zip(values) {
                size += VALUE_OVERHEAD + if let Value::Bytes(bytes) = &value { bytes.len() } else { 0 };
                column.push(value);
            }
            if size >= BLOCK_BYTES {
                fingerprints.push(std::mem::replace(&mut rows, Rows::empty(number, table)).write(writer)?);
                size = 0;
            }
            Ok(())
        })?;
        if size > 0 {
            fingerprints.push(rows.write(writer)?);
        }
    }
    Ok(fingerprints)
}

pub struct DatabaseReader {
    pub part: Arc<Part>,
    pub schema: Schema,
}

impl DatabaseReader {
    pub fn new(part: &Arc<Part>) -> Result<Self> {
        Ok(Self { part: part.clone(), schema: part.read_head::<Schema>()? })
    }

    /// `None` for a block that is marked as lost.
    pub fn rows(&self, block: usize) -> Result<Option<Rows>> {
        self.part.with_block(block, |bytes| {
            let Some(bytes) = bytes else { return Ok(None) };
            let mut key = Cursor(&self.part.listed[block].key);
            let number = key.count(usize::MAX)?;
            let rows = key.count(table::MAX_CELLS)?;
            let table = self.schema.tables.get(number).ok_or_else(|| Error::malformed("index"))?;
            ensure_valid(!table.columns.is_empty(), "database schema")?;
            let columns = table::decode(bytes, VALUES_PER_COLUMN * table.columns.len(), rows)?;
            Ok(Some(Rows { table: number, columns }))
        })
    }

    /// The rows of all intact blocks, in order.
    pub fn all_rows(&self) -> impl Iterator<Item = Result<Rows>> {
        (0..self.part.block_count()).filter_map(|block| self.rows(block).transpose())
    }

    /// The names of the tables that have rows.
    pub fn filled_tables(&self) -> Vec<String> {
        let mut numbers: Vec<usize> =
            self.part.listed.iter().filter_map(|block| Cursor(&block.key).count(usize::MAX).ok()).collect();
        numbers.dedup();
        numbers.iter().filter_map(|&number| Some(self.schema.tables.get(number)?.name.clone())).collect()
    }
}
