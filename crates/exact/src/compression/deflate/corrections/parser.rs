//! Reads the blocks of a stream that is known to inflate.

use super::block::{
    Block, END_OF_BLOCK, Kind, MAX_DISTANCE, MAX_MATCH, MAX_TOKENS, MIN_MATCH, Run, Spelling, Token, Trees,
};
use super::huffman::Decoding;
use mapchain_codec::error::Result;
use std::io::BufRead;

pub struct Parser<'a> {
    stream: &'a mut dyn BufRead,
    pending: u64,
    pending_bits: u32,
    /// A failure to read ends the stream, and is told afterwards.
    failure: Option<std::io::Error>,
}

impl<'a> Parser<'a> {
    pub fn new(stream: &'a mut dyn BufRead) -> Self {
        Self { stream, pending: 0, pending_bits: 0, failure: None }
    }

    /// `None` for a block that is broken or too long, or that spells the longest match in the longer of its two ways.
    pub fn next_block(&mut self) -> Result<Option<Block>> {
        let block = self.block();
        self.failure.take().map_or(Ok(block), |error| Err(error.into()))
    }

    fn block(&mut self) -> Option<Block> {
        let is_last = self.take(1)? == 1;
        let kind = *[Kind::Stored, Kind::Fixed, Kind::Dynamic].get(self.take(2)? as usize)?;
        let mut block = Block { is_last, kind, ..Block::default() };
        if kind == Kind::Stored {
            block.padding = self.take(self.pending_bits % 8)? as u8;
            for _ in 0..self.take(32)? as u16 {
                block.tokens.push(Token { length: 1, value: self.take(8)? as u16 });
            }
            return Some(block);
        }
        block.trees = if kind == Kind::Fixed { Trees::fixed() } else { self.trees()? };
        block.tokens = self.tokens(&block.trees)?;
        if is_last {
            block.padding = self.take(self.pending_bits % 8)? as u8;
        }
        Some(block)
    }

    fn trees(&mut self) -> Option<Trees> {
        let literals = self.take(5)? as usize + 257;
        let total = literals + self.take(5)? as usize + 1;
        let mut trees = Trees::default();
        for _ in 0..self.take(4)? + 4 {
            trees.run_lengths.push(self.take(3)? as u8);
        }
        let decoding = Decoding::new(&trees.run_lengths_by_symbol());
        let mut lengths = Vec::new();
        while lengths.len() < total {
            let mut run = Run { symbol: self.symbol(&decoding)? as u8, extra: 0 };
            run.extra = self.take(run.extra_bits())? as u8;
            let length = match run.symbol {
                ..16 => run.symbol,
                16 => *lengths.last()?,
                _ => 0,
            };
            lengths.resize(lengths.len() + run.count(), length);
            trees.runs.push(run);
        }
        (lengths.len() == total).then(|| Trees {
            distance_lengths: lengths.split_off(literals),
            literal_lengths: lengths,
            ..trees
        })
    }

    fn tokens(&mut self, trees: &Trees) -> Option<Vec<Token>> {
        let literals = Decoding::new(&trees.literal_lengths);
        let distances = Decoding::new(&trees.distance_lengths);
        let mut tokens = Vec::new();
        while tokens.len() <= MAX_TOKENS {
            let symbol = self.symbol(&literals)?;
            let length = match symbol {
                ..END_OF_BLOCK => {
                    tokens.push(Token { length: 1, value: symbol as u16 });
                    continue;
                }
                END_OF_BLOCK => return Some(tokens),
                285 => MAX_MATCH,
                _ => {
                    Some(self.number(symbol - END_OF_BLOCK - 1, 2)? + MIN_MATCH).filter(|&length| length < MAX_MATCH)?
                }
            };
            let symbol = self.symbol(&distances)?;
            let distance = Some(self.number(symbol, 1)? + 1).filter(|&distance| distance <= MAX_DISTANCE)?;
            tokens.push(Token { length: length as u16, value: distance as u16 });
        }
        None
    }

    #[inline]
    fn number(&mut self, symbol: usize, kept: u32) -> Option<usize> {
        let (start, extra_bits) = Spelling::start_of(symbol, kept);
        Some((start + self.take(extra_bits)?) as usize)
    }

    #[inline]
    fn symbol(&mut self, decoding: &Decoding) -> Option<usize> {
        self.refill();
        let (symbol, bits) = decoding.next(self.pending as u32)?;
        self.take(bits).map(|_| symbol)
    }

    #[inline]
    fn take(&mut self, count: u32) -> Option<u32> {
        self.refill();
        self.pending_bits = self.pending_bits.checked_sub(count)?;
        let bits = self.pending & ((1 << count) - 1);
        self.pending >>= count;
        Some(bits as u32)
    }

    #[inline]
    fn refill(&mut self) {
        while self.pending_bits < 32 && self.failure.is_none() {
            let bytes = match self.stream.fill_buf() {
                Ok([]) => return,
                Ok(bytes) => &bytes[..bytes.len().min(4)],
                Err(error) => return self.failure = Some(error),
            };
            for &byte in bytes {
                self.pending |= u64::from(byte) << self.pending_bits;
                self.pending_bits += 8;
            }
            let count = bytes.len();
            self.stream.consume(count);
        }
    }
}
