//! One-pixel strokes as chain codes, walked through the centres of their pixels.
//!
//! At each pixel a symbol names the turn to the first unknown neighbour that is ink, and further symbols name any
//! others until one says that there are no more. Branches wait on a stack, so a connected drawing costs one start.

use super::starts::{Starts, Untouched};
use super::trail::{MatchModel, Trail};
use super::{Canvas, Connectivity};
use crate::entropy::BitCoder;
use crate::error::Result;
use crate::symbols::{Context, StreamLayout, SymbolChannel, View, Walk};

const WALKED: u8 = 1;
const FOUND: u8 = 2;

/// The turns, in eighths, that the symbols stand for. The symbol after the last says "no more".
const TURNS_OF_EIGHT: [usize; 7] = [0, 1, 7, 2, 6, 3, 5];
const TURNS_OF_FOUR: [usize; 3] = [0, 2, 6];

/// The ring at distance two, from the east, clockwise. Turning by an eighth moves two places along it.
const SECOND_RING: [(isize, isize); 16] = [
    (2, 0),
    (2, 1),
    (2, 2),
    (1, 2),
    (0, 2),
    (-1, 2),
    (-2, 2),
    (-2, 1),
    (-2, 0),
    (-2, -1),
    (-2, -2),
    (-1, -2),
    (0, -2),
    (1, -2),
    (2, -2),
    (2, -1),
];

// Digit 0 says whether the heading is diagonal and whether a neighbour was just named; 1-7 are the neighbours,
// 8-14 the front of the second ring, 15-24 the last turns, 25-26 the rhythm, 27-28 the echo and 29 the heading.
const NEAR: u64 = 0xFFFF;
const RING: u64 = 0x3FFF_FFFF;
const RHYTHM: u64 = 0xF << 50;
const ECHO: u64 = 0xF << 54;
const HEADING: u64 = 3 << 58;
// The detail is the distance to other ink in five directions, and above that the drift of the last steps.
const CLEARANCE: u64 = 0x7FFF;
const FLANKS: u64 = 0x3F;
const DRIFT: u64 = 0xFFFF << 16;
const LONG_DRIFT: u64 = 0xFFFF << 32;

const fn view(digits: u64, turns: u32, detail: u64) -> View {
    View { digits, history: (1 << (2 * turns)) - 1, detail }
}

const VIEWS: [View; 15] = [
    view(NEAR, 1, 0),
    view(NEAR, 3, 0),
    view(NEAR, 5, 0),
    view(NEAR, 8, 0),
    view(NEAR, 12, 0),
    view(NEAR, 20, 0),
    view(RING, 2, 0),
    view(NEAR | HEADING, 4, 0),
    view(NEAR | RHYTHM | HEADING, 2, 0),
    view(NEAR | ECHO, 3, 0),
    view(NEAR, 2, CLEARANCE),
    view(NEAR, 4, FLANKS),
    view(NEAR, 2, DRIFT),
    view(NEAR | RHYTHM, 1, LONG_DRIFT),
    view(RING | HEADING, 6, 0),
];

pub fn layout(connectivity: Connectivity) -> StreamLayout {
    StreamLayout { symbols: connectivity.directions().into(), digit_bits: 2, digits: 30, views: &VIEWS }
}

/// One pass over the ink of a picture, in either direction. It yields a canvas of ones for ink, and the places of
/// the ink in the order walked.
pub struct LineWalk<'a, C> {
    /// Takes the starts.
    pub side: &'a mut C,
    pub width: usize,
    pub height: usize,
    /// The picture's cells when encoding, in which all but 0 is ink, and nothing when decoding.
    pub truth: &'a [u8],
    pub connectivity: Connectivity,
}

#[derive(Clone, Copy)]
struct Pen {
    place: usize,
    /// In eighths of a turn, clockwise from the east.
    heading: usize,
    trail: Trail,
    /// Fading sums of the steps taken, with a short and a long memory, in 256ths of a pixel.
    momentum: [[i32; 2]; 2],
}

struct Walker<'a, C> {
    walk: LineWalk<'a, C>,
    canvas: Canvas,
    turns: &'static [usize],
    steps: [isize; 8],
    ring: [isize; 16],
    echo: MatchModel,
}

impl<C: BitCoder> Walk for LineWalk<'_, C> {
    type Output = (Canvas, Vec<u32>);

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<Self::Output> {
        let canvas = Canvas::unknown(self.width, self.height, 0);
        let stride = canvas.stride as isize;
        let mut starts = Starts::new(&canvas, Untouched::Background);
        let mut walker = Walker {
            turns: if self.connectivity == Connectivity::Four { &TURNS_OF_FOUR } else { &TURNS_OF_EIGHT },
            steps: std::array::from_fn(|d| Connectivity::Eight.step(d as u8))
                .map(|[x, y]| x as isize + y as isize * stride),
            ring: SECOND_RING.map(|(x, y)| x + y * stride),
            echo: MatchModel::default(),
            canvas,
            walk: self,
        };
        let (mut order, mut waiting) = (Vec::new(), Vec::new());
        while let Some(place) = starts.next(walker.walk.side, &mut walker.canvas, walker.walk.truth) {
            waiting.push(Pen { place, heading: 0, trail: Trail { turns: 0xFF }, momentum: [[0; 2]; 2] });
            while let Some(pen) = waiting.pop() {
                if std::mem::replace(&mut walker.canvas.cells[pen.place], WALKED) != WALKED {
                    order.push(pen.place as u32);
                    walker.code_neighbours(channel, pen);
                    walker.stack_neighbours(pen, &mut waiting);
                }
            }
        }
        Ok((walker.canvas, order))
    }
}

