//! An image row by row, with the samples of all its bands interleaved.

use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use std::ops::Range;

/// The size of an image whose bands are all of one type. Masks do not count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dimensions {
    pub width: usize,
    pub height: usize,
    pub bands: usize,
    pub sample: SampleType,
}

impl Dimensions {
    pub fn of(info: &RasterInfo) -> Option<Self> {
        let sample = info.bands.first()?.sample;
        let dimensions = Self { width: info.width, height: info.height, bands: info.bands.len(), sample };
        let is_uniform = info.bands.iter().all(|band| band.sample == sample);
        (is_uniform && dimensions.bytes().is_some()).then_some(dimensions)
    }

    pub fn pixel_bytes(self) -> usize {
        self.bands * self.sample.bytes()
    }

    pub fn row_bytes(self) -> usize {
        self.width * self.pixel_bytes()
    }

    /// `None` if the image is empty, or too large to be real.
    pub fn bytes(self) -> Option<u64> {
        const MAX_ROW_BYTES: usize = 1 << 28;
        let row_bytes = self.width.checked_mul(self.pixel_bytes()).filter(|&bytes| bytes <= MAX_ROW_BYTES)?;
        let height = i32::try_from(self.height).ok()?;
        Some(row_bytes as u64 * height as u64).filter(|&bytes| bytes > 0)
    }
}

/// Holds one strip, so rows are cheap to take in order, from the top or from the bottom.
pub struct Rows<'a> {
    pub dimensions: Dimensions,
    image: &'a dyn RasterSource,
    held: Range<usize>,
    pixels: Vec<u8>,
}

impl<'a> Rows<'a> {
    pub fn new(image: &'a dyn RasterSource) -> Result<Self> {
        let dimensions = Dimensions::of(image.info()).ok_or_else(|| Error::malformed("recipe"))?;
        Ok(Self { dimensions, image, held: 0..0, pixels: Vec::new() })
    }

    pub fn row(&mut self, y: usize) -> Result<&[u8]> {
        if !self.held.contains(&y) {
            self.read_strip(y)?;
        }
        let row_bytes = self.dimensions.row_bytes();
        Ok(&self.pixels[(y - self.held.start) * row_bytes..][..row_bytes])
    }

    /// Several rows, one after the other.
    pub fn rows(&mut self, rows: Range<usize>) -> Result<Vec<u8>> {
        let mut pixels = Vec::new();
        for y in rows {
            pixels.extend_from_slice(self.row(y)?);
        }
        Ok(pixels)
    }

    fn read_strip(&mut self, y: usize) -> Result<()> {
        let Dimensions { width, height, .. } = self.dimensions;
        ensure_valid(y < height, "recipe")?;
        self.held = 0..0;
        self.pixels = Vec::new();
        let strip_rows = self.image.strip_rows().max(1);
        let top = y - y % strip_rows;
        let window = Window { x: 0, y: top, width, height: strip_rows.min(height - top) };
        let pixel_bytes = self.dimensions.pixel_bytes();
        let stacks = self.image.info().stacks().into_iter().zip(self.image.read(window)?.stacks);
        for (stack, bytes) in stacks.filter(|(stack, _)| !stack.is_mask) {
            if stack.planes == self.dimensions.bands {
                self.pixels = bytes;
                continue;
            }
            self.pixels.resize(window.area() * pixel_bytes, 0);
            let start = stack.band * stack.sample.bytes();
            for (pixel, part) in self.pixels.chunks_exact_mut(pixel_bytes).zip(bytes.chunks(stack.pixel_bytes())) {
                pixel[start..][..part.len()].copy_from_slice(part);
            }
        }
        self.held = top..top + window.height;
        Ok(())
    }
}

/// The bytes at `part` of each pixel.
pub fn gather(pixels: &[u8], pixel_bytes: usize, part: Range<usize>) -> Vec<u8> {
    if part.len() == pixel_bytes {
        return pixels.to_vec();
    }
    if part.len() == 1 {
        return pixels.chunks_exact(pixel_bytes).map(|pixel| pixel[part.start]).collect();
    }
    let mut parts = Vec::with_capacity(pixels.len() / pixel_bytes * part.len());
    for pixel in pixels.chunks_exact(pixel_bytes) {
        parts.extend_from_slice(&pixel[part.clone()]);
    }
    parts
}

/// Undoes [`gather`].
pub fn scatter(parts: &[u8], pixels: &mut [u8], pixel_bytes: usize, part: Range<usize>) {
    if part.len() == pixel_bytes {
        return pixels.copy_from_slice(parts);
    }
    for (pixel, bytes) in pixels.chunks_exact_mut(pixel_bytes).zip(parts.chunks_exact(part.len())) {
        pixel[part.clone()].copy_from_slice(bytes);
    }
}
