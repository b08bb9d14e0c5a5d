//! Cuts a feature into its piece of each tile, at every zoom.

use super::clipping::{HalfPlane, Path, Shape};
use super::commands::commands;
use super::simplifying::simplified;
use super::tile::{Piece, Pieces, encode_values};
use super::{EXTENT, Zooms};
use crate::bulk::BulkFeature;
use crate::bulk::feature::{Parts, rings_of};
use geo::{Coord, LineString};
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::tiles::Address;
use mapchain_format::map::vector::Field;
use std::f64::consts::TAU;

/// Where the square of web maps ends.
pub const MAX_LATITUDE: f64 = 85.051_128_779_806_59;
/// How far a piece reaches beyond its tile, so that wide strokes have no notch at the edge. This and the next three
/// are in the units of a tile.
const BUFFER: f64 = 64.0;
/// How far a line may move, at the top zoom and below it. The second is half a pixel of a tile that is drawn 512 wide.
const TOP_TOLERANCE: f64 = 0.25;
const TOLERANCE: f64 = 4.0;
/// Below the top zoom, smaller lines and rings are left out.
const MIN_SIZE: f64 = 16.0;

/// From degrees to Web Mercator, with the world from 0 to 1 and y downwards.
pub fn to_world(at: Coord) -> Coord {
    let sine = libm::sin(at.y.clamp(-MAX_LATITUDE, MAX_LATITUDE).to_radians());
    Coord { x: at.x / 360.0 + 0.5, y: 0.5 - libm::atanh(sine) / TAU }
}

pub fn tile_at(degrees: Coord, zoom: u8) -> Address {
    let last = (1 << zoom) - 1;
    let at = to_world(degrees) * f64::from(last + 1);
    Address::new(zoom, last.min(at.x as u32), last.min(at.y as u32))
}

pub struct Cutter<'a> {
    pub layer: usize,
    pub fields: &'a [Field],
    pub zooms: Zooms,
}

impl Cutter<'_> {
    pub fn cut(&self, id: u64, feature: &BulkFeature, pieces: &mut Pieces) {
        let values = encode_values(self.fields, &feature.values);
        let mut shape = shape_of(feature, EXTENT * f64::from(1 << self.zooms.max));
        for zoom in (self.zooms.min..=self.zooms.max).rev() {
            let is_top = zoom == self.zooms.max;
            if !is_top {
                shape.paths.iter_mut().flatten().flatten().for_each(|value| *value /= 2.0);
                shape.paths.retain(|path| bounds_of(path).longer_side() >= MIN_SIZE);
            }
            for path in &mut shape.paths {
                *path = simplified(path, if is_top { TOP_TOLERANCE } else { TOLERANCE });
            }
            let Some(first) = shape.paths.first().and_then(|path| path.first()) else { return };
            let bounds = shape.paths.iter().map(|path| bounds_of(path)).fold(Bounds::EMPTY, Bounds::union);
            let tiles = TileRange::reached_by(bounds, zoom);
            // What rounding would wipe out is drawn as small as can be, in one tile.
            let home = is_top.then(|| tiles.nearest(*first));
            tiles.split(&shape, &mut |tile, part| {
                let origin = tile.map(|index| index as f64 * EXTENT);
                let geometry = commands(part, origin, home == Some(tile));
                if geometry.is_empty() {
                    return;
                }
                let piece = Piece {
                    layer: self.layer,
                    size: bounds.longer_side() as u64,
                    id,
                    is_polygon: shape.is_polygon,
                    values: &values,
                    geometry: &geometry,
                };
                // Columns go on around the world.
                let address = Address::new(zoom, tile[0].rem_euclid(1 << zoom) as u32, tile[1] as u32);
                pieces.push(address, |out| piece.put(out));
            });
        }
    }
}

/// `side` is that of the world.
fn shape_of(feature: &BulkFeature, side: f64) -> Shape {
    let project = |line: &LineString| -> Path { line.0.iter().map(|&at| (to_world(at) * side).into()).collect() };
    match feature.parts() {
        Parts::Lines(lines) => Shape { is_polygon: false, paths: lines.iter().map(project).collect() },
        Parts::Polygons(polygons) => {
            Shape { is_polygon: true, paths: polygons.iter().flat_map(rings_of).map(project).collect() }
        }
    }
}

fn bounds_of(path: &[[f64; 2]]) -> Bounds {
    path.iter().fold(Bounds::EMPTY, |bounds, &[x, y]| bounds.including(x, y))
}

/// The columns and rows from `first` to `last`, which is included.
#[derive(Clone, Copy)]
struct TileRange {
    first: [i64; 2],
    last: [i64; 2],
}

impl TileRange {
    fn reached_by(Bounds([left, top, right, bottom]): Bounds, zoom: u8) -> Self {
        let index = |units: f64| (units / EXTENT).floor() as i64;
        let row = |units: f64| index(units).clamp(0, (1 << zoom) - 1);
        Self { first: [index(left - BUFFER), row(top - BUFFER)], last: [index(right + BUFFER), row(bottom + BUFFER)] }
    }

    fn nearest(self, at: [f64; 2]) -> [i64; 2] {
        [0, 1].map(|axis| ((at[axis] / EXTENT).floor() as i64).clamp(self.first[axis], self.last[axis]))
    }

    /// Halves the range until it is one tile, so that a vertex is looked at only as often as there are halvings.
    fn split(self, shape: &Shape, take: &mut dyn FnMut([i64; 2], &Shape)) {
        if shape.paths.is_empty() {
            return;
        }
        let [columns, rows] = [0, 1].map(|axis| self.last[axis] - self.first[axis] + 1);
        if columns * rows == 1 {
            return take(self.first, shape);
        }
        let axis = usize::from(rows > columns);
        let middle = self.first[axis] + columns.max(rows) / 2;
        let border = middle as f64 * EXTENT;

        let mut before = self;
        before.last[axis] = middle - 1;
        before.split(&shape.clipped(HalfPlane { axis, edge: border + BUFFER, keeps_less: true }), take);
        let mut after = self;
        after.first[axis] = middle;
        after.split(&shape.clipped(HalfPlane { axis, edge: border - BUFFER, keeps_less: false }), take);
    }
}
