//! The vertices coded so far, so that a border which neighbours share is stored once.
//!
//! The vertices in each cell form a hash chain, as the positions of a string do in LZ77. Only the latest few are
//! searched, and an edge counts as shared only if its far end is the same bit for bit.

use crate::chain::Cell;
use foldhash::{HashMap, HashMapExt};

/// How many earlier vertices in a cell are searched for edges.
const MAX_VISITS: usize = 6;

#[derive(Clone, Copy, Default)]
pub struct Vertex {
    /// The indices of x and y on their lattices.
    pub cell: Cell,
    pub position: [f64; 2],
}

impl Vertex {
    pub fn coincides_with(&self, other: &Self) -> bool {
        self.position.map(f64::to_bits) == other.position.map(f64::to_bits)
    }
}

/// An edge that an earlier path took, and that leads on from the newest vertex.
#[derive(Clone, Copy)]
pub struct KnownEdge {
    pub to: Vertex,
    /// Whether the earlier path ran the other way.
    pub is_reversed: bool,
    /// Whether two paths have taken the edge already, which in a map of areas is all that can.
    pub is_full: bool,
}

/// How a vertex hangs together with earlier ones.
#[derive(Clone, Copy)]
struct Link {
    /// The vertex before it in the same cell.
    earlier_visit: Option<u32>,
    begins_path: bool,
}

pub struct Network {
    pub vertices: Vec<Vertex>,
    /// One for each vertex.
    links: Vec<Link>,
    latest_visits: HashMap<Cell, u32>,
}

impl Network {
    pub fn with_capacity(vertices: usize) -> Self {
        Self {
            vertices: Vec::with_capacity(vertices),
            links: Vec::with_capacity(vertices),
            latest_visits: HashMap::with_capacity(vertices),
        }
    }

    pub fn add(&mut self, vertex: Vertex, begins_path: bool) {
        let earlier_visit = self.latest_visits.insert(vertex.cell, self.vertices.len() as u32);
        self.links.push(Link { earlier_visit, begins_path });
        self.vertices.push(vertex);
    }

    /// Whether any vertex lies in `cell`.
    pub fn is_visited(&self, cell: Cell) -> bool {
        self.latest_visits.contains_key(&cell)
    }

    /// Fills `edges` with those that lead on from the newest vertex, other than back; those that are not full first.
    pub fn list_edges(&self, edges: &mut Vec<KnownEdge>) {
        edges.clear();
        let newest = self.vertices.len() - 1;
        let behind = if self.links[newest].begins_path { None } else { Some(&self.vertices[newest - 1]) };
        let mut offer = |to: Vertex, is_reversed: bool| {
            if let Some(edge) = edges.iter_mut().find(|edge| edge.to.coincides_with(&to)) {
                edge.is_full = true;
            } else if !behind.is_some_and(|behind| behind.coincides_with(&to)) {
                edges.push(KnownEdge { to, is_reversed, is_full: false });
            }
        };
        let mut visit = newest;
        for _ in 0..MAX_VISITS {
            let Some(earlier) = self.links[visit].earlier_visit else { break };
            visit = earlier as usize;
            if !self.links[visit].begins_path {
                offer(self.vertices[visit - 1], true);
            }
            if !self.links[visit + 1].begins_path {
                offer(self.vertices[visit + 1], false);
            }
        }
        edges.sort_by_key(|edge| edge.is_full);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where each edge from the end of the last path leads, whether it is reversed, and whether it is full.
    fn edges_after(paths: &[&[Cell]]) -> Vec<(Cell, bool, bool)> {
        let mut network = Network::with_capacity(0);
        for path in paths {
            for (i, &cell) in path.iter().enumerate() {
                network.add(Vertex { cell, position: cell.map(|part| part as f64) }, i == 0);
            }
        }
        let mut edges = Vec::new();
        network.list_edges(&mut edges);
        edges.iter().map(|edge| (edge.to.cell, edge.is_reversed, edge.is_full)).collect()
    }

    const ROAD: &[Cell] = &[[0, 0], [1, 0], [2, 0]];

    #[test]
    fn an_earlier_path_is_offered_in_both_directions_but_not_back() {
        assert_eq!(edges_after(&[ROAD, &[[1, 0]]]), [([0, 0], true, false), ([2, 0], false, false)]);
        assert_eq!(edges_after(&[ROAD, &[[2, 0], [1, 0]]]), [([0, 0], true, false)]);
    }

    #[test]
    fn the_jump_between_paths_is_no_edge() {
        assert_eq!(edges_after(&[ROAD, &[[7, 7]], &[[7, 7]]]), []);
    }

    #[test]
    fn edges_taken_twice_come_last() {
        let edges = edges_after(&[&[[0, 0], [0, 5]], ROAD, ROAD, &[[0, 0]]]);
        assert_eq!(edges, [([0, 5], false, false), ([1, 0], false, true)]);
    }

    #[test]
    fn only_the_latest_six_visits_are_searched() {
        let spokes: Vec<[Cell; 2]> = (1..=9).map(|y| [[0, 0], [1, y]]).collect();
        let mut paths: Vec<&[Cell]> = spokes.iter().map(|spoke| &spoke[..]).collect();
        paths.push(&[[0, 0]]);
        let ends: Vec<i64> = edges_after(&paths).iter().map(|(cell, ..)| cell[1]).collect();
        assert_eq!(ends, [9, 8, 7, 6, 5, 4]);
    }
}
