//! Separable filters. Beyond a grid's edge, its last value goes on.

use super::Grid;
use mapchain_codec::entropy::simd::Simd;

/// A Gaussian is cut off at this many standard deviations.
const GAUSSIAN_REACH: f32 = 2.7;
/// The Lanczos kernel of three lobes, half-way between two samples.
const HALF_WAY: [Tap; 6] = [(-2, 0.0245), (-1, -0.1359), (0, 0.6114), (1, 0.6114), (2, -0.1359), (3, 0.0245)];

/// So many values fill half of the vector registers that every x86-64 has.
const LANES: usize = 32;

/// An offset, and its weight.
type Tap = (isize, f32);

#[derive(Clone, Copy)]
enum Axis {
    X,
    Y,
}

fn gaussian(sigma: f32) -> Vec<Tap> {
    let radius = (GAUSSIAN_REACH * sigma).round().max(1.0) as isize;
    let weight = |offset: isize| (-0.5 * (offset as f32 / sigma).powi(2)).exp();
    let total: f32 = (-radius..=radius).map(weight).sum();
    (-radius..=radius).map(|offset| (offset, weight(offset) / total)).collect()
}

/// A few neighbouring sums at once, which stay in registers meanwhile.
#[inline(always)]
fn weighted_sums<const N: usize>(source: &[f32], taps: &[(usize, f32)]) -> [f32; N] {
    let mut sums = [0.0; N];
    for &(offset, weight) in taps {
        for (sum, value) in sums.iter_mut().zip(&source[offset..offset + N]) {
            *sum += value * weight;
        }
    }
    sums
}

impl<T: Copy + PartialOrd> Grid<T> {
    /// The extreme of each value and the two that are `step` away along both axes.
    fn spread(&self, step: usize, pick: impl Fn(T, T) -> T) -> Self {
        let mut values = Vec::with_capacity(self.values.len());
        let mut padded = vec![self.values[0]; self.width + 2 * step];
        for y in 0..self.height {
            let [above, below] = [y.saturating_sub(step), (y + step).min(self.height - 1)].map(|y| self.row(y));
            for (((extreme, &a), &b), &c) in padded[step..].iter_mut().zip(above).zip(self.row(y)).zip(below) {
                *extreme = pick(pick(a, b), c);
            }
            let edges = [padded[step], padded[step + self.width - 1]];
            padded[..step].fill(edges[0]);
            padded[step + self.width..].fill(edges[1]);
            let triples = padded.iter().zip(&padded[step..]).zip(&padded[2 * step..]);
            values.extend(triples.map(|((&a, &b), &c)| pick(pick(a, b), c)));
        }
        Self { values, ..*self }
    }

    /// The extreme within a square. Each step triples the square's side, so the time grows with its logarithm.
    fn extreme(&self, radius: usize, beats: impl Fn(T, T) -> bool) -> Self {
        let pick = |a: T, b: T| if beats(a, b) { a } else { b };
        let mut reached = radius.min(1);
        let mut result = self.spread(reached, pick);
        while reached < radius {
            let step = (2 * reached + 1).min(radius - reached);
            result = result.spread(step, pick);
            reached += step;
        }
        result
    }

    pub fn dilated(&self, radius: usize) -> Self {
        self.extreme(radius, |a, b| a > b)
    }

    pub fn eroded(&self, radius: usize) -> Self {
        self.extreme(radius, |a, b| a < b)
    }

    /// Fills each dip that a square of this radius does not fit into, and leaves steps where they are.
    pub fn closed(&self, radius: usize) -> Self {
        self.dilated(radius).eroded(radius)
    }
}

impl Grid {
    fn convolved(&self, axis: Axis, taps: &[Tap]) -> Self {
        Simd::detect().widened(
            #[inline(always)]
            || self.convolved_inline(axis, taps),
        )
    }

