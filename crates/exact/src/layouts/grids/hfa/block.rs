//! A block's samples, and the part of it that lies beyond the layer's edge.

use crate::layouts::grids::bits::BitOrder;
use serde::{Deserialize, Serialize};
use std::ops::Range;

const MAX_BLOCK_SAMPLES: u64 = 1 << 22;

/// In memory a sample has whole bytes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct BlockFormat {
    pub width: u32,
    pub height: u32,
    /// The bits in a sample, in the file.
    pub depth: u8,
}

impl BlockFormat {
    pub fn is_valid(self) -> bool {
        (1..=MAX_BLOCK_SAMPLES).contains(&(u64::from(self.width) * u64::from(self.height)))
            && self.depth.is_power_of_two()
    }

    pub fn samples(self) -> usize {
        self.width as usize * self.height as usize
    }

    pub fn sample_bytes(self) -> usize {
        usize::from(self.depth).div_ceil(8)
    }

    pub fn row_bytes(self) -> usize {
        self.width as usize * self.sample_bytes()
    }

    pub fn can_be_compressed(self) -> bool {
        self.depth <= 32
    }

    /// The size of an uncompressed block in the file.
    pub fn plain_bytes(self) -> usize {
        (self.samples() * usize::from(self.depth)).div_ceil(8)
    }

    pub fn to_plain(self, samples: &[u8]) -> Vec<u8> {
        if self.depth < 8 { BitOrder::LowFirst.pack(samples, self.depth.into()) } else { samples.to_vec() }
    }

    pub fn samples_of_plain(self, plain: Vec<u8>) -> Vec<u8> {
        if self.depth < 8 { BitOrder::LowFirst.unpack(&plain, self.depth.into(), self.samples()) } else { plain }
    }

    pub fn to_values(self, samples: &[u8]) -> Vec<u32> {
        match self.sample_bytes() {
            1 => samples.iter().map(|&sample| sample.into()).collect(),
            2 => samples.as_chunks().0.iter().map(|&sample| u16::from_le_bytes(sample).into()).collect(),
            _ => samples.as_chunks().0.iter().map(|&sample| u32::from_le_bytes(sample)).collect(),
        }
    }

    pub fn samples_of_values(self, values: &[u32]) -> Vec<u8> {
        match self.sample_bytes() {
            1 => values.iter().map(|&value| value as u8).collect(),
            2 => values.iter().flat_map(|&value| (value as u16).to_le_bytes()).collect(),
            _ => values.iter().flat_map(|value| value.to_le_bytes()).collect(),
        }
    }
}

/// What a writer leaves beyond the edge.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Padding {
    /// One sample, throughout.
    #[default]
    Constant,
    /// What the layer's previous block had there.
    Stale,
    /// The nearest sample within the layer.
    Edge,
    Stated,
}

impl Padding {
    pub const ALL: [Self; 4] = [Self::Constant, Self::Stale, Self::Edge, Self::Stated];
}

/// How much of a block lies within the layer.
#[derive(Clone, Copy)]
pub struct Inside {
    pub format: BlockFormat,
    pub columns: usize,
    pub rows: usize,
}

impl Inside {
    pub fn is_whole(self) -> bool {
        self.columns * self.rows == self.format.samples()
    }

    /// The bytes of row `y` of the block that lie within the layer.
    pub fn row(self, y: usize) -> Range<usize> {
        let start = y * self.format.row_bytes();
        start..start + if y < self.rows { self.columns * self.format.sample_bytes() } else { 0 }
    }

    /// For each row, the bytes that do not.
    fn margins(self) -> impl Iterator<Item = Range<usize>> {
        (0..self.format.height as usize).map(move |y| self.row(y).end..self.row(y + 1).start)
    }

    /// How many bytes [`Self::pad`] must be told.
    pub fn stated_bytes(self, padding: Padding) -> usize {
        match padding {
            Padding::Constant => self.format.sample_bytes(),
            Padding::Stale | Padding::Edge => 0,
            Padding::Stated => self.margins().map(|margin| margin.len()).sum(),
        }
    }

    /// Fills the margins of a block that is not whole. `previous` is a block too.
    pub fn pad(self, samples: &mut [u8], padding: Padding, mut stated: &[u8], previous: &[u8]) {
        let size = self.format.sample_bytes();
        for (y, margin) in self.margins().enumerate() {
            match padding {
                Padding::Constant => samples[margin].chunks_exact_mut(size).for_each(|it| it.copy_from_slice(stated)),
                Padding::Stale => samples[margin.clone()].copy_from_slice(&previous[margin]),
                Padding::Edge => {
                    let distance = if y < self.rows { size } else { self.format.row_bytes() };
                    margin.for_each(|at| samples[at] = samples[at - distance]);
                }
                Padding::Stated => {
                    let (part, rest) = stated.split_at(margin.len());
                    samples[margin].copy_from_slice(part);
                    stated = rest;
                }
            }
        }
    }

    /// The cheapest padding that gives `samples`, and what it must be told.
    pub fn padding_of(self, samples: &[u8], previous: &[u8]) -> (Padding, Vec<u8>) {
        let outside: Vec<u8> = self.margins().flat_map(|margin| &samples[margin]).copied().collect();
        for padding in [Padding::Constant, Padding::Stale, Padding::Edge] {
            let stated = &outside[..self.stated_bytes(padding)];
            let mut padded = samples.to_vec();
            self.pad(&mut padded, padding, stated, previous);
            if padded == samples {
                return (padding, stated.to_vec());
            }
        }
        (Padding::Stated, outside)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_padding_is_told_apart_and_made_again() {
        let inside = Inside { format: BlockFormat { width: 3, height: 3, depth: 8 }, columns: 2, rows: 2 };
        let previous = [10, 11, 12, 13, 14, 15, 16, 17, 18];
        let blocks = [
            [1, 2, 7, 3, 4, 7, 7, 7, 7],
            [1, 2, 12, 3, 4, 15, 16, 17, 18],
            [1, 2, 2, 3, 4, 4, 3, 4, 4],
            [1, 2, 9, 3, 4, 8, 7, 6, 5],
        ];
        for (block, expected) in blocks.iter().zip(Padding::ALL) {
            let (padding, stated) = inside.padding_of(block, &previous);
            assert_eq!(padding, expected);
            let mut padded = [1, 2, 0, 3, 4, 0, 0, 0, 0];
            inside.pad(&mut padded, padding, &stated, &previous);
            assert_eq!(&padded, block);
        }
    }
}
