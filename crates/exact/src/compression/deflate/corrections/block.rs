//! DEFLATE's blocks, with every choice that a writer has in them.

use super::huffman::codes_of;
use crate::compression::bits::{BitWriter, LOW_FIRST};

pub const MIN_MATCH: usize = 3;
pub const MAX_MATCH: usize = 258;
pub const MAX_DISTANCE: usize = 1 << 15;
/// A block is held whole.
pub const MAX_TOKENS: usize = 1 << 25;
pub const END_OF_BLOCK: usize = 256;
/// The sizes of the three alphabets, as far as a header can give lengths for them.
pub const LITERAL_SYMBOLS: usize = 288;
pub const DISTANCE_SYMBOLS: usize = 32;
pub const RUN_SYMBOLS: usize = 19;
/// The order in which a header gives the lengths of the third.
pub const RUN_ORDER: [usize; RUN_SYMBOLS] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// A literal, whose length is 1, or a match.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Token {
    pub length: u16,
    /// The byte, or the distance.
    pub value: u16,
}

/// A symbol with its extra bits.
#[derive(Clone, Copy)]
pub struct Spelling {
    pub symbol: usize,
    extra: u32,
    extra_bits: u32,
}

impl Spelling {
    /// Numbers below `2 << kept` have a symbol each, and each further power of two is shared among `1 << kept`.
    fn of(number: u32, kept: u32) -> Self {
        let extra_bits = (number | 1).ilog2().saturating_sub(kept);
        let symbol = (extra_bits << kept) + (number >> extra_bits);
        Self { symbol: symbol as usize, extra: number % (1 << extra_bits), extra_bits }
    }

    /// The first number of a symbol, and its extra bits.
    pub fn start_of(symbol: usize, kept: u32) -> (u32, u32) {
        let extra_bits = (symbol as u32 >> kept).saturating_sub(1);
        ((symbol as u32 - (extra_bits << kept)) << extra_bits, extra_bits)
    }
}

impl Token {
    pub fn is_literal(self) -> bool {
        self.length == 1
    }

    /// In the alphabet of literals and lengths.
    #[inline]
    pub fn head(self) -> Spelling {
        match usize::from(self.length) {
            1 => Spelling { symbol: self.value.into(), extra: 0, extra_bits: 0 },
            MAX_MATCH => Spelling { symbol: 285, extra: 0, extra_bits: 0 },
            length => {
                let spelling = Spelling::of((length - MIN_MATCH) as u32, 2);
                Spelling { symbol: END_OF_BLOCK + 1 + spelling.symbol, ..spelling }
            }
        }
    }

    #[inline]
    pub fn distance(self) -> Spelling {
        Spelling::of(u32::from(self.value) - 1, 1)
    }
}

/// One step in a header's list of code lengths: a length, or a repeat.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Run {
    pub symbol: u8,
    pub extra: u8,
}

impl Run {
    pub fn extra_bits(self) -> u32 {
        [0, 2, 3, 7][usize::from(self.symbol.saturating_sub(15))]
    }

    /// How many lengths it stands for.
    pub fn count(self) -> usize {
        [1, 3, 3, 11][usize::from(self.symbol.saturating_sub(15))] + usize::from(self.extra)
    }
}

/// The header of a block with codes of its own. Lengths beyond the counts are 0.
#[derive(Clone, Default)]
pub struct Trees {
    pub literal_lengths: Vec<u8>,
    pub distance_lengths: Vec<u8>,
    pub runs: Vec<Run>,
    /// In the header's order.
    pub run_lengths: Vec<u8>,
}

impl Trees {
    pub fn fixed() -> Self {
        let literal_lengths = [[8].repeat(144), [9].repeat(112), [7].repeat(24), [8].repeat(8)].concat();
        Self { literal_lengths, distance_lengths: vec![5; DISTANCE_SYMBOLS], ..Self::default() }
    }

    pub fn run_lengths_by_symbol(&self) -> [u8; RUN_SYMBOLS] {
        let mut lengths = [0; RUN_SYMBOLS];
        RUN_ORDER.iter().zip(&self.run_lengths).for_each(|(&symbol, &length)| lengths[symbol] = length);
        lengths
    }
}

/// In the order of their numbers in a stream.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    #[default]
    Stored,
    Fixed,
    Dynamic,
}

#[derive(Default)]
pub struct Block {
    pub is_last: bool,
    pub kind: Kind,
    pub trees: Trees,
    /// A stored block has only literals.
    pub tokens: Vec<Token>,
    /// The bits up to a whole byte: before a stored block's length, or after any other block that is the last.
    pub padding: u8,
}

impl Block {
    pub fn content_bytes(&self) -> u64 {
        self.tokens.iter().map(|token| u64::from(token.length)).sum()
    }

    pub fn write(&self, writer: &mut BitWriter<LOW_FIRST>) {
        let pad = |writer: &mut BitWriter<LOW_FIRST>| {
            writer.put(u32::from(self.padding) % (1 << writer.missing_bits()), writer.missing_bits());
        };
        writer.put(u32::from(self.is_last) | (self.kind as u32) << 1, 3);
        match self.kind {
            Kind::Stored => {
                pad(writer);
                let length = self.tokens.len() as u16;
                writer.put(u32::from(length) | u32::from(!length) << 16, 32);
                self.tokens.iter().for_each(|token| writer.put(token.value.into(), 8));
            }
            Kind::Fixed => self.write_tokens(&Trees::fixed(), writer),
            Kind::Dynamic => {
                self.write_trees(writer);
                self.write_tokens(&self.trees, writer);
            }
        }
        if self.is_last {
            pad(writer);
        }
    }

    fn write_trees(&self, writer: &mut BitWriter<LOW_FIRST>) {
        let trees = &self.trees;
        writer.put(trees.literal_lengths.len() as u32 - 257, 5);
        writer.put(trees.distance_lengths.len() as u32 - 1, 5);
        writer.put(trees.run_lengths.len() as u32 - 4, 4);
        trees.run_lengths.iter().for_each(|&length| writer.put(length.into(), 3));
        let codes = codes_of(&trees.run_lengths_by_symbol());
        for run in &trees.runs {
            let (code, bits) = codes[usize::from(run.symbol)];
            writer.put(code, bits);
            writer.put(run.extra.into(), run.extra_bits());
        }
    }

    fn write_tokens(&self, trees: &Trees, writer: &mut BitWriter<LOW_FIRST>) {
        let literals = codes_of(&trees.literal_lengths);
        let distances = codes_of(&trees.distance_lengths);
        let mut put = |codes: &[(u32, u32)], spelling: Spelling| {
            let (code, bits) = codes.get(spelling.symbol).copied().unwrap_or_default();
            writer.put(code | spelling.extra << bits, bits + spelling.extra_bits);
        };
        for token in &self.tokens {
            put(&literals, token.head());
            if !token.is_literal() {
                put(&distances, token.distance());
            }
        }
        put(&literals, Spelling { symbol: END_OF_BLOCK, extra: 0, extra_bits: 0 });
    }
}
