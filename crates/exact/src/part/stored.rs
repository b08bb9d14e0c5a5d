//! The pixels and features that recipes draw on. Each notes a hash of every block that it decodes, so that a check of
//! the whole file need not decode that again.

use crate::layout::LayerSet;
use mapchain_codec::error::Result;
use mapchain_codec::vector::Group;
use mapchain_format::map::raster::{MAX_ROW_BYTES, Patch, RasterInfo, Window};
use mapchain_format::map::vector::{Feature, LayerInfo};
use mapchain_format::observer::Observer;
use mapchain_format::parallel::{Footprint, in_order};
use mapchain_format::raster::{RasterReader, RasterSource};
use mapchain_format::vector::{Features, LayerReader};
use rayon::prelude::*;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::OnceLock;

const GROUP_FOOTPRINT: Footprint = Footprint { working: 96 << 20, waiting: 1 };
const MAX_GROUPS_AT_ONCE: usize = 4;
const MAX_BLOCKS_AHEAD: usize = 8;

/// A hash for each block that has been decoded.
struct Fingerprints<'a> {
    hashes: Vec<OnceLock<u64>>,
    observer: &'a dyn Observer,
}

impl<'a> Fingerprints<'a> {
    fn new(blocks: usize, observer: &'a dyn Observer) -> Self {
        Self { hashes: vec![OnceLock::new(); blocks], observer }
    }

    fn note(&self, block: usize, hash: impl FnOnce() -> u64) {
        self.hashes[block].get_or_init(|| {
            self.observer.advance(1);
            hash()
        });
    }

    /// `decode` is called for each block that has no hash yet, and notes it.
    fn complete(&self, footprint: Footprint, decode: impl Fn(usize) -> Result<()> + Sync) -> Result<Vec<u64>> {
        let missing = (0..self.hashes.len()).filter(|&block| self.hashes[block].get().is_none());
        in_order(missing.map(Ok), footprint, decode, Ok)?;
        Ok(self.hashes.iter().filter_map(OnceLock::get).copied().collect())
    }
}

pub struct StoredImage<'a> {
    reader: RasterReader,
    fingerprints: Fingerprints<'a>,
    /// The blocks of the last read, and some after them.
    held: RefCell<BTreeMap<usize, Patch>>,
}

fn decode_block(reader: &RasterReader, fingerprints: &Fingerprints, block: usize) -> Result<Patch> {
    let patch = reader.block(block)?;
    fingerprints.note(block, || patch.fingerprint());
    Ok(patch)
}

impl<'a> StoredImage<'a> {
    pub fn new(reader: RasterReader, observer: &'a dyn Observer) -> Self {
        Self { fingerprints: Fingerprints::new(reader.head.blocks(), observer), reader, held: RefCell::default() }
    }

    /// Frees the blocks that are held.
    pub fn release(&self) {
        self.held.take();
    }

    pub fn fingerprints(&self) -> Result<Vec<u64>> {
        let Self { reader, fingerprints, .. } = self;
        fingerprints.complete(reader.footprint(), |block| decode_block(reader, fingerprints, block).map(drop))
    }

    /// The blocks to decode, given those that a read lacks. A narrow raster has few in a row, so the next ones that
    /// have never been decoded keep the other threads busy.
    fn with_blocks_ahead(&self, mut lacking: Vec<usize>) -> Vec<usize> {
        let Some(&last) = lacking.last() else { return lacking };
        let wanted = lacking.len().next_multiple_of(rayon::current_num_threads().min(MAX_BLOCKS_AHEAD));
        let ahead = (last + 1..self.reader.head.blocks()).take(wanted - lacking.len());
        lacking.extend(ahead.filter(|&block| self.fingerprints.hashes[block].get().is_none()));
        lacking
    }
}

impl RasterSource for StoredImage<'_> {
    fn info(&self) -> &RasterInfo {
        &self.reader.head.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let Self { reader, fingerprints, .. } = self;
        self.info().check_window(window)?;
        let mut whole = Patch::try_zeroed(window, &reader.stacks)?;
        let needed: Vec<usize> = reader.head.blocks_in(window).collect();
        let mut held = self.held.take();
        // Reads mostly go downwards, so rows above this one are of no more use.
        let first_row = needed[0] / reader.head.blocks_across();
        held.retain(|&block, _| block / reader.head.blocks_across() >= first_row);
        let max_held = MAX_ROW_BYTES / reader.head.block_bytes() + MAX_BLOCKS_AHEAD;

        let mut lacking = Vec::new();
        for block in needed {
            match held.get(&block) {
                Some(patch) => whole.paste(patch),
                None => lacking.push(block),
            }
        }
        let decode = |block: usize| Ok((block, decode_block(reader, fingerprints, block)?));
        in_order(self.with_blocks_ahead(lacking).into_iter().map(Ok), reader.footprint(), decode, |(block, patch)| {
            whole.paste(&patch);
            while held.len() >= max_held {
                let is_going_up = held.last_key_value().is_some_and(|(&last, _)| last > block + max_held);
                if is_going_up {
                    held.pop_last()
                } else {
                    held.pop_first()
                };
            }
            held.insert(block, patch);
            Ok(())
        })?;
        self.held.replace(held);
        Ok(whole)
    }

    fn strip_rows(&self) -> usize {
        self.reader.head.block_height
    }
}

pub struct StoredLayer<'a> {
    reader: LayerReader,
    fingerprints: Fingerprints<'a>,
}

impl<'a> StoredLayer<'a> {
    pub fn new(reader: LayerReader, observer: &'a dyn Observer) -> Self {
        Self { fingerprints: Fingerprints::new(reader.keys.len(), observer), reader }
    }

    pub fn fingerprints(&self) -> Result<Vec<u64>> {
        self.fingerprints.complete(GROUP_FOOTPRINT, |number| self.group(number).map(drop))
    }

    fn group(&self, number: usize) -> Result<Option<Group>> {
        let group = self.reader.group(number)?;
        self.fingerprints.note(number, || group.as_ref().map_or(0, Group::fingerprint));
        Ok(group)
    }

    fn features_of(&self, number: usize) -> Result<Vec<Feature>> {
        Ok(self.group(number)?.map_or_else(Vec::new, |group| group.into_features(self.reader.head.info.layout())))
    }

    fn features(&self) -> Features<'_> {
        let groups = self.reader.keys.len();
        let at_once = rayon::current_num_threads().min(MAX_GROUPS_AT_ONCE);
        let batch_from = move |first: usize| -> Vec<Result<Vec<Feature>>> {
            (first..groups.min(first + at_once)).into_par_iter().map(|number| self.features_of(number)).collect()
        };
        Box::new((0..groups).step_by(at_once).flat_map(batch_from).flat_map(|group| match group {
            Ok(features) => features.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }))
    }
}

/// The layers of one step.
pub struct StoredLayers<'a>(pub Vec<&'a StoredLayer<'a>>);

impl LayerSet for StoredLayers<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn info(&self, layer: usize) -> &LayerInfo {
        &self.0[layer].reader.head.info
    }

    fn features(&self, layer: usize) -> Features<'_> {
        self.0[layer].features()
    }
}
