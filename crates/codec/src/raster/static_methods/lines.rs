//! One-pixel strokes as chain codes through a static tree.
//!
//! At most pixels just one unknown neighbour is ink, straight on or an eighth of a turn aside, and one symbol says so.
//! Elsewhere each unknown neighbour is asked about. Branches wait on a stack, so a connected drawing costs one start.

use super::channel::{Channel, Question};
use super::naming::{Namer, PairWeights, tag};
use super::starts::{Starts, Untouched};
use crate::chain::lines::{RING_FRONT, SECOND_RING, TURNS_OF_EIGHT};
use crate::chain::match_model::MatchModel;
use crate::chain::trail::Trail;
use crate::chain::{Canvas, Connectivity};
use crate::entropy::lanes::LaneOps;
use crate::raster::BlockFormat;
use crate::static_tree::{Features, octaves, unary};

// What a pixel is during the walk, once it is known. Ink that has been named, but not walked yet, is 2.
const BACKGROUND: u8 = 0;
const WALKED: u8 = 1;

const NEIGHBOURS: usize = TURNS_OF_EIGHT.len();
/// The low bit of each neighbour's digit.
const LOW_BITS: u64 = 0x1555;
/// The symbol for all but a single step ahead.
const OTHER: u8 = 3;
const TURNS_IN_FEATURES: u32 = 7;
const TURNS_IN_MATCH: u32 = 12;

#[derive(Clone, Copy)]
struct Pen {
    place: usize,
    /// In eighths of a turn, clockwise from the east.
    heading: usize,
    trail: Trail,
    /// Fading sums of the last few steps and of many, in 256ths of a pixel.
    momenta: [[i32; 2]; 2],
}

impl Pen {
    /// How far the stroke's course lies to one side of the heading.
    #[inline(always)]
    fn drift(&self, [step_x, step_y]: [i32; 2]) -> Features {
        let [short, long] = self.momenta;
        let across = |[x, y]: [i32; 2]| x * step_y - y * step_x;
        let class = |across: i32, shift: u32| ((across >> shift) + 8).clamp(0, 15) as u32;
        gray(class(across(short), 7)) | gray(class(across(long), 9)) << 4
    }
}

/// In a Gray code, the bits halve the range one after another.
#[inline(always)]
fn gray(value: u32) -> Features {
    (value ^ value >> 1).into()
}

struct StrokeWalker<'a> {
    truth: &'a [u8],
    canvas: Canvas,
    /// By heading: the step, and the offsets of the neighbours and of the front of the second ring.
    steps: [[i32; 2]; 8],
    neighbours: [[isize; NEIGHBOURS]; 8],
    ring: [[isize; RING_FRONT.len()]; 8],
    match_model: MatchModel,
    stack: Vec<Pen>,
}

/// Writes the cells `truth`, in which 0 is the background, or reads a picture if they are empty.
#[inline(always)]
pub fn code<C: Channel>(
    ops: impl LaneOps,
    channel: &mut C,
    truth: &[u8],
    form: BlockFormat,
    colours: usize,
    pairs: &PairWeights,
) -> Canvas {
    let canvas = Canvas::unknown(form.width, form.height, BACKGROUND);
    let mut starts = Starts::new(ops, &canvas, Untouched::Background);
    let mut walker = StrokeWalker::new(canvas, truth);
    let mut order = Vec::new();
    while let Some(place) = starts.next(channel, &mut walker.canvas, truth) {
        let mut next = Some(Pen { place, heading: 0, trail: Trail::START, momenta: Default::default() });
        while let Some(pen) = next.take().or_else(|| walker.stack.pop()) {
            // Several neighbours may have stacked the same pixel.
            if std::mem::replace(&mut walker.canvas.cells[pen.place], WALKED) != WALKED {
                if colours > 2 {
                    order.push(pen.place as u32);
                }
                next = walker.visit(channel, pen);
            }
        }
    }
    if colours > 2 {
        code_inks(ops, channel, &mut walker.canvas, &order, truth, Namer::new(colours, pairs));
    }
    walker.canvas
}

impl<'a> StrokeWalker<'a> {
    fn new(canvas: Canvas, truth: &'a [u8]) -> Self {
        let stride = canvas.stride as isize;
        let steps = std::array::from_fn(|heading| Connectivity::Eight.step(heading as u8).map(|along| along as i32));
        let offset = |[x, y]: [i32; 2]| x as isize + y as isize * stride;
        let on_ring = |along: usize| SECOND_RING[along % 16].0 + SECOND_RING[along % 16].1 * stride;
        Self {
            truth,
            canvas,
            steps,
            neighbours: std::array::from_fn(|heading| TURNS_OF_EIGHT.map(|turn| offset(steps[(heading + turn) % 8]))),
            ring: std::array::from_fn(|heading| RING_FRONT.map(|along| on_ring(2 * heading + along))),
            match_model: MatchModel::default(),
            stack: Vec::new(),
        }
    }

    /// Two bits for each of the pixels at `offsets`, in which 3 means unknown.
    #[inline(always)]
    fn digits(&self, place: usize, offsets: &[isize; NEIGHBOURS]) -> u64 {
        let mut digits = 0;
        for (i, &offset) in offsets.iter().enumerate() {
            digits |= u64::from(self.canvas.cells[place.wrapping_add_signed(offset)] & 3) << (2 * i);
        }
        digits
    }

