//! Douglas and Peucker's method, with Saalfeld's test: a shortcut is taken only if no other vertex lies between it and
//! the line that it replaces. Then nothing can cross, touch, change sides or vanish.

use super::index::{PointIndex, Strip, box_around};
use super::network::Network;
use crate::geometry::{Position, cross, dot, doubled_area, farthest_from_chord, vector};
use geo::kernels::{Kernel, Orientation, RobustKernel};

/// An arc that was held back by others may be free once those have lost vertices, so it is tried this many times.
const PASSES: usize = 3;
/// No shortcut meets another edge at less than 20°.
const SPIKE_COSINE: f64 = 0.9397;
/// An arc that takes too much of an area is tried again this often, each time with half the tolerance.
const RETRIES: i32 = 3;
/// Covers the rounding of a cross product, as a share of the squared length of the shortcut.
const ROUNDING: f64 = 1e-9;

/// Says of each of the network's points whether it stays. `extent` is the box in which most of them lie.
pub fn points_to_keep(network: &Network, tolerance: f64, extent: [Position; 2]) -> Vec<bool> {
    let mut state = State {
        network,
        is_kept: vec![true; network.points.len()],
        inner_ends: network.arcs.iter().map(|arc| [arc.ends[0] + 1, arc.ends[1] - 1]).collect(),
    };
    let mut arcs: Vec<usize> = (0..network.arcs.len()).collect();
    arcs.retain(|&arc| network.arcs[arc].ends[1] > network.arcs[arc].ends[0] + 1);
    let mut room = Room::default();
    for _ in 0..PASSES {
        if !arcs.is_empty() {
            let index = PointIndex::new(&network.points, &state.is_kept, extent);
            arcs.retain(|&arc| state.simplify(arc, tolerance, &index, &mut room));
        }
    }
    state.is_kept
}

struct State<'a> {
    network: &'a Network,
    is_kept: Vec<bool>,
    /// For each arc, the points that are next to its ends by now.
    inner_ends: Vec<[u32; 2]>,
}

/// Lists that are used again for each arc.
#[derive(Default)]
struct Room {
    /// The numbers of the points that are to stay, and of those that are yet to be reached, the next last.
    chosen: Vec<usize>,
    waiting: Vec<usize>,
    path: Vec<Position>,
}

fn is_spike(tip: Position, ends: [Position; 2]) -> bool {
    let [a, b] = ends.map(|end| vector(tip, end));
    dot(a, b) > 0.0 && dot(a, b).powi(2) > SPIKE_COSINE * SPIKE_COSINE * dot(a, a) * dot(b, b)
}

/// Whether a point lies within the ring that closes `path`, or on it.
fn encloses(path: &[Position], point: Position) -> bool {
    let mut is_inside = false;
    let mut from = path[path.len() - 1];
    for &to in path {
        if point[1] >= from[1].min(to[1]) && point[1] <= from[1].max(to[1]) {
            let side = RobustKernel::orient2d(from.into(), to.into(), point.into());
            if side == Orientation::Collinear && point[0] >= from[0].min(to[0]) && point[0] <= from[0].max(to[0]) {
                return true;
            }
            let passes = (from[1] <= point[1]) != (to[1] <= point[1]);
            is_inside ^= passes && (side == Orientation::CounterClockwise) == (from[1] < to[1]);
        }
        from = to;
    }
    is_inside
}

