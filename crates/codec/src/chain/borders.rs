//! Region borders as chain codes: the border tracer, with each of its questions answered through a coder.
//!
//! The walk knows the colours on its left and right, so a turn tells the two pixels ahead. Where a third colour
//! comes in, that colour is named. The margin has a colour of its own, which makes the frame the first border. A
//! pixel that no border touches has the colour of the pixel above it.

use super::colour_choice::ColourChoice;
use super::cracks::{CrackWalker, Ground, JUNCTION, LEFT, RIGHT, STRAIGHT, Stance, offset, turn_for};
use super::starts::{Starts, Untouched};
use super::trail::MatchModel;
use super::{Canvas, Connectivity};
use crate::entropy::BitCoder;
use crate::error::Result;
use crate::symbols::{Context, StreamLayout, SymbolChannel, View, Walk};

/// The two highest indices mark unknown pixels and the margin.
pub const MAX_COLOURS: usize = 254;

/// The pixels that the context sees, as (ahead, rightwards) from the pixel ahead on the right.
const NEARBY: [(isize, isize); 12] =
    [(0, -1), (0, 0), (0, -2), (0, 1), (-1, -2), (-1, 1), (1, -1), (1, 0), (0, -3), (0, 2), (1, -2), (1, 1)];

// Digits 0-11 are the nearby pixels, 12-20 the last turns, 21-22 the rhythm, 23-24 the echo, 25 the heading and
// 26-29 the two colours.
const AHEAD: u64 = 0xF;
const SIDES: u64 = 0xFFF;
const CLOSE: u64 = 0xFFFF;
const AROUND: u64 = 0xFF_FFFF;
const RHYTHM: u64 = 0xF << 42;
const ECHO: u64 = 0xF << 46;
const HEADING: u64 = 3 << 50;
// The detail is the two colours, and above them eight further pixels.
const COLOURS: u64 = 0xFFFF;
const FURTHER: u64 = 0xFFFF << 16;

const fn view(digits: u64, turns: u32, detail: u64) -> View {
    View { digits, history: (1 << (2 * turns)) - 1, detail }
}

pub const LAYOUT: StreamLayout = StreamLayout {
    symbols: 4,
    digit_bits: 2,
    digits: 30,
    views: &[
        view(SIDES, 2, 0),
        view(AHEAD, 4, COLOURS),
        view(CLOSE, 3, COLOURS),
        view(AROUND, 1, 0),
        view(AROUND, 4, FURTHER),
        view(SIDES, 6, 0),
        view(AHEAD, 9, 0),
        view(AHEAD | HEADING, 6, 0),
        view(AHEAD, 13, 0),
        view(SIDES | HEADING, 12, COLOURS),
        view(AHEAD | HEADING, 19, 0),
        view(AHEAD | HEADING, 31, COLOURS),
        view(AHEAD | RHYTHM | HEADING, 2, 0),
        view(SIDES | ECHO, 2, 0),
        view(AROUND | HEADING, 2, COLOURS | FURTHER),
    ],
};

/// One pass over the borders of a picture, in either direction. It yields the picture.
pub struct BorderWalk<'a, C> {
    /// Takes the starts and the colours.
    pub side: &'a mut C,
    pub width: usize,
    pub height: usize,
    /// The picture's cells when encoding, and nothing when decoding.
    pub truth: &'a [u8],
    /// For each colour, four bits of its value. Indices differ from block to block, but the tree is shared.
    pub tags: &'a [u8],
    /// With `Eight`, a walk follows the rarer colour across a diagonal.
    pub connectivity: Connectivity,
}

/// The pixels that only the mixing coder sees.
const FURTHER_OUT: [(isize, isize); 8] = [(-2, -2), (-2, 1), (-1, -3), (-1, 2), (2, -1), (2, 0), (0, -4), (0, 3)];

