//! How an image is cut into chunks: tiles, strips, or parts of long strips.
//!
//! Chunks are numbered by row, then column, then plane, which is the order in which an image's rows complete them.

use super::predictor::RowFormat;
use super::samples::Samples;
use mapchain_format::map::raster::Window;
use mapchain_format::raster::resampling::Pixels;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// In all directories of a file together.
pub const MAX_CHUNKS: usize = 1 << 22;
/// A chunk is held whole, and so is a row of chunks.
const MAX_CHUNK_BYTES: u64 = 256 << 20;
const MAX_CHUNK_ROW_BYTES: u64 = 1 << 30;
/// Of one row of an image.
const MAX_ROW_BYTES: u64 = 128 << 20;
const MAX_SIDE: u32 = i32::MAX as u32;
const PART_BYTES: usize = 1 << 20;

/// Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cut {
    Tiles {
        width: u32,
        height: u32,
    },
    Strips {
        height: u32,
    },
    /// Strips without compression, each of which is cut further so that it need not be held whole.
    SplitStrips {
        height: u32,
    },
}

/// Part of the format. All but [`is_valid`](Self::is_valid) takes that for granted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grid {
    pub width: u32,
    pub height: u32,
    pub cut: Cut,
    pub samples: Samples,
    /// Whether each sample of a pixel has chunks of its own.
    pub is_planar: bool,
    pub is_big_endian: bool,
}

/// Where a file holds a chunk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Extent {
    pub offset: u64,
    pub length: u64,
}

impl Extent {
    /// `None` unless it lies within a file of `size` bytes.
    pub fn within(self, size: u64) -> Option<Range<u64>> {
        self.offset.checked_add(self.length).filter(|&end| end <= size).map(|end| self.offset..end)
    }
}

impl Grid {
    pub fn is_valid(&self) -> bool {
        let sides = [self.width, self.height, self.chunk_width() as u32, self.entry_height() as u32];
        if !self.samples.is_valid() || !sides.iter().all(|side| (1..=MAX_SIDE).contains(side)) {
            return false;
        }
        let widest = u64::from(self.width).max(self.chunk_width() as u64);
        if widest * self.samples.pixel_bytes() as u64 > MAX_ROW_BYTES {
            return false;
        }
        let chunk_bytes = self.row_bytes() as u64 * self.chunk_height() as u64;
        let per_row = self.columns() as u64 * self.planes() as u64;
        chunk_bytes <= MAX_CHUNK_BYTES
            && per_row * chunk_bytes <= MAX_CHUNK_ROW_BYTES
            && per_row * self.rows() as u64 <= MAX_CHUNKS as u64
    }

    pub fn whole(&self) -> Window {
        Window { x: 0, y: 0, width: self.width as usize, height: self.height as usize }
    }

    pub fn is_tiled(&self) -> bool {
        matches!(self.cut, Cut::Tiles { .. })
    }

    pub fn planes(&self) -> usize {
        if self.is_planar { self.samples.count.into() } else { 1 }
    }

    pub fn chunk_width(&self) -> usize {
        match self.cut {
            Cut::Tiles { width, .. } => width as usize,
            _ => self.width as usize,
        }
    }

    pub fn chunk_height(&self) -> usize {
        match self.cut {
            Cut::SplitStrips { height } => (PART_BYTES / self.row_bytes()).clamp(1, height as usize),
            _ => self.entry_height(),
        }
    }

    /// Of a pixel within one chunk.
    pub fn pixel_bits(&self) -> usize {
        usize::from(self.samples.bits) * self.chunk_samples()
    }

    /// Of a row within one chunk.
    pub fn row_bytes(&self) -> usize {
        (self.chunk_width() * self.pixel_bits()).div_ceil(8)
    }

    /// Of a chunk at its full height.
    pub fn chunk_bytes(&self) -> usize {
        self.row_bytes() * self.chunk_height()
    }

    pub fn row_format(&self) -> RowFormat {
        RowFormat {
            row_bytes: self.row_bytes(),
            sample_bytes: usize::from(self.samples.bits / 8),
            samples_per_pixel: self.chunk_samples(),
            is_big_endian: self.is_big_endian,
        }
    }

    pub fn chunks_per_row(&self) -> usize {
        self.columns() * self.planes()
    }

    pub fn chunks(&self) -> usize {
        self.rows() * self.chunks_per_row()
    }

    /// The pixels of the image that a chunk holds.
    pub fn window_of(&self, chunk: usize) -> Window {
        let row = chunk / self.chunks_per_row();
        let x = chunk % self.chunks_per_row() / self.planes() * self.chunk_width();
        let skipped = row % self.parts() * self.chunk_height();
        let y = row / self.parts() * self.entry_height() + skipped;
        let height = self.chunk_height().min(self.entry_height() - skipped).min(self.height as usize - y);
        Window { x, y, width: self.chunk_width().min(self.width as usize - x), height }
    }

