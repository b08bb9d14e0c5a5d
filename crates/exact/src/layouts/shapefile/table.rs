//! The header and the rows of a .dbf file.

use super::cells::{Column, Descriptor};
use super::channel;
use super::prediction::corrections::{CorrectionReader, CorrectionWriter};
use super::prediction::edit::{apply_patch, put_patch};
use super::source::SourceFile;
use crate::coverage::Coverage;
use crate::output::Output;
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::Storage;
use mapchain_format::map::vector::{Feature, Field, FieldKind, LayerInfo, Value};
use std::ops::Range;

/// The size of the header's fixed part, and of each field's descriptor.
const BLOCK_BYTES: usize = 32;
const NAME_BYTES: usize = 11;
const MAX_HEADER_BYTES: usize = u16::MAX as usize;
const DBASE_III: u8 = 3;
const END_OF_FIELDS: u8 = 0x0D;
const END_OF_FILE: u8 = 0x1A;
/// GDAL's `OFSTBoolean`.
const BOOLEAN_SUBTYPE: u32 = 1;

fn header_length(header: &[u8]) -> usize {
    u16::from_le_bytes([header[8], header[9]]).into()
}

fn row_length(header: &[u8]) -> usize {
    u16::from_le_bytes([header[10], header[11]]).into()
}

fn descriptors(header: &[u8]) -> impl Iterator<Item = &[u8; BLOCK_BYTES]> {
    header.as_chunks().0.iter().skip(1).take_while(|descriptor| descriptor[0] != END_OF_FIELDS)
}

/// The whole header, unless its lengths cannot be those of a table.
fn read_header(file: &dyn Storage) -> Result<Option<Vec<u8>>> {
    let size = file.size()?;
    if size < BLOCK_BYTES as u64 {
        return Ok(None);
    }
    let start = file.read(0, BLOCK_BYTES)?;
    let length = header_length(&start);
    let is_possible = length >= BLOCK_BYTES && length as u64 <= size && row_length(&start) > 0;
    is_possible.then(|| file.read(0, length)).transpose()
}

/// A table has no signature, so it is known by having the layer's fields.
pub fn is_table_of(file: &dyn Storage, info: &LayerInfo) -> Result<bool> {
    let Some(header) = read_header(file)? else { return Ok(false) };
    let is_named_alike = |(descriptor, field): (&[u8; BLOCK_BYTES], &Field)| descriptor.starts_with(&field.name);
    let is_alike = match info.fields[..] {
        [] => row_length(&header) == 1,
        _ => descriptors(&header).zip(&info.fields).any(is_named_alike),
    };
    Ok(is_alike && descriptors(&header).count() == info.fields.len())
}

fn usual_header_length(info: &LayerInfo) -> usize {
    (BLOCK_BYTES * (info.fields.len() + 1) + 1).min(MAX_HEADER_BYTES)
}

fn predict_descriptor(field: &Field) -> [u8; BLOCK_BYTES] {
    let (kind, width) = match field.kind {
        FieldKind::Integer if field.subtype == BOOLEAN_SUBTYPE => (b'L', 1),
        FieldKind::Integer | FieldKind::Integer64 | FieldKind::Real => (b'N', field.width as u8),
        FieldKind::Date => (b'D', 8),
        _ => (b'C', field.width as u8),
    };
    let mut descriptor = [0; BLOCK_BYTES];
    let name = &field.name[..field.name.len().min(NAME_BYTES)];
    descriptor[..name.len()].copy_from_slice(name);
    descriptor[NAME_BYTES] = kind;
    descriptor[16] = width;
    descriptor[17] = field.precision as u8;
    descriptor
}

/// `length` must be at least that of the fixed part.
fn predict_header(info: &LayerInfo, length: usize, file_size: u64) -> Vec<u8> {
    let mut header = vec![0; BLOCK_BYTES];
    let mut row_length = 1;
    for descriptor in info.fields.iter().map(predict_descriptor) {
        row_length += u64::from(descriptor[16]);
        header.extend(descriptor);
    }
    header.push(END_OF_FIELDS);
    header.resize(length, 0);
    let rows = file_size.saturating_sub(length as u64) / row_length;
    header[0] = DBASE_III;
    header[4..8].copy_from_slice(&(rows as u32).to_le_bytes());
    header[8..10].copy_from_slice(&(length as u16).to_le_bytes());
    header[10..12].copy_from_slice(&(row_length as u16).to_le_bytes());
    header
}

/// What a plan and a rebuild both know.
struct Table {
    /// The deletion mark, the fields, and whatever follows them. Together they fill a row.
    columns: Vec<Column>,
    first_row: u64,
    row_length: u64,
    file_size: u64,
}

