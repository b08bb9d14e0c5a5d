//! Decodes the blocks of a raster part.

use super::writer::footprint;
use crate::codec::metadata;
use crate::codec::raster::grid::RasterHead;
use crate::codec::raster::{self, BlockFormat, Stored, Trees};
use crate::container::{BlockEntry, Container, Part};
use crate::entropy::wire::Cursor;
use crate::error::{Error, Result, ensure_valid};
use crate::map::raster::{Patch, Stack, Window};
use crate::pipeline::parallel::{Footprint, fold_in_order};
use std::sync::{Arc, Mutex, PoisonError};

/// The trees that were used last, by the ordinal of their section.
#[derive(Default)]
pub struct TreeCache(Mutex<Vec<(Option<u32>, Arc<Trees>)>>);

impl TreeCache {
    pub fn get(&self, container: &Container, entry: &BlockEntry) -> Result<Arc<Trees>> {
        let mut cache = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let ordinal = entry.model.map(|place| place.ordinal);
        if let Some((_, trees)) = cache.iter().find(|(cached, _)| *cached == ordinal) {
            return Ok(trees.clone());
        }
        let trees = Arc::new(Trees::read(&container.model(entry)?)?);
        cache.truncate(3);
        cache.insert(0, (ordinal, trees.clone()));
        Ok(trees)
    }
}

pub struct RasterReader {
    pub container: Arc<Container>,
    part: usize,
    pub head: RasterHead,
    pub stacks: Vec<Stack>,
    trees: TreeCache,
}

impl RasterReader {
    pub fn new(container: &Arc<Container>, part: usize) -> Result<Self> {
        let head: RasterHead = metadata::unpack(&container.parts[part].head)?;
        head.check()?;
        ensure_valid(head.blocks() == container.parts[part].blocks.len(), "block count")?;
        Ok(Self { container: container.clone(), part, stacks: head.info.stacks(), head, trees: TreeCache::default() })
    }

    pub fn part(&self) -> &Part {
        &self.container.parts[self.part]
    }

    /// A block that `repair` marked as lost comes back as nodata, or as zeros where there is none.
    pub fn block(&self, number: usize) -> Result<Patch> {
        let window = self.head.window_of(number);
        self.container.with_block(self.part(), number, |bytes| {
            let Some(bytes) = bytes else {
                let stacks = self.stacks.iter().map(|&stack| self.head.info.blank_pixel(stack).repeat(window.area()));
                return Ok(Patch { window, stacks: stacks.collect() });
            };
            let (mut cursor, trees) = (Cursor(bytes), self.trees.get(&self.container, &self.part().blocks[number])?);
            let decode = |&stack| {
                raster::decode(
                    &Stored::read(&mut cursor)?,
                    BlockFormat { width: window.width, height: window.height, stack },
                    &trees,
                )
            };
            let stacks = self.stacks.iter().map(decode).collect::<Result<_>>()?;
            ensure_valid(cursor.is_empty(), "block")?;
            Ok(Patch { window, stacks })
        })
    }

    pub fn check_window(&self, window: Window) -> Result<()> {
        let info = &self.head.info;
        if window.overlap(info.whole()) == Some(window) {
            return Ok(());
        }
        let Window { x, y, width, height } = window;
        Err(Error::input(format!(
            "the window {x} {y} {width} {height} is empty or reaches outside the raster of {} × {} pixels",
            info.width, info.height
        )))
    }

    /// Decodes the blocks that `window` touches, and hands out their share of it row by row.
    pub fn fold_patches<S>(
        &self,
        window: Window,
        prepare: impl FnOnce() -> Result<S>,
        consume: impl FnMut(&mut S, Patch) -> Result<()>,
    ) -> Result<S> {
        self.check_window(window)?;
        let decode = |number: usize| {
            let block = self.block(number)?;
            Ok(match block.window.overlap(window).filter(|&shared| shared != block.window) {
                Some(shared) => block.cut(shared),
                None => block,
            })
        };
        fold_in_order(self.head.blocks_in(window).map(Ok), self.footprint(), decode, prepare, consume)
    }

    pub fn read(&self, window: Window) -> Result<Patch> {
        self.fold_patches(
            window,
            || Ok(Patch::zeroed(window, &self.stacks)),
            |whole, patch| {
                whole.paste(&patch);
                Ok(())
            },
        )
    }

    pub fn footprint(&self) -> Footprint {
        footprint(&self.head)
    }
}
