//! Makes the chunks of one directory from its rows of pixels.

use super::codec::MAX_STORED_BYTES;
use super::feed::Feed;
use super::padding::Padding;
use super::recipe::{Chunk, DirectoryRecipe, Making};
use crate::compression::zstandard;
use crate::stream::StreamReader;
use mapchain_codec::error::{Error, Result};
use mapchain_format::parallel::{Footprint, in_order};
use mapchain_format::raster::resampling::Pixels;
use std::collections::VecDeque;

/// A worker takes chunks until they have this many bytes, or are this many.
const BATCH_BYTES: usize = 1 << 20;
const MAX_BATCH_CHUNKS: usize = 1024;
/// What zstd's and Lepton's tables may take.
const COMPRESSOR_BYTES: usize = 32 << 20;

/// The streams that run through all directories.
pub struct Extras<'a> {
    pub details: StreamReader<'a>,
    pub padding: StreamReader<'a>,
}

/// A chunk that only has to be compressed.
struct Job<'a> {
    chunk: usize,
    making: &'a Making,
    content: Vec<u8>,
    details: Vec<u8>,
}

/// Hands the number and the bytes of each chunk that is made to `take`, in order, and uses up the feed.
pub fn make_chunks(
    directory: &DirectoryRecipe,
    feed: Option<&mut Feed>,
    extras: &mut Extras,
    mut take: impl FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    let grid = &directory.head.grid;
    let codec = &directory.head.codec;
    let compress = |batch: Vec<Job>| {
        let mut zstd = zstandard::Compressor::default();
        let mut made = Vec::new();
        for Job { chunk, making, mut content, details } in batch {
            codec.predictor.apply(&mut content, grid.row_format());
            let mut bytes = codec.encode(grid, &making.coding, &content, &details, &mut zstd)?;
            let length = bytes.len().checked_sub(making.ending.cut.into());
            bytes.truncate(length.ok_or_else(|| Error::malformed("recipe"))?);
            codec.reverse_bits(&mut bytes);
            made.push((chunk, bytes));
        }
        Ok(made)
    };
    let mut assembler = Assembler {
        directory,
        feed,
        extras,
        padding: Padding::new(grid),
        rows: None,
        next_chunk: 0,
        ready: VecDeque::new(),
    };
    let batches = std::iter::from_fn(|| assembler.next_batch().transpose());
    let waiting = grid.chunk_bytes() + BATCH_BYTES;
    in_order(batches, Footprint { working: 2 * waiting + COMPRESSOR_BYTES, waiting }, compress, |made| {
        made.iter().try_for_each(|(chunk, bytes)| take(*chunk, bytes))
    })
}

struct Assembler<'a, 'b, 'c> {
    directory: &'a DirectoryRecipe,
    feed: Option<&'a mut Feed<'b>>,
    extras: &'a mut Extras<'c>,
    padding: Padding<'a>,
    /// The last that the feed gave.
    rows: Option<Pixels>,
    /// The first of the next row of chunks.
    next_chunk: usize,
    ready: VecDeque<Job<'a>>,
}

impl<'a> Assembler<'a, '_, '_> {
    fn next_batch(&mut self) -> Result<Option<Vec<Job<'a>>>> {
        let mut batch = Vec::new();
        let mut bytes = 0;
        while bytes < BATCH_BYTES && batch.len() < MAX_BATCH_CHUNKS {
            if let Some(mut job) = self.ready.pop_front() {
                if job.making.has_details {
                    job.details = self.extras.details.counted(MAX_STORED_BYTES)?;
                }
                bytes += job.content.len() + job.details.len();
                batch.push(job);
            } else if self.next_chunk < self.directory.chunks.len() {
                self.assemble_row()?;
            } else {
                break;
            }
        }
        Ok((!batch.is_empty()).then_some(batch))
    }

    fn assemble_row(&mut self) -> Result<()> {
        let grid = &self.directory.head.grid;
        let first = self.next_chunk;
        self.next_chunk += grid.chunks_per_row();
        for chunk in first..self.next_chunk {
            if let Chunk::Made(making) = &self.directory.chunks[chunk] {
                let length = if self.feed.is_some() { grid.content_bytes(chunk, making.has_other_height) } else { 0 };
                self.ready.push_back(Job { chunk, making, content: vec![0; length], details: Vec::new() });
            }
        }
        let Some(feed) = &mut self.feed else { return Ok(()) };
        let window = grid.window_of(first);
        loop {
            if let Some(rows) = &self.rows {
                self.ready.iter_mut().for_each(|job| grid.pack(job.chunk, rows, &mut job.content));
                if rows.window.y + rows.window.height >= window.y + window.height {
                    break;
                }
            }
            // The old rows are let go before the next are read, so that only one strip is held.
            self.rows = None;
            self.rows = Some(feed.next_rows()?);
        }
        for job in &mut self.ready {
            self.padding.fill(job.chunk, &job.making.fills, &mut job.content, &mut self.extras.padding)?;
        }
        Ok(())
    }
}
