//! Paths that run along the lattice, as differential Freeman chain codes.
//!
//! There is one symbol for each cell: straight on, a turn (and so a vertex), or the turn back. No outline makes that
//! one, so it is the *escape*: a vertex after which something other than a turn follows. Between stretches of chain
//! code come shared edges, odd steps and the end, so any path at all can be coded.

use super::super::network::Vertex;
use super::{ARRIVALS, Arrival, OutlineCoder, PATH_CLASSES, difference, moved, vertex_or_default};
use crate::chain::{Cell, Connectivity, paths};
use crate::entropy::{BitCoder, Counter, NumberModel};
use crate::error::{Result, ensure_valid};
use crate::symbols::{Context, SymbolChannel};

/// A longer edge is a step even among chains.
const MAX_RUN_LENGTH: u64 = 1 << 12;
/// The symbol for a cell without a vertex.
const STRAIGHT_ON: u8 = 0;
/// How many of the last symbols a context tree may ask about.
const CONTEXT_TURNS: u32 = 8;

/// An edge that a chain can make in a straight line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    pub direction: u8,
    pub length: u64,
}

impl Run {
    pub fn of(step: Cell, connectivity: Connectivity) -> Option<Self> {
        let length = step[0].unsigned_abs().max(step[1].unsigned_abs());
        if !(1..=MAX_RUN_LENGTH).contains(&length) {
            return None;
        }
        let fits = |&direction: &u8| connectivity.step(direction).map(|part| part * length as i64) == step;
        let direction = (0..connectivity.directions()).find(fits)?;
        Some(Self { direction, length })
    }
}

/// The model of what comes between stretches of chain code.
pub struct ChainModel {
    /// By the class of the path, whether it has come round, and the arrival.
    is_end: [[[Counter; ARRIVALS]; 2]; PATH_CLASSES],
    is_run: Counter,
    /// The turn with which a stretch begins, by the arrival.
    first_turns: Vec<NumberModel>,
}

impl Default for ChainModel {
    fn default() -> Self {
        Self {
            is_end: Default::default(),
            is_run: Counter::default(),
            first_turns: vec![NumberModel::default(); ARRIVALS],
        }
    }
}

/// Where a stretch of chain code has got to.
struct Pen {
    connectivity: Connectivity,
    digit_bits: u32,
    cell: Cell,
    heading: u8,
    /// The symbols so far, the newest in the lowest digit.
    turns: u64,
}

impl Pen {
    fn escape(&self) -> u8 {
        self.connectivity.directions() / 2
    }

    /// The cell that would come next after a turn.
    fn neighbour(&self, turn: u8) -> Cell {
        moved(self.cell, self.connectivity.step(self.heading + turn))
    }

    fn turn_towards(&self, direction: u8) -> u8 {
        direction.wrapping_sub(self.heading) % self.connectivity.directions()
    }

    fn turn(&mut self, turn: u8) {
        self.turns = self.turns << self.digit_bits | u64::from(turn);
        self.heading = (self.heading + turn) % self.connectivity.directions();
    }
}

