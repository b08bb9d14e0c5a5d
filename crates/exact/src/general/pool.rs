//! The pool: cut into blocks to be written, and read at any offset.

use super::methods;
use mapchain_codec::Effort;
use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::Storage;
use mapchain_format::container::{Part, Writer};
use mapchain_format::observer::Observer;
use mapchain_format::parallel::{Footprint, in_order};
use rayon::prelude::*;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

const MAX_BLOCK_BYTES: usize = 8 << 20;
/// A stream of this size gets blocks of its own, and so a method of its own.
const OWN_BLOCK_BYTES: u64 = 32 << 10;
const FOOTPRINT: Footprint = Footprint { working: 160 << 20, waiting: MAX_BLOCK_BYTES };
const MAX_BLOCKS_AT_ONCE: usize = 4;

/// Some ranges of a storage, one after another.
struct Run {
    source: Arc<dyn Storage>,
    ranges: VecDeque<Range<u64>>,
    stands_alone: bool,
}

/// Notes what is to go into the pool. Nothing is read until it is written.
#[derive(Default)]
pub struct PoolWriter {
    runs: VecDeque<Run>,
    size: u64,
}

impl PoolWriter {
    /// Returns the number of bytes.
    pub fn add(&mut self, source: &Arc<dyn Storage>, ranges: impl IntoIterator<Item = Range<u64>>) -> u64 {
        let ranges: VecDeque<_> = ranges.into_iter().collect();
        let size: u64 = ranges.iter().map(|range| range.end - range.start).sum();
        if size > 0 {
            self.runs.push_back(Run { source: source.clone(), ranges, stands_alone: size >= OWN_BLOCK_BYTES });
        }
        self.size += size;
        size
    }

    /// Adds the blocks to the part that was begun last.
    pub fn write(mut self, writer: &mut Writer, effort: Effort, observer: &dyn Observer) -> Result<()> {
        observer.begin("storing", self.size);
        let blocks = std::iter::from_fn(|| self.next_block().transpose());
        let pack = |plain: Vec<u8>| Ok((plain.len() as u64, methods::pack(&plain, effort)?));
        in_order(blocks, FOOTPRINT, pack, |(length, packed)| {
            observer.advance(length);
            let mut key = Vec::new();
            key.put_varint(length);
            writer.block(&key, &packed)
        })
    }

    fn next_block(&mut self) -> Result<Option<Vec<u8>>> {
        let mut block = Vec::new();
        while let Some(run) = self.runs.front_mut() {
            let stands_alone = run.stands_alone;
            if stands_alone && !block.is_empty() {
                break;
            }
            if !run.fill(&mut block)? {
                break;
            }
            self.runs.pop_front();
            if stands_alone {
                break;
            }
        }
        Ok((!block.is_empty()).then_some(block))
    }
}

impl Run {
    /// Moves as much into `block` as fits. Returns whether that was all.
    fn fill(&mut self, block: &mut Vec<u8>) -> Result<bool> {
        while let Some(range) = self.ranges.front_mut() {
            let start = block.len();
            let length = (range.end - range.start).min((MAX_BLOCK_BYTES - start) as u64);
            block.resize(start + length as usize, 0);
            self.source.read_into(range.start, &mut block[start..])?;
            range.start += length;
            if !range.is_empty() {
                return Ok(false);
            }
            self.ranges.pop_front();
        }
        Ok(true)
    }
}

/// What zstd's quick level makes of a file: a cheap bound on what the general coder would.
pub fn quick_size(file: &dyn Storage) -> Result<u64> {
    let size = file.size()?;
    let read = |start: u64| file.read(start, (size - start).min(MAX_BLOCK_BYTES as u64) as usize);
    let mut total = 0;
    let blocks = (0..size).step_by(MAX_BLOCK_BYTES).map(read);
    let add = |size: usize| {
        total += size as u64;
        Ok(())
    };
    in_order(blocks, FOOTPRINT, |plain| methods::quick_size(&plain), add)?;
    Ok(total)
}

