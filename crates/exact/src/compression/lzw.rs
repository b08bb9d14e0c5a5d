//! TIFF's LZW. Writers take the longest match, so a stream follows from its content and the places of its clear codes.

use super::bits::{BitReader, BitWriter, HIGH_FIRST, LOW_FIRST};
use serde::{Deserialize, Serialize};

const CLEAR: u32 = 256;
const END: u32 = 257;
const FIRST_ENTRY: usize = 258;
const MAX_CODE_BITS: u32 = 12;
const TABLE_ENTRIES: usize = 1 << MAX_CODE_BITS;

/// When the writer clears its table. Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Clearing {
    /// When the table is full, or the ratio of compression stops rising.
    Libtiff,
    /// After this many codes.
    Every(u32),
    /// After each of a list of numbers of codes.
    Listed,
}

/// Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dialect {
    /// As before TIFF 5.0: low bits first, and codes that widen one code later.
    pub is_old_style: bool,
    pub has_end_code: bool,
    pub clearing: Clearing,
}

pub struct Decoded {
    pub content: Vec<u8>,
    /// With the clearing that is listed in `clears`.
    pub dialect: Dialect,
    /// The number of codes before each clear code but the first, counted from the one before.
    pub clears: Vec<u32>,
}

/// Decodes up to the end code, the first code that is wrong, or `max_content` bytes.
pub fn decode(stream: &[u8], max_content: usize) -> Decoded {
    // The first code is a clear code.
    if matches!(stream, [0, second, ..] if second & 1 == 1) {
        decode_in::<LOW_FIRST>(stream, max_content)
    } else {
        decode_in::<HIGH_FIRST>(stream, max_content)
    }
}

/// `clears` matters only where the clearing is listed.
pub fn encode(content: &[u8], dialect: Dialect, clears: &[u32]) -> Vec<u8> {
    if dialect.is_old_style {
        encode_in::<LOW_FIRST>(content, dialect, clears)
    } else {
        encode_in::<HIGH_FIRST>(content, dialect, clears)
    }
}

/// The width of the code that follows `codes` others since the table was cleared.
#[inline]
fn code_bits<const ORDER: bool>(codes: u32) -> u32 {
    let widest = codes.saturating_add(FIRST_ENTRY as u32 - u32::from(ORDER == LOW_FIRST));
    (widest.ilog2() + 1).min(MAX_CODE_BITS)
}

fn decode_in<const ORDER: bool>(stream: &[u8], max_content: usize) -> Decoded {
    let mut reader = BitReader::<ORDER>::new(stream);
    let mut content = Vec::new();
    let mut clears = Vec::new();
    // Where the string of each code since the last clear starts. An entry is such a string and the byte after it.
    let mut starts: Vec<usize> = Vec::new();
    let mut codes = 0;
    if reader.peek(code_bits::<ORDER>(0)) == CLEAR {
        reader.take(code_bits::<ORDER>(0));
    }
    let has_end_code = loop {
        let code = reader.take(code_bits::<ORDER>(codes));
        if reader.overran() || code == END {
            break !reader.overran();
        }
        if code == CLEAR {
            // No writer clears twice over, and a list of such clears could be longer than the content.
            if codes > 0 {
                clears.push(codes);
            }
            starts.clear();
            codes = 0;
            continue;
        }
        if content.len() >= max_content {
            break false;
        }
        if starts.len() < TABLE_ENTRIES {
            starts.push(content.len());
        }
        codes += 1;
        match (code as usize).checked_sub(FIRST_ENTRY).map(|entry| starts.get(entry..entry + 2)) {
            None => content.push(code as u8),
            Some(Some(&[start, last])) => {
                // The last byte may be the first of those that are copied now.
                content.extend_from_within(start..last);
                content.push(content[last]);
            }
            Some(_) => break false,
        }
    };
    content.truncate(max_content);
    let dialect = Dialect { is_old_style: ORDER == LOW_FIRST, has_end_code, clearing: Clearing::Listed };
    Decoded { content, dialect, clears }
}

fn encode_in<const ORDER: bool>(content: &[u8], dialect: Dialect, mut clears: &[u32]) -> Vec<u8> {
    let mut writer = BitWriter::<ORDER>::default();
    let mut table = Table::default();
    let mut monitor = RatioMonitor::default();
    let mut codes = 0;
    let mut position = 0;
    writer.put(CLEAR, code_bits::<ORDER>(0));
    while position < content.len() {
        let (code, length) = table.longest_match(&content[position..], FIRST_ENTRY + codes as usize);
        let bits = code_bits::<ORDER>(codes);
        writer.put(code, bits);
        position += length;
        codes += 1;
        let next_bits = code_bits::<ORDER>(codes);
        let is_last = position == content.len();
        let is_due = match dialect.clearing {
            Clearing::Libtiff => {
                monitor.count(length, bits);
                codes == RatioMonitor::MAX_CODES || (!is_last && next_bits == bits && monitor.has_stalled())
            }
            Clearing::Every(count) => codes == count && !is_last,
            Clearing::Listed => clears.first() == Some(&codes),
        };
        if is_due {
            writer.put(CLEAR, next_bits);
            table.slots.fill(0);
            monitor.restart(next_bits);
            clears = clears.get(1..).unwrap_or_default();
            codes = 0;
        }
    }
    if dialect.has_end_code {
        writer.put(END, code_bits::<ORDER>(codes));
    }
    writer.finish()
}

