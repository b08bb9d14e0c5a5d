//! The raster scan of a sheet, which the two colour models share. It codes flat areas itself, a span or a pixel at a
//! time, and hands every other pixel to the model.

use super::colour::{Colour, hash_slot};
use super::tree::ColourTree;
use crate::entropy::{BitCoder, Counter};

/// How far the neighbours reach to each side.
const MARGIN: usize = 2;
const WINDOW: usize = 2 * MARGIN + 1;
/// The pixels that one decision can fill.
const SPAN: usize = 16;
/// The counters for flat areas are chosen by this many bits of the colour's hash, and one flag.
const FLAT_HASH_BITS: u32 = 8;
const FLAT_CONTEXTS: usize = 2 << FLAT_HASH_BITS;

/// West, north, north-west, north-east, two west, two north, and then the six next nearest.
pub type Neighbours = [Colour; 12];

/// What is known before a pixel that is not simply part of a flat area.
pub struct PixelContext<'a> {
    pub neighbours: &'a Neighbours,
    /// A bit each for whether west, north and north-east were escapes.
    pub escapes: u32,
    /// Whether the pixel is already known to differ from its west neighbour.
    pub excludes_west: bool,
    pub tree: &'a ColourTree,
}

pub struct CodedPixel {
    pub colour: Colour,
    /// Whether no candidate was right, so that the colour was coded by its path in the tree.
    pub is_escape: bool,
}

pub trait ColourModel {
    /// A pixel is in a flat area if this many of its neighbours are alike.
    const FLAT_NEIGHBOURS: usize;

    /// A model for a block whose number of pixels has `area_bits` bits.
    fn new(area_bits: u32) -> Self;

    /// Writes `colour`, or ignores it and reads one.
    fn code_pixel(&mut self, coder: &mut impl BitCoder, colour: Colour, context: PixelContext) -> CodedPixel;
}

pub struct SheetCoder<M> {
    model: M,
    /// Whether a pixel among neighbours of one colour has it too.
    flat_pixels: [Counter; FLAT_CONTEXTS],
    /// Whether a whole span does, where the rows above it are flat.
    flat_spans: [Counter; FLAT_CONTEXTS],
}

impl<M: ColourModel> SheetCoder<M> {
    pub fn new(area_bits: u32) -> Self {
        Self {
            model: M::new(area_bits),
            flat_pixels: [Counter::EVEN; FLAT_CONTEXTS],
            flat_spans: [Counter::EVEN; FLAT_CONTEXTS],
        }
    }

    /// Writes the pixels of `sheet`, or reads them into it. `tree` holds their colours.
    pub fn code<C: BitCoder>(&mut self, coder: &mut C, sheet: &mut [Colour], width: usize, tree: &ColourTree) {
        if let Some(colour) = tree.only_colour() {
            sheet.fill(colour);
            return;
        }
        // The rows one and two above, with their margins.
        let mut row1: Vec<Colour> = vec![0; width + 2 * MARGIN];
        let mut row2: Vec<Colour> = vec![0; width + 2 * MARGIN];
        // For each column from -1, whether its last pixel outside a flat span was an escape.
        let mut column_escapes = vec![false; width + 2];
        for row in sheet.chunks_mut(width) {
            let mut west = row1[MARGIN];
            let mut west2 = west;
            let mut west_is_escape = false;
            let mut span_is_flat = false;
            for (start, span) in (0..).step_by(SPAN).zip(row.chunks_mut(SPAN)) {
                let end = start + span.len() + 2 * MARGIN;
                let above1 = &row1[start..end];
                let above2 = &row2[start..end];
                let is_flat_west = (west == west2) & (west == above1[MARGIN]);
                if is_flat_west && all_equal(above1, west) & all_equal(above2, west) {
                    let counter = &mut self.flat_spans[flat_context(west, span_is_flat)];
                    span_is_flat = counter.code(coder, C::WRITES && all_equal(span, west));
                } else {
                    span_is_flat = false;
                }
                if span_is_flat {
                    span.fill(west);
                    continue;
                }

                let windows = span.iter_mut().zip(above1.windows(WINDOW)).zip(above2.windows(WINDOW));
                for (((pixel, up1), up2), x) in windows.zip(start..) {
                    let neighbours =
                        [west, up1[2], up1[1], up1[3], west2, up2[2], up1[4], up2[3], up1[0], up2[1], up2[0], up2[4]];
                    let is_flat = all_equal(&neighbours[..M::FLAT_NEIGHBOURS], west);
                    let coded = if is_flat && self.code_flat_pixel(coder, *pixel, &neighbours) {
                        CodedPixel { colour: west, is_escape: false }
                    } else {
                        let escapes = u32::from(west_is_escape)
                            | u32::from(column_escapes[x + 1]) << 1
                            | u32::from(column_escapes[x + 2]) << 2;
                        let context = PixelContext { neighbours: &neighbours, escapes, excludes_west: is_flat, tree };
                        self.model.code_pixel(coder, *pixel, context)
                    };
                    *pixel = coded.colour;
                    west2 = west;
                    west = coded.colour;
                    west_is_escape = coded.is_escape;
                    column_escapes[x + 1] = coded.is_escape;
                }
            }
            // The older buffer takes the finished row, and the two change roles.
            row2[..MARGIN].fill(row1[MARGIN]);
            row2[MARGIN..][..width].copy_from_slice(row);
            row2[MARGIN + width..].fill(west);
            std::mem::swap(&mut row1, &mut row2);
        }
    }

    /// Codes whether a pixel in a flat area has that area's colour.
    #[inline(always)]
    fn code_flat_pixel(&mut self, coder: &mut impl BitCoder, colour: Colour, neighbours: &Neighbours) -> bool {
        let west = neighbours[0];
        let is_flat_ahead = (neighbours[6] == west) & (neighbours[7] == west);
        self.flat_pixels[flat_context(west, is_flat_ahead)].code(coder, colour == west)
    }
}

#[inline(always)]
fn flat_context(colour: Colour, flag: bool) -> usize {
    hash_slot(colour, FLAT_HASH_BITS) * 2 + usize::from(flag)
}

/// It has no early exit, so that it compiles to vector instructions.
#[inline(always)]
fn all_equal(pixels: &[Colour], colour: Colour) -> bool {
    pixels.iter().fold(0, |differences, pixel| differences | (pixel ^ colour)) == 0
}