struct Coded<'a, C, S> {
    walk: BorderWalk<'a, C>,
    channel: &'a mut S,
    canvas: Canvas,
    /// By heading, the offsets of the `NEARBY` and `FURTHER_OUT` pixels from the vertex.
    nearby: [[isize; 12]; 4],
    further: [[isize; 8]; 4],
    /// The digit for each colour: 0 unknown, 1 the left colour, 2 the right colour, 3 another.
    roles: [u8; 256],
    tags: [u8; 256],
    /// The digits of the two colours of the border under way.
    border_tags: u64,
    echo: MatchModel,
    colours: ColourChoice,
}

impl<C: BitCoder> Walk for BorderWalk<'_, C> {
    type Output = Canvas;

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<Canvas> {
        let canvas = Canvas::unknown(self.width, self.height, Canvas::OUTSIDE);
        let mut starts = Starts::new(&canvas, Untouched::SameAsAbove);
        let mut walker = CrackWalker::new(canvas.stride, canvas.cells.len(), self.connectivity);
        let mut ground = Coded {
            nearby: std::array::from_fn(|heading| NEARBY.map(|place| offset(canvas.stride, heading, place))),
            further: std::array::from_fn(|heading| FURTHER_OUT.map(|place| offset(canvas.stride, heading, place))),
            roles: std::array::from_fn(|colour| if colour == usize::from(Canvas::UNKNOWN) { 0 } else { 3 }),
            tags: std::array::from_fn(|colour| self.tags.get(colour).map_or(15, |tag| tag & 15)),
            border_tags: 0,
            echo: MatchModel::default(),
            colours: ColourChoice::new(self.tags.len()),
            canvas,
            channel,
            walk: BorderWalk { side: &mut *self.side, ..self },
        };
        let mut start = Some(ground.canvas.at(0, 0));
        while let Some(place) = start {
            ground.code_start(place);
            walker.walk_network(&mut ground, place);
            start = starts.next(ground.walk.side, &mut ground.canvas, ground.walk.truth);
        }
        Ok(ground.canvas)
    }
}

impl<C: BitCoder, S: SymbolChannel> Ground for Coded<'_, C, S> {
    type Colour = u8;

    #[inline(always)]
    fn begin(&mut self, _: Stance, places: [usize; 2]) -> [u8; 2] {
        let sides = places.map(|place| self.canvas.cells[place]);
        let [left, right] = sides.map(usize::from);
        (self.roles[left], self.roles[right]) = (1, 2);
        self.border_tags = u64::from(self.tags[left] | self.tags[right] << 4) << 52;
        sides
    }

    #[inline(always)]
    fn ahead(&mut self, at: Stance, places: [usize; 2], behind: [u8; 2]) -> ([u8; 2], u8) {
        let known = places.map(|place| self.canvas.cells[place]);
        if known[0].max(known[1]) != Canvas::UNKNOWN {
            return (known, turn_for(behind, known));
        }
        let real =
            [0, 1].map(|side| if known[side] == Canvas::UNKNOWN { self.real(places[side]) } else { known[side] });
        let mut turn = self.code_turn(at, behind, if C::WRITES { turn_for(behind, real) } else { 0 });
        let mut ahead = [behind[usize::from(turn == LEFT)], behind[usize::from(turn != RIGHT)]];
        if turn == JUNCTION {
            ahead = self.code_junction(at, behind, known, real);
            // Only a damaged stream makes this anything else.
            turn = turn_for(behind, ahead);
        }
        (self.canvas.cells[places[0]], self.canvas.cells[places[1]]) = (ahead[0], ahead[1]);
        (ahead, turn)
    }

    #[inline(always)]
    fn end(&mut self, _: usize, [left, right]: [u8; 2]) {
        (self.roles[usize::from(left)], self.roles[usize::from(right)]) = (3, 3);
    }
}

