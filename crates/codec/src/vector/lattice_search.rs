//! Finding a lattice: candidates from the approximate common divisors of gaps, fitted to the data by least squares
//! and judged by a rough count of the bits that they would leave.
//!
//! Only the encoder runs this, and only on a sample. A poor choice costs bytes but loses nothing.

use super::lattice::{FRACTION_BITS, Split, distinct_by_offset};
use super::records::{Lattice, Unit};
use crate::entropy::log_class;
use std::cmp::Reverse;

/// The sample is this many runs of consecutive coordinates, since what is coded is their differences.
const SAMPLE_RUNS: usize = 64;
const SAMPLE_RUN_LENGTH: usize = 128;
/// The many decimal units are compared on a part of the sample, of about this size and in runs of this length.
const BRIEF_SAMPLE: usize = 512;
const BRIEF_RUN_LENGTH: usize = 16;
const MAX_DECIMAL_DIGITS: u8 = 12;
/// The exponent of the least double above zero.
const MIN_BINARY_EXPONENT: i32 = -1074;

/// A coarse lattice takes some thirty bytes to store.
const COARSE_LATTICE_BITS: u64 = 240;
/// What an entry in a table of offsets takes beyond the bits of its value.
const TABLE_ENTRY_BITS: u64 = 3;

/// By how many units counts are supposed to miss their lattice; each is tried.
const NOISE_LEVELS: [f64; 2] = [2.0, 40.0];
/// A step is believed only if it is this many times its uncertainty.
const MIN_STEP_TO_NOISE: f64 = 16.0;
const MIN_CLUSTER_SIZE: usize = 4;
/// How many members of a cluster vote on its phase, and how far apart, in steps, two that agree may be.
const PHASE_VOTERS: usize = 24;
const PHASE_TOLERANCE: f64 = 0.01;
/// A fit needs this many counts on the lattice, and a step of this many units.
const MIN_INLIERS: usize = 8;
const MIN_FITTED_STEP: f64 = 4.0;
/// A count is an inlier only while the tolerance is at most this part of a step; beyond it, any count would be.
const MAX_TOLERANCE: f64 = 1.0 / 8.0;
/// The relative error that rounding to doubles brings.
const ROUNDING_ERROR: f64 = 3e-16;

pub fn find_lattice(values: &[f64]) -> Lattice {
    let stride = values.len().div_ceil(SAMPLE_RUNS * SAMPLE_RUN_LENGTH).max(1);
    let runs = values.chunks(SAMPLE_RUN_LENGTH).step_by(stride);
    let sample: Vec<f64> = runs.flatten().copied().filter(|value| value.is_finite()).collect();

    let binary = binary_unit(&sample);
    let decimal = best_decimal_unit(&sample).unwrap_or(binary);
    let mut candidates = Vec::new();
    for unit in [decimal, binary] {
        candidates.push(Lattice::of(unit));
        candidates.extend(coarse_lattices(unit, &sample));
    }
    let total_cost = |lattice: &Lattice| {
        let is_coarse = *lattice != Lattice::of(lattice.unit);
        // The sample bears only its share of storing the lattice.
        let storage = if is_coarse { COARSE_LATTICE_BITS / stride as u64 } else { 0 };
        cost(lattice, &sample) + storage
    };
    candidates.into_iter().min_by_key(total_cost).unwrap_or(Lattice::of(binary))
}

/// The last place of the largest value.
fn binary_unit(sample: &[f64]) -> Unit {
    let largest = sample.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let (_, exponent) = libm::frexp(largest);
    let last_place = exponent - f64::MANTISSA_DIGITS as i32;
    Unit::Binary(last_place.max(MIN_BINARY_EXPONENT) as i16)
}

fn best_decimal_unit(sample: &[f64]) -> Option<Unit> {
    let stride = sample.len().div_ceil(BRIEF_SAMPLE).max(1);
    let brief: Vec<f64> = sample.chunks(BRIEF_RUN_LENGTH).step_by(stride).flatten().copied().collect();
    let forms = |digits| [Unit::Divided(digits), Unit::Multiplied(digits), Unit::FromMinus400(digits)];
    (0..=MAX_DECIMAL_DIGITS).flat_map(forms).min_by_key(|&unit| cost(&Lattice::of(unit), &brief))
}

