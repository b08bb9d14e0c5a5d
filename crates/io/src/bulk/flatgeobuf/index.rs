//! FlatGeobuf's packed R-tree: the levels from the root down, each node a box and where its first child is. The number
//! of features decides where every node lies, so all levels are written at once, as the leaves come.

use crate::os::write_at;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::Bounds;
use std::fs::File;

/// The children of one node.
pub const NODE_SIZE: u16 = 16;
/// Four edges and an offset.
const NODE_BYTES: u64 = 40;
const BUFFER_BYTES: usize = 256 << 10;

struct Level {
    /// The number of its first node within the whole tree.
    first: u64,
    length: u64,
    /// The nodes that it has been given.
    given: u64,
    /// The last of those, which are not in the file yet.
    buffer: Vec<u8>,
    /// The box of those that have no parent yet.
    orphans: Bounds,
}

pub struct IndexWriter<'a> {
    file: &'a File,
    start: u64,
    /// From the leaves up.
    levels: Vec<Level>,
}

impl<'a> IndexWriter<'a> {
    /// The tree begins at byte `start`. Without features there is none.
    pub fn new(file: &'a File, start: u64, features: u64) -> Self {
        let mut lengths = vec![features];
        // Even a single leaf has a root above it.
        while lengths.len() == 1 || lengths[lengths.len() - 1] > 1 {
            lengths.push(lengths[lengths.len() - 1].div_ceil(NODE_SIZE.into()));
        }
        let level = |(height, &length): (usize, &u64)| Level {
            first: lengths[height + 1..].iter().sum(),
            length,
            given: 0,
            buffer: Vec::new(),
            orphans: Bounds::EMPTY,
        };
        Self { file, start, levels: lengths.iter().enumerate().map(level).collect() }
    }

    /// The byte at which the features begin.
    pub fn end(&self) -> u64 {
        self.start + (self.levels[0].first + self.levels[0].length) * NODE_BYTES
    }

    /// Adds the leaf of the feature that lies `offset` bytes after the first.
    pub fn push(&mut self, mut bounds: Bounds, mut offset: u64) -> Result<()> {
        for level in &mut self.levels {
            level.buffer.extend_from_slice(bounds.0.map(f64::to_le_bytes).as_flattened());
            level.buffer.extend_from_slice(&offset.to_le_bytes());
            level.orphans = level.orphans.union(bounds);
            let elder_siblings = level.given % u64::from(NODE_SIZE);
            offset = level.first + level.given - elder_siblings;
            level.given += 1;
            if level.buffer.len() >= BUFFER_BYTES {
                level.flush(self.file, self.start)?;
            }
            if elder_siblings + 1 < NODE_SIZE.into() && level.given < level.length {
                break;
            }
            bounds = std::mem::replace(&mut level.orphans, Bounds::EMPTY);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.levels.iter_mut().try_for_each(|level| level.flush(self.file, self.start))
    }
}

impl Level {
    fn flush(&mut self, file: &File, tree_start: u64) -> Result<()> {
        let end = tree_start + (self.first + self.given) * NODE_BYTES;
        write_at(file, end - self.buffer.len() as u64, &self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use flatgeobuf::packed_r_tree::{NodeItem, PackedRTree, calc_extent};

    #[test]
    fn the_tree_is_the_one_that_the_flatgeobuf_crate_builds() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [1, 2, 16, 17, 256, 257, 10_000] {
            let mut leaf = |offset| {
                let [x, y] = [random.f64(), random.f64()];
                NodeItem { min_x: x, min_y: y, max_x: x + 0.5, max_y: y + 0.25, offset }
            };
            let leaves: Vec<NodeItem> = (0..count).map(&mut leaf).collect();
            let mut expected = Vec::new();
            PackedRTree::build(&leaves, &calc_extent(&leaves), NODE_SIZE).unwrap().stream_write(&mut expected).unwrap();

            let file = tempfile::NamedTempFile::new().unwrap();
            let mut index = IndexWriter::new(file.as_file(), 0, count);
            for leaf in &leaves {
                index.push(Bounds([leaf.min_x, leaf.min_y, leaf.max_x, leaf.max_y]), leaf.offset).unwrap();
            }
            assert_eq!(index.end(), expected.len() as u64);
            index.finish().unwrap();
            assert!(std::fs::read(file.path()).unwrap() == expected, "{count} leaves");
        }
    }
}