    /// The bytes of a chunk's content. A tile usually has its full height, and a strip only the image's rows.
    pub fn content_bytes(&self, chunk: usize, has_other_height: bool) -> usize {
        if self.is_tiled() == has_other_height {
            self.window_of(chunk).height * self.row_bytes()
        } else {
            self.chunk_bytes()
        }
    }

    /// The chunks that hold some of a window, which must not be empty.
    pub fn chunks_in(&self, window: Window) -> impl Iterator<Item = usize> + '_ {
        let first = window.x / self.chunk_width() * self.planes();
        let end = (window.x + window.width).div_ceil(self.chunk_width()) * self.planes();
        let rows = self.row_of(window.y)..=self.row_of(window.y + window.height - 1);
        rows.flat_map(move |row| (first..end).map(move |at| row * self.chunks_per_row() + at))
    }

    /// The length of the tables of offsets and byte counts.
    pub fn entries(&self) -> usize {
        (self.height as usize).div_ceil(self.entry_height()) * self.chunks_per_row()
    }

    /// For each entry of those tables in turn, its chunks from the top down.
    pub fn chunks_by_entry(&self) -> impl Iterator<Item = impl ExactSizeIterator<Item = usize>> + '_ {
        let per_plane = self.entries() / self.planes();
        let per_row = self.chunks_per_row();
        (0..self.entries()).map(move |entry| {
            let first_row = entry % per_plane / self.columns() * self.parts();
            let in_row = entry % self.columns() * self.planes() + entry / per_plane;
            (first_row..self.rows().min(first_row + self.parts())).map(move |row| row * per_row + in_row)
        })
    }

    /// Copies the samples that a chunk's content and `pixels` have in common to the latter.
    pub fn unpack(&self, chunk: usize, content: &[u8], pixels: &mut Pixels) {
        let window = self.window_of(chunk);
        let Some(shared) = window.overlap(pixels.window) else { return };
        let first = (shared.x - window.x) * self.chunk_samples();
        let size = self.samples.kind.bytes();
        let mut plane = vec![0; shared.width * size];
        for (y, row) in
            (shared.y..shared.y + shared.height).zip(content.chunks(self.row_bytes()).skip(shared.y - window.y))
        {
            let span = pixels.span_mut(shared.x, y, shared.width);
            if self.planes() == 1 {
                self.samples.unpack(row, first, self.is_big_endian, span);
                continue;
            }
            self.samples.unpack(row, first, self.is_big_endian, &mut plane);
            let own = span.chunks_exact_mut(size).skip(chunk % self.planes()).step_by(self.planes());
            own.zip(plane.chunks_exact(size)).for_each(|(to, from)| to.copy_from_slice(from));
        }
    }

    /// Undoes [`unpack`](Self::unpack), for `pixels` that are whole rows of the image.
    pub fn pack(&self, chunk: usize, pixels: &Pixels, content: &mut [u8]) {
        let window = self.window_of(chunk);
        let Some(shared) = window.overlap(pixels.window) else { return };
        let size = self.samples.kind.bytes();
        let mut plane = Vec::new();
        for (y, row) in
            (shared.y..shared.y + shared.height).zip(content.chunks_mut(self.row_bytes()).skip(shared.y - window.y))
        {
            let mut span = pixels.span(shared.x, y, shared.width);
            if self.planes() > 1 {
                plane.clear();
                let own = span.chunks_exact(size).skip(chunk % self.planes()).step_by(self.planes());
                own.for_each(|sample| plane.extend_from_slice(sample));
                span = &plane;
            }
            self.samples.pack(span, self.is_big_endian, row);
        }
    }

    /// The height of a tile or a whole strip.
    fn entry_height(&self) -> usize {
        let (Cut::Tiles { height, .. } | Cut::Strips { height } | Cut::SplitStrips { height }) = self.cut;
        height as usize
    }

    /// The chunks to a strip.
    fn parts(&self) -> usize {
        self.entry_height().div_ceil(self.chunk_height())
    }

    /// The samples of a pixel within one chunk.
    fn chunk_samples(&self) -> usize {
        if self.is_planar { 1 } else { self.samples.count.into() }
    }

    fn columns(&self) -> usize {
        (self.width as usize).div_ceil(self.chunk_width())
    }

    fn rows(&self) -> usize {
        self.row_of(self.height as usize - 1) + 1
    }

    fn row_of(&self, y: usize) -> usize {
        y / self.entry_height() * self.parts() + y % self.entry_height() / self.chunk_height()
    }
}
