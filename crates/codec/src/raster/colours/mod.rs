//! The pixel coder for drawn maps with anti-aliasing: thousands of colours, most of them repeated exactly. A pixel
//! is a neighbour's colour, or the colour that followed such neighbours before, or else it is looked up in the gamut.

mod gamut;
mod quick;
mod sheet;
mod thorough;

use super::{BlockFormat, Pixels, Strength};
use crate::data::SampleType;
use crate::entropy::{BitCoder, Decoder, Encoder, NumberModel, Votes, log_class};
use crate::error::{Result, ensure_valid};
use gamut::{Colour, Gamut, MAX_COLOURS};
use quick::Quick;
use sheet::{Model, Scanner};
use thorough::Thorough;

const MANY_COLOURS: usize = 40;

pub fn applies(form: BlockFormat) -> bool {
    form.stack.sample == SampleType::U8 && form.stack.planes > 1
}

/// Whether a few rows show many colours, and yet most pixels like the one beside or above them: the mark of a
/// drawn map with anti-aliasing, which no other method suits.
pub fn is_shaded_drawing(pixels: Pixels) -> bool {
    let (size, mut seen, mut repeats, mut count) = (pixels.form.stack.planes, foldhash::HashSet::default(), 0, 0);
    for (above, row) in pixels.rows().zip(pixels.rows().skip(1)).step_by(31).filter(|_| applies(pixels.form)) {
        for ((pixel, west), north) in row[size..].chunks(size).zip(row.chunks(size)).zip(above[size..].chunks(size)) {
            count += 1;
            if pixel == west || pixel == north {
                repeats += 1;
            } else if seen.len() <= MANY_COLOURS {
                seen.insert(pixel);
            }
        }
    }
    seen.len() > MANY_COLOURS && 5 * repeats > 2 * count
}

/// `None` if a sheet has too many colours.
pub fn encode(pixels: Pixels, strength: Strength) -> Result<Option<Vec<u8>>> {
    let mut colours: Vec<Colour> = match pixels.form.stack.planes {
        4 => pixels.bytes.as_chunks().0.iter().map(|&pixel| Colour::from_le_bytes(pixel)).collect(),
        3 => pixels.bytes.as_chunks().0.iter().map(|&[r, g, b]| Colour::from_le_bytes([r, g, b, 0])).collect(),
        _ => pixels.bytes.as_chunks().0.iter().map(|&pixel| u16::from_le_bytes(pixel).into()).collect(),
    };
    let gamuts: Option<Vec<_>> = colours.chunks(pixels.sheet_rows * pixels.form.width).map(distinct).collect();
    let Some(gamuts) = gamuts else { return Ok(None) };
    let mut encoder = Encoder::default();
    code(&mut encoder, &mut colours, &gamuts, Pixels { bytes: &[], ..pixels }, strength)?;
    Ok(Some(encoder.finish()))
}

pub fn decode(bytes: &[u8], form: BlockFormat, strength: Strength) -> Result<Vec<u8>> {
    ensure_valid(applies(form), "block")?;
    let mut colours = vec![0; form.area()];
    code(&mut Decoder::new(bytes), &mut colours, &[], Pixels::new(form, &[]), strength)?;
    fn first<const N: usize>(colours: &[Colour]) -> Vec<u8> {
        colours
            .iter()
            .map(|colour| std::array::from_fn(|i| colour.to_le_bytes()[i]))
            .collect::<Vec<[u8; N]>>()
            .into_flattened()
    }
    Ok([first::<2>, first::<3>, first::<4>][form.stack.planes - 2](&colours))
}

fn distinct(colours: &[Colour]) -> Option<Vec<Colour>> {
    let mut seen = foldhash::HashSet::from_iter([colours[0]]);
    // Most pixels are found in this small table, without the set.
    let mut lately = [colours[0]; 1 << 11];
    for &colour in colours {
        let slot = &mut lately[(colour.wrapping_mul(0x9E37_79B1) >> 21) as usize];
        if *slot != colour {
            *slot = colour;
            (!seen.insert(colour) || seen.len() <= MAX_COLOURS).then_some(())?;
        }
    }
    Some(seen.into_iter().collect())
}

fn code(
    coder: &mut impl BitCoder,
    colours: &mut [Colour],
    gamuts: &[Vec<Colour>],
    shape: Pixels,
    strength: Strength,
) -> Result<()> {
    let sheet_rows = NumberModel::default().code(coder, shape.sheet_rows as u64);
    ensure_valid((shape.form.height.div_ceil(1024) as u64..=shape.form.height as u64).contains(&sheet_rows), "block")?;
    let size = [shape.form.width, sheet_rows as usize];
    match strength {
        Strength::Light => code_sheets::<Quick>(coder, colours, gamuts, size),
        Strength::Heavy => code_sheets::<Thorough>(coder, colours, gamuts, size),
    }
}

fn code_sheets<M: Model>(
    coder: &mut impl BitCoder,
    colours: &mut [Colour],
    gamuts: &[Vec<Colour>],
    [width, rows]: [usize; 2],
) -> Result<()> {
    let mut scanner = Scanner::<M>::new(log_class(colours.len() as u64));
    let mut gamut_model = Votes::default();
    for (i, sheet) in colours.chunks_mut(width * rows).enumerate() {
        let gamut = Gamut::code(coder, &mut gamut_model, gamuts.get(i).map_or(&[], Vec::as_slice))?;
        scanner.code_sheet(coder, sheet, width, &gamut);
    }
    Ok(())
}
