//! The stored form of a tree: its nodes depth first, through adaptive counters.

use super::counts::{count_of_root, root_of_count};
use super::grow::{Counts, GrownTree};
use super::{Alphabet, FEATURES, MAX_LEAVES, SYMBOLS};
use crate::entropy::{BitCoder, Bounds, Counter, Decoder, Encoder, code_bits, log_class};
use crate::error::{Result, ensure_valid};

/// A leaf's commonest symbol has a count of 4 to the power of its scale.
const SCALES: usize = 16;
/// Weights are counts times this.
const WEIGHT_UNIT: u64 = 16;
/// The weight of a symbol that a leaf has not seen, in a tree grown on all its events and in one grown on a sample.
const UNSEEN_WEIGHTS: [u64; 2] = [1, 6];
const DEPTH_CLASSES: usize = 4;
const SHORTFALL_CLASSES: usize = 4;

/// A node of a tree that has been read. The child for a feature of 0 follows its parent.
#[derive(Clone, Copy)]
pub enum Node {
    Split { feature: u8, second_child: u16 },
    Leaf { bounds: Bounds, scale: u8 },
}

#[derive(Clone, Copy, Default)]
struct Leaf {
    scale: u32,
    commonest: usize,
    /// Of the other symbols' counts.
    roots: [u32; SYMBOLS],
}

impl Leaf {
    fn of(counts: Counts) -> Self {
        let commonest = (0..SYMBOLS).rev().max_by_key(|&symbol| counts[symbol]).unwrap_or(0);
        let scale = (log_class(counts[commonest].into()) / 2).min(SCALES as u32 - 1);
        let factor = (1u64 << (2 * scale)) as f64 / f64::from(counts[commonest].max(1));
        let root = |count: u32| root_of_count(factor * f64::from(count)).max(count.min(1));
        Self { scale, commonest, roots: counts.map(root) }
    }

    fn bounds(&self, alphabet: Alphabet, unseen_weight: u64) -> Bounds {
        let mut weights = self.roots.map(|root| (WEIGHT_UNIT * count_of_root(root)).max(unseen_weight));
        weights[self.commonest] = WEIGHT_UNIT << (2 * self.scale);
        let weights = &weights[..alphabet as usize];
        let total: u64 = weights.iter().sum();
        let mut shares = [0; SYMBOLS];
        for (share, weight) in shares.iter_mut().zip(weights) {
            *share = 1 + weight * (65536 - SYMBOLS as u64) / total;
        }
        [shares[0], shares[0] + shares[1], shares[0] + shares[1] + shares[2]].map(|bound| bound as u16)
    }
}

struct TreeCoder<'a, C> {
    coder: &'a mut C,
    alphabet: Alphabet,
    is_split: [[Counter; 2]; DEPTH_CLASSES],
    feature: [Counter; FEATURES],
    scale: [Counter; SCALES],
    /// These go by the leaf before, which is much alike.
    commonest: [[Counter; SYMBOLS]; SYMBOLS],
    is_seen: [[Counter; 2]; SYMBOLS],
    shortfall: [[Counter; SCALES]; SHORTFALL_CLASSES],
    last_commonest: usize,
    last_seen: [bool; SYMBOLS],
    last_shortfalls: [usize; SYMBOLS],
}

/// Codes a value below the number of `counters`, which is a power of two, from its highest bit.
fn code_by_bits(coder: &mut impl BitCoder, counters: &mut [Counter], value: usize) -> usize {
    let mut path = 1;
    for bit in (0..counters.len().ilog2()).rev() {
        path = path << 1 | usize::from(counters[path].code(coder, value >> bit & 1 == 1));
    }
    path - counters.len()
}

impl<'a, C: BitCoder> TreeCoder<'a, C> {
    fn new(coder: &'a mut C, alphabet: Alphabet) -> Self {
        Self {
            coder,
            alphabet,
            is_split: Default::default(),
            feature: [Counter::EVEN; FEATURES],
            scale: Default::default(),
            commonest: Default::default(),
            is_seen: Default::default(),
            shortfall: Default::default(),
            last_commonest: 0,
            last_seen: Default::default(),
            last_shortfalls: Default::default(),
        }
    }

