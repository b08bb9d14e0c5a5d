//! A mixing coder for short texts and metadata, where a general compressor has too little to learn from.
//!
//! As in lpaq, each bit is predicted from the last 0, 1, 2, 3 and 5 bytes, from the word so far, and by a match model.
//! Every bit goes through the mixer, so this is far too slow for bulk data.

use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{BitCoder, Decoder, Encoder, HeavyMixer, LightMixer, hash, log_class};
use crate::error::{Result, ensure_valid};
use std::sync::OnceLock;

/// Longer texts get the light mixer, for speed.
const MAX_HEAVY_LENGTH: usize = 1 << 16;
const MAX_TABLE_BITS: u32 = 20;
/// Models with tables up to this size are kept once they have read a primer.
const MAX_KEPT_TABLE_BITS: usize = 18;
/// The match model looks for an earlier occurrence of this many bytes.
const MATCH_ORDER: u32 = 4;
/// A context tells this many lengths of a match apart.
const MATCH_LENGTHS: usize = 16;
/// A match expects nothing, a zero or a one, at each length.
const MATCH_STATES: usize = 3 * MATCH_LENGTHS;

/// Compresses `text` with a model that has first read `primer`.
pub fn pack(text: &[u8], primer: &[u8]) -> Vec<u8> {
    let mut encoder = Encoder::default();
    if !text.is_empty() {
        let mut model = TextModel::primed(primer, text.len());
        for &byte in text {
            model.code_byte(&mut encoder, byte);
        }
    }
    let mut packed = Vec::new();
    packed.put_varint(text.len() as u64);
    packed.extend(encoder.finish());
    packed
}

/// Undoes [`pack`], refusing a text longer than `limit`.
pub fn unpack(packed: &[u8], primer: &[u8], limit: usize) -> Result<Vec<u8>> {
    if Cursor(packed).count(limit)? == 0 {
        return Ok(Vec::new());
    }
    let mut unpacker = Unpacker::new(packed, primer, limit)?;
    unpacker.by_ref().for_each(drop);
    ensure_valid(!unpacker.decoder.overran(), "text")?;
    Ok(unpacker.model.history.split_off(primer.len()))
}

/// Undoes [`pack`] a byte at a time, so that a reader can give up early. It ends where the packed bytes run out.
pub struct Unpacker<'a> {
    decoder: Decoder<'a>,
    model: TextModel,
    remaining: usize,
}

impl<'a> Unpacker<'a> {
    pub fn new(packed: &'a [u8], primer: &[u8], limit: usize) -> Result<Self> {
        let mut cursor = Cursor(packed);
        let remaining = cursor.count(limit)?;
        Ok(Self { decoder: Decoder::new(cursor.rest()), model: TextModel::primed(primer, remaining), remaining })
    }
}

impl Iterator for Unpacker<'_> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        self.remaining = self.remaining.checked_sub(1)?;
        self.model.code_byte(&mut self.decoder, 0);
        self.model.history.last().copied().filter(|_| !self.decoder.overran())
    }
}

#[derive(Clone)]
enum TextMixer {
    Light(LightMixer),
    Heavy(Box<HeavyMixer<2>>),
}

#[derive(Clone)]
struct TextModel {
    mixer: TextMixer,
    /// The primer and the text so far.
    history: Vec<u8>,
    /// The last eight bytes, the newest lowest.
    recent: u64,
    word_hash: u32,
    /// Where each run of `MATCH_ORDER` bytes last ended.
    match_table: Vec<u32>,
    /// The position in `history` that predicts the next byte, or 0 for none.
    match_position: usize,
    /// How many bytes in a row the match has predicted.
    match_length: usize,
}

impl TextModel {
    /// A model for a text of `length` bytes, which has read `primer`.
    fn primed(primer: &[u8], length: usize) -> Self {
        let total_length = primer.len().saturating_add(length);
        let table_bits = (log_class(total_length as u64) + 6).min(MAX_TABLE_BITS);
        let is_heavy = length <= MAX_HEAVY_LENGTH;
        // Reading a primer takes milliseconds, which a viewer would spend on each file that it opens.
        static KEPT: [OnceLock<TextModel>; MAX_KEPT_TABLE_BITS + 1] = [const { OnceLock::new() }; _];
        if let Some(kept) = KEPT.get(table_bits as usize).filter(|_| is_heavy && !primer.is_empty()) {
            let kept = kept.get_or_init(|| Self::new(primer, table_bits, is_heavy));
            if kept.history == primer {
                return kept.clone();
            }
        }
        Self::new(primer, table_bits, is_heavy)
    }

