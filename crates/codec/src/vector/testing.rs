//! Geometries for the tests of this folder.

use super::shapes::{self, Outlines, Shapes};
use crate::Options;
use crate::data::geometry::{Geometry, GeometryType, Point};
use fastrand::Rng;

pub const AWKWARD_DOUBLES: [f64; 9] = [
    0.0,
    -0.0,
    f64::NAN,
    f64::from_bits(0xFFF0_0000_0000_BEEF),
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::MAX,
    f64::MIN,
    5e-324,
];

pub fn flat(points: &[[f64; 2]]) -> Vec<Point> {
    points.iter().map(|&[x, y]| [x, y, 0.0, 0.0]).collect()
}

pub fn line(points: &[[f64; 2]]) -> Geometry {
    let mut line = Geometry::default();
    line.add_path(GeometryType(GeometryType::LINE), flat(points));
    line
}

/// Closes the ring.
pub fn polygon(corners: &[[f64; 2]]) -> Geometry {
    let mut ring = flat(corners);
    ring.push(ring[0]);
    let mut polygon = Geometry::default();
    polygon.open(GeometryType::POLYGON, 1);
    polygon.add_path(GeometryType(GeometryType::RING), ring);
    polygon
}

/// A random walk on whole numbers, from the origin.
pub fn random_walk(random: &mut Rng, vertices: usize, max_step: i32) -> Vec<[f64; 2]> {
    let mut position = [0.0; 2];
    let mut walk = Vec::new();
    for _ in 0..vertices {
        position = position.map(|part| part + f64::from(random.i32(-max_step..=max_step)));
        walk.push(position);
    }
    walk
}

/// A geometry of any kind and dimension, also null or empty, with coordinates from `coordinate`.
pub fn random_geometry(random: &mut Rng, coordinate: fn(&mut Rng) -> f64) -> Geometry {
    let mut geometry = Geometry::default();
    if random.u8(..8) > 0 {
        let dimension = 1000 * random.u32(..4);
        let kind = random_kind(random, dimension);
        add_node(&mut geometry, kind, 3, random, coordinate);
    }
    geometry
}

fn random_kind(random: &mut Rng, dimension: u32) -> GeometryType {
    let base = random.choice([1, 2, 2, 3, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16, 17]).unwrap();
    GeometryType(dimension + base)
}

fn add_node(
    geometry: &mut Geometry,
    kind: GeometryType,
    depth: u32,
    random: &mut Rng,
    coordinate: fn(&mut Rng) -> f64,
) {
    if kind.is_path() {
        let count = if kind.base() == GeometryType::POINT { 1 } else { random.usize(..10) };
        let mut points = vec![[0.0; 4]; count];
        for point in &mut points {
            for &axis in kind.axes() {
                point[axis] = coordinate(random);
            }
        }
        if count > 2 && random.bool() {
            points.push(points[0]);
        }
        geometry.add_path(kind, points);
        return;
    }
    let children = if depth == 0 { 0 } else { random.usize(..3) };
    geometry.open(kind.0, children);
    for _ in 0..children {
        let child = kind.rings().unwrap_or_else(|| random_kind(random, kind.0 - kind.base()));
        add_node(geometry, child, depth - 1, random, coordinate);
    }
}

/// Checks that the geometries come back bit for bit, and gives their stored size.
pub fn round_trip(geometries: &[Geometry], outlines: Outlines) -> usize {
    let stored = shapes::encode(geometries, outlines, &Options::default()).unwrap();
    assert_eq!(Shapes::read(&stored).unwrap().decode(geometries.len()).unwrap(), geometries);
    stored.len()
}