    /// The feature that a node asks about, or `None` for a leaf.
    fn code_split(&mut self, feature: Option<u8>, depth: usize, is_second: bool) -> Option<u8> {
        let counter = &mut self.is_split[(depth / 4).min(DEPTH_CLASSES - 1)][usize::from(is_second)];
        let is_split = counter.code(self.coder, feature.is_some());
        is_split.then(|| code_by_bits(self.coder, &mut self.feature, feature.unwrap_or(0).into()) as u8)
    }

    fn code_leaf(&mut self, leaf: Leaf) -> Leaf {
        let symbols = self.alphabet as usize;
        let scale = code_by_bits(self.coder, &mut self.scale, leaf.scale as usize) as u32;
        let commonest = code_by_bits(self.coder, &mut self.commonest[self.last_commonest][..symbols], leaf.commonest);
        let mut roots = [0; SYMBOLS];
        for symbol in (0..symbols).filter(|&symbol| symbol != commonest) {
            let counter = &mut self.is_seen[symbol][usize::from(self.last_seen[symbol])];
            self.last_seen[symbol] = counter.code(self.coder, leaf.roots[symbol] > 0);
            if self.last_seen[symbol] {
                roots[symbol] = self.code_root(leaf.roots[symbol], symbol, scale.max(1));
            }
        }
        self.last_seen[commonest] = true;
        self.last_shortfalls[commonest] = 0;
        self.last_commonest = commonest;
        Leaf { scale, commonest, roots }
    }

    /// A root from 1 up, by how far its length falls short of `max_length`, and then its low bits.
    fn code_root(&mut self, root: u32, symbol: usize, max_length: u32) -> u32 {
        let counters = &mut self.shortfall[self.last_shortfalls[symbol].min(SHORTFALL_CLASSES - 1)];
        let mut length = max_length;
        while length > 1 && counters[(max_length - length) as usize].code(self.coder, log_class(root.into()) < length) {
            length -= 1;
        }
        self.last_shortfalls[symbol] = (max_length - length) as usize;
        1 << (length - 1) | code_bits(self.coder, root.into(), length - 1) as u32
    }

    fn write_node(&mut self, node: &GrownTree, depth: usize, is_second: bool) {
        self.code_split(node.split.as_ref().map(|split| split.feature), depth, is_second);
        match &node.split {
            Some(split) => {
                self.write_node(&split.children[0], depth + 1, false);
                self.write_node(&split.children[1], depth + 1, true);
            }
            None => drop(self.code_leaf(Leaf::of(node.counts))),
        }
    }

    fn read_node(&mut self, nodes: &mut Vec<Node>, depth: usize, is_second: bool, unseen_weight: u64) -> Result<()> {
        ensure_valid(depth <= FEATURES && nodes.len() < 2 * MAX_LEAVES && !self.coder.overran(), "context tree")?;
        let Some(feature) = self.code_split(None, depth, is_second) else {
            let leaf = self.code_leaf(Leaf::default());
            nodes.push(Node::Leaf { bounds: leaf.bounds(self.alphabet, unseen_weight), scale: leaf.scale as u8 });
            return Ok(());
        };
        let own = nodes.len();
        nodes.push(Node::Split { feature, second_child: 0 });
        self.read_node(nodes, depth + 1, false, unseen_weight)?;
        nodes[own] = Node::Split { feature, second_child: nodes.len() as u16 };
        self.read_node(nodes, depth + 1, true, unseen_weight)
    }
}

/// `is_sampled` says that the tree will also code events that it was not grown on.
pub fn write(encoder: &mut Encoder, tree: &GrownTree, alphabet: Alphabet, is_sampled: bool) {
    code_bits(encoder, is_sampled.into(), 1);
    TreeCoder::new(encoder, alphabet).write_node(tree, 0, false);
}

pub fn read(decoder: &mut Decoder, alphabet: Alphabet) -> Result<Vec<Node>> {
    let unseen_weight = UNSEEN_WEIGHTS[code_bits(decoder, 0, 1) as usize];
    let mut nodes = Vec::new();
    TreeCoder::new(decoder, alphabet).read_node(&mut nodes, 0, false, unseen_weight)?;
    Ok(nodes)
}
