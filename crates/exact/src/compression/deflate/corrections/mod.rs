//! Makes any DEFLATE stream again, from its content and corrections to what a model of its compressor would write.
//!
//! It works a block at a time. What the model cannot predict costs bits, so only a stream with a huge block, or with
//! a spelling that no known writer uses, is declined.

mod block;
mod huffman;
mod matcher;
mod parser;
mod presets;
mod tokens;
mod trees;

use super::malformed;
use crate::compression::bits::BitWriter;
use block::{Block, Kind, MAX_TOKENS, Token};
use mapchain_codec::entropy::{BitCoder, Counter, Decoder, Encoder, NumberModel, Probability, code_bits};
use mapchain_codec::error::{Error, ErrorKind, Result, ensure_valid};
use matcher::Matcher;
use parser::Parser;
use presets::PRESETS;
use std::io::{BufRead, Read};
use tokens::TokenModel;
use trees::TreeModel;

/// A piece of the corrections ends with the block that brings it to this many tokens and blocks.
const PIECE_TOKENS: usize = if cfg!(test) { 1 << 14 } else { 1 << 22 };
/// Presets are tried on so many tokens, or so much content.
const SAMPLE_TOKENS: usize = 20_000;
pub const SAMPLE_BYTES: usize = 1 << 20;
/// In a row. Without a limit, corrections could stand for a stream without end.
const MAX_EMPTY_BLOCKS: u32 = 16;

/// For a prediction that is expected to hold.
fn likely() -> Counter {
    Counter::primed(Probability::ratio(63, 64), 6)
}

/// The number of the preset that predicts the start of a stream best, trying `first` first. `content` need only be the
/// first [`SAMPLE_BYTES`].
pub fn choose_preset(stream: &mut dyn BufRead, content: &[u8], first: u8) -> Result<u8> {
    let mut parser = Parser::new(stream);
    let mut blocks = Vec::new();
    let mut tokens = 0;
    while tokens < SAMPLE_TOKENS
        && let Some(mut block) = parser.next_block()?
    {
        block.tokens.truncate(SAMPLE_TOKENS - tokens);
        tokens += if block.is_last { SAMPLE_TOKENS } else { block.tokens.len() + 1 };
        blocks.push(block);
    }
    let mut best = first;
    let mut fewest = usize::MAX;
    for preset in [first].into_iter().chain((0..PRESETS.len() as u8).filter(|&preset| preset != first)) {
        let misses = count_misses(&blocks, content, preset, fewest)?;
        if misses < fewest {
            best = preset;
            fewest = misses;
        }
        if fewest == 0 {
            break;
        }
    }
    Ok(best)
}

/// Stops at `limit`.
fn count_misses(blocks: &[Block], mut content: &[u8], preset: u8, limit: usize) -> Result<usize> {
    let mut matcher = Matcher::new(PRESETS[usize::from(preset)], &mut content)?;
    let mut misses = 0;
    for block in blocks {
        for &token in &block.tokens {
            if misses >= limit || matcher.ahead().len() < token.length.into() {
                return Ok(misses);
            }
            if block.kind == Kind::Stored {
                matcher.skip()?;
                continue;
            }
            let guessed = matcher.guess().token(matcher.ahead()[0]);
            // A match that has to be spelt out costs far more than a literal.
            misses += if token == guessed {
                0
            } else if token.is_literal() {
                1
            } else {
                3
            };
            matcher.advance(token.length.into())?;
        }
    }
    Ok(misses)
}

