//! The pages of SQLite's b-trees, and the cells on them.

use super::record::{MAX_PAYLOAD_BYTES, put_varint, take_varint};
use std::ops::Range;

pub const FILE_HEADER_BYTES: usize = 100;
pub const PAGE_NUMBER_BYTES: usize = 4;
pub const POINTER_BYTES: usize = 2;
const LEAF_HEADER_BYTES: usize = 8;
const MIN_USABLE_BYTES: usize = 480;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PageKind {
    pub is_index: bool,
    pub is_leaf: bool,
}

impl PageKind {
    pub fn byte(self) -> u8 {
        (if self.is_index { 2 } else { 5 }) + 8 * u8::from(self.is_leaf)
    }

    /// Where the cell pointers of a page start.
    pub fn pointers_at(self, number: u32) -> usize {
        header_at(number) + LEAF_HEADER_BYTES + if self.is_leaf { 0 } else { PAGE_NUMBER_BYTES }
    }
}

/// The first page starts with the file's header.
pub fn header_at(number: u32) -> usize {
    if number == 1 { FILE_HEADER_BYTES } else { 0 }
}

#[derive(Clone, Copy)]
pub struct PageFormat {
    pub size: usize,
    /// Without the bytes that are reserved at the end of each page.
    pub usable: usize,
}

impl PageFormat {
    pub fn new(size: usize, reserved: usize) -> Option<Self> {
        let usable = size.checked_sub(reserved)?;
        (size.is_power_of_two() && size <= 1 << 16 && usable >= MIN_USABLE_BYTES).then_some(Self { size, usable })
    }

    pub fn offset_of(self, number: u32) -> u64 {
        u64::from(number - 1) * self.size as u64
    }

    /// The bytes of a payload that an overflow page holds.
    pub fn overflow_room(self) -> usize {
        self.usable - PAGE_NUMBER_BYTES
    }

    /// How much of a payload stays in its cell, by the formula of SQLite's file format.
    pub fn local_size(self, is_index: bool, payload_size: usize) -> usize {
        let share = |in_255: usize| (self.usable - 12) * in_255 / 255 - 23;
        let max_local = if is_index { share(64) } else { self.usable - 35 };
        if payload_size <= max_local {
            return payload_size;
        }
        let min_local = share(32);
        let filling = min_local + (payload_size - min_local) % self.overflow_room();
        if filling <= max_local { filling } else { min_local }
    }

    /// A leaf's cell, up to the number of its first overflow page.
    pub fn cell_start(self, is_index: bool, rowid: i64, payload: &[u8]) -> Vec<u8> {
        let local = &payload[..self.local_size(is_index, payload.len())];
        let mut cell = Vec::with_capacity(local.len() + 16);
        put_varint(&mut cell, payload.len() as u64);
        if !is_index {
            put_varint(&mut cell, rowid as u64);
        }
        cell.extend_from_slice(local);
        cell
    }
}

#[derive(Clone, Default)]
pub struct Cell {
    /// Where it lies on its page.
    pub range: Range<usize>,
    pub child: u32,
    pub rowid: i64,
    pub payload_size: usize,
    /// The start of the payload, on the page.
    pub local: Range<usize>,
    pub overflow: u32,
}

#[derive(Clone, Default)]
pub struct Page {
    pub number: u32,
    pub kind: PageKind,
    pub bytes: Vec<u8>,
    /// In the order of their keys.
    pub cells: Vec<Cell>,
}

impl Page {
    /// `None` unless the cells lie within the page, and apart.
    pub fn parse(format: PageFormat, number: u32, bytes: Vec<u8>) -> Option<Self> {
        let header = header_at(number);
        let kind = PageKind { is_index: bytes[header] & 1 == 0, is_leaf: bytes[header] & 8 != 0 };
        if kind.byte() != bytes[header] {
            return None;
        }
        let usable = &bytes[..format.usable];
        let pointers_end = kind.pointers_at(number) + POINTER_BYTES * short_at(usable, header + 3);
        let pointers = usable.get(kind.pointers_at(number)..pointers_end)?.chunks(POINTER_BYTES);
        let cells = pointers.map(|pointer| parse_cell(format, kind, usable, short_at(pointer, 0)));
        let cells: Vec<Cell> = cells.collect::<Option<_>>()?;

        let mut ranges: Vec<_> = cells.iter().map(|cell| cell.range.clone()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.iter().try_fold(pointers_end, |end, range| (end <= range.start).then_some(range.end))?;
        Some(Self { number, kind, bytes, cells })
    }

    /// The pages below an interior page.
    pub fn children(&self) -> impl Iterator<Item = u32> {
        let last = page_number_at(&self.bytes, header_at(self.number) + LEAF_HEADER_BYTES);
        self.cells.iter().map(|cell| cell.child).chain(last)
    }
}

fn parse_cell(format: PageFormat, kind: PageKind, page: &[u8], start: usize) -> Option<Cell> {
    let mut cell = Cell::default();
    let mut rest = page.get(start..)?;
    if !kind.is_leaf {
        cell.child = page_number_at(rest.split_off(..PAGE_NUMBER_BYTES)?, 0)?;
    }
    if kind.is_leaf || kind.is_index {
        cell.payload_size = take_varint(&mut rest).filter(|&size| size <= MAX_PAYLOAD_BYTES as u64)? as usize;
    }
    if !kind.is_index {
        cell.rowid = take_varint(&mut rest)? as i64;
    }
    let local_start = page.len() - rest.len();
    let local = rest.split_off(..format.local_size(kind.is_index, cell.payload_size))?;
    cell.local = local_start..local_start + local.len();
    if local.len() < cell.payload_size {
        cell.overflow = page_number_at(rest.split_off(..PAGE_NUMBER_BYTES)?, 0)?;
    }
    cell.range = start..page.len() - rest.len();
    Some(cell)
}

pub fn short_at(bytes: &[u8], at: usize) -> usize {
    usize::from(u16::from_be_bytes([bytes[at], bytes[at + 1]]))
}

/// 65,536 is written as 0.
pub fn short(value: usize) -> [u8; 2] {
    (value as u16).to_be_bytes()
}

pub fn page_number_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
