//! Region borders as chain codes: the border tracer, with each of its questions answered through a coder.
//!
//! The walk knows the colours on its left and right, so a turn tells the two pixels ahead. Where a third colour
//! comes in, that colour is named. The margin has a colour of its own, which makes the frame the first border. A
//! pixel that no border touches has the colour of the pixel above it.

use super::colour_choice::ColourChoice;
use super::cracks::{CrackWalker, Ground, JUNCTION, LEFT, RIGHT, STRAIGHT, Stance, offset, turn_for};
use super::match_model::MatchModel;
use super::starts::{Starts, Untouched};
use super::{Canvas, Connectivity};
use crate::entropy::BitCoder;
use crate::error::Result;
use crate::symbols::{Context, ContextMask, StreamLayout, SymbolChannel, Walk};

/// The two highest indices mark unknown pixels and the margin.
pub const MAX_COLOURS: usize = 254;

/// The pixels that the context sees, as (ahead, rightwards) from the pixel ahead on the right.
pub(crate) const NEARBY: [(isize, isize); 12] =
    [(0, -1), (0, 0), (0, -2), (0, 1), (-1, -2), (-1, 1), (1, -1), (1, 0), (0, -3), (0, 2), (1, -2), (1, 1)];
/// The pixels that only the mixing coder sees.
const FURTHER_OUT: [(isize, isize); 8] = [(-2, -2), (-2, 1), (-1, -3), (-1, 2), (2, -1), (2, 0), (0, -4), (0, 3)];

// The digit for a pixel is its role in the border under way.
pub(crate) const UNKNOWN_ROLE: u8 = 0;
pub(crate) const LEFT_ROLE: u8 = 1;
pub(crate) const RIGHT_ROLE: u8 = 2;
pub(crate) const OTHER_ROLE: u8 = 3;

/// The bits of a tag, and the tag of the margin.
const TAG: u8 = 0xF;

// Digits 0-11 are the nearby pixels, 12-20 the last turns, 21-22 the rhythm, 23-24 the match, 25 the heading and
// 26-29 the tags of the two colours.
const TURNS_SHIFT: u32 = 24;
const RHYTHM_SHIFT: u32 = 42;
const MATCH_SHIFT: u32 = 46;
const HEADING_SHIFT: u32 = 50;
const TAGS_SHIFT: u32 = 52;
const TURNS_IN_DIGITS: u32 = (RHYTHM_SHIFT - TURNS_SHIFT) / 2;
/// The match model's context is this many turns, and the pixels of `SIDES`.
const TURNS_IN_MATCH: u32 = 16;

// The first 2, 6, 8 and 12 of the nearby pixels.
const AHEAD: u64 = 0xF;
const SIDES: u64 = 0xFFF;
const CLOSE: u64 = 0xFFFF;
const AROUND: u64 = 0xFF_FFFF;
const RHYTHM: u64 = 0xF << RHYTHM_SHIFT;
const MATCH: u64 = 0xF << MATCH_SHIFT;
const HEADING: u64 = 3 << HEADING_SHIFT;

// The detail is the two colours, and above them eight further pixels.
const FURTHER_SHIFT: u32 = 16;
const COLOURS: u64 = 0xFFFF;
const FURTHER: u64 = 0xFFFF << FURTHER_SHIFT;

