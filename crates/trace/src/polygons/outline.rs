//! The borders of one 4-connected area, gathered arc by arc and closed into rings.

use crate::geometry::{Polyline, Position, Rings, doubled_area};
use crate::rows::Key;
use crate::smooth::smooth_border;

/// Room for more than this is made as it is needed.
const USUAL_CORNERS: usize = 256;

/// A corner of a pixel.
pub type Corner = [u32; 2];

/// A stretch of border that has the area on its right, by the indices of its first and last corner.
#[derive(Clone, Copy)]
struct BorderArc {
    first: u32,
    last: u32,
    /// What lies on the other side.
    beyond: Key,
    /// Whether it is known to start, and to end, where other borders meet it.
    junctions: [bool; 2],
}

#[derive(Default)]
pub struct Outline {
    corners: Vec<Corner>,
    arcs: Vec<BorderArc>,
}

fn heading(from: Corner, to: Corner) -> [i64; 2] {
    [0, 1].map(|axis| (i64::from(to[axis]) - i64::from(from[axis])).signum())
}

/// Smooths a ring from junction to junction. Those are given by their places, which are never 0.
fn smoothed(ring: &[Position], mut junctions: Vec<usize>, size: [u32; 2]) -> Polyline {
    let is_on_edge = |at: Position| (0..2).any(|axis| at[axis] == 0.0 || at[axis] == f64::from(size[axis]));
    junctions.extend((1..ring.len()).filter(|&place| is_on_edge(ring[place])));
    junctions.sort_unstable();
    junctions.dedup();
    let (Some(&first), Some(&last)) = (junctions.first(), junctions.last()) else { return smooth_border(ring, true) };
    let mut smooth = smooth_border(&[&ring[last..], &ring[1..=first]].concat(), false);
    for ends in junctions.windows(2) {
        smooth.extend_from_slice(&smooth_border(&ring[ends[0]..=ends[1]], false)[1..]);
    }
    smooth
}

impl Outline {
    pub fn add(&mut self, corners: impl Iterator<Item = Corner>, beyond: Key, junctions: [bool; 2]) {
        let first = self.corners.len() as u32;
        self.corners.extend(corners);
        self.arcs.push(BorderArc { first, last: self.corners.len() as u32 - 1, beyond, junctions });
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

    /// With the size of the raster, all borders but its edge are smoothed.
    pub fn into_polygon(mut self, smooth_within: Option<[u32; 2]>) -> Rings {
        let corners = &self.corners;
        self.arcs.sort_unstable_by_key(|arc| (corners[arc.first as usize], corners[arc.first as usize + 1]));
        let mut rings = Rings::with_capacity(1);
        let mut is_used = vec![false; self.arcs.len()];
        for first in 0..self.arcs.len() {
            if is_used[first] {
                continue;
            }
            // Most areas have one ring. The first place is for the vertex that closes it.
            let mut ring =
                Polyline::with_capacity(if first == 0 { self.corners.len().min(USUAL_CORNERS) + 1 } else { 0 });
            ring.push([0.0; 2]);
            let mut junctions = Vec::new();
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
                if (arc.junctions[1] || next.junctions[0]) && !runs_on {
                    junctions.push(ring.len() - 1);
                }
            }
            ring[0] = ring[ring.len() - 1];
            rings.push(match smooth_within {
                Some(size) => smoothed(&ring, junctions, size),
                None => ring,
            });
        }
        if rings.len() > 1 {
            let shell = rings.iter().position(|ring| doubled_area(ring) > 0.0).unwrap_or(0);
            rings.swap(0, shell);
        }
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
