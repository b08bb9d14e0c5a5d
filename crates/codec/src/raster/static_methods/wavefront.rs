//! Dense maps, pixel by pixel. A symbol says which of the three nearest colours a pixel has, or that it has another.
//! The pixels whose neighbours are all alike share one question.

use super::channel::{Channel, Question};
use super::stripe::{
    HERE, LANES, Lanes, NORTH, NORTH_EAST, NORTH_WEST, Offset, Stripe, Surroundings, WEST, each_lane, stripes, unrolled,
};
use crate::entropy::lanes::{Lane, LaneOps};
use crate::entropy::simd::Simd;
use crate::static_tree::{Features, octaves};

/// After the one to the west, nearest first.
pub const NEAR: [Offset; 8] = [NORTH, NORTH_EAST, NORTH_WEST, (-2, 0), (0, 2), (2, 1), (1, 2), (-2, 1)];
pub const MIDDLE: [Offset; 8] = [(-1, 2), (2, 2), (-2, 2), (-3, 0), (0, 3), (3, 2), (-3, 1), (1, 3)];
const FAR: [Offset; 8] = [(-1, 3), (-4, 0), (0, 4), (2, 3), (-2, 3), (4, 2), (-6, 0), (-4, 2)];
const ANOTHER: u8 = 3;

/// The colour to the west, and the next two among the neighbours. Where there is no such colour, the first stands in.
pub type Candidates<T> = [Lanes<T>; 3];

/// What differs between indices into a palette and colours themselves.
pub trait Painter {
    type Cell: Lane + From<u8>;
    /// Whether the far neighbours may count.
    const COMPARES_FAR: bool;
    const PIXEL: Question;
    const SURPRISE: Question;

    /// Fills the planes of features that comparing the neighbours leaves free: 6 and 7, and without the far ones 2 and 4.
    fn describe(
        ops: impl LaneOps,
        around: Surroundings<Self::Cell>,
        candidates: &Candidates<Self::Cell>,
        planes: &mut [Lanes<u8>; 8],
    );

    /// Eight features of the colour of a flat area.
    fn summary(colour: Self::Cell) -> Features;

    /// Codes a colour that is none of the candidates.
    fn name(
        &mut self,
        ops: impl LaneOps,
        channel: &mut impl Channel,
        colour: Self::Cell,
        site: Site<Self::Cell>,
    ) -> Self::Cell;
}

/// A pixel that is being coded.
#[derive(Clone, Copy)]
pub struct Site<'a, T> {
    around: Surroundings<'a, T>,
    lane: usize,
    pub candidates: [T; 3],
    /// Those of its symbol.
    pub features: Features,
}

impl<T: Copy + Default> Site<'_, T> {
    #[inline(always)]
    pub fn neighbour(&self, offset: Offset) -> T {
        self.around.at(offset)[self.lane % LANES]
    }
}

/// Writes the pixels, or reads into them. Row `y` starts at `y * stride`. With `sees_far` fewer pixels count as flat,
/// which is slower, and pays for lettering.
#[inline(always)]
pub fn code<C: Channel, P: Painter>(
    ops: impl LaneOps,
    channel: &mut C,
    painter: &mut P,
    pixels: &mut [P::Cell],
    [width, height, stride]: [usize; 3],
    sees_far: bool,
) {
    let mut stripe = Stripe::new(width);
    let mut coder = StepCoder { channel, painter, ops, sees_far, since_surprise: 0 };
    for rows in stripes(0, height) {
        for (lane, y) in rows.clone().enumerate().filter(|_| C::WRITES) {
            stripe.write_row(lane, &pixels[y * stride..][..width]);
        }
        for step in 0..stripe.steps(rows.len()) {
            let coded = coder.code_step(stripe.around(step), stripe.on_pixels(step, rows.len()));
            stripe.set(step, &coded);
        }
        for (lane, y) in rows.enumerate().filter(|_| !C::WRITES) {
            stripe.read_row(lane, &mut pixels[y * stride..][..width]);
        }
        stripe.move_down();
    }
}

/// The bits of each lane say which of eight neighbours have its colour, the first highest.
#[inline(always)]
fn compare<T: Lane>(
    ops: impl LaneOps,
    around: Surroundings<T>,
    offsets: &[Offset; 8],
    colours: &Lanes<T>,
) -> Lanes<u8> {
    let mut bits = [0; LANES];
    unrolled!(for offset in offsets => {
        bits = ops.push(&bits, &ops.equal(around.at(offset), colours));
    });
    bits
}

/// The first of eight neighbours whose colour is none of `known`, or else `otherwise`.
#[inline(always)]
fn next_colour<T: Lane>(
    ops: impl LaneOps,
    around: Surroundings<T>,
    offsets: &[Offset; 8],
    known: [&Lanes<T>; 2],
    otherwise: Lanes<T>,
) -> Lanes<T> {
    let mut next = otherwise;
    unrolled!(for index in [7, 6, 5, 4, 3, 2, 1, 0] => {
        let neighbours = around.at(offsets[index]);
        let is_known = ops.or(&ops.equal(neighbours, known[0]), &ops.equal(neighbours, known[1]));
        next = ops.select(&is_known, &next, neighbours);
    });
    next
}

#[inline(always)]
fn all_alike(ops: impl LaneOps, compared: &Lanes<u8>) -> u32 {
    ops.bits(&ops.equal(compared, &[u8::MAX; LANES]))
}

