//! Links a band's loose edges into rings that neither cross nor touch themselves.

use super::BandEdge;
use crate::geometry::{Polyline, Position, cross, dot, vector};
use foldhash::HashMap;

/// Positions are positive, so their bits sort as they do.
fn key(position: Position) -> [u64; 2] {
    position.map(f64::to_bits)
}

/// The numbers of the sorted edges that start at `from`.
fn leaving(edges: &[BandEdge], from: Position) -> impl Iterator<Item = usize> {
    let first = edges.partition_point(|edge| key(edge.from) < key(from));
    (first..edges.len()).take_while(move |&number| edges[number].from == from)
}

/// The angle from one edge to the next, positive to the right.
fn turn(edge: BandEdge, next: BandEdge) -> f64 {
    let before = vector(edge.from, edge.to);
    let after = vector(edge.to, next.to);
    cross(before, after).atan2(dot(before, after))
}

/// Cells exactly at a level leave slivers without width, whose two edges cancel.
fn cancelled_edges(edges: &[BandEdge]) -> Vec<bool> {
    let mut is_cancelled = vec![false; edges.len()];
    for (number, edge) in edges.iter().enumerate() {
        if is_cancelled[number] {
            continue;
        }
        let reverse = leaving(edges, edge.to).find(|&other| !is_cancelled[other] && edges[other].to == edge.from);
        if let Some(reverse) = reverse {
            is_cancelled[number] = true;
            is_cancelled[reverse] = true;
        }
    }
    is_cancelled
}

/// A walk that sheds a ring whenever it comes back to a point that it has passed.
#[derive(Default)]
struct Walk {
    points: Polyline,
    indices: HashMap<[u64; 2], usize>,
}

impl Walk {
    fn restart(&mut self, at: Position) {
        self.points.clear();
        self.indices.clear();
        self.points.push(at);
        self.indices.insert(key(at), 0);
    }

    fn step(&mut self, to: Position) -> Option<Polyline> {
        let Some(&index) = self.indices.get(&key(to)) else {
            self.indices.insert(key(to), self.points.len());
            self.points.push(to);
            return None;
        };
        let ring = [&self.points[index..], &[to]].concat();
        for passed in self.points.drain(index + 1..) {
            self.indices.remove(&key(passed));
        }
        Some(ring)
    }
}

pub fn link(mut edges: Vec<BandEdge>) -> Vec<Polyline> {
    edges.sort_unstable_by_key(|edge| [key(edge.from), key(edge.to)]);
    let is_cancelled = cancelled_edges(&edges);
    let mut is_used = is_cancelled.clone();
    let mut rings = Vec::new();
    let mut walk = Walk::default();
    for first in 0..edges.len() {
        if is_used[first] {
            continue;
        }
        walk.restart(edges[first].from);
        let mut next = Some(first);
        while let Some(number) = next
            && !is_used[number]
        {
            is_used[number] = true;
            let edge = edges[number];
            if let Some(ring) = walk.step(edge.to) {
                rings.push(ring);
            }
            // Turning right as sharply as can be keeps to one connected piece of the band.
            let ways = leaving(&edges, edge.to).filter(|&way| !is_cancelled[way]);
            next = ways.max_by(|&a, &b| turn(edge, edges[a]).total_cmp(&turn(edge, edges[b])));
        }
    }
    rings
}
