//! The `IDAT` chunks, over which a PNG's stream is spread.

use crate::coverage::Coverage;
use crate::layouts::grids::read_up_to;
use crate::output::Output;
use crate::stream::StreamReader;
use crc32fast::Hasher;
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::Storage;
use serde::{Deserialize, Serialize};
use std::io::{self, Write};

const NAME: &[u8; 4] = b"IDAT";
/// A length and a name come before a chunk's data, and a checksum after it.
const PREFIX_BYTES: usize = 8;
const CRC_BYTES: usize = 4;
const MAX_RUNS: usize = 1 << 20;
const MAX_CHUNKS_BEFORE: usize = 1 << 16;
const COPY_BYTES: u64 = 1 << 16;

/// Chunks that follow each other and are alike.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Run {
    length: u32,
    /// A wrong checksum is left to the remainder.
    has_right_crc: bool,
    count: u32,
}

pub struct DataChunks {
    /// Of the first.
    pub offset: u64,
    pub runs: Vec<Run>,
    pub covered: Coverage,
}

impl DataChunks {
    /// Finds the first unbroken series from `offset` on, and copies their data.
    pub fn join(file: &dyn Storage, mut offset: u64, data: &mut dyn Write) -> Result<Self> {
        let size = file.size()?;
        let mut chunks = Self { offset, runs: Vec::new(), covered: Coverage::default() };
        let mut chunks_before = 0;
        while let [a, b, c, d, ref name @ ..] = read_up_to(file, offset, PREFIX_BYTES)?[..] {
            let length = u32::from_be_bytes([a, b, c, d]);
            let start = offset + PREFIX_BYTES as u64;
            let end = start + u64::from(length);
            let next = end + CRC_BYTES as u64;
            if name != NAME && chunks.runs.is_empty() && chunks_before < MAX_CHUNKS_BEFORE {
                chunks_before += 1;
                chunks.offset = next;
            } else if name != NAME || end > size || chunks.runs.len() == MAX_RUNS {
                break;
            } else {
                let crc = copy(StreamReader::of_range(file, start..end), data)?;
                let has_right_crc = read_up_to(file, end, CRC_BYTES)? == crc.to_be_bytes();
                chunks.covered.claim(offset..if has_right_crc { next } else { end });
                chunks.add(length, has_right_crc);
            }
            offset = next;
        }
        Ok(chunks)
    }

    fn add(&mut self, length: u32, has_right_crc: bool) {
        match self.runs.last_mut() {
            Some(run) if run.length == length && run.has_right_crc == has_right_crc && run.count < u32::MAX => {
                run.count += 1;
            }
            _ => self.runs.push(Run { length, has_right_crc, count: 1 }),
        }
    }
}

/// Copies a chunk's data, and returns the checksum that it should have.
fn copy(mut chunk: StreamReader, data: &mut dyn Write) -> Result<u32> {
    let mut hasher = new_hasher();
    while !chunk.is_empty() {
        let bytes = chunk.take_bytes(chunk.remaining().min(COPY_BYTES) as usize)?;
        hasher.update(&bytes);
        data.write_all(&bytes)?;
    }
    Ok(hasher.finalize())
}

fn new_hasher() -> Hasher {
    let mut hasher = Hasher::new();
    hasher.update(NAME);
    hasher
}

/// Cuts what is written to it into chunks.
pub struct ChunkWriter<'a, 'b> {
    output: &'a mut Output<'b>,
    /// A run for each chunk that is still to begin.
    chunks: Box<dyn Iterator<Item = Run>>,
    next_offset: u64,
    open: Option<OpenChunk>,
}

struct OpenChunk {
    room: u32,
    has_right_crc: bool,
    hasher: Hasher,
}

impl<'a, 'b> ChunkWriter<'a, 'b> {
    pub fn new(output: &'a mut Output<'b>, offset: u64, runs: Vec<Run>) -> Self {
        let chunks = runs.into_iter().flat_map(|run| std::iter::repeat_n(run, run.count as usize));
        Self { output, chunks: Box::new(chunks), next_offset: offset, open: None }
    }

    pub fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        // Full chunks are closed at once, and so are empty ones at the end.
        while let Some(mut chunk) = self.open.take().map_or_else(|| self.begin(), |chunk| Ok(Some(chunk)))? {
            let (part, rest) = bytes.split_at(bytes.len().min(chunk.room as usize));
            self.output.append(part)?;
            chunk.hasher.update(part);
            chunk.room -= part.len() as u32;
            bytes = rest;
            if chunk.room > 0 {
                self.open = Some(chunk);
                break;
            }
            self.next_offset = self.output.position() + CRC_BYTES as u64;
            if chunk.has_right_crc {
                self.output.append(&chunk.hasher.finalize().to_be_bytes())?;
            }
        }
        ensure_valid(bytes.is_empty(), "recipe")
    }

    fn begin(&mut self) -> Result<Option<OpenChunk>> {
        let Some(Run { length, has_right_crc, .. }) = self.chunks.next() else { return Ok(None) };
        self.output.write_at(self.next_offset, [length.to_be_bytes(), *NAME].as_flattened())?;
        Ok(Some(OpenChunk { room: length, has_right_crc, hasher: new_hasher() }))
    }
}

impl Write for ChunkWriter<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes).map_err(io::Error::other)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
