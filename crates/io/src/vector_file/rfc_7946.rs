//! What the GeoJSON specification asks of features, besides WGS 84.

use super::fitting::Losses;
use mapchain_format::map::geometry::{Geometry, GeometryType, Point};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Field, FieldKind, Value};

const Z_AXIS: usize = 2;
/// What WKB's codes add for Z.
const Z_CODE: u32 = 1000;

/// JSON has no way to write numbers that are not finite.
pub fn fit_values(fields: &[Field], values: &mut [Value], lost: &mut Losses) {
    for (field, value) in fields.iter().zip(values) {
        let is_finite = match value {
            Value::Real(bits) => f64::from_bits(*bits).is_finite(),
            Value::Bytes(list) if field.kind == FieldKind::RealList => {
                list.as_chunks().0.iter().all(|&item| f64::from_le_bytes(item).is_finite())
            }
            _ => true,
        };
        if !is_finite {
            *value = Value::Null;
            lost.add(&format!("the infinite and NaN values of the field {}, which became null", shown(&field.name)));
        }
    }
}

/// The geometry must have no curves.
pub fn fit_geometry(geometry: &mut Geometry, lost: &mut Losses) {
    let is_empty_point = matches!(geometry.points[..], [point] if point[0].is_nan() && point[1].is_nan())
        && geometry.nodes[0].kind.base() == GeometryType::POINT;
    if is_empty_point {
        return;
    }
    if geometry.points.iter().any(|point| !(point[0].is_finite() && point[1].is_finite())) {
        *geometry = Geometry::default();
        lost.add("the geometries with infinite or NaN coordinates");
    }
    if geometry.points.iter().any(|point| !point[Z_AXIS].is_finite()) {
        drop_z(geometry);
        lost.add("the Z values of geometries in which some are infinite or NaN");
    }
    if geometry.nodes.iter().any(|node| node.kind.base() == GeometryType::RING) {
        *geometry = with_right_hand_rings(geometry);
    }
}

fn drop_z(geometry: &mut Geometry) {
    for node in geometry.nodes.iter_mut().filter(|node| node.kind.axes().contains(&Z_AXIS)) {
        node.kind.0 -= Z_CODE;
    }
    for point in &mut geometry.points {
        point[Z_AXIS] = 0.0;
    }
}

/// Rings are closed, and run anticlockwise around an area and clockwise around a hole.
fn with_right_hand_rings(geometry: &Geometry) -> Geometry {
    let mut fitted = Geometry::default();
    let mut follows_ring = false;
    for (mut node, points) in geometry.parts() {
        let start = fitted.points.len();
        fitted.points.extend(points);
        let is_ring = node.kind.base() == GeometryType::RING;
        if is_ring && let [first, .., last] = points {
            if first[..2] != last[..2] {
                fitted.points.push(*first);
                node.count += 1;
            }
            let area = doubled_area(&fitted.points[start..]);
            let is_hole = follows_ring;
            if if is_hole { area > 0.0 } else { area < 0.0 } {
                fitted.points[start..].reverse();
            }
        }
        follows_ring = is_ring;
        fitted.nodes.push(node);
    }
    fitted
}

/// Positive if the ring runs anticlockwise. Measuring from its first point keeps the digits of a small ring.
fn doubled_area(ring: &[Point]) -> f64 {
    let [x, y, ..] = ring[0];
    ring.windows(2).map(|edge| (edge[0][0] - x) * (edge[1][1] - y) - (edge[1][0] - x) * (edge[0][1] - y)).sum()
}
