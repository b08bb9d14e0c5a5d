//! Where walks start. Rows are scanned in spans of 32 pixels. Questions find the span that holds a start, then the
//! octet, and then the pixel.

use super::channel::{Channel, Question};
use super::naming::tag;
use crate::chain::Canvas;
use crate::entropy::lanes::LaneOps;
use crate::static_tree::{Features, octaves, unary};

const SPAN: usize = 32;
const OCTET: u32 = 8;
/// A span is quiet if its column has been blank for more rows than this. Most are, so they have few features.
const QUIET_AFTER_ROWS: u32 = 7;
const LONG_QUIET_ROWS: u32 = 31;
/// Rows are counted from here, so that a column in which nothing has happened looks long quiet.
const LONG_AGO: u32 = 1 << 10;

/// What the pixels are that no walk comes to.
#[derive(Clone, Copy, PartialEq)]
pub enum Untouched {
    /// Within regions, they are like the pixel above.
    SameAsAbove,
    /// Between lines, they are 0.
    Background,
}

/// For a column of spans, the last rows in which something happened.
#[derive(Clone, Copy, Default)]
struct SpanColumn {
    /// The scan met a known pixel.
    drawn: u32,
    /// A walk started here or in a column beside it, and the one before that did.
    started: [u32; 2],
}

pub struct Starts<O> {
    untouched: Untouched,
    /// For the span, the octet, the pixel, and a quiet span.
    questions: [Question; 4],
    ops: O,
    /// With a spare one on each side.
    columns: Vec<SpanColumn>,
    x: usize,
    y: usize,
    count: u32,
}

#[inline(always)]
fn span(cells: &[u8], place: usize) -> &[u8; SPAN] {
    cells[place..].first_chunk().unwrap_or(&[0; SPAN])
}

impl<O: LaneOps> Starts<O> {
    pub fn new(ops: O, canvas: &Canvas, untouched: Untouched) -> Self {
        let questions = match untouched {
            Untouched::SameAsAbove => {
                [Question::BorderSpan, Question::BorderOctet, Question::BorderStart, Question::QuietBorderSpan]
            }
            Untouched::Background => {
                [Question::LineSpan, Question::LineOctet, Question::LineStart, Question::QuietLineSpan]
            }
        };
        let columns = vec![SpanColumn::default(); canvas.width.div_ceil(SPAN) + 2];
        Self { untouched, questions, ops, columns, x: 0, y: 0, count: 0 }
    }

    /// Bit `i` says whether the two have the same byte `i`.
    #[inline(always)]
    fn matches(&self, a: &[u8; SPAN], b: &[u8; SPAN]) -> u32 {
        self.ops.bits(&self.ops.equal(a, b))
    }

    #[inline(always)]
    fn unknown_at(&self, canvas: &Canvas, place: usize) -> u32 {
        self.matches(span(&canvas.cells, place), &[Canvas::UNKNOWN; SPAN])
    }

    /// The place of the next start. The untouched pixels before it are filled in. `truth` is empty for a decoder.
    #[inline(always)]
    pub fn next<C: Channel>(&mut self, channel: &mut C, canvas: &mut Canvas, truth: &[u8]) -> Option<usize> {
        while self.y < canvas.height {
            let pace = octaves(4 * self.count / (self.y as u32 + 8), 6);
            while self.x < canvas.width {
                let left = self.x / SPAN * SPAN;
                let place = canvas.at(left, self.y);
                let length = (canvas.width - left).min(SPAN);
                let within = u32::MAX >> (SPAN - length);
                let unknown = self.unknown_at(canvas, place) & within;
                let untouched = match self.untouched {
                    Untouched::SameAsAbove => *span(&canvas.cells, place - canvas.stride),
                    Untouched::Background => [0; SPAN],
                };
                let starts = if C::WRITES { unknown & !self.matches(span(truth, place), &untouched) } else { 0 };
                let now = self.y as u32 + LONG_AGO;
                let column = &mut self.columns[left / SPAN + 1];
                let since_drawn = now - column.drawn;
                column.drawn = if unknown == within { column.drawn } else { now };
                let setting = Features::from(self.y == 0)
                    | Features::from(left == 0) << 1
                    | Features::from(left + length == canvas.width) << 2
                    | Features::from(self.x != left) << 3
                    | tag(untouched[length / 2]) << 4
                    | pace << 8;
                let has_start = if now - column.drawn > QUIET_AFTER_ROWS {
                    let features = setting | Features::from(since_drawn > LONG_QUIET_ROWS) << 14;
                    channel.ask_seldom_true(self.questions[3], features, starts != 0)
                } else {
                    let features = setting | self.span_features(canvas, place, [unknown, within], since_drawn) << 14;
                    unknown != 0 && channel.ask_whether(self.questions[0], features, starts != 0)
                };
                if has_start {
                    let offset = self.code_offset(channel, canvas, place, [unknown, starts], setting);
                    fill(&mut canvas.cells[place..][..offset], &untouched);
                    self.pass_start(left + offset);
                    return Some(place + offset);
                }
                match canvas.cells[place..][..length].first_chunk_mut::<SPAN>() {
                    Some(whole) => {
                        *whole = self.ops.select(&self.ops.equal(whole, &[Canvas::UNKNOWN; SPAN]), &untouched, whole)
                    }
                    None => fill(&mut canvas.cells[place..][..length], &untouched),
                }
                self.x = left + SPAN;
            }
            self.x = 0;
            self.y += 1;
        }
        None
    }

