//! Rectangles of pixels.

use super::raster::Stack;
use std::fmt;

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl fmt::Display for Window {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {} {} {}", self.x, self.y, self.width, self.height)
    }
}

impl Window {
    pub fn area(self) -> usize {
        self.width * self.height
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        let right = self.x.saturating_add(self.width).min(other.x.saturating_add(other.width));
        let bottom = self.y.saturating_add(self.height).min(other.y.saturating_add(other.height));
        (x < right && y < bottom).then(|| Self { x, y, width: right - x, height: bottom - y })
    }
}

/// The pixels of a window: for each stack, its interleaved samples row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Patch {
    pub window: Window,
    pub stacks: Vec<Vec<u8>>,
}

impl Patch {
    pub fn zeroed(window: Window, stacks: &[Stack]) -> Self {
        Self { window, stacks: stacks.iter().map(|stack| vec![0; window.area() * stack.pixel_bytes()]).collect() }
    }

    /// Copies in the pixels that `source` shares with this patch.
    pub fn paste(&mut self, source: &Self) {
        let Some(shared) = self.window.overlap(source.window) else { return };
        for (to, from) in self.stacks.iter_mut().zip(&source.stacks) {
            let pixel = from.len() / source.window.area();
            let start = |window: Window, y: usize| ((y - window.y) * window.width + shared.x - window.x) * pixel;
            for y in shared.y..shared.y + shared.height {
                let length = shared.width * pixel;
                to[start(self.window, y)..][..length].copy_from_slice(&from[start(source.window, y)..][..length]);
            }
        }
    }

    /// The pixels of a window that lies within this patch.
    pub fn cut(&self, window: Window) -> Self {
        let stacks = self.stacks.iter().map(|bytes| vec![0; bytes.len() / self.window.area() * window.area()]);
        let mut part = Self { window, stacks: stacks.collect() };
        part.paste(self);
        part
    }

    /// One band's samples, or its mask's, with the stack that they are part of.
    pub fn plane(&self, stacks: &[Stack], band: usize, is_mask: bool) -> Option<(Stack, Vec<u8>)> {
        let (&stack, bytes) = stacks.iter().zip(&self.stacks).find(|(stack, _)| stack.holds(band, is_mask))?;
        let size = stack.sample.bytes();
        let samples = bytes.chunks(size).skip(band - stack.band).step_by(stack.planes);
        Some((stack, if stack.planes == 1 { bytes.clone() } else { samples.flatten().copied().collect() }))
    }

    pub fn fingerprint(&self) -> u64 {
        self.stacks.iter().fold(0, |seed, bytes| xxhash_rust::xxh3::xxh3_64_with_seed(bytes, seed))
    }
}
