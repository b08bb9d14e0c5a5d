//! Snapping geometries to a grid of square cells, the one lossy step that mapchain has.

use crate::chain::{Cell, Chain, Connectivity};
use crate::data::geometry::{Bounds, Geometry, GeometryType, Point};
use crate::error::{Error, Result};
use foldhash::{HashMap, HashMapExt};

const MAX_CELLS: f64 = (1u64 << 50) as f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The centre of cell (0, 0).
    pub origin: [f64; 2],
    pub size: f64,
}

fn cell_of(point: &Point) -> Cell {
    [point[0] as i64, point[1] as i64]
}

impl Grid {
    /// Geometries whose x and y are whole numbers of cells. With `chains`, each edge becomes the cells along it.
    /// A path that fits in a cell becomes one point.
    pub fn snap(&self, geometries: &[Geometry], chains: Option<Connectivity>) -> Result<Vec<Geometry>> {
        let mut room = Chain::MAX_STEPS as f64 / 4.0;
        let mut snapped = Vec::new();
        for geometry in geometries {
            let mut cells = Geometry::default();
            for (node, points) in geometry.parts() {
                match node.kind.is_path() {
                    true => cells.add_path(node.kind, self.snap_path(node.kind, points, chains, &mut room)?),
                    false => cells.nodes.push(node),
                }
            }
            snapped.push(cells);
        }
        Ok(without_straight_vertices(&snapped))
    }

    /// The number of cells that the edges of a geometry cross.
    pub fn length_in_cells(&self, geometry: &Geometry) -> f64 {
        let edges = geometry.parts().flat_map(|(_, points)| points.windows(2));
        edges.map(|ends| (ends[1][0] - ends[0][0]).abs() + (ends[1][1] - ends[0][1]).abs()).sum::<f64>() / self.size
    }

    fn snap_path(
        &self,
        kind: GeometryType,
        points: &[Point],
        chains: Option<Connectivity>,
        room: &mut f64,
    ) -> Result<Vec<Point>> {
        if kind.base() == GeometryType::POINT && points.iter().all(|point| point[0].is_nan()) {
            return Ok(points.to_vec());
        }
        let scaled: Vec<Point> = points
            .iter()
            .map(|&[x, y, z, m]| [(x - self.origin[0]) / self.size, (y - self.origin[1]) / self.size, z, m])
            .collect();
        if !scaled.iter().all(|point| point[0].abs() < MAX_CELLS && point[1].abs() < MAX_CELLS) {
            return Err(Error::input("has a coordinate that is not finite, or too many cells from the origin")
                .remedy("choose larger cells, or no grid"));
        }
        // Adding zero turns minus zero into zero.
        let rounded = |[x, y, z, m]: Point| [x.round() + 0.0, y.round() + 0.0, z, m];
        let bounds = Bounds::of_points(&scaled);
        if kind.base() == GeometryType::RING && !scaled.is_empty() && bounds.longer_side() < 1.0 {
            let [west, south, east, north] = bounds.0;
            return Ok(vec![rounded([(west + east) / 2.0, (south + north) / 2.0, scaled[0][2], scaled[0][3]])]);
        }
        let mut cells: Vec<Point> = scaled.iter().take(1).copied().map(rounded).collect();
        for ends in scaled.windows(2) {
            if let Some(connectivity) = chains {
                *room -= Bounds::of_points(ends).longer_side();
                if *room < 0.0 {
                    return Err(Error::input("has a feature that crosses too many cells for a chain")
                        .remedy("choose larger cells, or --method auto"));
                }
                let along = cells_along([ends[0][0], ends[0][1]], [ends[1][0], ends[1][1]], connectivity)?;
                let nearer = |i: usize| ends[usize::from(2 * i >= along.len())];
                cells.extend(
                    along
                        .iter()
                        .enumerate()
                        .map(|(i, cell)| [cell[0] as f64, cell[1] as f64, nearer(i)[2], nearer(i)[3]]),
                );
            }
            cells.push(rounded(ends[1]));
        }
        cells.dedup_by(|a, b| a[..2] == b[..2]);
        if kind.base() == GeometryType::RING && cells.len() > 1 {
            // A ring must close in z and m too.
            let last = cells.len() - 1;
            cells[last] = if cells[last][..2] == cells[0][..2] { cells[0] } else { cells[last] };
        }
        Ok(cells)
    }

