//! The lines method: strokes by their chain codes, and what chains would cover badly as a bilevel layer. Index 0 is
//! the background, and all others are ink.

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

const BACKGROUND: u8 = 0;
/// A bilevel layer has a price of its own, which fewer pixels than this do not repay.
const MIN_BILEVEL_PIXELS: usize = 2000;
// A connected component of up to so many pixels is a speck.
const MAX_SPECK_4_CONNECTED: usize = 8;
const MAX_SPECK_8_CONNECTED: usize = 1;
/// A connected component is a blob if one of its pixels in this many is the corner of a 2 by 2 square of ink.
const BLOB_RATIO: usize = 3;

pub fn encode(indexed: &Indexed, form: BlockFormat, connectivity: Connectivity, options: &Options) -> Result<Draft> {
    let mut draft = Draft { table: indexed.palette.clone(), ..Draft::new(Coding::Lines(connectivity)) };
    let mut strokes = indexed.canvas.clone();
    let unsuited = specks_and_blobs(&indexed.canvas, connectivity);
    if unsuited.len() >= MIN_BILEVEL_PIXELS {
        let mut layer = Canvas::new(form.width, form.height);
        for &position in &unsuited {
            layer.cells[position] = std::mem::replace(&mut strokes.cells[position], BACKGROUND);
        }
        draft.pixels = bilevel::encode(&layer, indexed.colours(), options.template);
    }
    let mut side = Encoder::default();
    let walk =
        LineWalk { side: &mut side, width: form.width, height: form.height, truth: &strokes.cells, connectivity };
    let expected_symbols = 2 * indexed.runs;
    let (chains, walked) = SymbolStream::write(walk, layout(connectivity), options.chain_coder(), expected_symbols)?;
    let (mut canvas, order) = walked;
    code_inks(&mut side, &mut canvas, &order, &strokes.cells, indexed.colours());
    Ok(Draft { starts: side.finish(), chains: Some(chains), ..draft })
}

pub fn decode(
    stored: &Stored,
    form: BlockFormat,
    colours: usize,
    connectivity: Connectivity,
    trees: &Trees,
) -> Result<Canvas> {
    let mut side = Decoder::new(stored.starts);
    let walk = LineWalk { side: &mut side, width: form.width, height: form.height, truth: &[], connectivity };
    let tree = trees.for_coding(stored.coding);
    let (mut canvas, order) = SymbolStream::read(walk, layout(connectivity), stored.chains, tree, form.area())?;
    code_inks(&mut side, &mut canvas, &order, &[], colours);
    if !stored.pixels.is_empty() {
        let layer = bilevel::decode(stored.pixels, form, colours)?;
        for (cell, layer_cell) in canvas.cells.iter_mut().zip(&layer.cells) {
            *cell |= layer_cell;
        }
    }
    Ok(canvas)
}

/// Colours the strokes, in the order in which they were walked. `source` is empty for a decoder.
fn code_inks<C: BitCoder>(coder: &mut C, canvas: &mut Canvas, order: &[u32], source: &[u8], colours: usize) {
    if colours <= 2 {
        return;
    }
    for &position in order {
        canvas.cells[position as usize] = BACKGROUND;
    }
    let mut model = ColourChoice::new(colours);
    let mut recent_inks = [BACKGROUND; 2];
    for &position in order {
        let position = position as usize;
        let above = position - canvas.stride;
        let below = position + canvas.stride;
        let neighbours = [position - 1, above, position + 1, below, above - 1, above + 1, below - 1, below + 1];
        let nearby = neighbours.map(|neighbour| canvas.cells[neighbour]);
        let ink = if C::WRITES { source[position] } else { BACKGROUND };
        let ink = model.code(coder, ink, &[BACKGROUND], &nearby, recent_inks);
        canvas.cells[position] = ink;
        recent_inks = [ink, recent_inks[0]];
    }
}

/// The positions of all ink in connected components that are tiny, or thick as lettering is.
fn specks_and_blobs(canvas: &Canvas, connectivity: Connectivity) -> Vec<usize> {
    let simd = Simd::detect();
    let stride = canvas.stride;
    let max_speck = if connectivity == Connectivity::Four { MAX_SPECK_4_CONNECTED } else { MAX_SPECK_8_CONNECTED };
    let neighbour_offsets: Vec<isize> = (0..connectivity.directions())
        .map(|direction| connectivity.step(direction))
        .map(|[x, y]| x as isize + y as isize * stride as isize)
        .collect();
    let mut unvisited = canvas.cells.clone();
    let mut positions = Vec::new();
    let mut seed = 0;
    loop {
        seed += simd.common_prefix(&unvisited[seed..], &[BACKGROUND; 4096]);
        match unvisited.get_mut(seed) {
            None => return positions,
            Some(&mut BACKGROUND) => continue,
            Some(ink) => *ink = BACKGROUND,
        }

        // A breadth-first flood fill, with the end of `positions` as its queue.
        let first = positions.len();
        positions.push(seed);
        let mut next = first;
        let mut solid_squares = 0;
        while let Some(&position) = positions.get(next) {
            let is_solid = [1, stride, stride + 1].iter().all(|offset| canvas.cells[position + offset] != BACKGROUND);
            solid_squares += usize::from(is_solid);
            for &offset in &neighbour_offsets {
                let neighbour = position.wrapping_add_signed(offset);
                if std::mem::replace(&mut unvisited[neighbour], BACKGROUND) != BACKGROUND {
                    positions.push(neighbour);
                }
            }
            next += 1;
        }

        let size = next - first;
        let is_stroke = size > max_speck && BLOB_RATIO * solid_squares < size;
        if is_stroke {
            positions.truncate(first);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dots_and_solid_patches_are_set_apart_from_strokes() {
        let mut canvas = Canvas::new(20, 10);
        canvas.row_mut(0).fill(1);
        canvas.row_mut(2)[15] = 2;
        let mut expected = vec![canvas.at(15, 2)];
        for y in 4..8 {
            canvas.row_mut(y)[3..7].fill(1);
            expected.extend(canvas.at(3, y)..canvas.at(7, y));
        }
        for connectivity in [Connectivity::Four, Connectivity::Eight] {
            let mut found = specks_and_blobs(&canvas, connectivity);
            found.sort_unstable();
            assert_eq!(found, expected);
        }
    }
}
