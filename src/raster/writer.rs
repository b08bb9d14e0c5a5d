//! Writing a `.mapc` raster by windows.

use super::planes::{PlaneLayout, band_of, shared_rows};
use super::sample::{check_same_type, check_type};
use super::{RasterInfo, Sample, Window};
use crate::{Error, Options, Plane, Result, Warnings};
use mapchain_format::container::ContainerWriter;
use mapchain_format::map::raster::{self as stored, BlockSize, Patch, RasterHead, Stack};
use mapchain_format::raster::{BlockJob, RasterPartWriter};
use std::collections::BTreeMap;
use std::io::Write;

/// Complete blocks wait until there are this many for each thread, or this many bytes of them.
const BATCH_PER_THREAD: usize = 4;
const MAX_BATCH_BYTES: usize = 256 << 20;

/// Writes a raster to any `Write`, a window at a time.
///
/// Every pixel of every band and mask is written just once, in windows of any size and order. A block is held until
/// it and all before it are complete, so going from the top down, through all bands, keeps memory small. The bytes
/// do not depend on the windows. The file is whole only once [`finish`](Self::finish) has succeeded.
#[non_exhaustive]
pub struct RasterWriter<W: Write> {
    container: ContainerWriter<W>,
    part: RasterPartWriter,
    head: RasterHead,
    stacks: Vec<Stack>,
    /// The blocks from `next` on that have any pixels.
    open: BTreeMap<usize, OpenBlock>,
    /// The first block that is not complete.
    next: usize,
    complete: Vec<Patch>,
    /// A failed write leaves a gap in the file, so all that follows fails too.
    failure: Option<Error>,
}

struct OpenBlock {
    patch: Patch,
    /// For each plane that has any pixels, which.
    written: BTreeMap<PlaneLayout, Vec<bool>>,
    missing_samples: usize,
}

impl OpenBlock {
    fn new(window: stored::Window, stacks: &[Stack]) -> Self {
        let planes: usize = stacks.iter().map(|stack| stack.planes).sum();
        Self { patch: Patch::zeroed(window, stacks), written: BTreeMap::new(), missing_samples: window.area() * planes }
    }

    fn has_any_of(&self, layout: PlaneLayout, window: stored::Window) -> bool {
        let Some(written) = self.written.get(&layout) else { return false };
        shared_rows(self.patch.window, window).any(|row| written[row.in_block..][..row.length].contains(&true))
    }

    fn add(&mut self, layout: PlaneLayout, window: stored::Window, samples: &[u8]) {
        layout.copy_in(samples, window, &mut self.patch);
        let written = self.written.entry(layout).or_insert_with(|| vec![false; self.patch.window.area()]);
        for row in shared_rows(self.patch.window, window) {
            written[row.in_block..][..row.length].fill(true);
            self.missing_samples -= row.length;
        }
    }
}

impl<W: Write> std::fmt::Debug for RasterWriter<W> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "RasterWriter({} of {} blocks)", self.next, self.head.blocks())
    }
}

impl<W: Write> RasterWriter<W> {
    /// Begins a file.
    pub fn new(out: W, info: &RasterInfo, options: &Options) -> Result<Self> {
        let mut info = info.0.clone();
        for band in &mut info.bands {
            band.own_mask &= !info.shared_mask;
        }
        let size = BlockSize::of(&info, options);
        let head = RasterHead::new(info, size)?;
        let mut container = ContainerWriter::new(out)?;
        let part = RasterPartWriter::begin(&mut container, &head, options)?;
        let stacks = head.info.stacks();
        Ok(Self { container, part, head, stacks, open: BTreeMap::new(), next: 0, complete: Vec::new(), failure: None })
    }

    /// Writes a window of a band, row by row. It fails unless `T` is the band's type.
    pub fn write<T: Sample>(&mut self, band: usize, window: Window, samples: &[T]) -> Result<()> {
        check_type::<T>(band_of(&self.head.info, band)?.sample)?;
        if cfg!(target_endian = "big") {
            return self.write_plane(
                band,
                window.x,
                window.y,
                &Plane::from_samples(window.width, window.height, samples)?,
            );
        }
        self.add(PlaneLayout::of_band(&self.stacks, band)?, window.stored(), bytemuck::cast_slice(samples))
    }

    /// Writes a plane into a band, with its top-left pixel at `x`, `y`.
    pub fn write_plane(&mut self, band: usize, x: usize, y: usize, plane: &Plane) -> Result<()> {
        check_same_type(plane.sample_type(), band_of(&self.head.info, band)?.sample)?;
        let window = Window::new(x, y, plane.width(), plane.height());
        self.add(PlaneLayout::of_band(&self.stacks, band)?, window.stored(), plane.bytes())
    }

    /// Writes a window of a band's mask, or of the shared one: 0 for no data, and 255 for data.
    pub fn write_mask(&mut self, band: usize, window: Window, mask: &[u8]) -> Result<()> {
        band_of(&self.head.info, band)?;
        let layout = PlaneLayout::of_mask(&self.head.info, &self.stacks, band).ok_or_else(|| {
            Error::input(format!("has no mask for band {band}"))
                .remedy("declare it with `with_mask` or `with_shared_mask`")
        })?;
        self.add(layout, window.stored(), mask)
    }

    /// Completes the file and flushes it. It fails if any pixel has not been written.
    pub fn finish(mut self) -> Result<W> {
        self.encode_complete()?;
        if self.next < self.head.blocks() {
            let area = self.head.window_of(self.next);
            return Err(Error::input(format!("has pixels that were never written, in the area {area}"))
                .remedy("write all of every band and mask, with the nodata value where there is no data"));
        }
        self.part.finish(&mut self.container, &Warnings::default())?;
        self.container.finish()
    }

    fn add(&mut self, layout: PlaneLayout, window: stored::Window, samples: &[u8]) -> Result<()> {
        self.check_sound()?;
        self.head.info.check_window(window)?;
        layout.check_length(window, samples.len())?;
        let is_taken =
            |block| block < self.next || self.open.get(&block).is_some_and(|open| open.has_any_of(layout, window));
        if self.head.blocks_in(window).any(is_taken) {
            return Err(Error::input(format!("has pixels in the window {window} that were written already")));
        }
        let batch = (BATCH_PER_THREAD * rayon::current_num_threads()).min(MAX_BATCH_BYTES / self.head.block_bytes());
        for block in self.head.blocks_in(window) {
            let open =
                self.open.entry(block).or_insert_with(|| OpenBlock::new(self.head.window_of(block), &self.stacks));
            open.add(layout, window, samples);
            while let Some(first) = self.open.first_entry()
                && *first.key() == self.next
                && first.get().missing_samples == 0
            {
                self.complete.push(first.remove().patch);
                self.next += 1;
            }
            if self.complete.len() >= batch {
                self.encode_complete()?;
            }
        }
        Ok(())
    }

    fn check_sound(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn encode_complete(&mut self) -> Result<()> {
        self.check_sound()?;
        let jobs = self.complete.drain(..).map(|patch| Ok(BlockJob::Ready(patch)));
        self.failure = self.part.write_blocks(&mut self.container, jobs, &Warnings::default()).err();
        self.check_sound()
    }
}
