//! Colour separation: a block of at most 256 distinct pixels as a palette and a plane of indices, and back.

use super::{BlockFormat, Pixels};
use crate::chain::Canvas;
use crate::data::{Stack, for_each_run};
use crate::entropy::lanes::{LANES, LaneOps, with_lane_ops};
use crate::entropy::simd::Simd;
use foldhash::{HashMap, HashMapExt};
use std::cmp::Reverse;

pub const MAX_PALETTE_COLOURS: usize = 256;

/// Line work has at most this many pixels of ink for each run.
const MAX_INK_PER_RUN: usize = 4;
/// Line work has more than this many pixels of ink for each 2 by 2 square of ink.
const MIN_INK_PER_SQUARE: usize = 6;
/// Those squares are counted on one row in this many.
const SQUARE_ROW_STEP: usize = 8;
/// This many equal indices are looked up at once.
const SPAN: usize = 16;

/// A block as indices into a palette.
pub struct Indexed {
    /// The distinct pixels, commonest first.
    pub palette: Vec<u8>,
    /// How many pixels have each colour.
    pub areas: Vec<usize>,
    pub canvas: Canvas,
    /// The number of runs of equal pixels in all rows.
    pub runs: usize,
    /// How many of the runs are one pixel long.
    pub single_runs: usize,
}

/// A block as runs of colours. On a sparse map it takes a small part of the memory of the pixels.
pub struct Runs {
    form: BlockFormat,
    /// The distinct pixels, as they first appear.
    pub palette: Vec<u8>,
    /// How many pixels have each colour.
    pub areas: Vec<usize>,
    pub runs: Vec<ColourRun>,
}

/// Equal pixels within one row.
#[derive(Clone, Copy)]
pub struct ColourRun {
    pub colour: u8,
    pub length: u16,
}

const _: () = assert!(BlockFormat::MAX_SIDE <= u16::MAX as usize);

impl Indexed {
    /// `None` if there are more than 256 distinct pixels.
    pub fn new(pixels: Pixels) -> Option<Self> {
        Runs::find(pixels).map(|runs| Self::of(&runs))
    }

    pub fn of(runs: &Runs) -> Self {
        let mut by_area: Vec<usize> = (0..runs.areas.len()).collect();
        by_area.sort_by_key(|&colour| Reverse(runs.areas[colour]));
        let mut index_of_colour = [0; MAX_PALETTE_COLOURS];
        for (index, &colour) in by_area.iter().enumerate() {
            index_of_colour[colour] = index as u8;
        }
        Self {
            palette: by_area.iter().flat_map(|&colour| runs.pixel(colour)).copied().collect(),
            areas: by_area.iter().map(|&colour| runs.areas[colour]).collect(),
            canvas: runs.draw(&index_of_colour),
            runs: runs.runs.len(),
            single_runs: runs.runs.iter().filter(|run| run.length == 1).count(),
        }
    }

    /// Whether hardly any of the ink is more than one pixel wide. Ink is every colour but the commonest.
    pub fn is_line_work(&self) -> bool {
        let ink: usize = self.areas[1..].iter().sum();
        if ink > MAX_INK_PER_RUN * self.runs {
            return false;
        }
        let sampled_rows = (0..self.canvas.height - 1).step_by(SQUARE_ROW_STEP);
        let sampled_squares: usize = sampled_rows.map(|y| self.solid_squares(y)).sum();
        SQUARE_ROW_STEP * sampled_squares < ink / MIN_INK_PER_SQUARE
    }

    /// The number of 2 by 2 squares of ink in row `y` and the next.
    fn solid_squares(&self, y: usize) -> usize {
        let squares = self.canvas.row(y).windows(2).zip(self.canvas.row(y + 1).windows(2));
        squares.filter(|(upper, lower)| (upper[0] != 0) & (upper[1] != 0) & (lower[0] != 0) & (lower[1] != 0)).count()
    }

    /// The number of colours.
    pub fn colours(&self) -> usize {
        self.areas.len()
    }
}

impl Runs {
    /// `None` if there are more than 256 distinct pixels.
    pub fn find(pixels: Pixels) -> Option<Self> {
        let simd = Simd::detect();
        let pixel_bytes = pixels.form.stack.pixel_bytes();
        let mut found = Self { form: pixels.form, palette: Vec::new(), areas: Vec::new(), runs: Vec::new() };
        // Pixels of one byte need no hashing.
        let mut colour_of_byte = [None; 256];
        let mut colour_of_pixel = HashMap::new();
        for row in pixels.rows() {
            for_each_run(row, pixel_bytes, simd, |start, length| {
                let pixel = &row[start * pixel_bytes..][..pixel_bytes];
                let known = if pixel_bytes == 1 {
                    &mut colour_of_byte[usize::from(pixel[0])]
                } else {
                    colour_of_pixel.entry(pixel).or_default()
                };
                if known.is_none() {
                    *known = Some(u8::try_from(found.areas.len()).ok()?);
                    found.palette.extend_from_slice(pixel);
                    found.areas.push(0);
                }
                let colour = (*known)?;
                found.areas[usize::from(colour)] += length;
                found.runs.push(ColourRun { colour, length: length as u16 });
                Some(())
            })?;
        }
        Some(found)
    }

    pub fn pixel(&self, colour: usize) -> &[u8] {
        let pixel_bytes = self.form.stack.pixel_bytes();
        &self.palette[colour * pixel_bytes..][..pixel_bytes]
    }

