//! A file's header and its image file directories (IFDs). What is broken is passed over.

use super::grid::Extent;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, VecDeque};

pub const MAX_DIRECTORIES: usize = 4096;
const MAX_FIELDS: u64 = 4096;
const SUB_IFDS: u16 = 330;

/// Unsigned numbers in a file. Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Array {
    pub offset: u64,
    pub item_bytes: u8,
}

/// A tag whose values are unsigned numbers or bytes, and lie within the file.
#[derive(Clone, Copy)]
pub struct Field {
    tag: u16,
    pub count: u64,
    pub values: Array,
}

pub struct Ifd {
    fields: Vec<Field>,
    /// All that it has, of any type.
    pub tags: Vec<u16>,
}

impl Ifd {
    pub fn field(&self, tag: u16) -> Option<Field> {
        self.fields.iter().find(|field| field.tag == tag).copied()
    }
}

pub struct TiffFile<'a> {
    pub bytes: &'a dyn Storage,
    pub size: u64,
    pub is_big_endian: bool,
    /// 4, or 8 in a BigTIFF.
    offset_bytes: usize,
}

impl<'a> TiffFile<'a> {
    /// `None` if it is no TIFF.
    pub fn open(bytes: &'a dyn Storage) -> Result<Option<Self>> {
        let size = bytes.size()?;
        let (is_big_endian, offset_bytes) = match &bytes.read(0, size.min(4) as usize)?[..] {
            b"II\x2A\0" => (false, 4),
            b"MM\0\x2A" => (true, 4),
            b"II\x2B\0" => (false, 8),
            b"MM\0\x2B" => (true, 8),
            _ => return Ok(None),
        };
        Ok(Some(Self { bytes, size, is_big_endian, offset_bytes }))
    }

    pub fn first_ifd(&self) -> Result<Option<Ifd>> {
        let Some(offset) = self.number_at(self.offset_bytes as u64, self.offset_bytes)? else { return Ok(None) };
        Ok(self.ifd_at(offset)?.map(|(ifd, _)| ifd))
    }

    /// Each IFD is followed by its SubIFDs, then by the next in its chain.
    pub fn ifds(&self, mut visit: impl FnMut(&Ifd) -> Result<()>) -> Result<()> {
        let mut waiting = VecDeque::from_iter(self.number_at(self.offset_bytes as u64, self.offset_bytes)?);
        let mut seen = BTreeSet::from([0]);
        while seen.len() <= MAX_DIRECTORIES
            && let Some(offset) = waiting.pop_front()
        {
            if !seen.insert(offset) {
                continue;
            }
            let Some((ifd, next)) = self.ifd_at(offset)? else { continue };
            waiting.push_front(next);
            if let Some(children) = ifd.field(SUB_IFDS) {
                self.values(children, MAX_DIRECTORIES)?.into_iter().rev().for_each(|child| waiting.push_front(child));
                waiting.truncate(2 * MAX_DIRECTORIES);
            }
            visit(&ifd)?;
        }
        Ok(())
    }

    /// The first values of a field, up to `limit`.
    pub fn values(&self, field: Field, limit: usize) -> Result<Vec<u64>> {
        let size = usize::from(field.values.item_bytes);
        let bytes = self.bytes.read(field.values.offset, field.count.min(limit as u64) as usize * size)?;
        Ok(bytes.chunks_exact(size).map(|item| self.number(item)).collect())
    }

    /// The first value of a tag.
    pub fn value(&self, ifd: &Ifd, tag: u16) -> Result<Option<u64>> {
        let Some(field) = ifd.field(tag) else { return Ok(None) };
        Ok(self.values(field, 1)?.pop())
    }

    /// The IFD, and the offset of the next.
    fn ifd_at(&self, offset: u64) -> Result<Option<(Ifd, u64)>> {
        let count_bytes = if self.offset_bytes == 4 { 2 } else { 8 };
        let field_bytes = 4 + 2 * self.offset_bytes;
        let Some(count) = self.number_at(offset, count_bytes)?.filter(|&count| count <= MAX_FIELDS) else {
            return Ok(None);
        };
        let list = Extent { offset: offset + count_bytes as u64, length: count * field_bytes as u64 };
        let Some(range) = list.within(self.size) else { return Ok(None) };
        let bytes = self.bytes.read(list.offset, list.length as usize)?;
        let places = range.clone().step_by(field_bytes);
        let fields = bytes.chunks_exact(field_bytes).zip(places).filter_map(|(field, at)| self.field(field, at));
        let tags = bytes.chunks_exact(field_bytes).map(|field| self.number(&field[..2]) as u16).collect();
        Ok(Some((Ifd { fields: fields.collect(), tags }, self.number_at(range.end, self.offset_bytes)?.unwrap_or(0))))
    }

    fn field(&self, bytes: &[u8], at: u64) -> Option<Field> {
        let item_bytes: u8 = match self.number(&bytes[2..4]) {
            1 | 2 | 6 | 7 => 1,
            3 | 8 => 2,
            4 | 9 | 13 => 4,
            16..=18 => 8,
            _ => return None,
        };
        let (count, value) = bytes[4..].split_at(self.offset_bytes);
        let count = self.number(count);
        let length = count.checked_mul(item_bytes.into())?;
        let is_inline = length <= self.offset_bytes as u64;
        let offset = if is_inline { at + 4 + self.offset_bytes as u64 } else { self.number(value) };
        Extent { offset, length }.within(self.size)?;
        Some(Field { tag: self.number(&bytes[..2]) as u16, count, values: Array { offset, item_bytes } })
    }

    fn number_at(&self, offset: u64, length: usize) -> Result<Option<u64>> {
        if (Extent { offset, length: length as u64 }).within(self.size).is_none() {
            return Ok(None);
        }
        Ok(Some(self.number(&self.bytes.read(offset, length)?)))
    }

    fn number(&self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }
}
