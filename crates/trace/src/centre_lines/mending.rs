//! A scan breaks thin strokes into pieces. Mending joins them across short gaps, and only then clears the specks. It
//! goes by distance alone, as Kruskal's algorithm does: the nearest ends first, and never two of one piece.

use super::Plate;
use foldhash::HashMap;

/// The 8-connected pieces of ink: union-find over the few places that have any.
#[derive(Default)]
struct Pieces {
    parents: HashMap<usize, usize>,
}

impl Pieces {
    fn find(&mut self, mut place: usize) -> usize {
        while let Some(&parent) = self.parents.get(&place) {
            let grandparent = self.parents.get(&parent).copied().unwrap_or(parent);
            self.parents.insert(place, grandparent);
            place = grandparent;
        }
        place
    }

    /// Returns whether the two were apart.
    fn join(&mut self, a: usize, b: usize) -> bool {
        let a = self.find(a);
        let b = self.find(b);
        if a != b {
            self.parents.insert(a.max(b), a.min(b));
        }
        a != b
    }
}

/// How many bridges each end of the skeleton can still take: one, or two for a dot.
type LooseEnds = HashMap<usize, usize>;

/// The way from one loose end to a later one. The shortest sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Gap {
    squared_length: isize,
    from: usize,
    right: isize,
    down: isize,
}

impl Gap {
    fn to(self, stride: usize) -> usize {
        self.from.wrapping_add_signed(self.right + self.down * stride as isize)
    }

    /// The places on the straight line between the two ends.
    fn places(self, stride: usize) -> impl Iterator<Item = usize> {
        let steps = self.right.abs().max(self.down);
        (1..steps).map(move |step| {
            let rounded_share = |whole: isize| (2 * whole * step + steps).div_euclid(2 * steps);
            self.from.wrapping_add_signed(rounded_share(self.right) + rounded_share(self.down) * stride as isize)
        })
    }
}

impl Plate {
    /// Joins ends of different pieces that have at most `max_gap` pixels between them, and then drops the pieces of
    /// fewer than `min_area` pixels.
    pub fn mend(&mut self, max_gap: usize, min_area: usize) {
        let mut pieces = self.pieces();
        let drawn = self.pixels.clone();
        self.thin();
        let bridges = self.choose_bridges(max_gap, &mut pieces);

        let mut areas: HashMap<usize, usize> = HashMap::default();
        for &place in &drawn {
            *areas.entry(pieces.find(place)).or_default() += 1;
        }
        let mut is_kept = |place: usize| areas[&pieces.find(place)] >= min_area;

        // The strokes get their thickness back, by which spurs are judged.
        for place in std::mem::take(&mut self.pixels) {
            self.flip(place);
        }
        for place in drawn {
            if is_kept(place) {
                self.add_pixel(place);
            }
        }
        for bridge in bridges.into_iter().filter(|bridge| is_kept(bridge.from)) {
            for place in bridge.places(self.stride) {
                if !self.has(place) {
                    self.add_pixel(place);
                }
            }
        }
        self.pixels.sort_unstable();
    }

    fn pieces(&self) -> Pieces {
        let mut pieces = Pieces::default();
        for &place in &self.pixels {
            // The other four neighbours have had their turn.
            for &step in &self.steps[..4] {
                let neighbour = place.wrapping_add_signed(step);
                if self.has(neighbour) {
                    pieces.join(place, neighbour);
                }
            }
        }
        pieces
    }

    /// The gaps in a thinned plate that are to be bridged. It joins their pieces.
    fn choose_bridges(&self, max_gap: usize, pieces: &mut Pieces) -> Vec<Gap> {
        let mut ends = LooseEnds::default();
        for &place in &self.pixels {
            let degree = self.degree(place);
            if degree < 2 {
                ends.insert(place, 2 - degree);
            }
        }
        let mut bridges = Vec::new();
        for gap in self.gaps(&ends, max_gap as isize + 1) {
            let to = gap.to(self.stride);
            if ends[&gap.from] > 0 && ends[&to] > 0 && pieces.join(gap.from, to) {
                for end in [gap.from, to] {
                    ends.entry(end).and_modify(|free| *free -= 1);
                }
                bridges.push(gap);
            }
        }
        bridges
    }

    /// The pairs of `ends` within `reach` of each other, sorted.
    fn gaps(&self, ends: &LooseEnds, reach: isize) -> Vec<Gap> {
        let mut ways = Vec::new();
        for down in 0..=reach {
            for right in -reach..=reach {
                let squared_length = right * right + down * down;
                let leads_onwards = down > 0 || right > 0;
                if leads_onwards && squared_length <= reach * reach {
                    ways.push(Gap { squared_length, from: 0, right, down });
                }
            }
        }
        let mut gaps = Vec::new();
        for &from in ends.keys() {
            let column = from % self.stride;
            for &way in &ways {
                let gap = Gap { from, ..way };
                let stays_on_plate = column.checked_add_signed(gap.right).is_some_and(|x| x < self.stride);
                if stays_on_plate && ends.contains_key(&gap.to(self.stride)) {
                    gaps.push(gap);
                }
            }
        }
        gaps.sort_unstable();
        gaps
    }
}

#[cfg(test)]
mod tests {
    use crate::geometry::Polyline;
    use crate::testing::Classes;

    fn mended(rows: &[&str], max_gap: usize, min_area: usize) -> Vec<Polyline> {
        let mut plate = Classes::drawn(rows).plate(1);
        plate.mend(max_gap, min_area);
        plate.into_skeleton(0).lines
    }

    #[test]
    fn gaps_are_bridged_up_to_the_limit_and_no_further() {
        let lines = mended(&["111..1..111...111"], 2, 0);
        assert_eq!(lines, [[[0.5, 0.5], [10.5, 0.5]], [[14.5, 0.5], [16.5, 0.5]]]);
    }

    #[test]
    fn a_slanting_gap_gets_a_straight_bridge() {
        let lines = mended(&[".....1", "....1.", "......", "......", ".1....", "1....."], 4, 0);
        assert_eq!(lines, [[[5.5, 0.5], [0.5, 5.5]]]);
    }

    #[test]
    fn specks_are_judged_after_bridging() {
        assert_eq!(mended(&["11.11.11.....111"], 1, 5), [[[0.5, 0.5], [7.5, 0.5]]]);
    }

    #[test]
    fn no_bridge_closes_a_piece_on_itself_or_wraps_round_the_edge() {
        let horseshoe = mended(&["11.11", "1...1", "11111"], 2, 0);
        assert_eq!(horseshoe.len(), 1);
        assert_ne!(horseshoe[0].first(), horseshoe[0].last());
        assert_eq!(mended(&["..........11", "11.........."], 4, 0).len(), 2);
    }
}
