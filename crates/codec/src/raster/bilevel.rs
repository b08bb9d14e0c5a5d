//! The bilevel method: each bit plane of the Gray-coded indices, in the manner of JBIG or with a two-pixel context.

use super::BlockFormat;
use crate::Template;
use crate::chain::{Canvas, MARGIN};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, Probability, code_bits, log_class};
use crate::error::Result;

/// Where the adaptive pixel may lie, as (rightwards, upwards). It finds the period of a dither or a halftone.
const ADAPTIVE_PLACES: [(isize, usize); 16] = [
    (0, 3),
    (3, 1),
    (-4, 0),
    (-5, 0),
    (-6, 0),
    (-7, 0),
    (-8, 0),
    (0, 4),
    (0, 5),
    (0, 6),
    (0, 8),
    (3, 3),
    (-3, 3),
    (4, 4),
    (-4, 4),
    (2, 2),
];
/// The sum at which the two-pixel model halves its counts.
const FULL_COUNT: u32 = 1 << 14;

pub fn encode(canvas: &Canvas, colours: usize, template: Template) -> Vec<u8> {
    let mut encoder = Encoder::default();
    code_planes(&mut encoder, canvas, colours, template);
    // The leading byte also keeps the stream from being empty, which would mean "no layer".
    [vec![template as u8], encoder.finish()].concat()
}

pub fn decode(bytes: &[u8], form: BlockFormat, colours: usize) -> Result<Canvas> {
    let (template, rest) = match bytes {
        [0, rest @ ..] => (Template::TwoPixel, rest),
        [1, rest @ ..] => (Template::Jbig, rest),
        _ => return Err(crate::error::Error::malformed("bilevel layer")),
    };
    Ok(code_planes(&mut Decoder::new(rest), &Canvas::new(form.width, form.height), colours, template))
}

fn code_planes<C: BitCoder>(coder: &mut C, truth: &Canvas, colours: usize, template: Template) -> Canvas {
    let mut indices = Canvas::new(truth.width, truth.height);
    for bit in (0..log_class(colours as u64 - 1)).rev() {
        let mut plane = truth.clone();
        plane.cells.iter_mut().for_each(|pixel| *pixel = (*pixel ^ *pixel >> 1) >> bit & 1);
        match template {
            Template::TwoPixel => code_two_pixel(coder, &mut plane),
            Template::Jbig => code_jbig(coder, &mut plane),
        }
        indices.cells.iter_mut().zip(&plane.cells).for_each(|(index, gray)| *index = *index << 1 | (*index & 1 ^ gray));
    }
    indices
}

fn code_two_pixel(coder: &mut impl BitCoder, plane: &mut Canvas) {
    let mut counts = [[1u32; 2]; 4];
    for y in 0..plane.height {
        for place in plane.at(0, y)..plane.at(plane.width, y) {
            let count = &mut counts[usize::from(plane.cells[place - plane.stride] << 1 | plane.cells[place - 1])];
            let bit = coder.code(plane.cells[place] == 1, Probability::new((count[1] << 16) / (count[0] + count[1])));
            plane.cells[place] = bit.into();
            count[usize::from(bit)] += 1;
            if count[0] + count[1] > FULL_COUNT {
                *count = count.map(|count| count.div_ceil(2));
            }
        }
    }
}

fn code_jbig<C: BitCoder>(coder: &mut C, plane: &mut Canvas) {
    let choice = code_bits(coder, if C::WRITES { best_adaptive_place(plane) as u64 } else { 0 }, 4);
    let (stride, adaptive) = (plane.stride, distance_back(plane, choice as usize));
    let mut counters = vec![Counter::EVEN; 1 << 15];
    let (mut repeats, mut repeated) = ([Counter::EVEN; 2], false);
    for y in 0..plane.height {
        let (start, end) = (plane.at(0, y), plane.at(plane.width, y));
        let cells = &mut plane.cells;
        repeated = repeats[usize::from(repeated)]
            .code(coder, C::WRITES && cells[start..end] == cells[start - stride..end - stride]);
        if repeated {
            cells.copy_within(start - stride..end - stride, start);
            continue;
        }
        // Three pixels of this row, six of the row above and five of the row above that.
        let mut rows = [
            0,
            usize::from(cells[start - stride] << 1 | cells[start - stride + 1]),
            usize::from(cells[start - 2 * stride]),
        ];
        for place in start..end {
            rows[1] = (rows[1] << 1 | usize::from(cells[place - stride + 2])) & 63;
            rows[2] = (rows[2] << 1 | usize::from(cells[place - 2 * stride + 1])) & 31;
            let context = rows[0] | rows[1] << 3 | rows[2] << 9 | usize::from(cells[place - adaptive]) << 14;
            let bit = counters[context].code(coder, cells[place] == 1);
            cells[place] = bit.into();
            rows[0] = (rows[0] << 1 | usize::from(bit)) & 7;
        }
    }
}

fn distance_back(plane: &Canvas, choice: usize) -> usize {
    let (right, up) = ADAPTIVE_PLACES[choice];
    debug_assert!(up <= MARGIN);
    (up * plane.stride).wrapping_add_signed(-right)
}

/// The place that most often has the right colour where the pixels above and to the left both have the wrong one.
fn best_adaptive_place(plane: &Canvas) -> usize {
    let backs: [usize; 16] = std::array::from_fn(|choice| distance_back(plane, choice));
    let mut hits = [0usize; 16];
    for place in (0..plane.height).step_by(3).flat_map(|y| plane.at(0, y)..plane.at(plane.width, y)) {
        let pixel = plane.cells[place];
        if plane.cells[place - 1] != pixel && plane.cells[place - plane.stride] != pixel {
            hits.iter_mut()
                .zip(backs)
                .for_each(|(hits, back)| *hits += usize::from(plane.cells[place - back] == pixel));
        }
    }
    (0..16).rev().max_by_key(|&choice| hits[choice]).unwrap_or(0)
}