impl Table {
    /// The header must give rows a length.
    fn new(header: &[u8], info: &LayerInfo, file_size: u64) -> Self {
        let mut columns = vec![Column::new(Descriptor::filler(1))];
        let mut rest = row_length(header) - 1;
        for descriptor in descriptors(header).take(info.fields.len()) {
            let width = rest.min(descriptor[16].into());
            columns.push(Column::new(Descriptor { kind: descriptor[NAME_BYTES], width, decimals: descriptor[17] }));
            rest -= width;
        }
        columns.push(Column::new(Descriptor::filler(rest)));
        Self { columns, first_row: header.len() as u64, row_length: row_length(header) as u64, file_size }
    }

    /// `None` unless the file holds all of the row.
    fn place_of(&self, row: u32) -> Option<Range<u64>> {
        let start = self.first_row + u64::from(row) * self.row_length;
        Some(start..start + self.row_length).filter(|place| place.end <= self.file_size)
    }

    /// The offset of the last byte, if that alone follows the last whole row.
    fn end_mark(&self) -> Option<u64> {
        (self.file_size.saturating_sub(self.first_row) % self.row_length == 1).then(|| self.file_size - 1)
    }

    /// Each column with its channel and its value.
    fn cells<'a>(&'a mut self, feature: &'a Feature) -> impl Iterator<Item = (usize, &'a mut Column, &'a Value)> {
        let fields = 1..self.columns.len() - 1;
        self.columns.iter_mut().enumerate().map(move |(index, column)| {
            let value = if fields.contains(&index) { feature.values.get(index - 1) } else { None };
            (channel::COLUMNS + index, column, value.unwrap_or(&Value::Unset))
        })
    }
}

pub struct TablePlanner<'a> {
    file: SourceFile<'a>,
    table: Table,
    covered: Coverage,
}

impl<'a> TablePlanner<'a> {
    /// The file must have passed [`is_table_of`].
    pub fn new(file: &'a dyn Storage, info: &LayerInfo, corrections: &mut CorrectionWriter) -> Result<Self> {
        let size = file.size()?;
        let header = read_header(file)?.ok_or_else(|| Error::input("has changed while it was read"))?;
        if header.len() == usual_header_length(info) {
            corrections.pass(channel::HEADERS);
        } else {
            corrections.correct(channel::HEADERS).put_varint(header.len() as u64);
        }
        put_patch(corrections, channel::HEADERS, &predict_header(info, header.len(), size), &header);
        let table = Table::new(&header, info, size);
        let mut covered = Coverage::whole(header.len() as u64);
        if let Some(offset) = table.end_mark() {
            put_patch(corrections, channel::HEADERS, &[END_OF_FILE], &file.read(offset, 1)?);
            covered.claim(offset..size);
        }
        Ok(Self { file: SourceFile::new(file)?, table, covered })
    }

    pub fn add(&mut self, row: u32, feature: &Feature, corrections: &mut CorrectionWriter) -> Result<()> {
        let Some(place) = self.table.place_of(row) else { return Ok(()) };
        let actual = self.file.read(place.start, self.table.row_length as usize)?;
        self.covered.claim(place);
        let mut rest = &actual[..];
        for (channel, column, value) in self.table.cells(feature) {
            let cell = rest.split_off(..column.width()).unwrap_or_default();
            match column.plan(value, cell) {
                Some(correction) => corrections.correct(channel).extend(correction),
                None => corrections.pass(channel),
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Coverage {
        self.covered
    }
}

pub struct TableRebuilder<'a, 'b> {
    output: &'a mut Output<'b>,
    table: Table,
    row: Vec<u8>,
}

impl<'a, 'b> TableRebuilder<'a, 'b> {
    pub fn new(output: &'a mut Output<'b>, info: &LayerInfo, corrections: &mut CorrectionReader) -> Result<Self> {
        let length = match corrections.next(channel::HEADERS)? {
            Some(correction) => correction.count(MAX_HEADER_BYTES)?,
            None => usual_header_length(info),
        };
        ensure_valid(length >= BLOCK_BYTES, "recipe")?;
        let mut header = predict_header(info, length, output.size());
        apply_patch(corrections, channel::HEADERS, &mut header)?;
        ensure_valid(row_length(&header) > 0, "recipe")?;
        output.write_at(0, &header)?;
        let table = Table::new(&header, info, output.size());
        if let Some(offset) = table.end_mark() {
            let mut mark = [END_OF_FILE];
            apply_patch(corrections, channel::HEADERS, &mut mark)?;
            output.write_at(offset, &mark)?;
        }
        Ok(Self { output, table, row: Vec::new() })
    }

    pub fn add(&mut self, row: u32, feature: &Feature, corrections: &mut CorrectionReader) -> Result<()> {
        let Some(place) = self.table.place_of(row) else { return Ok(()) };
        self.row.clear();
        for (channel, column, value) in self.table.cells(feature) {
            self.row.extend_from_slice(column.rebuild(value, corrections.next(channel)?)?);
        }
        self.output.write_at(place.start, &self.row)
    }
}
