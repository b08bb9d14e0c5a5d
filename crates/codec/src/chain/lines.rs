//! One-pixel strokes as chain codes, walked through the centres of their pixels.
//!
//! At each pixel a symbol names the turn to the first unknown neighbour that is ink, and further symbols name any
//! others until one says that there are no more. Branches wait on a stack, so a connected drawing costs one start.
//! A filled area takes a symbol for each pixel, so this suits thin strokes only.

use super::match_model::MatchModel;
use super::starts::{Starts, Untouched};
use super::trail::Trail;
use super::{Canvas, Connectivity};
use crate::entropy::BitCoder;
use crate::error::Result;
use crate::symbols::{Context, ContextMask, MIXED_CONTEXTS, StreamLayout, SymbolChannel, Walk};

// What a pixel is during the walk, once it is known.
const BACKGROUND: u8 = 0;
const WALKED: u8 = 1;
/// Ink that has been named, but not walked yet.
const FOUND: u8 = 2;

/// The turns, in eighths, that the symbols stand for. The symbol after the last says "no more".
pub(crate) const TURNS_OF_EIGHT: [usize; 7] = [0, 1, 7, 2, 6, 3, 5];
const TURNS_OF_FOUR: [usize; 3] = [0, 2, 6];

/// The ring at distance two, from the east, clockwise. Turning by an eighth moves two places along it.
pub(crate) const SECOND_RING: [(isize, isize); 16] = [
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
/// The pixels of the second ring that the context sees, counted from the one straight ahead.
pub(crate) const RING_FRONT: [usize; 7] = [0, 1, 15, 2, 14, 3, 13];
/// The turns in whose directions the mixing coder looks for other ink.
const CLEARANCE_TURNS: [usize; 5] = [0, 1, 7, 2, 6];

// Digit 0 says whether the heading is diagonal and whether a neighbour was just named; 1-7 are the neighbours,
// 8-14 the front of the second ring, 15-24 the last turns, 25-26 the rhythm, 27-28 the match and 29 the heading.
const RING_SHIFT: u32 = 16;
const TURNS_SHIFT: u32 = 30;
const RHYTHM_SHIFT: u32 = 50;
const MATCH_SHIFT: u32 = 54;
const HEADING_SHIFT: u32 = 58;
const TURNS_IN_DIGITS: u32 = (RHYTHM_SHIFT - TURNS_SHIFT) / 2;
/// The match model's context is this many turns, and the neighbours.
const TURNS_IN_MATCH: u32 = 12;

const NEAR: u64 = (1 << RING_SHIFT) - 1;
const NEAR_AND_RING: u64 = (1 << TURNS_SHIFT) - 1;
const RHYTHM: u64 = 0xF << RHYTHM_SHIFT;
const MATCH: u64 = 0xF << MATCH_SHIFT;
const HEADING: u64 = 3 << HEADING_SHIFT;

// The detail is the distance to other ink in five directions, and above that the drift of the last steps.
const DRIFT_SHIFT: u32 = 16;
const LONG_DRIFT_SHIFT: u32 = 32;
const CLEARANCE: u64 = 0x7FFF;
const FLANKS: u64 = 0x3F;
const DRIFT: u64 = 0xFFFF << DRIFT_SHIFT;
const LONG_DRIFT: u64 = 0xFFFF << LONG_DRIFT_SHIFT;

const MASKS: [ContextMask; MIXED_CONTEXTS] = [
    ContextMask::with_turns(NEAR, 1, 0),
    ContextMask::with_turns(NEAR, 3, 0),
    ContextMask::with_turns(NEAR, 5, 0),
    ContextMask::with_turns(NEAR, 8, 0),
    ContextMask::with_turns(NEAR, 12, 0),
    ContextMask::with_turns(NEAR, 20, 0),
    ContextMask::with_turns(NEAR_AND_RING, 2, 0),
    ContextMask::with_turns(NEAR | HEADING, 4, 0),
    ContextMask::with_turns(NEAR | RHYTHM | HEADING, 2, 0),
    ContextMask::with_turns(NEAR | MATCH, 3, 0),
    ContextMask::with_turns(NEAR, 2, CLEARANCE),
    ContextMask::with_turns(NEAR, 4, FLANKS),
    ContextMask::with_turns(NEAR, 2, DRIFT),
    ContextMask::with_turns(NEAR | RHYTHM, 1, LONG_DRIFT),
    ContextMask::with_turns(NEAR_AND_RING | HEADING, 6, 0),
];

pub fn layout(connectivity: Connectivity) -> StreamLayout {
    StreamLayout { symbols: connectivity.directions().into(), digit_bits: 2, digits: 30, masks: &MASKS }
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
    short_momentum: Momentum<0>,
    long_momentum: Momentum<1>,
}

impl Pen {
    fn starting_at(place: usize) -> Self {
        Self {
            place,
            heading: 0,
            trail: Trail::START,
            short_momentum: Momentum::default(),
            long_momentum: Momentum::default(),
        }
    }
}

/// A fading sum of the steps taken, in 256ths of a pixel. It remembers about `4 * 4^MEMORY` steps.
#[derive(Clone, Copy, Default)]
struct Momentum<const MEMORY: u32> {
    x: i32,
    y: i32,
}

impl<const MEMORY: u32> Momentum<MEMORY> {
    #[inline(always)]
    fn after(self, [step_x, step_y]: [i32; 2]) -> Self {
        let fade = |sum: i32| sum - (sum >> (2 + 2 * MEMORY));
        Self { x: fade(self.x) + 256 * step_x, y: fade(self.y) + 256 * step_y }
    }

    /// A byte for its part across a step, above a byte for its part along it.
    #[inline(always)]
    fn drift(self, [step_x, step_y]: [i32; 2]) -> u64 {
        let across = (self.x * step_y - self.y * step_x) >> (7 + MEMORY);
        let along = (self.x * step_x + self.y * step_y) >> (9 + MEMORY);
        u64::from(across as u8) << 8 | u64::from(along as u8)
    }
}

#[inline(always)]
fn step_of(heading: usize) -> [i32; 2] {
    Connectivity::Eight.step(heading as u8).map(|along| along as i32)
}

struct StrokeWalker<'a> {
    truth: &'a [u8],
    canvas: Canvas,
    /// By symbol.
    turns: &'static [usize],
    /// By heading, the offset of the next pixel.
    steps: [isize; 8],
    /// The offsets of the pixels of `SECOND_RING`.
    ring: [isize; 16],
    match_model: MatchModel,
}

