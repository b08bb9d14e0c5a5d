//! Polygons of equal value, along the edges of pixels. Rows are gathered into strips, which are labelled and have their
//! borders walked on all threads. The strips are then joined in order, and a region is handed out once no later row can
//! belong to it. So memory follows the regions that are still open.

mod borders;
mod components;
mod outline;

use crate::geometry::Rings;
use crate::rows::{Row, Run};
use borders::{LabelledRow, Strip};
use components::{ClosedRegion, Components, NO_LABEL};
use mapchain_codec::chain::Connectivity;
use rayon::prelude::*;

const STRIP_PIXELS: usize = 1 << 17;
const MIN_STRIP_ROWS: usize = 32;
const MAX_STRIP_ROWS: usize = 1024;
const STRIPS_PER_THREAD: usize = 2;

/// Connected pixels of one key: one polygon, or with 8-connectivity several that meet at corners.
pub struct KeyedRegion {
    pub key: u64,
    pub polygons: Vec<Rings>,
}

/// What is known of a strip by itself.
struct TracedStrip {
    components: Components,
    /// The labels of the row above it, and of its last.
    seams: [Vec<u32>; 2],
}

pub struct PolygonTracer {
    width: usize,
    connectivity: Connectivity,
    strip_rows: usize,
    /// The raster's size, if borders are smoothed.
    smooth_within: Option<[u32; 2]>,
    /// The last row that has been traced, then those that wait.
    rows: Vec<Row>,
    /// The y of the first that waits.
    top: u32,
    open: Components,
    /// The labels of the last row that has been traced.
    seam: Vec<u32>,
}

fn blank_row(width: usize) -> Row {
    vec![Run { start: 0, end: width as u32, key: None }]
}

impl PolygonTracer {
    pub fn new(width: usize, connectivity: Connectivity) -> Self {
        Self {
            width,
            connectivity,
            strip_rows: (STRIP_PIXELS / width.max(1)).clamp(MIN_STRIP_ROWS, MAX_STRIP_ROWS),
            smooth_within: None,
            rows: vec![blank_row(width)],
            top: 0,
            open: Components::default(),
            seam: vec![NO_LABEL],
        }
    }

    /// Smooths all borders but the edge of a raster of this height.
    pub fn smoothing(self, height: usize) -> Self {
        Self { smooth_within: Some([self.width as u32, height as u32]), ..self }
    }

    /// Adds the next row, and to `out` any regions that are complete.
    pub fn push(&mut self, row: Row, out: &mut Vec<KeyedRegion>) {
        self.rows.push(row);
        if self.rows.len() > self.strip_rows * STRIPS_PER_THREAD * rayon::current_num_threads() {
            self.trace_waiting_rows(out);
        }
    }

    pub fn finish(mut self, out: &mut Vec<KeyedRegion>) {
        self.rows.push(blank_row(self.width));
        self.trace_waiting_rows(out);
    }

    fn trace_waiting_rows(&mut self, out: &mut Vec<KeyedRegion>) {
        let waiting = self.rows.len() - 1;
        let trace = |first: usize| {
            self.trace_strip(self.top + first as u32, &self.rows[first..=waiting.min(first + self.strip_rows)])
        };
        let strips: Vec<TracedStrip> = (0..waiting).into_par_iter().step_by(self.strip_rows).map(trace).collect();
        self.rows.drain(..waiting);
        self.top += waiting as u32;

        let mut closed = Vec::new();
        for TracedStrip { components, seams: [above, last] } in strips {
            let shift = self.open.append(components, &self.seam, &above);
            self.seam = last.into_iter().map(|label| label.saturating_add(shift)).collect();
            self.open.close_regions(&mut self.seam, &mut closed);
        }
        let smooth_within = self.smooth_within;
        out.par_extend(closed.into_par_iter().map(|ClosedRegion { key, outlines }| KeyedRegion {
            key,
            polygons: outlines.into_iter().map(|outline| outline.into_polygon(smooth_within)).collect(),
        }));
    }