impl<C: BitCoder> OutlineCoder<'_, C> {
    /// Codes the rest of a path whose first vertex is the newest.
    pub(super) fn code_chained_edges(
        &mut self,
        channel: &mut impl SymbolChannel,
        connectivity: Connectivity,
        class: usize,
        source: &[Vertex],
    ) -> Result<()> {
        let first = self.network.vertices.len() - 1;
        loop {
            let done = self.network.vertices.len() - first;
            let here = self.newest();
            let has_come_round = done > 1 && here.coincides_with(&self.network.vertices[first]);
            let is_end = &mut self.chain.is_end[class][usize::from(has_come_round)][self.arrival as usize];
            if is_end.code(self.walk.side, done == source.len()) {
                return Ok(());
            }
            let next = vertex_or_default(source, done);
            if self.code_shared_edge(next)? {
                continue;
            }
            let run = Run::of(difference(next.cell, here.cell), connectivity);
            if self.chain.is_run.code(self.walk.side, run.is_some()) {
                let pen = self.code_first_turn(connectivity, run.map_or(0, |run| run.direction));
                self.code_stretch(channel, pen, first, source)?;
            } else {
                self.code_step(next)?;
            }
        }
    }

    /// Codes the direction in which a stretch leaves the newest vertex.
    fn code_first_turn(&mut self, connectivity: Connectivity, direction: u8) -> Pen {
        let last_run = Run::of(self.edge_history.last.map(i64::signum), connectivity);
        let mut pen = Pen {
            connectivity,
            digit_bits: paths::layout(connectivity).digit_bits,
            cell: self.newest().cell,
            heading: last_run.map_or(0, |run| run.direction),
            turns: 0,
        };
        // An escape in the history marks where the stretch began.
        pen.turns = pen.escape().into();
        let model = &mut self.chain.first_turns[self.arrival as usize];
        let turn = model.code(self.walk.side, pen.turn_towards(direction).into());
        pen.turn(turn as u8 % connectivity.directions());
        pen
    }

    /// Codes symbols up to the next escape. `first` is the place in the network of the path's first vertex.
    fn code_stretch(
        &mut self,
        channel: &mut impl SymbolChannel,
        mut pen: Pen,
        first: usize,
        source: &[Vertex],
    ) -> Result<()> {
        let start = self.network.vertices[first].cell;
        loop {
            ensure_valid(self.walk.symbols_left > 0, "chain")?;
            self.walk.symbols_left -= 1;
            pen.cell = pen.neighbour(STRAIGHT_ON);
            let is_visited = self.network.is_visited(pen.cell);
            let done = self.network.vertices.len() - first;
            let vertex = vertex_or_default(source, done);
            let symbol = if vertex.cell == pen.cell {
                vertex_symbol(&pen, source.get(done + 1), is_visited)
            } else {
                STRAIGHT_ON
            };
            let symbol = channel.code(&self.symbol_context(&pen, start, is_visited), symbol);
            if symbol != STRAIGHT_ON {
                self.code_position(pen.cell, vertex, Arrival::NewEdge)?;
            }
            if symbol == pen.escape() {
                return Ok(());
            }
            pen.turn(symbol);
        }
    }

    /// The vertices around the pen, the way back to the path's `start`, the heading, and the last turns.
    #[inline]
    fn symbol_context(&self, pen: &Pen, start: Cell, is_visited: bool) -> Context {
        let directions = pen.connectivity.directions();
        let visited = |turn: u8| u64::from(self.network.is_visited(pen.neighbour(turn)));
        let here_and_ahead = u64::from(is_visited) | visited(STRAIGHT_ON) << 1;
        let beside = visited(directions / 4) | visited(3 * directions / 4) << 1;

        let [home_x, home_y] = difference(start, pen.cell).map(|part| part.clamp(-2, 2));
        let [ahead_x, ahead_y] = pen.connectivity.step(pen.heading);
        let sign_digit = |value: i64| (value.signum() + 1) as u64;
        let home_ahead = sign_digit(home_x * ahead_x + home_y * ahead_y);
        let home_aside = sign_digit(home_y * ahead_x - home_x * ahead_y);

        let bits = pen.digit_bits;
        let mut digits = pen.turns & ((1 << (CONTEXT_TURNS * bits)) - 1);
        for digit in [u64::from(pen.heading) & 3, home_aside, home_ahead, beside, here_and_ahead] {
            digits = digits << bits | digit;
        }
        Context {
            digits,
            history: pen.turns << bits | here_and_ahead,
            detail: beside | (home_aside & 1) << 2,
            allowed: if is_visited { 1 << STRAIGHT_ON | 1 << pen.escape() } else { u8::MAX >> (8 - directions) },
        }
    }
}

/// The symbol for a vertex in the pen's cell, from which the path goes on to `next`.
#[inline]
fn vertex_symbol(pen: &Pen, next: Option<&Vertex>, is_visited: bool) -> u8 {
    // Where paths have met before, the next edge may be shared.
    if !is_visited
        && let Some(next) = next
        && let Some(run) = Run::of(difference(next.cell, pen.cell), pen.connectivity)
        && run.direction != pen.heading
    {
        return pen.turn_towards(run.direction);
    }
    pen.escape()
}

#[cfg(test)]
mod tests {
    use super::super::super::shapes::Outlines;
    use super::super::super::testing::{line, polygon, random_walk, round_trip};
    use super::*;

    #[test]
    fn only_short_straight_edges_are_runs() {
        assert_eq!(Run::of([0, -3], Connectivity::Four), Some(Run { direction: 3, length: 3 }));
        assert_eq!(Run::of([-4096, 4096], Connectivity::Eight), Some(Run { direction: 3, length: 4096 }));
        assert_eq!(Run::of([2, 2], Connectivity::Four), None);
        for step in [[0, 0], [2, 1], [4097, 0], [i64::MIN, 0]] {
            assert_eq!(Run::of(step, Connectivity::Eight), None);
        }
    }

    #[test]
    fn paths_that_no_chain_could_make_come_back_among_chains() {
        let mut random = fastrand::Rng::with_seed(1);
        // A vertex on a straight, a turn back, a repeated vertex, an odd step and a very long run.
        let awkward = [[0.0, 0.0], [2.0, 0.0], [5.0, 0.0], [3.0, 0.0], [3.0, 0.0], [4.0, 7.0], [4.0, 9000.0]];
        let mut geometries = vec![line(&awkward), line(&[]), line(&[[1.0, 1.0]])];
        for _ in 0..20 {
            geometries.push(line(&random_walk(&mut random, 50, 1)));
            geometries.push(polygon(&random_walk(&mut random, 30, 2)));
        }
        let plain_size: usize = geometries.iter().map(|geometry| geometry.to_wkb().len()).sum();
        for connectivity in [Connectivity::Four, Connectivity::Eight] {
            assert!(round_trip(&geometries, Outlines::Cells(Some(connectivity))) < plain_size / 10);
        }
    }
}