pub const LAYOUT: StreamLayout = StreamLayout {
    symbols: 4,
    digit_bits: 2,
    digits: 30,
    masks: &[
        ContextMask::with_turns(SIDES, 2, 0),
        ContextMask::with_turns(AHEAD, 4, COLOURS),
        ContextMask::with_turns(CLOSE, 3, COLOURS),
        ContextMask::with_turns(AROUND, 1, 0),
        ContextMask::with_turns(AROUND, 4, FURTHER),
        ContextMask::with_turns(SIDES, 6, 0),
        ContextMask::with_turns(AHEAD, 9, 0),
        ContextMask::with_turns(AHEAD | HEADING, 6, 0),
        ContextMask::with_turns(AHEAD, 13, 0),
        ContextMask::with_turns(SIDES | HEADING, 12, COLOURS),
        ContextMask::with_turns(AHEAD | HEADING, 19, 0),
        ContextMask::with_turns(AHEAD | HEADING, 31, COLOURS),
        ContextMask::with_turns(AHEAD | RHYTHM | HEADING, 2, 0),
        ContextMask::with_turns(SIDES | MATCH, 2, 0),
        ContextMask::with_turns(AROUND | HEADING, 2, COLOURS | FURTHER),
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

/// Answers the tracer's questions by coding the pixels that are not known yet.
struct CodedGround<'a, C, S> {
    side: &'a mut C,
    channel: &'a mut S,
    truth: &'a [u8],
    canvas: Canvas,
    /// By heading, the offsets of the `NEARBY` and `FURTHER_OUT` pixels from the vertex.
    nearby: [[isize; NEARBY.len()]; 4],
    further: [[isize; FURTHER_OUT.len()]; 4],
    /// By colour.
    roles: [u8; 256],
    tags: [u8; 256],
    has_two_colours: bool,
    /// The digits of the two colours of the border under way.
    border_tags: u64,
    match_model: MatchModel,
    colour_choice: ColourChoice,
}

impl<C: BitCoder> Walk for BorderWalk<'_, C> {
    type Output = Canvas;

    fn walk(self, channel: &mut impl SymbolChannel) -> Result<Canvas> {
        let canvas = Canvas::unknown(self.width, self.height, Canvas::OUTSIDE);
        let mut starts = Starts::new(&canvas, Untouched::SameAsAbove);
        let mut walker = CrackWalker::new(canvas.stride, canvas.cells.len(), self.connectivity);
        let mut roles = [OTHER_ROLE; 256];
        roles[usize::from(Canvas::UNKNOWN)] = UNKNOWN_ROLE;
        let mut ground = CodedGround {
            side: self.side,
            channel,
            truth: self.truth,
            nearby: std::array::from_fn(|heading| NEARBY.map(|pixel| offset(canvas.stride, heading, pixel))),
            further: std::array::from_fn(|heading| FURTHER_OUT.map(|pixel| offset(canvas.stride, heading, pixel))),
            canvas,
            roles,
            tags: std::array::from_fn(|colour| self.tags.get(colour).map_or(TAG, |tag| tag & TAG)),
            has_two_colours: self.tags.len() == 2,
            border_tags: 0,
            match_model: MatchModel::default(),
            colour_choice: ColourChoice::new(self.tags.len()),
        };
        let mut start = Some(ground.canvas.at(0, 0));
        while let Some(place) = start {
            ground.code_start(place);
            walker.walk_network(&mut ground, place);
            start = starts.next(ground.side, &mut ground.canvas, ground.truth);
        }
        Ok(ground.canvas)
    }
}

impl<C: BitCoder, S: SymbolChannel> Ground for CodedGround<'_, C, S> {
    type Colour = u8;

    #[inline(always)]
    fn begin(&mut self, _: Stance, places: [usize; 2]) -> [u8; 2] {
        let sides = places.map(|place| self.canvas.cells[place]);
        let [left, right] = sides.map(usize::from);
        self.roles[left] = LEFT_ROLE;
        self.roles[right] = RIGHT_ROLE;
        self.border_tags = u64::from(self.tags[left] | self.tags[right] << 4) << TAGS_SHIFT;
        sides
    }

    #[inline(always)]
    fn ahead(&mut self, at: Stance, places: [usize; 2], behind: [u8; 2]) -> ([u8; 2], u8) {
        let known = places.map(|place| self.canvas.cells[place]);
        // `UNKNOWN` is the highest value, so one comparison tests both.
        if known[0].max(known[1]) != Canvas::UNKNOWN {
            return (known, turn_for(behind, known));
        }
        let real =
            [0, 1].map(|side| if known[side] == Canvas::UNKNOWN { self.real(places[side]) } else { known[side] });
        let real_turn = if C::WRITES { turn_for(behind, real) } else { STRAIGHT };
        let mut turn = self.code_turn(at, behind, real_turn);
        // After a turn to the left both have the right colour, and after one to the right both have the left.
        let mut ahead = [behind[usize::from(turn == LEFT)], behind[usize::from(turn != RIGHT)]];
        if turn == JUNCTION {
            ahead = self.code_junction(at, behind, known, real);
            // Only a damaged stream makes this anything else.
            turn = turn_for(behind, ahead);
        }
        self.canvas.cells[places[0]] = ahead[0];
        self.canvas.cells[places[1]] = ahead[1];
        (ahead, turn)
    }

    #[inline(always)]
    fn end(&mut self, _: usize, [left, right]: [u8; 2]) {
        self.roles[usize::from(left)] = OTHER_ROLE;
        self.roles[usize::from(right)] = OTHER_ROLE;
    }
}

