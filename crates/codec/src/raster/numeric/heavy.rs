//! The heavy coder of residuals. Two normalised least-mean-squares (NLMS) filters refine the prediction as it goes,
//! a learnt sum of features estimates the spread, and eleven contexts are mixed for each bin.

use super::binarisation::{BINS, Bin, Binarisation, FRACTIONS, SPREAD_CLASSES};
use super::predictor::{MAX_INPUTS, WEIGHT_BITS};
use super::residuals::{
    CodedLevel, ERROR_SCALE_IN_SPREAD, MAX_PREDICTION, Prediction, ResidualCoder, SPREAD_BITS, fine_class,
};
use crate::entropy::{BitCoder, HeavyMixer, NumberModel, hash, log_class};

const MIN_MIXER_BITS: u32 = 14;
const MAX_MIXER_BITS: u32 = 20;
/// The classes of slope that select a weight set.
const SLOPE_SETS: usize = 8;
/// The neighbours whose levels give contexts.
const NEAR_NEIGHBOURS: usize = 6;
/// In the context of the neighbours' levels, bins from this on are one.
const MAX_NEIGHBOUR_BIN: u32 = 3;

/// The filters' weights have this many fractional bits.
const FILTER_BITS: u32 = 24;
const MAX_FILTER_WEIGHT: i64 = 4 << FILTER_BITS;
const MAX_FILTER_STEP: i64 = 1 << 36;
// Each filter learns at a rate of 2 to the minus this.
const SLOW_RATE_SHIFT: u32 = 10;
const FAST_RATE_SHIFT: u32 = 5;
/// Added to the energy of the inputs, so that flat ground does not give huge steps.
const MIN_ENERGY: i64 = 64;
/// The filters take an error as at most this many context units, which is about two spreads.
const MAX_ERROR_UNITS: i64 = 8;

const SPREAD_FEATURES: usize = 12;
/// The features' weights have this many fractional bits.
const FEATURE_WEIGHT_BITS: u32 = 20;
const MAX_FEATURE_WEIGHT: i64 = 2 << FEATURE_WEIGHT_BITS;
/// They learn at a rate of 2 to the minus this.
const FEATURE_RATE_SHIFT: u32 = 12;
const MAX_SPREAD: i64 = 1 << 34;
/// The mean error moves by one part in this many for each pixel.
const MEAN_ERROR_WINDOW: u64 = 16;

/// A ring of neighbours three or four pixels away, as (rightwards, upwards).
#[rustfmt::skip]
const OUTER_NEIGHBOURS: [(isize, usize); 12] = [
    (-4, 0), (-3, 1), (-3, 2), (-1, 3), (1, 3), (0, 4), (3, 2), (4, 1), (3, 1), (0, 3), (2, 3), (3, 3),
];

pub struct HeavyResidualCoder {
    mixer: HeavyMixer<3>,
    escape: NumberModel,
    /// The level is coded against this filter's prediction. The fast one only gives contexts.
    slow_filter: NlmsFilter,
    fast_filter: NlmsFilter,
    spread_model: SpreadModel,
}

impl HeavyResidualCoder {
    /// A coder for a plane of `area` pixels.
    pub fn new(area: usize) -> Self {
        let bits = log_class(area as u64).clamp(MIN_MIXER_BITS, MAX_MIXER_BITS);
        Self {
            mixer: HeavyMixer::new(bits, [BINS, SPREAD_CLASSES, BINS * SLOPE_SETS]),
            escape: NumberModel::default(),
            slow_filter: NlmsFilter { weights: [0; MAX_INPUTS] },
            fast_filter: NlmsFilter { weights: [0; MAX_INPUTS] },
            spread_model: SpreadModel::new(),
        }
    }
}

impl ResidualCoder for HeavyResidualCoder {
    const NEIGHBOURS: usize = 30;
    const FIT_SAMPLING_STEPS: &[usize] = &[5, 2, 1];

    fn code(&mut self, coder: &mut impl BitCoder, prediction: &Prediction, level: i32) -> CodedLevel {
        let slow = self.slow_filter.refine(prediction);
        let fast = self.fast_filter.refine(prediction);
        let features = self.spread_model.features(prediction, slow, fast);
        let spread = self.spread_model.estimate(&features);
        let binarisation = Binarisation::new(slow, spread, prediction.range);

        let context = LevelContext::new(prediction, &binarisation, spread, self.spread_model.mean_error, fast);
        let level = binarisation.code(coder, &mut self.escape, level, |coder, bin, bit| {
            self.mixer.code(coder, context.contexts(bin), context.selectors(bin), bit)
        });

        let inputs = prediction.inputs;
        let actual = i64::from(level) << WEIGHT_BITS;
        let energy = MIN_ENERGY + inputs.iter().map(|&input| i64::from(input).pow(2)).sum::<i64>();
        let max_error = MAX_ERROR_UNITS * context.unit;
        self.slow_filter.update(inputs, (actual - slow).clamp(-max_error, max_error), energy, SLOW_RATE_SHIFT);
        self.fast_filter.update(inputs, (actual - fast).clamp(-max_error, max_error), energy, FAST_RATE_SHIFT);
        let error_size = (actual - slow).unsigned_abs() >> (WEIGHT_BITS - SPREAD_BITS);
        self.spread_model.update(&features, spread, error_size);
        CodedLevel { level, prediction: slow }
    }
}

