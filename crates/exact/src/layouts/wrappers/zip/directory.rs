//! Finds a ZIP file's central directory, and reads its records.

use super::records::{CENTRAL_BYTES, CENTRAL_SIGNATURE, number};
use crate::layouts::grids::read_up_to;
use mapchain_codec::error::Result;
use mapchain_format::Storage;

const END_SIGNATURE: &[u8] = b"PK\x05\x06";
const END_BYTES: usize = 22;
const MAX_COMMENT_BYTES: usize = 0xFFFF;
const ZIP64_END_SIGNATURE: &[u8] = b"PK\x06\x06";
/// The end record of ZIP64 and its locator, which come just before the usual one.
const ZIP64_END_BYTES: usize = 56 + 20;
const ZIP64_EXTRA: u64 = 1;
/// In place of a number that ZIP64's extra field has.
const ELSEWHERE: u64 = u32::MAX as u64;
/// Entries beyond these stay in the remainder.
pub const MAX_ENTRIES: usize = 1 << 16;
pub const MAX_DIRECTORY_BYTES: usize = 64 << 20;

pub struct Directory {
    /// What was put before the archive without changing its offsets.
    pub prefix: u64,
    pub records: Vec<CentralRecord>,
}

pub struct CentralRecord {
    pub offset: u64,
    pub bytes: Vec<u8>,
    /// In the file, of the entry's local header.
    pub local_offset: u64,
    pub stream_bytes: u64,
}

impl Directory {
    pub fn read(file: &dyn Storage) -> Result<Option<Self>> {
        let room = ZIP64_END_BYTES + END_BYTES + MAX_COMMENT_BYTES;
        let tail_offset = file.size()?.saturating_sub(room as u64);
        let tail = read_up_to(file, tail_offset, room)?;
        let Some(end) = End::find(&tail) else { return Ok(None) };
        let Some(start) = (tail_offset + end.position as u64).checked_sub(end.size) else { return Ok(None) };
        let Some(prefix) = start.checked_sub(end.stated_offset) else { return Ok(None) };
        let bytes = read_up_to(file, start, end.size.min(MAX_DIRECTORY_BYTES as u64) as usize)?;
        let mut records = Vec::new();
        let mut position = 0;
        while records.len() < MAX_ENTRIES
            && let Some(record) = CentralRecord::parse(&bytes[position..], start + position as u64, prefix)
        {
            position += record.bytes.len();
            records.push(record);
        }
        Ok((!records.is_empty()).then_some(Self { prefix, records }))
    }
}

/// What the records after the directory say of it.
struct End {
    /// Of the first of those records.
    position: usize,
    size: u64,
    stated_offset: u64,
}

impl End {
    fn find(tail: &[u8]) -> Option<Self> {
        let position = tail.windows(END_BYTES).rposition(|record| record.starts_with(END_SIGNATURE))?;
        if let Some(position) = position.checked_sub(ZIP64_END_BYTES)
            && let record = &tail[position..]
            && record.starts_with(ZIP64_END_SIGNATURE)
        {
            return Some(Self { position, size: number(record, 40..48)?, stated_offset: number(record, 48..56)? });
        }
        let record = &tail[position..];
        Some(Self { position, size: number(record, 12..16)?, stated_offset: number(record, 16..20)? })
    }
}

impl CentralRecord {
    fn parse(bytes: &[u8], offset: u64, prefix: u64) -> Option<Self> {
        bytes.strip_prefix(CENTRAL_SIGNATURE)?;
        let extra_start = CENTRAL_BYTES + number(bytes, 28..30)? as usize;
        let extra_end = extra_start + number(bytes, 30..32)? as usize;
        let bytes = bytes.get(..extra_end + number(bytes, 32..34)? as usize)?;
        let mut wide = zip64_field(&bytes[extra_start..extra_end]).unwrap_or_default().as_chunks().0.iter();
        let mut widened = |field| match number(bytes, field)? {
            ELSEWHERE => wide.next().map(|&bytes| u64::from_le_bytes(bytes)),
            narrow => Some(narrow),
        };
        // The extra field has the content's size first.
        widened(24..28)?;
        let stream_bytes = widened(20..24)?;
        let local_offset = widened(42..46)?.checked_add(prefix)?;
        Some(Self { offset, bytes: bytes.to_vec(), local_offset, stream_bytes })
    }
}

fn zip64_field(mut extra: &[u8]) -> Option<&[u8]> {
    loop {
        let (data, rest) = extra.get(4..)?.split_at_checked(number(extra, 2..4)? as usize)?;
        if number(extra, 0..2)? == ZIP64_EXTRA {
            return Some(data);
        }
        extra = rest;
    }
}
