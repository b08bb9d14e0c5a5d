//! Rows of pixels as runs.

use std::ops::Range;

/// What tells regions apart, or `None` where there is no data.
pub type Key = Option<u64>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    pub start: u32,
    pub end: u32,
    pub key: Key,
}

impl Run {
    #[inline]
    pub fn length(self) -> u32 {
        self.end - self.start
    }
}

/// Runs that cover a row, no two neighbours with the same key.
pub type Row = Vec<Run>;

/// Adds `length` pixels to the end of a row.
#[inline]
pub fn extend(row: &mut Row, length: usize, key: Key) {
    let start = row.last().map_or(0, |last| last.end);
    match row.last_mut() {
        Some(last) if last.key == key => last.end += length as u32,
        _ => row.push(Run { start, end: start + length as u32, key }),
    }
}

/// Calls `touch` with the indices of each upper and lower run that touch, and the columns that they share. Those
/// are none for runs that meet at a corner.
#[inline]
pub(crate) fn for_each_contact(upper: &[Run], lower: &[Run], mut touch: impl FnMut(usize, usize, Range<u32>)) {
    let mut i = 0;
    let mut j = 0;
    while let (Some(above), Some(below)) = (upper.get(i), lower.get(j)) {
        let end = above.end.min(below.end);
        touch(i, j, above.start.max(below.start)..end);
        if above.end == below.end && i + 1 < upper.len() {
            touch(i + 1, j, end..end);
            touch(i, j + 1, end..end);
        }
        i += usize::from(above.end == end);
        j += usize::from(below.end == end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Classes;

    #[test]
    fn contacts_are_the_pairs_of_runs_that_share_a_side_or_a_corner() {
        for seed in 0..50 {
            let rows = Classes::random(seed, 20, 2).rows();
            let mut expected = Vec::new();
            for (i, above) in rows[0].iter().enumerate() {
                for (j, below) in rows[1].iter().enumerate() {
                    let shared = above.start.max(below.start)..above.end.min(below.end);
                    if shared.start <= shared.end {
                        expected.push((i, j, shared));
                    }
                }
            }
            let mut found = Vec::new();
            for_each_contact(&rows[0], &rows[1], |i, j, shared| found.push((i, j, shared)));
            found.sort_by_key(|&(i, j, _)| (i, j));
            assert_eq!(found, expected);
        }
    }
}
