//! Where the chunks lie in the file. The recipe gives their order and the gaps between them, and their offsets follow
//! from their lengths.

use super::grid::Extent;
use super::ifd::{Array, TiffFile};
use super::recipe::{Chunk, DirectoryRecipe};
use super::sequence;
use crate::coverage::Coverage;
use crate::output::Output;
use crate::stream::{StreamReader, StreamWriter};
use mapchain_codec::error::{Error, Result, ensure_valid};
use serde::{Deserialize, Serialize};

/// A COG puts a chunk's length before it, and its last bytes once more after it.
const FRAME_BYTES: usize = 4;
const ALIGNMENTS: [u16; 6] = [2, 4, 8, 16, 512, 4096];

/// One chunk in the order of the file. Part of the format.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Placement {
    /// Its number in its group less that of the chunk before.
    step: i64,
    gap: Gap,
    is_framed: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Gap {
    Bytes(u64),
    /// Up to a multiple of this.
    Aligning(u16),
}

impl Gap {
    fn end(self, start: u64) -> Option<u64> {
        match self {
            Self::Bytes(bytes) => start.checked_add(bytes),
            Self::Aligning(unit) => start.checked_next_multiple_of(unit.into()),
        }
    }

    /// This one if it fits, so that records repeat.
    fn or_other(self, start: u64, end: u64) -> Self {
        let aligning = ALIGNMENTS.map(Self::Aligning);
        let mut usual = [self, Self::Bytes(0)].into_iter().chain(aligning);
        usual.find(|gap| gap.end(start) == Some(end)).unwrap_or(Self::Bytes(end - start))
    }
}

/// The chunks that are placed together, each as the number of its directory and its own. Those without compression
/// are a group apart: their places can be known before any chunk is made, so they need not wait in scratch room.
pub fn group(directories: &[DirectoryRecipe], is_plain: bool) -> Vec<(usize, usize)> {
    let mut members = Vec::new();
    for (number, directory) in directories.iter().enumerate() {
        if directory.head.codec.is_plain() == is_plain {
            let placed = directory.chunks.iter().enumerate().filter(|(_, chunk)| chunk.is_placed());
            members.extend(placed.map(|(chunk, _)| (number, chunk)));
        }
    }
    members
}

/// Records where the members of a group lie, and covers their frames. They must not overlap. With each goes whether
/// the recipe makes all its bytes.
pub fn write(
    members: &[(Extent, bool)],
    file: &TiffFile,
    covered: &mut Coverage,
    stream: &mut StreamWriter,
) -> Result<()> {
    let mut order: Vec<usize> = (0..members.len()).collect();
    order.sort_unstable_by_key(|&member| members[member].0.offset);
    let mut placements = Vec::new();
    let mut gap = Gap::Bytes(0);
    let mut last = -1;
    let mut end = 0;
    for (rank, &member) in order.iter().enumerate() {
        let (extent, is_whole) = members[member];
        let next_start = order.get(rank + 1).map_or(file.size, |&next| members[next].0.offset);
        let room = (extent.offset - end).min(next_start - extent.offset - extent.length);
        let is_framed = is_whole && room >= FRAME_BYTES as u64 && claim_frame(extent, file, covered)?;
        let frame = if is_framed { FRAME_BYTES as u64 } else { 0 };
        gap = gap.or_other(end, extent.offset - frame);
        placements.push(Placement { step: member as i64 - last, gap, is_framed });
        last = member as i64;
        end = extent.offset + extent.length + frame;
    }
    sequence::write(&placements, stream)
}

fn claim_frame(extent: Extent, file: &TiffFile, covered: &mut Coverage) -> Result<bool> {
    let end = extent.offset + extent.length;
    let leader = extent.offset - FRAME_BYTES as u64..extent.offset;
    let trailer = end..end + FRAME_BYTES as u64;
    if extent.length < FRAME_BYTES as u64
        || covered.overlaps(&leader)
        || covered.overlaps(&trailer)
        || file.bytes.read(leader.start, FRAME_BYTES)? != (extent.length as u32).to_le_bytes()
    {
        return Ok(false);
    }
    let ending = file.bytes.read(end - FRAME_BYTES as u64, 2 * FRAME_BYTES)?;
    Ok(ending[..FRAME_BYTES] == ending[FRAME_BYTES..] && covered.claim(leader) && covered.claim(trailer))
}

#[derive(Clone, Copy, Default)]
pub struct Place {
    pub extent: Extent,
    is_framed: bool,
}

impl Place {
    /// Writes the bytes that were made of the chunk.
    pub fn write(self, bytes: &[u8], output: &mut Output) -> Result<()> {
        if !self.is_framed {
            return output.write_at(self.extent.offset, bytes);
        }
        let trailer = bytes.last_chunk::<FRAME_BYTES>().ok_or_else(|| Error::malformed("recipe"))?;
        output.write_at(self.extent.offset - FRAME_BYTES as u64, &(bytes.len() as u32).to_le_bytes())?;
        output.append(bytes)?;
        output.append(trailer)
    }
}

/// Undoes [`write`], for members of these lengths.
pub fn read(lengths: &[u64], stream: &mut StreamReader) -> Result<Vec<Place>> {
    let mut places = vec![Place::default(); lengths.len()];
    let mut member: i64 = -1;
    let mut end = 0;
    for Placement { step, gap, is_framed } in sequence::read(lengths.len(), stream, |_| true)? {
        let frame = if is_framed { FRAME_BYTES as u64 } else { 0 };
        let mut place = || {
            member = member.checked_add(step)?;
            let length = *lengths.get(usize::try_from(member).ok()?)?;
            let offset = gap.end(end)?.checked_add(frame)?;
            end = offset.checked_add(length)?.checked_add(frame)?;
            places[member as usize] = Place { extent: Extent { offset, length }, is_framed };
            Some(())
        };
        ensure_valid(place().is_some(), "recipe")?;
    }
    Ok(places)
}

/// Writes a directory's offsets and byte counts. `places` has one for each chunk, and matters for those that are placed.
pub fn write_tables(directory: &DirectoryRecipe, places: &[Place], output: &mut Output) -> Result<()> {
    let mut extents: Vec<Extent> = Vec::new();
    for (chunk, place) in directory.chunks.iter().zip(places) {
        extents.push(match *chunk {
            Chunk::Same(earlier) => *extents.get(earlier).ok_or_else(|| Error::malformed("recipe"))?,
            Chunk::Stated { offset, length } => Extent { offset, length },
            _ => place.extent,
        });
    }
    let grid = &directory.head.grid;
    let mut offsets = Vec::new();
    let mut byte_counts = Vec::new();
    for chunks in grid.chunks_by_entry() {
        let mut parts = chunks.map(|chunk| extents[chunk]);
        let first = parts.next().unwrap_or_default();
        offsets.push(first.offset);
        byte_counts.push(parts.fold(first.length, |sum, part| sum.wrapping_add(part.length)));
    }
    for (table, values) in [(directory.head.offsets, offsets), (directory.head.byte_counts, byte_counts)] {
        let Some(Array { offset, item_bytes }) = table else { continue };
        let size = usize::from(item_bytes);
        ensure_valid(size <= size_of::<u64>(), "recipe")?;
        let mut bytes = Vec::new();
        for value in values {
            if grid.is_big_endian {
                bytes.extend_from_slice(&value.to_be_bytes()[size_of::<u64>() - size..]);
            } else {
                bytes.extend_from_slice(&value.to_le_bytes()[..size]);
            }
        }
        output.write_at(offset, &bytes)?;
    }
    Ok(())
}
