//! Gathers tokens, decides where a block ends, and writes it in the shortest of DEFLATE's three ways.

use super::huffman::{Bits, codes_for, lengths_for};
use super::window::{MAX_MATCH, MIN_MATCH, Match};

const MAX_TOKENS: usize = (1 << 15) - 1;
/// After each so many tokens, a block may end early.
const CHECK_TOKENS: usize = 1 << 12;
const END_SYMBOL: usize = 256;
/// Literals, the end, and lengths.
const MAIN_SYMBOLS: usize = 286;
const DISTANCE_SYMBOLS: usize = 30;
const FIXED_DISTANCE_BITS: u8 = 5;
const MAX_CODE_BITS: u8 = 15;
/// Of the code in which the other codes' lengths are written.
const MAX_HEADER_CODE_BITS: u8 = 7;
const HEADER_ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
/// A stored block's length, and its complement.
const STORED_OVERHEAD: usize = 4;

#[derive(Clone, Copy)]
pub enum Token {
    Literal(u8),
    Match(Match),
}

#[derive(Clone, Copy)]
struct Symbol {
    number: u16,
    extra: Bits,
}

impl Symbol {
    fn plain(number: usize) -> Self {
        Self { number: number as u16, extra: Bits::default() }
    }

    fn with_extra(number: usize, value: usize, length: usize) -> Self {
        Self { number: number as u16, extra: bits(value, length) }
    }

    /// Lengths and distances keep so many of their highest bits in the symbol. The rest are extra.
    fn of_number(first_symbol: usize, number: usize, high_bits: usize) -> Self {
        let extra = ((usize::BITS - number.leading_zeros()) as usize).saturating_sub(high_bits);
        Self::with_extra(first_symbol + (extra << (high_bits - 1)) + (number >> extra), number % (1 << extra), extra)
    }
}

fn bits(value: usize, length: usize) -> Bits {
    Bits { value: value as u16, length: length as u8 }
}

pub struct Block {
    may_end_early: bool,
    /// Distance symbols are numbered after the main ones.
    symbols: Vec<Symbol>,
    tokens: usize,
    /// What the distances would take in the fixed code.
    distance_bits: usize,
    writer: BitWriter,
}

impl Block {
    pub fn new(may_end_early: bool) -> Self {
        Self { may_end_early, symbols: Vec::new(), tokens: 0, distance_bits: 0, writer: BitWriter::default() }
    }

    /// Returns whether the block is to end. `content_bytes` is how far it has come.
    #[inline]
    pub fn add(&mut self, token: Token, content_bytes: usize) -> bool {
        self.tokens += 1;
        match token {
            Token::Literal(byte) => self.symbols.push(Symbol::plain(byte.into())),
            Token::Match(Match { length, distance }) => {
                let length = match length {
                    MAX_MATCH => Symbol::plain(MAIN_SYMBOLS - 1),
                    _ => Symbol::of_number(END_SYMBOL + 1, length - MIN_MATCH, 3),
                };
                let distance = Symbol::of_number(MAIN_SYMBOLS, distance - 1, 2);
                self.distance_bits += usize::from(FIXED_DISTANCE_BITS + distance.extra.length);
                self.symbols.extend([length, distance]);
            }
        }
        if self.may_end_early && self.tokens.is_multiple_of(CHECK_TOKENS) {
            let matches = self.symbols.len() - self.tokens;
            let estimate = self.tokens + self.distance_bits / 8;
            return matches < self.tokens / 2 && estimate < content_bytes / 2;
        }
        self.tokens == MAX_TOKENS
    }

