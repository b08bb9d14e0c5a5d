//! Whether polygons are valid, to tell what snapping has done to them. It sweeps a line over the edges, since `geo`'s
//! own validation compares all pairs of them, which takes minutes on a coastline. It does not see a ring that lies
//! wholly within another hole or another polygon, nor an interior that touching holes cut in two.

use geo::algorithm::sweep::{Cross, Intersections};
use geo::line_intersection::LineIntersection;
use geo::{Contains, Coord, Intersects, Line, LineString, Polygon};
use mapchain_codec::data::geometry::{Geometry, GeometryType};

const MIN_RING_POINTS: usize = 4;

#[derive(Clone, Debug)]
struct RingEdge {
    line: Line,
    ring: usize,
    /// Within its ring.
    number: usize,
}

impl Cross for RingEdge {
    type Scalar = f64;

    fn line(&self) -> Line {
        self.line
    }
}

/// False if a ring has no area, touches itself, or crosses or runs along another, or if a hole lies outside its shell.
pub fn has_valid_polygons(geometry: &Geometry) -> bool {
    let polygons = polygons_of(geometry);
    let rings: Vec<&LineString> = polygons.iter().flatten().collect();
    rings.iter().all(|ring| ring.0.len() >= MIN_RING_POINTS)
        && !have_bad_intersection(&rings)
        && polygons.iter().all(|rings| holes_lie_within_shell(rings))
}

/// The rings of each polygon, without repeated points.
fn polygons_of(geometry: &Geometry) -> Vec<Vec<LineString>> {
    let mut polygons: Vec<Vec<LineString>> = Vec::new();
    for (node, points) in geometry.parts() {
        if node.kind.rings().is_some() {
            polygons.push(Vec::new());
        } else if node.kind.base() == GeometryType::RING
            && !points.is_empty()
            && let Some(rings) = polygons.last_mut()
        {
            let mut ring: Vec<Coord> = points.iter().map(|point| Coord { x: point[0], y: point[1] }).collect();
            ring.dedup();
            rings.push(LineString(ring));
        }
    }
    polygons
}

/// Edges may only touch: those of different rings, and those that follow each other in one.
fn have_bad_intersection(rings: &[&LineString]) -> bool {
    let mut edges = Vec::new();
    for (ring, points) in rings.iter().enumerate() {
        edges.extend(points.lines().enumerate().map(|(number, line)| RingEdge { line, ring, number }));
    }
    Intersections::from_iter(edges).any(|(a, b, intersection)| {
        let only_touch = matches!(intersection, LineIntersection::SinglePoint { is_proper: false, .. });
        let last_edge = rings[a.ring].0.len() - 2;
        let follow_each_other = [1, last_edge].contains(&a.number.abs_diff(b.number));
        !only_touch || a.ring == b.ring && !follow_each_other
    })
}

/// For rings that do not cross, a few points of each hole tell.
fn holes_lie_within_shell(rings: &[LineString]) -> bool {
    if rings.len() < 2 {
        return true;
    }
    let shell = Polygon::new(rings[0].clone(), Vec::new());
    rings[1..].iter().all(|hole| {
        let starts_within = hole.0[..2].iter().all(|point| shell.intersects(point));
        starts_within && hole.0.iter().any(|point| shell.contains(point))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Polyline, doubled_area, to_polygon};
    use geo::Validation;

    fn is_valid(rings: &[Polyline]) -> bool {
        let mut geometry = Geometry::default();
        geometry.open(GeometryType::POLYGON, rings.len());
        for ring in rings {
            geometry.add_path(GeometryType(GeometryType::RING), ring.iter().map(|&[x, y]| [x, y, 0.0, 0.0]));
        }
        has_valid_polygons(&geometry)
    }

    fn ring(corners: &[[i32; 2]]) -> Polyline {
        corners.iter().chain(&corners[..1]).map(|corner| corner.map(f64::from)).collect()
    }

    #[test]
    fn random_rings_are_judged_as_geo_judges_them() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut verdicts = [0; 2];
        for _ in 0..2000 {
            let corners: Vec<_> = (0..random.usize(3..7)).map(|_| [random.i32(0..40), random.i32(0..40)]).collect();
            let mut shell = ring(&corners);
            shell.dedup();
            let expected = doubled_area(&shell) != 0.0 && to_polygon(vec![shell.clone()]).is_valid();
            assert_eq!(is_valid(&[shell]), expected, "{corners:?}");
            verdicts[usize::from(expected)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 500));
    }

    #[test]
    fn a_hole_may_touch_its_shell_at_a_point_but_not_leave_it_or_run_along_it() {
        let with_hole = |hole: &[[i32; 2]]| is_valid(&[ring(&[[0, 0], [9, 0], [9, 9], [0, 9]]), ring(hole)]);
        assert!(with_hole(&[[2, 2], [2, 4], [4, 2]]));
        assert!(with_hole(&[[0, 3], [2, 4], [4, 2]]));
        assert!(!with_hole(&[[0, 2], [0, 4], [4, 2]]));
        assert!(!with_hole(&[[-1, 3], [2, 4], [4, 2]]));
        assert!(!with_hole(&[[12, 2], [12, 4], [14, 2]]));
    }

    #[test]
    fn a_ring_that_collapses_or_touches_itself_is_invalid() {
        assert!(!is_valid(&[ring(&[[0, 0], [0, 0], [1, 1]])]));
        assert!(!is_valid(&[ring(&[[0, 0], [1, 1], [2, 2]])]));
        assert!(!is_valid(&[ring(&[[0, 0], [2, 2], [4, 0], [4, 4], [2, 2], [0, 4]])]));
    }
}