    fn new(primer: &[u8], table_bits: u32, is_heavy: bool) -> Self {
        let mixer = if is_heavy {
            TextMixer::Heavy(Box::new(HeavyMixer::new(table_bits, [MATCH_STATES, 256, 8])))
        } else {
            TextMixer::Light(LightMixer::new(table_bits))
        };
        let mut model = Self {
            mixer,
            history: Vec::new(),
            recent: 0,
            word_hash: 0,
            match_table: vec![0; 1 << (table_bits - 4)],
            match_position: 0,
            match_length: 0,
        };
        let mut discarded = Encoder::default();
        for &byte in primer {
            model.code_byte(&mut discarded, byte);
        }
        model
    }

    #[inline(always)]
    fn last_bytes(&self, count: u32) -> u64 {
        self.recent & ((1 << (8 * count)) - 1)
    }

    fn code_byte(&mut self, coder: &mut impl BitCoder, byte: u8) {
        let order = |count: u32| hash(count, self.last_bytes(count));
        // The light mixer leaves out the last.
        let byte_contexts = [order(1), order(2), order(3), self.word_hash, order(0), order(5)];
        // Both the byte that the match expects and the bits coded so far stand after a leading one.
        let expected = if self.match_position > 0 { usize::from(self.history[self.match_position]) | 256 } else { 0 };
        let mut partial = 1;
        for position in (0..8).rev() {
            let still_matches = expected >> (position + 1) == partial;
            let guess = if still_matches { 1 + (expected >> position & 1) } else { 0 };
            let match_state = guess * MATCH_LENGTHS + self.match_length.min(MATCH_LENGTHS - 1);
            let matched = hash(0, match_state as u64);
            let at = |i: usize| hash(byte_contexts[i], partial as u64);
            let bit = byte >> position & 1 == 1;
            let bit = match &mut self.mixer {
                TextMixer::Light(mixer) => mixer.code(coder, [matched, at(0), at(1), at(2), at(3), at(4)], bit),
                TextMixer::Heavy(mixer) => {
                    let contexts = [matched, at(0), at(1), at(2), at(3), at(4), at(5)];
                    mixer.code(coder, contexts, [match_state, partial, position], bit)
                }
            };
            partial = partial << 1 | usize::from(bit);
        }
        self.append(partial as u8, expected == partial);
    }

    #[inline(always)]
    fn append(&mut self, byte: u8, was_expected: bool) {
        self.history.push(byte);
        self.recent = self.recent << 8 | u64::from(byte);
        let is_in_word = byte.is_ascii_alphanumeric() || !byte.is_ascii();
        self.word_hash = if is_in_word { hash(self.word_hash, byte.into()) } else { 0 };

        let slot = hash(0, self.last_bytes(MATCH_ORDER)) as usize & (self.match_table.len() - 1);
        if was_expected {
            self.match_position += 1;
            self.match_length += 1;
        } else {
            self.match_position = self.match_table[slot] as usize;
            self.match_length = 0;
        }
        self.match_table[slot] = self.history.len() as u32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_come_back_and_a_primer_makes_a_known_text_cheap() {
        let text = b"Contours are walked once, and each region gets a value.";
        for repeats in [0, 1, 2000] {
            let long = text.repeat(repeats);
            assert_eq!(unpack(&pack(&long, b""), b"", long.len()).unwrap(), long);
        }
        assert!(pack(text, text).len() * 2 < pack(text, b"").len());
        assert!(unpack(&pack(text, b""), b"", 10).is_err());
    }

    #[test]
    fn a_length_that_the_body_cannot_hold_is_refused_at_any_limit() {
        let mut packed = Vec::new();
        packed.put_varint(usize::MAX as u64);
        packed.extend(b"not so long");
        assert!(unpack(&packed, b"primer", usize::MAX).is_err());
    }
}
