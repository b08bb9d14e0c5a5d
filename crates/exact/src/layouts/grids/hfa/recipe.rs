//! What the recipe says of each image and of each block.

use super::block::{BlockFormat, Inside, Padding};
use super::compression::{BaseRule, WidthRule};
use crate::layouts::grids::rows::Dimensions;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// A row of blocks is held in memory for all bands, and so is one block for each band.
const MAX_HELD_BYTES: u64 = 1 << 29;
/// However small a block is, it takes as long as this many bytes.
const MIN_BLOCK_COST: usize = 4096;

#[derive(Serialize, Deserialize)]
pub struct ImageHead {
    pub format: BlockFormat,
    /// One for each band.
    pub layers: Vec<LayerHead>,
}

#[derive(Serialize, Deserialize)]
pub struct LayerHead {
    /// Among the plan's files.
    pub file: u32,
    /// The offset of the table of blocks, in the same file.
    pub table: Option<u64>,
}

/// An image, cut into blocks.
#[derive(Clone, Copy)]
pub struct Tiling {
    pub dimensions: Dimensions,
    pub format: BlockFormat,
}

impl Tiling {
    pub fn new(dimensions: Dimensions, format: BlockFormat) -> Option<Self> {
        dimensions.bytes()?;
        if !format.is_valid() || format.sample_bytes() != dimensions.sample.bytes() {
            return None;
        }
        let tiling = Self { dimensions, format };
        let block_bytes = format.samples() as u64 * dimensions.pixel_bytes() as u64;
        (block_bytes.saturating_mul(tiling.columns() as u64) <= MAX_HELD_BYTES).then_some(tiling)
    }

    pub fn columns(self) -> usize {
        self.dimensions.width.div_ceil(self.format.width as usize)
    }

    /// The work of decoding all blocks, as a number of bytes.
    pub fn cost(self) -> u64 {
        let rows = self.dimensions.height.div_ceil(self.format.height as usize);
        let blocks = rows as u64 * (self.columns() * self.dimensions.bands) as u64;
        blocks.saturating_mul(MIN_BLOCK_COST.max(self.format.samples() * self.format.sample_bytes()) as u64)
    }

    /// The image's rows in each row of blocks.
    pub fn slabs(self) -> impl Iterator<Item = Range<usize>> {
        let height = self.dimensions.height;
        let step = self.format.height as usize;
        (0..height).step_by(step).map(move |top| top..height.min(top + step))
    }

    pub fn inside(self, slab: &Range<usize>, column: usize) -> Inside {
        let width = self.format.width as usize;
        Inside { format: self.format, columns: width.min(self.dimensions.width - column * width), rows: slab.len() }
    }

    /// The bytes of a pixel that belong to a band.
    pub fn band(self, band: usize) -> Range<usize> {
        band * self.format.sample_bytes()..(band + 1) * self.format.sample_bytes()
    }

    /// Where one band of a slab has row `y` of the block in `column`.
    pub fn place(self, column: usize, y: usize) -> usize {
        y * self.dimensions.width * self.format.sample_bytes() + column * self.format.row_bytes()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Coding {
    /// Never written, or broken.
    #[default]
    Absent,
    Plain,
    Runs,
    Packed,
}

/// How a block is written. Fields that do not apply to a block keep their values, so the style seldom changes.
#[derive(Clone, Copy, Default)]
pub struct Style {
    pub coding: Coding,
    pub base: BaseRule,
    pub width: WidthRule,
    pub padding: Padding,
}

impl Style {
    pub fn to_byte(self) -> u8 {
        self.coding as u8 | (self.base as u8) << 2 | (self.width as u8) << 4 | (self.padding as u8) << 6
    }

    pub fn from_byte(byte: u8) -> Self {
        let field = |number: u8| usize::from(byte >> (2 * number) & 3);
        Self {
            coding: [Coding::Absent, Coding::Plain, Coding::Runs, Coding::Packed][field(0)],
            base: BaseRule::ALL[field(1)],
            width: WidthRule::ALL[field(2)],
            padding: Padding::ALL[field(3)],
        }
    }
}

/// What a layer's last block that was not absent leaves for the next.
#[derive(Clone)]
pub struct Previous {
    pub end: u64,
    pub samples: Vec<u8>,
}

impl Previous {
    pub fn new(format: BlockFormat) -> Self {
        Self { end: 0, samples: vec![0; format.samples() * format.sample_bytes()] }
    }
}
