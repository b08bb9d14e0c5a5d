//! How a raster is cut into blocks, and the head that describes it in a file.

use super::raster::{RasterInfo, Window};
use mapchain_codec::Effort;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::raster::{BlockFormat, MAX_BLOCK_PIXELS};

/// GDAL's own limits.
const MAX_SIDE: usize = i32::MAX as usize;
const MAX_BANDS: usize = 1 << 16;
/// The most bytes in a block that a decoder accepts.
const MAX_BLOCK_BYTES: usize = 1 << 26;
pub const MAX_BLOCKS: usize = 1 << 24;
/// A row of blocks is read in one piece if it fits in this.
pub const MAX_ROW_BYTES: usize = 1 << 27;

#[derive(Clone, Debug)]
pub struct RasterHead {
    pub block_width: usize,
    pub block_height: usize,
    pub info: RasterInfo,
}

impl RasterHead {
    /// Chooses the blocks from the raster's size and the effort alone, so that the bytes never depend on the machine.
    pub fn new(info: RasterInfo, effort: Effort) -> Result<Self> {
        let (pixel_bytes, area) = (info.pixel_bytes().max(1), info.width.saturating_mul(info.height));
        let (max_pixels, max_bytes, shares) =
            if effort == Effort::Best { (12 << 20, 16 << 20, 1) } else { (2 << 20, 8 << 20, 2) };
        // Even a mid-sized map is cut in two, to keep two cores busy.
        let pixels = (max_bytes / pixel_bytes).min(max_pixels).min(area.div_ceil(shares).max(1 << 18)).max(1);
        // Multiples of 256 line up with the tiles of GeoTIFFs.
        let share = |side: usize, most: usize| {
            let even = side.div_ceil(side.div_ceil(most.max(1)).max(1));
            even.next_multiple_of(if even >= 256 { 256 } else { 1 }).min(side).max(1)
        };
        let tallest = (MAX_ROW_BYTES / pixel_bytes / info.width.max(1) / 256 * 256).max(256);
        let block_width = share(
            info.width,
            (2 * pixels).isqrt().max(pixels / tallest.min(info.height.max(1))).min(BlockFormat::MAX_SIDE),
        );
        let block_height = share(info.height, pixels.div_ceil(block_width).min(tallest).min(BlockFormat::MAX_SIDE));
        let head = Self { block_width, block_height, info };
        head.check().map(|()| head)
    }

    /// Checks the limits, before anything is allocated.
    pub fn check(&self) -> Result<()> {
        let RasterInfo { width, height, bands, .. } = &self.info;
        if !(1..=MAX_SIDE).contains(width)
            || !(1..=MAX_SIDE).contains(height)
            || !(1..=MAX_BANDS).contains(&bands.len())
        {
            let limits = format!("from 1 to {MAX_SIDE} pixels a side and from 1 to {MAX_BANDS} bands");
            return Err(Error::input(format!(
                "is {width} × {height} pixels in {} bands; the limits are {limits}",
                bands.len()
            )));
        }
        let sides_fit =
            [self.block_width, self.block_height].iter().all(|side| (1..=BlockFormat::MAX_SIDE).contains(side));
        let pixels = self.block_width.saturating_mul(self.block_height);
        if !sides_fit || pixels > MAX_BLOCK_PIXELS || pixels.saturating_mul(self.info.pixel_bytes()) > MAX_BLOCK_BYTES {
            return Err(Error::malformed("block size"));
        }
        if self.blocks() > MAX_BLOCKS {
            return Err(Error::input(format!(
                "is {width} × {height} pixels, which is more than {MAX_BLOCKS} blocks hold"
            )));
        }
        Ok(())
    }

    pub fn blocks_across(&self) -> usize {
        self.info.width.div_ceil(self.block_width)
    }

    pub fn blocks(&self) -> usize {
        self.blocks_across().saturating_mul(self.info.height.div_ceil(self.block_height))
    }

    pub fn block_bytes(&self) -> usize {
        self.block_width * self.block_height * self.info.pixel_bytes()
    }

    pub fn window_of(&self, block: usize) -> Window {
        let (x, y) =
            (block % self.blocks_across() * self.block_width, block / self.blocks_across() * self.block_height);
        Window {
            x,
            y,
            width: self.block_width.min(self.info.width - x),
            height: self.block_height.min(self.info.height - y),
        }
    }

    /// The blocks that a window within the raster touches, row by row.
    pub fn blocks_in(&self, window: Window) -> impl Iterator<Item = usize> + use<> {
        let across = self.blocks_across();
        let columns = window.x / self.block_width..(window.x + window.width).div_ceil(self.block_width);
        let rows = window.y / self.block_height..(window.y + window.height).div_ceil(self.block_height);
        rows.flat_map(move |row| columns.clone().map(move |column| row * across + column))
    }
}
