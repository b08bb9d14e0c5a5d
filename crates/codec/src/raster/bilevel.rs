//! The bilevel method: each bit plane of the Gray-coded indices, in the manner of JBIG or with a two-pixel context.
//! The JBIG form has an adaptive pixel and typical prediction, but its streams are not those of the standard.

use super::BlockFormat;
use crate::Template;
use crate::chain::{Canvas, MARGIN};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, Probability, code_bits, log_class};
use crate::error::{Error, Result};

const ADAPTIVE_CHOICE_BITS: u32 = 4;
const ADAPTIVE_CHOICES: usize = 1 << ADAPTIVE_CHOICE_BITS;
/// Where the adaptive pixel may lie, as (rightwards, upwards). It finds the period of a dither or a halftone.
#[rustfmt::skip]
const ADAPTIVE_OFFSETS: [(isize, usize); ADAPTIVE_CHOICES] = [
    (0, 3), (3, 1), (-4, 0), (-5, 0), (-6, 0), (-7, 0), (-8, 0), (0, 4),
    (0, 5), (0, 6), (0, 8), (3, 3), (-3, 3), (4, 4), (-4, 4), (2, 2),
];
/// The adaptive pixel is chosen on one row in this many.
const SEARCH_ROW_STEP: usize = 3;
/// Three pixels of this row, six of the row above, five of the row above that, and the adaptive pixel.
const JBIG_CONTEXT_BITS: u32 = 15;
/// The two-pixel model halves its counts when their sum passes this.
const MAX_TOTAL_COUNT: u32 = 1 << 14;

pub fn encode(canvas: &Canvas, colours: usize, template: Template) -> Vec<u8> {
    let mut encoder = Encoder::default();
    code_planes(&mut encoder, canvas, colours, template);
    // The leading byte also keeps the stream from being empty, which would mean "no layer".
    [vec![template as u8], encoder.finish()].concat()
}

pub fn decode(bytes: &[u8], form: BlockFormat, colours: usize) -> Result<Canvas> {
    let (template, stream) = match bytes {
        [0, stream @ ..] => (Template::TwoPixel, stream),
        [1, stream @ ..] => (Template::Jbig, stream),
        _ => return Err(Error::malformed("bilevel layer")),
    };
    let blank = Canvas::new(form.width, form.height);
    Ok(code_planes(&mut Decoder::new(stream), &blank, colours, template))
}

/// Codes the indices of `source`, which is blank for a decoder, and returns them.
fn code_planes<C: BitCoder>(coder: &mut C, source: &Canvas, colours: usize, template: Template) -> Canvas {
    let mut indices = Canvas::new(source.width, source.height);
    for bit in (0..log_class(colours as u64 - 1)).rev() {
        let mut plane = source.clone();
        for cell in &mut plane.cells {
            let gray_code = *cell ^ *cell >> 1;
            *cell = gray_code >> bit & 1;
        }
        match template {
            Template::TwoPixel => code_two_pixel(coder, &mut plane),
            Template::Jbig => code_jbig(coder, &mut plane),
        }
        for (index, gray_bit) in indices.cells.iter_mut().zip(&plane.cells) {
            let binary_bit = (*index & 1) ^ gray_bit;
            *index = *index << 1 | binary_bit;
        }
    }
    indices
}

fn code_two_pixel(coder: &mut impl BitCoder, plane: &mut Canvas) {
    let mut counts_by_context = [[1u32; 2]; 4];
    for y in 0..plane.height {
        for position in plane.at(0, y)..plane.at(plane.width, y) {
            let context = plane.cells[position - plane.stride] << 1 | plane.cells[position - 1];
            let counts = &mut counts_by_context[usize::from(context)];
            let chance_of_one = Probability::new((counts[1] << 16) / (counts[0] + counts[1]));
            let bit = coder.code(plane.cells[position] == 1, chance_of_one);
            plane.cells[position] = bit.into();
            counts[usize::from(bit)] += 1;
            if counts[0] + counts[1] > MAX_TOTAL_COUNT {
                *counts = counts.map(|count| count.div_ceil(2));
            }
        }
    }
}