impl<C: BitCoder> Walk for LineWalk<'_, C> {
    type Output = (Canvas, Vec<u32>);

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<Self::Output> {
        let canvas = Canvas::unknown(self.width, self.height, BACKGROUND);
        let mut starts = Starts::new(&canvas, Untouched::Background);
        let mut walker = StrokeWalker::new(canvas, self.truth, self.connectivity);
        let mut order = Vec::new();
        let mut stack = Vec::new();
        while let Some(place) = starts.next(self.side, &mut walker.canvas, self.truth) {
            stack.push(Pen::starting_at(place));
            while let Some(pen) = stack.pop() {
                // Several neighbours may have stacked the same pixel.
                let pixel = &mut walker.canvas.cells[pen.place];
                if *pixel == WALKED {
                    continue;
                }
                *pixel = WALKED;
                order.push(pen.place as u32);
                walker.code_neighbours(channel, pen, C::WRITES);
                walker.stack_neighbours(pen, &mut stack);
            }
        }
        Ok((walker.canvas, order))
    }
}

impl<'a> StrokeWalker<'a> {
    #[inline]
    fn new(canvas: Canvas, truth: &'a [u8], connectivity: Connectivity) -> Self {
        let stride = canvas.stride as isize;
        let steps = std::array::from_fn(|heading| {
            let [x, y] = step_of(heading);
            x as isize + y as isize * stride
        });
        Self {
            truth,
            canvas,
            turns: if connectivity == Connectivity::Four { &TURNS_OF_FOUR } else { &TURNS_OF_EIGHT },
            steps,
            ring: SECOND_RING.map(|(x, y)| x + y * stride),
            match_model: MatchModel::default(),
        }
    }

    #[inline(always)]
    fn neighbour(&self, pen: Pen, turn: usize) -> usize {
        pen.place.wrapping_add_signed(self.steps[(pen.heading + turn) & 7])
    }

    /// A pixel as a context digit, in which 3 means unknown.
    #[inline(always)]
    fn digit_at(&self, place: usize) -> u64 {
        u64::from(self.canvas.cells[place] & 3)
    }

    /// Names the neighbours that are ink, one after another, until none is unknown.
    #[inline(always)]
    fn code_neighbours<S: SymbolChannel>(&mut self, channel: &mut S, pen: Pen, is_encoding: bool) {
        let no_more = 1u8 << self.turns.len();
        let lasting_digits = self.lasting_digits(pen);
        let detail = if S::TAKES_DETAIL { self.detail(pen) } else { 0 };
        let mut has_named = false;
        loop {
            // These have a bit for each symbol.
            let mut unknown = 0u8;
            let mut ink = 0u8;
            for (symbol, &turn) in self.turns.iter().enumerate() {
                let place = self.neighbour(pen, turn);
                unknown |= u8::from(self.canvas.cells[place] == Canvas::UNKNOWN) << symbol;
                ink |= u8::from(is_encoding && self.truth[place] != 0) << symbol;
            }
            if unknown == 0 {
                return;
            }
            let first_ink = (ink & unknown | no_more).trailing_zeros() as u8;

            let near = self.near_digits(pen, has_named);
            let matched =
                self.match_model.slot(pen.heading as u32, pen.trail.last(TURNS_IN_MATCH) << RING_SHIFT | near);
            let digits = near | lasting_digits | u64::from(*matched) << MATCH_SHIFT;
            let context = Context { digits, history: pen.trail.turns, detail, allowed: unknown | no_more };
            let named = channel.code(&context, first_ink);
            MatchModel::learn(matched, named.min(3));

            // The unknown neighbours that were passed over are not ink.
            let named = usize::from(named);
            for (symbol, &turn) in self.turns.iter().enumerate().take(named + 1) {
                if unknown >> symbol & 1 == 1 {
                    let place = self.neighbour(pen, turn);
                    self.canvas.cells[place] = if symbol == named { FOUND } else { BACKGROUND };
                }
            }
            has_named = true;
        }
    }

