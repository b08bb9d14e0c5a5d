//! Finds the entries of a ZIP file that are stored or deflated, and unpacks them.

use super::directory::{CentralRecord, MAX_ENTRIES};
use super::records::{DESCRIPTOR_SIGNATURE, LOCAL_BYTES, LOCAL_NAME_LENGTH, LOCAL_SIGNATURE, SUMMARY_BYTES, number};
use crate::layouts::grids::read_up_to;
use crate::layouts::wrappers::content::Unpacker;
use crate::layouts::wrappers::replay::Speed;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use std::ops::Range;

const FLAGS: Range<usize> = 6..8;
const IS_ENCRYPTED: u64 = 1;
const IS_SLOW: u64 = 2;
const IS_FAST: u64 = 4;
const HAS_DESCRIPTOR: u64 = 8;
const STORED: u64 = 0;
const DEFLATED: u64 = 8;
/// The headers that are held in memory.
const MAX_HEADER_BYTES: usize = 64 << 20;
/// The sizes in a descriptor of ZIP64 are longer by this much.
const ZIP64_DESCRIPTOR_EXCESS: u64 = 8;

pub struct Entry {
    pub offset: u64,
    pub local: Vec<u8>,
    pub stream: Range<u64>,
    /// Where the unpacker has the content, if the entry is deflated.
    pub content: Option<Range<u64>>,
    /// Empty if there is none.
    pub descriptor: Vec<u8>,
    pub central: Option<CentralRecord>,
}

impl Entry {
    pub fn name(&self) -> &[u8] {
        &self.local[LOCAL_BYTES..][..number(&self.local, LOCAL_NAME_LENGTH).unwrap_or(0) as usize]
    }

    pub fn speed(&self) -> Speed {
        match number(&self.local, FLAGS).unwrap_or(0) & (IS_SLOW | IS_FAST) {
            0 => Speed::Normal,
            IS_SLOW => Speed::Slow,
            _ => Speed::Fast,
        }
    }

    pub fn end(&self) -> u64 {
        self.stream.end + self.descriptor.len() as u64
    }
}

pub struct EntryReader<'a, 'b> {
    pub file: &'a dyn Storage,
    pub unpacker: &'a mut Unpacker<'b>,
}

impl EntryReader<'_, '_> {
    /// In the order of their data. Each ends before the next begins, so no byte is unpacked twice.
    pub fn listed(&mut self, mut records: Vec<CentralRecord>) -> Result<Vec<Entry>> {
        records.sort_by_key(|record| record.local_offset);
        records.dedup_by_key(|record| record.local_offset);
        let size = self.file.size()?;
        let limits: Vec<u64> = records.iter().skip(1).map(|next| next.local_offset.min(size)).chain([size]).collect();
        let mut entries = Vec::new();
        let mut header_bytes = 0;
        for (record, limit) in records.into_iter().zip(limits) {
            if header_bytes < MAX_HEADER_BYTES
                && let Some(entry) = self.entry(record.local_offset..limit, Some(record.stream_bytes))?
            {
                header_bytes += entry.local.len();
                entries.push(Entry { central: Some(record), ..entry });
            }
        }
        Ok(entries)
    }

    /// Those that follow each other from the start of a file that has lost its directory.
    pub fn unlisted(&mut self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        let mut offset = 0;
        let mut header_bytes = 0;
        while entries.len() < MAX_ENTRIES
            && header_bytes < MAX_HEADER_BYTES
            && let Some(entry) = self.entry(offset..self.file.size()?, None)?
        {
            offset = entry.end();
            if !entry.descriptor.is_empty() && read_up_to(self.file, offset, LOCAL_SIGNATURE.len())? != LOCAL_SIGNATURE
            {
                offset += ZIP64_DESCRIPTOR_EXCESS;
            }
            header_bytes += entry.local.len();
            entries.push(entry);
        }
        Ok(entries)
    }

    /// The entry that starts `room`. A directory knows the size of its data better than its own header does.
    fn entry(&mut self, room: Range<u64>, stream_bytes: Option<u64>) -> Result<Option<Entry>> {
        let fixed = read_up_to(self.file, room.start, LOCAL_BYTES)?;
        if fixed.len() < LOCAL_BYTES || !fixed.starts_with(LOCAL_SIGNATURE) {
            return Ok(None);
        }
        let field = |field| number(&fixed, field).unwrap_or(0);
        let flags = field(FLAGS);
        let start = room.start + LOCAL_BYTES as u64 + field(LOCAL_NAME_LENGTH) + field(28..30);
        if flags & IS_ENCRYPTED != 0 || start > room.end {
            return Ok(None);
        }
        let stored = start..start.saturating_add(stream_bytes.unwrap_or(field(18..22)));
        let (stream, content) = match field(8..10) {
            STORED if stored.end <= room.end => (stored, None),
            DEFLATED => match self.unpacker.unpack(start..room.end)? {
                Some(unpacked) => (unpacked.stream, Some(unpacked.content)),
                None => return Ok(None),
            },
            _ => return Ok(None),
        };
        let mut descriptor = Vec::new();
        if flags & HAS_DESCRIPTOR != 0 {
            let length = (room.end - stream.end).min((DESCRIPTOR_SIGNATURE.len() + SUMMARY_BYTES) as u64);
            descriptor = self.file.read(stream.end, length as usize)?;
            if !descriptor.starts_with(DESCRIPTOR_SIGNATURE) {
                descriptor.truncate(SUMMARY_BYTES);
            }
        }
        let local = self.file.read(room.start, (start - room.start) as usize)?;
        Ok(Some(Entry { offset: room.start, local, stream, content, descriptor, central: None }))
    }
}
