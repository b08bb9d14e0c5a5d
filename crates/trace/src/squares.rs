//! Marching squares: how levels cross the square between four cell centres.

use super::Position;
use super::levels::Levels;
use mapchain_codec::error::Result;
use std::ops::Range;

/// A cell centre. Its height is NaN where there is no data.
#[derive(Clone, Copy)]
pub struct Sample {
    pub at: Position,
    pub height: f64,
    pub first_above: i64,
}

/// Turns rows of heights into samples, and watches their range.
pub struct Sampler {
    pub levels: Levels,
    range: [f64; 2],
    rows: usize,
}

impl Sampler {
    pub fn new(levels: Levels) -> Self {
        Self { levels, range: [f64::INFINITY, f64::NEG_INFINITY], rows: 0 }
    }

    pub fn next_row(&mut self, heights: &[f64]) -> Result<Vec<Sample>> {
        self.range = heights.iter().fold(self.range, |[low, high], &height| [low.min(height), high.max(height)]);
        self.levels.check_span(self.range)?;
        self.rows += 1;
        let sample = |(x, &height): (usize, &f64)| Sample {
            at: [x as f64 + 0.5, self.rows as f64 - 0.5],
            height,
            first_above: self.levels.first_above(height),
        };
        Ok(heights.iter().enumerate().map(sample).collect())
    }
}

/// The levels that pass between two samples.
#[inline]
pub fn levels_between(a: &Sample, b: &Sample) -> Range<i64> {
    if a.height.is_nan() || b.height.is_nan() {
        0..0
    } else {
        a.first_above.min(b.first_above)..a.first_above.max(b.first_above)
    }
}

/// Where the height `level` lies between two samples; the same whichever is given first.
#[inline]
pub fn crossing(a: &Sample, b: &Sample, level: f64) -> Position {
    let (low, high) = if a.height < b.height { (a, b) } else { (b, a) };
    // Halving keeps the differences finite.
    let share = ((level / 2.0 - low.height / 2.0) / (high.height / 2.0 - low.height / 2.0)).clamp(0.0, 1.0);
    let share = if share.is_nan() { 1.0 } else { share };
    [0, 1].map(|axis| low.at[axis] + (high.at[axis] - low.at[axis]) * share)
}

/// The samples at a square's corners, clockwise from the top left. Side `i` runs from corner `i` to the next.
pub struct Square<'a>(pub [&'a Sample; 4]);

impl<'a> Square<'a> {
    /// `None` if a corner has no data.
    #[inline]
    pub fn at(upper: &'a [Sample], lower: &'a [Sample], x: usize) -> Option<Self> {
        let corners = [upper.get(x)?, upper.get(x + 1)?, lower.get(x + 1)?, lower.get(x)?];
        corners.iter().all(|corner| !corner.height.is_nan()).then_some(Self(corners))
    }

    pub fn side(&self, side: usize) -> (&'a Sample, &'a Sample) {
        (self.0[side], self.0[(side + 1) % 4])
    }

    /// Calls `segment(level, from_side, to_side)` for each piece of isoline, which has the higher ground on its
    /// right. In a saddle, the two high corners are connected if the mean of all four is at or above the level.
    #[inline]
    pub fn for_each_segment(&self, levels: &Levels, mut segment: impl FnMut(i64, usize, usize)) {
        let firsts = self.0.map(|corner| corner.first_above);
        for level in firsts.into_iter().fold(i64::MAX, i64::min)..firsts.into_iter().fold(i64::MIN, i64::max) {
            let is_high = firsts.map(|first| first > level);
            let (falls, rises) = (
                |side: usize| is_high[side % 4] & !is_high[(side + 1) % 4],
                |side: usize| !is_high[side % 4] & is_high[(side + 1) % 4],
            );
            let is_saddle = is_high[0] == is_high[2] && is_high[1] == is_high[3];
            let high_corners_part =
                is_saddle && self.0.iter().map(|corner| corner.height / 4.0).sum::<f64>() < levels.value(level);
            for from in (0..4).filter(|&side| falls(side)) {
                let to = if high_corners_part {
                    from + 3
                } else {
                    (from + 1..from + 3).find(|&side| rises(side)).unwrap_or(from + 3)
                };
                segment(level, from, to % 4);
            }
        }
    }
}
