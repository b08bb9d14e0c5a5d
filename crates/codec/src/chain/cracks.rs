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

    fn end(&mut self, vertex: usize, sides: [Self::Colour; 2]);
}

#[inline(always)]
pub fn turn_for<T: PartialEq + Copy>([left, right]: [T; 2], ahead: [T; 2]) -> u8 {
    const TURNS: [u8; 16] = {
        let mut turns = [JUNCTION; 16];
        (turns[1 | 2 << 2], turns[2 | 2 << 2], turns[1 | 1 << 2]) = (STRAIGHT, LEFT, RIGHT);
        turns
    };
    let role = |colour: T| usize::from(colour == left) + 2 * usize::from(colour == right);
    TURNS[role(ahead[0]) | role(ahead[1]) << 2]
}

/// From a vertex, by heading, the offset of the pixel that lies `ahead` and `rightwards` of the one ahead on the right.
pub fn offset(stride: usize, heading: usize, (ahead, rightwards): (isize, isize)) -> isize {
    let stride = stride as isize;
    let steps = [1, stride, -1, -stride];
    [0, -1, -stride - 1, -stride][heading] + ahead * steps[heading] + rightwards * steps[(heading + 1) % 4]
}

pub struct CrackWalker {
    /// By heading: a step, and the offsets of the two pixels ahead.
    moves: [[isize; 3]; 4],
    /// With `Eight`, a walk follows the greater colour across a diagonal.
    connectivity: Connectivity,
    /// For each junction, which of its four cracks are walked, in half a byte.
    walked: Vec<u8>,
    waiting: Vec<Stance>,
}

impl CrackWalker {
    pub fn new(stride: usize, places: usize, connectivity: Connectivity) -> Self {
        let moves = std::array::from_fn(|heading| {
            let [left, right, beyond] = [(0, -1), (0, 0), (1, 0)].map(|place| offset(stride, heading, place));
            [beyond - right, left, right]
        });
        Self { moves, connectivity, walked: vec![0; places / 2 + 1], waiting: Vec::new() }
    }

    /// Walks all that is connected to the top edge of the pixel at `start`.
    #[inline(always)]
    pub fn walk_network(&mut self, ground: &mut impl Ground, start: usize) {
        // No real walk has four junctions as its whole past, so this trail says "just begun".
        self.waiting.push(Stance { vertex: start, heading: 0, trail: Trail { turns: 0xFF } });
        while let Some(stance) = self.waiting.pop() {
            let mut next = Some(stance).filter(|at| self.walked_at(at.vertex) >> at.heading & 1 == 0);
            while let Some(stance) = next {
                self.mark(stance.vertex, stance.heading);
                next = self.walk_border(ground, stance, start);
            }
        }
    }

    fn walked_at(&self, vertex: usize) -> u8 {
        self.walked[vertex / 2] >> (4 * (vertex % 2)) & 15
    }

    fn mark(&mut self, vertex: usize, heading: usize) {
        self.walked[vertex / 2] |= 1 << (4 * (vertex % 2) + heading);
    }

    #[inline(always)]
    fn places_ahead(&self, at: Stance) -> [usize; 2] {
        [1, 2].map(|side| at.vertex.wrapping_add_signed(self.moves[at.heading & 3][side]))
    }

    /// Follows a border between two colours to its end, and returns the crack to go on with.
    #[inline(always)]
    fn walk_border<G: Ground>(&mut self, ground: &mut G, mut at: Stance, start: usize) -> Option<Stance> {
        let sides = ground.begin(at, self.places_ahead(at));
        loop {
            at.vertex = at.vertex.wrapping_add_signed(self.moves[at.heading & 3][0]);
            let (ahead, turn) = ground.ahead(at, self.places_ahead(at), sides);
            if turn == JUNCTION || at.vertex == start {
                ground.end(at.vertex, sides);
                return self.branch(at, sides, ahead);
            }
            at.heading = (at.heading + (0b01_11_00 >> (2 * turn))) & 3;
            at.trail = at.trail.then(turn);
        }
    }

    /// Picks the way on from a junction, and stacks the others.
    fn branch<T: Copy + Ord>(&mut self, at: Stance, [left, right]: [T; 2], ahead: [T; 2]) -> Option<Stance> {
        let first_visit = self.walked_at(at.vertex) == 0;
        self.mark(at.vertex, (at.heading + 2) & 3);
        let mut ways =
            [(LEFT, 3, ahead[0] != left), (STRAIGHT, 0, ahead[0] != ahead[1]), (RIGHT, 1, ahead[1] != right)];
        // Keep to the greater colour. To the compressor that is the rarer, whose outline predicts the next turns.
        let crosses =
            self.connectivity == Connectivity::Eight && if left > right { ahead[1] == left } else { ahead[0] == right };
        if (right > left) != (crosses && ways[1].2) {
            ways.reverse();
        }
        let (walked, mut chosen) = (self.walked_at(at.vertex), None);
        for (turn, by, exists) in ways {
            let way = Stance { vertex: at.vertex, heading: (at.heading + by) & 3, trail: at.trail.then(turn) };
            if exists && walked >> way.heading & 1 == 0 {
                if chosen.is_none() {
                    chosen = Some(way);
                } else if first_visit {
                    self.waiting.push(Stance { trail: at.trail.then(JUNCTION), ..way });
                }
            }
        }
        chosen
    }
}
