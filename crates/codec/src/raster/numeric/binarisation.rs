//! A level as binary decisions, or bins, in the manner of a Golomb-Rice code: which side of the prediction it lies
//! on, how many steps out in unary, and where in that step. The errors nearby set the size of a step.

use super::predictor::WEIGHT_BITS;
use super::residuals::{LevelRange, fine_class};
use crate::entropy::{BitCoder, NumberModel, code_bits, code_uniform, log_class};

/// Further steps are coded as one number, the escape.
const MAX_UNARY_STEPS: u64 = 18;
/// The top bit within a step has a bin of its own for each of the first steps; the last serves all others.
const TOP_BIT_BINS: usize = 4;

// The indices of the bins.
const SIDE_BIN: usize = 0;
const FIRST_UNARY_BIN: usize = 1;
const FIRST_TOP_BIT_BIN: usize = FIRST_UNARY_BIN + MAX_UNARY_STEPS as usize;
const BOUND_BIN: usize = FIRST_TOP_BIT_BIN + TOP_BIT_BINS;
pub const BINS: usize = BOUND_BIN + 1;

/// The number of values of [`Binarisation::spread_class`].
pub const SPREAD_CLASSES: usize = 48;
const FRACTION_BITS: u32 = 2;
/// The number of values of [`Bin::fraction`].
pub const FRACTIONS: usize = 1 << FRACTION_BITS;
/// Steps are single levels below this spread, which is two and a half levels.
const SINGLE_STEP_SPREAD: u64 = 640;
/// Larger shifts share their spread classes.
const MAX_CLASS_SHIFT: u32 = 4;

const ONE_LEVEL: i64 = 1 << WEIGHT_BITS;

/// One binary decision.
#[derive(Clone, Copy)]
pub struct Bin {
    pub index: usize,
    /// How far the prediction lies from the first level on the side in question, in quarters.
    pub fraction: usize,
    pub is_above: bool,
    /// The decision is whether the level lies beyond this, in 4096ths.
    pub threshold: i64,
}

/// The bins that lead to one level.
pub struct Binarisation {
    pub prediction: i64,
    range: LevelRange,
    /// Above the range in which single levels matter, classes repeat.
    pub spread_class: usize,
    /// The Rice parameter: one step is `2^shift` levels.
    pub shift: u32,
}

impl Binarisation {
    #[inline(always)]
    pub fn new(prediction: i64, spread: u64, range: LevelRange) -> Self {
        let shift = log_class(spread / SINGLE_STEP_SPREAD);
        let spread_class = fine_class((spread >> shift) / 4) + 4 * shift.min(MAX_CLASS_SHIFT) as usize;
        Self { prediction, range, spread_class, shift }
    }

    /// Writes `level`, or ignores it and reads one. `code_bin` codes each decision.
    #[inline(always)]
    pub fn code<C: BitCoder>(
        &self,
        coder: &mut C,
        escape: &mut NumberModel,
        level: i32,
        mut code_bin: impl FnMut(&mut C, Bin, bool) -> bool,
    ) -> i32 {
        let level = i64::from(level);
        let min = i64::from(self.range.min);
        let max = i64::from(self.range.max);

        // The side.
        let first_above = ((self.prediction + ONE_LEVEL - 1) >> WEIGHT_BITS).clamp(min + 1, max);
        let first_below = first_above - 1;
        let boundary = first_above * ONE_LEVEL - ONE_LEVEL / 2;
        let mut fraction = 0;
        if self.shift == 0 {
            let quarters = (first_above * ONE_LEVEL - self.prediction) >> (WEIGHT_BITS - FRACTION_BITS);
            fraction = quarters.clamp(0, FRACTIONS as i64 - 1) as usize;
        }
        let side_bin = Bin { index: SIDE_BIN, fraction, is_above: true, threshold: boundary };
        let is_above = code_bin(coder, side_bin, level >= first_above);
        if !is_above && self.shift == 0 {
            fraction = FRACTIONS - 1 - fraction;
        }
        let bin = |index: usize, distance: u64| {
            let offset = (distance as i64) << WEIGHT_BITS;
            Bin { index, fraction, is_above, threshold: if is_above { boundary + offset } else { boundary - offset } }
        };

        // The step. Clipped pictures pile up at their bounds, so no bin goes beyond a bound, and the step that holds
        // one has a bin for it.
        let true_distance = (if is_above { level - first_above } else { first_below - level }) as u64;
        let max_distance = (if is_above { max - first_above } else { first_below - min }) as u64;
        let true_steps = true_distance >> self.shift;
        let max_steps = max_distance >> self.shift;
        let mut steps = 0;
        while steps < max_steps.min(MAX_UNARY_STEPS) {
            let unary_bin = bin(FIRST_UNARY_BIN + steps as usize, (steps + 1) << self.shift);
            if !code_bin(coder, unary_bin, true_steps > steps) {
                break;
            }
            steps += 1;
        }
        if steps == MAX_UNARY_STEPS {
            steps += escape.code(coder, true_steps.wrapping_sub(steps)).min(max_steps - steps);
        }

        // The level within the step.
        let mut distance = steps << self.shift;
        if steps == max_steps {
            let is_bound = distance == max_distance
                || code_bin(coder, bin(BOUND_BIN, max_distance), true_distance == max_distance);
            if is_bound {
                distance = max_distance;
            } else {
                distance += code_uniform(coder, true_distance.wrapping_sub(distance), max_distance - 1 - distance);
            }
        } else if let Some(raw_bits) = self.shift.checked_sub(1) {
            let index = FIRST_TOP_BIT_BIN + steps.min(TOP_BIT_BINS as u64 - 1) as usize;
            let top_bit = code_bin(coder, bin(index, distance + (1 << raw_bits)), true_distance >> raw_bits & 1 == 1);
            distance |= u64::from(top_bit) << raw_bits;
            distance |= code_bits(coder, true_distance, raw_bits);
        }
        (if is_above { first_above + distance as i64 } else { first_below - distance as i64 }) as i32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::{Decoder, Encoder, Probability};
    use crate::raster::numeric::quantiser::MAX_LEVEL;
    use crate::raster::numeric::residuals::MAX_PREDICTION;

    fn code_level(coder: &mut impl BitCoder, binarisation: &Binarisation, level: i32) -> i32 {
        binarisation.code(coder, &mut NumberModel::default(), level, |coder, bin, bit| {
            assert!(bin.index < BINS && bin.fraction < FRACTIONS);
            coder.code(bit, Probability::HALF)
        })
    }

    #[test]
    fn any_level_comes_back_whatever_the_prediction_and_the_spread() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let reach = MAX_LEVEL >> random.u32(..=24);
            let min = random.i32(-reach..reach);
            let max = random.i32(min + 1..=reach);
            let level = [min, max, random.i32(min..=max)][random.usize(..3)];
            let prediction = random.i64(-MAX_PREDICTION..=MAX_PREDICTION) >> random.u32(..30);
            let spread = random.u64(..1 << 36) >> random.u32(..36);
            let binarisation = Binarisation::new(prediction, spread, LevelRange { min, max });
            assert!(binarisation.spread_class < SPREAD_CLASSES);

            let mut encoder = Encoder::default();
            code_level(&mut encoder, &binarisation, level);
            assert_eq!(code_level(&mut Decoder::new(&encoder.finish()), &binarisation, 0), level);
        }
    }
}
