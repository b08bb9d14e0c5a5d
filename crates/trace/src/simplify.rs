//! Simplification that keeps the topology. All lines form one planar graph, so a shared border is simplified once.
//! Vertices go one at a time, as in the method of Visvalingam and Whyatt, but ranked by the distance that the line would
//! move. One goes only if the triangle that is cut off holds no other vertex: then nothing can cross, change sides or
//! vanish. All lines must be in memory at once, and may meet only at vertices.

use crate::geometry::{Polyline, Position, dot, vector};
use foldhash::{HashMap, HashSet};
use geo::kernels::{Kernel, Orientation, RobustKernel};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const NONE: u32 = u32::MAX;
/// A vertex that was blocked may be free once others have gone, so it is tried this many times.
const PASSES: usize = 3;

struct Vertex {
    at: Position,
    neighbours: [u32; 2],
    /// Ends and junctions stay.
    is_fixed: bool,
    is_removed: bool,
}

/// The numbers of two vertices, the lesser first.
type EdgeKey = [u32; 2];
type VertexIndex = RTree<GeomWithData<Position, u32>>;

/// A vertex that may go. The cheapest sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Removal {
    /// How far the original line would lie from the edge that replaces the vertex, as bits that sort as it does.
    distance_bits: u64,
    vertex: u32,
}

#[derive(Default)]
struct PlanarGraph {
    vertices: Vec<Vertex>,
    numbers: HashMap<[u64; 2], u32>,
    edges: HashSet<EdgeKey>,
    /// The positions that an edge stands in for.
    replaced: HashMap<EdgeKey, Vec<Position>>,
}

fn edge_key(a: u32, b: u32) -> EdgeKey {
    [a.min(b), a.max(b)]
}

fn distance_to_edge(point: Position, [from, to]: [Position; 2]) -> f64 {
    let along = vector(from, to);
    let offset = vector(from, point);
    let share = (dot(offset, along) / dot(along, along)).clamp(0.0, 1.0);
    (offset[0] - share * along[0]).hypot(offset[1] - share * along[1])
}

/// The triangle's edges count as within it.
fn triangle_holds(corners: [Position; 3], point: Position) -> bool {
    let side = |i: usize| RobustKernel::orient2d(corners[i].into(), corners[(i + 1) % 3].into(), point.into());
    let sides = [0, 1, 2].map(side);
    !(sides.contains(&Orientation::Clockwise) && sides.contains(&Orientation::CounterClockwise))
}

impl PlanarGraph {
    /// The number of the vertex at a position, which is added if it is new.
    fn number(&mut self, at: Position) -> u32 {
        // Adding zero makes the two zeros one.
        let key = at.map(|coordinate| (coordinate + 0.0).to_bits());
        *self.numbers.entry(key).or_insert_with(|| {
            self.vertices.push(Vertex { at, neighbours: [NONE; 2], is_fixed: false, is_removed: false });
            self.vertices.len() as u32 - 1
        })
    }

    fn add_line(&mut self, line: &[Position]) {
        let numbers: Vec<u32> = line.iter().map(|&at| self.number(at)).collect();
        for ends in numbers.windows(2) {
            if ends[0] != ends[1] && self.edges.insert(edge_key(ends[0], ends[1])) {
                self.add_neighbour(ends[0], ends[1]);
                self.add_neighbour(ends[1], ends[0]);
            }
        }
        if let [first, .., last] = numbers[..]
            && first != last
        {
            self.vertices[first as usize].is_fixed = true;
            self.vertices[last as usize].is_fixed = true;
        }
    }

    fn add_neighbour(&mut self, number: u32, neighbour: u32) {
        let vertex = &mut self.vertices[number as usize];
        match vertex.neighbours.iter_mut().find(|slot| **slot == NONE) {
            Some(slot) => *slot = neighbour,
            None => vertex.is_fixed = true,
        }
    }

    fn index(&self) -> VertexIndex {
        let entries = self.vertices.iter().zip(0..).map(|(vertex, number)| GeomWithData::new(vertex.at, number));
        RTree::bulk_load(entries.collect())
    }

    /// `None` if the vertex must stay, whatever lies around it.
    fn removal(&self, number: u32, tolerance: f64) -> Option<Removal> {
        let vertex = &self.vertices[number as usize];
        if vertex.is_fixed || vertex.is_removed || vertex.neighbours[1] == NONE {
            return None;
        }
        let ends = vertex.neighbours.map(|end| self.vertices[end as usize].at);
        let replaced = vertex.neighbours.iter().filter_map(|&end| self.replaced.get(&edge_key(number, end)));
        let covered = replaced.flatten().chain([&vertex.at]);
        let distance = covered.map(|&point| distance_to_edge(point, ends)).fold(0.0, f64::max);
        (distance <= tolerance).then_some(Removal { distance_bits: distance.to_bits(), vertex: number })
    }

    fn is_blocked(&self, number: u32, index: &VertexIndex) -> bool {
        let [before, after] = self.vertices[number as usize].neighbours;
        let would_collapse = self.edges.contains(&edge_key(before, after));
        if would_collapse {
            return true;
        }
        let triangle = [before, number, after];
        let corners = triangle.map(|corner| self.vertices[corner as usize].at);
        index.locate_in_envelope(AABB::from_points(&corners)).any(|other| {
            !self.vertices[other.data as usize].is_removed
                && !triangle.contains(&other.data)
                && triangle_holds(corners, *other.geom())
        })
    }

