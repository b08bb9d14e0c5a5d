//! Where walks start. Rows are scanned in spans; a flag says whether a span holds a start, and then each of its
//! unknown pixels is asked about. Both lean on what is drawn nearby, since islands and strokes come in clusters.

use super::Canvas;
use crate::entropy::{BitCoder, Counter, LightMixer, hash, log_class};

const SPAN: usize = 32;
/// Rows are counted from here, so that a column in which nothing has happened looks long quiet.
const LONG_AGO: u32 = 1 << 10;
/// After more blank rows than this, a column is quiet, and one counter codes its flag.
const QUIET_AFTER_ROWS: u32 = 12;
const MIXER_TABLE_BITS: u32 = 15;

// A context takes the rows since a start exactly while they are few, and by their logarithm up to a limit.
const EXACT_ROWS_SINCE_START: u32 = 12;
const MAX_ROWS_SINCE_START: u32 = 128;
const MAX_ROWS_SINCE_DRAWN: u32 = 16;
/// Longer gaps after a start in the same row are all alike.
const MAX_GAP: usize = 40;

/// A window of eight pixels begins this far to the left of the pixel that is asked about. The masks pick from it.
const WINDOW_LEFT: usize = 3;
const MIDDLE_THREE: u64 = 0b0001_1100;
const MIDDLE_FIVE: u64 = 0b0011_1110;
const TWO_ON_EACH_SIDE: u64 = 0b0011_0110;

/// The colour of a pixel that no walk has come to, and that starts none.
#[derive(Clone, Copy, PartialEq)]
pub enum Untouched {
    SameAsAbove,
    Background,
}

/// For a column of spans, the last rows in which something happened.
#[derive(Clone, Copy, Default)]
struct SpanColumn {
    /// The scan met a known pixel.
    drawn: u32,
    /// A walk started here or in a column beside it.
    started: u32,
}

pub struct Starts {
    untouched: Untouched,
    /// With a spare one on each side.
    columns: Vec<SpanColumn>,
    /// For spans with nothing drawn nearby, which are most, by the colour above.
    quiet: [Counter; 256],
    mixer: LightMixer,
    x: usize,
    y: usize,
    last_start_x: usize,
    last_start_y: usize,
}

impl Starts {
    pub fn new(canvas: &Canvas, untouched: Untouched) -> Self {
        Self {
            untouched,
            columns: vec![SpanColumn::default(); canvas.width.div_ceil(SPAN) + 2],
            quiet: [Counter::EVEN; 256],
            mixer: LightMixer::new(MIXER_TABLE_BITS),
            x: 0,
            y: 0,
            last_start_x: 0,
            last_start_y: 0,
        }
    }

    /// The place of the next start. The untouched pixels before it are filled in.
    pub fn next<C: BitCoder>(&mut self, coder: &mut C, canvas: &mut Canvas, truth: &[u8]) -> Option<usize> {
        while self.y < canvas.height {
            let row = canvas.at(0, self.y);
            let first_unfilled = row + self.x;
            while self.x < canvas.width {
                let end = ((self.x / SPAN + 1) * SPAN).min(canvas.width);
                let start = if C::WRITES { self.find(canvas, truth, row + self.x, end - self.x) } else { None };
                if self.code_flag(coder, canvas, end, start.is_some())
                    && let Some(place) = self.code_place(coder, canvas, row + end, start)
                {
                    self.fill(canvas, first_unfilled..place);
                    self.pass_start(place - row);
                    return Some(place);
                }
                self.x = end;
            }
            self.fill(canvas, first_unfilled..row + canvas.width);
            self.x = 0;
            self.y += 1;
        }
        None
    }

    /// The current row, as the columns count it.
    #[inline(always)]
    fn now(&self) -> u32 {
        self.y as u32 + LONG_AGO
    }

    /// Notes a start in the current span, and moves on to the pixel after it.
    #[inline]
    fn pass_start(&mut self, x: usize) {
        let now = self.now();
        for column in &mut self.columns[self.x / SPAN..][..3] {
            column.started = now;
        }
        self.last_start_x = x;
        self.last_start_y = self.y;
        self.x = x + 1;
    }

    /// The first start among the `length` pixels from `place`.
    #[inline(always)]
    fn find(&self, canvas: &Canvas, truth: &[u8], place: usize, length: usize) -> Option<usize> {
        let known = span(&canvas.cells, place);
        let real = span(truth, place);
        let expected = match self.untouched {
            Untouched::SameAsAbove => span(&canvas.cells, place - canvas.stride),
            Untouched::Background => &[0; SPAN],
        };
        let is_start = |i: usize| (known[i] == Canvas::UNKNOWN) & (real[i] != expected[i]);
        // Most spans have none. Without an early exit, this test becomes vector instructions.
        let has_start = (0..SPAN).fold(false, |any, i| any | is_start(i));
        if !has_start {
            return None;
        }
        (0..length).find(|&i| is_start(i)).map(|i| place + i)
    }

    fn fill(&self, canvas: &mut Canvas, places: std::ops::Range<usize>) {
        let (before, row) = canvas.cells[..places.end].split_at_mut(places.start);
        let taken_from_above = if self.untouched == Untouched::SameAsAbove { u8::MAX } else { 0 };
        for (pixel, above) in row.iter_mut().zip(&before[places.start - canvas.stride..]) {
            // An unknown pixel has all bits set. Without a branch, this becomes vector instructions.
            let kept = u8::from(*pixel != Canvas::UNKNOWN).wrapping_neg();
            *pixel &= above & taken_from_above | kept;
        }
    }

