//! Pixels with all their samples side by side, whereas a patch has a few bands to a stack.

use crate::map::raster::{Patch, Stack, Window};

pub struct Pixels {
    pub window: Window,
    pub pixel_bytes: usize,
    /// Row by row. Samples are little-endian.
    pub bytes: Vec<u8>,
}

impl Pixels {
    pub fn filled(window: Window, pixel: &[u8]) -> Self {
        Self { window, pixel_bytes: pixel.len(), bytes: pixel.repeat(window.area()) }
    }

    pub fn zeroed(window: Window, pixel_bytes: usize) -> Self {
        Self { window, pixel_bytes, bytes: vec![0; window.area() * pixel_bytes] }
    }

    /// Joins the stacks of a patch that is not empty.
    pub fn from_patch(Patch { window, mut stacks }: Patch) -> Self {
        let pixel_bytes = stacks.iter().map(|stack| stack.len() / window.area()).sum();
        if stacks.len() == 1 {
            return Self { window, pixel_bytes, bytes: stacks.remove(0) };
        }
        let mut pixels = Self::zeroed(window, pixel_bytes);
        let mut start = 0;
        for stack in stacks {
            let length = stack.len() / window.area();
            for (pixel, samples) in pixels.bytes.chunks_exact_mut(pixel_bytes).zip(stack.chunks_exact(length)) {
                pixel[start..start + length].copy_from_slice(samples);
            }
            start += length;
        }
        pixels
    }

    /// `stacks` must add up to a pixel.
    pub fn into_patch(self, stacks: &[Stack]) -> Patch {
        if stacks.len() == 1 {
            return Patch { window: self.window, stacks: vec![self.bytes] };
        }
        let mut patch = Patch::zeroed(self.window, stacks);
        let mut start = 0;
        for (bytes, stack) in patch.stacks.iter_mut().zip(stacks) {
            let length = stack.pixel_bytes();
            for (samples, pixel) in bytes.chunks_exact_mut(length).zip(self.bytes.chunks_exact(self.pixel_bytes)) {
                samples.copy_from_slice(&pixel[start..start + length]);
            }
            start += length;
        }
        patch
    }

    /// `width` pixels from column `x` of row `y`, both counted in the whole image.
    #[inline]
    pub fn span(&self, x: usize, y: usize, width: usize) -> &[u8] {
        &self.bytes[self.start_of(x, y)..][..width * self.pixel_bytes]
    }

    #[inline]
    pub fn span_mut(&mut self, x: usize, y: usize, width: usize) -> &mut [u8] {
        let start = self.start_of(x, y);
        &mut self.bytes[start..][..width * self.pixel_bytes]
    }

    /// `part` must lie within this window.
    pub fn paste(&mut self, part: &Self) {
        let Window { x, y, width, height } = part.window;
        for row in y..y + height {
            self.span_mut(x, row, width).copy_from_slice(part.span(x, row, width));
        }
    }

    #[inline]
    fn start_of(&self, x: usize, y: usize) -> usize {
        ((y - self.window.y) * self.window.width + x - self.window.x) * self.pixel_bytes
    }
}