/// The bits of a number's magnitude and sign.
fn bits(value: i64) -> u64 {
    u64::from(log_class(value.unsigned_abs())) + u64::from(value != 0)
}

/// Roughly the bits that the sample takes on a lattice.
fn cost(lattice: &Lattice, sample: &[f64]) -> u64 {
    let splits: Vec<Split> = sample.iter().map(|&value| lattice.split(value)).collect();
    let step_bits: u64 = splits.windows(2).map(|pair| bits(pair[1].index - pair[0].index)).sum();

    // A coordinate that repeats pays for its residuals once.
    let distinct = distinct_by_offset(splits.clone());
    let ulp_bits: u64 = distinct.iter().map(|split| bits(split.ulps)).sum();
    let offsets: Vec<i64> = distinct.iter().map(|split| split.offset).collect();
    let offset_costs = OffsetCosts::of(&offsets);
    let offset_bits = offset_costs.plain.min(offset_costs.tabled);

    // But each time it has to be told from the others at its index.
    let mut indices: Vec<i64> = distinct.iter().map(|split| split.index).collect();
    indices.sort_unstable();
    let rivals = |index: i64| indices.partition_point(|&at| at <= index) - indices.partition_point(|&at| at < index);
    let choice_bits: u64 = splits.iter().map(|split| u64::from(log_class(rivals(split.index) as u64 - 1))).sum();
    let repeats = (splits.len() - distinct.len()) as u64;
    let repeat_bits = choice_bits * repeats / splits.len().max(1) as u64;

    step_bits + 2 * repeat_bits + ulp_bits + offset_bits
}

/// The bits that offsets from a lattice take.
pub struct OffsetCosts {
    /// Each as it is.
    pub plain: u64,
    /// Each as its place in a table of the distinct ones.
    pub tabled: u64,
}

impl OffsetCosts {
    pub fn of(sorted: &[i64]) -> Self {
        let plain = sorted.iter().map(|&offset| bits(offset)).sum();
        let mut tabled = 0;
        let mut previous = 0;
        for run in sorted.chunk_by(|a, b| a == b) {
            let entropy = run.len() as f64 * libm::log2(sorted.len() as f64 / run.len() as f64);
            tabled += bits(run[0].wrapping_sub(previous)) + TABLE_ENTRY_BITS + entropy as u64;
            previous = run[0];
        }
        Self { plain, tabled }
    }
}

/// A step in units, and by how much it may be wrong.
#[derive(Clone, Copy)]
struct Estimate {
    step: f64,
    error: f64,
}

/// A guess at a lattice.
#[derive(Clone, Copy)]
struct Guess {
    estimate: Estimate,
    /// A count that lies on it.
    anchor: i64,
}

/// Lattices whose step is several units.
fn coarse_lattices(unit: Unit, sample: &[f64]) -> Vec<Lattice> {
    let counts: Vec<i64> = sample.iter().map(|&value| unit.count(value)).collect();
    let mut sorted = counts.clone();
    sorted.sort_unstable();
    sorted.dedup();
    let mut lattices = Vec::new();
    if let Some(exact) = exact_lattice(unit, &sorted) {
        lattices.push(exact);
    }
    for noise in NOISE_LEVELS {
        let mut guesses = commonest(guesses_from_gaps(&sorted, noise), 2);
        guesses.extend(commonest(guesses_from_steps(&counts, noise), 1));
        lattices.extend(guesses.into_iter().filter_map(|guess| fit(unit, &sorted, guess, noise)));
    }
    lattices
}

/// The lattice of counts whose gaps have a common divisor, however small it is.
fn exact_lattice(unit: Unit, sorted: &[i64]) -> Option<Lattice> {
    let step = sorted.windows(2).map(|pair| pair[1] - pair[0]).fold(0, gcd);
    if step <= 1 {
        return None;
    }
    Some(Lattice { unit, origin: i128::from(sorted[0]) << FRACTION_BITS, step: i128::from(step) << FRACTION_BITS })
}

