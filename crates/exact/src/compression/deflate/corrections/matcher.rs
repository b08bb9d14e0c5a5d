//! Goes through the content as a compressor would, to predict its tokens.

use super::block::{MAX_DISTANCE, MAX_MATCH, MIN_MATCH, Token};
use super::presets::{Family, Preset};
use mapchain_codec::entropy::simd::Simd;
use mapchain_codec::error::Result;
use std::io::Read;

const READ_BYTES: usize = 1 << 18;
/// A token, and the bytes that are hashed at its last place.
const LOOKAHEAD: usize = MAX_MATCH + 4;
const HASH_BITS: u32 = 16;
/// How many places are gone through for a match that was not predicted.
const MAX_RANKED: usize = 1024;

#[derive(Clone, Copy, Default)]
pub struct Guess {
    /// The best match here. Its length is 0 if there is none.
    pub found: Token,
    /// Whether a better match at the next byte makes this a literal.
    pub yields: bool,
}

/// Where the search from one place starts: the last place with its hash, and with its first three bytes.
#[derive(Clone, Copy, Default)]
struct Heads {
    chain: u32,
    triple: u32,
}

pub struct Matcher<'a> {
    preset: Preset,
    simd: Simd,
    content: &'a mut dyn Read,
    is_all_read: bool,
    /// The window, and what lies ahead from `at` on.
    buffer: Vec<u8>,
    at: usize,
    /// Of `at` in the content. Tables hold the low 32 bits of positions.
    position: u64,
    heads: Vec<u32>,
    triples: Vec<u32>,
    earlier: Box<[u32; MAX_DISTANCE]>,
    /// Of the current place, before it was entered.
    own_heads: Heads,
    /// The match that the last guess yielded to.
    pending: Option<Token>,
}

impl<'a> Matcher<'a> {
    pub fn new(preset: Preset, content: &'a mut dyn Read) -> Result<Self> {
        let mut matcher = Self {
            preset,
            simd: Simd::detect(),
            content,
            is_all_read: false,
            buffer: Vec::new(),
            at: 0,
            position: 0,
            heads: vec![0; 1 << HASH_BITS],
            triples: vec![0; if preset.family == Family::Libdeflate { 1 << (HASH_BITS - 1) } else { 0 }],
            earlier: Box::new([0; MAX_DISTANCE]),
            own_heads: Heads::default(),
            pending: None,
        };
        matcher.arrive()?;
        Ok(matcher)
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// As much as a token can take. Empty only at the end.
    pub fn ahead(&self) -> &[u8] {
        self.bytes_at(0)
    }

    /// To be called once at a place.
    pub fn guess(&mut self) -> Guess {
        let Preset { family, chain, lazy, good, .. } = self.preset;
        let found = self.pending.take().unwrap_or_else(|| self.search(0, self.own_heads, MIN_MATCH, chain));
        let length = usize::from(found.length);
        if length > 0 && length < lazy {
            let heads = self.heads_at(1);
            self.pending = Some(match family {
                Family::Libdeflate => self.search(1, heads, length, chain / 2),
                _ => self.search(1, heads, length + 1, if length >= good { chain / 4 } else { chain }),
            });
            let gain = |token: Token| 4 * i32::from(token.length) - token.value.ilog2() as i32;
            self.pending
                .take_if(|next| next.length == 0 || (family == Family::Libdeflate && gain(*next) <= gain(found) + 2));
        }
        Guess { found, yields: self.pending.is_some() }
    }

    /// The distances at which at least `length` bytes match, the nearest first.
    pub fn distances(&self, length: usize) -> impl Iterator<Item = usize> + '_ {
        let wanted = &self.ahead()[..length];
        let candidates = self.candidates(0, self.own_heads, MAX_DISTANCE).take(MAX_RANKED);
        candidates.filter(move |distance| {
            let there = &self.buffer[self.at - distance..][..length];
            there.last() == wanted.last() && there == wanted
        })
    }

    /// Passes a token, which must lie within [`ahead`](Self::ahead).
    pub fn advance(&mut self, length: usize) -> Result<()> {
        if length > 1 {
            self.pending = None;
        }
        if length <= self.preset.max_insert {
            (1..length).for_each(|offset| self.enter(offset));
        }
        self.at += length;
        self.position += length as u64;
        self.arrive()
    }

    /// Passes a byte without a guess.
    pub fn skip(&mut self) -> Result<()> {
        self.pending = None;
        self.advance(1)
    }

