//! Logistic mixing: a weighted sum of log-odds, whose weights follow the gradient of the code length.

use super::logistic::{clamp_odds, squash};
use super::simd::{Lanes, Simd};

/// The weight that passes an input on unchanged.
pub const UNIT_WEIGHT: i32 = 1 << 20;
/// Most bits of a map are all but certain. An error below this, in 65,536ths, teaches nothing that is worth the time.
const MIN_ERROR: i32 = 64;
/// What a new weight set adds to the final learning rate.
const STARTING_BOOST: i32 = 128;

/// Sets of weights for `8 * L` inputs, of which the caller selects one for each bit.
#[derive(Clone)]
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
        let error = squash(mixed).error(bit);
        if error.abs() < MIN_ERROR {
            return;
        }
        let set = &mut self.sets[set];
        // A young set learns fast, and slows each time its uses grow fourfold.
        let halvings = (set.uses >> 6 | 1).ilog2() / 2;
        let rate = self.final_rate + (STARTING_BOOST >> halvings.min(8));
        set.uses = set.uses.saturating_add(1);
        self.simd.train(inputs, &mut set.weights, (error * rate) >> 6);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weight_set_learns_to_follow_the_input_that_is_right_and_leaves_the_other_sets_alone() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut mixer = Mixer::<1>::new(2, 0, 2);
        let odds = |bit: bool| if bit { 256 } else { -256 };
        for _ in 0..2000 {
            let bit = random.bool();
            let inputs = [[odds(bit), odds(random.bool()), 0, 0, 0, 0, 0, 0]];
            mixer.learn(0, &inputs, mixer.mix(0, &inputs), bit);
        }
        let telling_alone = [[odds(true), 0, 0, 0, 0, 0, 0, 0]];
        let noise_alone = [[0, odds(true), 0, 0, 0, 0, 0, 0]];
        assert!(mixer.mix(0, &telling_alone) > odds(true));
        assert!(mixer.mix(0, &noise_alone).abs() < odds(true) / 4);
        assert_eq!(mixer.mix(1, &telling_alone), 0);
    }
}
