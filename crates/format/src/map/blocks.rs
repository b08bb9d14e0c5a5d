//! How a raster is cut into blocks, and the head that describes it in a file.
//!
//! Blocks form a regular grid, numbered row by row; those at the right and the bottom are clipped. The limits keep
//! every size of a checked head within 32 bits. Only the whole raster's area may be larger.

use super::raster::{RasterInfo, Window};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_codec::raster::{BlockFormat, MAX_BLOCK_PIXELS};
use mapchain_codec::{Effort, Options};

/// GDAL's own limits.
const MAX_SIDE: usize = i32::MAX as usize;
const MAX_BANDS: usize = 1 << 16;
/// The most bytes in a block that a decoder accepts.
const MAX_BLOCK_BYTES: usize = 1 << 26;
pub const MAX_BLOCKS: usize = 1 << 24;
/// A row of blocks is read in one piece if it fits in this.
pub const MAX_ROW_BYTES: usize = 1 << 27;
/// A raster of no more pixels than this is not cut just to keep the cores busy.
const MIN_SHARE_PIXELS: usize = 1 << 18;
/// Sides that are multiples of this line up with the tiles of GeoTIFFs.
const ALIGNMENT: usize = 256;

/// Adaptive models decode a raster of up to so many pixels within milliseconds, and need no model to be stored.
const MAX_TINY_PIXELS: usize = 1 << 16;

/// How large an encoder makes a raster's blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockSize {
    /// For the static methods: 512 pixels square.
    Small,
    /// For those on sparse line work: twice as wide.
    Medium,
    /// For adaptive models, which need room to learn.
    Large,
    Largest,
}

impl BlockSize {
    pub fn of(info: &RasterInfo, options: &Options) -> Self {
        let area = info.width as u128 * info.height as u128;
        // Half the count is left for the blocks at the edges.
        let suits_small = area > MAX_TINY_PIXELS as u128 && area >> 18 < MAX_BLOCKS as u128 / 2;
        match options.effort {
            _ if options.wants_static_methods() && suits_small => Self::Small,
            Effort::Best => Self::Largest,
            _ => Self::Large,
        }
    }

    pub fn is_for_static_methods(self) -> bool {
        matches!(self, Self::Small | Self::Medium)
    }

    fn budget(self) -> BlockBudget {
        match self {
            Self::Small => BlockBudget { max_pixels: 1 << 18, max_bytes: 8 << 20, min_blocks: 1, aspect: 1 },
            Self::Medium => BlockBudget { max_pixels: 1 << 19, max_bytes: 8 << 20, min_blocks: 1, aspect: 2 },
            // Even a mid-sized map is cut in two, to keep two cores busy.
            Self::Large => BlockBudget { max_pixels: 2 << 20, max_bytes: 8 << 20, min_blocks: 2, aspect: 2 },
            Self::Largest => BlockBudget { max_pixels: 12 << 20, max_bytes: 16 << 20, min_blocks: 1, aspect: 2 },
        }
    }
}

struct BlockBudget {
    max_pixels: usize,
    max_bytes: usize,
    min_blocks: usize,
    /// The width over the height.
    aspect: usize,
}

impl BlockBudget {
    /// The pixels to aim at in one block.
    fn pixels(&self, raster: Window, pixel_bytes: usize) -> usize {
        // Where the area saturates, its share is still far above `max_pixels`, so 32 and 64 bits agree.
        let share = raster.area().div_ceil(self.min_blocks).max(MIN_SHARE_PIXELS);
        (self.max_bytes / pixel_bytes).min(self.max_pixels).min(share).max(1)
    }
}

/// The length that cuts `side` into equal pieces of at most `limit`, rounded up to the alignment.
fn even_piece(side: usize, limit: usize) -> usize {
    let pieces = side.div_ceil(limit.clamp(1, BlockFormat::MAX_SIDE)).max(1);
    let mut length = side.div_ceil(pieces);
    if length >= ALIGNMENT {
        length = length.next_multiple_of(ALIGNMENT);
    }
    length.min(side).max(1)
}

/// A raster's description, and the size of its blocks.
#[derive(Clone, Debug)]
pub struct RasterHead {
    pub block_width: usize,
    pub block_height: usize,
    pub info: RasterInfo,
}

impl RasterHead {
    /// Chooses the blocks from the raster's size and `size` alone, so that the bytes never depend on the machine.
    pub fn new(info: RasterInfo, size: BlockSize) -> Result<Self> {
        let pixel_bytes = info.pixel_bytes().max(1);
        let budget = size.budget();
        let pixels = budget.pixels(info.whole(), pixel_bytes);
        let rows_that_fit = MAX_ROW_BYTES / pixel_bytes / info.width.max(1);
        let max_height = (rows_that_fit / ALIGNMENT * ALIGNMENT).max(ALIGNMENT);
        // A block is wider than usual where it cannot be as high.
        let usual_width = (budget.aspect * pixels).isqrt();
        let flat_width = pixels / max_height.min(info.height.max(1));
        let block_width = even_piece(info.width, usual_width.max(flat_width));
        let block_height = even_piece(info.height, pixels.div_ceil(block_width).min(max_height));
        let head = Self { block_width, block_height, info };
        head.check()?;
        Ok(head)
    }

