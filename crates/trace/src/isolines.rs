//! Isolines by marching squares. Segments are linked as the rows go by, and a line is handed out as soon as it is
//! complete, so memory follows the lines that are still open. Lines end at the outermost cell centres, and may touch
//! where a cell lies exactly at a level.

use crate::geometry::{Polyline, Position};
use crate::levels::Levels;
use crate::marching_squares::{GridPoint, Sampler, Square, crossing, levels_between};
use mapchain_codec::error::Result;

const NONE: u32 = u32::MAX;
const MIN_LINE_POINTS: usize = 2;
const MIN_RING_POINTS: usize = 4;

/// An isoline, which has the higher ground on its right.
pub struct LevelLine {
    pub level: f64,
    pub points: Polyline,
}

/// A point where a level crosses the side of a square, as a link of a list.
#[derive(Clone, Copy)]
struct Crossing {
    at: Position,
    level: i64,
    next: u32,
    /// At either end of a line, the crossing at its other end.
    far_end: u32,
    has_previous: bool,
    /// Whether this is an end that no later square can extend.
    is_final: bool,
}

/// The crossings on a row of sides.
#[derive(Default)]
struct Sides {
    /// Where each side's crossings start, less the side's first level.
    offsets: Vec<i64>,
    crossings: Vec<u32>,
}

impl Sides {
    #[inline]
    fn crossing(&self, side: usize, level: i64) -> u32 {
        self.crossings[(self.offsets[side] + level) as usize]
    }
}

/// The crossings of all lines that are still open.
#[derive(Default)]
struct OpenLines {
    crossings: Vec<Crossing>,
    /// Numbers that can be used again.
    free: Vec<u32>,
}

impl OpenLines {
    /// Starts a line of one point.
    #[inline]
    fn add(&mut self, at: Position, level: i64) -> u32 {
        let number = self.free.pop().unwrap_or(self.crossings.len() as u32);
        let crossing = Crossing { at, level, next: NONE, far_end: number, has_previous: false, is_final: false };
        match self.crossings.get_mut(number as usize) {
            Some(old) => *old = crossing,
            None => self.crossings.push(crossing),
        }
        number
    }

    /// Links the line that ends at `tail` to the one that starts at `head`. Returns the first crossing of the result,
    /// if that is complete.
    #[inline]
    fn link(&mut self, tail: u32, head: u32) -> Option<u32> {
        let crossings = &mut self.crossings;
        let first = crossings[tail as usize].far_end;
        let last = crossings[head as usize].far_end;
        crossings[head as usize].has_previous = true;
        crossings[tail as usize].next = head;
        crossings[first as usize].far_end = last;
        crossings[last as usize].far_end = first;
        let is_ring = first == head;
        let is_complete = is_ring || crossings[first as usize].is_final && crossings[last as usize].is_final;
        is_complete.then_some(first)
    }

    /// Marks the loose ends on sides that no square will see again. Adds to `complete` the first crossing of each line
    /// that is complete thereby.
    fn finalise(&mut self, sides: &Sides, complete: &mut Vec<u32>) {
        for &number in &sides.crossings {
            let end = &mut self.crossings[number as usize];
            end.is_final = end.next == NONE || !end.has_previous;
            let end = *end;
            if end.is_final && self.crossings[end.far_end as usize].is_final {
                complete.push(if end.has_previous { end.far_end } else { number });
            }
        }
    }

    /// Takes a complete line out. `None` if it has shrunk to a point, or to a ring without area.
    fn remove(&mut self, first: u32) -> Option<Polyline> {
        let mut points = Polyline::new();
        let mut number = first;
        loop {
            let crossing = self.crossings[number as usize];
            self.free.push(number);
            push_without_spike(&mut points, crossing.at);
            number = crossing.next;
            if number == NONE {
                return (points.len() >= MIN_LINE_POINTS).then_some(points);
            }
            if number == first {
                push_without_spike(&mut points, self.crossings[first as usize].at);
                let ring = without_spike_at_start(&points);
                return (ring.len() >= MIN_RING_POINTS).then(|| ring.to_vec());
            }
        }
    }
}

pub struct IsolineTracer {
    sampler: Sampler,
    upper: Vec<GridPoint>,
    /// The sides between the points of `upper`.
    tops: Sides,
    open: OpenLines,
}

impl IsolineTracer {
    pub fn new(levels: Levels) -> Self {
        Self { sampler: Sampler::new(levels), upper: Vec::new(), tops: Sides::default(), open: OpenLines::default() }
    }

    /// Adds the next row of heights, NaN where there is no data, and to `out` any lines that are complete.
    pub fn push(&mut self, heights: &[f64], out: &mut Vec<LevelLine>) -> Result<()> {
        let lower = self.sampler.next_row(heights)?;
        let upper = std::mem::take(&mut self.upper);
        let tops = std::mem::take(&mut self.tops);
        let uprights = self.add_sides(upper.iter().zip(&lower));
        let bottoms = self.add_sides(lower.iter().zip(&lower[1..]));

        let mut complete = Vec::new();
        for x in 0..lower.len() {
            let Some(square) = Square::at(&upper, &lower, x) else { continue };
            let sides = [(&tops, x), (&uprights, x + 1), (&bottoms, x), (&uprights, x)];
            square.for_each_segment(&self.sampler.levels, |segment| {
                let crossing_on = |side: usize| {
                    let (row, column) = sides[side];
                    row.crossing(column, segment.level)
                };
                if let Some(first) = self.open.link(crossing_on(segment.from_side), crossing_on(segment.to_side)) {
                    complete.push(first);
                }
            });
        }
        self.open.finalise(&tops, &mut complete);
        self.open.finalise(&uprights, &mut complete);
        self.hand_out(&complete, out);
        self.upper = lower;
        self.tops = bottoms;
        Ok(())
    }

