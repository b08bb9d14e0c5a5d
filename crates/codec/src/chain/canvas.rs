//! A plane of colour indices with a margin, so that no neighbourhood needs an edge case.

/// The pixels added on each side.
pub const MARGIN: usize = 8;
/// Extra bytes that let a scan read a whole span at the end of the last row.
const SLACK: usize = 64;

#[derive(Clone)]
pub struct Canvas {
    pub cells: Vec<u8>,
    pub width: usize,
    pub height: usize,
    pub stride: usize,
}

impl Canvas {
    /// Marks a pixel that a walk has not come to.
    pub(crate) const UNKNOWN: u8 = 255;
    /// The colour of the margin during a walk.
    pub(crate) const OUTSIDE: u8 = 254;

    /// A canvas of zeros.
    pub fn new(width: usize, height: usize) -> Self {
        let stride = width + 2 * MARGIN;
        Self { cells: vec![0; stride * (height + 2 * MARGIN) + SLACK], width, height, stride }
    }

    /// A canvas of unknown pixels, within a margin of the colour `margin`.
    pub(crate) fn unknown(width: usize, height: usize, margin: u8) -> Self {
        let stride = width + 2 * MARGIN;
        let size = stride * (height + 2 * MARGIN) + SLACK;
        let mut cells = Vec::with_capacity(size);
        cells.resize(stride * MARGIN + MARGIN, margin);
        for _ in 0..height {
            cells.resize(cells.len() + width, Self::UNKNOWN);
            cells.resize(cells.len() + 2 * MARGIN, margin);
        }
        cells.resize(size, margin);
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
        const LOW_BITS: u64 = 0x7F7F_7F7F_7F7F_7F7F;
        /// Moves the top bit of each byte into the top byte of a product.
        const GATHER: u64 = 0x0002_0408_1020_4081;
        // The sum carries into a byte's top bit unless its low bits are all zero.
        let top_bit_if_zero = !(((word & LOW_BITS) + LOW_BITS) | word | LOW_BITS);
        top_bit_if_zero.wrapping_mul(GATHER) >> 56
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matching_a_window_agrees_with_comparing_each_pixel() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let colour = random.u8(..);
            let pixels: [u8; 8] = std::array::from_fn(|_| colour ^ [0, 1, 0x80, random.u8(..)][random.usize(..4)]);
            let expected: u64 = (0..8).map(|i| u64::from(pixels[i] == colour) << i).sum();
            assert_eq!(Canvas::matches(u64::from_le_bytes(pixels), colour), expected);
        }
    }
}
