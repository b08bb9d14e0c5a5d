//! The fastest way to use several contexts: each holds log-odds of its own, and they are simply added up. This is
//! logistic regression on hashed contexts, learnt at a fixed rate.

use super::logistic::squash;
use super::{BitCoder, slot_of};

const BITS: u32 = 18;

/// Log-odds in 4096ths.
pub struct Votes(Box<[i16; 1 << BITS]>);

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
        let places: [usize; N] = std::array::from_fn(|i| slot_of(contexts[i], i, BITS));
        let votes = places.map(|place| self.0[place]);
        let chance = squash(votes.iter().map(|&vote| i32::from(vote)).sum::<i32>() >> 4);
        let bit = coder.code(bit, chance);
        let error = (i32::from(bit) << 16) - chance.get() as i32;
        let steps = [(error + 128) >> 8, (error + 32) >> 6];
        for i in 0..N {
            self.0[places[i]] = votes[i].wrapping_add(steps[usize::from(i >= dense)] as i16);
        }
        bit
    }
}