    pub fn finish(mut self, out: &mut Vec<LevelLine>) {
        let mut complete = Vec::new();
        self.open.finalise(&self.tops, &mut complete);
        self.hand_out(&complete, out);
    }

    fn add_sides<'a>(&mut self, ends: impl Iterator<Item = (&'a GridPoint, &'a GridPoint)>) -> Sides {
        let mut sides = Sides::default();
        for (a, b) in ends {
            let levels = levels_between(a, b);
            sides.offsets.push(sides.crossings.len() as i64 - levels.start);
            for level in levels {
                let at = crossing(a, b, self.sampler.levels.value(level));
                sides.crossings.push(self.open.add(at, level));
            }
        }
        sides
    }

    fn hand_out(&mut self, complete: &[u32], out: &mut Vec<LevelLine>) {
        for &first in complete {
            let level = self.open.crossings[first as usize].level;
            if let Some(points) = self.open.remove(first) {
                out.push(LevelLine { level: self.sampler.levels.value(level), points });
            }
        }
    }
}

/// Cells exactly at a level make a line stand still, or run along a ridge and back.
fn push_without_spike(points: &mut Polyline, point: Position) {
    match points[..] {
        [.., last] if last == point => {}
        [.., before, _] if before == point => points.truncate(points.len() - 1),
        _ => points.push(point),
    }
}

/// A ring that starts at the tip of a spike runs the same way from both of its ends.
fn without_spike_at_start(ring: &[Position]) -> &[Position] {
    let from_both_ends = ring.iter().zip(ring.iter().rev()).take(ring.len() / 2);
    let shared = from_both_ends.take_while(|(a, b)| a == b).count();
    let spike = shared.saturating_sub(1);
    &ring[spike..ring.len() - spike]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Heights, have_crossing};

    fn every_unit() -> Levels {
        Levels::every(1.0, 0.0).unwrap()
    }

    #[test]
    fn vertices_interpolate_to_their_level() {
        for seed in 0..20 {
            let surface = Heights::random(seed, 0.05);
            let lines = surface.isolines(every_unit());
            assert!(!lines.is_empty());
            for line in lines {
                assert!(line.points.iter().all(|&at| (surface.interpolated(at) - line.level).abs() < 1e-9));
            }
        }
    }

    #[test]
    fn each_crossing_of_a_side_is_one_vertex() {
        for seed in 0..20 {
            let surface = Heights::random(seed, 0.0);
            let levels_between = |a: f64, b: f64| (a.floor() - b.floor()).abs() as usize;
            let mut expected = 0;
            for (y, row) in surface.0.iter().enumerate() {
                expected += row.windows(2).map(|pair| levels_between(pair[0], pair[1])).sum::<usize>();
                if let Some(below) = surface.0.get(y + 1) {
                    expected += row.iter().zip(below).map(|(&a, &b)| levels_between(a, b)).sum::<usize>();
                }
            }
            let vertices =
                |line: &LevelLine| line.points.len() - usize::from(line.points.first() == line.points.last());
            assert_eq!(surface.isolines(every_unit()).iter().map(vertices).sum::<usize>(), expected);
        }
    }

    #[test]
    fn lines_are_closed_or_end_at_an_edge_or_a_gap() {
        for seed in 0..20 {
            let surface = Heights::random(seed, 0.05);
            for LevelLine { points, .. } in surface.isolines(every_unit()) {
                let first = points[0];
                let last = points[points.len() - 1];
                assert!(first == last || surface.is_on_rim(first) && surface.is_on_rim(last));
            }
        }
    }

    #[test]
    fn no_lines_cross_even_where_cells_lie_at_levels() {
        for seed in 0..20 {
            let surface = Heights::random(seed, 0.05);
            for surface in [surface.rounded(), surface] {
                let lines = surface.isolines(every_unit());
                assert!(!have_crossing(lines.iter().map(|line| &line.points)));
            }
        }
    }

    #[test]
    fn the_higher_ground_is_on_the_right() {
        let rising_eastwards = Heights(vec![vec![0.5, 1.5]; 2]);
        let lines = rising_eastwards.isolines(every_unit());
        assert_eq!(lines[0].points, [[1.0, 1.5], [1.0, 0.5]]);
    }

    #[test]
    fn a_ridge_exactly_at_a_level_gives_no_ring() {
        let ridge = Heights(vec![vec![0.0; 5], vec![0.0, 1.0, 1.0, 1.0, 0.0], vec![0.0; 5]]);
        assert!(ridge.isolines(every_unit()).is_empty());
    }

    #[test]
    fn a_saddle_follows_the_mean_of_its_corners() {
        let saddle = Heights(vec![vec![8.0, 0.0], vec![0.0, 8.0]]);
        let first_line = |level| saddle.isolines(Levels::listed(&[level]).unwrap()).remove(0).points;
        assert_eq!(first_line(4.0), [[1.0, 0.5], [1.5, 1.0]], "round the low corner at the top right");
        assert_eq!(first_line(6.0), [[0.75, 0.5], [0.5, 0.75]], "round the high corner at the top left");
    }
}
