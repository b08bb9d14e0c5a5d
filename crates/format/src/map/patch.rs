//! Rectangles of pixels.

use super::raster::Stack;
use mapchain_codec::error::{Error, Result};
use std::fmt;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    /// The first column, counted from the left.
    pub x: usize,
    /// The first row, counted from the top.
    pub y: usize,
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
}

impl fmt::Display for Window {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {} {} {}", self.x, self.y, self.width, self.height)
    }
}

impl Window {
    /// The number of pixels, or `usize::MAX` if there are more than that.
    #[inline]
    pub fn area(self) -> usize {
        self.width.saturating_mul(self.height)
    }

    /// The pixels that both windows have, if any.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let x = self.x.max(other.x);
        let y = self.y.max(other.y);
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
    /// Panics if no buffer can be that large. For a window that a caller chose, there is `try_zeroed`.
    pub fn zeroed(window: Window, stacks: &[Stack]) -> Self {
        let zeros = |stack: &Stack| vec![0; window.area().saturating_mul(stack.pixel_bytes())];
        Self { window, stacks: stacks.iter().map(zeros).collect() }
    }

    /// Fails if the pixels exceed the address space, which takes only 2 GiB where `usize` has 32 bits.
    pub fn try_zeroed(window: Window, stacks: &[Stack]) -> Result<Self> {
        let pixel_bytes = stacks.iter().map(|stack| stack.pixel_bytes()).sum();
        if isize::try_from(window.area().saturating_mul(pixel_bytes)).is_err() {
            return Err(Error::input(format!("the window {window} is too large to hold in memory"))
                .remedy("read it in smaller windows"));
        }
        Ok(Self::zeroed(window, stacks))
    }

    /// Copies in the pixels that `source` shares with this patch.
    pub fn paste(&mut self, source: &Self) {
        let Some(shared) = self.window.overlap(source.window) else { return };
        for (to, from) in self.stacks.iter_mut().zip(&source.stacks) {
            let pixel_bytes = from.len() / source.window.area();
            let length = shared.width * pixel_bytes;
            let start = |window: Window, y: usize| {
                let row = y - window.y;
                let column = shared.x - window.x;
                (row * window.width + column) * pixel_bytes
            };
            for y in shared.y..shared.y + shared.height {
                let row = &from[start(source.window, y)..][..length];
                to[start(self.window, y)..][..length].copy_from_slice(row);
            }
        }
    }

    /// The pixels of a window that lies within this patch.
    pub fn cut(&self, window: Window) -> Self {
        let zeros = |bytes: &Vec<u8>| {
            let pixel_bytes = bytes.len() / self.window.area();
            vec![0; window.area() * pixel_bytes]
        };
        let mut part = Self { window, stacks: self.stacks.iter().map(zeros).collect() };
        part.paste(self);
        part
    }

    /// One band's samples, or its mask's, with the stack that they are part of.
    pub fn plane(&self, stacks: &[Stack], band: usize, is_mask: bool) -> Option<(Stack, Vec<u8>)> {
        let (&stack, bytes) = stacks.iter().zip(&self.stacks).find(|(stack, _)| stack.holds(band, is_mask))?;
        if stack.planes == 1 {
            return Some((stack, bytes.clone()));
        }
        let samples = bytes.chunks(stack.sample.bytes()).skip(band - stack.band).step_by(stack.planes);
        Some((stack, samples.flatten().copied().collect()))
    }

    /// A hash of the pixels, without their place.
    pub fn fingerprint(&self) -> u64 {
        self.stacks.iter().fold(0, |seed, bytes| xxh3_64_with_seed(bytes, seed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::SampleType;

    /// Each pixel holds its own column and row.
    fn coordinates(window: Window) -> Patch {
        let mut bytes = Vec::new();
        for y in window.y..window.y + window.height {
            for x in window.x..window.x + window.width {
                bytes.extend([x as u8, y as u8]);
            }
        }
        Patch { window, stacks: vec![bytes] }
    }

    #[test]
    fn a_cut_has_the_pixels_of_its_place() {
        let inner = Window { x: 5, y: 4, width: 3, height: 2 };
        let cut = coordinates(Window { x: 2, y: 3, width: 9, height: 7 }).cut(inner);
        assert_eq!(cut, coordinates(inner));
        let (_, rows) = cut.plane(&[Stack::of(SampleType::U8, 2)], 1, false).unwrap();
        assert_eq!(rows, [4, 4, 4, 5, 5, 5]);
    }

    #[test]
    fn a_window_beyond_the_address_space_is_refused_and_does_not_wrap_around() {
        let side = 1 << (usize::BITS / 2);
        let window = Window { x: 0, y: 0, width: side, height: side };
        assert_eq!(window.area(), usize::MAX);
        assert!(Patch::try_zeroed(window, &[Stack::of(SampleType::U8, 1)]).is_err());
    }
}
