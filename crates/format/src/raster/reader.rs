//! Decodes the blocks of a raster part.

use super::writer::footprint;
use super::{RasterSink, RasterSource};
use crate::container::Part;
use crate::map::raster::{Patch, RasterHead, RasterInfo, Stack, Window};
use crate::observer::Observer;
use crate::parallel::{Footprint, fold_in_order};
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_codec::raster::{self, BlockFormat, Stored, Trees};
use std::sync::{Arc, Mutex, PoisonError};

const CACHED_MODELS: usize = 4;

/// The trees that were used last.
#[derive(Default)]
struct TreeCache(Mutex<Vec<CachedTrees>>);

struct CachedTrees {
    /// Of the model's section.
    ordinal: Option<u32>,
    trees: Arc<Trees>,
}

impl TreeCache {
    fn get(&self, part: &Part, block: usize) -> Result<Arc<Trees>> {
        let ordinal = part.blocks[block].model.map(|section| section.ordinal);
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let find = |cache: &[CachedTrees]| Some(cache.iter().find(|cached| cached.ordinal == ordinal)?.trees.clone());
        if let Some(trees) = find(&lock()) {
            return Ok(trees);
        }
        // Reading may use the thread pool, so the lock is not held meanwhile.
        let model = part.model(block)?;
        let mut cache = lock();
        if let Some(trees) = find(&cache) {
            return Ok(trees);
        }
        let trees = Arc::new(Trees::read(&model)?);
        cache.insert(0, CachedTrees { ordinal, trees: trees.clone() });
        cache.truncate(CACHED_MODELS);
        Ok(trees)
    }
}

/// The codings of a stored block's stacks.
pub fn stacks_of(bytes: &[u8]) -> Result<Vec<Stored<'_>>> {
    let mut cursor = Cursor(bytes);
    let mut stacks = Vec::new();
    while !cursor.is_empty() {
        stacks.push(Stored::read(&mut cursor)?);
    }
    Ok(stacks)
}

pub struct RasterReader {
    pub part: Arc<Part>,
    pub head: RasterHead,
    pub stacks: Vec<Stack>,
    trees: TreeCache,
}

impl RasterReader {
    pub fn new(part: &Arc<Part>) -> Result<Self> {
        let head = part.read_head::<RasterHead>()?;
        head.check()?;
        ensure_valid(head.blocks() == part.blocks.len(), "block count")?;
        Ok(Self { part: part.clone(), stacks: head.info.stacks(), head, trees: TreeCache::default() })
    }

    /// A block that `repair` marked as lost comes back as nodata, or as zeros where there is none.
    pub fn block(&self, number: usize) -> Result<Patch> {
        let window = self.head.window_of(number);
        self.part.with_block(number, |bytes| {
            let Some(bytes) = bytes else {
                let stacks = self.stacks.iter().map(|&stack| self.head.info.blank_pixel(stack).repeat(window.area()));
                return Ok(Patch { window, stacks: stacks.collect() });
            };
            let trees = self.trees.get(&self.part, number)?;
            let mut cursor = Cursor(bytes);
            let mut stacks = Vec::new();
            for &stack in &self.stacks {
                let format = BlockFormat { width: window.width, height: window.height, stack };
                stacks.push(raster::decode(&Stored::read(&mut cursor)?, format, &trees)?);
            }
            ensure_valid(cursor.is_empty(), "block")?;
            Ok(Patch { window, stacks })
        })
    }

    /// The areas of the lost blocks that a window within the raster touches.
    pub fn lost_areas(&self, window: Window) -> impl Iterator<Item = Window> {
        let lost = self.head.blocks_in(window).filter(|&block| self.part.blocks[block].is_lost());
        lost.map(|block| self.head.window_of(block))
    }

    /// Decodes the blocks that `window` touches, and hands out their share of it row by row.
    pub fn fold_patches<S>(
        &self,
        window: Window,
        prepare: impl FnOnce() -> Result<S>,
        consume: impl FnMut(&mut S, Patch) -> Result<()>,
    ) -> Result<S> {
        self.head.info.check_window(window)?;
        let decode = |number: usize| {
            let block = self.block(number)?;
            Ok(match block.window.overlap(window) {
                Some(shared) if shared != block.window => block.cut(shared),
                _ => block,
            })
        };
        fold_in_order(self.head.blocks_in(window).map(Ok), self.footprint(), decode, prepare, consume)
    }

    /// Decodes a window into a sink, which `create` makes while the first blocks are decoded. Returns the names of
    /// what the sink does not hold.
    pub fn copy_to<'a>(
        &self,
        window: Window,
        create: impl FnOnce(RasterInfo) -> Result<Box<dyn RasterSink + 'a>>,
        observer: &dyn Observer,
    ) -> Result<Vec<String>> {
        self.head.info.check_window(window)?;
        for area in self.lost_areas(window) {
            observer.warn_of_loss(format!("the area {area} was lost before the file was repaired, and is left blank"));
        }
        observer.begin("decoding", self.head.blocks_in(window).count() as u64);
        let prepare = || create(self.head.info.cropped(window));
        let sink = self.fold_patches(window, prepare, |sink, mut patch| {
            patch.window.x -= window.x;
            patch.window.y -= window.y;
            observer.advance(1);
            sink.write(&patch)
        })?;
        sink.finish()
    }

    pub fn footprint(&self) -> Footprint {
        footprint(&self.head)
    }
}

impl RasterSource for RasterReader {
    fn info(&self) -> &RasterInfo {
        &self.head.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let prepare = || Ok(Patch::zeroed(window, &self.stacks));
        self.fold_patches(window, prepare, |whole, patch| {
            whole.paste(&patch);
            Ok(())
        })
    }

    fn strip_rows(&self) -> usize {
        self.head.block_height
    }
}
