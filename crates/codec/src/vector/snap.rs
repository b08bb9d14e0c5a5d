//! Snapping geometries to a grid of square cells, the one lossy step that mapchain has.
//!
//! Each vertex is rounded to the centre of its cell. This is not snap rounding: edges that pass close by each other
//! may come to touch or cross, so a valid polygon can become invalid.

use super::rasterise::cells_along;
use super::thin::without_collinear_vertices;
use crate::chain::{Chain, Connectivity};
use crate::data::geometry::{Bounds, Geometry, GeometryType, Point};
use crate::error::{Error, Result};

/// How many cells from the origin a vertex may lie.
const MAX_CELLS: f64 = (1u64 << 50) as f64;
/// The most cells that the edges of all geometries may span, each along its longer side. It leaves room for the
/// further cells of 4-connected chains.
const MAX_CHAIN_SPAN: f64 = Chain::MAX_STEPS as f64 / 4.0;

/// What a ring and a line within one cell become, in cells from its centre.
const CELL_OUTLINE: [[f64; 2]; 5] = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]];
const DASH: [[f64; 2]; 2] = [[-0.2, 0.0], [0.2, 0.0]];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The centre of cell (0, 0).
    pub origin: [f64; 2],
    /// The side of a cell.
    pub size: f64,
}

impl Grid {
    /// Geometries whose x and y are whole numbers of cells. With `chains`, each edge becomes the cells along it.
    /// A path that fits in a cell becomes one point.
    pub fn snap(&self, geometries: &[Geometry], chains: Option<Connectivity>) -> Result<Vec<Geometry>> {
        let mut span_left = MAX_CHAIN_SPAN;
        let mut snapped = Vec::new();
        for geometry in geometries {
            let mut cells = Geometry::default();
            for (node, points) in geometry.parts() {
                if node.kind.is_path() {
                    cells.add_path(node.kind, self.snap_path(node.kind, points, chains, &mut span_left)?);
                } else {
                    cells.nodes.push(node);
                }
            }
            snapped.push(cells);
        }
        Ok(without_collinear_vertices(&snapped))
    }

    /// Undoes the scaling of `snap`. A ring of one point becomes that cell, and such a line a dash within it.
    pub fn place(&self, cells: &Geometry) -> Geometry {
        let shifted = |&[x, y, z, m]: &Point, [dx, dy]: [f64; 2]| {
            [self.origin[0] + (x + dx) * self.size, self.origin[1] + (y + dy) * self.size, z, m]
        };
        let centre = |point: &Point| shifted(point, [0.0; 2]);
        let mut geometry = Geometry::default();
        for (node, points) in cells.parts() {
            let kind = node.kind;
            if !kind.is_path() {
                geometry.nodes.push(node);
                continue;
            }
            match (kind.base(), points) {
                (GeometryType::RING, [only]) => geometry.add_path(kind, CELL_OUTLINE.map(|by| shifted(only, by))),
                (GeometryType::LINE, [only]) => geometry.add_path(kind, DASH.map(|by| shifted(only, by))),
                // A ring that has collapsed to a line still needs four points.
                (GeometryType::RING, [a, b, c]) => geometry.add_path(kind, [a, b, b, c].map(centre)),
                _ => geometry.add_path(kind, points.iter().map(centre)),
            }
        }
        geometry
    }

    /// The number of cells that the edges of a geometry cross.
    pub fn length_in_cells(&self, geometry: &Geometry) -> f64 {
        let edges = geometry.parts().flat_map(|(_, points)| points.array_windows());
        let length: f64 = edges.map(|[from, to]| (to[0] - from[0]).abs() + (to[1] - from[1]).abs()).sum();
        length / self.size
    }

