//! Logistic mixing: a weighted sum of log-odds, whose weights follow the gradient of the code length.

use super::logistic::{clamp_odds, squash};
use super::simd::{Lanes, Simd};

/// The weight that passes an input on unchanged.
pub const UNIT_WEIGHT: i32 = 1 << 20;

/// Sets of weights for `8 * L` inputs, of which the caller selects one for each bit.
pub struct Mixer<const L: usize> {
    sets: Vec<WeightSet<L>>,
    final_rate: i32,
    simd: Simd,
}

#[derive(Clone)]
struct WeightSet<const L: usize> {
    weights: [Lanes; L],
    uses: u32,
}

impl<const L: usize> Mixer<L> {
    pub fn new(sets: usize, starting_weight: i32, final_rate: i32) -> Self {
        let set = WeightSet { weights: [[starting_weight; 8]; L], uses: 0 };
        Self { sets: vec![set; sets], final_rate, simd: Simd::detect() }
    }

    /// The mixed log-odds of a one.
    #[inline(always)]
    pub fn mix(&self, set: usize, inputs: &[Lanes; L]) -> i32 {
        clamp_odds(self.simd.dot(inputs, &self.sets[set].weights) >> 12)
    }

    /// Learns from `bit`, for which `mix` gave `mixed`.
    #[inline(always)]
    pub fn learn(&mut self, set: usize, inputs: &[Lanes; L], mixed: i32, bit: bool) {
        let error = (i32::from(bit) << 16) - squash(mixed).get() as i32;
        // Most bits of a map are all but certain, and teach nothing that is worth the time.
        if error.abs() < 64 {
            return;
        }
        let set = &mut self.sets[set];
        // A young set learns fast, and slows each time its uses grow fourfold.
        let rate = self.final_rate + (128 >> ((set.uses >> 6 | 1).ilog2() / 2).min(8));
        set.uses = set.uses.saturating_add(1);
        self.simd.train(inputs, &mut set.weights, (error * rate) >> 6);
    }
}
