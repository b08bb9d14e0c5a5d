//! Finds a leaf. Walking a tree takes a dozen steps and a mispredicted branch, so where the processor can gather bits,
//! each subtree's top is flattened into a table, and two or three look-ups reach most leaves.

use super::store::{self, Node};
use super::{Alphabet, FEATURES, Features};
use crate::entropy::simd::BitGatherer;
use crate::entropy::{Bounds, Decoder};
use crate::error::Result;

/// The most features that the root's table asks about, and any other.
const ROOT_TABLE_BITS: u32 = 11;
const TABLE_BITS: u32 = 7;
/// Each halving of the events that reach a table takes one off this limit.
const FULL_SHARE_BITS: u32 = 14;
const MAX_ENTRIES: usize = 1 << 16;

pub struct StaticTree {
    nodes: Vec<Node>,
    table: Option<Table>,
    flat: Option<FlatTable>,
}

/// A tree that asks about so few features fits one table.
pub const MAX_FLAT_FEATURES: u32 = 15;

/// All of a tree in one look-up.
pub struct FlatTable {
    gatherer: BitGatherer,
    mask: Features,
    /// The node for each value of the features.
    leaves: Box<[u16; 1 << MAX_FLAT_FEATURES]>,
    /// By node.
    bounds: Vec<Bounds>,
}

impl FlatTable {
    fn of(nodes: &[Node], gatherer: BitGatherer) -> Option<Self> {
        let feature_of = |node: &Node| if let Node::Split { feature, .. } = node { 1 << feature } else { 0 };
        let mask: Features = nodes.iter().fold(0, |mask, node| mask | feature_of(node));
        let bounds_of = |node: &Node| if let Node::Leaf { bounds, .. } = *node { bounds } else { [0; 3] };
        (mask.count_ones() <= MAX_FLAT_FEATURES).then(|| {
            let mut table =
                Self { gatherer, mask, leaves: bytemuck::zeroed_box(), bounds: nodes.iter().map(bounds_of).collect() };
            table.fill(nodes, 0, 0, mask);
            table
        })
    }

    /// Fills the entries that lead to `place`: those with the features `set`, and any of those `open`.
    fn fill(&mut self, nodes: &[Node], place: usize, set: Features, open: Features) {
        let Node::Split { feature, second_child } = nodes[place] else {
            let [first, open] = [set, open].map(|features| self.gatherer.gather(features, self.mask) as usize);
            return for_each_subset(open, |subset| self.leaves[first + subset] = place as u16);
        };
        // A tree may ask again what it knows.
        let bit = 1 << feature;
        if set & bit == 0 {
            self.fill(nodes, place + 1, set, open & !bit);
        }
        if (set | open) & bit != 0 {
            self.fill(nodes, second_child.into(), set | bit, open & !bit);
        }
    }

    #[inline(always)]
    pub fn bounds(&self, features: Features) -> Bounds {
        self.bounds[usize::from(self.leaves[self.gatherer.gather(features, self.mask) as usize % self.leaves.len()])]
    }
}

#[inline(always)]
fn for_each_subset(bits: usize, mut visit: impl FnMut(usize)) {
    let mut subset = bits;
    visit(subset);
    while subset != 0 {
        subset = (subset - 1) & bits;
        visit(subset);
    }
}

struct Table {
    gatherer: BitGatherer,
    root: Entry,
    entries: Vec<Entry>,
}

/// The features of `mask` choose among the entries from its first on. A leaf has none, and leads to itself.
#[derive(Clone, Copy, Default)]
struct Entry {
    mask: Features,
    first: u16,
    bounds: Bounds,
}

impl StaticTree {
    /// The tree of one leaf, in which all symbols are equally likely.
    pub fn even(alphabet: Alphabet) -> Self {
        let bounds = if alphabet == Alphabet::Two { [2 << 14; 3] } else { [1 << 14, 2 << 14, 3 << 14] };
        Self { nodes: vec![Node::Leaf { bounds, scale: 0 }], table: None, flat: None }
    }

