//! A range coder with a 64-bit range and 16-bit probabilities.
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

/// Where the shares of four symbols meet, in 65,536ths. They rise, and the first is not 0.
pub type Bounds = [u16; 3];

/// A coder that also takes a choice among many in one step.
pub trait RangeCoder: BitCoder {
    fn code_of_four(&mut self, symbol: u8, bounds: Bounds) -> u8;

    /// Runs a loop that codes much. A decoder gives it a copy of itself, which can stay in registers.
    #[inline(always)]
    fn in_registers(&mut self, work: impl FnOnce(&mut Self)) {
        work(self);
    }

    /// Codes an index into `weights`, among the first of which that add up to `total`, from 1 to 2^25. One of weight 0 never comes.
    fn code_weighted(&mut self, index: usize, weights: &[u32], total: u32) -> usize;

    /// Codes one of `count` values that are equally likely, of which there are from 1 to 2^24.
    fn code_below(&mut self, value: u32, count: u32) -> u32;
}

/// The part of `range` that belongs to the symbol which has `passed` so many of the `splits`.
#[inline(always)]
fn share_of(splits: [u64; 3], passed: [bool; 3], range: u64) -> [u64; 2] {
    let pick = |[a, b, c, d]: [u64; 4]| {
        select_unpredictable(passed[1], select_unpredictable(passed[2], d, c), select_unpredictable(passed[0], b, a))
    };
    [pick([0, splits[0], splits[1], splits[2]]), pick([splits[0], splits[1], splits[2], range])]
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

impl Encoder {
    #[inline(always)]
    fn narrow(&mut self, start: u64, size: u64) {
        self.raise(start);
        self.range = size;
        if self.range < RENORMALISE_BELOW {
            self.emit();
        }
    }
}

impl RangeCoder for Encoder {
    #[inline(always)]
    fn code_of_four(&mut self, symbol: u8, bounds: Bounds) -> u8 {
        let unit = self.range >> 16;
        let splits = [unit * u64::from(bounds[0]), unit * u64::from(bounds[1]), unit * u64::from(bounds[2])];
        let [start, end] = share_of(splits, [symbol > 0, symbol > 1, symbol > 2], self.range);
        self.narrow(start, end - start);
        symbol
    }

    #[inline(always)]
    fn code_weighted(&mut self, index: usize, weights: &[u32], total: u32) -> usize {
        let unit = self.range / u64::from(total);
        let before: u32 = weights[..index].iter().sum();
        self.narrow(unit * u64::from(before), unit * u64::from(weights[index]));
        index
    }

    #[inline(always)]
    fn code_below(&mut self, value: u32, count: u32) -> u32 {
        let unit = self.range / u64::from(count);
        self.narrow(unit * u64::from(value), unit);
        value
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

    /// It is inlined, so that the decoder can stay in registers.
    #[inline(always)]
    fn refill(&mut self) {
        std::hint::cold_path();
        let unread = self.bytes.get(self.position..).unwrap_or_default();
        let word = unread.first_chunk().copied().unwrap_or_else(|| padded(unread));
        self.offset = self.offset << 32 | u64::from(u32::from_be_bytes(word));
        self.position = self.position.saturating_add(4);
    }
}

#[cold]
fn padded(bytes: &[u8]) -> [u8; 4] {
    std::array::from_fn(|i| bytes.get(i).copied().unwrap_or(0))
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

impl Decoder<'_> {
    #[inline(always)]
    fn narrow(&mut self, start: u64, size: u64) {
        self.offset -= start;
        self.range = size;
        if self.range < RENORMALISE_BELOW {
            self.refill();
            self.range <<= 32;
        }
    }

    /// How much of the stream is used up, to a fraction of a bit.
    pub fn bits_read(&self) -> f64 {
        8.0 * self.position as f64 - libm::log2(self.range as f64)
    }

    /// Which of `total` equal units of the range the coded number lies in, and their size.
    #[inline(always)]
    fn unit_among(&self, total: u32) -> (u32, u64) {
        let unit = self.range / u64::from(total);
        // Only a damaged stream lies beyond the last.
        ((self.offset / unit).min(u64::from(total) - 1) as u32, unit)
    }
}

impl RangeCoder for Decoder<'_> {
    #[inline(always)]
    fn in_registers(&mut self, work: impl FnOnce(&mut Self)) {
        let mut copy = Self { ..*self };
        work(&mut copy);
        *self = copy;
    }

    #[inline(always)]
    fn code_of_four(&mut self, _: u8, bounds: Bounds) -> u8 {
        let unit = self.range >> 16;
        let splits = [unit * u64::from(bounds[0]), unit * u64::from(bounds[1]), unit * u64::from(bounds[2])];
        let passed = [self.offset >= splits[0], self.offset >= splits[1], self.offset >= splits[2]];
        let [start, end] = share_of(splits, passed, self.range);
        self.narrow(start, end - start);
        u8::from(passed[0]) + u8::from(passed[1]) + u8::from(passed[2])
    }

    #[inline(always)]
    fn code_weighted(&mut self, _: usize, weights: &[u32], total: u32) -> usize {
        let (target, unit) = self.unit_among(total);
        let mut index = 0;
        let mut before = 0;
        while before + weights[index] <= target {
            before += weights[index];
            index += 1;
        }
        self.narrow(unit * u64::from(before), unit * u64::from(weights[index]));
        index
    }

    #[inline(always)]
    fn code_below(&mut self, _: u32, count: u32) -> u32 {
        let (value, unit) = self.unit_among(count);
        self.narrow(unit * u64::from(value), unit);
        value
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
    fn choices_among_many_come_back_and_cost_their_share() {
        fn code(coder: &mut impl RangeCoder, [symbol, index, value]: [u32; 3]) -> [u32; 3] {
            let symbol = coder.code_of_four(symbol as u8, [1 << 14, 2 << 14, 3 << 14]);
            let index = coder.code_weighted(index as usize, &[0, 9, 0, 9], 18);
            [symbol.into(), index as u32, coder.code_below(value, 1 << 21)]
        }
        let mut random = fastrand::Rng::with_seed(1);
        let choices: Vec<_> = (0..999).map(|_| [random.u32(..4), random.u32(..4) | 1, random.u32(..1 << 21)]).collect();
        let mut encoder = Encoder::default();
        for &choice in &choices {
            code(&mut encoder, choice);
        }
        let bytes = encoder.finish();
        assert!(bytes.len() <= 3 * choices.len() + 2);
        let mut decoder = Decoder::new(&bytes);
        assert!(choices.iter().all(|&choice| code(&mut decoder, [0; 3]) == choice));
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
