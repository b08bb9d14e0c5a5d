//! The content of a wrapper's streams. All of it shares one spool, however many members there are.

use super::info_zip::Program;
use super::replay;
use crate::compression::deflate::long;
use crate::layouts::grids::original_error;
use crate::output::Output;
use crate::scratch::Scratch;
use crate::stream::{Stream, StreamReader, StreamWriter};
use crc32fast::Hasher;
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::Storage;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;

/// No more is unpacked than this for each byte of a wrapper, beyond the allowance. A file that shrinks more than that
/// is cheap to keep as it is.
const MAX_EXPANSION: u64 = 256;
const EXPANSION_ALLOWANCE: u64 = 64 << 20;

/// Part of another storage.
pub struct Slice {
    whole: Stream,
    range: Range<u64>,
}

impl Slice {
    /// `range` must lie within `whole`.
    pub fn of(whole: &Stream, range: Range<u64>) -> Stream {
        Arc::new(Self { whole: whole.clone(), range })
    }
}

impl Storage for Slice {
    fn size(&self) -> Result<u64> {
        Ok(self.range.end - self.range.start)
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        if offset.saturating_add(buffer.len() as u64) > self.size()? {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        self.whole.read_into(self.range.start + offset, buffer)
    }
}

/// A stream that has been unpacked.
pub struct Unpacked {
    /// In the wrapper.
    pub stream: Range<u64>,
    /// In what the unpacker finishes with.
    pub content: Range<u64>,
}

pub struct Unpacker<'a> {
    file: &'a dyn Storage,
    content: StreamWriter<'a>,
    budget: u64,
}

impl<'a> Unpacker<'a> {
    pub fn new(file: &'a dyn Storage, scratch: &'a dyn Scratch) -> Result<Self> {
        let budget = file.size()?.saturating_mul(MAX_EXPANSION).saturating_add(EXPANSION_ALLOWANCE);
        Ok(Self { file, content: StreamWriter::new(scratch), budget })
    }

    /// Unpacks the stream that starts `room`. `None` if it is broken or exceeds the budget, which it uses up all the same.
    pub fn unpack(&mut self, room: Range<u64>) -> Result<Option<Unpacked>> {
        let start = self.content.size();
        let length = long::inflate(self.file, room.clone(), self.budget - start, &mut self.content)?;
        let content = start..self.content.size();
        Ok(length.map(|length| Unpacked { stream: room.start..room.start + length, content }))
    }

    pub fn finish(self) -> Result<Stream> {
        self.content.finish()
    }
}

pub fn crc_of(content: &dyn Storage) -> Result<u32> {
    let mut reader = Checksummed { inner: StreamReader::new(content)?, hasher: Hasher::new() };
    io::copy(&mut reader, &mut io::sink())?;
    Ok(reader.hasher.finalize())
}

/// Appends `content` to `output`, compressed if there is a recipe for that. Returns the content's CRC-32.
pub fn append(content: StreamReader, recipe: Option<(Program, &mut StreamReader)>, output: &mut Output) -> Result<u32> {
    let mut reader = Checksummed { inner: content, hasher: Hasher::new() };
    let mut writer = Appender(output);
    let written = match recipe {
        Some((program, recipe)) => replay::rebuild(program, recipe, &mut reader, &mut writer),
        None => io::copy(&mut reader, &mut writer).map(drop).map_err(Into::into),
    };
    written.map_err(original_error)?;
    ensure_valid(reader.inner.is_empty(), "recipe")?;
    Ok(reader.hasher.finalize())
}

struct Checksummed<'a> {
    inner: StreamReader<'a>,
    hasher: Hasher,
}

impl Read for Checksummed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        self.hasher.update(&buffer[..length]);
        Ok(length)
    }
}

struct Appender<'a, 'b>(&'a mut Output<'b>);

impl Write for Appender<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.append(bytes).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
