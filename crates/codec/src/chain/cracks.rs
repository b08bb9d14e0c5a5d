//! The border tracer. It walks the cracks between pixels of different colours, each crack once: along a border to
//! the next junction, where the other branches wait on a stack.
//!
//! It asks its [`Ground`] for the two pixels ahead. The compressor answers by coding them, and the polygon tracer by
//! looking them up and noting the corners.

use super::Connectivity;
use super::trail::Trail;

pub const STRAIGHT: u8 = 0;
pub const LEFT: u8 = 1;
pub const RIGHT: u8 = 2;
pub const JUNCTION: u8 = 3;

/// A vertex, and the way that the walk faces there. A vertex has the place of the pixel to its south-east.
#[derive(Clone, Copy)]
pub struct Stance {
    pub vertex: usize,
    /// 0 is east, 1 south, 2 west and 3 north.
    pub heading: usize,
    pub trail: Trail,
}

/// A picture with a margin of one colour around it. Pairs of colours are the left one, then the right one.
pub trait Ground {
    type Colour: Copy + Ord;

    /// A border begins; returns the colours of the pixels at `places`, which lie on its two sides.
    fn begin(&mut self, at: Stance, places: [usize; 2]) -> [Self::Colour; 2];

    /// The colours of the pixels at `places`, just ahead, and what [`turn_for`] makes of them.
    fn ahead(&mut self, at: Stance, places: [usize; 2], behind: [Self::Colour; 2]) -> ([Self::Colour; 2], u8);

    /// The border with the colours `sides` ends at `vertex`.
    fn end(&mut self, vertex: usize, sides: [Self::Colour; 2]);
}

/// The turn that keeps the colours `left` and `right` on their sides, or [`JUNCTION`] if there is no one such turn.
#[inline(always)]
pub fn turn_for<T: PartialEq + Copy>([left, right]: [T; 2], ahead: [T; 2]) -> u8 {
    const IS_LEFT: usize = 1;
    const IS_RIGHT: usize = 2;
    const TURNS: [u8; 16] = {
        let mut turns = [JUNCTION; 16];
        turns[IS_LEFT | IS_RIGHT << 2] = STRAIGHT;
        turns[IS_RIGHT | IS_RIGHT << 2] = LEFT;
        turns[IS_LEFT | IS_LEFT << 2] = RIGHT;
        turns
    };
    let role = |colour: T| IS_LEFT * usize::from(colour == left) + IS_RIGHT * usize::from(colour == right);
    TURNS[role(ahead[0]) | role(ahead[1]) << 2]
}

/// From a vertex, by heading, the offset of the pixel that lies `ahead` and `rightwards` of the one ahead on the right.
pub fn offset(stride: usize, heading: usize, (ahead, rightwards): (isize, isize)) -> isize {
    let stride = stride as isize;
    let steps = [1, stride, -1, -stride];
    let ahead_on_the_right = [0, -1, -stride - 1, -stride];
    ahead_on_the_right[heading] + ahead * steps[heading] + rightwards * steps[(heading + 1) % 4]
}

#[inline(always)]
fn heading_after(heading: usize, turn: u8) -> usize {
    /// The quarter turns clockwise for `STRAIGHT`, `LEFT` and `RIGHT`, two bits each, from the lowest.
    const QUARTER_TURNS: usize = 0b01_11_00;
    (heading + (QUARTER_TURNS >> (2 * turn))) & 3
}

/// Offsets from a vertex, for one heading.
struct Offsets {
    next_vertex: isize,
    /// The pixels ahead, on the left and on the right.
    ahead: [isize; 2],
}

pub struct CrackWalker {
    /// By heading.
    offsets: [Offsets; 4],
    /// With `Eight`, a walk follows the greater colour across a diagonal.
    connectivity: Connectivity,
    /// For each junction, which of its four cracks are walked, in half a byte.
    walked: Vec<u8>,
    stack: Vec<Stance>,
}

impl CrackWalker {
    /// A walker for a picture of `places` pixels, the margin included.
    pub fn new(stride: usize, places: usize, connectivity: Connectivity) -> Self {
        let offsets = std::array::from_fn(|heading| {
            let left = offset(stride, heading, (0, -1));
            let right = offset(stride, heading, (0, 0));
            let beyond_right = offset(stride, heading, (1, 0));
            Offsets { next_vertex: beyond_right - right, ahead: [left, right] }
        });
        Self { offsets, connectivity, walked: vec![0; places / 2 + 1], stack: Vec::new() }
    }

    /// Walks all that is connected to the top edge of the pixel at `start`.
    #[inline(always)]
    pub fn walk_network(&mut self, ground: &mut impl Ground, start: usize) {
        self.stack.push(Stance { vertex: start, heading: 0, trail: Trail::START });
        while let Some(stance) = self.stack.pop() {
            if self.walked_at(stance.vertex) >> stance.heading & 1 == 1 {
                continue;
            }
            let mut next = Some(stance);
            while let Some(stance) = next {
                self.mark_walked(stance.vertex, stance.heading);
                next = self.walk_border(ground, stance, start);
            }
        }
    }

