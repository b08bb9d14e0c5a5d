//! Finds a leaf. Walking a tree takes a dozen steps and a mispredicted branch, so where the processor can gather bits,
//! each subtree's top is flattened into a table, and three look-ups reach most leaves.

use super::store::{self, Node};
use super::{Alphabet, FEATURES, Features};
use crate::entropy::lanes::{LANES, Lanes, each_lane};
use crate::entropy::simd::BitGatherer;
use crate::entropy::{Bounds, Decoder};
use crate::error::Result;

/// The most features that the root's table asks about, and any other.
const ROOT_TABLE_BITS: u32 = 10;
const TABLE_BITS: u32 = 7;
/// So many are taken without asking whether a leaf has been reached.
const USUAL_STEPS: usize = 3;
const MAX_ENTRIES: usize = 1 << 16;

pub struct StaticTree {
    nodes: Vec<Node>,
    table: Option<Table>,
}

struct Table {
    gatherer: BitGatherer,
    root: Entry,
    entries: Vec<Entry>,
}

impl Table {
    #[inline(always)]
    fn next(&self, entry: &Entry, features: Features) -> &Entry {
        &self.entries[entry.first() + self.gatherer.gather(features, entry.mask) as usize]
    }
}

/// The features of `mask` choose among the entries from its first on. A leaf has none, and leads to itself.
#[derive(Clone, Copy, Default)]
struct Entry {
    mask: Features,
    /// A leaf's bounds, and then the first entry, in one word.
    fields: [u16; 4],
}

impl Entry {
    fn new(mask: Features, first: usize, [a, b, c]: Bounds) -> Self {
        Self { mask, fields: [a, b, c, first as u16] }
    }

    #[inline(always)]
    fn first(&self) -> usize {
        self.fields[3].into()
    }
}

impl StaticTree {
    /// The tree of one leaf, in which all symbols are equally likely.
    pub fn even(alphabet: Alphabet) -> Self {
        let bounds = if alphabet == Alphabet::Two { [2 << 14; 3] } else { [1 << 14, 2 << 14, 3 << 14] };
        Self { nodes: vec![Node::Leaf { bounds, scale: 0 }], table: None }
    }

    pub fn read(decoder: &mut Decoder, alphabet: Alphabet) -> Result<Self> {
        let nodes = store::read(decoder, alphabet)?;
        let table = BitGatherer::detect().map(|gatherer| {
            let mut builder = TableBuilder::new(&nodes, gatherer);
            Table { gatherer, root: builder.entry_for(0, ROOT_TABLE_BITS), entries: builder.entries }
        });
        Ok(Self { nodes, table })
    }

    /// Of two symbols, only the first bound counts.
    #[inline(always)]
    pub fn bounds(&self, features: Features) -> Bounds {
        let Some(table) = &self.table else { return self.walk(features) };
        let mut entry = &table.root;
        for _ in 0..USUAL_STEPS {
            entry = table.next(entry, features);
        }
        while entry.mask != 0 {
            entry = table.next(entry, features);
        }
        [entry.fields[0], entry.fields[1], entry.fields[2]]
    }

    /// The bounds for some lanes, each padded to a word. All take one step before any takes the next, and those that
    /// are done drop out without a branch.
    #[inline(always)]
    pub fn find_bounds(&self, lanes: u32, features: &Lanes<Features>, bounds: &mut Lanes<[u16; 4]>) {
        let Some(table) = &self.table else {
            for lane in each_lane(lanes) {
                bounds[lane][..3].copy_from_slice(&self.walk(features[lane]));
            }
            return;
        };
        let mut pending = [0u8; LANES];
        let mut masks = [0; LANES];
        let mut count = 0;
        for lane in each_lane(lanes) {
            let entry = table.next(table.next(&table.root, features[lane]), features[lane]);
            bounds[lane] = entry.fields;
            masks[lane] = entry.mask;
            pending[count % LANES] = lane as u8;
            count += usize::from(entry.mask != 0);
        }
        while count > 0 {
            for turn in 0..std::mem::take(&mut count) {
                let lane = usize::from(pending[turn % LANES]) % LANES;
                let entry = Entry { mask: masks[lane], fields: bounds[lane] };
                let entry = table.next(table.next(&entry, features[lane]), features[lane]);
                bounds[lane] = entry.fields;
                masks[lane] = entry.mask;
                pending[count % LANES] = lane as u8;
                count += usize::from(entry.mask != 0);
            }
        }
    }

