//! Isolines, joined as the rows go by and handed out as soon as they are complete.

use super::levels::Levels;
use super::squares::{Sample, Sampler, Square, crossing, levels_between};
use super::{Path, Position};
use mapchain_codec::error::Result;

/// A line that has the higher ground on its right.
pub struct Isoline {
    pub level: f64,
    pub path: Path,
}

const NONE: u32 = u32::MAX;

/// A point where a level crosses the side of a square.
#[derive(Clone, Copy)]
struct Point {
    at: Position,
    level: i64,
    next: u32,
    /// At either end of a line, the point at its other end.
    far_end: u32,
    has_previous: bool,
    /// Whether this is an end that no later square can extend.
    is_final: bool,
}

/// The points on a row of sides: where each side's points start, less the side's first level.
#[derive(Default)]
struct Sides {
    offsets: Vec<i64>,
    points: Vec<u32>,
}

impl Sides {
    #[inline]
    fn point(&self, side: usize, level: i64) -> u32 {
        self.points[(self.offsets[side] + level) as usize]
    }
}

pub struct IsolineTracer {
    sampler: Sampler,
    upper: Vec<Sample>,
    tops: Sides,
    points: Vec<Point>,
    free: Vec<u32>,
}

impl IsolineTracer {
    pub fn new(levels: Levels) -> Self {
        Self {
            sampler: Sampler::new(levels),
            upper: Vec::new(),
            tops: Sides::default(),
            points: Vec::new(),
            free: Vec::new(),
        }
    }

    /// Adds the next row of heights, NaN where there is no data, and to `out` any lines that are complete.
    pub fn push(&mut self, heights: &[f64], out: &mut Vec<Isoline>) -> Result<()> {
        let (upper, lower) = (std::mem::take(&mut self.upper), self.sampler.next_row(heights)?);
        let (uprights, bottoms) = (self.sides(upper.iter().zip(&lower)), self.sides(lower.iter().zip(&lower[1..])));
        let (tops, mut rings) = (std::mem::take(&mut self.tops), Vec::new());
        for (x, square) in (0..lower.len()).filter_map(|x| Some((x, Square::at(&upper, &lower, x)?))) {
            let sides = [(&tops, x), (&uprights, x + 1), (&bottoms, x), (&uprights, x)];
            square.for_each_segment(&self.sampler.levels, |level, from, to| {
                let [tail, head] = [from, to].map(|side| sides[side].0.point(sides[side].1, level) as usize);
                let (first, last) = (self.points[tail].far_end, self.points[head].far_end);
                self.points[head].has_previous = true;
                self.points[tail].next = head as u32;
                (self.points[first as usize].far_end, self.points[last as usize].far_end) = (last, first);
                let is_complete = first as usize == head
                    || self.points[first as usize].is_final && self.points[last as usize].is_final;
                rings.extend(is_complete.then_some(first));
            });
        }
        rings.extend(self.finalise(tops.points.into_iter().chain(uprights.points)));
        rings.into_iter().for_each(|first| self.hand_out(first, out));
        (self.upper, self.tops) = (lower, bottoms);
        Ok(())
    }

    pub fn finish(mut self, out: &mut Vec<Isoline>) {
        let tops = std::mem::take(&mut self.tops);
        self.finalise(tops.points.into_iter()).into_iter().for_each(|first| self.hand_out(first, out));
    }

    fn sides<'a>(&mut self, ends: impl Iterator<Item = (&'a Sample, &'a Sample)>) -> Sides {
        let mut sides = Sides::default();
        for (a, b) in ends {
            let levels = levels_between(a, b);
            sides.offsets.push(sides.points.len() as i64 - levels.start);
            for level in levels {
                let number = self.free.pop().unwrap_or(self.points.len() as u32);
                let point = Point {
                    at: crossing(a, b, self.sampler.levels.value(level)),
                    level,
                    next: NONE,
                    far_end: number,
                    has_previous: false,
                    is_final: false,
                };
                if number as usize == self.points.len() {
                    self.points.push(point)
                } else {
                    self.points[number as usize] = point
                }
                sides.points.push(number);
            }
        }
        sides
    }

    /// Marks the loose ends among points that no square will see again. Returns the first point of each line that
    /// is complete thereby.
    fn finalise(&mut self, numbers: impl Iterator<Item = u32>) -> Vec<u32> {
        let complete = numbers.filter_map(|number| {
            let point = &mut self.points[number as usize];
            point.is_final = point.next == NONE || !point.has_previous;
            let point = *point;
            (point.is_final && self.points[point.far_end as usize].is_final).then_some(if point.has_previous {
                point.far_end
            } else {
                number
            })
        });
        complete.collect()
    }

    fn hand_out(&mut self, first: u32, out: &mut Vec<Isoline>) {
        let (mut path, mut number) = (Path::new(), first);
        let is_ring = loop {
            let point = self.points[number as usize];
            self.free.push(number);
            add_without_spikes(&mut path, point.at);
            number = point.next;
            if number == NONE || number == first {
                break number == first;
            }
        };
        if is_ring {
            add_without_spikes(&mut path, self.points[first as usize].at);
            let spike = path
                .iter()
                .zip(path.iter().rev())
                .take(path.len() / 2)
                .take_while(|(a, b)| a == b)
                .count()
                .saturating_sub(1);
            path = path[spike..path.len() - spike].to_vec();
        }
        if path.len() >= if is_ring { 4 } else { 2 } {
            out.push(Isoline { level: self.sampler.levels.value(self.points[first as usize].level), path });
        }
    }
}

/// Cells exactly at a level make a line stand still, or run along a ridge and back.
fn add_without_spikes(path: &mut Path, point: Position) {
    match path[..] {
        [.., last] if last == point => {}
        [.., before, _] if before == point => _ = path.pop(),
        _ => path.push(point),
    }
}
