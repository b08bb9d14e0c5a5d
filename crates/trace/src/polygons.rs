//! Polygons of equal value. Rows are gathered into strips; each strip's runs are joined into regions, the border
//! tracer walks it, and a region is handed out as soon as no later row can belong to it.

use super::Polygon;
use super::outline::{Corner, Outline};
use super::rows::{Key, Row, Run, Sets, for_each_contact};
use mapchain_codec::chain::Connectivity;
use mapchain_codec::chain::cracks::{CrackWalker, Ground, STRAIGHT, Stance, turn_for};

const STRIP_PIXELS: usize = 1 << 19;
/// The label of the margin and of pixels without data.
const NOTHING: u32 = u32::MAX;

/// A region: one polygon, or with 8-connectivity several that meet at corners.
pub struct Region {
    pub key: u64,
    pub polygons: Vec<Polygon>,
}

/// A 4-connected part of a region.
#[derive(Default)]
struct Patch {
    key: u64,
    outline: Outline,
    /// The polygons of the region's parts that are complete.
    done: Vec<Polygon>,
}

pub struct PolygonTracer {
    width: usize,
    connectivity: Connectivity,
    /// The last row of the strip before, then the rows of this one, each with the label of each run.
    rows: Vec<(Row, Vec<u32>)>,
    /// The y of this strip's first row.
    top: u32,
    patches: Vec<Patch>,
    /// Labels that are one patch, and labels that are one region.
    same_patch: Sets,
    same_region: Sets,
    labels: Vec<u32>,
}

impl PolygonTracer {
    pub fn new(width: usize, connectivity: Connectivity) -> Self {
        let rows = vec![(vec![Run { start: 0, end: width as u32, key: None }], vec![NOTHING])];
        Self {
            width,
            connectivity,
            rows,
            top: 0,
            patches: Vec::new(),
            same_patch: Sets::default(),
            same_region: Sets::default(),
            labels: Vec::new(),
        }
    }

    /// Adds the next row, and to `out` any regions that are complete.
    pub fn push(&mut self, row: Row, out: &mut Vec<Region>) {
        let (upper, upper_labels) = &self.rows[self.rows.len() - 1];
        let (mut labels, mut corners) = (vec![NOTHING; row.len()], Vec::new());
        for_each_contact(upper, &row, |i, j, shared| match row[j].key {
            key if key.is_none() || key != upper[i].key => {}
            _ if shared.is_empty() => corners.push((upper_labels[i], j)),
            _ if labels[j] == NOTHING => labels[j] = upper_labels[i],
            _ => {
                self.same_patch.join(labels[j], upper_labels[i]);
                self.same_region.join(labels[j], upper_labels[i]);
            }
        });
        for (label, key) in labels.iter_mut().zip(&row).filter_map(|(label, run)| Some((label, run.key?))) {
            if *label == NOTHING {
                *label = self.add_patch(Patch { key, ..Patch::default() });
            }
        }
        for (label, j) in corners.into_iter().filter(|_| self.connectivity == Connectivity::Eight) {
            self.same_region.join(label, labels[j]);
        }
        self.rows.push((row, labels));
        if self.rows.len() > (STRIP_PIXELS / self.width).clamp(32, 1024) {
            self.trace_strip(out);
        }
    }

    pub fn finish(mut self, out: &mut Vec<Region>) {
        self.push(vec![Run { start: 0, end: self.width as u32, key: None }], out);
        if self.rows.len() > 1 {
            self.trace_strip(out);
        }
    }

    fn add_patch(&mut self, patch: Patch) -> u32 {
        self.patches.push(patch);
        self.same_region.add();
        self.same_patch.add()
    }

    fn trace_strip(&mut self, out: &mut Vec<Region>) {
        for label in self.rows.iter_mut().flat_map(|row| &mut row.1).filter(|label| **label != NOTHING) {
            *label = self.same_patch.find(*label);
        }
        for label in 0..self.patches.len() {
            let root = self.same_patch.find(label as u32) as usize;
            if root != label {
                let outline = std::mem::take(&mut self.patches[label].outline);
                self.patches[root].outline.absorb(outline);
            }
        }
        self.walk_borders();
        self.top += self.rows.len() as u32 - 1;
        self.rows.drain(..self.rows.len() - 1);
        self.close_regions(out);
    }