    /// Makes the pen's neighbours known, and returns the pen that goes on at once, if just one does.
    #[inline(always)]
    fn visit<C: Channel>(&mut self, channel: &mut C, pen: Pen) -> Option<Pen> {
        let offsets = self.neighbours[pen.heading & 7];
        let near = self.digits(pen.place, &offsets);
        // These have the low bit of each neighbour's digit.
        let unknown = near & near >> 1 & LOW_BITS;
        let mut found = !near & near >> 1 & LOW_BITS;
        if unknown != 0 {
            let mut ink = 0;
            for (i, &offset) in offsets.iter().enumerate().filter(|_| C::WRITES) {
                ink |= u64::from(self.truth[pen.place.wrapping_add_signed(offset)] != BACKGROUND) << (2 * i);
            }
            ink = self.code_ink(channel, pen, near, unknown, ink & unknown);
            found |= ink;
            // Of an unknown pixel's digit, ink keeps the high bit.
            let known = near & !(3 * unknown) | ink << 1;
            for (i, &offset) in offsets.iter().enumerate() {
                self.canvas.cells[pen.place.wrapping_add_signed(offset)] = (known >> (2 * i)) as u8 & 3;
            }
        }
        if found.is_power_of_two() {
            return Some(self.moved(pen, found.trailing_zeros() as usize / 2));
        }
        // The best way on comes off first: a side before a corner, which would cut the side off, and then the least turn.
        for wants_diagonal in [true, false] {
            for neighbour in (0..NEIGHBOURS).rev().filter(|neighbour| found >> (2 * neighbour) & 1 == 1) {
                if ((pen.heading + TURNS_OF_EIGHT[neighbour]) % 2 == 1) == wants_diagonal {
                    self.stack.push(self.moved(pen, neighbour));
                }
            }
        }
        None
    }

    #[inline(always)]
    fn moved(&self, pen: Pen, neighbour: usize) -> Pen {
        let heading = (pen.heading + TURNS_OF_EIGHT[neighbour]) % 8;
        let [step_x, step_y] = self.steps[heading];
        let after =
            |[x, y]: [i32; 2], memory: u32| [x - (x >> memory) + 256 * step_x, y - (y >> memory) + 256 * step_y];
        Pen {
            place: pen.place.wrapping_add_signed(self.neighbours[pen.heading & 7][neighbour]),
            heading,
            trail: pen.trail.then(neighbour.min(3) as u8),
            momenta: [after(pen.momenta[0], 2), after(pen.momenta[1], 4)],
        }
    }

    /// Codes which of the `unknown` neighbours are `ink`.
    #[inline(always)]
    fn code_ink(&mut self, channel: &mut impl Channel, pen: Pen, near: u64, unknown: u64, ink: u64) -> u64 {
        let heading = pen.heading & 7;
        let course = near
            | self.digits(pen.place, &self.ring[heading]) << 14
            | pen.drift(self.steps[heading]) << 28
            | (heading as Features) << 36;
        let matched = self.match_model.slot(heading as u32, pen.trail.last(TURNS_IN_MATCH) << 14 | near);
        let features = course
            | pen.trail.last(TURNS_IN_FEATURES) << 39
            | pen.trail.rhythm() << 53
            | Features::from(*matched) << 57;
        let step = if ink.is_power_of_two() { (ink.trailing_zeros() as u8 / 2).min(OTHER) } else { OTHER };
        let step = channel.ask(Question::Step, features, step);
        MatchModel::learn(matched, step);
        if step != OTHER {
            // A damaged stream may name a known pixel.
            return 1 << (2 * step) & unknown;
        }
        let mut named: u64 = 0;
        let mut remaining = unknown;
        while remaining != 0 {
            let shift = remaining.trailing_zeros();
            remaining &= remaining - 1;
            // The neighbours that have been asked about show their answers.
            let answered = unknown & ((1 << shift) - 1);
            let features = (course & !(3 * answered) | named << 1)
                | pen.trail.last(4) << 39
                | (1 << (shift / 2)) << 47
                | unary(named.count_ones(), 3) << 54
                | unary(remaining.count_ones(), 4) << 57
                | Features::from(named.is_power_of_two() && named < 1 << (2 * OTHER)) << 61;
            named |= u64::from(channel.ask_whether(Question::Branch, features, ink >> shift & 1 == 1)) << shift;
        }
        named
    }
}

/// Colours the strokes, in the order in which they were walked.
#[inline(always)]
fn code_inks<C: Channel>(
    ops: impl LaneOps,
    channel: &mut C,
    canvas: &mut Canvas,
    order: &[u32],
    truth: &[u8],
    mut namer: Namer,
) {
    for &place in order {
        canvas.cells[place as usize] = BACKGROUND;
    }
    let mut last_inks = [1, 1];
    let mut run = 0;
    for &place in order {
        let place = place as usize;
        let [above, below] = [place - canvas.stride, place + canvas.stride];
        let places = [place - 1, above, place + 1, below, above - 1, above + 1, below - 1, below + 1];
        let nearby = places.map(|neighbour| canvas.cells[neighbour]);
        let ink = if C::WRITES { truth[place] } else { BACKGROUND };
        let window = u64::from_le_bytes(nearby);
        let same = Canvas::matches(window, last_inks[0]);
        let others = !(same | Canvas::matches(window, BACKGROUND)) & 0xFF;
        let features = same
            | others << 8
            | unary(same.count_ones(), 3) << 16
            | unary(others.count_ones(), 3) << 19
            | octaves(run, 8) << 22
            | tag(last_inks[0]) << 30
            | tag(last_inks[1]) << 34;
        run += 1;
        if channel.ask_whether(Question::SameInk, features, ink != last_inks[0]) {
            last_inks = [
                namer.code(ops, channel, Question::InkColour, ink, [&[BACKGROUND, last_inks[0]], &nearby], last_inks),
                last_inks[0],
            ];
            run = 0;
        }
        canvas.cells[place] = last_inks[0];
    }
}
