//! Polygons of equal value, along the edges of pixels. Rows are gathered into strips. Each strip's runs get their
//! connected components by union-find, its borders are walked, and a region is handed out as soon as no later row can
//! belong to it. So memory follows the regions that are still open.

mod borders;
mod outline;

use crate::geometry::Rings;
use crate::rows::{Row, Run, for_each_contact};
use crate::union_find::UnionFind;
use borders::Strip;
use mapchain_codec::chain::Connectivity;
use outline::Outline;
use std::mem::take;

const STRIP_PIXELS: usize = 1 << 19;
const MIN_STRIP_ROWS: usize = 32;
const MAX_STRIP_ROWS: usize = 1024;
/// The label of the margin and of pixels without data.
const NO_LABEL: u32 = u32::MAX;

/// Connected pixels of one key: one polygon, or with 8-connectivity several that meet at corners.
pub struct KeyedRegion {
    pub key: u64,
    pub polygons: Vec<Rings>,
}

/// A 4-connected part of a region, which gives one polygon.
#[derive(Default)]
struct Area {
    key: u64,
    outline: Outline,
    /// The polygons of the region's areas that are complete.
    complete: Vec<Rings>,
}

/// The open areas, by label.
#[derive(Default)]
struct Components {
    areas: Vec<Area>,
    same_area: UnionFind,
    same_region: UnionFind,
}

impl Components {
    /// Returns the new label.
    fn add(&mut self, key: u64, outline: Outline) -> u32 {
        self.areas.push(Area { key, outline, complete: Vec::new() });
        self.same_region.add();
        self.same_area.add()
    }

    /// Gives the outlines of each area's labels to the least of them.
    fn merge_outlines(&mut self) {
        for label in 0..self.areas.len() {
            let root = self.same_area.find(label as u32) as usize;
            if root != label {
                let outline = take(&mut self.areas[label].outline);
                self.areas[root].outline.absorb(outline);
            }
        }
    }
}

struct LabelledRow {
    runs: Row,
    /// One for each run.
    labels: Vec<u32>,
}

pub struct PolygonTracer {
    width: usize,
    connectivity: Connectivity,
    /// The last row of the strip before, then the rows of this one.
    rows: Vec<LabelledRow>,
    /// The y of this strip's first row.
    top: u32,
    components: Components,
    /// Room for the label of each pixel of a strip.
    pixel_labels: Vec<u32>,
}

fn blank_row(width: usize) -> Row {
    vec![Run { start: 0, end: width as u32, key: None }]
}

impl PolygonTracer {
    pub fn new(width: usize, connectivity: Connectivity) -> Self {
        let rows = vec![LabelledRow { runs: blank_row(width), labels: vec![NO_LABEL] }];
        Self { width, connectivity, rows, top: 0, components: Components::default(), pixel_labels: Vec::new() }
    }

    /// Adds the next row, and to `out` any regions that are complete.
    pub fn push(&mut self, row: Row, out: &mut Vec<KeyedRegion>) {
        let labels = self.label(&row);
        self.rows.push(LabelledRow { runs: row, labels });
        if self.rows.len() > (STRIP_PIXELS / self.width).clamp(MIN_STRIP_ROWS, MAX_STRIP_ROWS) {
            self.trace_strip(out);
        }
    }

    pub fn finish(mut self, out: &mut Vec<KeyedRegion>) {
        self.push(blank_row(self.width), out);
        if self.rows.len() > 1 {
            self.trace_strip(out);
        }
    }

    /// Gives each run the label of a run above that it continues, or else a new one.
    fn label(&mut self, row: &[Run]) -> Vec<u32> {
        let upper = &self.rows[self.rows.len() - 1];
        let components = &mut self.components;
        let joins_corners = self.connectivity == Connectivity::Eight;
        let mut labels = vec![NO_LABEL; row.len()];
        let mut corner_contacts = Vec::new();
        for_each_contact(&upper.runs, row, |i, j, shared| {
            if row[j].key.is_none() || row[j].key != upper.runs[i].key {
                return;
            }
            if shared.is_empty() {
                if joins_corners {
                    corner_contacts.push((i, j));
                }
            } else if labels[j] == NO_LABEL {
                labels[j] = upper.labels[i];
            } else {
                components.same_area.join(labels[j], upper.labels[i]);
                components.same_region.join(labels[j], upper.labels[i]);
            }
        });
        for (label, run) in labels.iter_mut().zip(row) {
            if let Some(key) = run.key
                && *label == NO_LABEL
            {
                *label = components.add(key, Outline::default());
            }
        }
        for (i, j) in corner_contacts {
            components.same_region.join(upper.labels[i], labels[j]);
        }
        labels
    }

    fn trace_strip(&mut self, out: &mut Vec<KeyedRegion>) {
        for label in self.rows.iter_mut().flat_map(|row| &mut row.labels) {
            if *label != NO_LABEL {
                *label = self.components.same_area.find(*label);
            }
        }
        self.components.merge_outlines();
        let strip = Strip { width: self.width, top: self.top, above: &self.rows[0], rows: &self.rows[1..] };
        strip.add_borders(&mut self.components.areas, &mut self.pixel_labels);
        let height = strip.rows.len();
        self.top += height as u32;
        self.rows.drain(..height);
        self.close_regions(out);
    }

    /// Hands out the regions that the last row does not reach, and labels the rest anew.
    fn close_regions(&mut self, out: &mut Vec<KeyedRegion>) {
        let mut old = take(&mut self.components);
        let open = &mut self.components;
        // For each old area its new label, and for each old region the new label of one of its areas.
        let mut new_labels = vec![NO_LABEL; old.areas.len()];
        let mut heirs = vec![NO_LABEL; old.areas.len()];
        for label in self.rows[0].labels.iter_mut().filter(|label| **label != NO_LABEL) {
            let new_label = &mut new_labels[*label as usize];
            if *new_label == NO_LABEL {
                let area = &mut old.areas[*label as usize];
                *new_label = open.add(area.key, take(&mut area.outline));
                let heir = &mut heirs[old.same_region.find(*label) as usize];
                *heir = if *heir == NO_LABEL { *new_label } else { open.same_region.join(*heir, *new_label) };
            }
            *label = *new_label;
        }

        // A region goes by its least label, so going downwards meets that one last.
        let first_closed = out.len();
        for label in (0..old.areas.len()).rev() {
            let Area { key, outline, mut complete } = take(&mut old.areas[label]);
            if new_labels[label] == NO_LABEL && old.same_area.find(label as u32) as usize == label {
                complete.push(outline.into_polygon());
            }
            let region = old.same_region.find(label as u32) as usize;
            if region != label {
                merge_smaller_into_larger(&mut old.areas[region].complete, complete);
            } else if heirs[label] != NO_LABEL {
                open.areas[heirs[label] as usize].complete = complete;
            } else {
                out.push(KeyedRegion { key, polygons: complete });
            }
        }
        out[first_closed..].reverse();
    }
}

fn merge_smaller_into_larger(gathered: &mut Vec<Rings>, mut more: Vec<Rings>) {
    if gathered.len() < more.len() {
        std::mem::swap(gathered, &mut more);
    }
    gathered.extend(more);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::doubled_area;
    use crate::testing::{CONNECTIVITIES, Classes, multi_polygon};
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
        for y in 0..MAX_STRIP_ROWS {
            tracer.push(vec![Run { start: 0, end: 1, key: Some(u64::from(y > 5)) }], &mut regions);
        }
        assert_eq!(regions.iter().map(|region| region.key).collect::<Vec<_>>(), [0]);
    }
}
