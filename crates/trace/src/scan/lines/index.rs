//! A uniform grid over the sheet. Lines cover a sheet evenly and have millions of short edges, so this is built several
//! times as fast as an R-tree, in a fraction of its memory.

use crate::scan::strand::{Bounds, Strand};
use crate::scan::{Point, distance};
use geo::Vector2DOps;
use rayon::prelude::*;
use std::ops::Range;

/// The side of a cell for edges, in units.
const EDGE_CELL: f32 = 10.0;

#[derive(Clone, Copy)]
pub struct Cells {
    side: f32,
    columns: usize,
    rows: usize,
}

impl Cells {
    pub fn new(size: Point, side: f32) -> Self {
        Self { side, columns: (size.x / side) as usize + 1, rows: (size.y / side) as usize + 1 }
    }

    #[inline]
    fn column_and_row(self, at: Point) -> [usize; 2] {
        let cell = at * self.side.recip();
        [(cell.x as u32 as usize).min(self.columns - 1), (cell.y as u32 as usize).min(self.rows - 1)]
    }

    #[inline]
    pub fn cell_of(self, at: Point) -> usize {
        let [column, row] = self.column_and_row(at);
        row * self.columns + column
    }

    #[inline]
    pub fn under(self, bounds: Bounds) -> impl Iterator<Item = usize> {
        let [left, top] = self.column_and_row(bounds.min);
        let [right, bottom] = self.column_and_row(bounds.max);
        (top..bottom + 1).flat_map(move |row| row * self.columns + left..row * self.columns + right + 1)
    }

    /// At least the cells that an edge passes through, some of them twice.
    #[inline]
    pub fn along(self, [from, to]: [Point; 2]) -> impl Iterator<Item = usize> {
        let parts = (distance(from, to) / self.side) as u32 + 1;
        let at = move |part: u32| if part == parts { to } else { from + (to - from) * (part as f32 / parts as f32) };
        (0..parts).flat_map(move |part| self.under(Bounds::of_edge([at(part), at(part + 1)])))
    }
}

pub struct GridIndex<T> {
    pub cells: Cells,
    /// Where each cell's items start, and then their number.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> GridIndex<T> {
    /// `list` must hand each item with its cell to the function that it is given. It is called twice.
    pub fn new(cells: Cells, list: impl Fn(&mut dyn FnMut(usize, T))) -> Self {
        let mut starts = vec![0u32; cells.columns * cells.rows + 1];
        list(&mut |cell, _| starts[cell] += 1);
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut items = vec![T::default(); total as usize];
        list(&mut |cell, item| {
            starts[cell] -= 1;
            items[starts[cell] as usize] = item;
        });
        Self { cells, starts, items }
    }

    #[inline]
    pub fn in_cell(&self, cell: usize) -> impl Iterator<Item = T> {
        self.items[self.starts[cell] as usize..self.starts[cell + 1] as usize].iter().copied()
    }

    /// All items within the bounds, and some more.
    pub fn near(&self, bounds: Bounds) -> impl Iterator<Item = T> {
        self.cells.under(bounds).flat_map(|cell| self.in_cell(cell))
    }
}

impl GridIndex<u32> {
    /// Of the numbers of some points.
    pub fn of_points(cells: Cells, points: impl Iterator<Item = Point> + Clone) -> Self {
        Self::new(cells, |add| {
            for (number, at) in (0..).zip(points.clone()) {
                add(cells.cell_of(at), number);
            }
        })
    }
}

/// The edge from a vertex of a strand to the next.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct EdgeId {
    pub strand: u32,
    pub vertex: u32,
}

/// Edges that follow each other within one cell. Listing these, and not each edge, takes a third of the memory.
#[derive(Clone, Copy, Default)]
struct EdgeRun {
    strand: u32,
    /// The first vertex, above the number of edges less one.
    packed: u32,
}

impl EdgeRun {
    const COUNT_BITS: u32 = 3;
    const MAX_EDGES: u32 = 1 << Self::COUNT_BITS;

    fn new(strand: u32, edges: Range<u32>) -> Self {
        Self { strand, packed: edges.start << Self::COUNT_BITS | (edges.end - edges.start - 1) }
    }

    #[inline]
    fn edges(self) -> impl Iterator<Item = EdgeId> {
        let first = self.packed >> Self::COUNT_BITS;
        (first..first + self.packed % Self::MAX_EDGES + 1).map(move |vertex| EdgeId { strand: self.strand, vertex })
    }
}

