//! Long runs of bytes that are written and read from front to back. A recipe consists of a few of them, each of which
//! is compressed on its own.

use crate::scratch::{Scratch, Spool};
use mapchain_codec::entropy::wire::{Put, unzigzag, zigzag};
use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, BufRead, Read, Write};
use std::ops::Range;
use std::sync::Arc;

/// Shorter streams never leave memory.
const WRITE_BUFFER_BYTES: usize = 1 << 20;
const READ_BUFFER_BYTES: u64 = 1 << 16;
const MAX_RECORD_BYTES: usize = 1 << 26;

pub type Stream = Arc<dyn Storage>;

pub struct StreamWriter<'a> {
    scratch: &'a dyn Scratch,
    spool: Option<Arc<dyn Spool>>,
    spooled: u64,
    buffer: Vec<u8>,
}

impl<'a> StreamWriter<'a> {
    pub fn new(scratch: &'a dyn Scratch) -> Self {
        Self { scratch, spool: None, spooled: 0, buffer: Vec::new() }
    }

    pub fn size(&self) -> u64 {
        self.spooled + self.buffer.len() as u64
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        self.spill_if_full()
    }

    pub fn varint(&mut self, value: u64) -> Result<()> {
        self.buffer.put_varint(value);
        self.spill_if_full()
    }

    pub fn signed(&mut self, value: i64) -> Result<()> {
        self.varint(zigzag(value))
    }

    pub fn counted(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.put_counted(bytes);
        self.spill_if_full()
    }

    /// A Postcard record, as a counted string. Its type is thereby part of the format.
    pub fn record(&mut self, record: &impl Serialize) -> Result<()> {
        self.counted(&postcard::to_stdvec(record).map_err(|_| Error::malformed("recipe"))?)
    }

    pub fn finish(mut self) -> Result<Stream> {
        if self.spool.is_none() {
            return Ok(Arc::new(self.buffer));
        }
        Ok(self.spill()?)
    }

    fn spill_if_full(&mut self) -> Result<()> {
        if self.buffer.len() >= WRITE_BUFFER_BYTES {
            self.spill()?;
        }
        Ok(())
    }

    fn spill(&mut self) -> Result<Arc<dyn Spool>> {
        let spool = self.spool.take().map_or_else(|| self.scratch.spool(), Ok)?;
        self.spool = Some(spool.clone());
        spool.write_at(self.spooled, &self.buffer)?;
        self.spooled += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(spool)
    }
}

impl Write for StreamWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes(bytes).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads a stream, or a range of any file. Through its own methods, too early an end is damage to a recipe.
pub struct StreamReader<'a> {
    storage: &'a dyn Storage,
    /// What has not been fetched yet.
    rest: Range<u64>,
    buffer: Vec<u8>,
    consumed: usize,
}

impl<'a> StreamReader<'a> {
    pub fn new(storage: &'a dyn Storage) -> Result<Self> {
        Ok(Self::of_range(storage, 0..storage.size()?))
    }

    /// `range` must lie within `storage`.
    pub fn of_range(storage: &'a dyn Storage, range: Range<u64>) -> Self {
        Self { storage, rest: range, buffer: Vec::new(), consumed: 0 }
    }

    /// The offset of the next byte.
    pub fn position(&self) -> u64 {
        self.rest.start - (self.buffer.len() - self.consumed) as u64
    }

    pub fn remaining(&self) -> u64 {
        self.rest.end.saturating_sub(self.position())
    }

    pub fn is_empty(&self) -> bool {
        self.remaining() == 0
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        let &byte = self.available()?.first().ok_or_else(|| Error::malformed("recipe"))?;
        self.consumed += 1;
        Ok(byte)
    }

    pub fn take_bytes(&mut self, count: usize) -> Result<Vec<u8>> {
        if count as u64 > self.remaining() {
            return Err(Error::malformed("recipe"));
        }
        let mut bytes = Vec::with_capacity(count);
        while bytes.len() < count {
            let available = self.available()?;
            let length = available.len().min(count - bytes.len());
            bytes.extend_from_slice(&available[..length]);
            self.consumed += length;
        }
        Ok(bytes)
    }

    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::malformed("recipe"))
    }

    pub fn signed(&mut self) -> Result<i64> {
        self.varint().map(unzigzag)
    }

    /// A varint that is at most `limit`.
    pub fn count(&mut self, limit: usize) -> Result<usize> {
        let count = usize::try_from(self.varint()?).ok().filter(|&count| count <= limit);
        count.ok_or_else(|| Error::malformed("recipe"))
    }

    pub fn counted(&mut self, limit: usize) -> Result<Vec<u8>> {
        let count = self.count(limit)?;
        self.take_bytes(count)
    }

    pub fn record<T: DeserializeOwned>(&mut self) -> Result<T> {
        postcard::from_bytes(&self.counted(MAX_RECORD_BYTES)?).map_err(|_| Error::malformed("recipe"))
    }

    /// Empty only at the end.
    #[inline]
    fn available(&mut self) -> Result<&[u8]> {
        if self.consumed == self.buffer.len() && !self.rest.is_empty() {
            let length = (self.rest.end - self.rest.start).min(READ_BUFFER_BYTES);
            self.buffer = self.storage.read(self.rest.start, length as usize)?;
            self.rest.start += length;
            self.consumed = 0;
        }
        Ok(&self.buffer[self.consumed..])
    }
}

impl Read for StreamReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = Read::read(&mut self.fill_buf()?, buffer)?;
        self.consume(length);
        Ok(length)
    }
}

impl BufRead for StreamReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.available().map_err(io::Error::other)
    }

    fn consume(&mut self, amount: usize) {
        self.consumed += amount;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::MemoryScratch;

    #[test]
    fn what_is_written_is_read_again_across_buffers_and_no_further() {
        for count in [0, 3, 300_000] {
            let mut writer = StreamWriter::new(&MemoryScratch);
            for number in 0..count {
                writer.signed(-number).unwrap();
                writer.counted(number.to_string().as_bytes()).unwrap();
            }
            let stream = writer.finish().unwrap();
            let mut reader = StreamReader::new(&*stream).unwrap();
            for number in 0..count {
                assert_eq!(reader.signed().unwrap(), -number);
                assert_eq!(reader.counted(9).unwrap(), number.to_string().as_bytes());
            }
            assert!(reader.is_empty() && reader.byte().is_err() && reader.take_bytes(1).is_err());
        }
    }
}