    fn walk_borders(&mut self) {
        let (stride, height) = (self.width + 2, self.rows.len() - 1);
        self.labels.clear();
        self.labels.resize(stride + 1, NOTHING);
        for (row, labels) in &self.rows[1..] {
            row.iter().zip(labels).for_each(|(run, &label)| {
                self.labels.resize(self.labels.len() + (run.end - run.start) as usize, label)
            });
            self.labels.extend([NOTHING; 2]);
        }
        self.labels.resize(stride * (height + 2) + 1, NOTHING);
        let mut ground = Labelled {
            labels: &self.labels,
            stride,
            rows: [self.top, self.top + height as u32],
            seen: vec![0; self.labels.len() / 64 + 1],
            corners: Vec::new(),
            patches: &mut self.patches,
        };

        // The walk takes the strip's top and bottom for borders; the true ones there are found from the runs.
        let [(upper, upper_labels), (lower, lower_labels)] = [&self.rows[0], &self.rows[1]];
        for_each_contact(upper, lower, |i, j, shared| {
            if upper_labels[i] != lower_labels[j] && !shared.is_empty() {
                add_border(
                    ground.patches,
                    &[[shared.start, self.top], [shared.end, self.top]],
                    [upper_labels[i], lower_labels[j]],
                );
            }
        });
        let mut walker = CrackWalker::new(stride, self.labels.len(), Connectivity::Four);
        for (y, (row, labels)) in self.rows.iter().enumerate().skip(1) {
            for (place, &label) in row.iter().map(|run| y * stride + 1 + run.start as usize).zip(labels) {
                if self.labels[place - stride] != label
                    && self.labels[place - 1] != label
                    && ground.seen[place / 64] >> (place % 64) & 1 == 0
                {
                    walker.walk_network(&mut ground, place);
                }
            }
        }
    }

    /// Hands out the regions that the last row does not reach, and numbers the rest anew.
    fn close_regions(&mut self, out: &mut Vec<Region>) {
        let (mut patches, mut same_patch, mut same_region) = (
            std::mem::take(&mut self.patches),
            std::mem::take(&mut self.same_patch),
            std::mem::take(&mut self.same_region),
        );
        // For each old patch its new label, and for each old region the new label of one of its patches.
        let (mut renamed, mut heirs) = (vec![NOTHING; patches.len()], vec![NOTHING; patches.len()]);
        let mut labels = std::mem::take(&mut self.rows[0].1);
        for label in labels.iter_mut().filter(|label| **label != NOTHING) {
            let old = *label as usize;
            if renamed[old] == NOTHING {
                renamed[old] = self.add_patch(Patch {
                    key: patches[old].key,
                    outline: std::mem::take(&mut patches[old].outline),
                    done: Vec::new(),
                });
                let heir = &mut heirs[same_region.find(*label) as usize];
                *heir = if *heir == NOTHING { renamed[old] } else { self.same_region.join(*heir, renamed[old]) };
            }
            *label = renamed[old];
        }
        self.rows[0].1 = labels;

        // A region goes by its least label, so going downwards meets that one last.
        let start = out.len();
        for old in (0..patches.len()).rev() {
            let Patch { key, outline, mut done } = std::mem::take(&mut patches[old]);
            if renamed[old] == NOTHING && same_patch.find(old as u32) as usize == old {
                done.push(outline.into_polygon());
            }
            match same_region.find(old as u32) as usize {
                region if region != old => {
                    let gathered = &mut patches[region].done;
                    if gathered.len() < done.len() {
                        std::mem::swap(gathered, &mut done);
                    }
                    gathered.extend(done);
                }
                _ if heirs[old] != NOTHING => self.patches[heirs[old] as usize].done = done,
                _ => out.push(Region { key, polygons: done }),
            }
        }
        out[start..].reverse();
    }
}

fn add_border(patches: &mut [Patch], corners: &[Corner], [left, right]: [u32; 2]) {
    let [left_key, right_key]: [Key; 2] = [left, right].map(|label| patches.get(label as usize).map(|patch| patch.key));
    if let Some(patch) = patches.get_mut(right as usize) {
        patch.outline.add(corners.iter().copied(), left_key);
    }
    if let Some(patch) = patches.get_mut(left as usize) {
        patch.outline.add(corners.iter().rev().copied(), right_key);
    }
}

/// A strip of labels, which notes the corners of each border that is walked.
struct Labelled<'a> {
    labels: &'a [u32],
    stride: usize,
    /// The y of the strip's top and bottom edge.
    rows: [u32; 2],
    /// A bit for each vertex at which a walk has turned or ended.
    seen: Vec<u64>,
    corners: Vec<Corner>,
    patches: &'a mut [Patch],
}

impl Labelled<'_> {
    fn note(&mut self, vertex: usize) {
        self.seen[vertex / 64] |= 1 << (vertex % 64);
        self.corners.push([(vertex % self.stride) as u32 - 1, self.rows[0] + (vertex / self.stride) as u32 - 1]);
    }
}

impl Ground for Labelled<'_> {
    type Colour = u32;

    fn begin(&mut self, at: Stance, places: [usize; 2]) -> [u32; 2] {
        self.corners.clear();
        self.note(at.vertex);
        places.map(|place| self.labels[place])
    }

    #[inline(always)]
    fn ahead(&mut self, at: Stance, places: [usize; 2], behind: [u32; 2]) -> ([u32; 2], u8) {
        let ahead = places.map(|place| self.labels[place]);
        let turn = turn_for(behind, ahead);
        if turn != STRAIGHT {
            self.note(at.vertex);
        }
        (ahead, turn)
    }

    fn end(&mut self, _: usize, sides: [u32; 2]) {
        let is_seam = |a: &Corner, b: &Corner| a[1] == b[1] && self.rows.contains(&a[1]);
        for stretch in self.corners.chunk_by(|a, b| !is_seam(a, b)).filter(|stretch| stretch.len() > 1) {
            add_border(self.patches, stretch, sides);
        }
    }
}
