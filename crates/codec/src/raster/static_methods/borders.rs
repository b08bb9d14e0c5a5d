//! Region borders as chain codes through a static tree. The walk is that of [`crate::chain::borders`]; the questions
//! are cheaper, and nothing needs setting up.

use super::channel::{Channel, Question};
use super::naming::{Namer, PairWeights, tag};
use super::starts::{Starts, Untouched};
use crate::chain::borders::{
    ALLOWED_TURNS, LEFT_ROLE, NEARBY, OTHER_ROLE, RIGHT_ROLE, UNKNOWN_ROLE, around_start, name_junction, role_digits,
};
use crate::chain::cracks::{CrackWalker, Ground, JUNCTION, LEFT, RIGHT, STRAIGHT, Stance, offset, turn_for};
use crate::chain::{Canvas, Connectivity};
use crate::entropy::lanes::LaneOps;
use crate::entropy::simd::Simd;
use crate::raster::BlockFormat;
use crate::static_tree::Features;

const TURNS_IN_FEATURES: u32 = 13;
/// The roles of the two pixels ahead.
const AHEAD: u64 = 0xF;

struct CodedGround<'a, C, O> {
    ops: O,
    channel: &'a mut C,
    truth: &'a [u8],
    canvas: Canvas,
    /// By heading, the offsets of the `NEARBY` pixels from the vertex.
    nearby: [[isize; NEARBY.len()]; 4],
    /// By colour.
    roles: [u8; 256],
    has_two_colours: bool,
    /// Of the two colours of the border under way.
    tags: Features,
    namer: Namer,
}

/// Writes the cells `truth`, or reads a picture if they are empty.
#[inline(always)]
pub fn code<C: Channel>(
    ops: impl LaneOps,
    channel: &mut C,
    truth: &[u8],
    form: BlockFormat,
    colours: usize,
    pairs: &PairWeights,
) -> Canvas {
    let canvas = Canvas::unknown(form.width, form.height, Canvas::OUTSIDE);
    let mut starts = Starts::new(ops, &canvas, Untouched::SameAsAbove);
    let mut walker = CrackWalker::new(canvas.stride, canvas.cells.len(), Connectivity::Eight);
    let mut roles = [OTHER_ROLE; 256];
    roles[usize::from(Canvas::UNKNOWN)] = UNKNOWN_ROLE;
    let mut ground = CodedGround {
        ops,
        channel,
        truth,
        nearby: std::array::from_fn(|heading| NEARBY.map(|pixel| offset(canvas.stride, heading, pixel))),
        canvas,
        roles,
        has_two_colours: colours == 2,
        tags: 0,
        namer: Namer::new(colours, pairs),
    };
    let mut start = Some(ground.canvas.at(0, 0));
    while let Some(place) = start {
        ground.code_start(place);
        walker.walk_network(&mut ground, place);
        start = starts.next(ground.channel, &mut ground.canvas, truth);
    }
    ground.canvas
}

impl<C: Channel, O: LaneOps> Ground for CodedGround<'_, C, O> {
    type Colour = u8;

    #[inline(always)]
    fn begin(&mut self, _: Stance, places: [usize; 2]) -> [u8; 2] {
        let [left, right] = [self.canvas.cells[places[0]], self.canvas.cells[places[1]]];
        self.roles[usize::from(left)] = LEFT_ROLE;
        self.roles[usize::from(right)] = RIGHT_ROLE;
        self.tags = tag(left) | tag(right) << 4;
        [left, right]
    }

    #[inline(always)]
    fn ahead(&mut self, at: Stance, places: [usize; 2], behind: [u8; 2]) -> ([u8; 2], u8) {
        let known = [self.canvas.cells[places[0]], self.canvas.cells[places[1]]];
        // `UNKNOWN` is the highest value, so one comparison tests both.
        if known[0].max(known[1]) != Canvas::UNKNOWN {
            return (known, turn_for(behind, known));
        }
        let mut real = known;
        for side in (0..2).filter(|&side| C::WRITES && known[side] == Canvas::UNKNOWN) {
            real[side] = self.truth[places[side]];
        }
        let mut turn = self.code_turn(at, if C::WRITES { turn_for(behind, real) } else { STRAIGHT });
        // After a turn to the left both have the right colour, and after one to the right both have the left.
        let mut ahead = [behind[usize::from(turn == LEFT)], behind[usize::from(turn != RIGHT)]];
        if turn == JUNCTION {
            ahead = Simd::detect().widened(
                #[inline(always)]
                || self.code_junction(at, behind, known, real),
            );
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

impl<C: Channel, O: LaneOps> CodedGround<'_, C, O> {
    #[inline(always)]
    fn code_start(&mut self, start: usize) {
        let surrounding = self.canvas.cells[start - self.canvas.stride];
        let nearby = around_start(&self.canvas, start);
        let colour = if C::WRITES { self.truth[start] } else { 0 };
        self.canvas.cells[start] = self.namer.code(
            self.ops,
            self.channel,
            Question::BorderColour,
            colour,
            [&[surrounding], &nearby],
            [surrounding; 2],
        );
    }

    #[inline(always)]
    fn code_turn(&mut self, at: Stance, turn: u8) -> u8 {
        let pixels = role_digits(&self.canvas, &self.roles, at.vertex, &self.nearby[at.heading & 3]);
        let features = pixels
            | at.trail.last(TURNS_IN_FEATURES) << 24
            | at.trail.rhythm() << 50
            | (at.heading as Features) << 54
            | self.tags << 56;
        let mut turn = self.channel.ask(Question::Turn, features, turn);
        // A damaged stream must not change a pixel that is known.
        if ALLOWED_TURNS[(pixels & AHEAD) as usize] >> turn & 1 == 0 {
            std::hint::cold_path();
            turn = JUNCTION;
        }
        turn
    }

    #[inline(always)]
    fn code_junction(&mut self, at: Stance, behind: [u8; 2], known: [u8; 2], real: [u8; 2]) -> [u8; 2] {
        let cell = |i: usize| self.canvas.cells[at.vertex.wrapping_add_signed(self.nearby[at.heading][i])];
        name_junction(
            behind,
            known,
            self.has_two_colours,
            cell,
            #[inline(always)]
            |side, excluded, nearby, beside| {
                self.namer.code(self.ops, self.channel, Question::BorderColour, real[side], [excluded, nearby], beside)
            },
        )
    }
}
