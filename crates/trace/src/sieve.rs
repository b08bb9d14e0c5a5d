//! A sieve filter: small regions merge into the neighbour with which they share the longest border, the smallest first.
//!
//! It takes two passes: the first measures the regions, and the second gets the same rows with the new keys. Memory
//! follows the runs of the whole raster.

use crate::rows::{Key, Row, extend, for_each_contact};
use crate::union_find::UnionFind;
use foldhash::HashMap;
use mapchain_codec::chain::Connectivity;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The first pass. Runs are numbered through the raster, and a region goes by its first run.
pub struct Survey {
    connectivity: Connectivity,
    regions: UnionFind,
    runs: Vec<MeasuredRun>,
    borders: Vec<RunBorder>,
    upper: Row,
}

struct MeasuredRun {
    key: Key,
    length: u32,
}

struct RunBorder {
    runs: [u32; 2],
    length: u32,
}

/// The second pass.
pub struct Sieved {
    /// The key of each run after sieving.
    keys: std::vec::IntoIter<Key>,
    /// The number of small regions that have no neighbour to merge into.
    pub stranded: usize,
}

impl Survey {
    pub fn new(connectivity: Connectivity) -> Self {
        Self { connectivity, regions: UnionFind::default(), runs: Vec::new(), borders: Vec::new(), upper: Row::new() }
    }

    pub fn push(&mut self, row: Row) {
        let first_lower = self.runs.len() as u32;
        let first_upper = first_lower - self.upper.len() as u32;
        for run in &row {
            let number = self.regions.add();
            self.runs.push(MeasuredRun { key: run.key, length: run.length() });
            if number > first_lower {
                self.borders.push(RunBorder { runs: [number - 1, number], length: 1 });
            }
        }
        for_each_contact(&self.upper, &row, |i, j, shared| {
            let above = first_upper + i as u32;
            let below = first_lower + j as u32;
            let are_neighbours = !shared.is_empty() || self.connectivity == Connectivity::Eight;
            if are_neighbours && self.upper[i].key == row[j].key {
                self.regions.join(above, below);
            } else if !shared.is_empty() {
                self.borders.push(RunBorder { runs: [above, below], length: shared.len() as u32 });
            }
        });
        self.upper = row;
    }

    pub fn sieve(self, min_area: u64) -> Sieved {
        let mut graph = RegionGraph::of(self, min_area);
        let small = graph.areas.iter().filter(|&(_, &area)| area < min_area);
        let mut queue: BinaryHeap<_> = small.map(|(&region, &area)| Reverse((area, region))).collect();
        let mut stranded = 0;
        while let Some(Reverse((area, region))) = queue.pop() {
            let has_merged_since = graph.areas.get(&region) != Some(&area);
            if has_merged_since {
                continue;
            }
            match graph.merge(region, min_area) {
                Some(merged) if graph.areas[&merged] < min_area => queue.push(Reverse((graph.areas[&merged], merged))),
                Some(_) => {}
                None => stranded += 1,
            }
        }
        let mut key_of = |run: u32| graph.runs[graph.regions.find(run) as usize].key;
        let keys: Vec<Key> = (0..graph.runs.len() as u32).map(&mut key_of).collect();
        Sieved { keys: keys.into_iter(), stranded }
    }
}

/// The length of a region's border with each neighbour.
type BorderLengths = HashMap<u32, u64>;

/// The adjacency graph of the regions that have data.
struct RegionGraph {
    regions: UnionFind,
    runs: Vec<MeasuredRun>,
    areas: HashMap<u32, u64>,
    /// Only for small regions. The neighbours may have merged since.
    borders: HashMap<u32, BorderLengths>,
}

impl RegionGraph {
    fn of(survey: Survey, min_area: u64) -> Self {
        let Survey { mut regions, runs, .. } = survey;
        let mut areas: HashMap<u32, u64> = HashMap::default();
        for (number, run) in runs.iter().enumerate() {
            if run.key.is_some() {
                *areas.entry(regions.find(number as u32)).or_default() += u64::from(run.length);
            }
        }
        let mut borders: HashMap<u32, BorderLengths> = HashMap::default();
        for border in survey.borders {
            if border.runs.iter().any(|&run| runs[run as usize].key.is_none()) {
                continue;
            }
            let [a, b] = border.runs.map(|run| regions.find(run));
            for (own, other) in [(a, b), (b, a)] {
                if areas[&own] < min_area {
                    *borders.entry(own).or_default().entry(other).or_default() += u64::from(border.length);
                }
            }
        }
        Self { regions, runs, areas, borders }
    }

