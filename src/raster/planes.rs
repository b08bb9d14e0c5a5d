//! Moves one band's samples, or a mask's, in and out of the interleaved stacks of a block.

use crate::{Error, Result};
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo, Stack, Window};

pub fn band_of(info: &RasterInfo, band: usize) -> Result<&BandInfo> {
    info.bands.get(band).ok_or_else(|| Error::input(format!("has no band {band}")))
}

/// Where a band or a mask lies in every patch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PlaneLayout {
    pub stack: usize,
    /// Of its sample within a pixel.
    offset: usize,
    pub sample_bytes: usize,
    pixel_bytes: usize,
}

impl PlaneLayout {
    fn find(stacks: &[Stack], band: usize, is_mask: bool) -> Option<Self> {
        let number = stacks.iter().position(|stack| stack.holds(band, is_mask))?;
        let stack = stacks[number];
        let sample_bytes = stack.sample.bytes();
        Some(Self {
            stack: number,
            offset: (band - stack.band) * sample_bytes,
            sample_bytes,
            pixel_bytes: stack.pixel_bytes(),
        })
    }

    pub fn of_band(stacks: &[Stack], band: usize) -> Result<Self> {
        Self::find(stacks, band, false).ok_or_else(|| Error::input(format!("has no band {band}")))
    }

    /// The stored mask that covers a band, if there is one.
    pub fn of_mask(info: &RasterInfo, stacks: &[Stack], band: usize) -> Option<Self> {
        Self::find(stacks, if info.shared_mask { 0 } else { band }, true)
    }

    /// Fails unless `length` bytes are the samples of `window`.
    pub fn check_length(self, window: Window, length: usize) -> Result<()> {
        let wanted = window.width.checked_mul(window.height).and_then(|area| area.checked_mul(self.sample_bytes));
        if wanted != Some(length) {
            let samples = length / self.sample_bytes;
            return Err(Error::input(format!("{samples} samples are not those of the window {window}")));
        }
        Ok(())
    }

    /// Copies what `block` has of `window` into that window's `samples`.
    pub fn copy_out(self, block: &Patch, window: Window, samples: &mut [u8]) {
        for run in shared_rows(block.window, window) {
            let from = &block.stacks[self.stack][run.in_block * self.pixel_bytes..][..run.length * self.pixel_bytes];
            let to = &mut samples[run.in_window * self.sample_bytes..][..run.length * self.sample_bytes];
            if self.pixel_bytes == self.sample_bytes {
                to.copy_from_slice(from);
            } else if self.sample_bytes == 1 {
                match self.pixel_bytes {
                    2 => pick_bytes::<2>(from, self.offset, to),
                    3 => pick_bytes::<3>(from, self.offset, to),
                    _ => pick_bytes::<4>(from, self.offset, to),
                }
            } else {
                for (sample, pixel) in to.chunks_exact_mut(self.sample_bytes).zip(from.chunks_exact(self.pixel_bytes)) {
                    sample.copy_from_slice(&pixel[self.offset..][..self.sample_bytes]);
                }
            }
        }
    }

    /// The reverse of `copy_out`.
    pub fn copy_in(self, samples: &[u8], window: Window, block: &mut Patch) {
        for run in shared_rows(block.window, window) {
            let from = &samples[run.in_window * self.sample_bytes..][..run.length * self.sample_bytes];
            let to = &mut block.stacks[self.stack][run.in_block * self.pixel_bytes..][..run.length * self.pixel_bytes];
            if self.pixel_bytes == self.sample_bytes {
                to.copy_from_slice(from);
            } else {
                for (pixel, sample) in to.chunks_exact_mut(self.pixel_bytes).zip(from.chunks_exact(self.sample_bytes)) {
                    pixel[self.offset..][..self.sample_bytes].copy_from_slice(sample);
                }
            }
        }
    }
}

fn pick_bytes<const PIXEL_BYTES: usize>(pixels: &[u8], offset: usize, samples: &mut [u8]) {
    for (sample, pixel) in samples.iter_mut().zip(pixels.as_chunks::<PIXEL_BYTES>().0) {
        *sample = pixel[offset % PIXEL_BYTES];
    }
}

/// A row of pixels that a block and a window share, by the number of its first pixel in each.
pub struct SharedRow {
    pub in_block: usize,
    in_window: usize,
    pub length: usize,
}

pub fn shared_rows(block: Window, window: Window) -> impl Iterator<Item = SharedRow> {
    let shared = block.overlap(window).unwrap_or(Window { height: 0, ..block });
    (shared.y..shared.y + shared.height).map(move |y| {
        let first_in = |whole: Window| (y - whole.y) * whole.width + shared.x - whole.x;
        SharedRow { in_block: first_in(block), in_window: first_in(window), length: shared.width }
    })
}
