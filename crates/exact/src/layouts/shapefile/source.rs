//! Tells the files of a Shapefile apart, and finds their records.

use super::{DBF, SHP, SHX, table};
use crate::layout::NamedFile;
use crate::stream::StreamReader;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::vector::LayerInfo;
use std::cmp::Reverse;
use std::ops::Range;

/// Of a .shp or a .shx file.
pub const HEADER_BYTES: usize = 100;
pub const FILE_CODE: [u8; 4] = 9994u32.to_be_bytes();
pub const VERSION: [u8; 4] = 1000u32.to_le_bytes();
/// A record's number and length, or its offset and length in the index.
pub const ENTRY_BYTES: usize = 8;
/// Offsets and lengths count words of so many bytes.
pub const WORD_BYTES: u64 = 2;

/// Which of a subject's files are the parts of a Shapefile.
#[derive(Default)]
pub struct Roles {
    pub shp: Option<usize>,
    pub shx: Option<usize>,
    pub dbf: Option<usize>,
}

impl Roles {
    /// `None` unless the first file has a role.
    pub fn of(files: &[NamedFile], info: &LayerInfo) -> Result<Option<Self>> {
        let mut roles = Self::default();
        let mut with_header = Vec::new();
        for (index, file) in files.iter().enumerate() {
            let size = file.bytes.size()?;
            let start = file.bytes.read(0, size.min(HEADER_BYTES as u64) as usize)?;
            if start.len() == HEADER_BYTES && start.starts_with(&FILE_CODE) && start[28..32] == VERSION {
                with_header.push((Reverse(size), index));
            } else if roles.dbf.is_none() && table::is_table_of(&*file.bytes, info)? {
                roles.dbf = Some(index);
            } else if index == 0 {
                return Ok(None);
            }
        }
        // The two have the same header, but any record is longer than its entry in the index.
        with_header.sort();
        roles.shp = with_header.first().map(|&(_, index)| index);
        roles.shx = with_header.get(1).map(|&(_, index)| index);
        Ok([roles.shp, roles.shx, roles.dbf].contains(&Some(0)).then_some(roles))
    }

    /// Each file that has a role, with that role.
    pub fn in_order(&self) -> Vec<(usize, u8)> {
        let all = [(self.shp, SHP), (self.shx, SHX), (self.dbf, DBF)];
        let mut listed: Vec<_> = all.into_iter().filter_map(|(file, role)| Some((file?, role))).collect();
        listed.sort();
        listed
    }
}

/// Reads a file mostly from front to back.
pub struct SourceFile<'a> {
    storage: &'a dyn Storage,
    reader: StreamReader<'a>,
    pub size: u64,
}

impl<'a> SourceFile<'a> {
    /// Shorter gaps are read through, which keeps the buffer.
    const MAX_GAP: u64 = 1 << 14;

    pub fn new(storage: &'a dyn Storage) -> Result<Self> {
        Ok(Self { storage, reader: StreamReader::new(storage)?, size: storage.size()? })
    }

    /// The bytes must lie within the file.
    pub fn read(&mut self, offset: u64, length: usize) -> Result<Vec<u8>> {
        match offset.checked_sub(self.reader.position()) {
            Some(gap @ ..=Self::MAX_GAP) => drop(self.reader.take_bytes(gap as usize)?),
            _ => self.reader = StreamReader::of_range(self.storage, offset..self.size),
        }
        self.reader.take_bytes(length)
    }

    /// The two big-endian numbers at `offset`, unless the file ends before them.
    fn entry(&mut self, offset: u64) -> Result<Option<[u64; 2]>> {
        if offset + ENTRY_BYTES as u64 > self.size {
            return Ok(None);
        }
        let entry = self.read(offset, ENTRY_BYTES)?;
        Ok(Some([0, 1].map(|index| u32::from_be_bytes(entry.as_chunks().0[index]).into())))
    }
}

/// Where the index has the entry of a row.
pub fn entry_offset(row: u32) -> u64 {
    HEADER_BYTES as u64 + u64::from(row) * ENTRY_BYTES as u64
}

/// Finds the records of rising rows.
pub enum Locator<'a> {
    Index(SourceFile<'a>),
    /// Without an index, records can only follow each other.
    Walk {
        shp: SourceFile<'a>,
        next_row: u64,
        offset: u64,
    },
}

impl<'a> Locator<'a> {
    pub fn new(shp: &'a dyn Storage, shx: Option<&'a dyn Storage>) -> Result<Self> {
        Ok(match shx {
            Some(shx) => Self::Index(SourceFile::new(shx)?),
            None => Self::Walk { shp: SourceFile::new(shp)?, next_row: 0, offset: HEADER_BYTES as u64 },
        })
    }

    /// The record with its header, which need not lie within the file.
    pub fn find(&mut self, row: u32) -> Result<Option<Range<u64>>> {
        let record = |start: u64, words: u64| start..start + ENTRY_BYTES as u64 + words * WORD_BYTES;
        match self {
            Self::Index(shx) => Ok(shx.entry(entry_offset(row))?.map(|[at, words]| record(at * WORD_BYTES, words))),
            Self::Walk { shp, next_row, offset } => {
                while let Some([_, words]) = shp.entry(*offset)? {
                    let found = record(*offset, words);
                    *offset = found.end;
                    *next_row += 1;
                    if *next_row > row.into() {
                        return Ok(Some(found));
                    }
                }
                Ok(None)
            }
        }
    }
}
