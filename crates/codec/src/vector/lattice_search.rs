//! Finding a lattice: candidates from the common divisors of gaps, fitted to the data and judged by a rough count
//! of the bits that they would leave. Only the encoder runs this.

use super::lattice::{FRACTION_BITS, Lattice, Unit};
use crate::entropy::log_class;

/// The sample is this many runs of consecutive coordinates.
const RUNS: usize = 64;
const RUN: usize = 128;

pub fn find_lattice(values: &[f64]) -> Lattice {
    let every = values.len().div_ceil(RUNS * RUN).max(1);
    let sample: Vec<f64> =
        values.chunks(RUN).step_by(every).flatten().copied().filter(|value| value.is_finite()).collect();
    let largest = sample.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let binary = Unit::Binary((libm::frexp(largest).1 - 53).max(-1074) as i16);
    let brief: Vec<f64> = sample.chunks(16).step_by(sample.len().div_ceil(512).max(1)).flatten().copied().collect();
    let decimals =
        (0..=12).flat_map(|digits| [Unit::Divided(digits), Unit::Multiplied(digits), Unit::FromMinus400(digits)]);
    let decimal = decimals.min_by_key(|&unit| cost(&Lattice::of(unit), &brief)).unwrap_or(binary);
    let candidates = [decimal, binary]
        .into_iter()
        .flat_map(|unit| [vec![Lattice::of(unit)], coarse_lattices(unit, &sample)].concat());
    // A coarse lattice takes some thirty bytes to store.
    let stored = |lattice: &Lattice| if *lattice == Lattice::of(lattice.unit) { 0 } else { 240 / every as u64 };
    candidates.min_by_key(|lattice| cost(lattice, &sample) + stored(lattice)).unwrap_or(Lattice::of(binary))
}

fn bits(value: i64) -> u64 {
    u64::from(log_class(value.unsigned_abs())) + u64::from(value != 0)
}

fn cost(lattice: &Lattice, sample: &[f64]) -> u64 {
    let splits: Vec<_> = sample.iter().map(|&value| lattice.split(value)).collect();
    let steps: u64 = splits.windows(2).map(|pair| bits(pair[1].index - pair[0].index)).sum();
    // A coordinate that repeats pays for its rests once.
    let mut rests: Vec<_> = splits.iter().map(|split| (split.offset, split.index, split.slip)).collect();
    rests.sort_unstable();
    rests.dedup();
    let offsets: Vec<i64> = rests.iter().map(|rest| rest.0).collect();
    // But each time it has to be told from the others at its index.
    let mut indices: Vec<i64> = rests.iter().map(|rest| rest.1).collect();
    indices.sort_unstable();
    let rivals = |index: i64| indices.partition_point(|&at| at <= index) - indices.partition_point(|&at| at < index);
    let choices: u64 = splits.iter().map(|split| u64::from(log_class(rivals(split.index) as u64 - 1))).sum();
    let repeated = choices * (splits.len() - rests.len()) as u64 / splits.len().max(1) as u64;
    steps
        + 2 * repeated
        + rests.iter().map(|rest| bits(rest.2)).sum::<u64>()
        + offset_costs(&offsets).into_iter().min().unwrap_or(0)
}

/// The bits that sorted offsets take as they are, and as places in a table of the distinct ones.
pub fn offset_costs(sorted: &[i64]) -> [u64; 2] {
    let plain = sorted.iter().map(|&offset| bits(offset)).sum();
    let mut previous = 0;
    let entry = |run: &[i64]| {
        let places = run.len() as f64 * libm::log2(sorted.len() as f64 / run.len() as f64);
        bits(run[0].wrapping_sub(std::mem::replace(&mut previous, run[0]))) + 3 + places as u64
    };
    [plain, sorted.chunk_by(|a, b| a == b).map(entry).sum()]
}

fn coarse_lattices(unit: Unit, sample: &[f64]) -> Vec<Lattice> {
    let counts: Vec<i64> = sample.iter().map(|&value| unit.count(value)).collect();
    let mut sorted = counts.clone();
    sorted.sort_unstable();
    sorted.dedup();
    let mut lattices = Vec::from_iter(exact_lattice(unit, &sorted));
    for noise in [2.0, 40.0] {
        let gap = |pair: &[i64]| (pair[1] - pair[0]) as f64;
        let divisors = sorted
            .windows(3)
            .filter_map(|three| Some((common_divisor(gap(three), gap(&three[1..]), noise)?, three[1])));
        let steps = counts
            .windows(2)
            .map(|pair| (Guess { step: gap(pair).abs(), error: noise }, pair[0]))
            .filter(|guess| guess.0.step > 16.0 * noise);
        for (guess, anchor) in [commonest(divisors.collect(), 2), commonest(steps.collect(), 1)].concat() {
            lattices.extend(fit(unit, &sorted, guess, anchor, noise));
        }
    }
    lattices
}

/// The lattice of counts whose gaps have a common divisor, however small it is.
fn exact_lattice(unit: Unit, sorted: &[i64]) -> Option<Lattice> {
    let step = sorted.windows(2).map(|pair| pair[1] - pair[0]).fold(0, |mut divisor, mut gap| {
        while divisor != 0 {
            (gap, divisor) = (divisor, gap % divisor);
        }
        gap
    });
    let fixed = |count: i64| i128::from(count) << FRACTION_BITS;
    (step > 1).then(|| Lattice { unit, origin: fixed(sorted[0]), step: fixed(step) })
}

