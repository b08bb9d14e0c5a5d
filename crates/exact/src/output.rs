//! A file that is being rebuilt.

use crate::coverage::Coverage;
use crate::stream::StreamReader;
use mapchain_codec::error::{Result, ensure_valid};

/// Writes that follow each other are gathered up to this size.
const BUFFER_BYTES: usize = 1 << 20;

/// Takes each byte of a file once, in any order.
pub trait FileSink {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()>;
}

impl<F: FnMut(u64, &[u8]) -> Result<()>> FileSink for F {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self(offset, bytes)
    }
}

/// What a layout writes to. It refuses bytes that lie beyond the file's end, or that have been written already.
pub struct Output<'a> {
    sink: Box<dyn FileSink + 'a>,
    size: u64,
    covered: Coverage,
    buffer: Vec<u8>,
    buffer_offset: u64,
}

impl<'a> Output<'a> {
    pub fn new(size: u64, sink: Box<dyn FileSink + 'a>) -> Self {
        Self { sink, size, covered: Coverage::default(), buffer: Vec::new(), buffer_offset: 0 }
    }

    /// The size of the complete file.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The offset after the last write.
    pub fn position(&self) -> u64 {
        self.buffer_offset + self.buffer.len() as u64
    }

    /// Writes after the last write, or at the start.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_at(self.position(), bytes)
    }

    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        ensure_valid(offset.checked_add(bytes.len() as u64).is_some_and(|end| end <= self.size), "recipe")?;
        if offset != self.position() || self.buffer.len() + bytes.len() > BUFFER_BYTES {
            self.flush()?;
            self.buffer_offset = offset;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Fills all that has not been written with the next bytes of `remainder`.
    pub fn finish(mut self, remainder: &mut StreamReader) -> Result<()> {
        self.flush()?;
        for gap in self.covered.gaps(self.size) {
            for start in gap.clone().step_by(BUFFER_BYTES) {
                let length = (gap.end - start).min(BUFFER_BYTES as u64);
                self.sink.write_at(start, &remainder.take_bytes(length as usize)?)?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let end = self.position();
        ensure_valid(self.covered.claim(self.buffer_offset..end), "recipe")?;
        self.sink.write_at(self.buffer_offset, &self.buffer)?;
        self.buffer.clear();
        self.buffer_offset = end;
        Ok(())
    }
}
