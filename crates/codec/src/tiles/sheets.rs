//! The pixels of a group of pictures. Those of one size and type are laid one below the other and coded as one
//! raster block, palette pictures by their colours.

use super::Picture;
use super::bundle::Parts;
use super::palette_order::{PaletteModel, Rgba};
use super::picture::Header;
use crate::Options;
use crate::data::SampleType;
use crate::data::Stack;
use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{Decoder, Encoder};
use crate::error::{Error, Result, ensure_valid};
use crate::raster::MAX_BLOCK_PIXELS;
use crate::raster::{self, BlockFormat, Pixels, Stored, Trees};
use foldhash::HashMap;

/// The most pictures in one block.
const MAX_SHEETS: usize = 1024;

/// The palette's entries with their transparency.
fn palette_of(picture: &Picture) -> Vec<Rgba> {
    let alphas = picture.chunk(b"tRNS").unwrap_or_default();
    let entries = picture.chunk(b"PLTE").unwrap_or_default().as_chunks().0.iter().enumerate();
    entries.map(|(i, &[r, g, b])| [r, g, b, alphas.get(i).copied().unwrap_or(255)]).collect()
}

fn set_palette(picture: &mut Picture, palette: &[Rgba]) {
    for (name, data) in &mut picture.chunks {
        match &*name {
            b"PLTE" => data
                .iter_mut()
                .zip(palette.iter().flat_map(|entry| &entry[..3]))
                .for_each(|(byte, value)| *byte = *value),
            b"tRNS" => data.iter_mut().zip(palette).for_each(|(byte, entry)| *byte = entry[3]),
            _ => {}
        }
    }
}

/// The first index of each colour.
fn indices_of(palette: &[Rgba]) -> HashMap<Rgba, u8> {
    palette.iter().take(256).enumerate().rev().map(|(i, &colour)| (colour, i as u8)).collect()
}

/// Whether a picture's indices follow from its colours.
pub fn goes_by_colour(picture: &Picture) -> bool {
    let Some(header) = picture.header().ok().filter(|header| header.colour_type == Header::PALETTE) else {
        return false;
    };
    let (palette, mut used) = (palette_of(picture), [false; 256]);
    picture.samples(header).iter().for_each(|&index| used[usize::from(index)] = true);
    let (indices, count) =
        (indices_of(&palette), |name| picture.chunks.iter().filter(|chunk| &chunk.0 == name).count());
    palette.len() <= 256
        && count(b"PLTE") == 1
        && count(b"tRNS") < 2
        && (0..256).filter(|&i| used[i]).all(|i| palette.get(i).is_some_and(|colour| usize::from(indices[colour]) == i))
}

/// The picture without what `encode` stores of it.
pub fn frame_of(picture: &Picture, by_colour: bool) -> Picture {
    let mut frame = picture.clone();
    frame.rows = Vec::new();
    if by_colour {
        set_palette(&mut frame, &vec![[0; 4]; palette_of(picture).len()]);
    }
    frame
}

fn stack_of(header: Header, by_colour: bool) -> Stack {
    let sample = if header.depth == 16 { SampleType::U16 } else { SampleType::U8 };
    Stack::of(sample, if by_colour || header.channels() == 3 && header.depth == 8 { 4 } else { header.channels() })
}

/// Each block's form, with the pictures in it.
fn blocks(pictures: &[(&mut Picture, bool)]) -> Result<Vec<(BlockFormat, Vec<usize>)>> {
    let (mut blocks, mut total): (Vec<(BlockFormat, Vec<usize>)>, _) = (Vec::new(), 0);
    for (i, (picture, by_colour)) in pictures.iter().enumerate() {
        let header @ Header { width, height, .. } = picture.header()?;
        total += width * height;
        ensure_valid(
            total <= MAX_BLOCK_PIXELS && (!by_colour || header.colour_type == Header::PALETTE),
            "group of tiles",
        )?;
        let stack = stack_of(header, *by_colour);
        let takes_it = |(form, members): &&mut (BlockFormat, Vec<usize>)| {
            (form.width, form.height, form.stack) == (width, height * members.len(), stack)
                && form.height + height <= BlockFormat::MAX_SIDE
                && members.len() < MAX_SHEETS
        };
        match blocks.iter_mut().find(takes_it) {
            Some((form, members)) => {
                form.height += height;
                members.push(i);
            }
            None => blocks.push((BlockFormat { width, height, stack }, vec![i])),
        }
    }
    Ok(blocks)
}

/// Each picture comes with whether it goes by colour.
pub fn encode(pictures: &[(&mut Picture, bool)], options: &Options, out: &mut Vec<u8>) -> Result<()> {
    let (mut palettes, mut model, mut drafts) = (Encoder::default(), PaletteModel::default(), Vec::new());
    for (form, members) in blocks(pictures)? {
        let mut bytes = Vec::with_capacity(form.area() * form.stack.pixel_bytes());
        for (picture, by_colour) in members.iter().map(|&i| &pictures[i]) {
            let (header, start) = (picture.header()?, bytes.len());
            let samples = picture.samples(header);
            if *by_colour {
                let mut palette = palette_of(picture);
                bytes.extend(samples.iter().flat_map(|&index| palette[usize::from(index)]));
                model.code(&mut palettes, &mut palette, bytes[start..].as_chunks().0);
            } else if form.stack.planes > header.channels() {
                bytes.extend(samples.as_chunks().0.iter().flat_map(|&[r, g, b]| [r, g, b, 255]));
            } else {
                bytes.extend(samples);
            }
        }
        drafts.push(raster::draft(Pixels { form, bytes: &bytes, sheet_rows: form.height / members.len() }, options)?);
    }
    let trees = Trees::train(drafts.iter(), options);
    out.put_counted(&palettes.finish());
    out.put_counted(&trees);
    let trees = Trees::read(&trees)?;
    drafts.iter().for_each(|draft| draft.write(&trees, out));
    Ok(())
}

/// Gives each picture its rows, and its palette if it goes by colour.
pub fn decode(pictures: &mut [(&mut Picture, bool)], parts: &Parts) -> Result<()> {
    let (mut palettes, mut model) = (Decoder::new(parts.palettes), PaletteModel::default());
    let (trees, mut cursor) = (Trees::read(parts.trees)?, Cursor(parts.stacks));
    for (form, members) in blocks(pictures)? {
        let bytes = raster::decode(&Stored::read(&mut cursor)?, form, &trees)?;
        for (&i, sheet) in members.iter().zip(bytes.chunks(bytes.len() / members.len())) {
            let (picture, by_colour) = &mut pictures[i];
            let (header, pixels) = (picture.header()?, sheet.as_chunks::<4>().0);
            let samples = if *by_colour {
                let mut palette = palette_of(picture);
                ensure_valid(palette.len() <= 256, "palette")?;
                model.code(&mut palettes, &mut palette, pixels);
                set_palette(picture, &palette);
                let (indices, mut samples) = (indices_of(&palette), Vec::with_capacity(pixels.len()));
                for run in pixels.chunk_by(|a, b| a == b) {
                    samples.resize(
                        samples.len() + run.len(),
                        *indices.get(&run[0]).ok_or_else(|| Error::malformed("palette"))?,
                    );
                }
                samples
            } else if form.stack.planes > header.channels() {
                pixels.iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect()
            } else {
                sheet.to_vec()
            };
            picture.set_samples(&samples, header);
        }
    }
    Ok(())
}
