//! Links the stretches of a band's edge into rings that neither cross nor touch themselves.

use crate::geometry::{Polyline, Position, cross, dot, vector};
use foldhash::HashMap;
use std::ops::Range;

/// A line with the band on its right, which meets others only at its ends.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    /// The first two points, and the last two.
    start: [Position; 2],
    end: [Position; 2],
    points: &'a [Position],
    is_backwards: bool,
}

impl<'a> Stretch<'a> {
    pub fn new(points: &'a [Position], is_backwards: bool) -> Self {
        let last = points.len() - 1;
        let at = |place: usize| points[if is_backwards { last - place } else { place }];
        Self { start: [at(0), at(1)], end: [at(last - 1), at(last)], points, is_backwards }
    }

    /// Adds all its points but the first.
    fn continue_ring(&self, ring: &mut Polyline) {
        if self.is_backwards {
            ring.extend(self.points.iter().rev().skip(1));
        } else {
            ring.extend_from_slice(&self.points[1..]);
        }
    }

    /// The angle to the next, positive to the right.
    fn turn(&self, next: &Self) -> f64 {
        let before = vector(self.end[0], self.end[1]);
        let after = vector(next.start[0], next.start[1]);
        cross(before, after).atan2(dot(before, after))
    }
}

/// Positions are not negative, so their bits sort as they do.
fn key(position: Position) -> [u64; 2] {
    position.map(f64::to_bits)
}

/// For each of the sorted stretches, those that start where it ends.
fn successors(stretches: &[Stretch]) -> Vec<Range<usize>> {
    let starts: Vec<[u64; 2]> = stretches.iter().map(|stretch| key(stretch.start[0])).collect();
    let after = |(number, stretch): (usize, &Stretch)| {
        let end = key(stretch.end[1]);
        let first = if end == starts[number] && (number == 0 || starts[number - 1] != end) {
            number
        } else {
            starts.partition_point(|&start| start < end)
        };
        first..first + starts[first..].iter().take_while(|&&start| start == end).count()
    };
    stretches.iter().enumerate().map(after).collect()
}

/// Cells exactly at a level leave slivers without width, whose two edges cancel.
fn cancelled(stretches: &[Stretch], successors: &[Range<usize>]) -> Vec<bool> {
    let mut is_cancelled = vec![false; stretches.len()];
    for (number, stretch) in stretches.iter().enumerate() {
        if is_cancelled[number] || stretch.points.len() > 2 {
            continue;
        }
        let is_reverse = |&other: &usize| {
            !is_cancelled[other] && stretches[other].points.len() == 2 && stretches[other].end[1] == stretch.start[0]
        };
        if let Some(reverse) = successors[number].clone().find(is_reverse) {
            is_cancelled[number] = true;
            is_cancelled[reverse] = true;
        }
    }
    is_cancelled
}

/// A walk that sheds a ring whenever it comes back to a point that it has passed.
#[derive(Default)]
struct Walk<'a> {
    stretches: Vec<Stretch<'a>>,
    /// The place of the stretch that starts at each point.
    places: HashMap<[u64; 2], usize>,
}

impl<'a> Walk<'a> {
    fn step(&mut self, stretch: Stretch<'a>) -> Option<Polyline> {
        self.places.insert(key(stretch.start[0]), self.stretches.len());
        self.stretches.push(stretch);
        let first = *self.places.get(&key(stretch.end[1]))?;
        let length: usize = self.stretches[first..].iter().map(|stretch| stretch.points.len() - 1).sum();
        let mut ring = Polyline::with_capacity(length + 1);
        ring.push(stretch.end[1]);
        for stretch in self.stretches.drain(first..) {
            self.places.remove(&key(stretch.start[0]));
            stretch.continue_ring(&mut ring);
        }
        Some(ring)
    }
}

pub fn link(mut stretches: Vec<Stretch>) -> Vec<Polyline> {
    stretches.sort_by_key(|stretch| stretch.start.map(key));
    let successors = successors(&stretches);
    let is_cancelled = cancelled(&stretches, &successors);
    let mut is_used = is_cancelled.clone();
    let mut rings = Vec::new();
    let mut walk = Walk::default();
    for first in 0..stretches.len() {
        let mut next = Some(first);
        while let Some(number) = next
            && !is_used[number]
        {
            is_used[number] = true;
            let stretch = stretches[number];
            rings.extend(walk.step(stretch));
            // Turning right as sharply as can be keeps to one connected piece of the band.
            let ways = successors[number].clone().filter(|&way| !is_cancelled[way]);
            next = ways.max_by(|&a, &b| stretch.turn(&stretches[a]).total_cmp(&stretch.turn(&stretches[b])));
        }
    }
    rings
}
