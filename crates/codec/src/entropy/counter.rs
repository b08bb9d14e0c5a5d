//! An adaptive estimate of the chance of a one.

use super::{BitCoder, Probability};

/// 22 bits of chance above 10 bits that count the bits seen. It learns at the rate 1 / (seen + 1.5), like a
/// frequency count, until `seen` reaches a limit; from then on it forgets at a constant rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter(u32);

const SEEN_BITS: u32 = 10;
const MAX_CHANCE: i64 = (1 << (32 - SEEN_BITS)) - 1;

/// 1 / (seen + 1.5) in 65,536ths.
static RATES: [u16; 1 << SEEN_BITS] = {
    let mut rates = [0; 1 << SEEN_BITS];
    let mut seen = 0;
    while seen < rates.len() {
        rates[seen] = (2 * 65_536 / (2 * seen + 3)) as u16;
        seen += 1;
    }
    rates
};

impl Default for Counter {
    fn default() -> Self {
        Self::EVEN
    }
}

impl Counter {
    pub const EVEN: Self = Self(1 << 31);
    /// The highest limit, which gives the longest memory.
    pub const MAX_SEEN: u32 = (1 << SEEN_BITS) - 1;

    /// A counter that starts at `chance`, as firmly as if it had seen `seen` bits.
    #[inline(always)]
    pub fn primed(chance: Probability, seen: u32) -> Self {
        Self(chance.get() << 16 | seen.min(Self::MAX_SEEN))
    }

    #[inline(always)]
    pub fn chance(self) -> Probability {
        Probability::new(self.0 >> 16)
    }

    #[inline(always)]
    pub fn seen(self) -> u32 {
        self.0 & Self::MAX_SEEN
    }

    #[inline(always)]
    pub fn learn(&mut self, bit: bool, limit: u32) {
        let seen = self.seen();
        let chance = i64::from(self.0 >> SEEN_BITS);
        let target = -i64::from(bit) & MAX_CHANCE;
        let step = ((target - chance) * i64::from(RATES[seen as usize])) >> 16;
        let seen = seen + u32::from(seen < limit);
        self.0 = ((chance + step) as u32) << SEEN_BITS | seen;
    }

    /// Codes a bit and learns from it, with the longest memory.
    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl BitCoder, bit: bool) -> bool {
        self.code_with_limit(coder, bit, Self::MAX_SEEN)
    }

    #[inline(always)]
    pub fn code_with_limit(&mut self, coder: &mut impl BitCoder, bit: bool, limit: u32) -> bool {
        let bit = coder.code(bit, self.chance());
        self.learn(bit, limit);
        bit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn below_its_limit_a_counter_is_a_frequency_count() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut counter = Counter::EVEN;
        let mut ones = 0.0;
        for seen in 1..=Counter::MAX_SEEN {
            let bit = random.u8(..5) == 0;
            counter.learn(bit, Counter::MAX_SEEN);
            ones += f64::from(bit);
            let expected = (ones + 0.25) / (f64::from(seen) + 0.5);
            assert!((f64::from(counter.chance().get()) / 65536.0 - expected).abs() < 0.002, "after {seen}");
        }
    }

    #[test]
    fn at_its_limit_a_counter_forgets_a_long_past() {
        let mut counter = Counter::EVEN;
        for _ in 0..5000 {
            counter.learn(false, 30);
        }
        assert_eq!(counter.chance().get(), 1);
        for _ in 0..100 {
            counter.learn(true, 30);
        }
        assert_eq!(counter.seen(), 30);
        assert!(counter.chance().get() > 60_000);
    }
}
