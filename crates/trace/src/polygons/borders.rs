//! Finds the borders in one strip of labelled rows, with the crack walker that the compressor uses too.

use super::outline::Corner;
use super::{Area, LabelledRow, NO_LABEL};
use crate::rows::for_each_contact;
use mapchain_codec::chain::Connectivity;
use mapchain_codec::chain::cracks::{CrackWalker, Ground, STRAIGHT, Stance, turn_for};

pub struct Strip<'a> {
    pub width: usize,
    /// The y of the first of `rows`.
    pub top: u32,
    /// The last row of the strip before.
    pub above: &'a LabelledRow,
    pub rows: &'a [LabelledRow],
}

impl Strip<'_> {
    /// Adds each border to the outlines of the areas on its two sides. `labels` is only room to work in.
    pub fn add_borders(&self, areas: &mut [Area], labels: &mut Vec<u32>) {
        // The walk takes the strip's top and bottom for borders; the true ones there are found from the runs.
        self.add_top_borders(areas);

        let stride = self.width + 2;
        self.paint(labels, stride);
        let labels = &labels[..];
        let mut ground = BorderRecorder {
            labels,
            stride,
            top: self.top,
            bottom: self.top + self.rows.len() as u32,
            visited: vec![0; labels.len() / 64 + 1],
            corners: Vec::new(),
            areas,
        };
        let mut walker = CrackWalker::new(stride, labels.len(), Connectivity::Four);
        for (y, row) in self.rows.iter().enumerate() {
            let row_start = (y + 1) * stride + 1;
            for (run, &label) in row.runs.iter().zip(&row.labels) {
                let place = row_start + run.start as usize;
                let is_top_left_corner = labels[place - stride] != label && labels[place - 1] != label;
                if is_top_left_corner && !ground.has_visited(place) {
                    walker.walk_network(&mut ground, place);
                }
            }
        }
    }

    fn add_top_borders(&self, areas: &mut [Area]) {
        let first = &self.rows[0];
        for_each_contact(&self.above.runs, &first.runs, |i, j, shared| {
            let sides = [self.above.labels[i], first.labels[j]];
            if sides[0] != sides[1] && !shared.is_empty() {
                add_border(areas, &[[shared.start, self.top], [shared.end, self.top]], sides);
            }
        });
    }

    /// Writes the label of each pixel, within a margin of one.
    fn paint(&self, labels: &mut Vec<u32>, stride: usize) {
        labels.clear();
        labels.resize(stride + 1, NO_LABEL);
        for row in self.rows {
            for (run, &label) in row.runs.iter().zip(&row.labels) {
                labels.resize(labels.len() + run.length() as usize, label);
            }
            labels.extend([NO_LABEL; 2]);
        }
        labels.resize(stride * (self.rows.len() + 2) + 1, NO_LABEL);
    }
}

fn add_border(areas: &mut [Area], corners: &[Corner], [left, right]: [u32; 2]) {
    let left_key = areas.get(left as usize).map(|area| area.key);
    let right_key = areas.get(right as usize).map(|area| area.key);
    if let Some(area) = areas.get_mut(right as usize) {
        area.outline.add(corners.iter().copied(), left_key);
    }
    if let Some(area) = areas.get_mut(left as usize) {
        area.outline.add(corners.iter().rev().copied(), right_key);
    }
}

/// A strip of labels, which notes the corners of each border that is walked.
struct BorderRecorder<'a> {
    labels: &'a [u32],
    stride: usize,
    /// The y of the strip's top edge, and of its bottom edge.
    top: u32,
    bottom: u32,
    /// A bit for each vertex at which a walk has turned or ended.
    visited: Vec<u64>,
    /// Those of the border that is being walked.
    corners: Vec<Corner>,
    areas: &'a mut [Area],
}

impl BorderRecorder<'_> {
    #[inline]
    fn has_visited(&self, vertex: usize) -> bool {
        self.visited[vertex / 64] >> (vertex % 64) & 1 == 1
    }

    fn visit(&mut self, vertex: usize) {
        self.visited[vertex / 64] |= 1 << (vertex % 64);
        let x = (vertex % self.stride) as u32 - 1;
        let y = self.top + (vertex / self.stride) as u32 - 1;
        self.corners.push([x, y]);
    }
}

impl Ground for BorderRecorder<'_> {
    type Colour = u32;

    fn begin(&mut self, at: Stance, places: [usize; 2]) -> [u32; 2] {
        self.corners.clear();
        self.visit(at.vertex);
        places.map(|place| self.labels[place])
    }

    #[inline(always)]
    fn ahead(&mut self, at: Stance, places: [usize; 2], behind: [u32; 2]) -> ([u32; 2], u8) {
        let ahead = places.map(|place| self.labels[place]);
        let turn = turn_for(behind, ahead);
        if turn != STRAIGHT {
            self.visit(at.vertex);
        }
        (ahead, turn)
    }

    fn end(&mut self, _: usize, sides: [u32; 2]) {
        let is_seam = |a: &Corner, b: &Corner| a[1] == b[1] && (a[1] == self.top || a[1] == self.bottom);
        for stretch in self.corners.chunk_by(|a, b| !is_seam(a, b)) {
            if stretch.len() > 1 {
                add_border(self.areas, stretch, sides);
            }
        }
    }
}
