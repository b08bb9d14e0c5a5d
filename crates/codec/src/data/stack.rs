//! Planes that are coded together.

use super::SampleType;

/// Planes that are coded together, with their samples interleaved: up to four bands of one type, or one mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stack {
    pub sample: SampleType,
    pub planes: usize,
    /// The first of the bands, from 0, or the band that the mask belongs to.
    pub band: usize,
    pub is_mask: bool,
}

impl Stack {
    /// The most bytes in one pixel of a stack.
    pub const MAX_BYTES: usize = 16;

    pub fn of(sample: SampleType, planes: usize) -> Self {
        Self { sample, planes, band: 0, is_mask: false }
    }

    pub fn holds(self, band: usize, is_mask: bool) -> bool {
        self.is_mask == is_mask && (self.band..self.band + self.planes).contains(&band)
    }

    pub fn pixel_bytes(self) -> usize {
        self.sample.bytes() * self.planes
    }
}