    fn remove(&mut self, number: u32) {
        let vertex = &mut self.vertices[number as usize];
        vertex.is_removed = true;
        let [before, after] = vertex.neighbours;
        let mut covered = vec![vertex.at];
        for (end, other_end) in [(before, after), (after, before)] {
            self.edges.remove(&edge_key(number, end));
            covered.extend(self.replaced.remove(&edge_key(number, end)).unwrap_or_default());
            for neighbour in &mut self.vertices[end as usize].neighbours {
                if *neighbour == number {
                    *neighbour = other_end;
                }
            }
        }
        self.edges.insert(edge_key(before, after));
        self.replaced.insert(edge_key(before, after), covered);
    }

    /// Removes the candidates, and whatever can go after them. Returns the vertices that were blocked.
    fn remove_cheapest_first(&mut self, candidates: Vec<u32>, tolerance: f64, index: &VertexIndex) -> Vec<u32> {
        let removals = candidates.into_iter().filter_map(|number| self.removal(number, tolerance));
        let mut queue: BinaryHeap<_> = removals.map(Reverse).collect();
        let mut blocked = Vec::new();
        while let Some(Reverse(queued)) = queue.pop() {
            let number = queued.vertex;
            let is_stale = self.removal(number, tolerance) != Some(queued);
            if is_stale {
                continue;
            }
            if self.is_blocked(number, index) {
                blocked.push(number);
                continue;
            }
            self.remove(number);
            let neighbours = self.vertices[number as usize].neighbours;
            queue.extend(neighbours.iter().filter_map(|&end| self.removal(end, tolerance)).map(Reverse));
        }
        blocked
    }
}

/// Drops vertices so that no point of a line moves further than `tolerance`.
pub fn simplify(lines: &mut [&mut Polyline], tolerance: f64) {
    let mut graph = PlanarGraph::default();
    for line in lines.iter() {
        graph.add_line(line);
    }
    let index = graph.index();
    let mut candidates: Vec<u32> = (0..graph.vertices.len() as u32).collect();
    for _ in 0..PASSES {
        candidates = graph.remove_cheapest_first(candidates, tolerance, &index);
    }
    for line in lines {
        let is_ring = line.first() == line.last();
        line.retain(|&at| {
            let number = graph.number(at);
            !graph.vertices[number as usize].is_removed
        });
        if is_ring && line.first() != line.last() {
            line.push(line[0]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::to_line_string;
    use crate::levels::Levels;
    use crate::testing::{Classes, Heights, have_crossing, multi_polygon};
    use geo::{Area, Distance, Euclidean, Point, Validation};
    use mapchain_codec::chain::Connectivity;

    const TOLERANCES: [f64; 4] = [0.0, 0.4, 1.5, 1000.0];

    fn simplified(lines: &[Polyline], tolerance: f64) -> Vec<Polyline> {
        let mut lines = lines.to_vec();
        simplify(&mut lines.iter_mut().collect::<Vec<_>>(), tolerance);
        lines
    }

    #[test]
    fn lines_stay_within_the_tolerance_keep_their_ends_and_do_not_cross() {
        for seed in 0..8 {
            let isolines = Heights::random(seed, 0.02).isolines(Levels::every(1.0, 0.0).unwrap());
            let before: Vec<Polyline> = isolines.into_iter().map(|line| line.points).collect();
            for tolerance in TOLERANCES {
                let after = simplified(&before, tolerance);
                assert!(!have_crossing(&after));
                assert!(tolerance == 0.0 || after.concat().len() < before.concat().len());
                for (old, new) in before.iter().zip(&after) {
                    let line = to_line_string(new.clone());
                    assert!(old.iter().all(|&at| Euclidean.distance(&Point::from(at), &line) <= tolerance + 1e-12));
                    if old.first() == old.last() {
                        assert!(line.is_closed() && new.len() >= 4);
                    } else {
                        assert_eq!([new.first(), new.last()], [old.first(), old.last()]);
                    }
                }
            }
        }
    }

    #[test]
    fn polygons_stay_valid_and_shared_borders_stay_shared() {
        for seed in 0..8 {
            let mut classes = Classes::random(seed, 14, 14);
            classes.keys = classes.keys.iter().map(|key| key.or(Some(9))).collect();
            for tolerance in TOLERANCES {
                let mut regions = classes.regions(Connectivity::Four);
                let rings = regions.iter_mut().flat_map(|region| region.polygons.iter_mut().flatten());
                let mut rings: Vec<&mut Polyline> = rings.collect();
                simplify(&mut rings, tolerance);
                assert!(!have_crossing(rings.iter().map(|ring| &**ring)));

                // An edge lacks its reverse only on the raster's rim.
                let edges: Vec<&[Position]> = rings.iter().flat_map(|ring| ring.windows(2)).collect();
                let is_on_rim = |at: &Position| at.contains(&0.0) || at.contains(&14.0);
                for edge in &edges {
                    assert!(edges.contains(&&[edge[1], edge[0]][..]) || edge.iter().all(is_on_rim));
                }
                for region in &regions {
                    let area = multi_polygon(&region.polygons);
                    assert!(area.is_valid() && area.unsigned_area() > 0.0);
                }
            }
        }
    }

    #[test]
    fn a_bend_stays_while_another_line_lies_within_it() {
        let bend = vec![[0.0, 0.0], [5.0, 3.0], [10.0, 0.0]];
        let within = vec![[4.0, 1.0], [6.0, 1.0]];
        assert_eq!(simplified(&[bend.clone(), within], 10.0)[0], bend);
        assert_eq!(simplified(&[bend], 10.0)[0], [[0.0, 0.0], [10.0, 0.0]]);
    }
}
