//! The pixel coder for drawn maps with anti-aliasing: thousands of colours, most of them repeated exactly. A pixel
//! is a neighbour's colour, or the colour that followed such neighbours before, or else it is looked up in the gamut.

mod gamut;
mod model;

use super::{Form, Pixels, Strength};
use crate::entropy::{BitCoder, Blend, Decoder, Encoder, HeavyBlend, LightBlend, NumberModel, log_class};
use crate::error::{Result, expect_sound};
use crate::map::SampleType;
use gamut::{Colour, Gamut, MOST_COLOURS};
use model::Model;

pub fn applies(form: Form) -> bool {
    form.stack.sample == SampleType::U8 && form.stack.planes > 1
}

/// `None` if a sheet has too many colours.
pub fn encode(pixels: Pixels, strength: Strength) -> Result<Option<Vec<u8>>> {
    let to_colour = |pixel: &[u8]| pixel.iter().rev().fold(0, |colour, &channel| colour << 8 | Colour::from(channel));
    let mut colours: Vec<Colour> = pixels.bytes.chunks(pixels.form.stack.planes).map(to_colour).collect();
    let gamuts: Option<Vec<_>> = colours.chunks(pixels.sheet_rows * pixels.form.width).map(distinct).collect();
    let Some(gamuts) = gamuts else { return Ok(None) };
    let mut encoder = Encoder::default();
    code(&mut encoder, &mut colours, &gamuts, Pixels { bytes: &[], ..pixels }, strength)?;
    Ok(Some(encoder.finish()))
}

pub fn decode(bytes: &[u8], form: Form, strength: Strength) -> Result<Vec<u8>> {
    expect_sound(applies(form), "block")?;
    let mut colours = vec![0; form.area()];
    code(&mut Decoder::new(bytes), &mut colours, &[], Pixels::new(form, &[]), strength)?;
    Ok(colours.iter().flat_map(|colour| colour.to_le_bytes().into_iter().take(form.stack.planes)).collect())
}

fn distinct(colours: &[Colour]) -> Option<Vec<Colour>> {
    let mut seen = foldhash::HashSet::default();
    colours
        .chunk_by(|a, b| a == b)
        .try_for_each(|run| (!seen.insert(run[0]) || seen.len() <= MOST_COLOURS).then_some(()))?;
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
    expect_sound((shape.form.height.div_ceil(1024) as u64..=shape.form.height as u64).contains(&sheet_rows), "block")?;
    let size = [shape.form.width, sheet_rows as usize];
    match strength {
        Strength::Light => code_sheets::<LightBlend>(coder, colours, gamuts, size),
        Strength::Heavy => code_sheets::<HeavyBlend<4>>(coder, colours, gamuts, size),
    }
}

fn code_sheets<B: Blend>(
    coder: &mut impl BitCoder,
    colours: &mut [Colour],
    gamuts: &[Vec<Colour>],
    [width, rows]: [usize; 2],
) -> Result<()> {
    let mut model = Model::<B>::new(log_class(colours.len() as u64));
    let mut gamut_model = LightBlend::new(17, [64, 1, 1]);
    for (i, sheet) in colours.chunks_mut(width * rows).enumerate() {
        let gamut = Gamut::code(coder, &mut gamut_model, gamuts.get(i).map_or(&[], Vec::as_slice))?;
        model.code_sheet(coder, sheet, width, &gamut);
    }
    Ok(())
}
