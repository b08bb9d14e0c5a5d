//! A tree laid out for coding, and the channel that codes with it.

use crate::entropy::{BitCoder, Counter};
use crate::symbols::channel::ask_in_turn;
use crate::symbols::{Context, StreamLayout, SymbolChannel};

/// Marks a link whose other bits say where a context's counters start. Any other link holds the place of a
/// node's first child, above six bits of shift that bring the node's digit down.
const CONTEXT: u32 = 1 << 31;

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
        tree.add_context(&[Self::ROOT], &[Counter::EVEN; 8]);
        tree
    }

    pub(super) fn with_root(layout: StreamLayout) -> Self {
        Self { links: vec![CONTEXT], counters: Vec::new(), digit_bits: layout.digit_bits }
    }

    /// Makes the node at `place` ask for `digit`, and returns the places of its children.
    pub(super) fn branch(&mut self, place: usize, digit: u32) -> std::ops::Range<usize> {
        let first = self.links.len();
        self.links[place] = (first as u32) << 6 | (digit * self.digit_bits);
        self.links.resize(first + (1 << self.digit_bits), CONTEXT);
        first..self.links.len()
    }

    /// Makes all of `places` code with one new set of counters.
    pub(super) fn add_context(&mut self, places: &[usize], counters: &[Counter]) {
        for &place in places {
            self.links[place] = CONTEXT | self.counters.len() as u32;
        }
        self.counters.extend_from_slice(counters);
    }
}

pub struct TreeChannel<'a, C> {
    pub coder: C,
    links: &'a [u32],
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
        while link & CONTEXT == 0 {
            link = self.links[(link >> 6) as usize + (context.digits >> (link & 63) & self.digit_mask) as usize];
        }
        let counters = &mut self.counters[(link & !CONTEXT) as usize..];
        ask_in_turn(context.allowed, |k| counters[usize::from(k)].code(&mut self.coder, symbol == k))
    }
}
