//! Where a raster's pixels come from, and where they go.

use crate::map::raster::{MAX_ROW_BYTES, Patch, RasterHead, RasterInfo, Window};
use mapchain_codec::error::Result;
use std::sync::Arc;

/// Strips that nothing else decides have about this many bytes, and at most this many rows.
const STRIP_BYTES: usize = 32 << 20;
const MAX_STRIP_ROWS: usize = 256;

pub trait RasterSource {
    fn info(&self) -> &RasterInfo;

    /// All stacks of a window that lies within the raster.
    fn read(&self, window: Window) -> Result<Patch>;

    /// The source itself, if any window is cheap to read and any thread may do so. Others are read from the top down,
    /// by the calling thread.
    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        None
    }

    /// How many rows to read at a time, when going through the whole raster.
    fn strip_rows(&self) -> usize {
        let row_bytes = self.info().width.saturating_mul(self.info().pixel_bytes());
        (STRIP_BYTES / row_bytes.max(1)).clamp(1, MAX_STRIP_ROWS)
    }

    /// The smaller copies that are stored with it, the largest first. They have its stacks.
    fn overviews(&self) -> Result<Vec<Box<dyn RasterSource>>> {
        Ok(Vec::new())
    }

    /// Whether a pixel is known to be the same in whatever window it is read, as one that is computed may not be.
    fn repeats_exactly(&self) -> bool {
        false
    }

    /// Whether the pixels were stored with loss, so that no lossless coder will match the source's size.
    fn is_lossy(&self) -> bool {
        false
    }
}

pub trait RasterSink {
    /// Takes patches from left to right, and from the top down.
    fn write(&mut self, patch: &Patch) -> Result<()>;

    /// Completes the output, and names what it does not hold.
    fn finish(self: Box<Self>) -> Result<Vec<String>>;
}

/// A whole raster in memory.
pub struct MemoryRaster {
    pub info: RasterInfo,
    pub pixels: Patch,
}

impl RasterSource for MemoryRaster {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        Ok(self.pixels.cut(window))
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        Some(self)
    }
}

/// What a worker needs to get one block's pixels.
pub enum BlockJob<'a> {
    Read(&'a (dyn RasterSource + Sync), Window),
    /// The block lies within pixels that have been read already.
    Cut(Arc<Patch>, Window),
    Ready(Patch),
}

impl BlockJob<'_> {
    pub fn pixels(self) -> Result<Patch> {
        match self {
            Self::Read(source, window) => source.read(window),
            Self::Cut(span, window) => Ok(span.cut(window)),
            Self::Ready(patch) => Ok(patch),
        }
    }
}

/// A job for each block of `head`, in order. Drawing them reads what cannot be read in parallel, a row of blocks at a
/// time.
pub fn block_jobs<'a>(
    source: &'a dyn RasterSource,
    head: &'a RasterHead,
) -> impl Iterator<Item = Result<BlockJob<'a>>> {
    let span_width = (MAX_ROW_BYTES / head.block_bytes()).max(1) * head.block_width;
    let mut last_span: Option<Arc<Patch>> = None;
    (0..head.blocks()).map(move |block| {
        let window = head.window_of(block);
        if let Some(shared) = source.random_access() {
            return Ok(BlockJob::Read(shared, window));
        }
        // The old span is let go before the next is read, so that only one is held.
        let span = match last_span.take().filter(|span| span.window.overlap(window).is_some()) {
            Some(span) => span,
            None => Arc::new(source.read(Window { width: span_width.min(head.info.width - window.x), ..window })?),
        };
        last_span = Some(span.clone());
        // Many small blocks may wait, and must not keep their span from being let go.
        Ok(if head.has_small_blocks() { BlockJob::Ready(span.cut(window)) } else { BlockJob::Cut(span, window) })
    })
}
