//! Bounding boxes of geometries.

use super::geometry::{Geometry, GeometryType, Point};

/// A bounding box: the least x and y, then the greatest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds(pub [f64; 4]);

impl Bounds {
    pub const EMPTY: Self = Self([f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY]);

    /// A coordinate that is NaN is ignored.
    #[inline]
    pub fn including(self, x: f64, y: f64) -> Self {
        let [west, south, east, north] = self.0;
        Self([west.min(x), south.min(y), east.max(x), north.max(y)])
    }

    pub fn of_points(points: &[Point]) -> Self {
        points.iter().fold(Self::EMPTY, |bounds, point| bounds.including(point[0], point[1]))
    }

    /// The box of all points, and of the whole circle of each arc.
    pub fn of(geometry: &Geometry) -> Self {
        let mut bounds = Self::of_points(&geometry.points);
        for (node, points) in geometry.parts() {
            if node.kind.base() != GeometryType::CIRCULAR_STRING {
                continue;
            }
            // Each arc starts where the one before it ends.
            for arc in points.array_windows().step_by(2) {
                let Circle { x, y, radius } = Circle::through(arc);
                bounds = bounds.including(x - radius, y - radius).including(x + radius, y + radius);
            }
        }
        bounds
    }

    pub fn union(self, other: Self) -> Self {
        if other.is_empty() {
            return self;
        }
        let [west, south, east, north] = other.0;
        self.including(west, south).including(east, north)
    }

    pub fn is_empty(self) -> bool {
        let [west, south, east, north] = self.0;
        !(west <= east && south <= north)
    }

    /// Whether the boxes overlap or touch.
    pub fn meets(self, other: Self) -> bool {
        let [west, south, east, north] = self.0;
        let [other_west, other_south, other_east, other_north] = other.0;
        west <= other_east && other_west <= east && south <= other_north && other_south <= north
    }

    pub fn longer_side(self) -> f64 {
        let [west, south, east, north] = self.0;
        (east - west).max(north - south)
    }
}

struct Circle {
    x: f64,
    y: f64,
    radius: f64,
}

impl Circle {
    /// The circumcircle. Points in line are taken for a full circle, whose first two points lie opposite each other.
    fn through([a, b, c]: &[Point; 3]) -> Self {
        // Working from `a` keeps the precision where coordinates are large.
        let from_a = |point: &Point| [point[0] - a[0], point[1] - a[1]];
        let [bx, by] = from_a(b);
        let [cx, cy] = from_a(c);
        let denominator = 2.0 * (bx * cy - by * cx);
        let [x, y] = if denominator == 0.0 {
            [bx / 2.0, by / 2.0]
        } else {
            let b_squared = bx * bx + by * by;
            let c_squared = cx * cx + cy * cy;
            [(cy * b_squared - by * c_squared) / denominator, (bx * c_squared - cx * b_squared) / denominator]
        };
        Self { x: a[0] + x, y: a[1] + y, radius: (x * x + y * y).sqrt() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bounds_of(base: u32, points: &[[f64; 2]]) -> Bounds {
        let mut geometry = Geometry::default();
        geometry.add_path(GeometryType(base), points.iter().map(|&[x, y]| [x, y, 0.0, 0.0]));
        Bounds::of(&geometry)
    }

    #[test]
    fn an_arc_is_bounded_by_its_whole_circle_and_a_line_by_its_points() {
        let arc = [[13.0, 24.0], [14.0, 23.0], [14.0, 17.0]];
        let full_circle = [[5.0, 20.0], [15.0, 20.0], [5.0, 20.0]];
        assert_eq!(bounds_of(GeometryType::CIRCULAR_STRING, &arc), Bounds([5.0, 15.0, 15.0, 25.0]));
        assert_eq!(bounds_of(GeometryType::CIRCULAR_STRING, &full_circle), Bounds([5.0, 15.0, 15.0, 25.0]));
        assert_eq!(bounds_of(GeometryType::LINE, &arc), Bounds([13.0, 17.0, 14.0, 24.0]));
    }

    #[test]
    fn an_empty_point_has_a_box_that_meets_nothing_and_adds_nothing() {
        let empty = bounds_of(GeometryType::POINT, &[[f64::NAN; 2]]);
        let unit = Bounds([0.0, 0.0, 1.0, 1.0]);
        assert!(empty.is_empty());
        assert!(!empty.meets(unit));
        assert_eq!(unit.union(empty), unit);
    }
}
