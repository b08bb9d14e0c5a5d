//! Marching squares: how levels cross the square between four cell centres. Crossings are interpolated linearly, and a
//! square with a corner that has no data is left out whole.

use crate::geometry::Position;
use crate::levels::Levels;
use mapchain_codec::error::Result;
use std::ops::Range;

/// A cell centre.
#[derive(Clone, Copy)]
pub struct GridPoint {
    pub at: Position,
    /// NaN where there is no data.
    pub height: f64,
    /// The number of the first level above the height.
    pub first_above: i64,
}

/// Turns rows of heights into grid points, and watches their range.
pub struct Sampler {
    pub levels: Levels,
    min_height: f64,
    max_height: f64,
    rows: usize,
}

impl Sampler {
    pub fn new(levels: Levels) -> Self {
        Self { levels, min_height: f64::INFINITY, max_height: f64::NEG_INFINITY, rows: 0 }
    }

    pub fn next_row(&mut self, heights: &[f64]) -> Result<Vec<GridPoint>> {
        for &height in heights {
            self.min_height = self.min_height.min(height);
            self.max_height = self.max_height.max(height);
        }
        self.levels.check_span(self.min_height, self.max_height)?;
        let y = self.rows as f64 + 0.5;
        self.rows += 1;
        let point = |(x, &height): (usize, &f64)| GridPoint {
            at: [x as f64 + 0.5, y],
            height,
            first_above: self.levels.first_above(height),
        };
        Ok(heights.iter().enumerate().map(point).collect())
    }
}

/// The levels that pass between two grid points.
#[inline]
pub fn levels_between(a: &GridPoint, b: &GridPoint) -> Range<i64> {
    if a.height.is_nan() || b.height.is_nan() {
        return 0..0;
    }
    a.first_above.min(b.first_above)..a.first_above.max(b.first_above)
}

/// Where `height` lies between two grid points; the same whichever is given first.
#[inline]
pub fn crossing(a: &GridPoint, b: &GridPoint, height: f64) -> Position {
    let (low, high) = if a.height < b.height { (a, b) } else { (b, a) };
    // Halving keeps the differences finite.
    let rise = height / 2.0 - low.height / 2.0;
    let full_rise = high.height / 2.0 - low.height / 2.0;
    let share = (rise / full_rise).clamp(0.0, 1.0);
    let share = if share.is_nan() { 1.0 } else { share };
    [0, 1].map(|axis| low.at[axis] + (high.at[axis] - low.at[axis]) * share)
}

/// A piece of isoline within a square, which has the higher ground on its right.
#[derive(Clone, Copy)]
pub struct Segment {
    pub level: i64,
    pub from_side: usize,
    pub to_side: usize,
}

/// Four neighbouring grid points.
pub struct Square<'a> {
    /// Clockwise from the top left. Side `i` runs from corner `i` to the next.
    corners: [&'a GridPoint; 4],
}

impl<'a> Square<'a> {
    /// The square whose left side is in column `x`. `None` if a corner has no data, or lies outside the rows.
    #[inline]
    pub fn at(upper: &'a [GridPoint], lower: &'a [GridPoint], x: usize) -> Option<Self> {
        let corners = [upper.get(x)?, upper.get(x + 1)?, lower.get(x + 1)?, lower.get(x)?];
        let has_data = corners.iter().all(|corner| !corner.height.is_nan());
        has_data.then_some(Self { corners })
    }

    #[inline]
    pub fn crossing(&self, side: usize, height: f64) -> Position {
        crossing(self.corners[side], self.corners[(side + 1) % 4], height)
    }

    #[inline]
    fn mean_height(&self) -> f64 {
        self.corners.iter().map(|corner| corner.height / 4.0).sum()
    }

    /// In a saddle, the two high corners are connected if the mean of all four is at or above the level.
    #[inline]
    pub fn for_each_segment(&self, levels: &Levels, mut take: impl FnMut(Segment)) {
        let firsts_above = self.corners.map(|corner| corner.first_above);
        let lowest = firsts_above.into_iter().fold(i64::MAX, i64::min);
        let highest = firsts_above.into_iter().fold(i64::MIN, i64::max);
        for level in lowest..highest {
            let is_high = firsts_above.map(|first| first > level);
            let falls = |side: usize| is_high[side % 4] & !is_high[(side + 1) % 4];
            let rises = |side: usize| !is_high[side % 4] & is_high[(side + 1) % 4];
            let is_saddle = is_high[0] == is_high[2] && is_high[1] == is_high[3];
            let high_corners_part = is_saddle && self.mean_height() < levels.value(level);
            for from_side in (0..4).filter(|&side| falls(side)) {
                let side_before = from_side + 3;
                let to_side = if high_corners_part {
                    side_before
                } else {
                    (from_side + 1..side_before).find(|&side| rises(side)).unwrap_or(side_before)
                };
                take(Segment { level, from_side, to_side: to_side % 4 });
            }
        }
    }
}
