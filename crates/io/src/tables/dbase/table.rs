//! The header and the rows of a .dbf file.

use crate::gdal::VirtualFile;
use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;
use std::ops::Range;

/// The size of the header's fixed part, and of each column's descriptor.
pub const BLOCK_BYTES: usize = 32;
/// A descriptor starts with the name, which the letter of the type follows.
pub const NAME_BYTES: usize = 11;
const WIDTH: usize = 16;
const DECIMALS: usize = 17;
const END_OF_COLUMNS: u8 = 0x0D;
/// A row's first byte is one of these.
const PRESENT: u8 = b' ';
const DELETED: u8 = b'*';
/// The low bits of the first byte of a dBASE 7 file, whose descriptors have another size.
const LEVEL_7: u8 = 4;
const BUFFER_BYTES: u64 = 1 << 18;

#[derive(Clone)]
pub struct Column {
    /// dBASE's letter for the type.
    pub kind: u8,
    pub decimals: u8,
    /// Within a row.
    pub place: Range<usize>,
    /// Whether GDAL looks for it in another place.
    pub is_misplaced: bool,
}

impl Column {
    pub fn cell<'a>(&self, row: &'a [u8]) -> &'a [u8] {
        row.get(self.place.clone()).unwrap_or_default()
    }
}

#[derive(Clone)]
pub struct Header {
    pub rows: u64,
    pub row_bytes: usize,
    pub columns: Vec<Column>,
    pub is_level_7: bool,
    first_row: u64,
}

impl Header {
    /// `None` if its lengths cannot be those of a table.
    pub fn read(file: &dyn Storage) -> Result<Option<Self>> {
        let size = file.size()?;
        if size < BLOCK_BYTES as u64 {
            return Ok(None);
        }
        let start = file.read(0, BLOCK_BYTES)?;
        let rows = u32::from_le_bytes([start[4], start[5], start[6], start[7]]).into();
        let length = usize::from(u16::from_le_bytes([start[8], start[9]]));
        let row_bytes = usize::from(u16::from_le_bytes([start[10], start[11]]));
        if length < BLOCK_BYTES || length as u64 > size || row_bytes == 0 {
            return Ok(None);
        }
        let rest = file.read(BLOCK_BYTES as u64, length - BLOCK_BYTES)?;
        let descriptors: Vec<_> = rest.as_chunks().0.iter().take_while(|block| block[0] != END_OF_COLUMNS).collect();
        // Where others have the first width, dBASE 7 has the padding of its language's name.
        let is_level_7 = start[0] & 7 == LEVEL_7 && descriptors.first().is_some_and(|first| first[WIDTH] == 0);
        let columns = columns_of(&descriptors, row_bytes);
        Ok(Some(Self { rows, row_bytes, columns, is_level_7, first_row: length as u64 }))
    }

    pub fn offset_of(&self, row: u64) -> u64 {
        self.first_row + row * self.row_bytes as u64
    }

    /// How many rows a file of this size has room for.
    pub fn rows_within(&self, size: u64) -> u64 {
        size.saturating_sub(self.first_row) / self.row_bytes as u64
    }

    /// Whether what follows the last row is another, and not the end mark with whatever the disk held after it.
    pub fn has_uncounted_row(&self, file: &dyn Storage) -> Result<bool> {
        let row = file.read(self.offset_of(self.rows), self.row_bytes)?;
        Ok(row[0] == PRESENT && !row.trim_ascii().is_empty())
    }
}

fn columns_of(descriptors: &[&[u8; BLOCK_BYTES]], row_bytes: usize) -> Vec<Column> {
    let narrow = |descriptor: &[u8; BLOCK_BYTES]| usize::from(descriptor[WIDTH]);
    // Clipper and FoxPro take the decimals of a text as the high byte of its width. Others leave anything there.
    let wide = |descriptor: &[u8; BLOCK_BYTES]| match descriptor[NAME_BYTES] {
        b'C' => usize::from(u16::from_le_bytes([descriptor[WIDTH], descriptor[DECIMALS]])),
        _ => narrow(descriptor),
    };
    let has_wide_texts = 1 + descriptors.iter().map(|descriptor| wide(descriptor)).sum::<usize>() == row_bytes;
    let mut columns = Vec::new();
    let mut start = 1;
    let mut is_misplaced = false;
    for descriptor in descriptors {
        let width = if has_wide_texts { wide(descriptor) } else { narrow(descriptor) };
        is_misplaced |= width != narrow(descriptor);
        let place = start..start + width;
        columns.push(Column { kind: descriptor[NAME_BYTES], decimals: descriptor[DECIMALS], place, is_misplaced });
        start += width;
    }
    columns
}

/// Reads rows, mostly in order.
pub struct Table {
    file: VirtualFile,
    header: Header,
    buffer: Vec<u8>,
    buffered: Range<u64>,
}

impl Table {
    pub fn new(file: VirtualFile, header: Header) -> Self {
        Self { file, header, buffer: Vec::new(), buffered: 0..0 }
    }

    /// `None` if it is marked as deleted.
    pub fn row(&mut self, number: u64) -> Result<Option<&[u8]>> {
        let row_bytes = self.header.row_bytes;
        if number >= self.header.rows {
            return Err(Error::input("changed while it was read"));
        }
        if !self.buffered.contains(&number) {
            let count = (BUFFER_BYTES / row_bytes as u64).min(self.header.rows - number);
            self.buffer = self.file.read(self.header.offset_of(number), count as usize * row_bytes)?;
            self.buffered = number..number + count;
        }
        let row = &self.buffer[(number - self.buffered.start) as usize * row_bytes..][..row_bytes];
        Ok((row[0] != DELETED).then_some(row))
    }
}
