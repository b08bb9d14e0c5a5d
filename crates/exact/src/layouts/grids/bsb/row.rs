//! A row is its number, its runs, and a zero. Numbers have seven bits a byte, the highest first, and bit 7 says that
//! more follow. The first byte of a run has the colour above the first bits of the *count*, which is its length less 1.

use serde::{Deserialize, Serialize};

const MORE: u8 = 0x80;
/// No count needs more bytes than these after its first.
const MAX_MORE_BYTES: usize = 3;
/// NOAA's writer takes another byte for counts that are less than this below the limit.
const EARLY_MARGIN: u32 = 128;

/// How a writer codes rows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Style {
    depth: u8,
    /// The colour of pixel 0.
    first_colour: u8,
    first_number: u8,
    /// GDAL writes each pixel as a run of its own.
    has_runs: bool,
    /// Whether rows lack their last pixel.
    is_short: bool,
    /// The least count that takes one more byte, two more, and three.
    thresholds: [u32; MAX_MORE_BYTES],
}

impl Style {
    pub fn is_valid(&self) -> bool {
        (1..=7).contains(&self.depth)
    }

    fn count_bits(&self) -> u32 {
        7 - u32::from(self.depth)
    }

    fn put_number(&self, y: usize, bytes: &mut Vec<u8>) {
        let number = y as u32 + u32::from(self.first_number);
        put(0, number, number.checked_ilog2().unwrap_or(0) / 7, bytes);
    }

    pub fn encode(&self, y: usize, pixels: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put_number(y, &mut bytes);
        let pixels = &pixels[..pixels.len() - usize::from(self.is_short)];
        for run in pixels.chunk_by(|a, b| self.has_runs && a == b) {
            let colour = run[0].wrapping_add(self.first_colour) << self.count_bits();
            let count = run.len() as u32 - 1;
            let more = self.thresholds.iter().filter(|&&threshold| count >= threshold).count() as u32;
            // A lone zero would end the row.
            let is_zero = colour == 0 && count == 0;
            put(colour, count, more.max(is_zero.into()), &mut bytes);
        }
        bytes.push(0);
        bytes
    }
}

fn put(high_bits: u8, number: u32, more: u32, bytes: &mut Vec<u8>) {
    let mut high_bits = high_bits;
    for place in (0..=more).rev() {
        let low_bits = (std::mem::take(&mut high_bits) | (number >> (7 * place)) as u8) & !MORE;
        bytes.push(if place > 0 { low_bits | MORE } else { low_bits });
    }
}

/// Takes a number, of whose first byte only the low `first_bits` count.
fn take(bytes: &mut &[u8], first_bits: u32) -> Option<u32> {
    let mut byte = *bytes.split_off_first()?;
    let mut number = u32::from(byte) % (1 << first_bits);
    while byte & MORE != 0 {
        byte = *bytes.split_off_first()?;
        number = number.saturating_mul(1 << 7) | u32::from(byte & !MORE);
    }
    Some(number)
}

/// Decodes rows, and learns their writer's style by majority.
pub struct Habits {
    style: Style,
    runs: u64,
    /// Those of the same colour as the run before.
    split_runs: u64,
    rows: usize,
    short_rows: usize,
    pub rows_with_zero: usize,
}

impl Habits {
    pub fn new(depth: u8, first_colour: u8) -> Self {
        let thresholds = std::array::from_fn(|more| limit(depth, more));
        let style = Style { depth, first_colour, first_number: 1, has_runs: true, is_short: false, thresholds };
        Self { style, runs: 0, split_runs: 0, rows: 0, short_rows: 0, rows_with_zero: 0 }
    }

    pub fn style(&self) -> Style {
        // A writer of runs splits none, but for damage.
        let has_runs = self.split_runs <= self.rows as u64 || self.split_runs < self.runs / 64;
        Style { has_runs, is_short: self.short_rows > self.rows / 2, ..self.style }
    }

    /// Fills `pixels` from the row with which `bytes` begin, and returns where the next row does.
    pub fn decode(&mut self, y: usize, bytes: &[u8], pixels: &mut [u8]) -> usize {
        let mut rest = bytes;
        let number = take(&mut rest, 7);
        if y == 0 && number == Some(0) {
            self.style.first_number = 0;
        }
        let filled = self.decode_runs(&mut rest, pixels);
        self.rows += 1;
        self.short_rows += usize::from(filled + 1 == pixels.len());
        let end = bytes.len() - rest.len();
        let mut boundary = vec![0];
        self.style.put_number(y + 1, &mut boundary);
        if rest.starts_with(&boundary) {
            return end + 1;
        }
        // The row is damaged, or the next one's number is, or it is the last.
        let is_complete = filled == pixels.len() && rest.first() == Some(&0);
        let found = bytes.windows(boundary.len()).skip(1).position(|window| window == boundary);
        found.filter(|_| !is_complete).map_or(end + 1, |position| position + 2)
    }

    /// Returns how many pixels the runs gave, which may be too many.
    fn decode_runs(&mut self, rest: &mut &[u8], pixels: &mut [u8]) -> usize {
        let count_bits = self.style.count_bits();
        let mut filled: usize = 0;
        let mut last_colour = None;
        let mut has_zero = false;
        while let Some(&first) = rest.first()
            && first != 0
            && filled < pixels.len()
        {
            let before = rest.len();
            let Some(count) = take(rest, count_bits) else { break };
            self.learn_threshold(count, before - rest.len() - 1);
            let colour = (first & !MORE) >> count_bits;
            has_zero |= colour == 0;
            self.runs += 1;
            self.split_runs += u64::from(last_colour.replace(colour) == Some(colour));
            let end = filled.saturating_add(count as usize).saturating_add(1);
            let inside = filled..end.min(pixels.len());
            pixels[inside].fill(colour.saturating_sub(self.style.first_colour));
            filled = end;
        }
        self.rows_with_zero += usize::from(has_zero);
        filled
    }

    fn learn_threshold(&mut self, count: u32, more: usize) {
        if (1..=MAX_MORE_BYTES).contains(&more) {
            let limit = limit(self.style.depth, more - 1);
            let threshold = &mut self.style.thresholds[more - 1];
            // The shortest counts are so common that one damaged byte must not decide about them.
            if more > 1 && count > limit - EARLY_MARGIN {
                *threshold = count.min(*threshold);
            }
        }
    }
}

/// The least count that does not fit in its first byte and `more` others.
fn limit(depth: u8, more: usize) -> u32 {
    1 << (7 - usize::from(depth) + 7 * more)
}
