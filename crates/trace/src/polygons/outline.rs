//! The borders of one 4-connected area, gathered arc by arc and closed into rings.

use crate::geometry::{Polyline, Rings, doubled_area};
use crate::rows::Key;

/// A corner of a pixel.
pub type Corner = [u32; 2];

/// A stretch of border that has the area on its right, by the indices of its first and last corner.
#[derive(Clone, Copy)]
struct BorderArc {
    first: u32,
    last: u32,
    /// What lies on the other side.
    beyond: Key,
}

#[derive(Default)]
pub struct Outline {
    corners: Vec<Corner>,
    arcs: Vec<BorderArc>,
}

fn heading(from: Corner, to: Corner) -> [i64; 2] {
    [0, 1].map(|axis| (i64::from(to[axis]) - i64::from(from[axis])).signum())
}

impl Outline {
    pub fn add(&mut self, corners: impl Iterator<Item = Corner>, beyond: Key) {
        let first = self.corners.len() as u32;
        self.corners.extend(corners);
        self.arcs.push(BorderArc { first, last: self.corners.len() as u32 - 1, beyond });
    }

    /// The smaller is copied into the larger, so that many merges still take little time.
    pub fn absorb(&mut self, mut other: Self) {
        if other.corners.len() > self.corners.len() {
            std::mem::swap(self, &mut other);
        }
        let shift = self.corners.len() as u32;
        let shifted = |arc: &BorderArc| BorderArc { first: arc.first + shift, last: arc.last + shift, ..*arc };
        self.corners.extend(other.corners);
        self.arcs.extend(other.arcs.iter().map(shifted));
    }

    pub fn into_polygon(mut self) -> Rings {
        let corners = &self.corners;
        self.arcs.sort_unstable_by_key(|arc| (corners[arc.first as usize], corners[arc.first as usize + 1]));
        let mut rings = Rings::new();
        let mut is_used = vec![false; self.arcs.len()];
        for first in 0..self.arcs.len() {
            let mut ring = Polyline::new();
            let mut number = first;
            while !is_used[number] {
                is_used[number] = true;
                let arc = self.arcs[number];
                number = self.arc_after(arc);
                let next = self.arcs[number];
                // A border that was only cut by the edge of a strip needs no vertex there.
                let runs_on = self.leaving(next) == self.arriving(arc) && next.beyond == arc.beyond;
                let indices = arc.first + 1..=arc.last - u32::from(runs_on);
                ring.extend(indices.map(|index| self.corner(index).map(f64::from)));
            }
            if let Some(&last) = ring.last() {
                ring.insert(0, last);
                rings.push(ring);
            }
        }
        let shell = rings.iter().position(|ring| doubled_area(ring) > 0.0).unwrap_or(0);
        rings.swap(0, shell);
        rings
    }

    /// The number of the next among the sorted arcs. Where the area touches itself at a corner, a ring turns left,
    /// away from it. Each ring then goes round one connected part of the outside, so none touches itself, and exactly
    /// one is the shell.
    #[inline]
    fn arc_after(&self, arc: BorderArc) -> usize {
        let end = self.corner(arc.last);
        let [x, y] = self.arriving(arc);
        let leftwards = [y, -x];
        let first = self.arcs.partition_point(|other| self.corner(other.first) < end);
        let turns_left = |&other: &BorderArc| self.corner(other.first) == end && self.leaving(other) == leftwards;
        first + usize::from(self.arcs.get(first + 1).is_some_and(turns_left))
    }

    #[inline]
    fn corner(&self, index: u32) -> Corner {
        self.corners[index as usize]
    }

    #[inline]
    fn leaving(&self, arc: BorderArc) -> [i64; 2] {
        heading(self.corner(arc.first), self.corner(arc.first + 1))
    }

    #[inline]
    fn arriving(&self, arc: BorderArc) -> [i64; 2] {
        heading(self.corner(arc.last - 1), self.corner(arc.last))
    }
}