    pub(super) fn walk(&self, features: Features) -> Bounds {
        let mut place = 0;
        loop {
            match self.nodes[place] {
                Node::Leaf { bounds, .. } => return bounds,
                Node::Split { feature, second_child } => {
                    let has_feature = features >> feature & 1 == 1;
                    place = std::hint::select_unpredictable(has_feature, second_child.into(), place + 1);
                }
            }
        }
    }
}

struct TableBuilder<'a> {
    nodes: &'a [Node],
    gatherer: BitGatherer,
    /// By node, about how many events reach it.
    traffic: Vec<u64>,
    entries: Vec<Entry>,
}

impl<'a> TableBuilder<'a> {
    fn new(nodes: &'a [Node], gatherer: BitGatherer) -> Self {
        let mut traffic = vec![0; nodes.len()];
        for (place, node) in nodes.iter().enumerate().rev() {
            traffic[place] = match *node {
                Node::Leaf { scale, .. } => 1 << (2 * scale),
                Node::Split { second_child, .. } => traffic[place + 1] + traffic[usize::from(second_child)],
            };
        }
        Self { nodes, gatherer, traffic, entries: Vec::new() }
    }

    fn entry_for(&mut self, place: usize, max_bits: u32) -> Entry {
        let first = self.entries.len();
        if let Node::Leaf { bounds, .. } = self.nodes[place] {
            self.entries.push(Entry::new(0, first, bounds));
            return self.entries[first];
        }
        // Tables of one feature for all other nodes must still fit.
        let has_room = first + (1 << max_bits) + 2 * self.nodes.len() < MAX_ENTRIES;
        // A table is worth its memory only where enough events come.
        let share_bits = (self.traffic[0] / self.traffic[place]).ilog2();
        let bits = if has_room { max_bits.min(14u32.saturating_sub(share_bits).max(3)) } else { 1 };
        let mask = self.busiest_features(place, bits);
        self.entries.resize(first + (1 << mask.count_ones()), Entry::default());
        let table = Entry::new(mask, first, [0; 3]);
        self.fill(table, place, 0, mask);
        table
    }

    /// Up to `count` features, each of which takes the most events further down from `place`.
    fn busiest_features(&self, place: usize, count: u32) -> Features {
        let mut mask = 0;
        let mut frontier = vec![place];
        let mut waiting = Vec::new();
        for _ in 0..count {
            let mut traffic = [0; FEATURES];
            let mut busiest = None;
            while let Some(place) = frontier.pop() {
                let Node::Split { feature, second_child } = self.nodes[place] else { continue };
                let feature = usize::from(feature);
                if mask >> feature & 1 == 1 {
                    frontier.extend([place + 1, second_child.into()]);
                    continue;
                }
                waiting.push(place);
                traffic[feature] += self.traffic[place];
                busiest = busiest.filter(|&other: &usize| traffic[other] >= traffic[feature]).or(Some(feature));
            }
            let Some(feature) = busiest else { break };
            mask |= 1 << feature;
            std::mem::swap(&mut frontier, &mut waiting);
        }
        mask
    }

    /// Fills the entries of `table` that lead to `place`: those with the features `set`, and any of those `open`.
    fn fill(&mut self, table: Entry, place: usize, set: Features, open: Features) {
        if let Node::Split { feature, second_child } = self.nodes[place]
            && open >> feature & 1 == 1
        {
            let bit = 1 << feature;
            self.fill(table, place + 1, set, open & !bit);
            return self.fill(table, second_child.into(), set | bit, open & !bit);
        }
        let entry = self.entry_for(place, TABLE_BITS);
        let first = table.first() + self.gatherer.gather(set, table.mask) as usize;
        let open = self.gatherer.gather(open, table.mask) as usize;
        let mut subset = open;
        loop {
            self.entries[first + subset] = entry;
            if subset == 0 {
                return;
            }
            subset = (subset - 1) & open;
        }
    }
}
