//! The x and y of all paths in a group. An edge follows an earlier path, or is a step between lattice points, or,
//! where paths run along the lattice, is part of a differential chain code (`chained`).
//!
//! One walk serves both directions. Wherever it takes a `source` or a vertex to code, a decoder gives an empty list
//! or a default vertex, which its coder ignores.

mod chained;

pub use chained::Run;

use super::axis::{AxisModel, PointContext};
use super::network::{KnownEdge, Network, Vertex};
use super::steps::{StepHistory, StepKind, StepModel};
use crate::chain::{Cell, Connectivity};
use crate::data::geometry::{GeometryType, Point};
use crate::entropy::{BitCoder, Counter, NumberModel};
use crate::error::{Result, ensure_valid};
use crate::symbols::{SymbolChannel, Walk};
use chained::ChainModel;

/// The most vertices in all geometries of a group.
pub const MAX_VERTICES: usize = 1 << 25;
/// A file only claims its number of vertices, so no more than this is allocated before they come.
const MAX_RESERVED_VERTICES: usize = 1 << 20;
/// Rings, points, lines and arcs have statistics of their own.
const PATH_CLASSES: usize = 4;

/// A ring, point, line or string of arcs.
pub struct SourcePath<'a> {
    pub kind: GeometryType,
    /// None when decoding.
    pub points: &'a [Point],
}

/// One pass over the paths, in either direction.
pub struct OutlineWalk<'a, C> {
    /// The coder of all but the chain symbols.
    pub side: &'a mut C,
    pub axes: [AxisModel; 2],
    pub paths: &'a [SourcePath<'a>],
    /// In all paths together.
    pub vertices: usize,
    /// The connectivity of the chains, if there are any.
    pub chains: Option<Connectivity>,
    /// The most chain symbols that the walk may still take.
    pub symbols_left: u64,
}

/// What an [`OutlineWalk`] yields.
pub struct WalkedPaths {
    pub vertices: Vec<Vertex>,
    /// The number of vertices in each path.
    pub lengths: Vec<usize>,
}

impl<C: BitCoder> Walk for OutlineWalk<'_, C> {
    type Output = WalkedPaths;

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<WalkedPaths> {
        let mut coder = OutlineCoder::new(self);
        let mut lengths = Vec::new();
        let mut source = Vec::new();
        for path in coder.walk.paths {
            source.clear();
            source.extend(path.points.iter().map(|point| coder.vertex_at(point)));
            let before = coder.network.vertices.len();
            coder.code_path(channel, path.kind, &source)?;
            lengths.push(coder.network.vertices.len() - before);
        }
        ensure_valid(coder.network.vertices.len() == coder.walk.vertices, "geometry")?;
        Ok(WalkedPaths { vertices: coder.network.vertices, lengths })
    }
}

/// How the newest vertex was reached. Its number is a context.
#[derive(Clone, Copy, PartialEq)]
enum Arrival {
    Start = 0,
    NewEdge = 1,
    SharedEdge = 2,
    ReversedEdge = 3,
}

const ARRIVALS: usize = 4;

/// A walk under way, with all that it has learnt.
struct OutlineCoder<'a, C> {
    walk: OutlineWalk<'a, C>,
    network: Network,
    /// Only kept for its allocation.
    known_edges: Vec<KnownEdge>,
    arrival: Arrival,
    steps: StepModel,
    edge_history: StepHistory,
    jump_history: StepHistory,
    /// By the class of the path.
    vertex_counts: Vec<NumberModel>,
    is_closed: [Counter; PATH_CLASSES],
    /// By the arrival, and by the edge's rank, direction and fullness.
    is_shared: [[Counter; 32]; ARRIVALS],
    chain: ChainModel,
}

impl<'a, C: BitCoder> OutlineCoder<'a, C> {
    fn new(walk: OutlineWalk<'a, C>) -> Self {
        Self {
            network: Network::with_capacity(walk.vertices.min(MAX_RESERVED_VERTICES)),
            known_edges: Vec::new(),
            arrival: Arrival::Start,
            steps: StepModel::new(walk.vertices),
            edge_history: StepHistory::default(),
            jump_history: StepHistory::default(),
            vertex_counts: vec![NumberModel::default(); PATH_CLASSES],
            is_closed: Default::default(),
            is_shared: Default::default(),
            chain: ChainModel::default(),
            walk,
        }
    }

    fn vertex_at(&self, point: &Point) -> Vertex {
        let cell = [0, 1].map(|axis| self.walk.axes[axis].lattice.split(point[axis]).index);
        Vertex { cell, position: [point[0], point[1]] }
    }

    fn newest(&self) -> Vertex {
        self.network.vertices.last().copied().unwrap_or_default()
    }

    fn code_path(&mut self, channel: &mut impl SymbolChannel, kind: GeometryType, source: &[Vertex]) -> Result<()> {
        if kind.base() == GeometryType::POINT {
            return self.code_jump(vertex_or_default(source, 0));
        }
        let class = (kind.base() as usize).min(PATH_CLASSES - 1);
        // Chains end by a flag, which for a ring that has come round is all but free. Their count is only 0 or 1.
        let count = if self.walk.chains.is_some() { source.len().min(1) } else { source.len() };
        let count = self.vertex_counts[class].code(self.walk.side, count as u64);
        if count == 0 {
            return Ok(());
        }
        self.code_jump(vertex_or_default(source, 0))?;
        match self.walk.chains {
            Some(connectivity) => self.code_chained_edges(channel, connectivity, class, source),
            None => self.code_counted_edges(count, class, source),
        }
    }

