//! Decodes the blocks of a raster part.

use super::caches::{KeptBlocks, TreeCache};
use super::overviews::read_head;
use super::reduction::{Prediction, Reduction, of_differences};
use super::writer::footprint;
use super::{RasterSink, RasterSource};
use crate::container::Part;
use crate::map::raster::{Patch, RasterHead, RasterInfo, Stack, Window};
use crate::observer::Observer;
use crate::parallel::{Footprint, fold_in_order, fold_in_order_helping};
use crate::wire::OverviewHead;
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_codec::raster::{self, BlockFormat, Stored, Trees};
use std::sync::Arc;

/// The codings of a stored block's stacks.
pub fn stacks_of(bytes: &[u8]) -> Result<Vec<Stored<'_>>> {
    let mut cursor = Cursor(bytes);
    let mut stacks = Vec::new();
    while !cursor.is_empty() {
        stacks.push(Stored::read(&mut cursor)?);
    }
    Ok(stacks)
}

/// One stack of one block, with what it takes to decode it.
pub struct Record<'a> {
    pub stored: Stored<'a>,
    pub format: BlockFormat,
    pub trees: &'a Trees,
}

pub struct RasterReader {
    pub part: Arc<Part>,
    pub head: RasterHead,
    pub stacks: Vec<Stack>,
    /// Of an overview that is stored as differences. Its blocks are those, until it is given a `reduction`.
    pub(super) prediction: Option<Prediction>,
    pub(super) reduction: Option<Box<Reduction>>,
    trees: Arc<TreeCache>,
    kept: KeptBlocks,
}

impl RasterReader {
    pub fn new(part: &Arc<Part>) -> Result<Self> {
        let OverviewHead { raster: head, prediction } = read_head(part.kind, &part.head, part.budget)?;
        ensure_valid(head.blocks() == part.block_count(), "block count")?;
        Ok(Self {
            part: part.clone(),
            stacks: head.info.stacks(),
            head,
            prediction,
            reduction: None,
            trees: Arc::default(),
            kept: KeptBlocks::default(),
        })
    }

    /// Another reader of a raster that is no overview.
    pub(super) fn sibling(&self) -> Self {
        let Self { part, head, stacks, trees, .. } = self;
        Self {
            part: part.clone(),
            head: head.clone(),
            stacks: stacks.clone(),
            prediction: None,
            reduction: None,
            trees: trees.clone(),
            kept: KeptBlocks::default(),
        }
    }

    /// A block that `repair` marked as lost comes back as nodata, or as zeros where there is none.
    pub fn block(&self, number: usize) -> Result<Patch> {
        self.some_of_block(number, |_| true)
    }

    /// As [`block`](Self::block), with the stacks left empty whose numbers are not `wanted`.
    pub fn some_of_block(&self, number: usize, wanted: impl Fn(usize) -> bool) -> Result<Patch> {
        let window = self.head.window_of(number);
        let is_lost = self.has_losses() && self.is_lost(number);
        let is_partial = !(0..self.stacks.len()).all(&wanted);
        let stacks = self.look_at_records(number, is_partial, |index, record| match record {
            _ if !wanted(index) => Ok(Vec::new()),
            Some(Record { stored, format, trees }) if !is_lost => {
                let mut samples = raster::decode(&stored, format, trees)?;
                if let Some(reduction) = &self.reduction {
                    reduction.restore(window, index, &mut samples)?;
                }
                Ok(samples)
            }
            _ => Ok(self.head.info.blank_pixel(self.stacks[index]).repeat(window.area())),
        })?;
        Ok(Patch { window, stacks })
    }

    /// What `look` makes of the record of each stack, with its number. Those of a lost block are `None`.
    pub fn map_records<T>(&self, number: usize, look: impl Fn(usize, Option<Record>) -> Result<T>) -> Result<Vec<T>> {
        self.look_at_records(number, false, look)
    }

    /// With `is_partial`, the block's bytes are kept for when its other stacks are wanted.
    fn look_at_records<T>(
        &self,
        number: usize,
        is_partial: bool,
        look: impl Fn(usize, Option<Record>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let Window { width, height, .. } = self.head.window_of(number);
        let look_at_bytes = |bytes: Option<&[u8]>| {
            let Some(bytes) = bytes else { return (0..self.stacks.len()).map(|index| look(index, None)).collect() };
            let trees = self.trees.get(&self.part, number)?;
            let mut cursor = Cursor(bytes);
            let mut results = Vec::new();
            for (index, &stack) in self.stacks.iter().enumerate() {
                let stack = if self.prediction.is_some() { of_differences(stack) } else { stack };
                let format = BlockFormat { width, height, stack };
                results.push(look(index, Some(Record { stored: Stored::read(&mut cursor)?, format, trees: &trees }))?);
            }
            ensure_valid(cursor.is_empty(), "block")?;
            Ok(results)
        };
        if let Some(bytes) = self.kept.get(number) {
            return look_at_bytes(Some(&bytes)).map_err(|error| self.part.of_block(number, error));
        }
        self.part.with_block(number, |bytes| {
            if let Some(bytes) = bytes.filter(|_| is_partial) {
                self.kept.add(number, bytes);
            }
            look_at_bytes(bytes)
        })
    }

    /// Whether `repair` has marked the block as lost, or one of the raster's that it is predicted from.
    fn is_lost(&self, block: usize) -> bool {
        let lacks_source = |reduction: &Reduction| {
            let sources = self.stacks.iter().map(|&stack| reduction.source_of(self.head.window_of(block), stack));
            sources.into_iter().any(|source| reduction.raster().lost_areas(source).next().is_some())
        };
        self.part.is_lost(block) || self.reduction.as_deref().is_some_and(lacks_source)
    }

    /// Whether any block is lost.
    pub fn has_losses(&self) -> bool {
        self.part.lost_blocks() > 0 || self.reduction.as_ref().is_some_and(|reduction| reduction.raster().has_losses())
    }

    /// The areas of the lost blocks that a window within the raster touches.
    pub fn lost_areas(&self, window: Window) -> impl Iterator<Item = Window> {
        let blocks = self.has_losses().then(|| self.head.blocks_in(window));
        let lost = blocks.into_iter().flatten().filter(|&block| self.is_lost(block));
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
        let blocks = self.head.blocks_in(window).map(Ok);
        if self.head.has_small_blocks() {
            return fold_in_order_helping(blocks, self.footprint(), decode, prepare, consume);
        }
        fold_in_order(blocks, self.footprint(), decode, prepare, consume)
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
