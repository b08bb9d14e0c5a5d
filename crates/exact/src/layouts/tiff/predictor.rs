//! The differencing that a writer may apply to each row before compressing it.

use serde::{Deserialize, Serialize};

/// Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Predictor {
    None,
    /// Each sample less that of the pixel before.
    Horizontal,
    /// The samples' bytes sorted by significance, then each byte less that of the pixel before.
    FloatingPoint,
}

/// How the samples lie in the rows of a chunk.
#[derive(Clone, Copy)]
pub struct RowFormat {
    pub row_bytes: usize,
    pub sample_bytes: usize,
    pub samples_per_pixel: usize,
    pub is_big_endian: bool,
}

impl Predictor {
    pub fn suits(self, sample_bits: u8) -> bool {
        self == Self::None || matches!(sample_bits, 8 | 16 | 32 | 64)
    }

    pub fn apply(self, content: &mut [u8], format: RowFormat) {
        self.run::<true>(content, format);
    }

    pub fn undo(self, content: &mut [u8], format: RowFormat) {
        self.run::<false>(content, format);
    }

    fn run<const APPLIES: bool>(self, content: &mut [u8], format: RowFormat) {
        let mut copy = Vec::new();
        for row in content.chunks_exact_mut(format.row_bytes) {
            match (self, format.sample_bytes) {
                (Self::None, _) => return,
                (Self::Horizontal, 1) => difference::<1, APPLIES>(row, format),
                (Self::Horizontal, 2) => difference::<2, APPLIES>(row, format),
                (Self::Horizontal, 4) => difference::<4, APPLIES>(row, format),
                (Self::Horizontal, _) => difference::<8, APPLIES>(row, format),
                (Self::FloatingPoint, _) if APPLIES => {
                    shuffle::<APPLIES>(row, &mut copy, format);
                    difference::<1, APPLIES>(row, format);
                }
                (Self::FloatingPoint, _) => {
                    difference::<1, APPLIES>(row, format);
                    shuffle::<APPLIES>(row, &mut copy, format);
                }
            }
        }
    }
}

fn difference<const BYTES: usize, const APPLIES: bool>(row: &mut [u8], format: RowFormat) {
    let in_order = |mut word: [u8; BYTES]| {
        if format.is_big_endian {
            word.reverse();
        }
        word
    };
    let value = |word: [u8; BYTES]| {
        let mut wide = [0; 8];
        wide[..BYTES].copy_from_slice(&in_order(word));
        u64::from_le_bytes(wide)
    };
    let word = |value: u64| in_order(std::array::from_fn(|at| value.to_le_bytes()[at]));
    let (words, _) = row.as_chunks_mut::<BYTES>();
    let stride = format.samples_per_pixel;
    if APPLIES {
        for at in (stride..words.len()).rev() {
            words[at] = word(value(words[at]).wrapping_sub(value(words[at - stride])));
        }
    } else {
        for at in stride..words.len() {
            words[at] = word(value(words[at]).wrapping_add(value(words[at - stride])));
        }
    }
}

/// Between samples and planes of bytes, the most significant first.
fn shuffle<const APPLIES: bool>(row: &mut [u8], copy: &mut Vec<u8>, format: RowFormat) {
    copy.clear();
    copy.extend_from_slice(row);
    let size = format.sample_bytes;
    let count = row.len() / size;
    for plane in 0..size {
        let byte = if format.is_big_endian { plane } else { size - 1 - plane };
        for sample in 0..count {
            if APPLIES {
                row[plane * count + sample] = copy[sample * size + byte];
            } else {
                row[sample * size + byte] = copy[plane * count + sample];
            }
        }
    }
}