    #[inline(always)]
    fn span_features(&self, canvas: &Canvas, place: usize, [unknown, within]: [u32; 2], since_drawn: u32) -> Features {
        let now = self.y as u32 + LONG_AGO;
        let known_below = !self.unknown_at(canvas, place + 3 * canvas.stride) & within;
        let column = &self.columns[self.x / SPAN + 1];
        let since_start = now - column.started[0];
        octaves(unknown.count_ones() / 2, 4)
            | octaves((unknown ^ within).count_ones(), 4) << 4
            | octaves(known_below.count_ones(), 4) << 8
            | unary(since_drawn, 7) << 12
            | octaves(since_start, 9) << 19
            | octaves(since_start / 3, 4) << 28
            | octaves(now - column.started[1], 9) << 32
    }

    /// Codes which of the `unknown` pixels of the span at `place` is the first of its `starts`.
    #[inline(always)]
    fn code_offset(
        &self,
        channel: &mut impl Channel,
        canvas: &Canvas,
        place: usize,
        [unknown, starts]: [u32; 2],
        setting: Features,
    ) -> usize {
        let row = |up: isize| span(&canvas.cells, place.wrapping_add_signed(-up * canvas.stride as isize));
        // Which pixels of the rows further up are like the one just above this row, and which below are unknown.
        let [up2, up3, up4] =
            [self.matches(row(2), row(1)), self.matches(row(3), row(1)), self.matches(row(4), row(1))];
        let [down1, down2] =
            [self.unknown_at(canvas, place + canvas.stride), self.unknown_at(canvas, place + 2 * canvas.stride)];
        let clear = up2 & up3 & up4 & down1 & down2;

        let mut first = unknown.trailing_zeros() / OCTET * OCTET;
        loop {
            let octet = |bits: u32| bits >> first & 0xFF;
            let later = unknown >> first >> OCTET;
            let later_clear = (unknown & clear) >> first >> OCTET;
            let features = setting
                | unary(first / OCTET, 3) << 14
                | unary(octet(unknown).count_ones() - 1, 7) << 17
                | unary(later.count_ones() / 3, 8) << 24
                | unary(octet(unknown & clear).count_ones(), 8) << 32
                | unary(later_clear.count_ones().div_ceil(3), 8) << 40
                | Features::from(octet(up2)) << 48
                | Features::from(octet(unknown)) << 56;
            if later == 0 || channel.ask_whether(self.questions[1], features, octet(starts) != 0) {
                break;
            }
            first += OCTET + later.trailing_zeros() / OCTET * OCTET;
        }

        let mut candidates = unknown & 0xFF << first;
        loop {
            let offset = candidates.trailing_zeros() as usize;
            candidates &= candidates - 1;
            let x = self.x / SPAN * SPAN + offset;
            let features = setting & 0xF
                | Features::from(x == 0) << 4
                | Features::from(offset as u32 == unknown.trailing_zeros()) << 5
                | unary(candidates.count_ones(), 7) << 6
                | octaves((candidates & clear).count_ones(), 3) << 13
                | surroundings(canvas, place + offset) << 16;
            if candidates == 0 || channel.ask_whether(self.questions[2], features, starts >> offset & 1 == 1) {
                return offset;
            }
        }
    }

    /// Notes a start in the current span, and moves on to the pixel after it.
    #[inline(always)]
    fn pass_start(&mut self, x: usize) {
        for column in &mut self.columns[self.x / SPAN..][..3] {
            column.started = [self.y as u32 + LONG_AGO, column.started[0]];
        }
        self.count += 1;
        self.x = x + 1;
    }
}

/// Which pixels in the rows above `place` are like the one just above it, and which beside and below it are unknown.
#[inline(always)]
fn surroundings(canvas: &Canvas, place: usize) -> Features {
    let above = canvas.cells[place - canvas.stride];
    let left = place - 3;
    let same_above = |rows: usize| Canvas::matches(canvas.window(left - rows * canvas.stride), above) & 0x7F;
    let unknown_below =
        |rows: usize| Canvas::matches(canvas.window(left + rows * canvas.stride), Canvas::UNKNOWN) & 0x7F;
    tag(above)
        | same_above(1) << 4
        | same_above(2) << 11
        | same_above(3) << 18
        | same_above(4) << 25
        | unknown_below(0) << 32
        | unknown_below(2) << 39
}

#[inline(always)]
fn fill(pixels: &mut [u8], untouched: &[u8; SPAN]) {
    for (pixel, &untouched) in pixels.iter_mut().zip(untouched) {
        *pixel = if *pixel == Canvas::UNKNOWN { untouched } else { *pixel };
    }
}
