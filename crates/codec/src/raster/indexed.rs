//! Colour separation: a block of few distinct pixels as a palette and a plane of indices.

use super::Pixels;
use crate::chain::Canvas;
use crate::data::for_each_run;
use crate::entropy::simd::Simd;
use foldhash::{HashMap, HashMapExt};

pub struct Indexed {
    /// The distinct pixels, commonest first.
    pub palette: Vec<u8>,
    /// How many pixels have each colour.
    pub areas: Vec<usize>,
    pub canvas: Canvas,
    /// The runs of equal pixels in all rows, and those among them that are one pixel long.
    pub runs: usize,
    pub single_runs: usize,
}

impl Indexed {
    /// `None` if there are more than 256 distinct pixels.
    pub fn new(pixels: Pixels) -> Option<Self> {
        let (size, simd) = (pixels.form.stack.pixel_bytes(), Simd::detect());
        let mut colours: Vec<(&[u8], usize)> = Vec::new();
        let (mut narrow, mut wide) = ([None; 256], HashMap::new());
        let mut runs: Vec<(u8, u16)> = Vec::new();
        for row in pixels.rows() {
            for_each_run(row, size, simd, |start, length| {
                let pixel = &row[start * size..][..size];
                let known = if size == 1 { &mut narrow[usize::from(pixel[0])] } else { wide.entry(pixel).or_default() };
                if known.is_none() {
                    *known = Some(u8::try_from(colours.len()).ok()?);
                    colours.push((pixel, 0));
                }
                let colour = (*known)?;
                colours[usize::from(colour)].1 += length;
                runs.push((colour, length as u16));
                Some(())
            })?;
        }

        let mut order: Vec<usize> = (0..colours.len()).collect();
        order.sort_by_key(|&colour| std::cmp::Reverse(colours[colour].1));
        let mut rank = [0; 256];
        order.iter().enumerate().for_each(|(index, &colour)| rank[colour] = index as u8);
        let mut canvas = Canvas::new(pixels.form.width, pixels.form.height);
        let (mut x, mut y) = (0, 0);
        for &(colour, length) in &runs {
            let (index, place) = (rank[usize::from(colour)], canvas.at(x, y));
            match length {
                _ if index == 0 => {}
                1 => canvas.cells[place] = index,
                _ => canvas.cells[place..][..length.into()].fill(index),
            }
            x += usize::from(length);
            if x == canvas.width {
                (x, y) = (0, y + 1);
            }
        }
        Some(Self {
            palette: order.iter().flat_map(|&colour| colours[colour].0).copied().collect(),
            areas: order.iter().map(|&colour| colours[colour].1).collect(),
            canvas,
            runs: runs.len(),
            single_runs: runs.iter().filter(|run| run.1 == 1).count(),
        })
    }

    /// Whether hardly any of the ink is more than one pixel wide.
    pub fn is_line_work(&self) -> bool {
        let (canvas, ink) = (&self.canvas, self.areas[1..].iter().sum::<usize>());
        if ink > 4 * self.runs {
            return false;
        }
        let solid_in_row = |y: usize| {
            let squares = canvas.row(y).windows(2).zip(canvas.row(y + 1).windows(2));
            squares
                .filter(|(upper, lower)| (upper[0] != 0) & (upper[1] != 0) & (lower[0] != 0) & (lower[1] != 0))
                .count()
        };
        8 * (0..canvas.height - 1).step_by(8).map(solid_in_row).sum::<usize>() < ink / 6
    }

    pub fn colours(&self) -> usize {
        self.areas.len()
    }
}

/// For each colour of a palette, four bits that depend on its value alone.
pub fn tags(palette: &[u8], size: usize) -> Vec<u8> {
    let tag = |pixel: &[u8]| match pixel {
        [value] => value ^ value >> 4,
        _ => pixel.iter().fold(0, |tag, &byte| crate::entropy::hash(tag, byte.into())) as u8,
    };
    palette.chunks(size).map(|pixel| tag(pixel) & 15).collect()
}

/// The pixels that a canvas of indices stands for. An index beyond the palette gives zeros.
pub fn paint(canvas: &Canvas, palette: &[u8], size: usize) -> Vec<u8> {
    match size {
        1 => paint_as::<1>(canvas, palette),
        2 => paint_as::<2>(canvas, palette),
        3 => paint_as::<3>(canvas, palette),
        4 => paint_as::<4>(canvas, palette),
        8 => paint_as::<8>(canvas, palette),
        _ => {
            let pixel = |&index: &u8| palette.chunks(size).nth(index.into()).unwrap_or(&[0; 16][..size]);
            (0..canvas.height).flat_map(|y| canvas.row(y)).flat_map(pixel).copied().collect()
        }
    }
}

fn paint_as<const SIZE: usize>(canvas: &Canvas, palette: &[u8]) -> Vec<u8> {
    let mut table = [[0; SIZE]; 256];
    table.iter_mut().zip(palette.as_chunks().0).for_each(|(entry, pixel)| *entry = *pixel);
    let mut pixels: Vec<[u8; SIZE]> = Vec::with_capacity(canvas.width * canvas.height);
    for y in 0..canvas.height {
        let (spans, rest) = canvas.row(y).as_chunks::<16>();
        for span in spans {
            if *span == [span[0]; 16] {
                pixels.extend_from_slice(&[table[usize::from(span[0])]; 16]);
            } else {
                pixels.extend(span.iter().map(|&index| table[usize::from(index)]));
            }
        }
        pixels.extend(rest.iter().map(|&index| table[usize::from(index)]));
    }
    pixels.into_flattened()
}