    fn arrive(&mut self) -> Result<()> {
        if self.buffer.len() - self.at < LOOKAHEAD && !self.is_all_read {
            let spent = self.at.saturating_sub(MAX_DISTANCE);
            self.buffer.drain(..spent);
            self.at -= spent;
            self.is_all_read = self.content.take(READ_BYTES as u64).read_to_end(&mut self.buffer)? < READ_BYTES;
        }
        self.own_heads = self.heads_at(0);
        self.enter(0);
        Ok(())
    }

    #[inline]
    fn bytes_at(&self, offset: usize) -> &[u8] {
        let rest = &self.buffer[self.at + offset..];
        &rest[..rest.len().min(MAX_MATCH)]
    }

    /// The slots of a place in `heads` and in `triples`, unless it is too near the end.
    #[inline]
    fn slots(&self, offset: usize) -> Option<(usize, usize)> {
        let bytes = &self.buffer[self.at + offset..];
        let hash = |word: u32, factor: u32| (word.wrapping_mul(factor) >> (32 - HASH_BITS)) as usize;
        if self.preset.family == Family::Zlib {
            let [a, b, c] = bytes.first_chunk()?.map(usize::from);
            return Some(((a << 10 ^ b << 5 ^ c) % (1 << 15), 0));
        }
        let word = u32::from_le_bytes(*bytes.first_chunk()?);
        Some(match self.preset.family {
            Family::Libdeflate => (hash(word, 0x1E35_A7BD), hash(word & 0xFF_FFFF, 0x1E35_A7BD) / 2),
            _ => (hash(word, 0x9E37_79B1), 0),
        })
    }

    #[inline]
    fn heads_at(&self, offset: usize) -> Heads {
        let heads = |(chain, triple): (usize, usize)| Heads {
            chain: self.heads[chain],
            triple: self.triples.get(triple).copied().unwrap_or(0),
        };
        self.slots(offset).map(heads).unwrap_or_default()
    }

    #[inline]
    fn enter(&mut self, offset: usize) {
        let Some((chain, triple)) = self.slots(offset) else { return };
        let position = (self.position + offset as u64) as u32;
        self.earlier[position as usize % MAX_DISTANCE] = std::mem::replace(&mut self.heads[chain], position);
        if let Some(last) = self.triples.get_mut(triple) {
            *last = position;
        }
    }

    /// The distances to the places that may match, each further than the last. The first byte of the content is none.
    #[inline]
    fn candidates(&self, offset: usize, heads: Heads, max_distance: usize) -> impl Iterator<Item = usize> + '_ {
        let position = self.position + offset as u64;
        let limit = position.saturating_sub(1).min(max_distance as u64) as usize;
        let distance_to = move |place: u32| (position as u32).wrapping_sub(place) as usize;
        let triple = Some(distance_to(heads.triple))
            .filter(|&distance| !self.triples.is_empty() && (1..=limit).contains(&distance));
        let mut place = heads.chain;
        let mut last = 0;
        let mut triple = triple.filter(|&distance| distance != distance_to(heads.chain));
        std::iter::from_fn(move || {
            if triple.is_some() {
                return triple.take();
            }
            last = Some(distance_to(place)).filter(|&distance| distance > last && distance <= limit)?;
            place = self.earlier[place as usize % MAX_DISTANCE];
            Some(last)
        })
    }

    /// The longest match of at least `min_length` bytes, and of those the nearest.
    fn search(&self, offset: usize, heads: Heads, min_length: usize, chain: usize) -> Token {
        let wanted = self.bytes_at(offset);
        let mut needed = min_length;
        let mut best = Token::default();
        // The last place of the first three bytes is tried besides the chain.
        let extra = usize::from(!self.triples.is_empty() && heads.triple != heads.chain);
        // Most places fail on the last bytes that a longer match needs.
        let ending = |bytes: &[u8], length: usize| bytes.get(length - MIN_MATCH..)?.first_chunk::<MIN_MATCH>().copied();
        let Some(mut wanted_ending) = ending(wanted, min_length) else { return best };
        for distance in self.candidates(offset, heads, self.preset.max_distance).take(chain + extra) {
            let there = &self.buffer[self.at + offset - distance..];
            if ending(there, needed) == Some(wanted_ending)
                && let length = self.simd.common_prefix(&there[..wanted.len()], wanted)
                && length >= needed
            {
                best = Token { length: length as u16, value: distance as u16 };
                needed = length + 1;
                let Some(longer) = ending(wanted, needed).filter(|_| length < self.preset.nice) else { break };
                wanted_ending = longer;
            }
        }
        let length = usize::from(best.length);
        let is_poor =
            length < self.preset.min_length || (length == MIN_MATCH && usize::from(best.value) > self.preset.far);
        if is_poor { Token::default() } else { best }
    }
}
