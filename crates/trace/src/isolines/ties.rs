//! Nodes that lie exactly at a level. A line runs through such a node, unless it would touch itself or another line
//! there; it is then nudged towards the low ground. Where it would run along a ridge and back, that spike is left out.

use super::grid::{Grid, Square};
use super::walk::Vertex;
use crate::geometry::{Position, moved, vector};
use crate::smooth::MAX_REACH;

/// In cells. It is a power of two, so that a nudge can be told and undone exactly, and less than the distance between
/// any two of the levels that a side may have.
pub const NUDGE: f64 = 1.0 / (1 << 17) as f64;
const MIN_LINE_NODES: usize = 2;
const MIN_RING_NODES: usize = 4;

/// Which ties are nudged.
#[derive(Clone, Copy, PartialEq)]
pub enum Nudging {
    /// Those that a level passes more than once.
    Pinches,
    /// Those on the rim of the data too.
    PinchesAndRim,
    All,
}

impl Nudging {
    pub fn applies(self, grid: &Grid, node: usize, level: i32) -> bool {
        if self == Self::All {
            return true;
        }
        // Clockwise from the top left. Each square lies between the neighbour of its own number and the next.
        let up = node - grid.stride;
        let squares = [up - 1, up, node, node - 1];
        let neighbours = [node - 1, up, node + 1, node + grid.stride];
        let diagonals = [up - 1, up + 1, node + grid.stride + 1, node + grid.stride - 1];
        let is_missing = squares.map(|square| grid.squares[square] == Square::Missing);
        if self == Self::PinchesAndRim && is_missing.contains(&true) {
            return true;
        }
        let is_low = neighbours.map(|neighbour| (0..=level).contains(&grid.classes[neighbour]));
        let is_rounded = |&i: &usize| {
            let leads_away = || {
                grid.classes[diagonals[i]] > level
                    && grid.connects_high_corners(squares[i], grid.levels[level as usize])
            };
            is_low[i] && is_low[(i + 1) % 4] && !is_missing[i] && !leads_away()
        };
        let crossings = is_low.iter().filter(|&&is_low| is_low).count();
        crossings - (0..4).filter(is_rounded).count() > 1
    }
}

/// Undoes a nudge.
#[inline]
pub fn snapped(at: Position) -> Position {
    at.map(|coordinate| {
        let node = (coordinate as i64) as f64 + 0.5;
        if (coordinate - node).abs() == NUDGE { node } else { coordinate }
    })
}

/// The crossing that takes the place of a spike, as if its next node were low. `base` is one at its foot.
fn round_the_base<V: Vertex>(base: V, tip: Position) -> V {
    let node = snapped(base.at());
    V::new(moved(node, vector(node, tip), NUDGE), || MAX_REACH)
}

/// Leaves out spikes, and unless it `keeps_repeats`, all but the first crossing of each visit to a node. Says whether
/// more is left than a point, or than a ring without area.
pub fn remove_spikes<V: Vertex>(line: &mut Vec<V>, is_ring: bool, keeps_repeats: bool) -> bool {
    // Where the line has been, and the first vertex of each such visit.
    let mut visits: Vec<(Position, usize)> = Vec::with_capacity(line.len());
    let mut length = 0;
    for place in 0..line.len() {
        let vertex = line[place];
        let node = snapped(vertex.at());
        let is_repeat = match visits[..] {
            [.., (last, _)] if last == node => true,
            [.., (before, _), (tip, tip_start)] if before == node => {
                visits.pop();
                length = tip_start;
                if keeps_repeats {
                    line[length] = round_the_base(vertex, tip);
                    length += 1;
                }
                true
            }
            _ => {
                visits.push((node, length));
                false
            }
        };
        if keeps_repeats || !is_repeat {
            line[length] = vertex;
            length += 1;
        }
    }
    line.truncate(length);
    if !is_ring {
        return visits.len() >= MIN_LINE_NODES;
    }
    // A ring that starts at the tip of a spike runs the same way from both of its ends.
    let from_both_ends = visits.iter().zip(visits.iter().rev()).take(visits.len() / 2);
    let spike = from_both_ends.take_while(|(a, b)| a.0 == b.0).count().saturating_sub(1);
    if spike > 0 {
        line.truncate(visits[visits.len() - spike].1);
        line.drain(..visits[spike].1);
        if keeps_repeats {
            line.push(round_the_base(line[0], visits[spike - 1].0));
        }
    }
    let first = line[0];
    if line.last().is_some_and(|last| !keeps_repeats || last.at() == first.at()) {
        line.pop();
    }
    line.push(first);
    visits.len() - 2 * spike >= MIN_RING_NODES
}