/// Predicts the error of the stored predictor from the same inputs.
struct NlmsFilter {
    weights: [i64; MAX_INPUTS],
}

impl NlmsFilter {
    #[inline(always)]
    fn refine(&self, prediction: &Prediction) -> i64 {
        let products = prediction.inputs.iter().zip(&self.weights).map(|(&input, weight)| i64::from(input) * weight);
        let correction = products.sum::<i64>() >> (FILTER_BITS - WEIGHT_BITS);
        (prediction.value + correction).clamp(-MAX_PREDICTION, MAX_PREDICTION)
    }

    /// `energy` is the sum of the squares of `inputs`.
    #[inline(always)]
    fn update(&mut self, inputs: &[i32], error: i64, energy: i64, rate_shift: u32) {
        // The step has twice the fractional bits of a weight.
        let scaled_error = i128::from(error) << (2 * FILTER_BITS - WEIGHT_BITS - rate_shift);
        let step = (scaled_error / i128::from(energy)).clamp((-MAX_FILTER_STEP).into(), MAX_FILTER_STEP.into()) as i64;
        for (weight, &input) in self.weights.iter_mut().zip(inputs) {
            let change = (step * i64::from(input)) >> FILTER_BITS;
            *weight = (*weight + change).clamp(-MAX_FILTER_WEIGHT, MAX_FILTER_WEIGHT);
        }
    }
}

/// Estimates the size of the coming error as a weighted sum of features.
struct SpreadModel {
    weights: [i64; SPREAD_FEATURES],
    /// An exponential moving average of the errors' sizes, on the scale of spreads.
    mean_error: u64,
}

impl SpreadModel {
    fn new() -> Self {
        Self { weights: [(1 << FEATURE_WEIGHT_BITS) / SPREAD_FEATURES as i64; SPREAD_FEATURES], mean_error: 0 }
    }

    /// Sizes, on the scale of spreads, that go with the size of the coming error. `slow` and `fast` are the filters'
    /// predictions.
    #[inline(always)]
    fn features(&self, prediction: &Prediction, slow: i64, fast: i64) -> [i64; SPREAD_FEATURES] {
        const ONE_LEVEL: i64 = 1 << SPREAD_BITS;

        let mean_error_at = |neighbours: &[(isize, usize)]| {
            (error_sum(prediction, neighbours) * ERROR_SCALE_IN_SPREAD / neighbours.len() as u64) as i64
        };
        let predicted = (slow >> (WEIGHT_BITS - SPREAD_BITS)) - i64::from(prediction.base) * ONE_LEVEL;
        let mean_deviation = |others: &[i64]| {
            let sum: i64 = others.iter().map(|other| (other * ONE_LEVEL - predicted).abs()).sum();
            sum / others.len() as i64
        };
        let [w, n, nw, ne, ww, nn, nww, nnw, nne, nee] = std::array::from_fn(|i| i64::from(prediction.inputs[i]));
        let bend = |before: i64, middle: i64, after: i64| (before - 2 * middle + after).abs();
        let curvature = bend(nw, n, ne) + bend(n, ne, nee) + bend(nnw, nw, w) + bend(nww, nw, n);
        [
            prediction.adjusted_spread() as i64,
            self.mean_error as i64,
            mean_error_at(&[(-1, 0)]),
            mean_error_at(&[(0, 1)]),
            mean_error_at(&[(1, 1), (2, 1), (1, 2)]),
            mean_error_at(&OUTER_NEIGHBOURS),
            mean_deviation(&[w, n, nw, ne]) / 4,
            mean_deviation(&[2 * w - ww, 2 * n - nn]) / 2,
            mean_deviation(&[w + n - nw, n + ne - nne, w + ne - n]) / 2,
            curvature * (ONE_LEVEL / 8),
            (fast - slow).abs() >> (WEIGHT_BITS - SPREAD_BITS - 1),
            ONE_LEVEL / 2,
        ]
    }

    #[inline(always)]
    fn estimate(&self, features: &[i64; SPREAD_FEATURES]) -> u64 {
        let sum: i64 = features.iter().zip(&self.weights).map(|(feature, weight)| feature * weight).sum();
        (sum >> FEATURE_WEIGHT_BITS).clamp(0, MAX_SPREAD) as u64
    }

    /// Follows the gradient of the code length of a Laplace distribution.
    #[inline(always)]
    fn update(&mut self, features: &[i64; SPREAD_FEATURES], spread: u64, error_size: u64) {
        let divisor = spread as i64 + 32;
        // In 4096ths, and at most 4.
        let relative_excess = ((error_size as i64 - spread as i64) * 4096 / divisor).min(4 * 4096);
        for (weight, feature) in self.weights.iter_mut().zip(features) {
            // In 256ths, and at most 8.
            let relative_feature = (feature * 256 / divisor).min(8 * 256);
            let change = (relative_excess * relative_feature) >> FEATURE_RATE_SHIFT;
            *weight = (*weight + change).clamp(0, MAX_FEATURE_WEIGHT);
        }
        self.mean_error = (self.mean_error * (MEAN_ERROR_WINDOW - 1) + error_size) / MEAN_ERROR_WINDOW;
    }
}

