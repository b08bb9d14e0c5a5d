//! Goes through a directory's chunks, to find how each can be made again.

use super::codec::Coding;
use super::directory::Directory;
use super::finder::{Finder, Found};
use super::grid::Extent;
use super::ifd::TiffFile;
use super::padding::Padding;
use super::recipe::{Chunk, Ending, Making};
use crate::compression::zstandard;
use crate::coverage::Coverage;
use crate::scratch::Scratch;
use crate::stream::{Stream, StreamWriter};
use foldhash::HashMap;
use mapchain_codec::error::Result;
use mapchain_format::parallel::{Footprint, in_order};

/// A worker takes chunks until they have this much content.
const BATCH_BYTES: usize = 1 << 20;
/// What zstd's and Lepton's tables may take.
const COMPRESSOR_BYTES: usize = 32 << 20;
/// Before the others, one in so many chunks is tried, up to so many, and the largest.
const CHUNKS_PER_PROBE: usize = 16;
const MAX_PROBES: usize = 6;

pub struct Survey {
    pub chunks: Vec<Chunk>,
    pub details: Stream,
    pub padding: Stream,
    /// The bytes of the file that the chunks' recipes give, and those of the chunks that stay in the remainder.
    pub made_bytes: u64,
    pub kept_bytes: u64,
    /// Whether every chunk is absent or has all its pixels.
    pub is_sound: bool,
}

/// What became of one chunk.
#[derive(Default)]
struct Outcome {
    found: Option<Found>,
    is_sound: bool,
    has_other_height: bool,
    /// With the predictor undone, if it may have padding.
    content: Option<Vec<u8>>,
}

/// `None` if a sample of the chunks shows that they cannot be made again. `taken` has the chunks of other directories.
pub fn survey(
    file: &TiffFile,
    directory: &Directory,
    taken: &mut Coverage,
    scratch: &dyn Scratch,
) -> Result<Option<Survey>> {
    let mut chunks = sort_out(&directory.extents, file.size, taken);
    let own: Vec<usize> = (0..chunks.len()).filter(|&chunk| chunks[chunk].is_placed()).collect();
    let Some(finder) = probe(file, directory, &own)? else { return Ok(None) };

    let mut details = StreamWriter::new(scratch);
    let mut stored = StreamWriter::new(scratch);
    let mut padding = Padding::new(&directory.grid);
    let mut made_bytes = 0;
    let mut kept_bytes = 0;
    let mut is_sound = !chunks.iter().any(|chunk| matches!(chunk, Chunk::Stated { length: 1.., .. }));

    let chunk_bytes = directory.grid.chunk_bytes();
    let batches = own.chunks(BATCH_BYTES.div_ceil(chunk_bytes)).map(Ok);
    let waiting = chunk_bytes + BATCH_BYTES;
    // Each batch starts from what the probes taught, so that the recipe does not depend on the threads.
    let examine_batch = |batch: &[usize]| {
        let mut finder = finder.clone();
        let mut zstd = zstandard::Compressor::default();
        let outcome = |&chunk| Ok((chunk, examine(file, directory, chunk, &mut finder, &mut zstd)?));
        batch.iter().map(outcome).collect::<Result<Vec<_>>>()
    };
    in_order(batches, Footprint { working: 3 * waiting + COMPRESSOR_BYTES, waiting }, examine_batch, |outcomes| {
        for (chunk, outcome) in outcomes {
            let length = directory.extents[chunk].length;
            is_sound &= outcome.is_sound;
            let Some(found) = outcome.found else {
                kept_bytes += length;
                continue;
            };
            let fills = match outcome.content {
                Some(content) => padding.explain(chunk, &content, &mut stored)?,
                None => Default::default(),
            };
            let has_details = !found.details.is_empty();
            if has_details {
                details.counted(&found.details)?;
            }
            made_bytes += found.length as u64;
            let ending = Ending { cut: found.cut, surplus: length - found.length as u64 };
            let has_other_height = outcome.has_other_height;
            chunks[chunk] = Chunk::Made(Making { coding: found.coding, has_details, has_other_height, fills, ending });
        }
        Ok(())
    })?;
    Ok(Some(Survey { chunks, details: details.finish()?, padding: stored.finish()?, made_bytes, kept_bytes, is_sound }))
}

/// Those that have bytes of their own are kept, for now.
fn sort_out(extents: &[Extent], file_size: u64, taken: &mut Coverage) -> Vec<Chunk> {
    let mut owners = HashMap::default();
    let sort = |(chunk, &extent): (usize, &Extent)| {
        if let Some(&owner) = owners.get(&extent) {
            return Chunk::Same(owner);
        }
        let Extent { offset, length } = extent;
        if length == 0 || !extent.within(file_size).is_some_and(|range| taken.claim(range)) {
            return Chunk::Stated { offset, length };
        }
        owners.insert(extent, chunk);
        Chunk::Kept { length }
    };
    extents.iter().enumerate().map(sort).collect()
}

/// What a few chunks tell of the writer, or `None` if none of them can be made.
fn probe(file: &TiffFile, directory: &Directory, own: &[usize]) -> Result<Option<Finder>> {
    let mut finder = Finder::default();
    let count = (own.len() / CHUNKS_PER_PROBE).min(MAX_PROBES);
    if count == 0 || directory.codec.is_plain() {
        return Ok(Some(finder));
    }
    // The largest leaves the least doubt about the settings. Those that fit it are tried first on the others.
    let largest = own.iter().copied().max_by_key(|&chunk| directory.extents[chunk].length);
    let spread = (0..count).map(|probe| own[(2 * probe + 1) * own.len() / (2 * count)]);
    let mut zstd = zstandard::Compressor::default();
    let mut is_promising = false;
    for chunk in largest.into_iter().chain(spread) {
        is_promising |= examine(file, directory, chunk, &mut finder, &mut zstd)?.found.is_some();
    }
    finder.settle();
    Ok(is_promising.then_some(finder))
}

fn examine(
    file: &TiffFile,
    Directory { grid, codec, extents, .. }: &Directory,
    chunk: usize,
    finder: &mut Finder,
    zstd: &mut zstandard::Compressor,
) -> Result<Outcome> {
    let usual_bytes = grid.content_bytes(chunk, false);
    let has_padding = grid.is_tiled() || grid.chunk_width() * grid.pixel_bits() % 8 != 0;
    if codec.is_plain() && !has_padding {
        // Any bytes are samples, so they need not be read.
        let is_sound = extents[chunk].length >= usual_bytes as u64;
        let found = Found { coding: Coding::Plain, details: Vec::new(), length: usual_bytes, cut: 0 };
        return Ok(Outcome { found: is_sound.then_some(found), is_sound, ..Outcome::default() });
    }
    let bytes = codec.read(file.bytes, grid, extents[chunk])?;
    if !codec.has_pixels() {
        return Ok(Outcome { found: Finder::recode_jpeg(codec, &bytes), ..Outcome::default() });
    }
    let Some(decoded) = codec.decode(grid, chunk, &bytes) else { return Ok(Outcome::default()) };
    let found = finder.find(codec, grid, &bytes, &decoded, zstd);
    let has_other_height = decoded.content.len() != usual_bytes;
    let mut content = (has_padding || has_other_height).then_some(decoded.content);
    if let Some(content) = &mut content {
        codec.predictor.undo(content, grid.row_format());
    }
    Ok(Outcome { found, is_sound: true, has_other_height, content })
}
