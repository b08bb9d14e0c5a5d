//! Connected components of runs, by union-find, and the outlines that they gather.

use super::outline::Outline;
use crate::rows::{Run, for_each_contact};
use crate::union_find::UnionFind;
use mapchain_codec::chain::Connectivity;
use std::mem::take;

/// The label of the margin and of pixels without data.
pub const NO_LABEL: u32 = u32::MAX;

/// A 4-connected part of a region, which gives one polygon.
#[derive(Default)]
pub struct Area {
    pub key: u64,
    pub outline: Outline,
    /// The outlines of the region's areas that are complete.
    complete: Vec<Outline>,
}

/// A region that no later row can belong to.
pub struct ClosedRegion {
    pub key: u64,
    pub outlines: Vec<Outline>,
}

/// The open areas, by label.
#[derive(Default)]
pub struct Components {
    pub areas: Vec<Area>,
    pub same_area: UnionFind,
    same_region: UnionFind,
}

impl Components {
    /// Returns the new label.
    fn add(&mut self, key: u64, outline: Outline) -> u32 {
        self.areas.push(Area { key, outline, complete: Vec::new() });
        self.same_region.add();
        self.same_area.add()
    }

    fn join(&mut self, a: u32, b: u32) {
        self.same_area.join(a, b);
        self.same_region.join(a, b);
    }

    /// Gives each run of `row` the label of a run of `upper` that it continues, or else a new one.
    pub fn label(&mut self, upper: &[Run], upper_labels: &[u32], row: &[Run], connectivity: Connectivity) -> Vec<u32> {
        let mut labels = vec![NO_LABEL; row.len()];
        let mut corner_contacts = Vec::new();
        for_each_contact(upper, row, |i, j, shared| {
            if row[j].key.is_none() || row[j].key != upper[i].key {
                return;
            }
            if shared.is_empty() {
                if connectivity == Connectivity::Eight {
                    corner_contacts.push((i, j));
                }
            } else if labels[j] == NO_LABEL {
                labels[j] = upper_labels[i];
            } else {
                self.join(labels[j], upper_labels[i]);
            }
        });
        for (label, run) in labels.iter_mut().zip(row) {
            if let Some(key) = run.key
                && *label == NO_LABEL
            {
                *label = self.add(key, Outline::default());
            }
        }
        for (i, j) in corner_contacts {
            self.same_region.join(upper_labels[i], labels[j]);
        }
        labels
    }

    /// Takes over the components of the next strip. `seam` has our labels of the row that both know, and `next_seam`
    /// that strip's. Returns what has been added to its labels.
    pub fn append(&mut self, next: Self, seam: &[u32], next_seam: &[u32]) -> u32 {
        let shift = self.areas.len() as u32;
        self.areas.extend(next.areas);
        self.same_area.append(next.same_area);
        self.same_region.append(next.same_region);
        for (&ours, &theirs) in seam.iter().zip(next_seam).filter(|&(&label, _)| label != NO_LABEL) {
            self.join(ours, theirs + shift);
        }
        // The outlines of each area's labels go to the least of them.
        for label in 0..self.areas.len() {
            let root = self.same_area.find(label as u32) as usize;
            if root != label {
                let outline = take(&mut self.areas[label].outline);
                self.areas[root].outline.absorb(outline);
            }
        }
        shift
    }

    /// Hands out the regions that the last row does not reach, and labels the rest anew.
    pub fn close_regions(&mut self, last_row: &mut [u32], out: &mut Vec<ClosedRegion>) {
        let mut old = take(self);
        // For each old area its new label, and for each old region the new label of one of its areas.
        let mut new_labels = vec![NO_LABEL; old.areas.len()];
        let mut heirs = vec![NO_LABEL; old.areas.len()];
        for label in last_row.iter_mut().filter(|label| **label != NO_LABEL) {
            let root = old.same_area.find(*label);
            let new_label = &mut new_labels[root as usize];
            if *new_label == NO_LABEL {
                let area = &mut old.areas[root as usize];
                *new_label = self.add(area.key, take(&mut area.outline));
                let heir = &mut heirs[old.same_region.find(root) as usize];
                *heir = if *heir == NO_LABEL { *new_label } else { self.same_region.join(*heir, *new_label) };
            }
            *label = *new_label;
        }

        // A region goes by its least label, so going downwards meets that one last.
        let first_closed = out.len();
        for label in (0..old.areas.len()).rev() {
            let Area { key, outline, mut complete } = take(&mut old.areas[label]);
            if new_labels[label] == NO_LABEL && old.same_area.find(label as u32) as usize == label {
                complete.reserve_exact(usize::from(complete.is_empty()));
                complete.push(outline);
            }
            let region = old.same_region.find(label as u32) as usize;
            if region != label {
                merge_smaller_into_larger(&mut old.areas[region].complete, complete);
            } else if heirs[label] != NO_LABEL {
                self.areas[heirs[label] as usize].complete = complete;
            } else {
                out.push(ClosedRegion { key, outlines: complete });
            }
        }
        out[first_closed..].reverse();
    }
}

fn merge_smaller_into_larger(gathered: &mut Vec<Outline>, mut more: Vec<Outline>) {
    if gathered.len() < more.len() {
        std::mem::swap(gathered, &mut more);
    }
    gathered.extend(more);
}