    /// The first of `rows` is the last of the strip before.
    fn trace_strip(&self, top: u32, rows: &[Row]) -> TracedStrip {
        let mut components = Components::default();
        let mut labelled: Vec<LabelledRow> = Vec::with_capacity(rows.len());
        for runs in rows {
            let (upper, upper_labels) = labelled.last().map_or((&[][..], &[][..]), |upper| (upper.runs, &upper.labels));
            let labels = components.label(upper, upper_labels, runs, self.connectivity);
            labelled.push(LabelledRow { runs, labels });
        }
        for label in labelled.iter_mut().flat_map(|row| &mut row.labels).filter(|label| **label != NO_LABEL) {
            *label = components.same_area.find(*label);
        }
        Strip::paint(self.width, top, &labelled, self.smooth_within.is_some()).add_borders(&mut components.areas);
        TracedStrip { components, seams: [0, rows.len() - 1].map(|row| std::mem::take(&mut labelled[row].labels)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::doubled_area;
    use crate::testing::{CONNECTIVITIES, Classes, have_crossing, multi_polygon};
    use geo::{Area as _, Validation};

    /// Small rasters, and one that is several strips high.
    fn rasters() -> impl Iterator<Item = Classes> {
        let small = (0..40).map(|seed| Classes::random(seed, 1 + seed as usize % 13, 1 + seed as usize % 11));
        small.chain([Classes::random(40, 6, 2 * MAX_STRIP_ROWS + 50)])
    }

    /// By the even-odd rule: each upright edge flips the pixels to its right.
    fn pixels_within(region: &KeyedRegion, width: usize) -> Vec<usize> {
        let mut pixels = std::collections::BTreeSet::new();
        for ends in region.polygons.iter().flatten().flat_map(|ring| ring.windows(2)) {
            for y in ends[0][1].min(ends[1][1]) as usize..ends[0][1].max(ends[1][1]) as usize {
                for x in ends[0][0] as usize..width {
                    if !pixels.remove(&(y * width + x)) {
                        pixels.insert(y * width + x);
                    }
                }
            }
        }
        pixels.into_iter().collect()
    }

    #[test]
    fn rasterised_regions_are_the_connected_components_with_their_keys() {
        for classes in rasters() {
            for connectivity in CONNECTIVITIES {
                let mut found = Vec::new();
                for region in classes.regions(connectivity) {
                    let pixels = pixels_within(&region, classes.width);
                    assert!(pixels.iter().all(|&pixel| classes.keys[pixel] == Some(region.key)));
                    assert_eq!(multi_polygon(&region.polygons).unsigned_area(), pixels.len() as f64);
                    found.push(pixels);
                }
                found.sort();
                assert_eq!(found, classes.components(connectivity));
            }
        }
    }

    #[test]
    fn polygons_are_valid_with_a_positive_shell_and_negative_holes() {
        for classes in rasters() {
            for connectivity in CONNECTIVITIES {
                for region in classes.regions(connectivity) {
                    assert!(multi_polygon(&region.polygons).is_valid());
                    assert!(connectivity == Connectivity::Eight || region.polygons.len() == 1);
                    for rings in &region.polygons {
                        assert!(doubled_area(&rings[0]) > 0.0);
                        assert!(rings[1..].iter().all(|hole| doubled_area(hole) < 0.0));
                    }
                }
            }
        }
    }

    #[test]
    fn a_hole_that_touches_its_shell_is_a_ring_of_its_own() {
        let regions = Classes::drawn(&["111", "1.1", "11."]).regions(Connectivity::Four);
        let areas: Vec<f64> = regions[0].polygons[0].iter().map(|ring| doubled_area(ring) / 2.0).collect();
        assert_eq!(areas, [8.0, -1.0]);
    }

    #[test]
    fn the_seams_of_strips_leave_no_vertex() {
        let column = Classes { width: 1, keys: vec![Some(1); 3 * MAX_STRIP_ROWS] };
        assert_eq!(column.regions(Connectivity::Four)[0].polygons[0][0].len(), 5);
    }

    #[test]
    fn a_region_is_handed_out_before_the_raster_ends() {
        let mut tracer = PolygonTracer::new(1, Connectivity::Four);
        let mut regions = Vec::new();
        for y in 0..MAX_STRIP_ROWS * STRIPS_PER_THREAD * rayon::current_num_threads() {
            tracer.push(vec![Run { start: 0, end: 1, key: Some(u64::from(y > 5)) }], &mut regions);
        }
        assert_eq!(regions.iter().map(|region| region.key).collect::<Vec<_>>(), [0]);
    }

    #[test]
    fn smooth_polygons_are_valid_keep_their_areas_and_share_their_borders() {
        for seed in 0..40 {
            let mut classes = Classes::random(seed, 14, 14);
            classes.keys = classes.keys.iter().map(|key| key.or(Some(9))).collect();
            let tracer =
                || PolygonTracer { strip_rows: 3, ..PolygonTracer::new(14, CONNECTIVITIES[seed as usize % 2]) };
            let plain = classes.traced(tracer());
            let smooth = classes.traced(tracer().smoothing(14));
            for (old, new) in plain.iter().zip(&smooth) {
                let [old, new] = [old, new].map(|region| multi_polygon(&region.polygons));
                assert!(new.is_valid(), "seed {seed}");
                assert!((new.unsigned_area() / old.unsigned_area() - 1.0).abs() < 0.02, "seed {seed}");
            }
            let rings = || smooth.iter().flat_map(|region| region.polygons.iter().flatten());
            assert!(!have_crossing(rings()));
            let edges: Vec<_> = rings().flat_map(|ring| ring.windows(2)).collect();
            for edge in &edges {
                let is_on_rim = (0..2).any(|axis| edge[0][axis] == edge[1][axis] && edge[0][axis] % 14.0 == 0.0);
                assert!(is_on_rim || edges.contains(&&[edge[1], edge[0]][..]), "seed {seed}");
            }
        }
    }
}