impl<C: BitCoder> Walker<'_, C> {
    #[inline(always)]
    fn neighbour(&self, pen: Pen, turn: usize) -> usize {
        pen.place.wrapping_add_signed(self.steps[(pen.heading + turn) & 7])
    }

    #[inline(always)]
    fn code_neighbours<S: SymbolChannel>(&mut self, channel: &mut S, pen: Pen) {
        let no_more = self.turns.len() as u8;
        let digit = |canvas: &Canvas, place: usize| u64::from(canvas.cells[place] & 3);
        let ring = [0, 1, 15, 2, 14, 3, 13].iter().rev().fold(0, |digits, along| {
            digits << 2 | digit(&self.canvas, pen.place.wrapping_add_signed(self.ring[(2 * pen.heading + along) & 15]))
        });
        let lasting =
            ring << 16 | (pen.trail.turns & 0xF_FFFF) << 30 | pen.trail.rhythm() << 50 | (pen.heading as u64 / 2) << 58;
        let detail = if S::TAKES_DETAIL { self.detail(pen) } else { 0 };
        for round in 0.. {
            let (mut unknown, mut ink) = (0u8, 1 << no_more);
            for (symbol, &turn) in self.turns.iter().enumerate() {
                let place = self.neighbour(pen, turn);
                unknown |= u8::from(self.canvas.cells[place] == Canvas::UNKNOWN) << symbol;
                ink |= u8::from(C::WRITES && self.walk.truth[place] != 0) << symbol;
            }
            if unknown == 0 {
                return;
            }
            let allowed = unknown | 1 << no_more;
            let near = TURNS_OF_EIGHT
                .iter()
                .rev()
                .fold(0, |digits, &turn| digits << 2 | digit(&self.canvas, self.neighbour(pen, turn)));
            let near = near << 2 | u64::from(round > 0) << 1 | pen.heading as u64 & 1;
            let echo = self.echo.slot(pen.heading as u32, (pen.trail.turns & 0xFF_FFFF) << 16 | near);
            let context =
                Context { digits: near | lasting | u64::from(*echo) << 54, history: pen.trail.turns, detail, allowed };
            let named = channel.code(&context, (ink & allowed).trailing_zeros() as u8);
            MatchModel::learn(echo, named.min(3));
            for (symbol, &turn) in self.turns.iter().enumerate().take(usize::from(named) + 1) {
                if unknown >> symbol & 1 == 1 {
                    let place = self.neighbour(pen, turn);
                    self.canvas.cells[place] = if symbol == usize::from(named) { FOUND } else { 0 };
                }
            }
        }
    }

    /// What only the mixing coder looks at.
    #[inline(always)]
    fn detail(&self, pen: Pen) -> u64 {
        let clearance = [0, 1, 7, 2, 6].iter().fold(0, |digits, turn| {
            let step = self.steps[(pen.heading + turn) & 7];
            let inked =
                |distance: isize| u8::from(self.canvas.cells[pen.place.wrapping_add_signed(distance * step)] == WALKED);
            digits << 3
                | u64::from(
                    (2..=8).fold(128, |seen, distance| seen | inked(distance) << (distance - 2)).trailing_zeros(),
                )
        });
        let [x, y] = Connectivity::Eight.step(pen.heading as u8).map(|along| along as i32);
        let [short, long] = [0, 1].map(|i| {
            let [mx, my] = pen.momentum[i];
            u64::from(((mx * y - my * x) >> (7 + i)) as u8) << 8 | u64::from(((mx * x + my * y) >> (9 + i)) as u8)
        });
        clearance | short << 16 | long << 32
    }

    /// Stacks the ink that is not walked yet so that the best way on comes off first: a side before a corner,
    /// which would cut the side off, and then the least turn.
    #[inline(always)]
    fn stack_neighbours(&self, pen: Pen, waiting: &mut Vec<Pen>) {
        for diagonal in [1, 0] {
            for &turn in self.turns.iter().rev().filter(|&turn| (pen.heading + turn) & 1 == diagonal) {
                let place = self.neighbour(pen, turn);
                if self.canvas.cells[place] == FOUND {
                    let heading = (pen.heading + turn) & 7;
                    let digit = if turn == 0 {
                        0
                    } else if turn == self.turns[1] {
                        1
                    } else if turn == self.turns[2] {
                        2
                    } else {
                        3
                    };
                    let step = Connectivity::Eight.step(heading as u8);
                    let momentum = [0, 1].map(|i| {
                        [0, 1].map(|a| pen.momentum[i][a] - (pen.momentum[i][a] >> (2 + 2 * i)) + 256 * step[a] as i32)
                    });
                    waiting.push(Pen { place, heading, trail: pen.trail.then(digit), momentum });
                }
            }
        }
    }
}
