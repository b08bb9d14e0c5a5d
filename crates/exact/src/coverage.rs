//! Which bytes of a file are accounted for.

use std::collections::BTreeMap;
use std::ops::Range;

/// Ranges of a file that do not overlap. Those that touch are joined, so memory follows the number of gaps.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Coverage {
    /// From the start of each run to its end.
    runs: BTreeMap<u64, u64>,
}

impl Coverage {
    pub fn whole(size: u64) -> Self {
        let mut coverage = Self::default();
        coverage.claim(0..size);
        coverage
    }

    pub fn overlaps(&self, range: &Range<u64>) -> bool {
        !range.is_empty() && self.runs.range(..range.end).next_back().is_some_and(|(_, &end)| end > range.start)
    }

    /// Adds a range, unless some of it is covered already. Returns whether it did.
    pub fn claim(&mut self, range: Range<u64>) -> bool {
        if range.is_empty() {
            return true;
        }
        if self.overlaps(&range) {
            return false;
        }
        let end = self.runs.remove(&range.end).unwrap_or(range.end);
        let touching = self.runs.range(..range.start).next_back().filter(|&(_, &end)| end == range.start);
        let start = touching.map_or(range.start, |(&start, _)| start);
        self.runs.insert(start, end);
        true
    }

    pub fn bytes(&self) -> u64 {
        self.runs.iter().map(|(start, end)| end - start).sum()
    }

    /// What is left of a file of `size` bytes, in order.
    pub fn gaps(&self, size: u64) -> impl Iterator<Item = Range<u64>> + '_ {
        let starts = [0].into_iter().chain(self.runs.values().copied());
        let ends = self.runs.keys().copied().chain([size]);
        starts.zip(ends).map(move |(start, end)| start..end.min(size)).filter(|gap| !gap.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn claims_and_gaps_agree_with_a_flag_for_each_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut coverage = Coverage::default();
            let mut flags = [false; 64];
            for _ in 0..20 {
                let start = random.usize(..60);
                let range = start..start + random.usize(..5);
                let is_free = !flags[range.clone()].contains(&true);
                assert_eq!(coverage.claim(range.start as u64..range.end as u64), is_free);
                if is_free {
                    flags[range].fill(true);
                }
            }
            let left: Vec<u64> = (0..64).filter(|&at| !flags[at as usize]).collect();
            assert_eq!(coverage.gaps(64).flatten().collect::<Vec<_>>(), left);
            assert_eq!(coverage.bytes(), 64 - left.len() as u64);
        }
    }
}
