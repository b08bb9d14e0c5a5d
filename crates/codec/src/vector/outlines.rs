//! The x and y of all paths in a group. An edge follows an earlier path, or is a step between lattice points, or,
//! where paths run along the lattice, is part of a differential chain code.

use super::axis::Axis;
use super::network::{Network, Vertex, Way};
use super::steps::{Course, Steps};
use crate::chain::{Cell, Connectivity, paths};
use crate::data::geometry::{GeometryType, Point};
use crate::entropy::{BitCoder, Counter, NumberModel};
use crate::error::{Result, ensure_valid};
use crate::symbols::{Context, SymbolChannel, Walk};

pub const MAX_VERTICES: usize = 1 << 25;
/// A longer edge is a step even among chains.
const LONGEST_CHAIN_EDGE: u64 = 1 << 12;

/// One pass over the paths, in either direction. It yields all vertices, and the number in each path.
pub struct OutlineWalk<'a, C> {
    pub side: &'a mut C,
    pub axes: [Axis; 2],
    /// Each path's kind, with its points when encoding.
    pub paths: &'a [(GeometryType, &'a [Point])],
    pub vertices: usize,
    /// The connectivity of the chains, if there are any.
    pub chains: Option<Connectivity>,
    /// The most chain symbols that the walk may take.
    pub max_symbols: u64,
}

/// The direction and the length of a step that a chain can make in a straight line.
pub fn as_run(step: Cell, connectivity: Connectivity) -> Option<(u8, u64)> {
    let length = step[0].unsigned_abs().max(step[1].unsigned_abs());
    let fits = |&direction: &u8| connectivity.step(direction).map(|part| part * length as i64) == step;
    (1..=LONGEST_CHAIN_EDGE)
        .contains(&length)
        .then(|| (0..connectivity.directions()).find(fits).map(|direction| (direction, length)))?
}

fn difference(to: Cell, from: Cell) -> Cell {
    [to[0].wrapping_sub(from[0]), to[1].wrapping_sub(from[1])]
}

fn moved(from: Cell, by: Cell) -> Cell {
    [from[0].wrapping_add(by[0]), from[1].wrapping_add(by[1])]
}

/// How the last edge was coded.
#[derive(Clone, Copy, PartialEq)]
enum Arrival {
    Start,
    Fresh,
    Shared { reversed: bool },
}

#[derive(Default)]
struct Flags {
    closed: [Counter; 8],
    /// By how the last edge came, and by the way's rank, direction and fullness.
    shared: [[Counter; 32]; 4],
    ends: [[Counter; 4]; 8],
    is_run: Counter,
    directions: Vec<NumberModel>,
    counts: Vec<NumberModel>,
}

struct Walker<'a, C> {
    walk: OutlineWalk<'a, C>,
    network: Network,
    ways: Vec<Way>,
    steps: Steps,
    flags: Flags,
    course: Course,
    jumps: Course,
    arrival: Arrival,
    heading: u8,
    turns: u64,
}

impl<C: BitCoder> Walk for OutlineWalk<'_, C> {
    type Output = (Vec<Vertex>, Vec<usize>);

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<Self::Output> {
        let mut walker = Walker {
            network: Network::with_capacity(self.vertices.min(1 << 20)),
            ways: Vec::new(),
            steps: Steps::new(self.vertices),
            flags: Flags {
                directions: vec![NumberModel::default(); 4],
                counts: vec![NumberModel::default(); 8],
                ..Flags::default()
            },
            course: Course::default(),
            jumps: Course::default(),
            arrival: Arrival::Start,
            heading: 0,
            turns: 0,
            walk: self,
        };
        let (mut counts, mut truth) = (Vec::new(), Vec::new());
        for &(kind, points) in walker.walk.paths {
            let cell = |point: &Point| [0, 1].map(|axis| walker.walk.axes[axis].lattice.split(point[axis]).index);
            truth.clear();
            truth.extend(points.iter().map(|point| Vertex { cell: cell(point), position: [point[0], point[1]] }));
            let before = walker.network.vertices.len();
            walker.code_path(channel, kind, &truth)?;
            counts.push(walker.network.vertices.len() - before);
        }
        ensure_valid(walker.network.vertices.len() == walker.walk.vertices, "geometry")?;
        Ok((walker.network.vertices, counts))
    }
}

