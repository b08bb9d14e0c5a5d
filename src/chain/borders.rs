//! Region borders as chain codes, walked along the cracks between pixels, each crack once.
//!
//! The walk knows the colours on its left and right, so a turn tells the two pixels ahead. Where a third colour
//! comes in, that colour is named and the other branches wait on a stack, so a connected network costs one start.
//! The margin has a colour of its own, which makes the frame the first border. A pixel that no border touches has
//! the colour of the pixel above it.

use super::colour_choice::ColourChoice;
use super::starts::{Starts, Untouched};
use super::trail::{Echo, Trail};
use super::{Canvas, Connectivity};
use crate::entropy::BitCoder;
use crate::error::Result;
use crate::symbols::{Shape, Situation, SymbolChannel, View, Walk};

/// The two highest indices mark unknown pixels and the margin.
pub const MOST_COLOURS: usize = 254;

const STRAIGHT: u8 = 0;
const LEFT: u8 = 1;
const RIGHT: u8 = 2;
const JUNCTION: u8 = 3;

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

pub const SHAPE: Shape = Shape {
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

/// A crack about to be walked. A vertex has the place of the pixel to its south-east.
#[derive(Clone, Copy)]
struct Crack {
    from: usize,
    /// 0 is east, 1 south, 2 west and 3 north.
    heading: usize,
    trail: Trail,
}

struct Walker<'a, C> {
    walk: BorderWalk<'a, C>,
    canvas: Canvas,
    steps: [isize; 4],
    /// By heading, the offsets of the `NEARBY` pixels from the vertex.
    nearby: [[isize; 12]; 4],
    /// The digit for each colour: 0 unknown, 1 the left colour, 2 the right colour, 3 another.
    roles: [u8; 256],
    tags: [u8; 256],
    /// For each junction, which of its four cracks are walked, in half a byte.
    walked: Vec<u8>,
    waiting: Vec<Crack>,
    echo: Echo,
    colours: ColourChoice,
}

impl<C: BitCoder> Walk for BorderWalk<'_, C> {
    type Output = Canvas;

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<Canvas> {
        let canvas = Canvas::unknown(self.width, self.height, Canvas::OUTSIDE);
        let stride = canvas.stride as isize;
        let steps = [1, stride, -1, -stride];
        let ahead_right = [0, -1, -stride - 1, -stride];
        let mut starts = Starts::new(&canvas, Untouched::SameAsAbove);
        let mut walker = Walker {
            nearby: std::array::from_fn(|h| {
                NEARBY.map(|(a, r)| ahead_right[h] + a * steps[h] + r * steps[(h + 1) % 4])
            }),
            roles: std::array::from_fn(|colour| if colour == usize::from(Canvas::UNKNOWN) { 0 } else { 3 }),
            tags: std::array::from_fn(|colour| self.tags.get(colour).map_or(15, |tag| tag & 15)),
            walked: vec![0; canvas.cells.len() / 2 + 1],
            waiting: Vec::new(),
            echo: Echo::default(),
            colours: ColourChoice::new(self.tags.len()),
            steps,
            canvas,
            walk: self,
        };
        let mut start = Some(walker.canvas.at(0, 0));
        while let Some(place) = start {
            walker.walk_network(channel, place);
            start = starts.next(walker.walk.side, &mut walker.canvas, walker.walk.truth);
        }
        Ok(walker.canvas)
    }
}

