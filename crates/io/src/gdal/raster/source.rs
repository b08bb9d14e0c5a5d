//! Reads a raster block by block: on the workers where the file is tiled, and else a row of blocks at a time.

use crate::codec::raster::grid::{MAX_ROW_BYTES, RasterHead};
use crate::error::{Error, Result};
use crate::formats::gdal::{Dataset, DatasetKind};
use crate::map::raster::{Patch, RasterInfo, Stack, Window};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub struct RasterSource {
    name: PathBuf,
    pub info: RasterInfo,
    stacks: Vec<Stack>,
    /// Whether any window can be read cheaply, and through any handle.
    is_tiled: bool,
    /// Whether the pixels were stored with loss, so that no lossless coder will match the file's size.
    pub is_lossy: bool,
    /// The handles that no thread is using.
    idle: Mutex<Vec<Dataset>>,
}

/// A block, with the pixels around it if they have been read already.
pub struct RasterJob {
    pub window: Window,
    pub span: Option<Arc<Patch>>,
}

impl RasterSource {
    pub fn new(name: &Path, dataset: Dataset) -> Result<Self> {
        let info = dataset.raster_info()?;
        let is_tiled = dataset.driver().name() == "GTiff" && dataset.block_size()[0] < info.width && name.is_file();
        let compression = crate::map::shown(&dataset.structure(c"COMPRESSION")).to_uppercase();
        let is_lossy = ["JPEG", "WEBP", "JXL", "LERC"].iter().any(|lossy| compression.contains(lossy));
        Ok(Self {
            name: name.to_owned(),
            stacks: info.stacks(),
            info,
            is_tiled,
            is_lossy,
            idle: Mutex::new(vec![dataset]),
        })
    }

    pub fn read(&self, window: Window) -> Result<Patch> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let dataset = match spare {
            Some(dataset) => dataset,
            None => Dataset::open(&self.name, DatasetKind::Rasters, &[])?
                .ok_or_else(|| Error::input("changed while it was read"))?,
        };
        let mut patch = Patch::zeroed(window, &self.stacks);
        let read = self
            .stacks
            .iter()
            .zip(&mut patch.stacks)
            .try_for_each(|(&stack, bytes)| dataset.read_stack(stack, window, bytes));
        // Cached blocks are of no more use once the window's edge is also theirs.
        if self.is_tiled || window.width == self.info.width && window.height >= 4 * dataset.block_size()[1] {
            dataset.flush_blocks()?;
        }
        idle().push(dataset);
        read.map(|()| patch).map_err(|error| error.in_file(&self.name))
    }

    /// A job for each block of `head`, in order.
    pub fn jobs<'a>(&'a self, head: &'a RasterHead) -> impl Iterator<Item = Result<RasterJob>> + 'a {
        let span_width = (MAX_ROW_BYTES / head.block_bytes()).max(1) * head.block_width;
        let mut span: Option<Arc<Patch>> = None;
        (0..head.blocks()).map(move |block| {
            let window = head.window_of(block);
            if !self.is_tiled && span.as_ref().is_none_or(|span| span.window.overlap(window).is_none()) {
                span = None;
                span =
                    Some(Arc::new(self.read(Window { width: span_width.min(self.info.width - window.x), ..window })?));
            }
            Ok(RasterJob { window, span: span.clone() })
        })
    }
}
