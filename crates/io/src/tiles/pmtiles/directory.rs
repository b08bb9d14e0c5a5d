//! A directory before compression: the number of entries, then a column of varints each for their ids, run lengths,
//! lengths and offsets.

use super::header::ByteRange;
use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::error::Result;

/// An entry has a varint in each of the four columns.
const MIN_ENTRY_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DirectoryEntry {
    pub id: u64,
    /// How many tiles from `id` on have these bytes; 0 for a leaf directory.
    pub run_length: u64,
    /// Within the tile data, or within the leaves.
    pub range: ByteRange,
}

/// The entries must be sorted by id.
pub fn serialize(entries: &[DirectoryEntry]) -> Vec<u8> {
    let mut bytes = Vec::new();
    bytes.put_varint(entries.len() as u64);
    let mut previous_id = 0;
    for entry in entries {
        bytes.put_varint(entry.id - previous_id);
        previous_id = entry.id;
    }
    for entry in entries {
        bytes.put_varint(entry.run_length);
    }
    for entry in entries {
        bytes.put_varint(entry.range.length);
    }
    // An offset is stored plus one, and 0 says that the entry's bytes follow those of the one before.
    let mut previous_end = None;
    for DirectoryEntry { range, .. } in entries {
        bytes.put_varint(if previous_end == Some(range.offset) { 0 } else { range.offset + 1 });
        previous_end = Some(range.end());
    }
    bytes
}

pub fn parse(bytes: &[u8]) -> Result<Vec<DirectoryEntry>> {
    let mut cursor = Cursor(bytes);
    let count = cursor.count(bytes.len() / MIN_ENTRY_BYTES)?;
    let mut entries = vec![DirectoryEntry::default(); count];
    let mut previous_id = 0u64;
    for entry in &mut entries {
        entry.id = previous_id.saturating_add(cursor.varint()?);
        previous_id = entry.id;
    }
    for entry in &mut entries {
        entry.run_length = cursor.varint()?;
    }
    for entry in &mut entries {
        entry.range.length = cursor.varint()?;
    }
    let mut previous_end = 0;
    for DirectoryEntry { range, .. } in &mut entries {
        range.offset = cursor.varint()?.checked_sub(1).unwrap_or(previous_end);
        previous_end = range.end();
    }
    Ok(entries)
}

#[cfg(test)]
mod tests {
    use super::*;

    const BYTES: [u8; 14] = [3, 5, 2, 0x80, 1, 2, 1, 0, 10, 20, 30, 1, 0, 4];

    #[test]
    fn a_directory_has_the_columns_of_the_specification() {
        let entry =
            |id, run_length, offset, length| DirectoryEntry { id, run_length, range: ByteRange { offset, length } };
        let entries = [entry(5, 2, 0, 10), entry(7, 1, 10, 20), entry(135, 0, 3, 30)];
        assert_eq!(serialize(&entries), BYTES);
        assert_eq!(parse(&BYTES).unwrap(), entries);
    }

    #[test]
    fn a_directory_that_is_cut_anywhere_is_refused() {
        for length in 0..BYTES.len() {
            assert!(parse(&BYTES[..length]).is_err(), "{length}");
        }
    }
}
