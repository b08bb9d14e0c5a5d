//! A directory's pixels, read from the file as they are asked for.

use super::directory::Directory;
use super::grid::Grid;
use foldhash::HashMap;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use mapchain_format::raster::resampling::Pixels;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The cache holds this much, and a row of the tallest strips.
const CACHE_BYTES: usize = 64 << 20;
/// What a chunk takes there besides its content.
const CACHE_OVERHEAD: usize = 128;
/// Windows in any order are cheap where the chunks that a square of this side touches take a quarter of the cache.
const USUAL_WINDOW_SIDE: usize = 1024;

/// A directory's number and a chunk's.
type Key = (usize, usize);
/// Empty for a chunk that is absent or broken.
type Content = Arc<Vec<u8>>;

/// The file, with the chunks that were decoded last. All its images share it, so that their number does not matter.
pub struct ChunkReader {
    file: Arc<dyn Storage>,
    size: u64,
    capacity: usize,
    cache: Mutex<Cache>,
}

#[derive(Default)]
struct Cache {
    contents: HashMap<Key, Content>,
    oldest_first: VecDeque<Key>,
    bytes: usize,
}

impl ChunkReader {
    pub fn new(file: Arc<dyn Storage>, directories: &[Directory]) -> Result<Self> {
        let strips = directories.iter().map(|directory| &directory.grid).filter(|grid| !grid.is_tiled());
        let tallest = strips.map(|grid| grid.chunk_bytes() * grid.planes()).max().unwrap_or(0);
        // An overview and a mask are read along with the image, and are at most half as large together.
        let capacity = CACHE_BYTES + tallest + tallest / 2;
        Ok(Self { size: file.size()?, file, capacity, cache: Mutex::default() })
    }

    fn content(&self, directory: &Directory, chunk: usize) -> Result<Content> {
        let key = (directory.number, chunk);
        if let Some(content) = self.cache().contents.get(&key) {
            return Ok(content.clone());
        }
        let content = Arc::new(self.decode(directory, chunk)?);
        let mut cache = self.cache();
        if cache.contents.insert(key, content.clone()).is_none() {
            cache.oldest_first.push_back(key);
            cache.bytes += content.len() + CACHE_OVERHEAD;
        }
        while cache.bytes > self.capacity
            && cache.oldest_first.len() > 1
            && let Some(oldest) = cache.oldest_first.pop_front()
        {
            let dropped = cache.contents.remove(&oldest).map_or(0, |content| content.len());
            cache.bytes -= dropped + CACHE_OVERHEAD;
        }
        Ok(content)
    }

    fn decode(&self, Directory { grid, codec, extents, .. }: &Directory, chunk: usize) -> Result<Vec<u8>> {
        if extents[chunk].length == 0 || extents[chunk].within(self.size).is_none() {
            return Ok(Vec::new());
        }
        let bytes = codec.read(&*self.file, grid, extents[chunk])?;
        let mut content = codec.decode(grid, chunk, &bytes).map(|decoded| decoded.content).unwrap_or_default();
        codec.predictor.undo(&mut content, grid.row_format());
        Ok(content)
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The samples of one directory.
#[derive(Clone)]
pub struct Page {
    pub reader: Arc<ChunkReader>,
    pub directory: Arc<Directory>,
    /// The bits of the sample that stands for no data. Chunks that are absent or broken have it, or else zeros.
    pub nodata: Option<u64>,
}

impl Page {
    pub fn grid(&self) -> &Grid {
        &self.directory.grid
    }

    pub fn read(&self, window: Window) -> Result<Pixels> {
        let samples = self.grid().samples;
        let mut blank = vec![0; samples.kind.bytes()];
        samples.kind.component().write(self.nodata.unwrap_or(0), &mut blank);
        let mut pixels = Pixels::filled(window, &blank.repeat(samples.count.into()));
        for chunk in self.grid().chunks_in(window) {
            self.grid().unpack(chunk, &self.reader.content(&self.directory, chunk)?, &mut pixels);
        }
        Ok(pixels)
    }

    pub fn has_random_access(&self) -> bool {
        let grid = self.grid();
        let columns = if grid.is_tiled() { USUAL_WINDOW_SIDE.div_ceil(grid.chunk_width()) } else { 1 };
        let rows = USUAL_WINDOW_SIDE.min(grid.whole().height).div_ceil(grid.chunk_height());
        (grid.chunk_bytes() * grid.planes()).saturating_mul(columns * rows) <= CACHE_BYTES / 4
    }

    /// Its size, with bands of this type.
    pub fn bare_info(&self, sample: SampleType) -> RasterInfo {
        let Window { width, height, .. } = self.grid().whole();
        let bands = vec![BandInfo::bare(sample); self.grid().samples.count.into()];
        RasterInfo { width, height, bands, ..RasterInfo::default() }
    }
}

/// A directory as an image, perhaps with another as its mask.
pub struct Image {
    pub info: RasterInfo,
    pub page: Page,
    pub mask: Option<Page>,
}

impl Image {
    pub fn bare(page: Page) -> Self {
        Self { info: page.bare_info(page.grid().samples.kind), page, mask: None }
    }
}

impl RasterSource for Image {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        self.info.check_window(window)?;
        let mut stacks = self.info.stacks();
        stacks.retain(|stack| !stack.is_mask);
        let mut patch = self.page.read(window)?.into_patch(&stacks);
        if let Some(mask) = &self.mask {
            let mut plane = mask.read(window)?.bytes;
            if mask.grid().samples.bits == 1 {
                plane.iter_mut().for_each(|value| *value = value.wrapping_neg());
            }
            patch.stacks.push(plane);
        }
        Ok(patch)
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        (self.page.has_random_access() && self.mask.iter().all(Page::has_random_access)).then_some(self)
    }
}
