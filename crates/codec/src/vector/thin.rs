//! Dropping the collinear vertices of snapped geometries. It is exact, and keeps the topology: a vertex goes only if
//! every path through its cell can do without it, so that neighbours still share their edges.

use crate::chain::Cell;
use crate::data::geometry::{Geometry, Point};
use foldhash::{HashMap, HashMapExt};

/// For each cell, the two neighbours that every path through it has, or `None` where paths differ or end.
type Neighbours = HashMap<Cell, Option<[Cell; 2]>>;

/// Drops the vertices in the middle of straight stretches, except where paths meet or Z or M changes. The x and y
/// must be whole numbers.
pub fn without_collinear_vertices(geometries: &[Geometry]) -> Vec<Geometry> {
    let neighbours = common_neighbours(geometries);
    geometries.iter().map(|geometry| thinned(geometry, &neighbours)).collect()
}

fn common_neighbours(geometries: &[Geometry]) -> Neighbours {
    let mut common = Neighbours::new();
    for (_, points) in geometries.iter().flat_map(Geometry::parts) {
        for (i, point) in points.iter().enumerate() {
            let neighbours = around(points, i).map(|[before, _, after]| {
                let before = cell_of(before);
                let after = cell_of(after);
                [before.min(after), before.max(after)]
            });
            let known = common.entry(cell_of(point)).or_insert(neighbours);
            if *known != neighbours {
                *known = None;
            }
        }
    }
    common
}

fn thinned(geometry: &Geometry, neighbours: &Neighbours) -> Geometry {
    let is_redundant = |three: &[Point; 3]| {
        let [before, point, after] = three;
        let has_same_measures = before[2..] == point[2..] && point[2..] == after[2..];
        is_straight(three) && has_same_measures && neighbours[&cell_of(point)].is_some()
    };
    let mut thinned = Geometry::default();
    for (node, points) in geometry.parts() {
        if node.kind.is_path() {
            let kept = (0..points.len()).filter(|&i| !around(points, i).is_some_and(is_redundant));
            thinned.add_path(node.kind, kept.map(|i| points[i]));
        } else {
            thinned.nodes.push(node);
        }
    }
    thinned
}

/// Point `i` between its two neighbours, unless it is an end.
fn around(points: &[Point], i: usize) -> Option<&[Point; 3]> {
    points[i.checked_sub(1)?..].first_chunk()
}

/// Whether a path goes on in the same direction, and does not turn or turn back.
fn is_straight(three: &[Point; 3]) -> bool {
    let [a, b, c] = three.each_ref().map(|point| cell_of(point).map(i128::from));
    let into = [b[0] - a[0], b[1] - a[1]];
    let out = [c[0] - b[0], c[1] - b[1]];
    let is_parallel = into[0] * out[1] == into[1] * out[0];
    is_parallel && into[0] * out[0] + into[1] * out[1] > 0
}

fn cell_of(point: &Point) -> Cell {
    [point[0] as i64, point[1] as i64]
}

#[cfg(test)]
mod tests {
    use super::super::testing::line;
    use super::*;

    const ROAD: [[f64; 2]; 4] = [[0.0, 0.0], [2.0, 1.0], [4.0, 2.0], [8.0, 4.0]];

    #[test]
    fn a_straight_stretch_keeps_only_its_ends_also_where_it_is_shared() {
        let [a, b, c, d] = ROAD;
        assert_eq!(without_collinear_vertices(&[line(&ROAD), line(&[d, c, b, a])]), [line(&[a, d]), line(&[d, a])]);
    }

    #[test]
    fn junctions_turns_back_and_changes_of_height_stay() {
        let [a, b, c, d] = ROAD;
        let lane = line(&[b, [2.0, 9.0]]);
        assert_eq!(without_collinear_vertices(&[line(&ROAD), lane.clone()]), [line(&[a, b, d]), lane]);

        let dead_end = [line(&[a, c, b])];
        assert_eq!(without_collinear_vertices(&dead_end), dead_end);

        let mut slope = [line(&[a, b, c])];
        slope[0].points[2][2] = 5.0;
        assert_eq!(without_collinear_vertices(&slope), slope);
    }
}
