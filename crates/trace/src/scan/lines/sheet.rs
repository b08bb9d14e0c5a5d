//! What is known of the sheet as a whole while its lines are joined.

use super::flow::FlowField;
use crate::scan::colour::ColourName;
use crate::scan::image::{Bitmap, Cell};
use crate::scan::strand::Strand;
use crate::scan::{Point, distance};

/// A line is broken for a figure with this many units to spare.
const FIGURE_MARGIN: f32 = 3.0;
/// Among lines that are 6 units apart, this is an angle of 20 degrees to them.
const MAX_CROSSING: f32 = 0.02;
/// A line that runs off the sheet ends within this many units of its edge.
const EDGE_MARGIN: f32 = 4.0;

pub struct Sheet {
    pub size: Point,
    /// See [`crate::scan::unit_of`].
    pub unit: f32,
    /// How far other strokes bend a line, from 1 on a soft scan down to a half on a crisp one.
    pub softness: f32,
    /// In pixels: the longest gap to bridge, and the shortest line.
    pub max_gap: f32,
    pub min_length: f32,
    /// The pixels where other print explains a gap.
    pub covered: Bitmap,
    /// Those where other strokes disturb the ink's own.
    pub foreign: Bitmap,
    /// Whether it has a few flat colours, so that inks do not blur into each other.
    pub is_flat: bool,
    pub colour: ColourName,
    /// Whether its lines meet. That is known only once they have been traced.
    pub is_network: bool,
    /// For lines that do not, the course that they take together.
    pub flow: Option<FlowField>,
}

/// The pixels along an edge, each with the length that falls to it.
fn along([from, to]: [Point; 2]) -> impl Iterator<Item = (Cell, f32)> {
    let length = distance(from, to);
    let steps = (length as u32 + 1) as f32;
    (0..steps as u32).map(move |step| {
        let at = from + (to - from) * ((step as f32 + 0.5) / steps);
        ([at.x as i32, at.y as i32], length / steps)
    })
}

fn around(at: Point, radius: f32) -> impl Iterator<Item = Cell> {
    let span = move |middle: f32| (middle - radius) as i32..(middle + radius) as i32 + 1;
    span(at.y).flat_map(move |y| span(at.x).map(move |x| [x, y]))
}

impl Sheet {
    /// How much of a path has no print on it.
    pub fn bare_length(&self, path: &[Point]) -> f32 {
        let pixels = path.windows(2).flat_map(|pair| along([pair[0], pair[1]]));
        pixels.filter(|&(cell, _)| !self.covered.has(cell)).map(|(_, length)| length).sum()
    }

    pub fn follow(&mut self, lines: &[Strand]) {
        // Two fields at once would raise the peak of memory.
        self.flow = None;
        self.flow = (!self.is_network).then(|| FlowField::of(lines, self));
    }

    pub fn mark_lettering(&mut self, lettering: &Strand) {
        for cell in lettering.vertices.iter().flat_map(|vertex| around(vertex.at, FIGURE_MARGIN * self.unit)) {
            self.covered.set(cell, true);
        }
    }

    pub fn mark_foreign(&mut self, edge: [Point; 2]) {
        for (cell, _) in along(edge) {
            self.foreign.set(cell, true);
        }
    }

    /// Whether a line that ends here has run off the sheet.
    pub fn is_at_edge(&self, at: Point) -> bool {
        let room = self.size - at;
        at.x.min(at.y).min(room.x).min(room.y) < EDGE_MARGIN * self.unit
    }

    /// How much an edge cuts across the lines around it. Beyond 1, it is more than they wander.
    pub fn crossing(&self, edge: [Point; 2]) -> f32 {
        self.flow.as_ref().map_or(0.0, |flow| flow.crossing(edge) * self.softness / MAX_CROSSING)
    }

    pub fn is_across_flow(&self, edge: [Point; 2]) -> bool {
        self.crossing(edge) > 1.0
    }

    pub fn is_near_foreign(&self, at: Point, radius: f32) -> bool {
        around(at, radius).any(|cell| self.foreign.has(cell))
    }
}