/// Hands pieces of corrections to `take`, or returns false. `content` must be what `stream` inflates to. With
/// `is_split` false there is one piece.
pub fn find(
    stream: &mut dyn BufRead,
    content: &mut dyn Read,
    content_bytes: u64,
    preset: u8,
    is_split: bool,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<bool> {
    let mut parser = Parser::new(stream);
    let mut model = Model::new(preset, content)?;
    let mut encoder = Encoder::default();
    let mut tokens = 0;
    loop {
        let Some(mut block) = parser.next_block()? else { return Ok(false) };
        let ends_content = model.matcher.position() + block.content_bytes() == content_bytes;
        match model.code(&mut encoder, &mut block, ends_content) {
            // Such as too many empty blocks, or a match that reaches before the start of the content.
            Err(error) if error.kind() == ErrorKind::Damaged => return Ok(false),
            outcome => outcome?,
        }
        if block.is_last {
            take(&encoder.finish())?;
            return Ok(true);
        }
        tokens += block.tokens.len() + 1;
        if model.ends_piece.code(&mut encoder, is_split && tokens >= PIECE_TOKENS) {
            take(&std::mem::take(&mut encoder).finish())?;
            tokens = 0;
        }
    }
}

/// Undoes [`find`].
pub fn apply(
    preset: u8,
    mut next_piece: impl FnMut() -> Result<Vec<u8>>,
    content: &mut dyn Read,
    mut write: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut model = Model::new(preset, content)?;
    let mut writer = BitWriter::default();
    loop {
        let piece = next_piece()?;
        let mut decoder = Decoder::new(&piece);
        loop {
            let mut block = Block::default();
            model.code(&mut decoder, &mut block, false)?;
            ensure_valid(!decoder.overran(), "DEFLATE stream")?;
            block.write(&mut writer);
            write(&writer.drain())?;
            if block.is_last {
                return Ok(());
            }
            if model.ends_piece.code(&mut decoder, false) {
                break;
            }
        }
    }
}

struct Model<'a> {
    matcher: Matcher<'a>,
    tokens: TokenModel,
    trees: TreeModel,
    /// By the kind of the block before.
    is_dynamic: [Counter; 3],
    is_fixed: [Counter; 3],
    last_kind: Kind,
    ends_content: Counter,
    /// By whether the block ends the content.
    is_last: [Counter; 2],
    /// By kind: the last number of tokens that was coded, and whether this block has as many.
    last_counts: [u64; 3],
    has_same_count: [Counter; 3],
    counts: NumberModel,
    has_no_padding: Counter,
    ends_piece: Counter,
    empty_blocks: u32,
}

impl<'a> Model<'a> {
    fn new(preset: u8, content: &'a mut dyn Read) -> Result<Self> {
        let preset =
            PRESETS.get(usize::from(preset)).ok_or_else(|| Error::too_new("a model of a DEFLATE compressor"))?;
        Ok(Self {
            matcher: Matcher::new(*preset, content)?,
            tokens: TokenModel::default(),
            trees: TreeModel::default(),
            is_dynamic: Default::default(),
            is_fixed: Default::default(),
            last_kind: Kind::Dynamic,
            ends_content: Counter::EVEN,
            is_last: Default::default(),
            last_counts: [0; 3],
            has_same_count: Default::default(),
            counts: NumberModel::default(),
            has_no_padding: likely(),
            ends_piece: Counter::EVEN,
            empty_blocks: 0,
        })
    }

    /// A decoder fills in an empty block.
    fn code<C: BitCoder>(&mut self, coder: &mut C, block: &mut Block, ends_content: bool) -> Result<()> {
        let before = self.last_kind as usize;
        block.kind = if self.is_dynamic[before].code(coder, block.kind == Kind::Dynamic) {
            Kind::Dynamic
        } else if self.is_fixed[before].code(coder, block.kind == Kind::Fixed) {
            Kind::Fixed
        } else {
            Kind::Stored
        };
        self.last_kind = block.kind;
        let ends_content = self.ends_content.code(coder, ends_content);
        block.is_last = self.is_last[usize::from(ends_content)].code(coder, block.is_last);
        let count = if ends_content { None } else { Some(self.code_count(coder, block)) };

        let max_tokens = if block.kind == Kind::Stored { u16::MAX.into() } else { MAX_TOKENS };
        let mut number = 0;
        while count.map_or(!self.matcher.ahead().is_empty(), |count| (number as u64) < count) {
            ensure_valid(number < max_tokens, "DEFLATE stream")?;
            let token = if block.kind == Kind::Stored {
                let &byte = self.matcher.ahead().first().ok_or_else(malformed)?;
                self.matcher.skip()?;
                Token { length: 1, value: byte.into() }
            } else {
                self.tokens.code(coder, &mut self.matcher, block.tokens.get(number).copied().unwrap_or_default())?
            };
            if !C::WRITES {
                block.tokens.push(token);
            }
            number += 1;
        }
        self.empty_blocks = if number == 0 { self.empty_blocks + 1 } else { 0 };
        ensure_valid(self.empty_blocks <= MAX_EMPTY_BLOCKS, "DEFLATE stream")?;

        if block.kind == Kind::Dynamic {
            block.trees = self.trees.code(coder, &block.tokens, &block.trees)?;
        }
        if !self.has_no_padding.code(coder, block.padding == 0) {
            block.padding = code_bits(coder, block.padding.into(), 7) as u8;
        }
        Ok(())
    }

    fn code_count(&mut self, coder: &mut impl BitCoder, block: &Block) -> u64 {
        let last = &mut self.last_counts[block.kind as usize];
        let count = block.tokens.len() as u64;
        if !self.has_same_count[block.kind as usize].code(coder, count == *last) {
            *last = self.counts.code(coder, count);
        }
        *last
    }
}