    #[inline(always)]
    fn convolved_inline(&self, axis: Axis, taps: &[Tap]) -> Self {
        let reach = taps.iter().map(|tap| tap.0.unsigned_abs()).max().unwrap_or(0);
        let mut values = Vec::with_capacity(self.values.len());
        let mut padded = Vec::new();
        let mut starts = Vec::new();
        for y in 0..self.height {
            starts.clear();
            let source = match axis {
                Axis::X => {
                    let row = self.row(y);
                    padded.clear();
                    padded.resize(reach, row[0]);
                    padded.extend_from_slice(row);
                    padded.resize(self.width + 2 * reach, row[self.width - 1]);
                    starts.extend(taps.iter().map(|&(offset, weight)| (reach.wrapping_add_signed(offset), weight)));
                    &padded
                }
                Axis::Y => {
                    let row_start = |offset: isize| y.saturating_add_signed(offset).min(self.height - 1) * self.width;
                    starts.extend(taps.iter().map(|&(offset, weight)| (row_start(offset), weight)));
                    &self.values
                }
            };
            if self.width < LANES {
                values.extend((0..self.width).flat_map(|x| weighted_sums::<1>(&source[x..], &starts)));
                continue;
            }
            for x in (0..self.width).step_by(LANES) {
                // The last step overlaps the one before.
                let x = x.min(self.width - LANES);
                values.truncate(y * self.width + x);
                values.extend_from_slice(&weighted_sums::<LANES>(&source[x..], &starts));
            }
        }
        Self { values, ..*self }
    }

    pub fn blurred(&self, sigma: f32) -> Self {
        let taps = gaussian(sigma);
        self.convolved(Axis::X, &taps).convolved(Axis::Y, &taps)
    }

    /// By central differences, along x and along y.
    pub fn gradient(&self) -> [Self; 2] {
        [Axis::X, Axis::Y].map(|axis| self.convolved(axis, &[(-1, -0.5), (1, 0.5)]))
    }

    pub fn laplacian(&self) -> Self {
        let taps = [(-1, 1.0), (0, -2.0), (1, 1.0)];
        self.convolved(Axis::X, &taps).zip(&self.convolved(Axis::Y, &taps), |a, b| a + b)
    }

    /// Twice as wide and high. The values that it had are at the even coordinates.
    pub fn doubled(&self) -> Self {
        let between = self.convolved(Axis::X, &HALF_WAY);
        let pairs: Vec<[f32; 2]> = self.values.iter().zip(&between.values).map(|(&a, &b)| [a, b]).collect();
        let wide = Self { width: 2 * self.width, height: self.height, values: pairs.into_flattened() };
        let between = wide.convolved(Axis::Y, &HALF_WAY);
        let mut values = Vec::with_capacity(2 * wide.values.len());
        for y in 0..self.height {
            values.extend_from_slice(wide.row(y));
            values.extend_from_slice(between.row(y));
        }
        Self { width: wide.width, height: 2 * self.height, values }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(seed: u64, width: usize, height: usize) -> Grid {
        let mut random = fastrand::Rng::with_seed(seed);
        Grid { width, height, values: (0..width * height).map(|_| random.f32()).collect() }
    }

    #[test]
    fn dilating_in_steps_gives_the_maximum_of_each_square() {
        for radius in 0..16 {
            let grid = noise(radius as u64, 45, 1 + radius);
            let dilated = grid.dilated(radius);
            for (place, &found) in dilated.values.iter().enumerate() {
                let is_near = |other: &usize| {
                    (other % 45).abs_diff(place % 45) <= radius && (other / 45).abs_diff(place / 45) <= radius
                };
                let near = (0..grid.values.len()).filter(is_near);
                assert_eq!(found, near.map(|other| grid.values[other]).fold(0.0, f32::max));
            }
        }
    }

    #[test]
    fn closing_fills_a_stroke_and_keeps_a_step() {
        let row = |values: [u8; 12]| Grid { width: 12, height: 1, values: values.map(f32::from).to_vec() };
        let closed = row([9, 9, 1, 1, 9, 9, 5, 5, 5, 0, 5, 5]).closed(1);
        assert_eq!(closed.values, row([9, 9, 9, 9, 9, 9, 5, 5, 5, 5, 5, 5]).values);
    }

    #[test]
    fn doubling_keeps_the_samples_and_interpolates_a_ramp() {
        let ramp = Grid { width: 10, height: 2, values: (0..20).map(|place| (place % 10) as f32).collect() };
        let doubled = ramp.doubled();
        assert_eq!(doubled.at(8, 2), 4.0);
        assert!((doubled.at(9, 1) - 4.5).abs() < 1e-3);
    }
}
