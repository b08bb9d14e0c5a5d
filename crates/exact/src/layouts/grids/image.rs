//! The images of a plan: pixels that a layout has decoded, or the subject's own raster.

use super::rows::{Dimensions, Rows, gather};
use crate::layout::{Plan, Subject};
use crate::scratch::{MemorySpool, Scratch, Spool};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use std::sync::Arc;

/// Smaller images stay in memory.
const MIN_SPOOLED_BYTES: u64 = 1 << 20;
/// A file is not believed if it claims more bytes of pixels than this for each of its own, beyond the allowance.
const MAX_EXPANSION: u64 = 2048;
const EXPANSION_ALLOWANCE: u64 = 16 << 20;

/// How many bytes of pixels may be decoded from a file of `size` bytes.
pub fn pixel_budget(size: u64) -> u64 {
    size.saturating_mul(MAX_EXPANSION).saturating_add(EXPANSION_ALLOWANCE)
}

/// Decoded pixels, in rows like those of [`Rows`]. They start as zeros.
pub struct DecodedImage {
    pub dimensions: Dimensions,
    info: RasterInfo,
    pixels: Arc<dyn Spool>,
}

impl DecodedImage {
    pub fn new(dimensions: Dimensions, scratch: &dyn Scratch) -> Result<Self> {
        let Dimensions { width, height, bands, sample } = dimensions;
        let bytes = dimensions.bytes().ok_or_else(|| Error::input("holds an image that is empty or too large"))?;
        let pixels = if bytes < MIN_SPOOLED_BYTES { Arc::new(MemorySpool::default()) } else { scratch.spool()? };
        pixels.write_at(bytes - 1, &[0])?;
        let info = RasterInfo { width, height, bands: vec![BandInfo::bare(sample); bands], ..RasterInfo::default() };
        Ok(Self { dimensions, info, pixels })
    }

    pub fn copy_of(source: &dyn RasterSource, scratch: &dyn Scratch) -> Result<Self> {
        let mut rows = Rows::new(source)?;
        let image = Self::new(rows.dimensions, scratch)?;
        for y in 0..image.dimensions.height {
            image.write_rows(y, rows.row(y)?)?;
        }
        Ok(image)
    }

    /// Writes whole rows, from row `y` on.
    pub fn write_rows(&self, y: usize, pixels: &[u8]) -> Result<()> {
        self.pixels.write_at(self.offset_of(y), pixels)
    }

    pub fn row(&self, y: usize) -> Result<Vec<u8>> {
        self.pixels.read(self.offset_of(y), self.dimensions.row_bytes())
    }

    /// A plan whose first image has these pixels, and is the map if the subject's raster has them too.
    pub fn into_plan<'a>(mut self, subject: &Subject<'a>) -> Result<Plan<'a>> {
        let image: Box<dyn RasterSource + 'a> = match subject.raster {
            Some(raster) if self.equals(raster)? => {
                if raster.info().stacks() == self.info.stacks() {
                    self.info = raster.info().clone();
                    Box::new(self)
                } else {
                    // Only the raster has the masks.
                    Box::new(BorrowedImage(raster))
                }
            }
            _ => return Ok(Plan { images: vec![Box::new(self)], ..Plan::default() }),
        };
        Ok(Plan { images: vec![image], first_image_is_map: true, ..Plan::default() })
    }

    fn equals(&self, raster: &dyn RasterSource) -> Result<bool> {
        if Dimensions::of(raster.info()) != Some(self.dimensions) {
            return Ok(false);
        }
        let mut own_rows = Rows::new(self)?;
        let mut rows = Rows::new(raster)?;
        for y in 0..self.dimensions.height {
            // GDAL gives up on some damage that costs a layout only a few bytes.
            if rows.row(y).ok() != Some(own_rows.row(y)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn offset_of(&self, y: usize) -> u64 {
        y as u64 * self.dimensions.row_bytes() as u64
    }
}

impl RasterSource for DecodedImage {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let pixel_bytes = self.dimensions.pixel_bytes();
        let mut pixels = vec![0; window.area() * pixel_bytes];
        if window.width == self.dimensions.width {
            self.pixels.read_into(self.offset_of(window.y), &mut pixels)?;
        } else {
            for (y, row) in (window.y..).zip(pixels.chunks_exact_mut(window.width * pixel_bytes)) {
                self.pixels.read_into(self.offset_of(y) + (window.x * pixel_bytes) as u64, row)?;
            }
        }
        let stacks = self.info.stacks();
        if stacks.len() == 1 {
            return Ok(Patch { window, stacks: vec![pixels] });
        }
        let stacks = stacks.iter().map(|stack| {
            let start = stack.band * stack.sample.bytes();
            gather(&pixels, pixel_bytes, start..start + stack.pixel_bytes())
        });
        Ok(Patch { window, stacks: stacks.collect() })
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        Some(self)
    }
}

/// The subject's raster, as one of a plan's images.
pub struct BorrowedImage<'a>(pub &'a dyn RasterSource);

impl RasterSource for BorrowedImage<'_> {
    fn info(&self) -> &RasterInfo {
        self.0.info()
    }

    fn read(&self, window: Window) -> Result<Patch> {
        self.0.read(window)
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        self.0.random_access()
    }

    fn strip_rows(&self) -> usize {
        self.0.strip_rows()
    }
}
