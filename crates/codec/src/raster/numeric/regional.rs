//! Regional context modelling: a bin is predicted by a weighted mean over contexts made of the causal neighbours
//! within line distance 3. A context is any subset of the twelve that includes the last; its weight is the product
//! of the paper's normalised factors.
//!
//! The mean has 2,048 terms, so it is not worked out for each bin. It is worked out for all 4,096 neighbourhoods at
//! once, a neighbour at a time, whenever the counts have grown by a third.

use super::predictor::WEIGHT_BITS;
use super::residuals::{CodedLevel, ERROR_BITS, Prediction, ResidualCoder};
use crate::entropy::{BitCoder, Counter, Probability, code_bits, log_class};

const MAX_DISTANCE: u64 = 3;
/// P1 to P12, as (rightwards, upwards).
const NEIGHBOURS: [(isize, usize); 12] =
    [(-1, 0), (0, 1), (-2, 0), (-1, 1), (0, 2), (1, 1), (-3, 0), (-2, 1), (-1, 2), (0, 3), (1, 2), (2, 1)];
/// A pattern has a bit for each neighbour.
const PATTERNS: usize = 1 << NEIGHBOURS.len();

/// Estimates have this many more bits than a [`Probability`].
const EXTRA_BITS: u32 = 8;
/// The least number of bins between two updates of the estimates.
const MIN_UPDATE_INTERVAL: u32 = 256;
/// Up to this many merged counts are kept on the stack.
const MAX_STACK_COUNTS: usize = 8;

/// The most bits in the size of a residual.
const MAX_LENGTH: u32 = 27;
/// The first bins of the length have a model each, and the last model serves all others.
const LENGTH_MODELS: usize = 6;

/// A chance of `part` in `whole`.
struct Inclusion {
    part: u64,
    whole: u64,
}

/// The chance that a neighbour is in a context. The factor Z of a set of neighbours at one distance is the product
/// of this for those that are in it, and of its complement for those that are not.
fn inclusion(neighbour: usize) -> Inclusion {
    if neighbour == NEIGHBOURS.len() - 1 {
        return Inclusion { part: 1, whole: 1 };
    }
    let (right, up) = NEIGHBOURS[neighbour];
    let distance = (right.unsigned_abs() + up) as u64;
    Inclusion { part: MAX_DISTANCE + 2 - distance, whole: MAX_DISTANCE + 3 - distance }
}

/// For each pattern that `counts` has, the weighted mean of the estimates of all contexts. `estimates` is twice as
/// long, as room to work in.
fn weighted_estimates(counts: &[[u32; 2]], estimates: &mut [u32]) {
    let Some(neighbour) = counts.len().ilog2().checked_sub(1) else {
        // The Krichevsky-Trofimov estimator.
        let [zeros, ones] = counts[0].map(u64::from);
        estimates[0] = Probability::ratio(2 * ones + 1, 2 * (zeros + ones) + 2).get() << EXTRA_BITS;
        return;
    };

    // The contexts that include the neighbour keep its two values apart.
    let half = counts.len() / 2;
    let (where_zero, where_one) = counts.split_at(half);
    weighted_estimates(where_zero, estimates);
    weighted_estimates(where_one, &mut estimates[half..]);
    let Inclusion { part, whole } = inclusion(neighbour as usize);
    if part == whole {
        return;
    }

    // The others merge them.
    let mut on_stack = [[0; 2]; MAX_STACK_COUNTS];
    let mut on_heap = Vec::new();
    let merged = if half <= MAX_STACK_COUNTS {
        &mut on_stack[..half]
    } else {
        on_heap.resize(half, [0; 2]);
        &mut on_heap[..]
    };
    for (sum, (a, b)) in merged.iter_mut().zip(where_zero.iter().zip(where_one)) {
        *sum = [a[0] + b[0], a[1] + b[1]];
    }
    let (included, ignored) = estimates.split_at_mut(2 * half);
    weighted_estimates(merged, ignored);
    for (pattern, estimate) in included.iter_mut().enumerate() {
        let weighted_sum = part * u64::from(*estimate) + (whole - part) * u64::from(ignored[pattern % half]);
        *estimate = (weighted_sum / whole) as u32;
    }
}

/// The model of one kind of bin.
#[derive(Clone)]
struct RegionalModel {
    /// The zeros and ones seen with each pattern.
    counts: Vec<[u32; 2]>,
    /// The chance of a one, in 2^-24ths. The second half is room to work in.
    estimates: Vec<u32>,
    bins_seen: u32,
    next_update: u32,
}

impl RegionalModel {
    fn new() -> Self {
        Self {
            counts: vec![[0; 2]; PATTERNS],
            estimates: vec![Probability::HALF.get() << EXTRA_BITS; 2 * PATTERNS],
            bins_seen: 0,
            next_update: MIN_UPDATE_INTERVAL,
        }
    }

    fn code(&mut self, coder: &mut impl BitCoder, pattern: usize, bit: bool) -> bool {
        let bit = coder.code(bit, Probability::new(self.estimates[pattern] >> EXTRA_BITS));
        self.counts[pattern][usize::from(bit)] += 1;
        self.bins_seen += 1;
        if self.bins_seen == self.next_update {
            weighted_estimates(&self.counts, &mut self.estimates);
            self.next_update += self.next_update / 3 + MIN_UPDATE_INTERVAL;
        }
        bit
    }
}

