//! Cuts a tile's centre lines to its core. Tiles overlap, so neighbours find the same skeleton where they meet, and the
//! step by which a line leaves one core names the strand that it goes on as in the next.

use super::{CentreLine, Plate, Profile, normal_at};
use crate::scan::image::{Cell, Tile};
use crate::scan::strand::{End, Strand, Vertex};
use crate::scan::{Point, quantile};
use geo::{LineString, Simplify};
use std::ops::Range;

/// Vertices are dropped while the line moves by less than this many units.
const TOLERANCE: f32 = 0.08;
/// A line can change its ink only at a vertex, so on a scan it has one at least every this many units.
const MAX_EDGE: f32 = 6.0;
/// The width is measured at this many places along a strand.
const WIDTH_SAMPLES: usize = 9;
/// No stroke is narrower, in pixels. It keeps a faint one from counting as a bridge.
const MIN_WIDTH: f32 = 0.1;

impl Plate<'_> {
    /// Adds the parts of a line that lie within the tile's core.
    pub(super) fn clip(&self, line: &CentreLine, tile: &Tile, strands: &mut Vec<Strand>) {
        let cells = &line.branch.cells;
        let last = cells.len() - 1;
        let is_in_core = |i: usize| self.is_in_core(cells[i], tile);
        let in_sheet =
            |i: usize| -> Cell { [0, 1].map(|axis| cells[i][axis] + (tile.origin[axis] * self.zoom) as i32) };
        let seam = |a: usize, b: usize| End::Seam([0, 1].map(|axis| in_sheet(a)[axis] + in_sheet(b)[axis]));
        let end_at = |i: usize, side: usize| {
            let is_outermost = i == [0, last][side];
            if is_outermost && line.branch.is_ring {
                seam(0, last)
            } else if is_outermost && line.branch.at_junction[side] {
                End::Junction(in_sheet(i))
            } else if is_outermost {
                End::Loose
            } else {
                seam(i, i + 2 * side - 1)
            }
        };
        let mut next = 0;
        while let Some(start) = (next..=last).find(|&i| is_in_core(i)) {
            next = (start..=last).find(|&i| !is_in_core(i)).unwrap_or(cells.len());
            let corner = Point { x: tile.origin[0] as f32 + 0.5, y: tile.origin[1] as f32 + 0.5 };
            let vertices = self.vertices_of(&line.points, start..next, corner);
            strands.push(Strand { vertices, ends: [end_at(start, 0), end_at(next - 1, 1)] });
        }
    }

    fn vertices_of(&self, line: &[Point], part: Range<usize>, corner: Point) -> Vec<Vertex> {
        let width = self.width_of(line, part.clone());
        let points = &line[part];
        let mut kept = LineString(points.to_vec()).simplify_idx(TOLERANCE * self.unit);
        let Some((overprint, classifier)) = self.hues else {
            return kept.into_iter().map(|i| Vertex::new(points[i] + corner, width)).collect();
        };
        let max_step = (MAX_EDGE * self.unit) as usize;
        let divided = |ends: &[usize]| {
            (ends[0]..ends[1]).step_by((ends[1] - ends[0]).div_ceil((ends[1] - ends[0]).div_ceil(max_step)))
        };
        kept = kept.windows(2).flat_map(divided).chain([points.len() - 1]).collect();
        let vertex = |number: usize| {
            let here = kept[number];
            let before = kept[number.saturating_sub(1)];
            let after = kept.get(number + 1).unwrap_or(&here);
            let around = &points[(before + here).div_ceil(2)..=(here + after) / 2];
            let sum: f32 = around.iter().map(|&at| classifier.evidence(overprint, overprint.place_of(at))).sum();
            Vertex { evidence: sum / around.len() as f32, ..Vertex::new(points[here] + corner, width) }
        };
        (0..kept.len()).map(vertex).collect()
    }

    fn width_of(&self, points: &[Point], part: Range<usize>) -> f32 {
        let step = part.len().div_ceil(WIDTH_SAMPLES).max(part.len().min(3));
        let area_at = |i: usize| Profile::across(&self.amount, points[i], normal_at(points, i)).area;
        let areas = part.skip(step / 2).step_by(step).map(area_at);
        (quantile(areas, 0.5) / self.solid).max(MIN_WIDTH)
    }
}