impl<C: BitCoder> Walker<'_, C> {
    fn newest(&self) -> Vertex {
        self.network.vertices.last().copied().unwrap_or_default()
    }

    fn add(&mut self, vertex: Vertex, arrival: Arrival) -> Result<()> {
        let step = difference(vertex.cell, self.newest().cell);
        if arrival == Arrival::Start {
            (self.jumps, self.course) = (self.jumps.then(step), self.course.restarted());
        } else {
            self.course = self.course.then(step);
        }
        self.arrival = arrival;
        self.network.add(vertex, arrival == Arrival::Start);
        ensure_valid(self.network.vertices.len() <= self.walk.vertices && !self.walk.side.overran(), "geometry")
    }

    fn code_path(&mut self, channel: &mut impl SymbolChannel, kind: GeometryType, truth: &[Vertex]) -> Result<()> {
        let class = (kind.base() as usize).min(3);
        // Chains end by a flag, which for a ring that has come round is all but free.
        let chains = self.walk.chains.filter(|_| kind.base() != GeometryType::POINT);
        let told = if chains.is_some() { truth.len().min(1) } else { truth.len() };
        let count = if kind.base() == GeometryType::POINT {
            1
        } else {
            self.flags.counts[class].code(self.walk.side, told as u64)
        };
        if count == 0 {
            return Ok(());
        }
        let vertex = |i: usize| truth.get(i).copied().unwrap_or_default();
        let jump = self.steps.code(self.walk.side, self.jumps, difference(vertex(0).cell, self.newest().cell), true);
        self.arrive(moved(self.newest().cell, jump), vertex(0), Arrival::Start)?;
        let start = self.newest();
        if let Some(connectivity) = chains {
            return self.code_chain(channel, connectivity, class, truth);
        }
        let closed = count > 2
            && self.flags.closed[class].code(self.walk.side, truth.last().is_some_and(|last| last.is_at(&start)));
        for i in 1..count - u64::from(closed) {
            if !self.code_shared(vertex(i as usize))? {
                self.code_step(vertex(i as usize))?;
            }
        }
        if closed { self.add(start, Arrival::Fresh) } else { Ok(()) }
    }

    /// Codes what `vertex` has beyond lying in `cell`, and adds it.
    fn arrive(&mut self, cell: Cell, vertex: Vertex, arrival: Arrival) -> Result<()> {
        let (known, last) = (usize::from(self.network.holds(cell)) * 2, self.newest().cell);
        let [x_axis, y_axis] = &mut self.walk.axes;
        let x = x_axis.code_value(
            self.walk.side,
            cell[0],
            vertex.position[0],
            known + usize::from(cell[0] == last[0]),
            y_axis.strayed,
        );
        let y = y_axis.code_value(
            self.walk.side,
            cell[1],
            vertex.position[1],
            known + usize::from(cell[1] == last[1]),
            x_axis.strayed,
        );
        self.add(Vertex { cell, position: [x, y] }, arrival)
    }

    fn code_step(&mut self, next: Vertex) -> Result<()> {
        let from = self.newest().cell;
        let step = self.steps.code(self.walk.side, self.course, difference(next.cell, from), false);
        self.arrive(moved(from, step), next, Arrival::Fresh)
    }

    fn arrival_class(&self) -> usize {
        match self.arrival {
            Arrival::Start => 0,
            Arrival::Fresh => 1,
            Arrival::Shared { reversed } => 2 + usize::from(reversed),
        }
    }

    /// Codes whether the edge to `next` is one that an earlier path took, and adds it if so.
    fn code_shared(&mut self, next: Vertex) -> Result<bool> {
        self.network.ways(&mut self.ways);
        let (class, last, here) = (self.arrival_class(), self.course.last(), self.newest().cell);
        let counters = &mut self.flags.shared[class];
        let taken = self.ways.iter().enumerate().find(|(rank, way)| {
            let step = difference(way.to.cell, here);
            let goes_straight = step.map(i64::signum) == last.map(i64::signum);
            let choice = if *rank > 0 { 2 } else { usize::from(self.ways.len() > 1) };
            let context = choice << 3
                | usize::from(goes_straight) << 2
                | usize::from(way.reversed) << 1
                | usize::from(way.is_full);
            counters[context].code(self.walk.side, way.to.is_at(&next))
        });
        match taken {
            Some((_, &Way { to, reversed, .. })) => self.add(to, Arrival::Shared { reversed }).map(|()| true),
            None => Ok(false),
        }
    }

    /// Codes the rest of a path as runs of chain code, between which come shared edges, odd steps and the end.
    fn code_chain(
        &mut self,
        channel: &mut impl SymbolChannel,
        connectivity: Connectivity,
        class: usize,
        truth: &[Vertex],
    ) -> Result<()> {
        let (first, directions) = (self.network.vertices.len() - 1, connectivity.directions());
        loop {
            let (done, here) = (self.network.vertices.len() - first, self.newest());
            let is_round = done > 1 && here.is_at(&self.network.vertices[first]);
            let arrival = self.arrival_class();
            if self.flags.ends[class * 2 + usize::from(is_round)][arrival].code(self.walk.side, done == truth.len()) {
                return Ok(());
            }
            let next = truth.get(done).copied().unwrap_or_default();
            if self.code_shared(next)? {
                continue;
            }
            let run = as_run(difference(next.cell, here.cell), connectivity);
            if !self.flags.is_run.code(self.walk.side, run.is_some()) {
                self.code_step(next)?;
                continue;
            }
            let before = as_run(self.course.last().map(i64::signum), connectivity).map_or(0, |run| run.0);
            let turn = run.map_or(0, |run| run.0).wrapping_sub(before) % directions;
            let turn = self.flags.directions[arrival].code(self.walk.side, turn.into()) as u8 % directions;
            self.heading = (before + turn) % directions;
            self.turns = u64::from(directions / 2) << paths::layout(connectivity).digit_bits | u64::from(turn);
            self.code_run(channel, connectivity, first, truth)?;
        }
    }

    /// One symbol for each cell: straight on, a turn (and so a vertex), or the turn back, which no outline makes and
    /// which stands for a vertex after which something other than a turn follows.
    fn code_run(
        &mut self,
        channel: &mut impl SymbolChannel,
        connectivity: Connectivity,
        first: usize,
        truth: &[Vertex],
    ) -> Result<()> {
        let (directions, bits) = (connectivity.directions(), paths::layout(connectivity).digit_bits);
        let (escape, start) = (directions / 2, self.network.vertices[first].cell);
        let mut cell = self.newest().cell;
        loop {
            ensure_valid(self.walk.max_symbols > 0, "chain")?;
            self.walk.max_symbols -= 1;
            cell = moved(cell, connectivity.step(self.heading));
            let done = self.network.vertices.len() - first;
            let vertex = truth.get(done).copied().unwrap_or_default();
            let is_known = self.network.holds(cell);
            let symbol = match truth.get(done + 1).and_then(|next| as_run(difference(next.cell, cell), connectivity)) {
                _ if vertex.cell != cell => 0,
                // Where paths have met before, the next edge may be shared.
                Some((direction, _)) if direction != self.heading && !is_known => {
                    direction.wrapping_sub(self.heading) % directions
                }
                _ => escape,
            };
            let beside = |turn: u8| u64::from(self.network.holds(moved(cell, connectivity.step(self.heading + turn))));
            let home = difference(start, cell).map(|part| part.clamp(-2, 2));
            let [ax, ay] = connectivity.step(self.heading);
            let homeward =
                [home[0] * ax + home[1] * ay, home[1] * ax - home[0] * ay].map(|part| (part.signum() + 1) as u64);
            let near = [
                u64::from(is_known) | beside(0) << 1,
                beside(directions / 4) | beside(3 * directions / 4) << 1,
                homeward[0],
                homeward[1],
                u64::from(self.heading) & 3,
            ];
            let digits =
                near.iter().rev().fold(self.turns & ((1 << (8 * bits)) - 1), |digits, digit| digits << bits | digit);
            let allowed = if is_known { 1 | 1 << escape } else { u8::MAX >> (8 - directions) };
            let context = Context {
                digits,
                history: self.turns << bits | near[0],
                detail: near[1] | (near[3] & 1) << 2,
                allowed,
            };
            let symbol = channel.code(&context, symbol);
            self.turns = self.turns << bits | u64::from(symbol);
            if symbol != 0 {
                self.arrive(cell, vertex, Arrival::Fresh)?;
            }
            if symbol == escape {
                return Ok(());
            }
            self.heading = (self.heading + symbol) % directions;
        }
    }
}