    /// Merges a region into its best neighbour, if it has any, and returns the result.
    fn merge(&mut self, region: u32, min_area: u64) -> Option<u32> {
        let mut borders = BorderLengths::default();
        for (other, length) in self.borders.remove(&region).unwrap_or_default() {
            *borders.entry(self.regions.find(other)).or_default() += length;
        }
        borders.remove(&region);
        let (&target, _) = borders.iter().max_by_key(|&(other, length)| (length, self.areas[other], Reverse(other)))?;

        // Taking the target's key also joins it to the other neighbours that have that key.
        let key = self.runs[target as usize].key;
        let alike: Vec<u32> = borders.keys().copied().filter(|&other| self.runs[other as usize].key == key).collect();
        let mut merged = region;
        let mut area = self.areas.remove(&region).unwrap_or(0);
        for other in alike {
            area += self.areas.remove(&other).unwrap_or(0);
            merged = self.regions.join(merged, other);
            for (next, length) in self.borders.remove(&other).unwrap_or_default() {
                *borders.entry(next).or_default() += length;
            }
        }
        self.runs[merged as usize].key = key;
        self.areas.insert(merged, area);
        if area < min_area {
            self.borders.insert(merged, borders);
        }
        Some(merged)
    }
}

impl Sieved {
    /// Takes the rows that the survey took, in the same order.
    pub fn apply(&mut self, row: &Row) -> Row {
        let mut sieved = Row::new();
        for run in row {
            extend(&mut sieved, run.length() as usize, self.keys.next().unwrap_or(run.key));
        }
        sieved
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{CONNECTIVITIES, Classes};

    fn sieved(classes: &Classes, connectivity: Connectivity, min_area: u64) -> (Classes, usize) {
        let mut survey = Survey::new(connectivity);
        for row in classes.rows() {
            survey.push(row);
        }
        let mut sieved = survey.sieve(min_area);
        let runs = classes.rows().into_iter().flat_map(|row| sieved.apply(&row));
        let keys = runs.flat_map(|run| vec![run.key; run.length() as usize]).collect();
        (Classes { width: classes.width, keys }, sieved.stranded)
    }

    #[test]
    fn only_stranded_regions_stay_small_and_large_ones_and_gaps_stay_as_they_are() {
        for seed in 0..60 {
            let before = Classes::random(seed, 20, 15);
            let min_area = 2 + seed as usize % 12;
            for connectivity in CONNECTIVITIES {
                let (after, stranded) = sieved(&before, connectivity, min_area as u64);
                let small = after.components(connectivity).iter().filter(|pixels| pixels.len() < min_area).count();
                assert!(small <= stranded);
                assert!(small == stranded || connectivity == Connectivity::Eight);
                assert!(before.keys.iter().zip(&after.keys).all(|(a, b)| a.is_some() == b.is_some()));
                for pixels in before.components(connectivity).iter().filter(|pixels| pixels.len() >= min_area) {
                    assert!(pixels.iter().all(|&pixel| before.keys[pixel] == after.keys[pixel]));
                }
            }
        }
    }

    #[test]
    fn the_longest_border_wins_over_the_largest_neighbour() {
        let before = Classes::drawn(&["1112222", "1552222", "1112222"]);
        let (after, _) = sieved(&before, Connectivity::Four, 3);
        assert_eq!(after.keys, Classes::drawn(&["1112222"; 3]).keys);
    }

    #[test]
    fn an_island_in_nodata_stays_and_is_counted() {
        let before = Classes::drawn(&["1.222"]);
        let (after, stranded) = sieved(&before, Connectivity::Four, 3);
        assert_eq!(after.keys, before.keys);
        assert_eq!(stranded, 1);
    }
}