    fn snap_path(
        &self,
        kind: GeometryType,
        points: &[Point],
        chains: Option<Connectivity>,
        span_left: &mut f64,
    ) -> Result<Vec<Point>> {
        let is_empty_point = kind.base() == GeometryType::POINT && points.iter().all(|point| point[0].is_nan());
        if points.is_empty() || is_empty_point {
            return Ok(points.to_vec());
        }
        let scaled = self.in_cells(points)?;
        let is_ring = kind.base() == GeometryType::RING;
        let bounds = Bounds::of_points(&scaled);
        if is_ring && bounds.longer_side() < 1.0 {
            let [west, south, east, north] = bounds.0;
            let [_, _, z, m] = scaled[0];
            return Ok(vec![rounded([(west + east) / 2.0, (south + north) / 2.0, z, m])]);
        }

        let mut cells = vec![rounded(scaled[0])];
        for edge in scaled.array_windows() {
            if let Some(connectivity) = chains {
                *span_left -= Bounds::of_points(edge).longer_side();
                if *span_left < 0.0 {
                    return Err(Error::input("has a feature that crosses too many cells for a chain")
                        .remedy("choose larger cells, or --method auto"));
                }
                add_cells_along(edge, connectivity, &mut cells)?;
            }
            cells.push(rounded(edge[1]));
        }
        cells.dedup_by(|a, b| a[..2] == b[..2]);
        // A ring must close in z and m too.
        if is_ring
            && let [first, .., last] = &mut cells[..]
            && first[..2] == last[..2]
        {
            *last = *first;
        }
        Ok(cells)
    }

    /// The points with x and y in cells from the origin, not yet rounded.
    fn in_cells(&self, points: &[Point]) -> Result<Vec<Point>> {
        let scale = |&[x, y, z, m]: &Point| [(x - self.origin[0]) / self.size, (y - self.origin[1]) / self.size, z, m];
        let scaled: Vec<Point> = points.iter().map(scale).collect();
        if !scaled.iter().all(|point| point[0].abs() < MAX_CELLS && point[1].abs() < MAX_CELLS) {
            return Err(Error::input("has a coordinate that is not finite, or too many cells from the origin")
                .remedy("choose larger cells, or no grid"));
        }
        Ok(scaled)
    }
}

fn rounded([x, y, z, m]: Point) -> Point {
    // Adding zero turns minus zero into zero.
    [x.round() + 0.0, y.round() + 0.0, z, m]
}