    /// Writes the block and begins the next. Returns the bytes that are complete.
    pub fn finish(&mut self, content: Option<&[u8]>, is_last: bool) -> Vec<u8> {
        self.symbols.push(Symbol::plain(END_SYMBOL));
        let counts = counts_of(&self.symbols, MAIN_SYMBOLS + DISTANCE_SYMBOLS);
        let main = lengths_for(&counts[..MAIN_SYMBOLS], MAX_CODE_BITS);
        let distances = lengths_for(&counts[MAIN_SYMBOLS..], MAX_CODE_BITS);
        let header = header_of(&main, &distances);
        let own_codes = joined_codes(&main, &distances);
        let fixed_codes = fixed_codes();

        let extra_bits: usize = self.symbols.iter().map(|symbol| usize::from(symbol.extra.length)).sum();
        let bytes_with = |header: &[Bits], codes: &[Bits]| {
            let header_bits: usize = header.iter().map(|bits| usize::from(bits.length)).sum();
            let code_bits = codes.iter().zip(&counts).map(|(code, &count)| usize::from(code.length) * count as usize);
            (3 + header_bits + code_bits.sum::<usize>() + extra_bits).div_ceil(8)
        };
        let own_bytes = bytes_with(&header, &own_codes);
        let fixed_bytes = bytes_with(&[], &fixed_codes);

        let writer = &mut self.writer;
        writer.put(bits(is_last.into(), 1));
        if let Some(content) = content.filter(|content| content.len() + STORED_OVERHEAD <= own_bytes.min(fixed_bytes)) {
            writer.put(bits(0, 2));
            writer.align();
            writer.put(bits(content.len(), 16));
            writer.put(bits(!content.len(), 16));
            writer.bytes.extend_from_slice(content);
        } else {
            let (kind, header, codes) =
                if fixed_bytes <= own_bytes { (1, Vec::new(), fixed_codes) } else { (2, header, own_codes) };
            writer.put(bits(kind, 2));
            header.into_iter().for_each(|bits| writer.put(bits));
            for symbol in &self.symbols {
                writer.put(codes[usize::from(symbol.number)]);
                writer.put(symbol.extra);
            }
        }
        if is_last {
            writer.align();
        }
        self.symbols.clear();
        self.tokens = 0;
        self.distance_bits = 0;
        std::mem::take(&mut writer.bytes)
    }
}

fn counts_of(symbols: &[Symbol], alphabet: usize) -> Vec<u32> {
    let mut counts = vec![0; alphabet];
    for symbol in symbols {
        counts[usize::from(symbol.number)] += 1;
    }
    counts
}

fn joined_codes(main: &[u8], distances: &[u8]) -> Vec<Bits> {
    let mut codes = codes_for(main);
    codes.resize(MAIN_SYMBOLS, Bits::default());
    codes.extend(codes_for(distances));
    codes
}

fn fixed_codes() -> Vec<Bits> {
    joined_codes(&[&[8; 144][..], &[9; 112], &[7; 24], &[8; 8]].concat(), &[FIXED_DISTANCE_BITS; DISTANCE_SYMBOLS])
}

/// What tells a decoder the lengths of a block's own codes.
fn header_of(main: &[u8], distances: &[u8]) -> Vec<Bits> {
    let symbols = [runs_of(main), runs_of(distances)].concat();
    let mut lengths = lengths_for(&counts_of(&symbols, HEADER_ORDER.len()), MAX_HEADER_CODE_BITS);
    lengths.resize(HEADER_ORDER.len(), 0);
    let listed = HEADER_ORDER.iter().rposition(|&symbol| lengths[symbol] > 0).map_or(0, |last| last + 1).max(4);
    let mut header = vec![bits(main.len() - 257, 5), bits(distances.len() - 1, 5), bits(listed - 4, 4)];
    header.extend(HEADER_ORDER[..listed].iter().map(|&symbol| bits(lengths[symbol].into(), 3)));
    let codes = codes_for(&lengths);
    header.extend(symbols.iter().flat_map(|symbol| [codes[usize::from(symbol.number)], symbol.extra]));
    header
}

/// Code lengths, with the repeats of RFC 1951.
fn runs_of(lengths: &[u8]) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    for run in lengths.chunk_by(|a, b| a == b) {
        let length = Symbol::plain(run[0].into());
        let is_zero = run[0] == 0;
        let repeats = if is_zero { run } else { &run[1..] };
        symbols.extend((!is_zero).then_some(length));
        for group in repeats.chunks(if is_zero { 138 } else { 6 }) {
            match group.len() {
                count @ ..3 => symbols.extend(std::iter::repeat_n(length, count)),
                count if !is_zero => symbols.push(Symbol::with_extra(16, count - 3, 2)),
                count @ ..11 => symbols.push(Symbol::with_extra(17, count - 3, 3)),
                count => symbols.push(Symbol::with_extra(18, count - 11, 7)),
            }
        }
    }
    symbols
}

#[derive(Default)]
struct BitWriter {
    bytes: Vec<u8>,
    /// Fewer than eight.
    pending: u32,
    pending_bits: u8,
}

impl BitWriter {
    #[inline]
    fn put(&mut self, bits: Bits) {
        self.pending |= u32::from(bits.value) << self.pending_bits;
        self.pending_bits += bits.length;
        while self.pending_bits >= 8 {
            self.bytes.push(self.pending as u8);
            self.pending >>= 8;
            self.pending_bits -= 8;
        }
    }

    fn align(&mut self) {
        self.put(Bits { value: 0, length: (8 - self.pending_bits) % 8 });
    }
}