    /// Codes the rest of a path of `count` vertices.
    fn code_counted_edges(&mut self, count: u64, class: usize, source: &[Vertex]) -> Result<()> {
        let start = self.newest();
        let ends_at_start = source.last().is_some_and(|last| last.coincides_with(&start));
        let is_closed = count > 2 && self.is_closed[class].code(self.walk.side, ends_at_start);
        for i in 1..count - u64::from(is_closed) {
            // `add` fails at `MAX_VERTICES`, long before `i` outgrows a `usize`.
            let next = vertex_or_default(source, i as usize);
            if !self.code_shared_edge(next)? {
                self.code_step(next)?;
            }
        }
        if is_closed {
            self.add(start, Arrival::NewEdge)?;
        }
        Ok(())
    }

    /// Codes the first vertex of a path, and adds it.
    fn code_jump(&mut self, start: Vertex) -> Result<()> {
        let from = self.newest().cell;
        let jump = self.steps.code(self.walk.side, self.jump_history, difference(start.cell, from), StepKind::Jump);
        self.code_position(moved(from, jump), start, Arrival::Start)
    }

    /// Codes a new edge to `next`, and adds it.
    fn code_step(&mut self, next: Vertex) -> Result<()> {
        let from = self.newest().cell;
        let step = self.steps.code(self.walk.side, self.edge_history, difference(next.cell, from), StepKind::Edge);
        self.code_position(moved(from, step), next, Arrival::NewEdge)
    }

    /// Codes whether the edge to `next` is one that an earlier path took, and adds it if so.
    fn code_shared_edge(&mut self, next: Vertex) -> Result<bool> {
        self.network.list_edges(&mut self.known_edges);
        let here = self.newest().cell;
        let last_signs = self.edge_history.last.map(i64::signum);
        for (rank, &edge) in self.known_edges.iter().enumerate() {
            let goes_straight = difference(edge.to.cell, here).map(i64::signum) == last_signs;
            // The only edge, the first of several, or a later one.
            let standing = if rank > 0 { 2 } else { usize::from(self.known_edges.len() > 1) };
            let context = standing << 3
                | usize::from(goes_straight) << 2
                | usize::from(edge.is_reversed) << 1
                | usize::from(edge.is_full);
            if self.is_shared[self.arrival as usize][context].code(self.walk.side, edge.to.coincides_with(&next)) {
                let arrival = if edge.is_reversed { Arrival::ReversedEdge } else { Arrival::SharedEdge };
                self.add(edge.to, arrival)?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Codes what `vertex` has beyond lying in `cell`, and adds it.
    fn code_position(&mut self, cell: Cell, vertex: Vertex, arrival: Arrival) -> Result<()> {
        let is_visited = self.network.is_visited(cell);
        let last = self.newest().cell;
        let mut position = vertex.position;
        for axis in 0..2 {
            let other_deviation = self.walk.axes[1 - axis].deviation;
            let context = PointContext { is_visited, has_same_index: cell[axis] == last[axis], other_deviation };
            position[axis] = self.walk.axes[axis].code_value(self.walk.side, cell[axis], position[axis], context);
        }
        self.add(Vertex { cell, position }, arrival)
    }

    fn add(&mut self, vertex: Vertex, arrival: Arrival) -> Result<()> {
        let step = difference(vertex.cell, self.newest().cell);
        let begins_path = arrival == Arrival::Start;
        if begins_path {
            self.jump_history.push(step);
            self.edge_history.restart();
        } else {
            self.edge_history.push(step);
        }
        self.arrival = arrival;
        self.network.add(vertex, begins_path);
        ensure_valid(self.network.vertices.len() <= self.walk.vertices && !self.walk.side.overran(), "geometry")
    }
}

#[inline]
fn vertex_or_default(source: &[Vertex], i: usize) -> Vertex {
    source.get(i).copied().unwrap_or_default()
}

fn difference(to: Cell, from: Cell) -> Cell {
    [to[0].wrapping_sub(from[0]), to[1].wrapping_sub(from[1])]
}

fn moved(from: Cell, by: Cell) -> Cell {
    [from[0].wrapping_add(by[0]), from[1].wrapping_add(by[1])]
}

#[cfg(test)]
mod tests {
    use super::super::shapes::Outlines;
    use super::super::testing::{line, polygon, random_walk, round_trip};
    use crate::chain::Connectivity;

    #[test]
    fn a_shared_border_costs_a_fraction_of_an_unshared_one() {
        let mut random = fastrand::Rng::with_seed(1);
        let cases =
            [(Outlines::Exact, 1000), (Outlines::Cells(None), 1000), (Outlines::Cells(Some(Connectivity::Eight)), 4)];
        for (outlines, max_step) in cases {
            let border = random_walk(&mut random, 500, max_step);
            let reversed: Vec<_> = border.iter().rev().copied().collect();
            let elsewhere: Vec<_> = reversed.iter().map(|&[x, y]| [x + 1e6, y]).collect();
            let alone = round_trip(&[polygon(&border)], outlines);
            let size_with = |neighbour| round_trip(&[polygon(&border), polygon(neighbour)], outlines);
            let unshared = size_with(&elsewhere) - alone;
            assert!(size_with(&reversed) < alone + unshared / 5);
            assert!(size_with(&border) < alone + unshared / 5);
        }
    }

    #[test]
    fn closing_a_ring_is_cheaper_than_a_step() {
        let mut random = fastrand::Rng::with_seed(2);
        let triangles: Vec<_> = (0..100).map(|_| random_walk(&mut random, 3, 1_000_000)).collect();
        let open: Vec<_> = triangles.iter().map(|corners| line(corners)).collect();
        let closed: Vec<_> = triangles.iter().map(|corners| polygon(corners)).collect();
        assert!(round_trip(&closed, Outlines::Exact) < round_trip(&open, Outlines::Exact) + triangles.len() / 2);
    }
}
