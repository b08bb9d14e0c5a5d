//! Where walks start. Rows are scanned in spans; a flag says whether a span holds a start, and then each of its
//! unknown pixels is asked about. Both lean on what is drawn nearby, since islands and strokes come in clusters.

use super::Canvas;
use crate::entropy::{BitCoder, Counter, LightMixer, hash, log_class};

const SPAN: usize = 32;

/// The colour of a pixel that no walk has come to, and that starts none.
#[derive(Clone, Copy, PartialEq)]
pub enum Untouched {
    SameAsAbove,
    Background,
}

/// For a column of spans, the last rows in which something happened there or in the next column.
#[derive(Clone, Copy, Default)]
struct Column {
    drawn: u32,
    started: u32,
}

pub struct Starts {
    untouched: Untouched,
    columns: Vec<Column>,
    /// For spans with nothing drawn nearby, which are most, by the colour above.
    quiet: [Counter; 256],
    blend: LightMixer,
    x: usize,
    y: usize,
    /// Where the last start was.
    last: (usize, usize),
}

/// Rows are counted from here, so that a column in which nothing has happened looks long quiet.
const LONG_AGO: u32 = 1 << 10;

impl Starts {
    pub fn new(canvas: &Canvas, untouched: Untouched) -> Self {
        let columns = vec![Column::default(); canvas.width.div_ceil(SPAN) + 2];
        Self { untouched, columns, quiet: [Counter::EVEN; 256], blend: LightMixer::new(15), x: 0, y: 0, last: (0, 0) }
    }

    /// The place of the next start. The untouched pixels before it are filled in.
    pub fn next<C: BitCoder>(&mut self, coder: &mut C, canvas: &mut Canvas, truth: &[u8]) -> Option<usize> {
        while self.y < canvas.height {
            let (row, from) = (canvas.at(0, self.y), self.x);
            while self.x < canvas.width {
                let end = ((self.x / SPAN + 1) * SPAN).min(canvas.width);
                let start = if C::WRITES { self.find(canvas, truth, row + self.x, end - self.x) } else { None };
                if self.code_flag(coder, canvas, end, start.is_some())
                    && let Some(place) = self.code_place(coder, canvas, row + end, start)
                {
                    self.fill(canvas, row + from..place);
                    self.columns[self.x / SPAN..][..3]
                        .iter_mut()
                        .for_each(|column| column.started = self.y as u32 + LONG_AGO);
                    self.last = (place - row, self.y);
                    self.x = place - row + 1;
                    return Some(place);
                }
                self.x = end;
            }
            self.fill(canvas, row + from..row + canvas.width);
            (self.x, self.y) = (0, self.y + 1);
        }
        None
    }

    #[inline(always)]
    fn find(&self, canvas: &Canvas, truth: &[u8], place: usize, length: usize) -> Option<usize> {
        let (known, real) = (span(&canvas.cells, place), span(truth, place));
        let expected = if self.untouched == Untouched::SameAsAbove {
            span(&canvas.cells, place - canvas.stride)
        } else {
            &[0; SPAN]
        };
        let starts = |i: usize| (known[i] == Canvas::UNKNOWN) & (real[i] != expected[i]);
        (0..SPAN).fold(false, |any, i| any | starts(i)).then(|| (0..length).find(|&i| starts(i)).map(|i| place + i))?
    }

    fn fill(&self, canvas: &mut Canvas, places: std::ops::Range<usize>) {
        let (before, row) = canvas.cells[..places.end].split_at_mut(places.start);
        let mask = if self.untouched == Untouched::SameAsAbove { 255 } else { 0 };
        for (pixel, above) in row.iter_mut().zip(&before[places.start - canvas.stride..]) {
            // An unknown pixel has all bits set. Without a branch, this becomes vector instructions.
            *pixel &= above & mask | u8::from(*pixel != Canvas::UNKNOWN).wrapping_neg();
        }
    }

