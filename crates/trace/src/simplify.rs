//! Simplification that keeps the topology. All paths form one planar graph, so a shared border is simplified once.
//! Vertices go one at a time, the least needed first, and only if the triangle that is cut off holds no other vertex:
//! then nothing can cross, change sides or vanish.

use super::{Path, Position};
use foldhash::{HashMap, HashSet};
use geo::kernels::{Kernel, Orientation, RobustKernel};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const NONE: u32 = u32::MAX;

struct Vertex {
    at: Position,
    neighbours: [u32; 2],
    /// Ends and junctions stay.
    is_fixed: bool,
    is_gone: bool,
}

#[derive(Default)]
struct Graph {
    vertices: Vec<Vertex>,
    numbers: HashMap<[u64; 2], u32>,
    edges: HashSet<[u32; 2]>,
    /// The positions that an edge stands in for.
    replaced: HashMap<[u32; 2], Vec<Position>>,
}

fn edge(a: u32, b: u32) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

fn distance_to_edge(point: Position, [a, b]: [Position; 2]) -> f64 {
    let (along, off) = ([b[0] - a[0], b[1] - a[1]], [point[0] - a[0], point[1] - a[1]]);
    let share = ((off[0] * along[0] + off[1] * along[1]) / (along[0] * along[0] + along[1] * along[1])).clamp(0.0, 1.0);
    (off[0] - share * along[0]).hypot(off[1] - share * along[1])
}

impl Graph {
    fn number(&mut self, at: Position) -> u32 {
        *self.numbers.entry(at.map(|part| (part + 0.0).to_bits())).or_insert_with(|| {
            self.vertices.push(Vertex { at, neighbours: [NONE; 2], is_fixed: false, is_gone: false });
            self.vertices.len() as u32 - 1
        })
    }

    fn add(&mut self, path: &Path) {
        let numbers: Vec<u32> = path.iter().map(|&at| self.number(at)).collect();
        for ends in numbers.windows(2).filter(|ends| ends[0] != ends[1] && self.edges.insert(edge(ends[0], ends[1]))) {
            for (own, other) in [(ends[0], ends[1]), (ends[1], ends[0])] {
                let vertex = &mut self.vertices[own as usize];
                match vertex.neighbours.iter_mut().find(|neighbour| **neighbour == NONE) {
                    Some(free) => *free = other,
                    None => vertex.is_fixed = true,
                }
            }
        }
        if numbers.first() != numbers.last() {
            [numbers[0], numbers[numbers.len() - 1]]
                .into_iter()
                .for_each(|end| self.vertices[end as usize].is_fixed = true);
        }
    }

    /// How far the original line would lie from the edge that replaces a vertex, as bits that sort as it does.
    fn cost(&self, number: u32, tolerance: f64) -> Option<Reverse<(u64, u32)>> {
        let vertex = Some(&self.vertices[number as usize])
            .filter(|vertex| !vertex.is_fixed && !vertex.is_gone && vertex.neighbours[1] != NONE)?;
        let ends = vertex.neighbours.map(|end| self.vertices[end as usize].at);
        let covered = vertex
            .neighbours
            .iter()
            .filter_map(|&end| self.replaced.get(&edge(number, end)))
            .flatten()
            .chain([&vertex.at]);
        let distance = covered.fold(0.0, |most: f64, &point| most.max(distance_to_edge(point, ends)));
        (distance <= tolerance).then_some(Reverse((distance.to_bits(), number)))
    }

    fn can_go(&self, number: u32, index: &RTree<GeomWithData<Position, u32>>) -> bool {
        let [a, c] = self.vertices[number as usize].neighbours;
        let corners = [a, number, c].map(|corner| self.vertices[corner as usize].at);
        let is_inside = |point: Position| {
            let sides =
                [0, 1, 2].map(|i| RobustKernel::orient2d(corners[i].into(), corners[(i + 1) % 3].into(), point.into()));
            !(sides.contains(&Orientation::Clockwise) && sides.contains(&Orientation::CounterClockwise))
        };
        let mut nearby = index.locate_in_envelope(AABB::from_points(&corners));
        !self.edges.contains(&edge(a, c))
            && !nearby.any(|other| {
                !self.vertices[other.data as usize].is_gone
                    && ![a, number, c].contains(&other.data)
                    && is_inside(*other.geom())
            })
    }

    fn remove(&mut self, number: u32) {
        let Vertex { at, neighbours: [a, c], .. } = self.vertices[number as usize];
        self.vertices[number as usize].is_gone = true;
        let mut covered = vec![at];
        for (end, other) in [(a, c), (c, a)] {
            self.edges.remove(&edge(number, end));
            covered.extend(self.replaced.remove(&edge(number, end)).unwrap_or_default());
            self.vertices[end as usize]
                .neighbours
                .iter_mut()
                .filter(|neighbour| **neighbour == number)
                .for_each(|neighbour| *neighbour = other);
        }
        self.edges.insert(edge(a, c));
        self.replaced.insert(edge(a, c), covered);
    }
}

/// Drops vertices so that no point of a path moves further than `tolerance`.
pub fn simplify(paths: &mut [&mut Path], tolerance: f64) {
    let mut graph = Graph::default();
    paths.iter().for_each(|path| graph.add(path));
    let index = RTree::bulk_load(
        (0..).zip(&graph.vertices).map(|(number, vertex)| GeomWithData::new(vertex.at, number)).collect(),
    );
    let mut candidates: Vec<u32> = (0..graph.vertices.len() as u32).collect();
    // A vertex that was blocked may be free once others have gone.
    for _ in 0..3 {
        let mut queue: BinaryHeap<_> =
            candidates.drain(..).filter_map(|number| graph.cost(number, tolerance)).collect();
        while let Some(entry @ Reverse((_, number))) = queue.pop() {
            match graph.cost(number, tolerance) {
                Some(cost) if cost != entry => {}
                Some(_) if graph.can_go(number, &index) => {
                    graph.remove(number);
                    queue.extend(
                        graph.vertices[number as usize].neighbours.iter().filter_map(|&end| graph.cost(end, tolerance)),
                    );
                }
                Some(_) => candidates.push(number),
                None => {}
            }
        }
    }
    for path in paths {
        let is_ring = path.first() == path.last();
        path.retain(|&at| {
            let number = graph.number(at);
            !graph.vertices[number as usize].is_gone
        });
        if is_ring && path.first() != path.last() {
            path.push(path[0]);
        }
    }
}