struct StepCoder<'a, C, P, O> {
    channel: &'a mut C,
    painter: &'a mut P,
    ops: O,
    sees_far: bool,
    /// The steps with flat pixels since one of those had another colour.
    since_surprise: u32,
}

impl<C: Channel, P: Painter, O: LaneOps> StepCoder<'_, C, P, O> {
    #[inline(always)]
    fn code_step(&mut self, around: Surroundings<P::Cell>, on_pixels: u32) -> Lanes<P::Cell> {
        let ops = self.ops;
        let truth = around.at(HERE);
        let first = *around.at(WEST);
        let mut planes = [[0; LANES]; 8];
        planes[0] = compare(ops, around, &NEAR, &first);
        let mut flat = on_pixels & all_alike(ops, &planes[0]);
        let sees_far = P::COMPARES_FAR && self.sees_far;
        if sees_far {
            planes[1] = compare(ops, around, &MIDDLE, &first);
            planes[2] = compare(ops, around, &FAR, &first);
            flat &= all_alike(ops, &planes[1]) & all_alike(ops, &planes[2]);
        }
        let mut others = 0;
        if flat != 0 {
            let surprises = if C::WRITES { flat & !ops.bits(&ops.equal(&first, truth)) } else { 0 };
            others = self.code_surprises(flat, surprises, &first);
        }
        if flat == on_pixels && others == 0 {
            return first;
        }

        let mut second = first;
        if sees_far {
            second = next_colour(ops, around, &FAR, [&first; 2], second);
            second = next_colour(ops, around, &MIDDLE, [&first; 2], second);
        } else {
            planes[1] = compare(ops, around, &MIDDLE, &first);
        }
        second = next_colour(ops, around, &NEAR, [&first; 2], second);
        let mut third = first;
        if sees_far {
            third = next_colour(ops, around, &MIDDLE, [&first, &second], third);
            planes[4] = compare(ops, around, &MIDDLE, &second);
        }
        third = next_colour(ops, around, &NEAR, [&first, &second], third);
        let candidates = [first, second, third];
        planes[3] = compare(ops, around, &NEAR, &second);
        // The neighbour to the north never has a third colour, so its bit makes way.
        planes[5] = ops.push(&compare(ops, around, &NEAR, &third), &ops.equal(&third, &first));
        P::describe(ops, around, &candidates, &mut planes);
        let features = ops.interleave(&planes);

        let mut symbols = [0; LANES];
        if C::WRITES {
            symbols = [ANOTHER; LANES];
            for symbol in (0..ANOTHER).rev() {
                let is_it = ops.push(&[0; LANES], &ops.equal(truth, &candidates[usize::from(symbol)]));
                symbols = ops.select(&ops.equal(&is_it, &[0; LANES]), &symbols, &[symbol; LANES]);
            }
        }
        self.channel.ask_lanes(P::PIXEL, on_pixels & !flat, &features, &mut symbols);
        others |= ops.bits(&ops.equal(&symbols, &[ANOTHER; LANES])) & on_pixels;
        let mut pixels = *truth;
        if !C::WRITES {
            let symbols = ops.widened(&symbols);
            let unless_first = ops.select(&ops.equal(&symbols, &[1.into(); LANES]), &second, &third);
            pixels = ops.select(&ops.equal(&symbols, &[0.into(); LANES]), &first, &unless_first);
        }
        if others != 0 {
            self.name_others(around, others, &candidates, &features, &mut pixels);
        }
        pixels
    }

    /// Out of line, so that the rest of a step keeps its registers.
    #[inline(never)]
    fn name_others(
        &mut self,
        around: Surroundings<P::Cell>,
        lanes: u32,
        candidates: &Candidates<P::Cell>,
        features: &Lanes<Features>,
        pixels: &mut Lanes<P::Cell>,
    ) {
        Simd::detect().widened(
            #[inline(always)]
            || {
                for lane in each_lane(lanes) {
                    let candidates = [candidates[0][lane], candidates[1][lane], candidates[2][lane]];
                    let site = Site { around, lane, candidates, features: features[lane] };
                    pixels[lane] = self.painter.name(self.ops, self.channel, pixels[lane], site);
                }
            },
        );
    }

    /// Codes which of the `flat` lanes have another colour than all their neighbours.
    #[inline(always)]
    fn code_surprises(&mut self, flat: u32, surprises: u32, colours: &Lanes<P::Cell>) -> u32 {
        let mut found = 0;
        let mut remaining = flat;
        while remaining != 0 {
            let features = P::summary(colours[remaining.trailing_zeros() as usize % LANES])
                | octaves(remaining.count_ones() / 2, 5) << 8
                | octaves(remaining.count_ones() / 3, 4) << 13
                | octaves(self.since_surprise, 10) << 17
                | octaves(flat.count_zeros(), 5) << 27;
            if !self.channel.ask_whether(P::SURPRISE, features, surprises & remaining != 0) {
                break;
            }
            let passed = remaining & (surprises & remaining).wrapping_sub(1) & !surprises;
            let rank = self.channel.pick_below(passed.count_ones(), remaining.count_ones());
            // A binary search for the lane of that rank has no branch to mispredict.
            let mut skipped = 0;
            for width in [16, 8, 4, 2, 1] {
                let is_before = (remaining & ((1 << (skipped + width)) - 1)).count_ones() <= rank;
                skipped += if is_before { width } else { 0 };
            }
            remaining = remaining >> skipped << skipped;
            found |= remaining & remaining.wrapping_neg();
            remaining &= remaining - 1;
            self.since_surprise = 0;
        }
        self.since_surprise += 1;
        found
    }
}