    /// Codes whether the pixels from the current one up to column `end` hold a start.
    #[inline(always)]
    fn code_flag(&mut self, coder: &mut impl BitCoder, canvas: &Canvas, end: usize, has_start: bool) -> bool {
        let place = canvas.at(self.x, self.y);
        let pixels = span(&canvas.cells, place);
        let above = canvas.cells[place - canvas.stride];
        let now = self.now();
        let column = &mut self.columns[self.x / SPAN + 1];
        let since_drawn = now - column.drawn;
        let blank = is_blank(pixels);
        if blank && since_drawn > QUIET_AFTER_ROWS {
            return self.quiet[usize::from(above)].code(coder, has_start);
        }
        if !blank {
            column.drawn = now;
        }
        let unknown = if blank { end - self.x } else { unknown_among(pixels, end - self.x) };
        if unknown == 0 {
            return false;
        }

        let class = |count: u32| u64::from(log_class(count.into()));
        let since_start = now - column.started;
        let start_age = class(since_start.min(MAX_ROWS_SINCE_START));
        let fine_start_age = if since_start < EXACT_ROWS_SINCE_START { since_start.into() } else { 8 + start_age };
        let drawn_age = class(since_drawn.min(MAX_ROWS_SINCE_DRAWN));
        let resumed = u64::from(!self.x.is_multiple_of(SPAN));
        let room = (unknown as u64).div_ceil(4) + u64::from(unknown == SPAN);
        let blank_below = u64::from(is_blank(span(&canvas.cells, place + 3 * canvas.stride)));
        let gap = if self.last_start_y == self.y { class((self.x - self.last_start_x) as u32 / 16 + 1) } else { 0 };
        let contexts = [
            hash(1, room << 8 | drawn_age << 2 | resumed << 1 | blank_below),
            hash(2, fine_start_age << 8 | gap << 1 | blank_below),
            hash(3, u64::from(above) << 8 | start_age << 1 | u64::from(blank)),
        ];
        self.mixer.code(coder, contexts, has_start)
    }

    /// Codes which unknown pixel, from the current one up to the place `end`, is the start.
    fn code_place(
        &mut self,
        coder: &mut impl BitCoder,
        canvas: &Canvas,
        end: usize,
        start: Option<usize>,
    ) -> Option<usize> {
        let first = canvas.at(self.x, self.y);
        let mut remaining = canvas.cells[first..end].iter().filter(|&&pixel| pixel == Canvas::UNKNOWN).count();
        for place in first..end {
            if canvas.cells[place] != Canvas::UNKNOWN {
                continue;
            }
            remaining -= 1;
            if remaining == 0 {
                return Some(place);
            }
            let x = self.x + (place - first);
            let gap = if self.last_start_y == self.y { (x - self.last_start_x).min(MAX_GAP) } else { 0 };
            let contexts = place_contexts(canvas, place, remaining as u64, gap as u64);
            if self.mixer.code(coder, contexts, start == Some(place)) {
                return Some(place);
            }
        }
        None
    }
}

/// The contexts of the question whether a walk starts at `place`, when `remaining` other pixels could be the start.
#[inline(always)]
fn place_contexts(canvas: &Canvas, place: usize, remaining: u64, gap: u64) -> [u32; 6] {
    let colour_above = canvas.cells[place - canvas.stride];
    let left = place - WINDOW_LEFT;
    let same_above = |rows: usize| Canvas::matches(canvas.window(left - rows * canvas.stride), colour_above);
    let unknown_below = |rows: usize| Canvas::matches(canvas.window(left + rows * canvas.stride), Canvas::UNKNOWN);
    let up1 = same_above(1);
    let up2 = same_above(2);
    let up3 = same_above(3);
    let up4 = same_above(4);
    let up5 = same_above(5);
    let level = unknown_below(0);
    let down = unknown_below(1) & unknown_below(2);

    let room_above = u64::from((up2 & up3 & up4).count_ones());
    let room_below = u64::from((level & down).count_ones());
    let remaining_class = u64::from(log_class(remaining));
    [
        hash(4, remaining),
        hash(5, (up1 & MIDDLE_FIVE) << 16 | (up2 & MIDDLE_FIVE) << 8 | level & TWO_ON_EACH_SIDE),
        hash(6, up2 << 24 | up3 << 16 | up4 << 8 | up5),
        hash(7, gap << 8 | remaining_class),
        hash(8, room_above << 12 | room_below << 8 | remaining_class),
        hash(9, u64::from(colour_above) << 16 | (up2 & MIDDLE_THREE) << 8 | down & MIDDLE_THREE),
    ]
}

#[inline(always)]
fn span(cells: &[u8], place: usize) -> &[u8; SPAN] {
    cells[place..].first_chunk().unwrap_or(&[0; SPAN])
}

/// Whether all are unknown, and so have all bits set.
#[inline(always)]
fn is_blank(pixels: &[u8; SPAN]) -> bool {
    pixels.as_chunks().0.iter().fold(u64::MAX, |all, word| all & u64::from_le_bytes(*word)) == u64::MAX
}

/// How many of the first `count` pixels are unknown.
#[inline(always)]
fn unknown_among(pixels: &[u8; SPAN], count: usize) -> usize {
    // Counting in bytes over the whole span lets this become vector instructions.
    let mut unknown = 0u8;
    for (i, &pixel) in (0..SPAN as u8).zip(pixels) {
        unknown += u8::from((pixel == Canvas::UNKNOWN) & (i < count as u8));
    }
    unknown.into()
}