impl<C: BitCoder, S: SymbolChannel> Coded<'_, C, S> {
    #[inline(always)]
    fn real(&self, place: usize) -> u8 {
        if C::WRITES { self.walk.truth[place] } else { 0 }
    }

    /// Names the colour of the first pixel of a network.
    fn code_start(&mut self, start: usize) {
        let stride = self.canvas.stride;
        let (around, up2) = (self.canvas.cells[start - stride], start - 2 * stride);
        let places = [up2, start - 2, start + 2, up2 + 2, up2 - 2, start + 2 * stride, up2 - stride, start - 4];
        let nearby: [u8; 8] = std::array::from_fn(|i| self.canvas.cells[places[i]]);
        let colour = self.real(start);
        self.canvas.cells[start] = self.colours.code(self.walk.side, colour, &[around], &nearby, [around, around]);
    }

    #[inline(always)]
    fn code_turn(&mut self, at: Stance, [left, right]: [u8; 2], turn: u8) -> u8 {
        let digits = |offsets: &[isize]| {
            let role = |&offset: &isize| {
                u64::from(self.roles[usize::from(self.canvas.cells[at.vertex.wrapping_add_signed(offset)])])
            };
            offsets.iter().map(role).enumerate().fold(0, |digits, (i, role)| digits | role << (2 * i))
        };
        let pixels = digits(&self.nearby[at.heading & 3]);
        let further = if S::TAKES_DETAIL { digits(&self.further[at.heading & 3]) } else { 0 };
        let echo = self.echo.slot(at.heading as u32, (at.trail.turns & 0xFFFF_FFFF) << 12 | pixels & SIDES);
        let past = (at.trail.turns & 0x3_FFFF) << 24 | at.trail.rhythm() << 42 | u64::from(*echo) << 46;
        let context = Context {
            digits: pixels | past | (at.heading as u64) << 50 | self.border_tags,
            history: at.trail.turns,
            detail: u64::from(left) | u64::from(right) << 8 | further << 16,
            allowed: ALLOWED[(pixels & AHEAD) as usize],
        };
        let turn = self.channel.code(&context, turn);
        MatchModel::learn(echo, turn);
        turn
    }

    /// Names the unknown pixels ahead, given that they do not merely carry the border on.
    #[inline(never)]
    fn code_junction(&mut self, at: Stance, behind: [u8; 2], known: [u8; 2], real: [u8; 2]) -> [u8; 2] {
        let mut ahead = known;
        for side in [0, 1] {
            if ahead[side] != Canvas::UNKNOWN {
                continue;
            }
            let (own, other, beside) = (behind[side], behind[1 - side], ahead[1 - side]);
            // The choices that would have made this a plain turn.
            let excluded: &[u8] = match beside {
                _ if beside == other => &behind,
                _ if beside == own || beside == Canvas::UNKNOWN && self.walk.tags.len() == 2 => &[own],
                _ => &[],
            };
            let cell = |i: usize| self.canvas.cells[at.vertex.wrapping_add_signed(self.nearby[at.heading][i ^ side])];
            let nearby = [cell(2), cell(6), cell(4), cell(10), own, beside, cell(7), cell(8), cell(3), other];
            let third = if beside == Canvas::UNKNOWN || beside == own { other } else { beside };
            ahead[side] = self.colours.code(self.walk.side, real[side], excluded, &nearby, [own, third]);
        }
        ahead
    }
}

/// The turns that are possible, by the roles of the pixel ahead on the left (low digit) and on the right.
const ALLOWED: [u8; 16] = {
    let mut allowed = [1 << JUNCTION; 16];
    let mut roles = 0;
    while roles < 16 {
        let (left, right) = (roles & 3, roles >> 2);
        allowed[roles] |= (((left == 0 || left == 1) && (right == 0 || right == 2)) as u8) << STRAIGHT
            | (((left == 0 || left == 2) && (right == 0 || right == 2)) as u8) << LEFT
            | (((left == 0 || left == 1) && (right == 0 || right == 1)) as u8) << RIGHT;
        roles += 1;
    }
    allowed
};
