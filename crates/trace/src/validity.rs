//! Whether polygons are valid, to tell what snapping has done to them.

use geo::algorithm::sweep::Intersections;
use geo::line_intersection::LineIntersection;
use geo::{Contains, Coord, Intersects, Line, LineString, Polygon};
use mapchain_codec::data::geometry::{Geometry, GeometryType};

#[derive(Clone, Debug)]
struct Edge {
    line: Line,
    ring: usize,
    number: usize,
}

impl geo::algorithm::sweep::Cross for Edge {
    type Scalar = f64;

    fn line(&self) -> Line {
        self.line
    }
}

/// False if a ring has no area, touches itself, or crosses or runs along another, or if a hole lies outside its
/// shell. `geo`'s own validation compares all pairs of edges, which takes minutes on a coastline.
pub fn has_valid_polygons(geometry: &Geometry) -> bool {
    let mut polygons: Vec<Vec<LineString>> = Vec::new();
    for (node, points) in geometry.parts() {
        if node.kind.rings().is_some() {
            polygons.push(Vec::new());
        } else if let Some(rings) =
            polygons.last_mut().filter(|_| node.kind.base() == GeometryType::RING && !points.is_empty())
        {
            let mut ring: Vec<Coord> = points.iter().map(|point| Coord { x: point[0], y: point[1] }).collect();
            ring.dedup();
            rings.push(LineString(ring));
        }
    }
    let rings: Vec<&LineString> = polygons.iter().flatten().collect();
    if rings.iter().any(|ring| ring.0.len() < 4) {
        return false;
    }
    let edges = rings
        .iter()
        .enumerate()
        .flat_map(|(ring, points)| points.lines().enumerate().map(move |(number, line)| Edge { line, ring, number }));
    let is_fault = |(a, b, meeting): (Edge, Edge, LineIntersection<f64>)| match meeting {
        LineIntersection::SinglePoint { is_proper: false, .. } => {
            a.ring == b.ring && ![1, rings[a.ring].0.len() - 2].contains(&a.number.abs_diff(b.number))
        }
        _ => true,
    };
    let holes_lie_inside = |rings: &Vec<LineString>| {
        rings.len() < 2 || {
            let shell = Polygon::new(rings[0].clone(), Vec::new());
            rings[1..].iter().all(|hole| {
                hole.0[..2].iter().all(|point| shell.intersects(point))
                    && hole.0.iter().any(|point| shell.contains(point))
            })
        }
    };
    !Intersections::from_iter(edges).any(is_fault) && polygons.iter().all(holes_lie_inside)
}