/// The sum of the sizes of the errors at `neighbours`.
#[inline(always)]
fn error_sum(prediction: &Prediction, neighbours: &[(isize, usize)]) -> u64 {
    neighbours.iter().map(|&(right, up)| u64::from(prediction.error(right, up).unsigned_abs())).sum()
}

/// What all bins of one level draw their contexts from.
struct LevelContext<'a> {
    prediction: &'a Prediction<'a>,
    fast_prediction: i64,
    spread_class: u64,
    shift: u32,
    /// About a quarter of the spread, on the scale of predictions.
    unit: i64,
    // The classes of three mean errors, relative to the spread.
    nearest_errors: u64,
    outer_errors: u64,
    mean_error: u64,
    /// The class of how much the near neighbours' levels differ.
    slope: u64,
    /// The signed classes of the errors to the west, to the north and in the component before.
    bias: u64,
}

impl<'a> LevelContext<'a> {
    #[inline(always)]
    fn new(
        prediction: &'a Prediction<'a>,
        binarisation: &Binarisation,
        spread: u64,
        mean_error: u64,
        fast_prediction: i64,
    ) -> Self {
        let relative_class = |size: u64| fine_class((size * 8 / (spread + 8)).min(63)) as u64;
        let mean_error_class = |neighbours: &[(isize, usize)]| {
            relative_class(error_sum(prediction, neighbours) * (ERROR_SCALE_IN_SPREAD / neighbours.len() as u64))
        };
        let signed_class = |error: i32| ((i64::from(error) * 48 / (spread as i64 + 16)).clamp(-3, 3) + 3) as u64;
        let west_bias = signed_class(prediction.error(-1, 0));
        let north_bias = signed_class(prediction.error(0, 1));
        let reference_bias = prediction.reference.map_or(0, |reference| signed_class(reference.error));
        let variation = prediction.inputs[..NEAR_NEIGHBOURS].iter().map(|input| u64::from(input.unsigned_abs())).sum();
        Self {
            prediction,
            fast_prediction,
            spread_class: binarisation.spread_class as u64,
            shift: binarisation.shift,
            unit: (spread as i64 + 64) * 4,
            nearest_errors: mean_error_class(&[(-1, 0), (0, 1)]),
            outer_errors: mean_error_class(&OUTER_NEIGHBOURS[..8]),
            mean_error: relative_class(mean_error),
            slope: fine_class(variation) as u64 / 2,
            bias: west_bias << 8 | north_bias << 4 | reference_bias,
        }
    }

    #[inline(always)]
    fn contexts(&self, bin: Bin) -> [u32; 11] {
        let with_side = |index: u32| 1 << 16 | index << 1 | u32::from(bin.is_above);
        let by_fraction = (bin.index * FRACTIONS + bin.fraction) as u32;
        let by_side = with_side(bin.index as u32);
        let by_side_capped = with_side((bin.index as u32).min(MAX_NEIGHBOUR_BIN));
        let class = self.spread_class;
        let step_bits = WEIGHT_BITS + self.shift;

        // Where the threshold lies from another prediction.
        let offset_from = |other: i64| ((bin.threshold - other).div_euclid(self.unit).clamp(-24, 24) + 24) as u64;
        // Two bits for where each near neighbour lies from the threshold.
        let mut neighbour_sides = 0;
        for &input in &self.prediction.inputs[..NEAR_NEIGHBOURS] {
            let neighbour = i64::from(self.prediction.base + input) << WEIGHT_BITS;
            let steps = (neighbour - bin.threshold) >> step_bits;
            neighbour_sides = neighbour_sides << 2 | (steps.clamp(-2, 1) + 2) as u64;
        }
        [
            hash(by_fraction, class),
            hash(by_fraction, (class / 2) << 8 | self.nearest_errors),
            hash(by_fraction, (class / 2) << 8 | self.outer_errors),
            hash(by_fraction, (class / 2) << 8 | self.slope),
            hash(by_fraction, (class / 4) << 8 | self.mean_error),
            hash(by_side, (class / 8) << 16 | self.bias),
            hash(by_side, (class / 8) << 8 | offset_from(self.fast_prediction)),
            hash(by_side, (class / 8) << 8 | offset_from(self.prediction.value)),
            hash(by_side_capped, (class / 8) << 16 | neighbour_sides),
            hash(by_side, ((bin.threshold >> step_bits) as u64) << 8 | (class / 8)),
            hash(by_side, ((bin.threshold >> WEIGHT_BITS) as u64) << 16 | neighbour_sides >> 8),
        ]
    }

    #[inline(always)]
    fn selectors(&self, bin: Bin) -> [usize; 3] {
        let slope_set = (self.slope as usize / 2).min(SLOPE_SETS - 1);
        [bin.index, self.spread_class as usize, bin.index * SLOPE_SETS + slope_set]
    }
}
