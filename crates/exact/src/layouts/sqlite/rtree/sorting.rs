//! Sorts that leave equal keys in the order in which the writers of R-trees do. No key may be NaN.

use std::cmp::Ordering;

/// Quicksort leaves ranges of this length to insertion sort.
const INSERTION_SORT_LENGTH: usize = 16;

pub fn stable_sort<T, K: PartialOrd>(items: &mut [T], key: impl Fn(&T) -> K) {
    items.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal));
}

/// SQLite's merges take from the right half on a tie, which reverses equal keys.
pub fn merge_sort<T, K: PartialOrd>(items: &mut [T], key: impl Fn(&T) -> K) {
    items.reverse();
    stable_sort(items, key);
}

/// As `std::sort` of the GNU C++ library orders a node's cells. Its turn to heapsort is too rare to matter.
pub fn introsort<T, K: PartialOrd>(items: &mut [T], key: impl Fn(&T) -> K + Copy) {
    if items.len() <= INSERTION_SORT_LENGTH {
        return stable_sort(items, key);
    }
    let candidates = [1, items.len() / 2, items.len() - 1];
    let [a, b, c] = candidates.map(|at| key(&items[at]));
    let median = match (a < b, b < c, a < c) {
        (true, true, _) | (false, false, false) => 1,
        (true, false, false) | (false, _, true) => 0,
        _ => 2,
    };
    items.swap(0, candidates[median]);
    let pivot = key(&items[0]);
    let mut low = 1;
    let mut high = items.len() - 1;
    // The other two candidates stop these scans.
    loop {
        while key(&items[low]) < pivot {
            low += 1;
        }
        while pivot < key(&items[high]) {
            high -= 1;
        }
        if low >= high {
            break;
        }
        items.swap(low, high);
        low += 1;
        high -= 1;
    }
    let (left, right) = items.split_at_mut(low);
    introsort(left, key);
    introsort(right, key);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn introsort_sorts_however_many_keys_are_equal() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..2000 {
            let mut items: Vec<u32> = (0..round % 53).map(|_| random.u32(..=round % 40)).collect();
            let mut expected = items.clone();
            expected.sort_unstable();
            introsort(&mut items, |&item| item);
            assert_eq!(items, expected);
        }
    }
}
