//! The plain geometry that the tracers give.

use geo::{Coord, LineString, Polygon};

pub type Position = [f64; 2];
/// A line. It ends where it began if it is a ring.
pub type Polyline = Vec<Position>;
/// A polygon: its shell, then its holes.
pub type Rings = Vec<Polyline>;

/// Twice the area of a ring, by the shoelace formula: positive if it turns from +x towards +y.
pub fn doubled_area(ring: &[Position]) -> f64 {
    // Measuring from the first vertex keeps the digits that large map coordinates would cancel.
    let Some(&origin) = ring.first() else { return 0.0 };
    ring.windows(2).map(|ends| cross(vector(origin, ends[0]), vector(origin, ends[1]))).sum()
}

#[inline]
pub(crate) fn vector(from: Position, to: Position) -> [f64; 2] {
    [to[0] - from[0], to[1] - from[1]]
}

#[inline]
pub(crate) fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

#[inline]
pub(crate) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(crate) fn to_line_string(line: Polyline) -> LineString {
    LineString(line.into_iter().map(Coord::from).collect())
}

pub(crate) fn to_polygon(rings: Rings) -> Polygon {
    let mut rings = rings.into_iter();
    let shell = to_line_string(rings.next().unwrap_or_default());
    Polygon::new(shell, rings.map(to_line_string).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn area_has_the_sign_of_the_turn_even_far_from_the_origin() {
        let square = [[0.0, 0.0], [0.5, 0.0], [0.5, 0.5], [0.0, 0.5], [0.0, 0.0]];
        let mut ring = square.map(|[x, y]| [x + 1e12, y - 1e12]);
        assert_eq!(doubled_area(&ring), 0.5);
        ring.reverse();
        assert_eq!(doubled_area(&ring), -0.5);
    }
}
