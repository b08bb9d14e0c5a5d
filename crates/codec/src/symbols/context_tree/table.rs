//! A tree laid out for coding, and the channel that codes with it.

use crate::entropy::{BitCoder, Counter};
use crate::symbols::channel::{MAX_ALPHABET, ask_in_turn};
use crate::symbols::{Context, StreamLayout, SymbolChannel};

/// Marks a link whose other bits say where a context's counters start. Any other link holds the index of a node's
/// first child, above the shift that brings the node's digit down.
const IS_CONTEXT: u32 = 1 << 31;
const SHIFT_BITS: u32 = 6;

/// A context tree as flat arrays: a link for each node, and the starting counters of all contexts.
#[derive(Clone)]
pub struct Tree {
    links: Vec<u32>,
    counters: Vec<Counter>,
    digit_bits: u32,
}

impl Tree {
    pub(super) const ROOT: usize = 0;

    /// The tree of one context that has seen nothing.
    pub fn blank(layout: StreamLayout) -> Self {
        let mut tree = Self::with_root(layout);
        tree.add_context(&[Self::ROOT], &[Counter::EVEN; MAX_ALPHABET]);
        tree
    }

    pub(super) fn with_root(layout: StreamLayout) -> Self {
        Self { links: vec![IS_CONTEXT], counters: Vec::new(), digit_bits: layout.digit_bits }
    }

    /// Makes the node at `link` ask for `digit`, and returns the links of its children.
    pub(super) fn branch(&mut self, link: usize, digit: u32) -> std::ops::Range<usize> {
        let first = self.links.len();
        let shift = digit * self.digit_bits;
        self.links[link] = (first as u32) << SHIFT_BITS | shift;
        self.links.resize(first + (1 << self.digit_bits), IS_CONTEXT);
        first..self.links.len()
    }

    /// Makes all of `links` code with one new set of counters.
    pub(super) fn add_context(&mut self, links: &[usize], counters: &[Counter]) {
        for &link in links {
            self.links[link] = IS_CONTEXT | self.counters.len() as u32;
        }
        self.counters.extend_from_slice(counters);
    }
}

pub struct TreeChannel<'a, C> {
    pub coder: C,
    links: &'a [u32],
    /// A copy, since each stream adapts from the same start.
    counters: Vec<Counter>,
    digit_mask: u64,
}

impl<'a, C> TreeChannel<'a, C> {
    pub fn new(coder: C, tree: &'a Tree) -> Self {
        Self { coder, links: &tree.links, counters: tree.counters.clone(), digit_mask: (1 << tree.digit_bits) - 1 }
    }
}

impl<C: BitCoder> SymbolChannel for TreeChannel<'_, C> {
    #[inline(always)]
    fn code(&mut self, context: &Context, symbol: u8) -> u8 {
        let mut link = self.links[Tree::ROOT];
        while link & IS_CONTEXT == 0 {
            let first_child = (link >> SHIFT_BITS) as usize;
            let shift = link % (1 << SHIFT_BITS);
            let value = (context.digits >> shift & self.digit_mask) as usize;
            link = self.links[first_child + value];
        }
        let counters = &mut self.counters[(link & !IS_CONTEXT) as usize..];
        ask_in_turn(context.allowed, |asked| counters[usize::from(asked)].code(&mut self.coder, symbol == asked))
    }
}