    pub fn read(decoder: &mut Decoder, alphabet: Alphabet) -> Result<Self> {
        let nodes = store::read(decoder, alphabet)?;
        let table = BitGatherer::detect().map(|gatherer| {
            let mut builder = TableBuilder::new(&nodes, gatherer);
            Table { gatherer, root: builder.entry_for(0, ROOT_TABLE_BITS), entries: builder.entries }
        });
        Ok(Self { nodes, table, flat: None })
    }

    /// Adds a flat table, if the tree and the processor allow one.
    pub fn flatten(&mut self) {
        self.flat = BitGatherer::detect().and_then(|gatherer| FlatTable::of(&self.nodes, gatherer));
    }

    #[inline(always)]
    pub fn flat_table(&self) -> Option<&FlatTable> {
        self.flat.as_ref()
    }

    /// Of two symbols, only the first bound counts. The result is the same for any `USUAL_STEPS`: so many tables are
    /// looked up before it is asked whether a leaf has been reached.
    #[inline(always)]
    pub fn bounds<const USUAL_STEPS: usize>(&self, features: Features) -> Bounds {
        self.finder().bounds::<USUAL_STEPS>(features)
    }

    #[inline(always)]
    pub fn finder(&self) -> LeafFinder<'_> {
        let table = self.table.as_ref().map(|table| (table.gatherer, table.root, &table.entries[..]));
        LeafFinder { nodes: &self.nodes, table }
    }
}

/// A tree as values that a loop can keep in registers.
#[derive(Clone, Copy)]
pub struct LeafFinder<'a> {
    nodes: &'a [Node],
    table: Option<(BitGatherer, Entry, &'a [Entry])>,
}

impl LeafFinder<'_> {
    #[inline(always)]
    pub fn bounds<const USUAL_STEPS: usize>(&self, features: Features) -> Bounds {
        let Some((gatherer, root, entries)) = self.table else { return self.walk(features) };
        let mut entry = &root;
        for _ in 0..USUAL_STEPS {
            entry = &entries[usize::from(entry.first) + gatherer.gather(features, entry.mask) as usize];
        }
        while entry.mask != 0 {
            entry = &entries[usize::from(entry.first) + gatherer.gather(features, entry.mask) as usize];
        }
        entry.bounds
    }

    #[inline(never)]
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
    /// Room for the nodes that a table being planned reaches, and those that it stops at.
    frontier: [Vec<usize>; 2],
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
        Self { nodes, gatherer, traffic, entries: Vec::with_capacity(4 * nodes.len()), frontier: Default::default() }
    }

    fn entry_for(&mut self, place: usize, max_bits: u32) -> Entry {
        let first = self.entries.len();
        if let Node::Leaf { bounds, .. } = self.nodes[place] {
            self.entries.push(Entry { mask: 0, first: first as u16, bounds });
            return self.entries[first];
        }
        // Tables of one feature for all other nodes must still fit.
        let has_room = first + (1 << max_bits) + 2 * self.nodes.len() < MAX_ENTRIES;
        // A table is worth its memory only where enough events come.
        let share_bits = (self.traffic[0] / self.traffic[place]).ilog2();
        let bits = if has_room { max_bits.min(FULL_SHARE_BITS.saturating_sub(share_bits).max(2)) } else { 1 };
        let mask = self.busiest_features(place, bits);
        self.entries.resize(first + (1 << mask.count_ones()), Entry::default());
        let table = Entry { mask, first: first as u16, ..Entry::default() };
        self.fill(table, place, 0, mask);
        table
    }

    /// Up to `count` features, each of which takes the most events further down from `place`.
    fn busiest_features(&mut self, place: usize, count: u32) -> Features {
        let mut mask = 0;
        let [frontier, waiting] = &mut self.frontier;
        frontier.clear();
        frontier.push(place);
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
            std::mem::swap(frontier, waiting);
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
        let first = usize::from(table.first) + self.gatherer.gather(set, table.mask) as usize;
        let open = self.gatherer.gather(open, table.mask) as usize;
        for_each_subset(open, |subset| self.entries[first + subset] = entry);
    }
}