impl<C: BitCoder, S: SymbolChannel> CodedGround<'_, C, S> {
    /// A pixel's true colour, which only an encoder knows.
    #[inline(always)]
    fn real(&self, place: usize) -> u8 {
        if C::WRITES { self.truth[place] } else { 0 }
    }

    /// Names the colour of the first pixel of a network.
    fn code_start(&mut self, start: usize) {
        let surrounding = self.canvas.cells[start - self.canvas.stride];
        let nearby = around_start(&self.canvas, start);
        let colour = self.real(start);
        self.canvas.cells[start] =
            self.colour_choice.code(self.side, colour, &[surrounding], &nearby, [surrounding; 2]);
    }

    #[inline(always)]
    fn role_digits<const N: usize>(&self, vertex: usize, offsets: &[isize; N]) -> u64 {
        role_digits(&self.canvas, &self.roles, vertex, offsets)
    }

    #[inline(always)]
    fn code_turn(&mut self, at: Stance, [left, right]: [u8; 2], turn: u8) -> u8 {
        let pixels = self.role_digits(at.vertex, &self.nearby[at.heading & 3]);
        let further = if S::TAKES_DETAIL { self.role_digits(at.vertex, &self.further[at.heading & 3]) } else { 0 };
        let match_context = at.trail.last(TURNS_IN_MATCH) << SIDES.count_ones() | pixels & SIDES;
        let matched = self.match_model.slot(at.heading as u32, match_context);
        let digits = pixels
            | at.trail.last(TURNS_IN_DIGITS) << TURNS_SHIFT
            | at.trail.rhythm() << RHYTHM_SHIFT
            | u64::from(*matched) << MATCH_SHIFT
            | (at.heading as u64) << HEADING_SHIFT
            | self.border_tags;
        let context = Context {
            digits,
            history: at.trail.turns,
            detail: u64::from(left) | u64::from(right) << 8 | further << FURTHER_SHIFT,
            allowed: ALLOWED_TURNS[(pixels & AHEAD) as usize],
        };
        let turn = self.channel.code(&context, turn);
        MatchModel::learn(matched, turn);
        turn
    }

    #[inline(never)]
    fn code_junction(&mut self, at: Stance, behind: [u8; 2], known: [u8; 2], real: [u8; 2]) -> [u8; 2] {
        let cell = |i: usize| self.canvas.cells[at.vertex.wrapping_add_signed(self.nearby[at.heading][i])];
        name_junction(behind, known, self.has_two_colours, cell, |side, excluded, nearby, beside| {
            self.colour_choice.code(self.side, real[side], excluded, nearby, beside)
        })
    }
}

/// The pixels that may suggest the colour of a network's first.
#[inline]
pub(crate) fn around_start(canvas: &Canvas, start: usize) -> [u8; 8] {
    let stride = canvas.stride;
    let up2 = start - 2 * stride;
    let places = [up2, start - 2, start + 2, up2 + 2, up2 - 2, start + 2 * stride, up2 - stride, start - 4];
    places.map(|place| canvas.cells[place])
}

/// The roles of the pixels at `offsets` from `vertex`, a digit each, the first lowest.
#[inline(always)]
pub(crate) fn role_digits<const N: usize>(
    canvas: &Canvas,
    roles: &[u8; 256],
    vertex: usize,
    offsets: &[isize; N],
) -> u64 {
    let mut digits = 0;
    for (i, &offset) in offsets.iter().enumerate() {
        let colour = canvas.cells[vertex.wrapping_add_signed(offset)];
        digits |= u64::from(roles[usize::from(colour)]) << (2 * i);
    }
    digits
}

