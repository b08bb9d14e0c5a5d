//! The fastest way to use several contexts: each holds log-odds of its own, and they are simply added up. This is
//! logistic regression on hashed contexts, learnt at a fixed rate.

use super::logistic::squash;
use super::{BitCoder, slot_of};

const TABLE_BITS: u32 = 18;

/// Log-odds in 4096ths.
pub struct Votes(Box<[i16; 1 << TABLE_BITS]>);

impl Default for Votes {
    fn default() -> Self {
        Self(bytemuck::zeroed_box())
    }
}

impl Votes {
    /// The first `dense` contexts recur so often that they learn best at a quarter of the rate.
    #[inline(always)]
    pub fn code<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        contexts: [u32; N],
        dense: usize,
        bit: bool,
    ) -> bool {
        let slots: [usize; N] = std::array::from_fn(|i| slot_of(contexts[i], i, TABLE_BITS));
        let votes = slots.map(|slot| self.0[slot]);
        let sum: i32 = votes.iter().map(|&vote| i32::from(vote)).sum();
        let chance = squash(sum >> 4);
        let bit = coder.code(bit, chance);

        let error = chance.error(bit);
        let slow_step = (error + 128) >> 8;
        let fast_step = (error + 32) >> 6;
        for i in 0..N {
            let step = if i < dense { slow_step } else { fast_step };
            self.0[slots[i]] = votes[i].wrapping_add(step as i16);
        }
        bit
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::testing::BitSource;

    #[test]
    fn bits_come_back_within_four_percent_of_their_entropy() {
        let source = BitSource::new(1);
        let mut model = Votes::default();
        let bytes = source.encode(|encoder, contexts, bit| model.code(encoder, contexts, 2, bit));
        assert!(source.redundancy(&bytes) < 0.04, "{}", source.redundancy(&bytes));

        let mut model = Votes::default();
        assert!(source.decodes_from(&bytes, |decoder, contexts| model.code(decoder, contexts, 2, false)));
    }
}