/// Each cell gets the z and m of the nearer end.
fn add_cells_along([from, to]: &[Point; 2], connectivity: Connectivity, cells: &mut Vec<Point>) -> Result<()> {
    let along = cells_along([from[0], from[1]], [to[0], to[1]], connectivity)?;
    cells.extend(along.iter().enumerate().map(|(i, &[x, y])| {
        let &[_, _, z, m] = if 2 * i < along.len() { from } else { to };
        [x as f64, y as f64, z, m]
    }));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::super::testing::{flat, line, polygon, random_walk};
    use super::*;
    use crate::error::ErrorKind;
    use std::collections::HashSet;

    const GRID: Grid = Grid { origin: [100.25, -7.0], size: 8.0 };
    const UNIT_GRID: Grid = Grid { origin: [0.0; 2], size: 1.0 };
    const ALL_CHAINS: [Option<Connectivity>; 3] = [None, Some(Connectivity::Four), Some(Connectivity::Eight)];

    fn snapped(grid: Grid, geometry: Geometry, chains: Option<Connectivity>) -> Geometry {
        grid.place(&grid.snap(&[geometry], chains).unwrap()[0])
    }

    /// Whether `point` lies on the path. It is exact for the coordinates of [`GRID`].
    fn lies_on(path: &[Point], [x, y]: [f64; 2]) -> bool {
        path.array_windows().any(|[a, b]| {
            let is_collinear = (b[0] - a[0]) * (y - a[1]) == (b[1] - a[1]) * (x - a[0]);
            is_collinear && (x - a[0]) * (x - b[0]) <= 0.0 && (y - a[1]) * (y - b[1]) <= 0.0
        })
    }

    #[test]
    fn no_vertex_moves_more_than_half_a_cell_on_either_axis() {
        let mut random = fastrand::Rng::with_seed(1);
        for chains in ALL_CHAINS {
            let walk = random_walk(&mut random, 200, 60);
            let path = snapped(GRID, line(&walk), chains).points;
            for vertex in walk {
                // The centres within half a cell. The vertex itself may have gone from a straight stretch.
                let [columns, rows] = [0, 1].map(|axis| {
                    let centres = (-999..999).map(move |i| GRID.origin[axis] + f64::from(i) * GRID.size);
                    centres.filter(|centre| (centre - vertex[axis]).abs() <= GRID.size / 2.0).collect::<Vec<_>>()
                });
                assert!(columns.iter().any(|&x| rows.iter().any(|&y| lies_on(&path, [x, y]))), "{vertex:?}");
            }
        }
    }

    #[test]
    fn neighbours_still_share_their_border_edge_for_edge() {
        let mut random = fastrand::Rng::with_seed(2);
        for chains in ALL_CHAINS {
            let border: Vec<_> = (0..60).map(|i| [random.f64() * 9.0, f64::from(i) * 1.7]).collect();
            let top = border[59][1];
            let mut west = border.clone();
            west.extend([[-50.0, top + 50.0], [-50.0, -50.0]]);
            let mut east: Vec<_> = border.iter().rev().copied().collect();
            east.extend([[60.0, -50.0], [60.0, top + 50.0]]);

            let cells = UNIT_GRID.snap(&[polygon(&west), polygon(&east)], chains).unwrap();
            let [west, east] = [&cells[0], &cells[1]].map(|geometry| {
                let along_border = geometry.points.iter().filter(|point| (3.0..top - 3.0).contains(&point[1]));
                along_border.filter(|point| point[0].abs() < 20.0).map(|point| [point[0], point[1]]).collect::<Vec<_>>()
            });
            assert!(west.len() > 30);
            assert!(west.iter().eq(east.iter().rev()));
        }
    }

    #[test]
    fn paths_within_a_cell_stay_visible() {
        let specks = [[2.9, 5.1], [3.2, 5.1], [3.2, 4.8]];
        let cell = polygon(&[[2.5, 4.5], [3.5, 4.5], [3.5, 5.5], [2.5, 5.5]]);
        assert_eq!(snapped(UNIT_GRID, polygon(&specks), None), cell);
        assert_eq!(snapped(UNIT_GRID, line(&specks), None), line(&[[2.8, 5.0], [3.2, 5.0]]));

        let sliver = polygon(&[[0.0, 0.0], [4.0, 0.1], [4.0, -0.1]]);
        assert_eq!(snapped(UNIT_GRID, sliver, None).points, flat(&[[0.0, 0.0], [4.0, 0.0], [4.0, 0.0], [0.0, 0.0]]));
    }

    #[test]
    fn rings_close_in_z_and_no_height_is_invented() {
        let mut ring = Geometry::default();
        let corners = [[0.0, 0.0, 1.0], [9.0, 0.0, 2.0], [9.0, 9.0, 3.0], [0.1, 0.1, 4.0], [0.0, 0.0, 1.0]];
        ring.open(1003, 1);
        ring.add_path(GeometryType(1000), corners.map(|[x, y, z]| [x, y, z, 0.0]));
        for chains in ALL_CHAINS {
            let points = snapped(UNIT_GRID, ring.clone(), chains).points;
            assert_eq!(points.first(), points.last());
            let heights: HashSet<u64> = points.iter().map(|point| point[2].to_bits()).collect();
            assert!(heights.is_subset(&[1.0, 2.0, 3.0, 4.0].map(f64::to_bits).into()));
        }
    }

    #[test]
    fn null_and_empty_geometries_stay_as_they_are() {
        let mut empty_point = Geometry::default();
        empty_point.add_path(GeometryType(GeometryType::POINT), flat(&[[f64::NAN; 2]]));
        let geometries = [Geometry::default(), empty_point, line(&[])];
        assert_eq!(GRID.snap(&geometries, Some(Connectivity::Four)).unwrap(), geometries);
    }

    #[test]
    fn coordinates_and_chains_beyond_the_limits_are_refused() {
        let snap_to = |x: f64, chains| UNIT_GRID.snap(&[line(&[[0.0, 0.0], [x, 0.0]])], chains);
        for x in [f64::NAN, f64::INFINITY, 2e15] {
            assert_eq!(snap_to(x, None).unwrap_err().kind(), ErrorKind::Input);
        }
        assert!(snap_to(1e9, None).is_ok());
        assert_eq!(snap_to(1e9, Some(Connectivity::Eight)).unwrap_err().kind(), ErrorKind::Input);
    }
}