/// Names the unknown pixels ahead, given that they do not merely carry the border on. `cell` gives a `NEARBY` pixel.
/// `name` gets a side, the colours that it cannot have, those around it, and the two that tell most.
#[inline(always)]
pub(crate) fn name_junction(
    behind: [u8; 2],
    known: [u8; 2],
    has_two_colours: bool,
    cell: impl Fn(usize) -> u8,
    mut name: impl FnMut(usize, &[u8], &[u8], [u8; 2]) -> u8,
) -> [u8; 2] {
    let mut ahead = known;
    for side in 0..2 {
        if ahead[side] != Canvas::UNKNOWN {
            continue;
        }
        let own = behind[side];
        let other = behind[1 - side];
        let beside = ahead[1 - side];
        // The choices that would have made this a plain turn.
        let excluded: &[u8] = if beside == other {
            &behind
        } else if beside == own || (beside == Canvas::UNKNOWN && has_two_colours) {
            &[own]
        } else {
            &[]
        };
        // `NEARBY` lists mirror images in pairs, so `^ side` gives both sides the same view.
        let cell = |i: usize| cell(i ^ side);
        let nearby = [cell(2), cell(6), cell(4), cell(10), own, beside, cell(7), cell(8), cell(3), other];
        let third = if beside == Canvas::UNKNOWN || beside == own { other } else { beside };
        ahead[side] = name(side, excluded, &nearby, [own, third]);
    }
    ahead
}

/// The turns that are possible, by the roles of the pixel ahead on the left (low digit) and on the right.
pub(crate) const ALLOWED_TURNS: [u8; 16] = {
    const fn may_be(role: u8, wanted: u8) -> bool {
        role == UNKNOWN_ROLE || role == wanted
    }
    let mut allowed = [1 << JUNCTION; 16];
    let mut roles = 0;
    while roles < allowed.len() {
        let left = roles as u8 & 3;
        let right = roles as u8 >> 2;
        if may_be(left, LEFT_ROLE) && may_be(right, RIGHT_ROLE) {
            allowed[roles] |= 1 << STRAIGHT;
        }
        if may_be(left, RIGHT_ROLE) && may_be(right, RIGHT_ROLE) {
            allowed[roles] |= 1 << LEFT;
        }
        if may_be(left, LEFT_ROLE) && may_be(right, LEFT_ROLE) {
            allowed[roles] |= 1 << RIGHT;
        }
        roles += 1;
    }
    allowed
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::testing::random_picture;
    use crate::entropy::{Decoder, Encoder};
    use crate::symbols::context_tree::Tree;
    use crate::symbols::{Coder, SymbolStream};

    #[test]
    fn pictures_come_back_through_every_coder() {
        let mut random = fastrand::Rng::with_seed(1);
        let tree = Tree::blank(LAYOUT);
        for connectivity in [Connectivity::Four, Connectivity::Eight] {
            for colours in [1, 2, 2, 3, 3, 5, 20, MAX_COLOURS as u8] {
                let tags: &[u8] = &Vec::from_iter(0..colours);
                for coder in Coder::ALL {
                    let picture = random_picture(&mut random, colours, Canvas::OUTSIDE);
                    let Canvas { width, height, .. } = picture;
                    let mut side = Encoder::default();
                    let walk = BorderWalk { side: &mut side, width, height, truth: &picture.cells, tags, connectivity };
                    let (stream, _) = SymbolStream::write(walk, LAYOUT, coder, 0).unwrap();

                    let side = side.finish();
                    let side = &mut Decoder::new(&side);
                    let walk = BorderWalk { side, width, height, truth: &[], tags, connectivity };
                    let decoded = SymbolStream::read(walk, LAYOUT, &stream.to_bytes(&tree), &tree, width * height);
                    assert_eq!(decoded.unwrap().cells, picture.cells, "{colours} colours, {coder:?}");
                }
            }
        }
    }
}
