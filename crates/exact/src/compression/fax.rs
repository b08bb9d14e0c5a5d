//! CCITT Group 4 (ITU-T T.6), which leaves a writer no choice but how to end. Rows are packed with the high bit first,
//! and 1 is black. The names a0, a1, a2, b1 and b2 are those of the standard.

use super::bits::{BitReader, BitWriter, HIGH_FIRST};
use super::fax_codes::{MODES, RUNS};

/// How far a1 may lie from b1 in a vertical mode. It is also the symbol for a1 = b1.
const MAX_SHIFT: usize = 3;
const HORIZONTAL: usize = 7;
const PASS: usize = 8;
/// Runs are coded as multiples of this, and a rest.
const RUN_STEP: usize = 64;
const MAX_RUN_STEPS: usize = 40;
const END_OF_BLOCK: u32 = 0x00_1001;
const END_OF_BLOCK_BITS: u32 = 24;

pub struct Decoded {
    pub content: Vec<u8>,
    pub has_end_code: bool,
}

/// Decodes up to the first row that is not sound, or `max_rows`. `width` must not be 0.
pub fn decode(stream: &[u8], width: usize, max_rows: usize) -> Decoded {
    let mut reader = BitReader::new(stream);
    let mut content = Vec::new();
    let mut above = Changes::of(&[], width);
    for _ in 0..max_rows {
        let start = content.len();
        content.resize(start + width.div_ceil(8), 0);
        if decode_row(&mut reader, &mut above, &mut content[start..], width).is_none() {
            content.truncate(start);
            break;
        }
        above = Changes::of(&content[start..], width);
    }
    Decoded { content, has_end_code: reader.peek(END_OF_BLOCK_BITS) == END_OF_BLOCK }
}

/// `width` must not be 0.
pub fn encode(content: &[u8], width: usize, has_end_code: bool) -> Vec<u8> {
    let mut writer = BitWriter::default();
    let mut above = Changes::of(&[], width);
    for row in content.chunks(width.div_ceil(8)) {
        let changes = Changes::of(row, width);
        encode_row(&mut writer, &mut above, &changes.columns, width);
        above = changes;
    }
    if has_end_code {
        writer.put(END_OF_BLOCK, END_OF_BLOCK_BITS);
    }
    writer.finish()
}

/// Where a row changes colour. Changes to black have even numbers.
struct Changes {
    /// The row's width follows, thrice, to end all searches.
    columns: Vec<usize>,
    /// How many lie at or before a0.
    passed: usize,
}

impl Changes {
    fn of(row: &[u8], width: usize) -> Self {
        let mut columns = Vec::new();
        let mut before = 0;
        for (at, &byte) in row.iter().enumerate() {
            let mut flips = byte ^ (byte >> 1 | before << 7);
            while flips != 0 {
                columns.push(8 * at + flips.leading_zeros() as usize);
                flips ^= 0x80 >> flips.leading_zeros();
            }
            before = byte & 1;
        }
        columns.truncate(columns.partition_point(|&column| column < width));
        columns.extend([width; 3]);
        Self { columns, passed: 0 }
    }

    /// b1 and b2. `a0` is `None` before the row, is less than the width, and never goes back.
    fn after(&mut self, a0: Option<usize>, colour: usize) -> (usize, usize) {
        while Some(self.columns[self.passed]) <= a0 {
            self.passed += 1;
        }
        let first = self.passed + (self.passed + colour) % 2;
        (self.columns[first], self.columns[first + 1])
    }
}

fn encode_row(writer: &mut BitWriter<HIGH_FIRST>, above: &mut Changes, changes: &[usize], width: usize) {
    let mut a0 = None;
    let mut next = 0;
    while a0 < Some(width) {
        let colour = next % 2;
        let a1 = changes[next];
        let (b1, b2) = above.after(a0, colour);
        if b2 < a1 {
            MODES.write(PASS, writer);
            a0 = Some(b2);
        } else if a1.abs_diff(b1) <= MAX_SHIFT {
            MODES.write(a1 + MAX_SHIFT - b1, writer);
            a0 = Some(a1);
            next += 1;
        } else {
            let a2 = changes[next + 1];
            MODES.write(HORIZONTAL, writer);
            write_run(writer, colour, a1 - a0.unwrap_or(0));
            write_run(writer, 1 - colour, a2 - a1);
            a0 = Some(a2);
            next += 2;
        }
    }
}

fn decode_row(reader: &mut BitReader<HIGH_FIRST>, above: &mut Changes, row: &mut [u8], width: usize) -> Option<()> {
    let mut a0 = None;
    let mut colour = 0;
    let mut paint = |colour: usize, start: usize, end: usize| {
        if end < start || end > width {
            return None;
        }
        if colour == 1 {
            blacken(row, start, end);
        }
        Some(end)
    };
    while a0 < Some(width) {
        let start = a0.unwrap_or(0);
        let (b1, b2) = above.after(a0, colour);
        a0 = Some(match MODES.read(reader)? {
            PASS => paint(colour, start, b2)?,
            HORIZONTAL => {
                let a1 = paint(colour, start, start + read_run(reader, colour, width)?)?;
                paint(1 - colour, a1, a1 + read_run(reader, 1 - colour, width)?)?
            }
            vertical => {
                let a1 = paint(colour, start, (b1 + vertical).checked_sub(MAX_SHIFT)?)?;
                colour = 1 - colour;
                a1
            }
        });
    }
    Some(())
}

fn blacken(row: &mut [u8], mut start: usize, end: usize) {
    while start < end {
        let count = (8 - start % 8).min(end - start);
        row[start / 8] |= 0xFF << (8 - count) >> (start % 8);
        start += count;
    }
}

fn write_run(writer: &mut BitWriter<HIGH_FIRST>, colour: usize, mut length: usize) {
    while length >= RUN_STEP {
        let steps = (length / RUN_STEP).min(MAX_RUN_STEPS);
        RUNS[colour].write(RUN_STEP - 1 + steps, writer);
        length -= steps * RUN_STEP;
    }
    RUNS[colour].write(length, writer);
}

fn read_run(reader: &mut BitReader<HIGH_FIRST>, colour: usize, max_length: usize) -> Option<usize> {
    let mut length = 0;
    while length <= max_length {
        match RUNS[colour].read(reader)? {
            rest @ ..RUN_STEP => return Some(length + rest),
            symbol => length += (symbol + 1 - RUN_STEP) * RUN_STEP,
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compression::testing::content;

    #[test]
    fn rows_come_back_with_and_without_the_end_code() {
        for (width, has_end_code) in [(8, true), (200, false), (6000, true)] {
            let content = [content(1, 3000), vec![0; 1500], vec![0xFF; 1500]].concat();
            let decoded = decode(&encode(&content, width, has_end_code), width, 6000 * 8 / width);
            assert_eq!((decoded.content, decoded.has_end_code), (content, has_end_code));
        }
    }

    #[test]
    fn noise_decodes_to_whole_rows() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let stream: Vec<u8> = (0..random.usize(..60)).map(|_| random.u8(..)).collect();
            let width = random.usize(1..70);
            assert!(decode(&stream, width, 20).content.len().is_multiple_of(width.div_ceil(8)));
        }
    }
}