fn code_jbig<C: BitCoder>(coder: &mut C, plane: &mut Canvas) {
    let choice = if C::WRITES { choose_adaptive_pixel(plane) } else { 0 };
    let choice = code_bits(coder, choice as u64, ADAPTIVE_CHOICE_BITS) as usize;
    let adaptive_distance = adaptive_distance(plane, choice);
    let stride = plane.stride;
    let mut counters = vec![Counter::EVEN; 1 << JBIG_CONTEXT_BITS];
    let mut repeat_counters = [Counter::EVEN; 2];
    let mut is_repeat = false;
    for y in 0..plane.height {
        let start = plane.at(0, y);
        let end = plane.at(plane.width, y);
        let cells = &mut plane.cells;

        // Typical prediction: a row that repeats the one above takes one decision.
        let equals_above = C::WRITES && cells[start..end] == cells[start - stride..end - stride];
        is_repeat = repeat_counters[usize::from(is_repeat)].code(coder, equals_above);
        if is_repeat {
            cells.copy_within(start - stride..end - stride, start);
            continue;
        }

        // The template's pixels in this row and the two above it, as shift registers.
        let mut row0 = 0;
        let mut row1 = usize::from(cells[start - stride] << 1 | cells[start - stride + 1]);
        let mut row2 = usize::from(cells[start - 2 * stride]);
        for position in start..end {
            row1 = (row1 << 1 | usize::from(cells[position - stride + 2])) & 0b11_1111;
            row2 = (row2 << 1 | usize::from(cells[position - 2 * stride + 1])) & 0b1_1111;
            let adaptive = usize::from(cells[position - adaptive_distance]);
            let context = row0 | row1 << 3 | row2 << 9 | adaptive << 14;
            let bit = counters[context].code(coder, cells[position] == 1);
            cells[position] = bit.into();
            row0 = (row0 << 1 | usize::from(bit)) & 0b111;
        }
    }
}

/// How many cells before the current pixel the adaptive pixel lies.
fn adaptive_distance(plane: &Canvas, choice: usize) -> usize {
    let (right, up) = ADAPTIVE_OFFSETS[choice];
    debug_assert!(up <= MARGIN);
    (up * plane.stride).wrapping_add_signed(-right)
}

/// The choice that most often has the right colour where the pixels above and to the left both have the wrong one.
fn choose_adaptive_pixel(plane: &Canvas) -> usize {
    let distances: [usize; ADAPTIVE_CHOICES] = std::array::from_fn(|choice| adaptive_distance(plane, choice));
    let mut hits = [0usize; ADAPTIVE_CHOICES];
    for y in (0..plane.height).step_by(SEARCH_ROW_STEP) {
        for position in plane.at(0, y)..plane.at(plane.width, y) {
            let pixel = plane.cells[position];
            if plane.cells[position - 1] == pixel || plane.cells[position - plane.stride] == pixel {
                continue;
            }
            for (hits, distance) in hits.iter_mut().zip(distances) {
                *hits += usize::from(plane.cells[position - distance] == pixel);
            }
        }
    }
    // Reversed, so that the first choice wins a tie.
    (0..ADAPTIVE_CHOICES).rev().max_by_key(|&choice| hits[choice]).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_adaptive_pixel_finds_the_period_of_a_halftone() {
        const PERIOD: usize = 7;
        let mut random = fastrand::Rng::with_seed(1);
        let mut plane = Canvas::new(140, 90);
        for y in 0..plane.height {
            let pattern: [u8; PERIOD] = std::array::from_fn(|_| random.u8(..2));
            for (x, cell) in plane.row_mut(y).iter_mut().enumerate() {
                *cell = pattern[x % PERIOD];
            }
        }
        assert_eq!(ADAPTIVE_OFFSETS[choose_adaptive_pixel(&plane)], (-(PERIOD as isize), 0));
    }
}
