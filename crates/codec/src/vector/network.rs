//! The vertices coded so far, so that a border which neighbours share is stored once.

use crate::chain::Cell;
use foldhash::{HashMap, HashMapExt};

#[derive(Clone, Copy, Default)]
pub struct Vertex {
    pub cell: Cell,
    pub position: [f64; 2],
}

impl Vertex {
    pub fn is_at(&self, other: &Self) -> bool {
        self.position.map(f64::to_bits) == other.position.map(f64::to_bits)
    }
}

/// A way on from the newest vertex, along an edge that an earlier path took.
#[derive(Clone, Copy, Default)]
pub struct Way {
    pub to: Vertex,
    /// Whether the earlier path ran the other way.
    pub reversed: bool,
    /// Whether two paths have taken the edge already, which in a map of areas is all that can.
    pub is_full: bool,
}

#[derive(Default)]
pub struct Network {
    pub vertices: Vec<Vertex>,
    /// For each vertex, the one before it in the same cell, and whether it begins a path.
    links: Vec<(Option<u32>, bool)>,
    latest: HashMap<Cell, u32>,
}

impl Network {
    const MAX_VISITS: usize = 6;

    pub fn with_capacity(vertices: usize) -> Self {
        Self {
            vertices: Vec::with_capacity(vertices),
            links: Vec::with_capacity(vertices),
            latest: HashMap::with_capacity(vertices),
        }
    }

    pub fn add(&mut self, vertex: Vertex, begins_path: bool) {
        self.links.push((self.latest.insert(vertex.cell, self.vertices.len() as u32), begins_path));
        self.vertices.push(vertex);
    }

    pub fn holds(&self, cell: Cell) -> bool {
        self.latest.contains_key(&cell)
    }

    /// The ways on from the newest vertex, other than back, those that are not full first.
    pub fn ways(&self, ways: &mut Vec<Way>) {
        ways.clear();
        let newest = self.vertices.len() - 1;
        let behind = (!self.links[newest].1).then(|| &self.vertices[newest - 1]);
        for visit in
            std::iter::successors(self.links[newest].0, |&visit| self.links[visit as usize].0).take(Self::MAX_VISITS)
        {
            let visit = visit as usize;
            let neighbours = [
                (!self.links[visit].1).then(|| (visit - 1, true)),
                (!self.links[visit + 1].1).then_some((visit + 1, false)),
            ];
            for (to, reversed) in neighbours.into_iter().flatten().map(|(to, reversed)| (self.vertices[to], reversed)) {
                match ways.iter_mut().find(|way| way.to.is_at(&to)) {
                    Some(way) => way.is_full = true,
                    None if behind.is_some_and(|behind| behind.is_at(&to)) => {}
                    None => ways.push(Way { to, reversed, is_full: false }),
                }
            }
        }
        ways.sort_by_key(|way| way.is_full);
    }
}