/// A stored pool. It is quick when read from front to back.
pub struct PoolReader {
    part: Arc<Part>,
    /// Where each block starts, and where the last ends.
    bounds: Vec<u64>,
    decoded: Mutex<Arc<Decoded>>,
}

/// Some blocks that follow each other.
#[derive(Default)]
struct Decoded {
    first: usize,
    blocks: Vec<Vec<u8>>,
}

impl PoolReader {
    pub fn new(part: &Arc<Part>) -> Result<Self> {
        if part.lost_blocks() > 0 {
            return Err(Error::damaged("had lost a block before it was repaired"));
        }
        let mut bounds = vec![0];
        for block in &part.listed {
            let length = Cursor(&block.key).count(MAX_BLOCK_BYTES)?;
            ensure_valid(length > 0, "index")?;
            bounds.push(bounds[bounds.len() - 1] + length as u64);
        }
        Ok(Self { part: part.clone(), bounds, decoded: Mutex::default() })
    }

    fn decode(&self, block: usize) -> Result<Vec<u8>> {
        let length = (self.bounds[block + 1] - self.bounds[block]) as usize;
        self.part.with_block(block, |packed| methods::unpack(packed.unwrap_or_default(), length))
    }

    /// The block, with as many after it as there are threads to decode them.
    fn decoded_from(&self, block: usize) -> Result<Arc<Decoded>> {
        let lock = || self.decoded.lock().unwrap_or_else(PoisonError::into_inner);
        let held = lock().clone();
        if (held.first..held.first + held.blocks.len()).contains(&block) {
            return Ok(held);
        }
        let end = self.part.block_count().min(block + rayon::current_num_threads().min(MAX_BLOCKS_AT_ONCE));
        let blocks = (block..end).into_par_iter().map(|block| self.decode(block)).collect::<Result<_>>()?;
        let decoded = Arc::new(Decoded { first: block, blocks });
        *lock() = decoded.clone();
        Ok(decoded)
    }
}

impl Storage for PoolReader {
    fn size(&self) -> Result<u64> {
        Ok(self.bounds[self.bounds.len() - 1])
    }

    fn read_into(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        while !buffer.is_empty() {
            ensure_valid(offset < self.size()?, "recipe")?;
            let block = self.bounds.partition_point(|&start| start <= offset) - 1;
            let decoded = self.decoded_from(block)?;
            let bytes = &decoded.blocks[block - decoded.first][(offset - self.bounds[block]) as usize..];
            let length = bytes.len().min(buffer.len());
            let (filled, rest) = buffer.split_at_mut(length);
            filled.copy_from_slice(&bytes[..length]);
            buffer = rest;
            offset += length as u64;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::container::{Container, ContainerWriter, PartKind};
    use mapchain_format::observer::Warnings;

    #[test]
    fn small_runs_share_a_block_and_a_long_one_is_cut_and_all_come_back() {
        let source: Arc<dyn Storage> =
            Arc::new((0..MAX_BLOCK_BYTES + 500).map(|i| (i % 251) as u8).collect::<Vec<_>>());
        let runs = [
            vec![0..3, 10..12],
            vec![],
            vec![7..8, 8..9],
            vec![1..100, 200..MAX_BLOCK_BYTES as u64 + 500],
            vec![5..6, 9..9],
        ];
        let mut pool = PoolWriter::default();
        let mut wanted = Vec::new();
        for ranges in runs {
            wanted.extend(ranges.iter().cloned().flatten().map(|i| (i % 251) as u8));
            pool.add(&source, ranges);
        }
        let mut writer = ContainerWriter::new(Vec::new()).unwrap();
        writer.begin_part(PartKind::Recipe, &[]).unwrap();
        pool.write(&mut writer, Effort::Fast, &Warnings::default()).unwrap();

        let reader = PoolReader::new(&Container::open(Arc::new(writer.finish().unwrap())).unwrap().parts[0]).unwrap();
        let end = wanted.len() as u64;
        assert_eq!(reader.bounds, [0, 7, 7 + MAX_BLOCK_BYTES as u64, end - 1, end]);
        assert!(reader.read(0, wanted.len()).unwrap() == wanted && reader.read(end, 1).is_err());
    }
}