#[derive(Clone, Copy)]
struct Guess {
    step: f64,
    error: f64,
}

/// Euclid's algorithm on numbers that may each be off by `noise`.
fn common_divisor(a: f64, b: f64, noise: f64) -> Option<Guess> {
    let (mut large, mut small) = (Guess { step: a.max(b), error: noise }, Guess { step: a.min(b), error: noise });
    while small.step > small.error {
        let times = (large.step / small.step).round();
        (large, small) =
            (small, Guess { step: (large.step - times * small.step).abs(), error: large.error + times * small.error });
    }
    let times = (a.max(b) / large.step).round();
    (large.step > 16.0 * small.error && a.min(b) > noise)
        .then(|| Guess { step: a.max(b) / times, error: noise / times })
}

/// A member of each of the largest clusters of guesses, with a count that lies on its lattice.
fn commonest(mut guesses: Vec<(Guess, i64)>, most: usize) -> Vec<(Guess, i64)> {
    guesses.sort_by(|a, b| a.0.step.total_cmp(&b.0.step));
    let mut clusters: Vec<_> = guesses
        .chunk_by(|a, b| b.0.step - a.0.step <= a.0.error + b.0.error)
        .filter(|cluster| cluster.len() >= 4)
        .collect();
    clusters.sort_by_key(|cluster| std::cmp::Reverse(cluster.len()));
    let typical = |cluster: &&[(Guess, i64)]| {
        // Points that are a step apart but off the lattice are a minority; take the commonest phase.
        let guess = cluster[cluster.len() / 2].0;
        let members: Vec<i64> = cluster.iter().step_by(cluster.len().div_ceil(24)).map(|member| member.1).collect();
        let agrees = |a: i64, b: i64| {
            let steps = (a - b) as f64 / guess.step;
            (steps - steps.round()).abs() < 0.01
        };
        (guess, members.iter().copied().max_by_key(|&a| members.iter().filter(|&&b| agrees(a, b)).count()).unwrap_or(0))
    };
    clusters.iter().take(most).map(typical).collect()
}

/// Works outwards from `anchor`, sharpening the step with each count that lies on the lattice, and ends with a
/// least-squares line through those.
fn fit(unit: Unit, sorted: &[i64], mut guess: Guess, anchor: i64, noise: f64) -> Option<Lattice> {
    let mut distances: Vec<i64> = sorted.iter().map(|count| count - anchor).collect();
    distances.sort_by_key(|distance| distance.unsigned_abs());
    let mut hits = vec![(0.0, 0.0)];
    for distance in distances.into_iter().map(|distance| distance as f64) {
        let index = (distance / guess.step).round();
        let tolerance = 2.0 * noise + index.abs() * guess.error + distance.abs() * 3e-16;
        if index != 0.0 && tolerance < guess.step / 8.0 && (distance - index * guess.step).abs() <= tolerance {
            guess = if 2.0 * noise / index.abs() < guess.error {
                Guess { step: distance / index, error: 2.0 * noise / index.abs() }
            } else {
                guess
            };
            hits.push((index, distance));
        }
    }
    if hits.len() < 8 || guess.step < 4.0 {
        return None;
    }
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        hits.iter().map(|&(index, distance)| of(index, (-index).mul_add(guess.step, distance))).sum::<f64>()
            / hits.len() as f64
    };
    let (middle, level) = (mean(&|index, _| index), mean(&|_, rest| rest));
    let slope =
        mean(&|index, rest| (index - middle) * (rest - level)) / mean(&|index, _| (index - middle) * (index - middle));
    let fixed = |value: f64| libm::scalbn(value, FRACTION_BITS as i32).round() as i128;
    let lattice = Lattice {
        unit,
        origin: (i128::from(anchor) << FRACTION_BITS) + fixed(level - slope * middle),
        step: fixed(guess.step) + fixed(slope),
    };
    (lattice.step > 2 << FRACTION_BITS).then_some(lattice)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lattices_of_the_usual_kinds_are_found() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut walk = 0i64;
        let indices: Vec<i64> = (0..5000).map(|_| (walk += random.i64(-40..=40), walk).1).collect();
        let forms: [&dyn Fn(f64) -> f64; 4] = [
            &|k| 500_005.0 + k * 10.0,
            &|k| (507_000_000.0 + k) / 1e7,
            &|k| -89.4921 + k * 0.000_299_323_131_4,
            &|k| ((k / 24576.0 + 459.0) * 1e9).round() / 1e9 - 400.0,
        ];
        for form in forms {
            let values: Vec<f64> = indices.iter().map(|&k| form(k as f64)).collect();
            let lattice = find_lattice(&values);
            let first = lattice.split(values[0]).index - indices[0];
            for (&value, &k) in values.iter().zip(&indices) {
                let split = lattice.split(value);
                assert_eq!((split.index - first, lattice.join(split)), (k, value));
                assert!(
                    split.offset.abs() + split.slip.abs() <= 2,
                    "{lattice:?} misses {value} by {} and {}",
                    split.offset,
                    split.slip
                );
            }
        }
    }
}
