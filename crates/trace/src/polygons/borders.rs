//! Finds the borders in one strip of labelled rows, with the crack walker that the compressor uses too.

use super::components::{Area, NO_LABEL};
use super::outline::Corner;
use crate::rows::{Run, for_each_contact};
use mapchain_codec::chain::Connectivity;
use mapchain_codec::chain::cracks::{CrackWalker, Ground, STRAIGHT, Stance, turn_for};

pub struct LabelledRow<'a> {
    pub runs: &'a [Run],
    /// One for each run.
    pub labels: Vec<u32>,
}

pub struct Strip<'a> {
    stride: usize,
    /// The y of the strip's top edge, and of its bottom edge.
    top: u32,
    bottom: u32,
    /// The last row of the strip before.
    above: &'a LabelledRow<'a>,
    rows: &'a [LabelledRow<'a>],
    /// The label of each pixel, within a margin of one.
    labels: Vec<u32>,
    /// Those of the row above, if junctions are to be marked.
    labels_above: Option<Vec<u32>>,
}

fn paint_row(row: &LabelledRow, labels: &mut Vec<u32>) {
    labels.push(NO_LABEL);
    for (run, &label) in row.runs.iter().zip(&row.labels) {
        labels.resize(labels.len() + run.length() as usize, label);
    }
    labels.push(NO_LABEL);
}

impl<'a> Strip<'a> {
    /// The first of `rows` lies above the strip, and the second at `top`.
    pub fn paint(width: usize, top: u32, rows: &'a [LabelledRow], marks_junctions: bool) -> Self {
        let stride = width + 2;
        let (above, rows) = (&rows[0], &rows[1..]);
        let size = stride * (rows.len() + 2) + 1;
        let mut labels = Vec::with_capacity(size);
        labels.resize(stride, NO_LABEL);
        for row in rows {
            paint_row(row, &mut labels);
        }
        labels.resize(size, NO_LABEL);
        let mut labels_above = marks_junctions.then(Vec::new);
        if let Some(labels) = &mut labels_above {
            paint_row(above, labels);
        }
        Self { stride, top, bottom: top + rows.len() as u32, above, rows, labels, labels_above }
    }

    /// Adds each border to the outlines of the areas on its two sides.
    pub fn add_borders(&self, areas: &mut [Area]) {
        // The walk takes the strip's top and bottom for borders; the true ones there are found from the runs.
        self.add_top_borders(areas);

        let Self { stride, ref labels, .. } = *self;
        let visited = vec![0; labels.len() / 64 + 1];
        let mut ground = BorderRecorder { strip: self, labels, visited, corners: Vec::new(), areas };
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
        for_each_contact(self.above.runs, first.runs, |i, j, shared| {
            let sides = [self.above.labels[i], first.labels[j]];
            if sides[0] != sides[1] && !shared.is_empty() {
                self.add_border(areas, &[[shared.start, self.top], [shared.end, self.top]], sides);
            }
        });
    }

    fn add_border(&self, areas: &mut [Area], corners: &[Corner], [left, right]: [u32; 2]) {
        let left_key = areas.get(left as usize).map(|area| area.key);
        let right_key = areas.get(right as usize).map(|area| area.key);
        let [first, last] = [0, corners.len() - 1].map(|end| self.is_junction(corners[end]));
        if let Some(area) = areas.get_mut(right as usize) {
            area.outline.add(corners.iter().copied(), left_key, [first, last]);
        }
        if let Some(area) = areas.get_mut(left as usize) {
            area.outline.add(corners.iter().rev().copied(), right_key, [last, first]);
        }
    }

    /// Whether three or four borders meet at a corner. On the bottom edge, the next strip tells.
    fn is_junction(&self, [x, y]: Corner) -> bool {
        let Some(labels_above) = self.labels_above.as_ref().filter(|_| y != self.bottom) else { return false };
        let row = (y - self.top) as usize * self.stride;
        let upper = &if y == self.top { labels_above } else { &self.labels[row..] }[x as usize..];
        let lower = &self.labels[row + self.stride + x as usize..];
        let around = [upper[0], upper[1], lower[1], lower[0]];
        (0..4).filter(|&i| around[i] != around[(i + 1) % 4]).count() > 2
    }
}

/// A strip of labels, which notes the corners of each border that is walked.
struct BorderRecorder<'a> {
    strip: &'a Strip<'a>,
    labels: &'a [u32],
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
        let x = (vertex % self.strip.stride) as u32 - 1;
        let y = self.strip.top + (vertex / self.strip.stride) as u32 - 1;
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
        let is_seam = |a: &Corner, b: &Corner| a[1] == b[1] && (a[1] == self.strip.top || a[1] == self.strip.bottom);
        for stretch in self.corners.chunk_by(|a, b| !is_seam(a, b)) {
            if stretch.len() > 1 {
                self.strip.add_border(self.areas, stretch, sides);
            }
        }
    }
}