fn gcd(mut divisor: i64, mut number: i64) -> i64 {
    while divisor != 0 {
        let remainder = number % divisor;
        number = divisor;
        divisor = remainder;
    }
    number
}

/// For each count, the step that divides the gaps on both sides of it.
fn guesses_from_gaps(sorted: &[i64], noise: f64) -> Vec<Guess> {
    let mut guesses = Vec::new();
    for &[below, anchor, above] in sorted.array_windows() {
        if let Some(estimate) = approximate_gcd((anchor - below) as f64, (above - anchor) as f64, noise) {
            guesses.push(Guess { estimate, anchor });
        }
    }
    guesses
}

/// Each move from one coordinate to the next, taken for a single step.
fn guesses_from_steps(counts: &[i64], noise: f64) -> Vec<Guess> {
    let mut guesses = Vec::new();
    for &[anchor, next] in counts.array_windows() {
        let step = ((next - anchor) as f64).abs();
        if step > MIN_STEP_TO_NOISE * noise {
            guesses.push(Guess { estimate: Estimate { step, error: noise }, anchor });
        }
    }
    guesses
}

/// Euclid's algorithm on numbers that may each be off by `noise`.
fn approximate_gcd(a: f64, b: f64, noise: f64) -> Option<Estimate> {
    let mut large = Estimate { step: a.max(b), error: noise };
    let mut small = Estimate { step: a.min(b), error: noise };
    while small.step > small.error {
        let times = (large.step / small.step).round();
        let remainder =
            Estimate { step: (large.step - times * small.step).abs(), error: large.error + times * small.error };
        large = small;
        small = remainder;
    }
    let is_credible = large.step > MIN_STEP_TO_NOISE * small.error && a.min(b) > noise;
    if !is_credible {
        return None;
    }
    let times = (a.max(b) / large.step).round();
    Some(Estimate { step: a.max(b) / times, error: noise / times })
}

/// One guess for each of the `count` largest clusters of like steps.
fn commonest(mut guesses: Vec<Guess>, count: usize) -> Vec<Guess> {
    guesses.sort_by(|a, b| a.estimate.step.total_cmp(&b.estimate.step));
    let overlap = |a: &Guess, b: &Guess| b.estimate.step - a.estimate.step <= a.estimate.error + b.estimate.error;
    let mut clusters: Vec<_> = guesses.chunk_by(overlap).filter(|cluster| cluster.len() >= MIN_CLUSTER_SIZE).collect();
    clusters.sort_by_key(|cluster| Reverse(cluster.len()));
    clusters.into_iter().take(count).map(representative).collect()
}

/// The median step of a cluster. Points that are a step apart but off the lattice are a minority, so the anchor is
/// one of the commonest phase.
fn representative(cluster: &[Guess]) -> Guess {
    let estimate = cluster[cluster.len() / 2].estimate;
    let stride = cluster.len().div_ceil(PHASE_VOTERS);
    let voters: Vec<i64> = cluster.iter().step_by(stride).map(|guess| guess.anchor).collect();
    let in_phase = |a: i64, b: i64| {
        let steps = (a - b) as f64 / estimate.step;
        (steps - steps.round()).abs() < PHASE_TOLERANCE
    };
    let votes = |&anchor: &i64| voters.iter().filter(|&&voter| in_phase(anchor, voter)).count();
    let anchor = voters.iter().copied().max_by_key(votes).unwrap_or(0);
    Guess { estimate, anchor }
}

/// A count that lies on a guessed lattice, seen from the anchor.
#[derive(Clone, Copy)]
struct Inlier {
    index: f64,
    distance: f64,
}

