//! The lines method: strokes by their chain codes, and what chains would cover badly as a bilevel layer.

use super::indexed::Indexed;
use super::stored::{Coding, Draft, Stored};
use super::{BlockFormat, Trees, bilevel};
use crate::Options;
use crate::chain::colour_choice::ColourChoice;
use crate::chain::lines::{LineWalk, layout};
use crate::chain::{Canvas, Connectivity};
use crate::entropy::simd::Simd;
use crate::entropy::{BitCoder, Decoder, Encoder};
use crate::error::Result;
use crate::symbols::SymbolStream;

/// A bilevel layer has a price of its own, which fewer pixels than this do not repay.
const MIN_FALLBACK: usize = 2000;

pub fn encode(indexed: &Indexed, form: BlockFormat, options: &Options) -> Result<Draft> {
    let connectivity = options.connectivity.unwrap_or(Connectivity::Eight);
    let mut draft = Draft { table: indexed.palette.clone(), ..Draft::new(Coding::Lines(connectivity)) };
    let mut strokes = indexed.canvas.clone();
    let unsuited = specks_and_blobs(&indexed.canvas, connectivity);
    if unsuited.len() >= MIN_FALLBACK {
        let mut rest = Canvas::new(form.width, form.height);
        unsuited.iter().for_each(|&place| rest.cells[place] = std::mem::take(&mut strokes.cells[place]));
        draft.pixels = bilevel::encode(&rest, indexed.colours(), options.template);
    }
    let mut side = Encoder::default();
    let walk =
        LineWalk { side: &mut side, width: form.width, height: form.height, truth: &strokes.cells, connectivity };
    let (chains, (mut canvas, order)) =
        SymbolStream::write(walk, layout(connectivity), options.chain_coder(), 2 * indexed.runs)?;
    code_inks(&mut side, &mut canvas, &order, &strokes.cells, indexed.colours());
    Ok(Draft { starts: side.finish(), chains: Some(chains), ..draft })
}

pub fn decode(stored: &Stored, form: BlockFormat, connectivity: Connectivity, trees: &Trees) -> Result<Canvas> {
    let colours = stored.table.len() / form.stack.pixel_bytes();
    let mut side = Decoder::new(stored.starts);
    let walk = LineWalk { side: &mut side, width: form.width, height: form.height, truth: &[], connectivity };
    let (mut canvas, order) =
        SymbolStream::read(walk, layout(connectivity), stored.chains, trees.for_coding(stored.coding), form.area())?;
    code_inks(&mut side, &mut canvas, &order, &[], colours);
    if !stored.pixels.is_empty() {
        let rest = bilevel::decode(stored.pixels, form, colours)?;
        canvas.cells.iter_mut().zip(&rest.cells).for_each(|(pixel, other)| *pixel |= other);
    }
    Ok(canvas)
}

/// Colours the strokes, in the order in which they were walked.
fn code_inks<C: BitCoder>(coder: &mut C, canvas: &mut Canvas, order: &[u32], truth: &[u8], colours: usize) {
    if colours <= 2 {
        return;
    }
    order.iter().for_each(|&place| canvas.cells[place as usize] = 0);
    let (mut choice, mut last) = (ColourChoice::new(colours), [0; 2]);
    for place in order.iter().map(|&place| place as usize) {
        let (up, down) = (place - canvas.stride, place + canvas.stride);
        let nearby =
            [place - 1, up, place + 1, down, up - 1, up + 1, down - 1, down + 1].map(|place| canvas.cells[place]);
        let ink = choice.code(coder, if C::WRITES { truth[place] } else { 0 }, &[0], &nearby, last);
        (canvas.cells[place], last) = (ink, [ink, last[0]]);
    }
}

/// The places of all ink in patches that are tiny, or thick as lettering is.
fn specks_and_blobs(canvas: &Canvas, connectivity: Connectivity) -> Vec<usize> {
    let (stride, simd) = (canvas.stride, Simd::detect());
    let steps: Vec<isize> = (0..connectivity.directions())
        .map(|d| connectivity.step(d))
        .map(|[x, y]| x as isize + y as isize * stride as isize)
        .collect();
    let (mut unseen, mut unsuited) = (canvas.cells.clone(), Vec::new());
    let mut seed = 0;
    loop {
        seed += simd.common_prefix(&unseen[seed..], &[0; 4096]);
        match unseen.get_mut(seed) {
            None => return unsuited,
            Some(0) => continue,
            Some(pixel) => *pixel = 0,
        }
        let first = unsuited.len();
        unsuited.push(seed);
        let (mut next, mut solid) = (first, 0);
        while let Some(&place) = unsuited.get(next) {
            solid += usize::from([1, stride, stride + 1].iter().all(|offset| canvas.cells[place + offset] != 0));
            let neighbours = steps.iter().map(|&step| place.wrapping_add_signed(step));
            unsuited.extend(neighbours.filter(|&neighbour| std::mem::take(&mut unseen[neighbour]) != 0));
            next += 1;
        }
        let size = next - first;
        let is_speck = size <= if connectivity == Connectivity::Four { 8 } else { 1 };
        if !is_speck && 3 * solid < size {
            unsuited.truncate(first);
        }
    }
}