impl<C: BitCoder> Walker<'_, C> {
    /// Walks all that is connected to the top edge of the pixel at `start`.
    fn walk_network(&mut self, channel: &mut impl SymbolChannel, start: usize) {
        let stride = self.canvas.stride;
        let around = self.canvas.cells[start - stride];
        let nearby = [
            start - 2 * stride,
            start - 2,
            start + 2,
            start - 2 * stride + 2,
            start - 2 * stride - 2,
            start + 2 * stride,
            start - 3 * stride,
            start - 4,
        ]
        .map(|place| self.canvas.cells[place]);
        let colour = self.real(start);
        self.canvas.cells[start] = self.colours.code(self.walk.side, colour, &[around], &nearby, [around, around]);
        // No real walk has four junctions in a row as its whole past, so this trail says "just begun".
        self.waiting.push(Crack { from: start, heading: 0, trail: Trail { turns: 0xFF } });
        while let Some(crack) = self.waiting.pop() {
            if self.walked_at(crack.from) >> crack.heading & 1 == 0 {
                let mut next = Some(crack);
                while let Some(crack) = next {
                    self.mark(crack.from, crack.heading);
                    next = self.walk_to_junction(channel, crack, start);
                }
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
    fn real(&self, place: usize) -> u8 {
        if C::WRITES { self.walk.truth[place] } else { 0 }
    }

    /// Follows a border between two colours to its end, and returns the crack to go on with.
    #[inline(always)]
    fn walk_to_junction(&mut self, channel: &mut impl SymbolChannel, crack: Crack, start: usize) -> Option<Crack> {
        let Crack { from: mut vertex, mut heading, mut trail } = crack;
        let [left, right] =
            [0, 1].map(|side| self.canvas.cells[vertex.wrapping_add_signed(self.nearby[heading][side])]);
        (self.roles[usize::from(left)], self.roles[usize::from(right)]) = (1, 2);
        let tags = u64::from(self.tags[usize::from(left)] | self.tags[usize::from(right)] << 4) << 52;
        let ahead = loop {
            vertex = vertex.wrapping_add_signed(self.steps[heading]);
            let places = [0, 1].map(|side| vertex.wrapping_add_signed(self.nearby[heading][side]));
            let mut ahead = places.map(|place| self.canvas.cells[place]);
            if ahead.contains(&Canvas::UNKNOWN) {
                ahead = self.code_ahead(channel, Crack { from: vertex, heading, trail }, [left, right], ahead, tags);
                (self.canvas.cells[places[0]], self.canvas.cells[places[1]]) = (ahead[0], ahead[1]);
            }
            let turn = turn_for([left, right], ahead);
            if turn == JUNCTION || vertex == start {
                break ahead;
            }
            heading = (heading + [0, 3, 1, 0][usize::from(turn)]) & 3;
            trail = trail.then(turn);
        };
        (self.roles[usize::from(left)], self.roles[usize::from(right)]) = (3, 3);
        self.branch(Crack { from: vertex, heading, trail }, [left, right], ahead)
    }

    /// Codes whichever of the two pixels ahead are unknown.
    #[inline(always)]
    fn code_ahead(
        &mut self,
        channel: &mut impl SymbolChannel,
        at: Crack,
        behind: [u8; 2],
        known: [u8; 2],
        tags: u64,
    ) -> [u8; 2] {
        let [left, right] = behind;
        let places = self.nearby[at.heading].map(|offset| at.from.wrapping_add_signed(offset));
        let role = |place: usize| u64::from(self.roles[usize::from(self.canvas.cells[place])]);
        let pixels = places.iter().enumerate().fold(0, |digits, (i, &place)| digits | role(place) << (2 * i));
        let (forward, across) = (self.steps[at.heading], self.steps[(at.heading + 1) & 3]);
        let further = [(-2, -2), (-2, 1), (-1, -3), (-1, 2), (2, -1), (2, 0), (0, -4), (0, 3)]
            .iter()
            .fold(0, |digits, (a, r)| digits << 2 | role(places[1].wrapping_add_signed(a * forward + r * across)));
        let real =
            [0, 1].map(|side| if known[side] == Canvas::UNKNOWN { self.real(places[side]) } else { known[side] });

        let echo = self.echo.slot(at.heading as u32, (at.trail.turns & 0xFFFF_FFFF) << 12 | pixels & SIDES);
        let situation = Situation {
            digits: pixels
                | (at.trail.turns & 0x3_FFFF) << 24
                | at.trail.rhythm() << 42
                | u64::from(*echo) << 46
                | (at.heading as u64) << 50
                | tags,
            history: at.trail.turns,
            detail: u64::from(left) | u64::from(right) << 8 | further << 16,
            allowed: ALLOWED[(pixels & AHEAD) as usize],
        };
        let turn = channel.code(&situation, if C::WRITES { turn_for(behind, real) } else { 0 });
        Echo::learn(echo, turn);
        if turn == JUNCTION {
            return self.code_junction(places, behind, known, real);
        }
        [if turn == LEFT { right } else { left }, if turn == RIGHT { left } else { right }]
    }

    /// Names the unknown pixels ahead, given that they do not merely carry the border on.
    #[inline(never)]
    fn code_junction(&mut self, places: [usize; 12], behind: [u8; 2], known: [u8; 2], real: [u8; 2]) -> [u8; 2] {
        let mut ahead = known;
        for side in [0, 1] {
            if ahead[side] != Canvas::UNKNOWN {
                continue;
            }
            let (own, other, beside) = (behind[side], behind[1 - side], ahead[1 - side]);
            // The choices that would have made this a plain turn.
            let excluded: &[u8] = match beside {
                _ if beside == other => &behind,
                _ if beside == own => &[own],
                _ => &[],
            };
            let excluded = if beside == Canvas::UNKNOWN && self.walk.tags.len() == 2 { &[own] } else { excluded };
            let cell = |i: usize| self.canvas.cells[places[i ^ side]];
            let nearby = [cell(2), cell(6), cell(4), cell(10), own, beside, cell(7), cell(8), cell(3), other];
            ahead[side] = self.colours.code(
                self.walk.side,
                real[side],
                excluded,
                &nearby,
                [own, if beside == Canvas::UNKNOWN || beside == own { other } else { beside }],
            );
        }
        ahead
    }

    /// Picks the way on from a junction, and stacks the others.
    fn branch(&mut self, at: Crack, [left, right]: [u8; 2], ahead: [u8; 2]) -> Option<Crack> {
        let first_visit = self.walked_at(at.from) == 0;
        self.mark(at.from, (at.heading + 2) & 3);
        let mut ways =
            [(LEFT, 3, ahead[0] != left), (STRAIGHT, 0, ahead[0] != ahead[1]), (RIGHT, 1, ahead[1] != right)];
        // Keep to the rarer colour: its outline is the shape whose turns predict the next.
        let crosses = self.walk.connectivity == Connectivity::Eight
            && if left > right { ahead[1] == left } else { ahead[0] == right };
        if (right > left) != (crosses && ways[1].2) {
            ways.reverse();
        }
        let walked = self.walked_at(at.from);
        let mut chosen = None;
        for (turn, by, exists) in ways {
            let crack = Crack { from: at.from, heading: (at.heading + by) & 3, trail: at.trail.then(turn) };
            if exists && walked >> crack.heading & 1 == 0 {
                if chosen.is_none() {
                    chosen = Some(crack);
                } else if first_visit {
                    self.waiting.push(Crack { trail: at.trail.then(JUNCTION), ..crack });
                }
            }
        }
        chosen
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

#[inline(always)]
fn turn_for([left, right]: [u8; 2], ahead: [u8; 2]) -> u8 {
    let role = |colour: u8| usize::from(colour == left) + 2 * usize::from(colour == right);
    const TURNS: [u8; 16] = {
        let mut turns = [JUNCTION; 16];
        (turns[1 | 2 << 2], turns[2 | 2 << 2], turns[1 | 1 << 2]) = (STRAIGHT, LEFT, RIGHT);
        turns
    };
    TURNS[role(ahead[0]) | role(ahead[1]) << 2]
}