impl State<'_> {
    /// Says whether another vertex was in the way.
    fn simplify(&mut self, number: usize, tolerance: f64, index: &PointIndex, room: &mut Room) -> bool {
        let arc = &self.network.arcs[number];
        let [first, last] = arc.ends.map(|end| end as usize);
        for retry in 0..=RETRIES {
            let was_blocked = self.choose(number, tolerance / 2f64.powi(retry), index, room);
            if arc.allowances != [f64::INFINITY; 2] {
                room.path.clear();
                room.path.extend(room.chosen.iter().map(|&point| self.network.points[point]));
                let gain = doubled_area(&room.path) - doubled_area(&self.network.points[first..=last]);
                if -gain > arc.allowances[0] || gain > arc.allowances[1] {
                    continue;
                }
            }
            for ends in room.chosen.windows(2) {
                self.is_kept[ends[0] + 1..ends[1]].fill(false);
            }
            self.inner_ends[number] = [room.chosen[1], room.chosen[room.chosen.len() - 2]].map(|point| point as u32);
            return was_blocked;
        }
        false
    }

    fn choose(&self, arc: usize, tolerance: f64, index: &PointIndex, room: &mut Room) -> bool {
        let points = &self.network.points;
        let [first, last] = self.network.arcs[arc].ends.map(|end| end as usize);
        let farthest =
            |from: usize, to: usize| farthest_from_chord(&points[from..=to], |place| self.is_kept[from + place]);
        let mut was_blocked = false;
        room.chosen.clear();
        room.chosen.push(first);
        room.waiting.push(last);
        while let (Some(&to), &[.., from]) = (room.waiting.last(), &room.chosen[..]) {
            let before = room.chosen.len().checked_sub(2).map(|place| room.chosen[place]);
            let bends_back = || before.is_some_and(|before| is_spike(points[from], [points[before], points[to]]));
            if let Some(farthest) = farthest(from, to) {
                let is_sound = farthest.squared_distance <= tolerance * tolerance
                    && points[from] != points[to]
                    && !bends_back()
                    && !(from == first && self.is_spike_at_node(arc, 0, to, self.inner_ends[arc][1] as usize))
                    && !(to == last && self.is_spike_at_node(arc, 1, from, room.chosen.get(1).copied().unwrap_or(to)));
                let is_blocked = is_sound && self.is_blocked(from, to, index, &mut room.path);
                was_blocked |= is_blocked;
                if !is_sound || is_blocked {
                    room.waiting.push(from + farthest.place);
                    continue;
                }
            } else if let Some(before) = before.filter(|_| bends_back())
                && let Some(farthest) = farthest(before, from)
            {
                // This edge cannot give way, so the shortcut before it must.
                room.chosen.pop();
                room.waiting.extend([from, before + farthest.place]);
                continue;
            }
            room.chosen.extend(room.waiting.pop());
        }
        was_blocked
    }

    /// Of an edge from one `end` of an arc to the point `next`. At its other end, the arc leads to `other_next`.
    fn is_spike_at_node(&self, arc: usize, end: usize, next: usize, other_next: usize) -> bool {
        let network = self.network;
        let tip = network.points[network.arcs[arc].ends[end] as usize];
        let others = network.spokes(network.arcs[arc].nodes[end]).filter(|&spoke| spoke != (arc, end));
        others
            .map(|(other, end)| if other == arc { other_next } else { self.inner_ends[other][end] as usize })
            .any(|other| is_spike(tip, [network.points[next], network.points[other]]))
    }

    fn is_blocked(&self, from: usize, to: usize, index: &PointIndex, path: &mut Vec<Position>) -> bool {
        let points = &self.network.points;
        path.clear();
        path.extend((from..=to).filter(|&point| self.is_kept[point]).map(|point| points[point]));
        let chord = vector(points[from], points[to]);
        let aside = |at: Position| cross(chord, vector(points[from], at));
        let [[least, _], [greatest, _]] = box_around(path.iter().map(|&at| [aside(at), 0.0]));
        let margin = ROUNDING * dot(chord, chord);
        let corners = box_around(path.iter().copied());
        let strip = Strip { start: points[from], chord, range: [least - margin, greatest + margin] };
        index.any_near(corners, strip, |at, number| {
            let is_near = strip.contains(at)
                & (at[0] >= corners[0][0])
                & (at[0] <= corners[1][0])
                & !(from..=to).contains(&(number as usize));
            is_near && self.is_kept[number as usize] && at != points[from] && at != points[to] && encloses(path, at)
        })
    }
}
