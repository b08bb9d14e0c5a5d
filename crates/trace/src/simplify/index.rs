//! Points sorted into the cells of an even grid, row by row.

use crate::geometry::{Position, cross, vector};

const POINTS_PER_CELL: f64 = 2.0;
/// A row of a box is searched whole if it has no more cells than this.
const MAX_WHOLE_ROW: usize = 3;
/// Covers rounding, as a share of a cell.
const SLACK: f64 = 0.001;

pub struct PointIndex {
    origin: Position,
    cells_per_unit: f64,
    size: [usize; 2],
    /// Where each cell's points start.
    starts: Vec<u32>,
    points: Vec<(Position, u32)>,
}

/// The least and the greatest corner.
pub fn box_around(points: impl Iterator<Item = Position>) -> [Position; 2] {
    points.fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[least, greatest], at| {
        let least = [0, 1].map(|axis| if at[axis] < least[axis] { at[axis] } else { least[axis] });
        [least, [0, 1].map(|axis| if at[axis] > greatest[axis] { at[axis] } else { greatest[axis] })]
    })
}

impl PointIndex {
    /// Of the points that are kept. Those outside `extent` go to the cells at its edge.
    pub fn new(points: &[Position], is_kept: &[bool], [origin, end]: [Position; 2]) -> Self {
        let kept: Vec<u32> = (0..points.len() as u32).filter(|&number| is_kept[number as usize]).collect();
        let spans = [0, 1].map(|axis| end[axis] - origin[axis]);
        let cells = kept.len() as f64 / POINTS_PER_CELL;
        let cells_per_unit = (cells / (spans[0] * spans[1])).sqrt().min(cells / spans[0].max(spans[1]));
        let size = spans.map(|span| ((span * cells_per_unit) as usize).min(kept.len()) + 1);
        let mut index = Self { origin, cells_per_unit, size, starts: Vec::new(), points: Vec::new() };
        let cell_of = |&number: &u32| {
            let [column, row] = index.cell_of(points[number as usize]);
            (row * size[0] + column) as u32
        };
        let cells: Vec<u32> = kept.iter().map(cell_of).collect();
        index.starts = vec![0; size[0] * size[1] + 1];
        for &cell in &cells {
            index.starts[cell as usize] += 1;
        }
        let mut sum = 0;
        for start in &mut index.starts {
            sum += *start;
            *start = sum;
        }
        // Each start is its cell's end for now, and moves down as the cell is filled.
        index.points = vec![([0.0; 2], 0); kept.len()];
        for (&number, &cell) in kept.iter().zip(&cells) {
            index.starts[cell as usize] -= 1;
            index.points[index.starts[cell as usize] as usize] = (points[number as usize], number);
        }
        index
    }

    #[inline]
    fn cell_of(&self, at: Position) -> [usize; 2] {
        [0, 1].map(|axis| {
            (((at[axis] - self.origin[axis]) * self.cells_per_unit) as u32 as usize).min(self.size[axis] - 1)
        })
    }

    /// Whether `holds` of any point that is in or near both a box and a strip.
    #[inline]
    pub fn any_near(&self, corners: [Position; 2], strip: Strip, mut holds: impl FnMut(Position, u32) -> bool) -> bool {
        let [[left, top], [right, bottom]] = corners.map(|corner| self.cell_of(corner));
        // Most of a large box is far from a slanting strip.
        let is_narrowed = right > left + MAX_WHOLE_ROW && bottom > top + 1;
        (top..=bottom).any(|row| {
            let mut columns = [left, right];
            if is_narrowed {
                let y_of = |row: usize| self.origin[1] + row as f64 / self.cells_per_unit;
                let least_y = if row == top { corners[0][1] } else { y_of(row) };
                let greatest_y = if row == bottom { corners[1][1] } else { y_of(row + 1) };
                if let Some(span) = strip.span_between([least_y, greatest_y], SLACK / self.cells_per_unit) {
                    columns = span.map(|x| self.cell_of([x, least_y])[0].clamp(left, right));
                }
            }
            let starts = &self.starts[row * self.size[0]..];
            let points = &self.points[starts[columns[0]] as usize..starts[columns[1] + 1] as usize];
            points.iter().any(|&(at, number)| holds(at, number))
        })
    }
}

/// The points whose cross product with `chord`, both taken from `start`, lies within `range`.
#[derive(Clone, Copy)]
pub struct Strip {
    pub start: Position,
    pub chord: Position,
    pub range: [f64; 2],
}

impl Strip {
    #[inline]
    pub fn contains(self, at: Position) -> bool {
        let aside = cross(self.chord, vector(self.start, at));
        (aside >= self.range[0]) & (aside <= self.range[1])
    }

    /// The least and the greatest x between two values of y, each of which may be off by `slack`. A level strip has none.
    #[inline]
    fn span_between(self, [least_y, greatest_y]: [f64; 2], slack: f64) -> Option<[f64; 2]> {
        let per_rise = self.chord[1].recip();
        let middles = [least_y - slack, greatest_y + slack].map(|y| (y - self.start[1]) * self.chord[0] * per_rise);
        let sides = self.range.map(|aside| -aside * per_rise);
        let least = self.start[0] + middles[0].min(middles[1]) + sides[0].min(sides[1]) - slack;
        let greatest = self.start[0] + middles[0].max(middles[1]) + sides[0].max(sides[1]) + slack;
        (least.is_finite() && greatest.is_finite()).then_some([least, greatest])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_point_within_a_box_and_a_strip_is_missed() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut point = || [random.i32(-5..65), random.i32(-5..65)].map(f64::from);
        let points = Vec::from_iter((0..3000).map(|_| point()));
        let index = PointIndex::new(&points, &[true; 3000], [[0.0; 2], [60.0; 2]]);
        for _ in 0..500 {
            let ends = [point(), point()];
            let corners = box_around(ends.into_iter());
            let strip = Strip { start: ends[0], chord: vector(ends[0], ends[1]), range: [-40.0, 15.0] };
            let is_within = |at: Position| strip.contains(at) && box_around(corners.into_iter().chain([at])) == corners;
            let mut found = 0;
            index.any_near(corners, strip, |at, _| {
                found += usize::from(is_within(at));
                false
            });
            assert_eq!(found, points.iter().filter(|&&at| is_within(at)).count());
        }
    }
}