    /// The context digits that change as neighbours are named.
    #[inline(always)]
    fn near_digits(&self, pen: Pen, has_named: bool) -> u64 {
        let mut neighbours = 0;
        for &turn in TURNS_OF_EIGHT.iter().rev() {
            neighbours = neighbours << 2 | self.digit_at(self.neighbour(pen, turn));
        }
        let is_diagonal = pen.heading as u64 & 1;
        neighbours << 2 | u64::from(has_named) << 1 | is_diagonal
    }

    /// The context digits that stay the same while the pen is on one pixel.
    #[inline(always)]
    fn lasting_digits(&self, pen: Pen) -> u64 {
        let mut ring = 0;
        for along in RING_FRONT.iter().rev() {
            let offset = self.ring[(2 * pen.heading + along) & 15];
            ring = ring << 2 | self.digit_at(pen.place.wrapping_add_signed(offset));
        }
        ring << RING_SHIFT
            | pen.trail.last(TURNS_IN_DIGITS) << TURNS_SHIFT
            | pen.trail.rhythm() << RHYTHM_SHIFT
            | (pen.heading as u64 / 2) << HEADING_SHIFT
    }

    /// What only the mixing coder looks at.
    #[inline(always)]
    fn detail(&self, pen: Pen) -> u64 {
        let mut clearances = 0;
        for &turn in &CLEARANCE_TURNS {
            clearances = clearances << 3 | self.clearance(pen, turn);
        }
        let step = step_of(pen.heading);
        clearances | pen.short_momentum.drift(step) << DRIFT_SHIFT | pen.long_momentum.drift(step) << LONG_DRIFT_SHIFT
    }

    /// How many pixels, up to seven, lie between a neighbour and the next walked ink beyond it.
    #[inline(always)]
    fn clearance(&self, pen: Pen, turn: usize) -> u64 {
        let step = self.steps[(pen.heading + turn) & 7];
        let mut walked = 1u8 << 7;
        for gap in 0..7 {
            let place = pen.place.wrapping_add_signed((gap + 2) * step);
            walked |= u8::from(self.canvas.cells[place] == WALKED) << gap;
        }
        walked.trailing_zeros().into()
    }

    /// Stacks the ink that is not walked yet so that the best way on comes off first: a side before a corner,
    /// which would cut the side off, and then the least turn.
    #[inline(always)]
    fn stack_neighbours(&self, pen: Pen, stack: &mut Vec<Pen>) {
        for wants_diagonal in [true, false] {
            for (symbol, &turn) in self.turns.iter().enumerate().rev() {
                let heading = (pen.heading + turn) & 7;
                let is_diagonal = heading & 1 == 1;
                let place = self.neighbour(pen, turn);
                if is_diagonal != wants_diagonal || self.canvas.cells[place] != FOUND {
                    continue;
                }
                let step = step_of(heading);
                stack.push(Pen {
                    place,
                    heading,
                    trail: pen.trail.then(symbol.min(3) as u8),
                    short_momentum: pen.short_momentum.after(step),
                    long_momentum: pen.long_momentum.after(step),
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::testing::{pixel_places, random_picture};
    use crate::entropy::{Decoder, Encoder};
    use crate::symbols::context_tree::Tree;
    use crate::symbols::{Coder, SymbolStream};

    #[test]
    fn each_pixel_of_ink_is_walked_once_and_in_the_same_order_by_the_decoder() {
        let mut random = fastrand::Rng::with_seed(1);
        for connectivity in [Connectivity::Four, Connectivity::Eight] {
            let layout = layout(connectivity);
            let tree = Tree::blank(layout);
            for coder in Coder::ALL.repeat(8) {
                let picture = random_picture(&mut random, 2, BACKGROUND);
                let Canvas { width, height, .. } = picture;
                let mut side = Encoder::default();
                let walk = LineWalk { side: &mut side, width, height, truth: &picture.cells, connectivity };
                let (stream, (_, encoded_order)) = SymbolStream::write(walk, layout, coder, 0).unwrap();

                let side = side.finish();
                let walk = LineWalk { side: &mut Decoder::new(&side), width, height, truth: &[], connectivity };
                let bytes = stream.to_bytes(&tree);
                let (decoded, mut order) = SymbolStream::read(walk, layout, &bytes, &tree, width * height).unwrap();
                assert_eq!(decoded.cells, picture.cells);
                assert_eq!(order, encoded_order);

                order.sort_unstable();
                let ink = pixel_places(&picture).filter(|&place| picture.cells[place] != BACKGROUND);
                assert_eq!(order, ink.map(|place| place as u32).collect::<Vec<_>>());
            }
        }
    }
}
