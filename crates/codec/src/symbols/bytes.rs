//! A mixing coder for short texts and metadata, where a general compressor has too little to learn from.

use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{BitCoder, Decoder, Encoder, HeavyMixer, LightMixer, hash, log_class};
use crate::error::{Result, ensure_valid};

/// Longer texts get the light blend, for speed.
const HEAVY_UP_TO: usize = 1 << 16;
const MATCH_ORDER: usize = 4;

/// Compresses `text` with a model that has first read `primer`.
pub fn pack(text: &[u8], primer: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    packed.put_varint(text.len() as u64);
    let mut encoder = Encoder::default();
    // An encoder never overruns.
    let _ = code(&mut encoder, primer, text, text.len());
    packed.extend(encoder.finish());
    packed
}

/// Undoes [`pack`], refusing a text longer than `limit`.
pub fn unpack(packed: &[u8], primer: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut cursor = Cursor(packed);
    let length = cursor.count(limit)?;
    code(&mut Decoder::new(cursor.rest()), primer, &[], length)
}

fn code(coder: &mut impl BitCoder, primer: &[u8], text: &[u8], length: usize) -> Result<Vec<u8>> {
    if length == 0 { Ok(Vec::new()) } else { Model::new(primer.len(), length).run(coder, primer, text, length) }
}

enum Blend {
    Light(LightMixer),
    Heavy(Box<HeavyMixer<2>>),
}

struct Model {
    blend: Blend,
    past: Vec<u8>,
    recent: u64,
    word: u32,
    /// Where each run of `MATCH_ORDER` bytes last ended.
    seen_at: Vec<u32>,
    /// The place in `past` that predicts the next byte, and how many bytes it has predicted in a row.
    matched: (usize, usize),
}

impl Model {
    fn new(primer: usize, length: usize) -> Self {
        let bits = (log_class((primer + length) as u64) + 6).min(20);
        let blend = if length <= HEAVY_UP_TO {
            Blend::Heavy(Box::new(HeavyMixer::new(bits, [3 * 16, 256, 8])))
        } else {
            Blend::Light(LightMixer::new(bits))
        };
        Self { blend, past: Vec::new(), recent: 0, word: 0, seen_at: vec![0; 1 << (bits - 4)], matched: (0, 0) }
    }

    fn run<C: BitCoder>(mut self, coder: &mut C, primer: &[u8], text: &[u8], length: usize) -> Result<Vec<u8>> {
        let mut discarded = Encoder::default();
        primer.iter().for_each(|&byte| self.code_byte(&mut discarded, byte));
        for i in 0..length {
            self.code_byte(coder, text.get(i).copied().unwrap_or(0));
            ensure_valid(!coder.overran(), "text")?;
        }
        Ok(self.past.split_off(primer.len()))
    }

    fn code_byte(&mut self, coder: &mut impl BitCoder, byte: u8) {
        let (at, run) = self.matched;
        let expected = if at > 0 { usize::from(self.past[at]) | 256 } else { 0 };
        let order = |bytes: u32| hash(bytes, self.recent & ((1 << (8 * bytes)) - 1));
        let orders = [order(1), order(2), order(3), self.word, order(0), order(5)];
        let mut partial = 1;
        for bit_at in (0..8).rev() {
            let guess = if expected >> (bit_at + 1) == partial { 1 + (expected >> bit_at & 1) } else { 0 };
            let matching = guess * 16 + run.min(15);
            let at = |order: usize| hash(orders[order], partial as u64);
            let (a, b, c, d, e, f) = (at(0), at(1), at(2), at(3), at(4), at(5));
            let (told, bit) = (hash(0, matching as u64), byte >> bit_at & 1 == 1);
            let bit = match &mut self.blend {
                Blend::Light(blend) => blend.code(coder, [told, a, b, c, d, e], bit),
                Blend::Heavy(blend) => blend.code(coder, [told, a, b, c, d, e, f], [matching, partial, bit_at], bit),
            };
            partial = partial << 1 | usize::from(bit);
        }
        let byte = partial as u8;
        self.past.push(byte);
        self.recent = self.recent << 8 | u64::from(byte);
        self.word = if byte.is_ascii_alphanumeric() || byte > 127 { hash(self.word, byte.into()) } else { 0 };
        let slot = hash(0, self.recent & ((1 << (8 * MATCH_ORDER)) - 1)) as usize & (self.seen_at.len() - 1);
        self.matched = if expected == partial { (at + 1, run + 1) } else { (self.seen_at[slot] as usize, 0) };
        self.seen_at[slot] = self.past.len() as u32;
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
}