    /// Undoes the scaling of `snap`. A ring of one point becomes that cell, and such a line a dash within it.
    pub fn place(&self, cells: &Geometry) -> Geometry {
        let mut geometry = Geometry::default();
        for (node, points) in cells.parts() {
            let at = |&[x, y, z, m]: &Point, [dx, dy]: [f64; 2]| {
                [self.origin[0] + (x + dx) * self.size, self.origin[1] + (y + dy) * self.size, z, m]
            };
            match (node.kind.base(), points) {
                _ if !node.kind.is_path() => geometry.nodes.push(node),
                (GeometryType::RING, [only]) => geometry.add_path(
                    node.kind,
                    [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]].map(|corner| at(only, corner)),
                ),
                (GeometryType::LINE, [only]) => {
                    geometry.add_path(node.kind, [[-0.2, 0.0], [0.2, 0.0]].map(|end| at(only, end)))
                }
                // A ring that has collapsed to a line still needs four points.
                (GeometryType::RING, [a, b, c]) => {
                    geometry.add_path(node.kind, [a, b, b, c].map(|point| at(point, [0.0; 2])))
                }
                _ => geometry.add_path(node.kind, points.iter().map(|point| at(point, [0.0; 2]))),
            }
        }
        geometry
    }
}

/// The cells nearest to the true edge, the same whichever end it is drawn from.
fn cells_along(from: [f64; 2], to: [f64; 2], connectivity: Connectivity) -> Result<Vec<Cell>> {
    if to < from {
        return cells_along(to, from, connectivity).map(|cells| cells.into_iter().rev().collect());
    }
    let span = [to[0] - from[0], to[1] - from[1]];
    let (major, [first, last]) =
        (usize::from(span[1].abs() > span[0].abs()), [from, to].map(|end| end.map(|part| part.round() as i64)));
    let columns = (1..first[major].abs_diff(last[major]) as i64)
        .map(|i| first[major] + i * (last[major] - first[major]).signum());
    let on_edge = columns.map(|column| {
        let mut cell = [column; 2];
        cell[1 - major] =
            (from[1 - major] + (column as f64 - from[major]) * span[1 - major] / span[major]).round() as i64;
        cell
    });
    let corners: Vec<Cell> = [first].into_iter().chain(on_edge).chain([last]).collect();
    let off_edge = |cell: Cell| ((cell[0] as f64 - from[0]) * span[1] - (cell[1] as f64 - from[1]) * span[0]).abs();
    let mut cells: Vec<Cell> = Vec::new();
    for cell in Chain::through(&corners, Connectivity::Eight)?.cells() {
        if let Some(&[x, y]) = cells
            .last()
            .filter(|before| connectivity == Connectivity::Four && before[0] != cell[0] && before[1] != cell[1])
        {
            cells.push(if off_edge([x, cell[1]]) < off_edge([cell[0], y]) { [x, cell[1]] } else { [cell[0], y] });
        }
        cells.push(cell);
    }
    Ok(cells)
}

/// Drops the vertices in the middle of straight stretches, except where paths meet or Z or M changes.
fn without_straight_vertices(geometries: &[Geometry]) -> Vec<Geometry> {
    // For each cell, the two neighbours that every path through it has, or `None` where paths differ or end.
    let mut through: HashMap<Cell, Option<[Cell; 2]>> = HashMap::new();
    for (_, points) in geometries.iter().flat_map(Geometry::parts) {
        for (i, point) in points.iter().enumerate() {
            let neighbours = points
                .get(i.wrapping_sub(1))
                .zip(points.get(i + 1))
                .map(|(a, b)| [cell_of(a).min(cell_of(b)), cell_of(a).max(cell_of(b))]);
            through
                .entry(cell_of(point))
                .and_modify(|known| *known = known.filter(|known| Some(*known) == neighbours))
                .or_insert(neighbours);
        }
    }
    let is_idle = |three: &[Point]| {
        let [a, b, c] = [0, 1, 2].map(|i| cell_of(&three[i]).map(i128::from));
        let (into, out) = ([b[0] - a[0], b[1] - a[1]], [c[0] - b[0], c[1] - b[1]]);
        let is_straight = into[0] * out[1] == into[1] * out[0] && into[0] * out[0] + into[1] * out[1] > 0;
        is_straight
            && three[0][2..] == three[1][2..]
            && three[1][2..] == three[2][2..]
            && through[&cell_of(&three[1])].is_some()
    };
    let thinned = |geometry: &Geometry| {
        let mut kept = Geometry::default();
        for (node, points) in geometry.parts() {
            let stays = |&i: &usize| i == 0 || !points.get(i - 1..i + 2).is_some_and(is_idle);
            if node.kind.is_path() {
                kept.add_path(node.kind, (0..points.len()).filter(stays).map(|i| points[i]))
            } else {
                kept.nodes.push(node)
            }
        }
        kept
    };
    geometries.iter().map(thinned).collect()
}