    pub fn draw(&self, index_of_colour: &[u8; MAX_PALETTE_COLOURS]) -> Canvas {
        let mut canvas = Canvas::new(self.form.width, self.form.height);
        let mut x = 0;
        let mut y = 0;
        for run in &self.runs {
            let index = index_of_colour[usize::from(run.colour)];
            let position = canvas.at(x, y);
            match run.length {
                // The canvas starts as zeros.
                _ if index == 0 => {}
                1 => canvas.cells[position] = index,
                length => canvas.cells[position..][..length.into()].fill(index),
            }
            x += usize::from(run.length);
            if x == canvas.width {
                x = 0;
                y += 1;
            }
        }
        canvas
    }
}

/// The pixels that a canvas of indices stands for. An index beyond the palette gives zeros.
pub fn apply_palette(canvas: &Canvas, palette: &[u8], pixel_bytes: usize) -> Vec<u8> {
    match pixel_bytes {
        1 if palette.len() <= LANES => with_lane_ops!(ops => apply_short_palette(ops, canvas, palette)),
        1 => apply_sized_palette::<1>(canvas, palette),
        2 => apply_sized_palette::<2>(canvas, palette),
        3 => apply_sized_palette::<3>(canvas, palette),
        4 => apply_sized_palette::<4>(canvas, palette),
        8 => apply_sized_palette::<8>(canvas, palette),
        _ => {
            let zeros = &[0; Stack::MAX_BYTES][..pixel_bytes];
            let look_up = |&index: &u8| palette.chunks(pixel_bytes).nth(index.into()).unwrap_or(zeros);
            let indices = (0..canvas.height).flat_map(|y| canvas.row(y));
            indices.flat_map(look_up).copied().collect()
        }
    }
}

#[inline(always)]
fn apply_short_palette(ops: impl LaneOps, canvas: &Canvas, palette: &[u8]) -> Vec<u8> {
    let mut table = [0; LANES];
    table[..palette.len()].copy_from_slice(palette);
    let area = canvas.width * canvas.height;
    // The end of a row runs over into the next, which is written later.
    let mut pixels = vec![0; area + LANES];
    for y in 0..canvas.height {
        let indices = canvas.cells[canvas.at(0, y)..].as_chunks().0;
        let row = pixels[y * canvas.width..].as_chunks_mut().0;
        for (pixels, indices) in row[..canvas.width.div_ceil(LANES)].iter_mut().zip(indices) {
            *pixels = ops.look_up(&table, indices);
        }
    }
    pixels.truncate(area);
    pixels
}

fn apply_sized_palette<const PIXEL_BYTES: usize>(canvas: &Canvas, palette: &[u8]) -> Vec<u8> {
    let mut table = [[0; PIXEL_BYTES]; MAX_PALETTE_COLOURS];
    for (entry, pixel) in table.iter_mut().zip(palette.as_chunks().0) {
        *entry = *pixel;
    }
    let mut pixels = vec![table[0]; canvas.width * canvas.height];
    for (y, row) in pixels.chunks_exact_mut(canvas.width).enumerate() {
        let (spans, rest) = canvas.row(y).as_chunks::<SPAN>();
        let (pixel_spans, rest_of_pixels) = row.as_chunks_mut::<SPAN>();
        for (span, pixels) in spans.iter().zip(pixel_spans) {
            let is_uniform = *span == [span[0]; SPAN];
            *pixels = if is_uniform {
                [table[usize::from(span[0])]; SPAN]
            } else {
                span.map(|index| table[usize::from(index)])
            };
        }
        for (pixel, &index) in rest_of_pixels.iter_mut().zip(rest) {
            *pixel = table[usize::from(index)];
        }
    }
    pixels.into_flattened()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::SampleType;

    #[test]
    fn the_palette_puts_the_commonest_first_and_runs_end_with_their_row() {
        let form = BlockFormat { width: 4, height: 2, stack: Stack::of(SampleType::U8, 1) };
        let indexed = Indexed::new(Pixels::new(form, &[5, 7, 9, 9, 9, 9, 9, 7])).unwrap();
        assert_eq!(indexed.palette, [9, 7, 5]);
        assert_eq!(indexed.areas, [5, 2, 1]);
        assert_eq!(indexed.canvas.row(0), [2, 1, 0, 0]);
        assert_eq!(indexed.runs, 5);
        assert_eq!(indexed.single_runs, 3);
    }

    #[test]
    fn a_palette_holds_256_colours_and_no_more() {
        for (width, fits) in [(256, true), (257, false)] {
            let form = BlockFormat { width, height: 1, stack: Stack::of(SampleType::U16, 1) };
            let bytes: Vec<u8> = (0..width as u16).flat_map(u16::to_le_bytes).collect();
            assert_eq!(Indexed::new(Pixels::new(form, &bytes)).is_some(), fits);
        }
    }

    #[test]
    fn an_index_beyond_the_palette_gives_zeros() {
        let mut canvas = Canvas::new(2, 1);
        canvas.row_mut(0)[1] = 3;
        for pixel_bytes in 1..=Stack::MAX_BYTES {
            let palette = vec![7; pixel_bytes];
            let expected = [palette.clone(), vec![0; pixel_bytes]].concat();
            assert_eq!(apply_palette(&canvas, &palette, pixel_bytes), expected);
        }
    }
}
