//! The rows of a table, from the features that have their rowids.

use super::btree::{Row, Rows};
use super::channel::{Channel, Topic, malformed};
use super::column::{Column, Source, code_bytes};
use super::record::{Datum, MAX_COLUMNS, MAX_PAYLOAD_BYTES, RecordFormat};
use super::survey::Entry;
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::map::vector::Feature;
use mapchain_format::vector::Features;
use std::iter::Peekable;

/// Sees each row's rowid, values and feature, and returns its age.
pub type RowObserver<'a> = &'a mut dyn FnMut(i64, &[Datum], Option<&Feature>) -> Result<i64>;

pub struct TableRows<'a> {
    records: RecordFormat,
    features: Peekable<Features<'a>>,
    /// A rowid less its feature's id. GDAL numbers the features itself where a table has no integer key.
    id_offset: i64,
    columns: Vec<Column>,
    /// Of the last row. Rows that are older than a column end before it.
    width: usize,
    last_rowid: i64,
    observer: RowObserver<'a>,
}

impl<'a> TableRows<'a> {
    pub fn new(
        records: RecordFormat,
        features: Features<'a>,
        id_offset: i64,
        sources: &[Source],
        observer: RowObserver<'a>,
    ) -> Self {
        let columns = sources.iter().map(|&source| Column::new(source)).collect();
        Self {
            records,
            features: features.peekable(),
            id_offset,
            columns,
            width: sources.len(),
            last_rowid: 0,
            observer,
        }
    }

    /// Reads the features that no row has asked for, which may yet fail.
    pub fn drain(mut self) -> Result<()> {
        self.features.try_for_each(|feature| feature.map(drop))
    }

    fn next_rowid(&mut self) -> Option<i64> {
        let feature = self.features.peek()?.as_ref().ok()?;
        Some(feature.id.wrapping_add(self.id_offset))
    }

    fn code_rowid(&mut self, channel: &mut Channel, actual: i64) -> Result<(i64, Option<Feature>)> {
        while let Some(rowid) = self.next_rowid() {
            if channel.flag(Topic::Next, 0, rowid == actual) {
                return Ok((rowid, self.features.next().transpose()?));
            }
            if !channel.flag(Topic::Skipped, 0, rowid < actual) {
                break;
            }
            self.features.next();
        }
        // An error must not pass for the end of the layer.
        self.features.next_if(Result::is_err).transpose()?;
        Ok((channel.near(Topic::Rowid, 0, actual, self.last_rowid.wrapping_add(1)), None))
    }

    fn code_values(
        &mut self,
        channel: &mut Channel,
        feature: Option<&Feature>,
        actual: &[Datum],
    ) -> Result<Vec<Datum>> {
        self.width = channel.index_near(Topic::Width, 0, actual.len(), self.width)?;
        ensure_valid(self.width <= MAX_COLUMNS, "recipe")?;
        if self.columns.len() < self.width {
            self.columns.resize(self.width, Column::default());
        }
        let mut room = MAX_PAYLOAD_BYTES;
        let mut values = Vec::with_capacity(self.width);
        for (place, column) in self.columns[..self.width].iter_mut().enumerate() {
            let value = column.code(channel, place, feature, actual.get(place).unwrap_or(&Datum::Null))?;
            room = room.checked_sub(value.bytes().len()).ok_or_else(malformed)?;
            values.push(value);
        }
        Ok(values)
    }
}

impl Rows for TableRows<'_> {
    fn is_index(&self) -> bool {
        false
    }

    fn expects_more(&mut self) -> bool {
        self.features.peek().is_some()
    }

    fn code(&mut self, channel: &mut Channel, actual: &Entry) -> Result<Row> {
        let (rowid, feature) = self.code_rowid(channel, actual.rowid)?;
        self.last_rowid = rowid;
        let actual_values = self.records.read(&actual.payload);
        if !channel.flag(Topic::Width, 0, actual_values.is_some()) {
            return Ok(Row { rowid, payload: code_bytes(channel, 0, &actual.payload)?, age: rowid });
        }
        let values = self.code_values(channel, feature.as_ref(), &actual_values.unwrap_or_default())?;
        let age = (self.observer)(rowid, &values, feature.as_ref())?;
        Ok(Row { rowid, payload: self.records.write(&values), age })
    }
}
