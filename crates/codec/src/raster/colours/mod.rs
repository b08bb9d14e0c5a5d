//! The pixel coder for drawn maps with anti-aliasing: thousands of colours, most of them repeated exactly. A pixel
//! is a neighbour's colour, or the colour that followed such neighbours before, or else an escape, which is coded by
//! its path in a tree of the colours in use.
//!
//! It takes two to four planes of bytes. A block is a column of sheets, each with its own tree of at most
//! [`MAX_COLOURS`] colours.

mod cache;
mod colour;
mod heavy;
mod light;
mod sheet;
mod tree;

use super::{BlockFormat, Pixels, Strength};
use crate::data::SampleType;
use crate::entropy::{BitCoder, Decoder, Encoder, NumberModel, Votes, log_class};
use crate::error::{Result, ensure_valid};
use colour::{Colour, hash_slot};
use foldhash::HashSet;
use heavy::HeavyColourModel;
use light::LightColourModel;
use sheet::{ColourModel, SheetCoder};
use tree::{ColourTree, MAX_COLOURS};

const MAX_SHEETS: usize = 1024;

/// An anti-aliased drawing is recognised by one row in this many.
const DRAWING_ROW_STEP: usize = 31;
/// Those rows have more colours than this.
const DRAWING_COLOURS: usize = 40;
/// More than this share of their pixels repeat a neighbour.
const DRAWING_REPEAT_PERCENT: u64 = 40;

/// The size of the table of recent colours, in bits.
const RECENT_BITS: u32 = 11;

pub fn supports(form: BlockFormat) -> bool {
    form.stack.sample == SampleType::U8 && form.stack.planes > 1
}

/// Whether a few rows show many colours, and yet many pixels like the one beside or above them: the mark of a
/// drawn map with anti-aliasing, which no other method suits.
pub fn is_antialiased_drawing(pixels: Pixels) -> bool {
    if !supports(pixels.form) {
        return false;
    }
    let pixel_bytes = pixels.form.stack.planes;
    let mut colours = HashSet::default();
    let mut sampled = 0u64;
    let mut repeats = 0u64;
    let row_pairs = pixels.rows().zip(pixels.rows().skip(1));
    for (above, row) in row_pairs.step_by(DRAWING_ROW_STEP) {
        let wests = row.chunks(pixel_bytes);
        let norths = above[pixel_bytes..].chunks(pixel_bytes);
        for ((pixel, west), north) in row[pixel_bytes..].chunks(pixel_bytes).zip(wests).zip(norths) {
            sampled += 1;
            if pixel == west || pixel == north {
                repeats += 1;
            } else if colours.len() <= DRAWING_COLOURS {
                colours.insert(pixel);
            }
        }
    }
    colours.len() > DRAWING_COLOURS && 100 * repeats > DRAWING_REPEAT_PERCENT * sampled
}

/// `None` if a sheet has too many colours.
pub fn encode(pixels: Pixels, strength: Strength) -> Result<Option<Vec<u8>>> {
    let mut colours = pack(pixels);
    let mut palettes = Vec::new();
    for sheet in colours.chunks(pixels.sheet_rows * pixels.form.width) {
        let Some(palette) = distinct_colours(sheet) else { return Ok(None) };
        palettes.push(palette);
    }
    let mut encoder = Encoder::default();
    code(&mut encoder, &mut colours, &palettes, pixels.form, pixels.sheet_rows, strength)?;
    Ok(Some(encoder.finish()))
}

pub fn decode(bytes: &[u8], form: BlockFormat, strength: Strength) -> Result<Vec<u8>> {
    ensure_valid(supports(form), "block")?;
    let mut colours = vec![0; form.area()];
    code(&mut Decoder::new(bytes), &mut colours, &[], form, 0, strength)?;
    Ok(match form.stack.planes {
        2 => unpack::<2>(&colours),
        3 => unpack::<3>(&colours),
        _ => unpack::<4>(&colours),
    })
}

fn pack(pixels: Pixels) -> Vec<Colour> {
    let bytes = pixels.bytes;
    match pixels.form.stack.planes {
        2 => bytes.as_chunks().0.iter().map(|&pixel| u16::from_le_bytes(pixel).into()).collect(),
        3 => bytes.as_chunks().0.iter().map(|&[r, g, b]| Colour::from_le_bytes([r, g, b, 0])).collect(),
        _ => bytes.as_chunks().0.iter().map(|&pixel| Colour::from_le_bytes(pixel)).collect(),
    }
}

fn unpack<const PLANES: usize>(colours: &[Colour]) -> Vec<u8> {
    let to_pixel = |colour: &Colour| std::array::from_fn(|plane| colour.to_le_bytes()[plane]);
    let pixels: Vec<[u8; PLANES]> = colours.iter().map(to_pixel).collect();
    pixels.into_flattened()
}

/// The colours of `sheet` in no fixed order, or `None` if there are too many.
fn distinct_colours(sheet: &[Colour]) -> Option<Vec<Colour>> {
    let mut distinct = HashSet::from_iter([sheet[0]]);
    // Most pixels are found in this small table, without the set.
    let mut recent = [sheet[0]; 1 << RECENT_BITS];
    for &colour in sheet {
        let slot = &mut recent[hash_slot(colour, RECENT_BITS)];
        if *slot != colour {
            *slot = colour;
            if distinct.insert(colour) && distinct.len() > MAX_COLOURS {
                return None;
            }
        }
    }
    Some(distinct.into_iter().collect())
}

/// Writes `colours`, or reads into them. Only an encoder gives `palettes`, one for each sheet, and `sheet_rows`.
fn code(
    coder: &mut impl BitCoder,
    colours: &mut [Colour],
    palettes: &[Vec<Colour>],
    form: BlockFormat,
    sheet_rows: usize,
    strength: Strength,
) -> Result<()> {
    let sheet_rows = NumberModel::default().code(coder, sheet_rows as u64);
    let min_rows = form.height.div_ceil(MAX_SHEETS);
    ensure_valid((min_rows as u64..=form.height as u64).contains(&sheet_rows), "block")?;
    let sheet_rows = sheet_rows as usize;
    match strength {
        Strength::Light => code_sheets::<LightColourModel>(coder, colours, palettes, form.width, sheet_rows),
        Strength::Heavy => code_sheets::<HeavyColourModel>(coder, colours, palettes, form.width, sheet_rows),
    }
}

fn code_sheets<M: ColourModel>(
    coder: &mut impl BitCoder,
    colours: &mut [Colour],
    palettes: &[Vec<Colour>],
    width: usize,
    sheet_rows: usize,
) -> Result<()> {
    let mut sheet_coder = SheetCoder::<M>::new(log_class(colours.len() as u64));
    let mut tree_model = Votes::default();
    for (index, sheet) in colours.chunks_mut(width * sheet_rows).enumerate() {
        let palette = palettes.get(index).map_or(&[][..], Vec::as_slice);
        let tree = ColourTree::code(coder, &mut tree_model, palette)?;
        sheet_coder.code(coder, sheet, width, &tree);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sheet_may_have_65536_colours_and_no_more() {
        let sheet: Vec<Colour> = (0..=65536).collect();
        assert_eq!(distinct_colours(&sheet[1..]).map(|colours| colours.len()), Some(65536));
        assert_eq!(distinct_colours(&sheet), None);
    }
}
