//! A plane of colour indices with a margin, so that no neighbourhood needs an edge case.

pub const MARGIN: usize = 8;

#[derive(Clone)]
pub struct Canvas {
    pub cells: Vec<u8>,
    pub width: usize,
    pub height: usize,
    pub stride: usize,
}

impl Canvas {
    /// Marks a pixel that a walk has not come to.
    pub(super) const UNKNOWN: u8 = 255;
    /// The colour of the margin during a walk.
    pub(super) const OUTSIDE: u8 = 254;

    /// A canvas of zeros.
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width + 2 * MARGIN;
        // The extra bytes let a scan read a whole span at the end of the last row.
        Self { cells: vec![0; stride * (height + 2 * MARGIN) + 64], width, height, stride }
    }

    pub(super) fn unknown(width: usize, height: usize, margin: u8) -> Self {
        let stride = width + 2 * MARGIN;
        let mut cells = Vec::with_capacity(stride * (height + 2 * MARGIN) + 64);
        cells.resize(stride * MARGIN + MARGIN, margin);
        for _ in 0..height {
            cells.resize(cells.len() + width, Self::UNKNOWN);
            cells.resize(cells.len() + 2 * MARGIN, margin);
        }
        cells.resize(stride * (height + 2 * MARGIN) + 64, margin);
        Self { cells, width, height, stride }
    }

    /// The place of a pixel in `cells`.
    #[inline(always)]
    pub fn at(&self, x: usize, y: usize) -> usize {
        (y + MARGIN) * self.stride + x + MARGIN
    }

    #[inline]
    pub fn row(&self, y: usize) -> &[u8] {
        &self.cells[self.at(0, y)..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, y: usize) -> &mut [u8] {
        let start = self.at(0, y);
        &mut self.cells[start..][..self.width]
    }

    /// The eight pixels from `place` on, the first in the lowest byte.
    #[inline(always)]
    pub fn window(&self, place: usize) -> u64 {
        self.cells[place..place + 8].try_into().map_or(0, u64::from_le_bytes)
    }

    /// Bit `i` is set if pixel `i` of `window` has `colour`.
    #[inline(always)]
    pub fn matches(window: u64, colour: u8) -> u64 {
        Self::zero_bytes(window ^ (u64::from(colour) * 0x0101_0101_0101_0101))
    }

    /// Bit `i` is set if byte `i` of `word` is zero.
    #[inline(always)]
    pub fn zero_bytes(word: u64) -> u64 {
        const LOW: u64 = 0x7F7F_7F7F_7F7F_7F7F;
        (!(((word & LOW) + LOW) | word | LOW)).wrapping_mul(0x0002_0408_1020_4081) >> 56
    }
}