/// Lists each edge of a strand in every cell that it passes through.
fn list_runs(strand: u32, line: &Strand, cells: Cells, add: &mut dyn FnMut(usize, EdgeRun)) {
    let mut here = cells.column_and_row(line.tip(0));
    let mut first = 0;
    let number_of = |[column, row]: [usize; 2]| row * cells.columns + column;
    for (edge, [from, to]) in (0..).zip(line.edges()) {
        if edge - first == EdgeRun::MAX_EDGES {
            add(number_of(here), EdgeRun::new(strand, first..edge));
            first = edge;
        }
        let next = cells.column_and_row(to.at);
        if next == here {
            continue;
        }
        add(number_of(here), EdgeRun::new(strand, first..edge + 1));
        if here[0].abs_diff(next[0]) + here[1].abs_diff(next[1]) > 1 {
            let between =
                cells.along([from.at, to.at]).filter(|&cell| cell != number_of(here) && cell != number_of(next));
            between.for_each(|cell| add(cell, EdgeRun::new(strand, edge..edge + 1)));
        }
        here = next;
        first = edge;
    }
    let edges = line.vertices.len() as u32 - 1;
    if first < edges {
        add(number_of(here), EdgeRun::new(strand, first..edges));
    }
}

pub struct EdgeIndex<'a> {
    pub strands: &'a [Strand],
    grid: GridIndex<EdgeRun>,
}

impl<'a> EdgeIndex<'a> {
    pub fn new(strands: &'a [Strand], size: Point, unit: f32) -> Self {
        let cells = Cells::new(size, EDGE_CELL * unit);
        let grid = GridIndex::new(cells, |add| {
            for (strand, line) in (0..).zip(strands) {
                list_runs(strand, line, cells, add);
            }
        });
        Self { strands, grid }
    }

    pub fn cells(&self) -> Cells {
        self.grid.cells
    }

    #[inline]
    fn in_cell(&self, cell: usize) -> impl Iterator<Item = EdgeId> {
        self.grid.in_cell(cell).flat_map(EdgeRun::edges)
    }

    #[inline]
    pub fn edge(&self, id: EdgeId) -> [Point; 2] {
        let vertices = &self.strands[id.strand as usize].vertices[id.vertex as usize..];
        [vertices[0].at, vertices[1].at]
    }

    /// The edges that `edge` meets, other than at an end of both. Some come twice.
    pub fn meeting(&self, edge: [Point; 2]) -> impl Iterator<Item = EdgeId> {
        let near = self.grid.cells.along(edge).flat_map(|cell| self.in_cell(cell));
        near.filter(move |&other| meet(edge, self.edge(other)))
    }

    /// All pairs of edges that meet. Some come twice.
    pub fn meetings(&self) -> Vec<[EdgeId; 2]> {
        let in_cell = |edges: &mut Vec<(EdgeId, [Point; 2])>, cell: usize| {
            edges.clear();
            edges.extend(self.in_cell(cell).map(|id| (id, self.edge(id))));
            let mut pairs = Vec::new();
            for (number, &(id, edge)) in edges.iter().enumerate() {
                pairs.extend(edges[..number].iter().filter(|other| meet(edge, other.1)).map(|other| [id, other.0]));
            }
            pairs
        };
        (0..self.grid.starts.len() - 1).into_par_iter().map_init(Vec::new, in_cell).flatten_iter().collect()
    }

    /// The first edge on the way from one point to another, and where it is met.
    pub fn first_hit(&self, ray: [Point; 2]) -> Option<(EdgeId, Point)> {
        let along = ray[1] - ray[0];
        let share_to = |id: EdgeId| {
            let [from, to] = self.edge(id);
            (id, (from - ray[0]).wedge_product(to - from) / along.wedge_product(to - from))
        };
        let hits = self.meeting(ray).map(share_to).filter(|hit| hit.1.is_finite());
        hits.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(id, share)| (id, ray[0] + along * share))
    }
}

/// Whether two edges cross or touch, other than end to end. Exact for the coordinates of vertices.
#[inline]
pub fn meet(a: [Point; 2], b: [Point; 2]) -> bool {
    if Bounds::of_edge(a).gap_to(Bounds::of_edge(b)) > 0.0 {
        return false;
    }
    let side = |[from, to]: [Point; 2], at: Point| {
        f64::from(to.x - from.x) * f64::from(at.y - from.y) - f64::from(to.y - from.y) * f64::from(at.x - from.x)
    };
    let straddles = |line: [Point; 2], edge: [Point; 2]| side(line, edge[0]) * side(line, edge[1]) <= 0.0;
    straddles(a, b) && straddles(b, a) && !a.iter().any(|end| b.contains(end))
}
