//! Rounds corners by cutting them, as Chaikin's method does, but only where and as often as they are sharp.

use crate::geometry::{Polyline, Position, dot, length_of, moved, vector};

/// A corner may take this share of each of its edges, so that it never meets the next.
const EDGE_SHARE: f64 = 0.49;
/// The share of a corner's room that one cut takes.
const CUT_SHARE: f64 = 0.6;
/// Each cut halves a bend.
const MAX_CUTS: u32 = 5;

#[derive(Clone, Copy)]
pub struct Corner {
    pub at: Position,
    /// Of unit length.
    pub arriving: Position,
    pub leaving: Position,
}

fn edge(from: Position, to: Position) -> (Position, f64) {
    let along = vector(from, to);
    let length = length_of(along);
    let scale = length.recip();
    (along.map(|part| part * scale), length)
}

/// Leaves no bend whose cosine is below `min_cosine`. `max_room` says how far along its edges the corner of a given
/// number may be cut. No two neighbouring points may be equal.
pub fn rounded(
    points: &[Position],
    is_ring: bool,
    min_cosine: f64,
    max_room: impl Fn(usize, Corner) -> f64,
) -> Polyline {
    let last = points.len() - 1;
    let mut out = Polyline::with_capacity(points.len() * 3 / 2);
    let mut before = if is_ring { edge(points[last - 1], points[0]) } else { edge(points[0], points[1]) };
    if !is_ring {
        out.push(points[0]);
    }
    for number in usize::from(!is_ring)..last {
        let after = edge(points[number], points[number + 1]);
        let corner = Corner { at: points[number], arriving: before.0, leaving: after.0 };
        if dot(corner.arriving, corner.leaving) >= min_cosine {
            out.push(corner.at);
        } else {
            let room = max_room(number, corner).min(EDGE_SHARE * before.1.min(after.1));
            cut(corner, room, min_cosine, MAX_CUTS, &mut out);
        }
        before = after;
    }
    out.push(if is_ring { out[0] } else { points[last] });
    out
}

/// All that it adds lies in the triangle whose legs run `room` along the corner's edges.
fn cut(corner: Corner, room: f64, min_cosine: f64, cuts: u32, out: &mut Polyline) {
    let Corner { at, arriving, leaving } = corner;
    let depth = CUT_SHARE * room;
    let ends = [moved(at, arriving, -depth), moved(at, leaving, depth)];
    if cuts == 0 || ends[0] == ends[1] {
        return out.push(at);
    }
    let (across, length) = edge(ends[0], ends[1]);
    if dot(arriving, across) >= min_cosine {
        return out.extend(ends);
    }
    let room = (room - depth).min(EDGE_SHARE * length);
    cut(Corner { at: ends[0], arriving, leaving: across }, room, min_cosine, cuts - 1, out);
    cut(Corner { at: ends[1], arriving: across, leaving }, room, min_cosine, cuts - 1, out);
}
