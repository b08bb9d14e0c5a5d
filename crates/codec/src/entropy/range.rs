//! A binary range coder with a 64-bit range and 16-bit probabilities.
//!
//! It moves 32 bits at a time, and carries into the bytes already written. No bit costs more than 16 bits. A stream
//! has no end mark: a decoder reads zeros after its last byte, and [`BitCoder::overran`] tells when that has gone on
//! for too long.

use std::hint::select_unpredictable;

/// A chance in 65,536ths, never 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Probability(u16);

impl Probability {
    pub const HALF: Self = Self(1 << 15);

    #[inline(always)]
    pub fn new(in_65536: u32) -> Self {
        Self(in_65536.clamp(1, 65535) as u16)
    }

    /// For a table whose entries are known not to be 0.
    #[inline(always)]
    pub(super) fn from_table(in_65536: u16) -> Self {
        Self(in_65536)
    }

    /// `part` out of `whole`.
    #[inline]
    pub fn ratio(part: u64, whole: u64) -> Self {
        Self::new(((part << 16) / whole.max(1)).min(65535) as u32)
    }

    #[inline(always)]
    pub fn get(self) -> u32 {
        self.0.into()
    }

    /// How far `bit` lies above this chance of a one, in 65,536ths: the error that the models learn from.
    #[inline(always)]
    pub(super) fn error(self, bit: bool) -> i32 {
        (i32::from(bit) << 16) - i32::from(self.0)
    }
}

/// One direction of a binary range coder. Models are written once against it, so that the two cannot drift apart.
pub trait BitCoder {
    /// Whether `code` looks at the bit it is given. Models use it to skip work whose result a decoder would ignore.
    const WRITES: bool;

    /// Writes `bit` and returns it, or ignores it and returns the bit read.
    fn code(&mut self, bit: bool, chance_of_one: Probability) -> bool;

    /// Whether a decoder has read further than any encoder's output would take it.
    fn overran(&self) -> bool {
        false
    }
}

const RENORMALISE_BELOW: u64 = 1 << 32;
/// A decoder holds this many bytes in its register, so it may read that far past the end of a sound stream.
const LOOKAHEAD_BYTES: usize = 8;

pub struct Encoder {
    low: u64,
    range: u64,
    bytes: Vec<u8>,
}

impl Default for Encoder {
    fn default() -> Self {
        Self { low: 0, range: u64::MAX, bytes: Vec::new() }
    }
}

impl Encoder {
    /// Ends the stream with as few bytes as select the final interval; the decoder reads zeros after them.
    pub fn finish(mut self) -> Vec<u8> {
        let kept = (0..8).find(|kept| u64::MAX >> (8 * kept) < self.range).unwrap_or(7);
        self.raise(u64::MAX >> (8 * kept));
        self.bytes.extend_from_slice(&self.low.to_be_bytes()[..kept]);
        self.bytes
    }

    #[inline(always)]
    fn raise(&mut self, by: u64) {
        let (low, carried) = self.low.overflowing_add(by);
        self.low = low;
        if carried {
            self.carry();
        }
    }

    #[cold]
    fn emit(&mut self) {
        self.bytes.extend_from_slice(&((self.low >> 32) as u32).to_be_bytes());
        self.low <<= 32;
        self.range <<= 32;
    }

    #[cold]
    fn carry(&mut self) {
        for byte in self.bytes.iter_mut().rev() {
            *byte = byte.wrapping_add(1);
            if *byte != 0 {
                break;
            }
        }
    }
}

impl BitCoder for Encoder {
    const WRITES: bool = true;

    #[inline(always)]
    fn code(&mut self, bit: bool, chance_of_one: Probability) -> bool {
        let split = (self.range >> 16) * u64::from(chance_of_one.0);
        self.raise(select_unpredictable(bit, 0, split));
        self.range = select_unpredictable(bit, split, self.range - split);
        if self.range < RENORMALISE_BELOW {
            self.emit();
        }
        bit
    }
}

pub struct Decoder<'a> {
    /// How far the coded number lies above the low end of the range.
    offset: u64,
    range: u64,
    bytes: &'a [u8],
    /// The bytes read, the zeros after the end included.
    position: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { offset: 0, range: u64::MAX, bytes, position: 0 };
        decoder.refill();
        decoder.refill();
        decoder
    }

    #[cold]
    fn refill(&mut self) {
        let unread = self.bytes.get(self.position..).unwrap_or_default();
        let word: [u8; 4] = std::array::from_fn(|i| unread.get(i).copied().unwrap_or(0));
        self.offset = self.offset << 32 | u64::from(u32::from_be_bytes(word));
        self.position = self.position.saturating_add(4);
    }
}

impl BitCoder for Decoder<'_> {
    const WRITES: bool = false;

    #[inline(always)]
    fn code(&mut self, _: bool, chance_of_one: Probability) -> bool {
        let split = (self.range >> 16) * u64::from(chance_of_one.0);
        let bit = self.offset < split;
        self.offset -= select_unpredictable(bit, 0, split);
        self.range = select_unpredictable(bit, split, self.range - split);
        if self.range < RENORMALISE_BELOW {
            self.refill();
            self.range <<= 32;
        }
        bit
    }

    #[inline]
    fn overran(&self) -> bool {
        self.position > self.bytes.len() + LOOKAHEAD_BYTES
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_come_back_within_two_bytes_of_their_ideal_length() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (0..300).chain([200_000]) {
            let bits: Vec<_> = (0..count)
                .map(|_| {
                    let chance = Probability::new([1, 65535, random.u32(1..65536)][random.usize(..3)]);
                    (random.u32(..65536) < chance.get() || random.u8(..) == 0, chance)
                })
                .collect();
            let mut encoder = Encoder::default();
            let mut ideal = 0.0;
            for &(bit, chance) in &bits {
                encoder.code(bit, chance);
                let share = if bit { chance.get() } else { 65536 - chance.get() };
                ideal -= (f64::from(share) / 65536.0).log2();
            }
            let bytes = encoder.finish();
            assert!(bytes.len() as f64 <= ideal / 8.0 + 2.0, "{} bytes for {ideal} bits", bytes.len());
            let mut decoder = Decoder::new(&bytes);
            assert!(bits.iter().all(|&(bit, chance)| decoder.code(false, chance) == bit));
            assert!(!decoder.overran());
        }
    }

    #[test]
    fn reading_far_past_the_end_is_an_overrun() {
        let mut decoder = Decoder::new(&[0x5A; 4]);
        for _ in 0..8 * (4 + LOOKAHEAD_BYTES) {
            decoder.code(false, Probability::HALF);
        }
        assert!(decoder.overran());
    }
}
