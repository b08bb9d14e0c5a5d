//! A scan breaks thin strokes into pieces. Mending joins them across short gaps, and only then clears the specks.

use super::Ink;
use foldhash::{HashMap, HashSet};

/// Pixels in connected pieces, as a forest of parents.
#[derive(Default)]
struct Pieces(HashMap<usize, usize>);

impl Pieces {
    fn root(&mut self, mut place: usize) -> usize {
        while let Some(&parent) = self.0.get(&place) {
            let above = self.0.get(&parent).copied().unwrap_or(parent);
            self.0.insert(place, above);
            place = above;
        }
        place
    }

    /// Whether the two were apart.
    fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        a != b && self.0.insert(a.max(b), a.min(b)).is_none()
    }
}

impl Ink {
    /// Joins ends of different pieces that have at most `gap` pixels between them, the nearest first, and then drops
    /// the pieces of fewer than `least` pixels.
    pub fn mend(&mut self, gap: usize, least: usize) {
        let mut pieces = Pieces::default();
        for &place in &self.pixels {
            let neighbours = self.steps[..4].iter().map(|&step| place.wrapping_add_signed(step));
            neighbours.filter(|&other| self.has(other)).for_each(|other| _ = pieces.join(place, other));
        }
        let drawn = self.pixels.clone();
        self.thin();
        let mut free: HashMap<usize, usize> = HashMap::default();
        free.extend(self.pixels.iter().map(|&place| (place, 2 - self.links(place).count().min(2))));
        free.retain(|_, ends| *ends > 0);
        let mut bridges = Vec::new();
        for (_, from, [right, down]) in self.gaps(&free.keys().copied().collect(), gap as isize + 1) {
            let to = from.wrapping_add_signed(right + down * self.stride as isize);
            if free[&from] > 0 && free[&to] > 0 && pieces.join(from, to) {
                [from, to].iter().for_each(|&end| _ = free.entry(end).and_modify(|ends| *ends -= 1));
                let length = right.abs().max(down);
                let share = |part: isize, i: isize| (2 * part * i + length).div_euclid(2 * length);
                let offsets = (1..length).map(|i| share(right, i) + share(down, i) * self.stride as isize);
                bridges.extend(offsets.map(|offset| (from.wrapping_add_signed(offset), from)));
            }
        }
        let mut areas: HashMap<usize, usize> = HashMap::default();
        drawn.iter().for_each(|&place| *areas.entry(pieces.root(place)).or_default() += 1);
        // The strokes get their thickness back, by which spurs are judged.
        std::mem::take(&mut self.pixels).into_iter().for_each(|place| self.flip(place));
        for (place, member) in drawn.iter().map(|&place| (place, place)).chain(bridges) {
            if areas[&pieces.root(member)] >= least && !self.has(place) {
                self.flip(place);
                self.pixels.push(place);
            }
        }
        self.pixels.sort_unstable();
    }

    /// The pairs of `ends` within `reach`, sorted: their squared distance, the first, and the way to the second.
    fn gaps(&self, ends: &HashSet<usize>, reach: isize) -> Vec<(isize, usize, [isize; 2])> {
        let ways = (0..=reach).flat_map(|down| (-reach..=reach).map(move |right| [right, down]));
        let ways: Vec<_> = ways
            .filter(|&[right, down]| (down, right) > (0, 0) && right * right + down * down <= reach * reach)
            .collect();
        let mut gaps = Vec::new();
        for &from in ends {
            let leads_to_end = |&&[right, down]: &&[isize; 2]| {
                (from % self.stride).checked_add_signed(right).is_some_and(|x| x < self.stride)
                    && ends.contains(&from.wrapping_add_signed(right + down * self.stride as isize))
            };
            gaps.extend(
                ways.iter()
                    .filter(leads_to_end)
                    .map(|&[right, down]| (right * right + down * down, from, [right, down])),
            );
        }
        gaps.sort_unstable();
        gaps
    }
}
