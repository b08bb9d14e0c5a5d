//! A rectangle of a raster, as a raster of its own.

use crate::{Error, Result};
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::raster::{Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use mapchain_io::tiles::to_web_mercator;

const IDENTITY: [f64; 6] = [0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
/// An edge of a box that lies within this share of a cell from that of a cell is taken to lie on it.
const EDGE_TOLERANCE: f64 = 0.001;

pub struct Cropped {
    source: Box<dyn RasterSource>,
    info: RasterInfo,
    window: Window,
}

impl Cropped {
    /// The window lies within the source.
    pub fn new(source: Box<dyn RasterSource>, window: Window) -> Self {
        Self { info: source.info().cropped(window), source, window }
    }
}

impl RasterSource for Cropped {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let in_source = Window { x: self.window.x + window.x, y: self.window.y + window.y, ..window };
        Ok(Patch { window, ..self.source.read(in_source)? })
    }

    fn is_lossy(&self) -> bool {
        self.source.is_lossy()
    }
}

/// The column and the row of a place on the map.
pub fn to_pixels(transform: [f64; 6], [x, y]: [f64; 2]) -> [f64; 2] {
    let [left, x_per_column, x_per_row, top, y_per_column, y_per_row] = transform;
    let determinant = x_per_column * y_per_row - x_per_row * y_per_column;
    let column = ((x - left) * y_per_row - (y - top) * x_per_row) / determinant;
    let row = ((y - top) * x_per_column - (x - left) * y_per_column) / determinant;
    [column, row]
}

pub fn to_map(transform: [f64; 6], [column, row]: [f64; 2]) -> [f64; 2] {
    let [left, x_per_column, x_per_row, top, y_per_column, y_per_row] = transform;
    [left + column * x_per_column + row * x_per_row, top + column * y_per_column + row * y_per_row]
}

/// The box around the four corners of another, once they have been moved.
fn moved([west, south, east, north]: [f64; 4], move_corner: impl Fn([f64; 2]) -> [f64; 2]) -> [f64; 4] {
    let corners = [[west, south], [east, south], [east, north], [west, north]].map(move_corner);
    corners.iter().fold(Bounds::EMPTY, |bounds, &[x, y]| bounds.including(x, y)).0
}

/// The smallest window with all cells that a box covers or cuts.
pub fn window_of(info: &RasterInfo, mut bbox: [f64; 4], is_tile_set: bool) -> Result<Window> {
    let transform = info.transform.unwrap_or(IDENTITY);
    if transform == IDENTITY && !info.control_points.is_empty() {
        return Err(Error::input("is placed only by control points, so --bbox does not apply")
            .remedy("give the pixels with --window"));
    }
    // As metres, such a box would lie in the sea off West Africa.
    let is_in_degrees = is_tile_set && bbox.iter().zip([180.0, 90.0, 180.0, 90.0]).all(|(edge, max)| edge.abs() <= max);
    if is_in_degrees {
        bbox = moved(bbox, |[longitude, latitude]| to_web_mercator(longitude, latitude));
    }
    let [left, top, right, bottom] = moved(bbox, |corner| to_pixels(transform, corner));
    let span = |start: f64, end: f64, cells: usize| {
        let first = (start + EDGE_TOLERANCE).floor();
        // Even the smallest box cuts one cell.
        let last = (end - EDGE_TOLERANCE).ceil().max(first + 1.0);
        (first as usize).min(cells)..(last as usize).min(cells)
    };
    let columns = span(left, right, info.width);
    let rows = span(top, bottom, info.height);
    if columns.is_empty() || rows.is_empty() {
        let extent = moved([0.0, 0.0, info.width as f64, info.height as f64], |corner| to_map(transform, corner));
        let edges = extent.map(|edge| ((edge * 1e6).round() / 1e6).to_string()).join(" ");
        return Err(
            Error::input("lies wholly outside --bbox").remedy(format!("in its own coordinates it covers {edges}"))
        );
    }
    Ok(Window { x: columns.start, y: rows.start, width: columns.len(), height: rows.len() })
}
