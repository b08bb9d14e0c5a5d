//! An adaptive estimate of the chance of a one.

use super::{BitCoder, Probability};

/// 22 bits of chance above 10 bits that count the bits seen. It learns at the rate 1 / (seen + 1.5), like a
/// frequency count, until `seen` reaches a limit; from then on it forgets at a constant rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter(u32);

static RATES: [u16; 1024] = {
    let mut rates = [0; 1024];
    let mut seen = 0;
    while seen < 1024 {
        rates[seen] = (131_072 / (2 * seen + 3)) as u16;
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

    /// A counter that starts at `chance`, as firmly as if it had seen `seen` bits.
    #[inline(always)]
    pub fn primed(chance: Probability, seen: u32) -> Self {
        Self(chance.get() << 16 | seen.min(1023))
    }

    #[inline(always)]
    pub fn chance(self) -> Probability {
        Probability::new(self.0 >> 16)
    }

    #[inline(always)]
    pub fn seen(self) -> u32 {
        self.0 & 1023
    }

    #[inline(always)]
    pub fn learn(&mut self, bit: bool, limit: u32) {
        let seen = self.seen();
        let chance = i64::from(self.0 >> 10);
        let target = -i64::from(bit) & ((1 << 22) - 1);
        let chance = chance + (((target - chance) * i64::from(RATES[seen as usize])) >> 16);
        self.0 = (chance as u32) << 10 | (seen + u32::from(seen < limit));
    }

    /// Codes a bit and learns from it, with the longest memory.
    #[inline(always)]
    pub fn code(&mut self, coder: &mut impl BitCoder, bit: bool) -> bool {
        self.code_with_limit(coder, bit, 1023)
    }

    #[inline(always)]
    pub fn code_with_limit(&mut self, coder: &mut impl BitCoder, bit: bool, limit: u32) -> bool {
        let bit = coder.code(bit, self.chance());
        self.learn(bit, limit);
        bit
    }
}