/// Codes a residual as its length in unary, its lower bits and its sign. A neighbour's bit in the pattern is its own
/// value of the same bin.
pub struct RegionalResidualCoder {
    length_models: Vec<RegionalModel>,
    sign_model: RegionalModel,
    /// For the bit after the leading one, by the number of bits after it.
    second_bits: [Counter; MAX_LENGTH as usize],
}

impl RegionalResidualCoder {
    pub fn new() -> Self {
        Self {
            length_models: vec![RegionalModel::new(); LENGTH_MODELS],
            sign_model: RegionalModel::new(),
            second_bits: [Counter::EVEN; MAX_LENGTH as usize],
        }
    }
}

impl ResidualCoder for RegionalResidualCoder {
    const NEIGHBOURS: usize = 12;
    const FIT_SAMPLING_STEPS: &[usize] = &[2];

    fn code(&mut self, coder: &mut impl BitCoder, prediction: &Prediction, level: i32) -> CodedLevel {
        let predicted = (prediction.value + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS;
        let true_residual = i64::from(level) - predicted;
        let true_size = true_residual.unsigned_abs();
        let neighbours = NEIGHBOURS.map(|(right, up)| prediction.error(right, up) / (1 << ERROR_BITS));

        let mut length = 0;
        while length < MAX_LENGTH {
            let pattern = pattern_of(&neighbours, |residual| log_class(residual.unsigned_abs().into()) > length);
            let model = &mut self.length_models[(length as usize).min(LENGTH_MODELS - 1)];
            if !model.code(coder, pattern, log_class(true_size) > length) {
                break;
            }
            length += 1;
        }

        let mut size = i64::from(length > 0);
        if let Some(raw_bits) = length.checked_sub(2) {
            let second_bit = self.second_bits[raw_bits as usize].code(coder, true_size >> raw_bits & 1 == 1);
            let top_bits = 0b10 | i64::from(second_bit);
            size = top_bits << raw_bits | code_bits(coder, true_size, raw_bits) as i64;
        }

        let mut residual = size;
        if size > 0 {
            let pattern = pattern_of(&neighbours, |residual| residual < 0);
            if self.sign_model.code(coder, pattern, true_residual < 0) {
                residual = -size;
            }
        }
        CodedLevel { level: prediction.range.clamp(predicted + residual), prediction: predicted << WEIGHT_BITS }
    }
}

/// The `bin` of each neighbour's residual, the first in the lowest bit.
#[inline(always)]
fn pattern_of(residuals: &[i32; NEIGHBOURS.len()], bin: impl Fn(i32) -> bool) -> usize {
    residuals.iter().rev().fold(0, |pattern, &residual| pattern << 1 | usize::from(bin(residual)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's weight of the context that holds the neighbours in `subset`, from its equations 3 and 8.
    fn papers_weight(subset: usize) -> f64 {
        let count = |from: usize, to: usize| (subset >> from & ((1 << (to - from)) - 1)).count_ones() as i32;
        let inner = |i: i32, count: i32| f64::from(3 + 2 - i).powi(count) / f64::from(3 + 3 - i).powi(2 * i);
        inner(1, count(0, 2)) * inner(2, count(2, 6)) * 2f64.powi(count(6, 11)) / 3f64.powi(5)
    }

    fn our_weight(subset: usize) -> f64 {
        let mut weight = 1.0;
        for neighbour in 0..NEIGHBOURS.len() {
            let Inclusion { part, whole } = inclusion(neighbour);
            let chance = part as f64 / whole as f64;
            weight *= if subset >> neighbour & 1 == 1 { chance } else { 1.0 - chance };
        }
        weight
    }

    /// The estimate of the one context that holds the neighbours in `subset`.
    fn context_estimate(counts: &[[u32; 2]], pattern: usize, subset: usize) -> f64 {
        let mut zeros = 0;
        let mut ones = 0;
        for (other, count) in counts.iter().enumerate() {
            if (other ^ pattern) & subset == 0 {
                zeros += count[0];
                ones += count[1];
            }
        }
        (f64::from(ones) + 0.5) / f64::from(zeros + ones + 1)
    }

    #[test]
    fn the_factors_are_the_papers_and_sum_to_one() {
        for subset in PATTERNS / 2..PATTERNS {
            assert!((our_weight(subset) - papers_weight(subset)).abs() < 1e-12, "{subset:b}");
        }
        let total: f64 = (0..PATTERNS).map(our_weight).sum();
        assert!((total - 1.0).abs() < 1e-12);
    }

    #[test]
    fn the_fast_transform_equals_the_sum_over_all_contexts() {
        let mut random = fastrand::Rng::with_seed(6);
        let counts: Vec<[u32; 2]> =
            (0..PATTERNS as u32).map(|pattern| [random.u32(..9), random.u32(..1 + pattern % 37)]).collect();
        let mut estimates = vec![0; 2 * PATTERNS];
        weighted_estimates(&counts, &mut estimates);
        for pattern in [0, 1234, 4095] {
            let term = |subset: usize| papers_weight(subset) * context_estimate(&counts, pattern, subset);
            let mean: f64 = (PATTERNS / 2..PATTERNS).map(term).sum();
            assert!((f64::from(estimates[pattern]) / f64::from(1 << 24) - mean).abs() < 1e-4);
        }
    }
}