    #[inline(always)]
    fn code_flag(&mut self, coder: &mut impl BitCoder, canvas: &Canvas, end: usize, has_start: bool) -> bool {
        let (place, now) = (canvas.at(self.x, self.y), self.y as u32 + LONG_AGO);
        let pixels = span(&canvas.cells, place);
        let column = self.columns[self.x / SPAN + 1];
        let above = canvas.cells[place - canvas.stride];
        let blank = is_blank(pixels);
        if blank && now - column.drawn > 12 {
            return self.quiet[usize::from(above)].code(coder, has_start);
        }
        let open = if blank { end - self.x } else { unknown_among(pixels, end - self.x) };
        if !blank {
            self.columns[self.x / SPAN + 1].drawn = now;
        }
        if open == 0 {
            return false;
        }
        let class = |count: u32| u64::from(log_class(count.into()));
        let since_start = now - column.started;
        let recent = if since_start < 12 { since_start.into() } else { 8 + class(since_start.min(128)) };
        let resumed = u64::from(!self.x.is_multiple_of(SPAN));
        let room = (open as u64).div_ceil(4) + u64::from(open == SPAN);
        let below = u64::from(is_blank(span(&canvas.cells, place + 3 * canvas.stride)));
        let same_row = if self.last.1 == self.y { class((self.x - self.last.0) as u32 / 16 + 1) } else { 0 };
        let quiet_for = class((now - column.drawn).min(16));
        let contexts = [
            hash(1, room << 8 | quiet_for << 2 | resumed << 1 | below),
            hash(2, recent << 8 | same_row << 1 | below),
            hash(3, u64::from(above) << 8 | class(since_start.min(128)) << 1 | u64::from(blank)),
        ];
        self.blend.code(coder, contexts, has_start)
    }

    fn code_place(
        &mut self,
        coder: &mut impl BitCoder,
        canvas: &Canvas,
        end: usize,
        start: Option<usize>,
    ) -> Option<usize> {
        let first = canvas.at(self.x, self.y);
        let mut open = canvas.cells[first..end].iter().filter(|&&pixel| pixel == Canvas::UNKNOWN).count();
        (first..end).filter(|&place| canvas.cells[place] == Canvas::UNKNOWN).find(|&place| {
            open -= 1;
            let ground = canvas.cells[place - canvas.stride];
            let above = |rows: usize| Canvas::matches(canvas.window(place - rows * canvas.stride - 3), ground);
            let below = |rows: usize| Canvas::matches(canvas.window(place + rows * canvas.stride - 3), Canvas::UNKNOWN);
            let (up1, up2, up3, up4, up5) = (above(1), above(2), above(3), above(4), above(5));
            let (level, down) = (below(0), below(1) & below(2));
            let x = self.x + place - first;
            let gap = if self.last.1 == self.y { (x - self.last.0).min(40) as u64 } else { 0 };
            let left = u64::from(log_class(open as u64));
            let contexts = [
                hash(4, open as u64),
                hash(5, (up1 & 0x3E) << 16 | (up2 & 0x3E) << 8 | level & 0x36),
                hash(6, up2 << 24 | up3 << 16 | up4 << 8 | up5),
                hash(7, gap << 8 | left),
                hash(8, u64::from((up2 & up3 & up4).count_ones() << 4 | (level & down).count_ones()) << 8 | left),
                hash(9, u64::from(ground) << 16 | (up2 & 0x1C) << 8 | down & 0x1C),
            ];
            open == 0 || self.blend.code(coder, contexts, start == Some(place))
        })
    }
}

#[inline(always)]
fn span(cells: &[u8], place: usize) -> &[u8; SPAN] {
    cells[place..].first_chunk().unwrap_or(&[0; SPAN])
}

#[inline(always)]
fn is_blank(pixels: &[u8; SPAN]) -> bool {
    pixels.as_chunks().0.iter().fold(u64::MAX, |all, word| all & u64::from_le_bytes(*word)) == u64::MAX
}

/// How many of the first `count` pixels are unknown.
#[inline(always)]
fn unknown_among(pixels: &[u8; SPAN], count: usize) -> usize {
    (0..SPAN as u8)
        .zip(pixels)
        .map(|(i, &pixel)| u8::from((pixel == Canvas::UNKNOWN) & (i < count as u8)))
        .sum::<u8>()
        .into()
}