    /// A bit for each heading in which the crack from `vertex` is walked.
    #[inline]
    fn walked_at(&self, vertex: usize) -> u8 {
        self.walked[vertex / 2] >> (4 * (vertex % 2)) & 15
    }

    #[inline]
    fn mark_walked(&mut self, vertex: usize, heading: usize) {
        self.walked[vertex / 2] |= 1 << (4 * (vertex % 2) + heading);
    }

    #[inline(always)]
    fn places_ahead(&self, at: Stance) -> [usize; 2] {
        self.offsets[at.heading & 3].ahead.map(|offset| at.vertex.wrapping_add_signed(offset))
    }

    /// Follows a border between two colours to its end, and returns the crack to go on with.
    #[inline(always)]
    fn walk_border<G: Ground>(&mut self, ground: &mut G, mut at: Stance, start: usize) -> Option<Stance> {
        let sides = ground.begin(at, self.places_ahead(at));
        loop {
            at.vertex = at.vertex.wrapping_add_signed(self.offsets[at.heading & 3].next_vertex);
            let (ahead, turn) = ground.ahead(at, self.places_ahead(at), sides);
            if turn == JUNCTION || at.vertex == start {
                ground.end(at.vertex, sides);
                return self.branch(at, sides, ahead);
            }
            at.heading = heading_after(at.heading, turn);
            at.trail = at.trail.then(turn);
        }
    }

    /// Picks the way on from a junction, and stacks the others.
    fn branch<T: Copy + Ord>(&mut self, at: Stance, [left, right]: [T; 2], ahead: [T; 2]) -> Option<Stance> {
        let is_first_visit = self.walked_at(at.vertex) == 0;
        let way_back = (at.heading + 2) & 3;
        self.mark_walked(at.vertex, way_back);

        let [ahead_left, ahead_right] = ahead;
        let has_crack_ahead = ahead_left != ahead_right;
        let mut ways = [(LEFT, ahead_left != left), (STRAIGHT, has_crack_ahead), (RIGHT, ahead_right != right)];
        // Keep to the greater colour. To the compressor that is the rarer, whose outline predicts the next turns.
        let greater_goes_on_diagonally = if left > right { ahead_right == left } else { ahead_left == right };
        let crosses = self.connectivity == Connectivity::Eight && greater_goes_on_diagonally && has_crack_ahead;
        if (right > left) != crosses {
            ways.reverse();
        }

        let walked = self.walked_at(at.vertex);
        let mut chosen = None;
        for (turn, has_crack) in ways {
            let heading = heading_after(at.heading, turn);
            if !has_crack || walked >> heading & 1 == 1 {
                continue;
            }
            if chosen.is_none() {
                chosen = Some(Stance { vertex: at.vertex, heading, trail: at.trail.then(turn) });
            } else if is_first_visit {
                self.stack.push(Stance { vertex: at.vertex, heading, trail: at.trail.then(JUNCTION) });
            }
        }
        chosen
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::Canvas;
    use crate::chain::testing::{pixel_places, random_picture};
    use std::collections::BTreeSet;

    /// Notes each crack as the places of its two pixels, the lesser first.
    struct CrackLog<'a> {
        cells: &'a [u8],
        stride: usize,
        cracks: BTreeSet<[usize; 2]>,
    }

    impl Ground for CrackLog<'_> {
        type Colour = u8;

        fn begin(&mut self, _: Stance, places: [usize; 2]) -> [u8; 2] {
            places.map(|place| self.cells[place])
        }

        fn ahead(&mut self, at: Stance, places: [usize; 2], behind: [u8; 2]) -> ([u8; 2], u8) {
            let mut passed =
                [(-1, -1), (-1, 0)].map(|pixel| at.vertex.wrapping_add_signed(offset(self.stride, at.heading, pixel)));
            assert_eq!(passed.map(|place| self.cells[place]), behind);
            passed.sort();
            assert!(self.cracks.insert(passed), "{passed:?} is walked twice");
            let ahead = places.map(|place| self.cells[place]);
            (ahead, turn_for(behind, ahead))
        }

        fn end(&mut self, _: usize, _: [u8; 2]) {}
    }

    #[test]
    fn every_crack_between_two_colours_is_walked_exactly_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for connectivity in [Connectivity::Four, Connectivity::Eight].repeat(50) {
            let colours = random.u8(2..6);
            let picture = random_picture(&mut random, colours, Canvas::OUTSIDE);
            let Canvas { ref cells, stride, .. } = picture;
            let mut log = CrackLog { cells, stride, cracks: BTreeSet::new() };
            let mut walker = CrackWalker::new(stride, cells.len(), connectivity);
            for place in pixel_places(&picture) {
                let above = place - stride;
                if cells[above] != cells[place] && !log.cracks.contains(&[above, place]) {
                    walker.walk_network(&mut log, place);
                }
            }
            let neighbours = (stride..cells.len()).flat_map(|place| [[place - 1, place], [place - stride, place]]);
            assert_eq!(log.cracks, neighbours.filter(|&[a, b]| cells[a] != cells[b]).collect());
        }
    }
}