    /// Checks the limits, before anything is allocated.
    pub fn check(&self) -> Result<()> {
        let RasterInfo { width, height, bands, .. } = &self.info;
        let bands = bands.len();
        let sides = 1..=MAX_SIDE;
        if !sides.contains(width) || !sides.contains(height) || !(1..=MAX_BANDS).contains(&bands) {
            let limits = format!("from 1 to {MAX_SIDE} pixels a side and from 1 to {MAX_BANDS} bands");
            return Err(Error::input(format!(
                "is {width} × {height} pixels in {bands} bands; the limits are {limits}"
            )));
        }
        let block_sides = 1..=BlockFormat::MAX_SIDE;
        let sides_fit = block_sides.contains(&self.block_width) && block_sides.contains(&self.block_height);
        let pixels = self.block_width.saturating_mul(self.block_height);
        let bytes = pixels.saturating_mul(self.info.pixel_bytes());
        ensure_valid(sides_fit && pixels <= MAX_BLOCK_PIXELS && bytes <= MAX_BLOCK_BYTES, "block size")?;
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

    /// Whether they are coded within milliseconds, as those of the static methods are.
    pub fn has_small_blocks(&self) -> bool {
        self.block_width * self.block_height <= BlockSize::Medium.budget().max_pixels
    }

    /// The bytes of a block that is not clipped.
    pub fn block_bytes(&self) -> usize {
        self.block_width * self.block_height * self.info.pixel_bytes()
    }

    pub fn window_of(&self, block: usize) -> Window {
        let x = block % self.blocks_across() * self.block_width;
        let y = block / self.blocks_across() * self.block_height;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::SampleType;
    use crate::map::raster::BandInfo;

    fn raster(width: usize, height: usize, sample: SampleType, bands: usize) -> RasterInfo {
        RasterInfo { width, height, bands: vec![BandInfo::bare(sample); bands], ..RasterInfo::default() }
    }

    fn random_head(random: &mut fastrand::Rng) -> RasterHead {
        let mut side = || {
            let bits = random.u32(0..14);
            random.usize(1..=1 << bits)
        };
        let width = side();
        let height = side();
        let sample = random.choice([SampleType::U8, SampleType::I16, SampleType::F64]).unwrap();
        let size = random.choice([BlockSize::Small, BlockSize::Large, BlockSize::Largest]).unwrap();
        RasterHead::new(raster(width, height, sample, random.usize(1..6)), size).unwrap()
    }

    #[test]
    fn blocks_cover_the_raster_exactly_once() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let head = random_head(&mut random);
            let windows: Vec<Window> = (0..head.blocks()).map(|block| head.window_of(block)).collect();
            for (block, &window) in windows.iter().enumerate() {
                head.info.check_window(window).unwrap();
                assert!(windows[..block].iter().all(|earlier| earlier.overlap(window).is_none()));
            }
            assert_eq!(windows.iter().map(|window| window.area()).sum::<usize>(), head.info.whole().area());
        }
    }

    #[test]
    fn a_window_lists_just_the_blocks_that_it_touches() {
        let mut random = fastrand::Rng::with_seed(2);
        let head = RasterHead { block_width: 7, block_height: 5, info: raster(50, 31, SampleType::U8, 1) };
        for _ in 0..500 {
            let x = random.usize(..50);
            let y = random.usize(..31);
            let window = Window { x, y, width: random.usize(1..=50 - x), height: random.usize(1..=31 - y) };
            let touched = (0..head.blocks()).filter(|&block| head.window_of(block).overlap(window).is_some());
            assert!(head.blocks_in(window).eq(touched), "{window}");
        }
    }

    #[test]
    fn a_raster_of_more_than_four_gigapixels_gets_ordinary_blocks() {
        let head = RasterHead::new(raster(1 << 17, 1 << 17, SampleType::U8, 1), BlockSize::Large).unwrap();
        assert_eq!([head.block_width, head.block_height, head.blocks()], [2048, 1024, 64 * 128]);
    }

    #[test]
    fn sizes_beyond_the_limits_are_refused_without_overflow() {
        for [width, height, bands] in [[0, 1, 1], [1, 1, 0], [MAX_SIDE, MAX_SIDE, 1], [usize::MAX, usize::MAX, 1]] {
            assert!(RasterHead::new(raster(width, height, SampleType::U8, bands), BlockSize::Largest).is_err());
        }
        // The second has exactly 2^32 bytes.
        for [side, bands] in [[usize::MAX, 1], [1 << 12, 256], [0, 1]] {
            let info = raster(9, 9, SampleType::U8, bands);
            assert!(RasterHead { block_width: side, block_height: side, info }.check().is_err());
        }
    }
}
