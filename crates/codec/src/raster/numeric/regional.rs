//! Regional context modelling: a bin is predicted by a weighted mean over contexts made of the causal neighbours
//! within line distance 3. A context is any subset of the twelve that includes the last; its weight is the product
//! of the paper's normalised factors.
//!
//! The mean has 2,048 terms, so it is not worked out for each bin. It is worked out for all 4,096 neighbourhoods at
//! once, a neighbour at a time, whenever the counts have grown by a third.

use super::plane::WEIGHT_BITS;
use super::residuals::{Forecast, Residuals};
use crate::entropy::{BitCoder, Counter, Probability, code_bits, log_class};

const MAX_DISTANCE: u64 = 3;
/// P1 to P12, as (rightwards, upwards).
const NEIGHBOURS: [(isize, usize); 12] =
    [(-1, 0), (0, 1), (-2, 0), (-1, 1), (0, 2), (1, 1), (-3, 0), (-2, 1), (-1, 2), (0, 3), (1, 2), (2, 1)];

/// The chance that a neighbour is in a context. The factor Z of a set of neighbours at one distance is the product
/// of this for those that are in it, and of its complement for those that are not.
fn inclusion(neighbour: usize) -> (u64, u64) {
    let (right, up) = NEIGHBOURS[neighbour];
    let distance = (right.unsigned_abs() + up) as u64;
    if neighbour == 11 { (1, 1) } else { (MAX_DISTANCE + 2 - distance, MAX_DISTANCE + 3 - distance) }
}

/// For each pattern that `counts` has, the weighted mean of the estimates of all contexts. `estimates` is twice as
/// long, as room to work in.
fn weighted_estimates(counts: &[[u32; 2]], estimates: &mut [u32]) {
    let Some(neighbour) = counts.len().ilog2().checked_sub(1) else {
        let [zeros, ones] = counts[0].map(u64::from);
        estimates[0] = Probability::ratio(2 * ones + 1, 2 * (zeros + ones) + 2).get() << 8;
        return;
    };
    let half = counts.len() / 2;
    let (without, with) = counts.split_at(half);
    weighted_estimates(without, estimates);
    weighted_estimates(with, &mut estimates[half..]);
    let (part, whole) = inclusion(neighbour as usize);
    if part < whole {
        let mut merged = [[0; 2]; 8];
        let mut large = Vec::new();
        let merged = if half <= merged.len() {
            &mut merged[..half]
        } else {
            large.resize(half, [0; 2]);
            &mut large[..]
        };
        merged.iter_mut().zip(without.iter().zip(with)).for_each(|(sum, (a, b))| *sum = [a[0] + b[0], a[1] + b[1]]);
        let (included, ignored) = estimates.split_at_mut(2 * half);
        weighted_estimates(merged, ignored);
        for (pattern, estimate) in included.iter_mut().enumerate() {
            *estimate =
                ((part * u64::from(*estimate) + (whole - part) * u64::from(ignored[pattern % half])) / whole) as u32;
        }
    }
}

#[derive(Clone)]
struct Bins {
    counts: Vec<[u32; 2]>,
    /// In 2^-24ths. The second half is room to work in.
    estimates: Vec<u32>,
    seen: u32,
    refresh_at: u32,
}

impl Bins {
    fn code(&mut self, coder: &mut impl BitCoder, pattern: usize, bit: bool) -> bool {
        let bit = coder.code(bit, Probability::new(self.estimates[pattern] >> 8));
        self.counts[pattern][usize::from(bit)] += 1;
        self.seen += 1;
        if self.seen == self.refresh_at {
            weighted_estimates(&self.counts, &mut self.estimates);
            self.refresh_at += self.refresh_at / 3 + 256;
        }
        bit
    }
}

/// Residuals as their length in unary, their sign, and their lower bits. A neighbour's symbol is its own answer to
/// the same question.
pub struct Regional {
    longer: Vec<Bins>,
    sign: Bins,
    second_bit: [Counter; 32],
}

impl Regional {
    pub fn new() -> Self {
        let bins = Bins { counts: vec![[0; 2]; 4096], estimates: vec![1 << 23; 8192], seen: 0, refresh_at: 256 };
        Self { longer: vec![bins.clone(); 6], sign: bins, second_bit: [Counter::EVEN; 32] }
    }
}

impl Residuals for Regional {
    const NEIGHBOURS: usize = 12;
    const FITS: &[usize] = &[2];

    fn code(&mut self, coder: &mut impl BitCoder, forecast: &Forecast, level: i32) -> (i32, i64) {
        let predicted = (forecast.prediction + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS;
        let residual = i64::from(level) - predicted;
        let around = NEIGHBOURS.map(|(right, up)| forecast.error(right, up) / 8);
        let pattern = |holds: &dyn Fn(i32) -> bool| {
            around.iter().rev().fold(0, |bits, &error| bits << 1 | usize::from(holds(error)))
        };
        let mut length = 0;
        while length < 27 {
            let pattern = pattern(&|error| log_class(error.unsigned_abs().into()) > length);
            if !self.longer[(length as usize).min(5)].code(coder, pattern, log_class(residual.unsigned_abs()) > length)
            {
                break;
            }
            length += 1;
        }
        let mut size = i64::from(length > 0);
        if let Some(plain) = length.checked_sub(2) {
            size = 2 | i64::from(self.second_bit[plain as usize].code(coder, residual.abs() >> plain & 1 == 1));
            size = size << plain | code_bits(coder, residual.unsigned_abs(), plain) as i64;
        }
        let negative = size > 0 && self.sign.code(coder, pattern(&|error| error < 0), residual < 0);
        (forecast.within_bounds(predicted + if negative { -size } else { size }), predicted << WEIGHT_BITS)
    }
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

    #[test]
    fn the_factors_are_the_papers_and_sum_to_one() {
        let ours = |subset: usize| -> f64 {
            let chance = |n: usize| inclusion(n).0 as f64 / inclusion(n).1 as f64;
            (0..12).map(|n| if subset >> n & 1 == 1 { chance(n) } else { 1.0 - chance(n) }).product()
        };
        assert!((2048..4096).all(|subset| (ours(subset) - papers_weight(subset)).abs() < 1e-12));
        assert!(((0..4096).map(ours).sum::<f64>() - 1.0).abs() < 1e-12);
    }

    #[test]
    fn the_fast_transform_equals_the_sum_over_all_contexts() {
        let mut random = fastrand::Rng::with_seed(6);
        let counts: Vec<[u32; 2]> =
            (0..4096u32).map(|pattern| [random.u32(..9), random.u32(..1 + pattern % 37)]).collect();
        let mut estimates = vec![0; 8192];
        weighted_estimates(&counts, &mut estimates);
        for pattern in [0, 1234, 4095] {
            let estimate = |subset: usize| {
                let alike = (0..4096).filter(|other| (other ^ pattern) & subset == 0);
                let [zeros, ones] =
                    alike.fold([0; 2], |sum, other| [sum[0] + counts[other][0], sum[1] + counts[other][1]]);
                (f64::from(ones) + 0.5) / f64::from(zeros + ones + 1)
            };
            let mean: f64 = (2048..4096).map(|subset| papers_weight(subset) * estimate(subset)).sum();
            assert!((f64::from(estimates[pattern]) / f64::from(1 << 24) - mean).abs() < 1e-4);
        }
    }
}