/// The least-squares line through the counts that lie on a guessed lattice.
fn fit(unit: Unit, sorted: &[i64], guess: Guess, noise: f64) -> Option<Lattice> {
    let (inliers, step) = find_inliers(sorted, guess, noise);
    if inliers.len() < MIN_INLIERS || step < MIN_FITTED_STEP {
        return None;
    }
    // The line is fitted to what `step` leaves over, since the distances themselves would exhaust a double.
    let residual = |inlier: Inlier| (-inlier.index).mul_add(step, inlier.distance);
    let mean = |of: &dyn Fn(Inlier) -> f64| inliers.iter().copied().map(of).sum::<f64>() / inliers.len() as f64;
    let mean_index = mean(&|inlier| inlier.index);
    let mean_residual = mean(&residual);
    let covariance = mean(&|inlier| (inlier.index - mean_index) * (residual(inlier) - mean_residual));
    let variance = mean(&|inlier| (inlier.index - mean_index) * (inlier.index - mean_index));
    let slope = covariance / variance;
    let intercept = mean_residual - slope * mean_index;

    let fixed = |units: f64| libm::scalbn(units, FRACTION_BITS as i32).round() as i128;
    let origin = (i128::from(guess.anchor) << FRACTION_BITS) + fixed(intercept);
    let step = fixed(step) + fixed(slope);
    (step > 2 << FRACTION_BITS).then_some(Lattice { unit, origin, step })
}

/// Works outwards from the anchor, sharpening the step with each count that lies on the lattice. Gives those counts,
/// and the step at the end.
fn find_inliers(sorted: &[i64], guess: Guess, noise: f64) -> (Vec<Inlier>, f64) {
    let mut distances: Vec<i64> = sorted.iter().map(|count| count - guess.anchor).collect();
    distances.sort_by_key(|distance| distance.unsigned_abs());
    let mut estimate = guess.estimate;
    let mut inliers = vec![Inlier { index: 0.0, distance: 0.0 }];
    for distance in distances {
        let distance = distance as f64;
        let index = (distance / estimate.step).round();
        let tolerance = 2.0 * noise + index.abs() * estimate.error + distance.abs() * ROUNDING_ERROR;
        let miss = (distance - index * estimate.step).abs();
        if index != 0.0 && tolerance < estimate.step * MAX_TOLERANCE && miss <= tolerance {
            let error = 2.0 * noise / index.abs();
            if error < estimate.error {
                estimate = Estimate { step: distance / index, error };
            }
            inliers.push(Inlier { index, distance });
        }
    }
    (inliers, estimate.step)
}

#[cfg(test)]
mod tests {
    use super::super::testing::{AWKWARD_DOUBLES, random_walk};
    use super::*;

    fn indices() -> Vec<f64> {
        random_walk(&mut fastrand::Rng::with_seed(7), 5000, 40).iter().map(|point| point[0]).collect()
    }

    #[test]
    fn lattices_of_the_usual_kinds_are_found() {
        let indices = indices();
        let forms: [fn(f64) -> f64; 5] = [
            |k| 500_005.0 + k * 10.0,
            |k| (507_000_000.0 + k) / 1e7,
            |k| -89.4921 + k * 0.000_299_323_131_4,
            |k| ((k / 24576.0 + 459.0) * 1e9).round() / 1e9 - 400.0,
            |k| f32::from_bits(100f32.to_bits().wrapping_add_signed(k as i32)).into(),
        ];
        for form in forms {
            let values: Vec<f64> = indices.iter().copied().map(form).collect();
            let lattice = find_lattice(&values);
            let shift = lattice.split(values[0]).index - indices[0] as i64;
            for (&value, &k) in values.iter().zip(&indices) {
                let Split { index, offset, ulps } = lattice.split(value);
                assert_eq!(index - shift, k as i64);
                assert!(offset.abs() + ulps.abs() <= 2, "{lattice:?} misses {value} by {offset} and {ulps}");
            }
        }
    }

    #[test]
    fn a_few_stray_or_infinite_coordinates_do_not_hide_the_lattice() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut values: Vec<f64> = indices().iter().map(|k| k * 3000.0).collect();
        for value in values.iter_mut().step_by(50) {
            *value += f64::from(random.u32(..3000));
        }
        values.extend([f64::NAN, f64::INFINITY]);
        let lattice = find_lattice(&values);
        assert_eq!(lattice.split(30_000.0).index - lattice.split(0.0).index, 10);
    }

    #[test]
    fn coordinates_without_a_lattice_get_a_plain_unit() {
        for values in [&[][..], &[f64::NAN], &[1.5], &AWKWARD_DOUBLES] {
            let lattice = find_lattice(values);
            assert_eq!(lattice, Lattice::of(lattice.unit));
        }
    }
}
