//! The entries of an index, from the rows of its table.

use super::btree::{Row, Rows};
use super::channel::{Channel, Topic, malformed};
use super::column::code_bytes;
use super::record::{Datum, RecordFormat};
use super::survey::Entry;
use mapchain_codec::error::Result;

/// What the indexes of one table may hold in memory together.
pub const MAX_INDEX_BYTES: usize = 1 << 28;
/// What an entry counts for besides its bytes.
const ENTRY_OVERHEAD_BYTES: usize = 32;

/// What an index holds of a row: a column by its place, or else the rowid.
pub type KeyColumn = Option<usize>;

/// Offsets into [`IndexRows::bytes`], where its sort key is followed by its payload.
struct Key {
    start: u32,
    payload: u32,
    end: u32,
    rowid: i64,
}

pub struct IndexRows<'a> {
    records: RecordFormat,
    columns: &'a [KeyColumn],
    bytes: Vec<u8>,
    keys: Vec<Key>,
    /// `None` once the entries have become too many, and been dropped.
    room: Option<usize>,
    next: usize,
}

impl<'a> IndexRows<'a> {
    pub fn new(records: RecordFormat, columns: &'a [KeyColumn], room: usize) -> Self {
        Self { records, columns, bytes: Vec::new(), keys: Vec::new(), room: Some(room), next: 0 }
    }

    pub fn is_complete(&self) -> bool {
        self.room.is_some()
    }

    pub fn add_row(&mut self, rowid: i64, row: &[Datum]) {
        let Some(room) = self.room else { return };
        let id = Datum::Integer(rowid);
        let value_of = |column: &KeyColumn| column.map_or(&id, |place| row.get(place).unwrap_or(&Datum::Null));
        let values = || self.columns.iter().map(value_of).chain([&id]);
        let size = |value: &Datum| 2 * value.bytes().len() as u64 + ENTRY_OVERHEAD_BYTES as u64;
        self.room = (room as u64).checked_sub(values().map(size).sum()).map(|room| room as usize);
        if self.room.is_none() {
            self.bytes = Vec::new();
            self.keys = Vec::new();
            return;
        }
        let values: Vec<Datum> = values().cloned().collect();
        let start = self.bytes.len() as u32;
        put_sort_key(&mut self.bytes, &values);
        let payload = self.bytes.len() as u32;
        self.bytes.extend(self.records.write(&values));
        self.keys.push(Key { start, payload, end: self.bytes.len() as u32, rowid });
    }

    pub fn sort(&mut self) {
        let bytes = &self.bytes;
        self.keys.sort_by(|a, b| a.sort_key(bytes).cmp(b.sort_key(bytes)));
    }

    fn place_of(&self, payload: &[u8]) -> Option<usize> {
        let holds_it = |place: &usize| self.keys.get(*place).is_some_and(|key| key.payload(&self.bytes) == payload);
        Some(self.next).filter(holds_it).or_else(|| {
            let mut sort_key = Vec::new();
            put_sort_key(&mut sort_key, &self.records.read(payload)?);
            Some(self.keys.partition_point(|key| key.sort_key(&self.bytes) < &sort_key[..])).filter(holds_it)
        })
    }
}

impl Key {
    fn sort_key<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[self.start as usize..self.payload as usize]
    }

    fn payload<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[self.payload as usize..self.end as usize]
    }
}

/// Bytes that sort as the values do in SQLite's binary collation, but for text with zeros in it and integers that a
/// real does not hold. Those, and other collations, cost jumps.
fn put_sort_key(key: &mut Vec<u8>, values: &[Datum]) {
    let ordered = |bits: u64| if bits >> 63 == 0 { bits | 1 << 63 } else { !bits };
    for value in values {
        match value {
            Datum::Null => key.push(0),
            Datum::Integer(number) => {
                key.extend([1].into_iter().chain(ordered((*number as f64).to_bits()).to_be_bytes()))
            }
            Datum::Real(bits) => key.extend([1].into_iter().chain(ordered(*bits).to_be_bytes())),
            Datum::Text(bytes) => key.extend([2].iter().chain(bytes).chain(&[0])),
            Datum::Blob(bytes) => key.extend([3].iter().chain(bytes).chain(&[0])),
        }
    }
}

impl Rows for IndexRows<'_> {
    fn is_index(&self) -> bool {
        true
    }

    fn expects_more(&mut self) -> bool {
        self.next < self.keys.len()
    }

    fn code(&mut self, channel: &mut Channel, actual: &Entry) -> Result<Row> {
        let place = self.place_of(&actual.payload);
        if !channel.flag(Topic::Next, 0, place.is_some()) {
            return Ok(Row { rowid: 0, payload: code_bytes(channel, 0, &actual.payload)?, age: 0 });
        }
        let place = channel.index_near(Topic::Skipped, 0, place.unwrap_or(0), self.next)?;
        let key = self.keys.get(place).ok_or_else(malformed)?;
        self.next = place + 1;
        Ok(Row { rowid: key.rowid, payload: key.payload(&self.bytes).to_vec(), age: key.rowid })
    }
}
