//! Going through a picture in overlapping tiles, on all cores. Two rows of tiles are in memory at a time.

use super::{Bitmap, Cell, Grid};
use crate::inks::Rgb;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;
use rayon::prelude::*;
use std::ops::Range;

/// Each tile at work takes tens of megabytes, so more cores than this would only cost memory.
const MAX_TILES_AT_ONCE: usize = 16;
const TILE_MEMORY: usize = 30 << 20;

/// Red, green and blue, and then 0 if there is no data.
pub type Pixel = [u8; 4];
/// White, so that the edge of the data is no stroke.
pub const NO_DATA: Pixel = [255, 255, 255, 0];

#[inline]
pub fn has_data(pixel: Pixel) -> bool {
    pixel[3] != 0
}

#[inline]
pub fn colour_of([red, green, blue, _]: Pixel) -> Rgb {
    [red, green, blue]
}

pub trait Picture {
    /// The width and the height.
    fn size(&self) -> [usize; 2];

    /// Adds the rows from `top` on to `pixels`: at least one, and as many as are cheap to read at once.
    fn read(&self, top: usize, pixels: &mut Vec<Pixel>) -> Result<()>;
}

pub struct Tile {
    /// The column and row of its first pixel in the picture.
    pub origin: [usize; 2],
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<Pixel>,
    /// The columns and rows, counted within the tile, that belong to no other. The rest is its halo.
    pub core: [Range<usize>; 2],
}

impl Tile {
    pub fn grid(&self, value_of: impl Fn(Pixel) -> f32) -> Grid {
        Grid { width: self.width, height: self.height, values: self.pixels.iter().map(|&at| value_of(at)).collect() }
    }

    pub fn channels(&self) -> [Grid; 3] {
        [0, 1, 2].map(|channel| self.grid(|pixel| pixel[channel].into()))
    }

    /// The first pixel of its core, in the picture.
    pub fn corner(&self) -> Cell {
        [0, 1].map(|axis| (self.origin[axis] + self.core[axis].start) as i32)
    }

    pub fn core_of(&self, whole: &Bitmap) -> Bitmap {
        let mut core = Bitmap::new(self.core[0].len(), self.core[1].len());
        core.add(whole, [0, 1].map(|axis| -(self.core[axis].start as i32)));
        core
    }

    /// The places of the core's pixels, row by row.
    pub fn core_places(&self) -> impl Iterator<Item = usize> {
        self.core[1].clone().flat_map(move |y| self.core[0].clone().map(move |x| y * self.width + x))
    }
}

#[derive(Clone, Copy)]
pub struct Tiling {
    /// Of a tile's core.
    pub side: usize,
    pub halo: usize,
}

impl Tiling {
    /// What the tile with this number covers along an axis: in the picture with its halo, and within itself without.
    fn span(self, number: usize, length: usize) -> (Range<usize>, Range<usize>) {
        let core = number * self.side..((number + 1) * self.side).min(length);
        let start = core.start.saturating_sub(self.halo);
        (start..(core.end + self.halo).min(length), core.start - start..core.end - start)
    }

    /// Runs `work` on every tile, and gives `take` the results of each row of tiles, in order and on this thread.
    pub fn run<T: Send>(
        self,
        picture: &dyn Picture,
        stage: &'static str,
        observer: &dyn Observer,
        work: impl Fn(Tile) -> T + Sync,
        mut take: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let [width, height] = picture.size();
        observer.begin(stage, height as u64);
        if width == 0 || height == 0 {
            return Ok(());
        }
        keep_freed_memory();
        let mut rows = HeldRows { picture, top: 0, pixels: Vec::new() };
        let mut next = self.cut(&mut rows, 0)?;
        for number in 0..height.div_ceil(self.side) {
            let tiles = std::mem::take(&mut next);
            let share = tiles.len().div_ceil(MAX_TILES_AT_ONCE);
            let mut results = Vec::new();
            // Only this thread may read, and it does so while the others work.
            next = rayon::in_place_scope(|scope| {
                scope.spawn(|_| results = tiles.into_par_iter().with_min_len(share).map(&work).collect());
                let is_last = (number + 1) * self.side >= height;
                if is_last { Ok(Vec::new()) } else { self.cut(&mut rows, number + 1) }
            })?;
            take(results)?;
            observer.advance(self.span(number, height).1.len() as u64);
        }
        Ok(())
    }

    fn cut(self, held: &mut HeldRows, number: usize) -> Result<Vec<Tile>> {
        let [width, height] = held.picture.size();
        let (rows, core_rows) = self.span(number, height);
        let pixels = held.advance_to(rows.clone())?;
        let tile = |column: usize| {
            let (columns, core_columns) = self.span(column, width);
            let parts: Vec<&[Pixel]> = pixels.chunks(width).map(|row| &row[columns.clone()]).collect();
            Tile {
                origin: [columns.start, rows.start],
                width: columns.len(),
                height: rows.len(),
                pixels: parts.concat(),
                core: [core_columns, core_rows.clone()],
            }
        };
        Ok((0..width.div_ceil(self.side)).map(tile).collect())
    }
}

/// Each tile makes and frees dozens of grids. glibc gives their pages back each time, and faults them in again, until it
/// has seen a block of their total size freed.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(TILE_MEMORY)));
}

struct HeldRows<'a> {
    picture: &'a dyn Picture,
    top: usize,
    pixels: Vec<Pixel>,
}

impl HeldRows<'_> {
    fn advance_to(&mut self, rows: Range<usize>) -> Result<&[Pixel]> {
        let [width, _] = self.picture.size();
        self.pixels.drain(..(rows.start - self.top) * width);
        self.top = rows.start;
        while self.pixels.len() < rows.len() * width {
            self.picture.read(self.top + self.pixels.len() / width, &mut self.pixels)?;
        }
        Ok(&self.pixels[..rows.len() * width])
    }
}
