//! Merging small regions into the neighbour with which they share the longest border, the smallest first.
//!
//! It takes two passes: the first measures the regions, and the second gets the same rows with the new keys.

use super::rows::{Key, Row, Sets, extend, for_each_contact};
use foldhash::HashMap;
use mapchain_codec::chain::Connectivity;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub struct Survey {
    connectivity: Connectivity,
    /// Runs are numbered through the raster.
    regions: Sets,
    runs: Vec<(Key, u32)>,
    /// Two runs, and the length of their border.
    borders: Vec<(u32, u32, u32)>,
    upper: Row,
}

/// The key of each run after sieving.
pub struct Sieved {
    keys: std::vec::IntoIter<Key>,
    /// The small regions that have no neighbour to merge into.
    pub stranded: usize,
}

impl Survey {
    pub fn new(connectivity: Connectivity) -> Self {
        Self { connectivity, regions: Sets::default(), runs: Vec::new(), borders: Vec::new(), upper: Row::new() }
    }

    pub fn push(&mut self, row: Row) {
        let (first_upper, first) = ((self.runs.len() - self.upper.len()) as u32, self.runs.len() as u32);
        for (j, run) in row.iter().enumerate() {
            let number = self.regions.add();
            self.runs.push((run.key, run.end - run.start));
            self.borders.extend((j > 0).then(|| (number - 1, number, 1)));
        }
        for_each_contact(&self.upper, &row, |i, j, shared| {
            let (a, b) = (first_upper + i as u32, first + j as u32);
            if self.upper[i].key == row[j].key && (!shared.is_empty() || self.connectivity == Connectivity::Eight) {
                self.regions.join(a, b);
            } else if !shared.is_empty() {
                self.borders.push((a, b, shared.len() as u32));
            }
        });
        self.upper = row;
    }

    pub fn sieve(self, min_area: u64) -> Sieved {
        let Self { mut regions, mut runs, borders, .. } = self;
        let mut areas: HashMap<u32, u64> = HashMap::default();
        for (run, &(_, length)) in (0..).zip(&runs).filter(|(_, run)| run.0.is_some()) {
            *areas.entry(regions.find(run)).or_default() += u64::from(length);
        }
        // For each small region, the length of its border with each neighbour. Neighbours may have merged since.
        let mut neighbours: HashMap<u32, HashMap<u32, u64>> = HashMap::default();
        for (a, b, length) in
            borders.into_iter().filter(|&(a, b, _)| runs[a as usize].0.is_some() && runs[b as usize].0.is_some())
        {
            let (a, b) = (regions.find(a), regions.find(b));
            for (own, other) in [(a, b), (b, a)].into_iter().filter(|(own, _)| areas[own] < min_area) {
                *neighbours.entry(own).or_default().entry(other).or_default() += u64::from(length);
            }
        }
        let mut queue: BinaryHeap<_> = areas
            .iter()
            .filter(|(_, area)| **area < min_area)
            .map(|(&region, &area)| Reverse((area, region)))
            .collect();
        let mut stranded = 0;
        while let Some(Reverse((area, region))) = queue.pop() {
            if areas.get(&region) != Some(&area) {
                continue;
            }
            let mut shared: HashMap<u32, u64> = HashMap::default();
            neighbours
                .remove(&region)
                .into_iter()
                .flatten()
                .for_each(|(other, length)| *shared.entry(regions.find(other)).or_default() += length);
            shared.remove(&region);
            let Some((&target, _)) =
                shared.iter().max_by_key(|&(other, length)| (length, areas[other], Reverse(other)))
            else {
                stranded += 1;
                continue;
            };
            // Taking the target's value also joins it to the other neighbours that have that value.
            let key = runs[target as usize].0;
            let alike: Vec<u32> = shared.keys().copied().filter(|&other| runs[other as usize].0 == key).collect();
            let (mut merged, mut total) = (region, areas.remove(&region).unwrap_or(0));
            for other in alike {
                total += areas.remove(&other).unwrap_or(0);
                merged = regions.join(merged, other);
                neighbours
                    .remove(&other)
                    .into_iter()
                    .flatten()
                    .for_each(|(next, length)| *shared.entry(next).or_default() += length);
            }
            runs[merged as usize].0 = key;
            areas.insert(merged, total);
            if total < min_area {
                neighbours.insert(merged, shared);
                queue.push(Reverse((total, merged)));
            }
        }
        let keys: Vec<Key> = (0..regions.len() as u32).map(|run| runs[regions.find(run) as usize].0).collect();
        Sieved { keys: keys.into_iter(), stranded }
    }
}

impl Sieved {
    /// Takes the rows that the survey took, in the same order.
    pub fn apply(&mut self, row: &Row) -> Row {
        let mut sieved = Row::new();
        row.iter()
            .for_each(|run| extend(&mut sieved, (run.end - run.start) as usize, self.keys.next().unwrap_or(run.key)));
        sieved
    }
}