/// The encoder's strings, hashed. A slot holds a prefix's code, the next byte and the string's own code, or 0.
struct Table {
    slots: Box<[u32; Self::SLOTS]>,
}

impl Default for Table {
    fn default() -> Self {
        Self { slots: Box::new([0; Self::SLOTS]) }
    }
}

impl Table {
    const SLOTS: usize = 4 * TABLE_ENTRIES;

    /// The code and length of the longest string that starts `bytes`. With the byte after it, it becomes `new_code`.
    #[inline]
    fn longest_match(&mut self, bytes: &[u8], new_code: usize) -> (u32, usize) {
        let mut code = u32::from(bytes[0]);
        for (length, &byte) in bytes.iter().enumerate().skip(1) {
            let key = code << 8 | u32::from(byte);
            let mut slot = (key.wrapping_mul(0x9E37_79B1) >> (32 - Self::SLOTS.ilog2())) as usize;
            while self.slots[slot] != 0 && self.slots[slot] >> MAX_CODE_BITS != key {
                slot = (slot + 1) % Self::SLOTS;
            }
            if self.slots[slot] == 0 {
                if new_code < TABLE_ENTRIES {
                    self.slots[slot] = key << MAX_CODE_BITS | new_code as u32;
                }
                return (code, length);
            }
            code = self.slots[slot] % TABLE_ENTRIES as u32;
        }
        (code, bytes.len())
    }
}

/// libtiff's watch on the ratio of compression since the last clear code.
struct RatioMonitor {
    bytes_in: u64,
    bits_out: u64,
    /// A clear code does not move it back.
    checkpoint: u64,
    ratio: u64,
}

impl Default for RatioMonitor {
    fn default() -> Self {
        // The first clear code has been written, and the first byte read.
        Self { bytes_in: 1, bits_out: 9, checkpoint: Self::CHECK_GAP, ratio: 0 }
    }
}

impl RatioMonitor {
    const MAX_CODES: u32 = (TABLE_ENTRIES - 2 - FIRST_ENTRY) as u32;
    const CHECK_GAP: u64 = 10_000;
    /// Beyond this, libtiff divides otherwise so as to stay within 32 bits.
    const MAX_SHIFTED_BYTES: u64 = 0x7F_FFFF;

    fn count(&mut self, bytes: usize, bits: u32) {
        self.bytes_in += bytes as u64;
        self.bits_out += u64::from(bits);
    }

    fn has_stalled(&mut self) -> bool {
        if self.bytes_in < self.checkpoint {
            return false;
        }
        self.checkpoint = self.bytes_in + Self::CHECK_GAP;
        let ratio = if self.bytes_in > Self::MAX_SHIFTED_BYTES {
            self.bytes_in.checked_div(self.bits_out >> 8).unwrap_or(i32::MAX as u64)
        } else {
            (self.bytes_in << 8) / self.bits_out
        };
        ratio <= std::mem::replace(&mut self.ratio, ratio)
    }

    fn restart(&mut self, clear_bits: u32) {
        *self = Self { bytes_in: 0, bits_out: clear_bits.into(), checkpoint: self.checkpoint, ratio: 0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compression::testing::content;

    #[test]
    fn the_example_of_the_specification_has_its_codes() {
        let dialect = Dialect { is_old_style: false, has_end_code: true, clearing: Clearing::Libtiff };
        let stream = encode(&[7, 7, 7, 8, 8, 7, 7, 6, 6], dialect, &[]);
        let mut reader = BitReader::<HIGH_FIRST>::new(&stream);
        assert_eq!([(); 9].map(|()| reader.take(9)), [256, 7, 258, 8, 8, 258, 6, 6, 257]);
    }

    #[test]
    fn every_dialect_comes_back_from_the_list_of_its_clears() {
        let content = content(1, 60_000);
        for clearing in [Clearing::Libtiff, Clearing::Every(300), Clearing::Every(5000), Clearing::Listed] {
            for (is_old_style, has_end_code) in [(false, true), (true, true), (false, false)] {
                let stream = encode(&content, Dialect { is_old_style, has_end_code, clearing }, &[1, 254, 4000]);
                let decoded = decode(&stream, content.len());
                assert!(decoded.content == content && !decoded.clears.is_empty());
                assert_eq!(encode(&content, decoded.dialect, &decoded.clears), stream);
            }
        }
    }

    #[test]
    fn noise_decodes_to_no_more_than_was_asked_for() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..2000 {
            let stream: Vec<u8> = (0..random.usize(..200)).map(|_| random.u8(..) & random.u8(..)).collect();
            assert!(decode(&stream, 50).content.len() <= 50);
        }
    }
}
