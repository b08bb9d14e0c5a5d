//! The pixels of a bundle's pictures. Those of one size and type are laid one below the other as a *sheet*, which is
//! coded as one raster block, so that a model learns from all of them. Palette pictures go by their colours.
//!
//! The sheets are not listed in the file: both sides work them out from the pictures' headers.

use super::bundle::Parts;
use super::palette::{self, MAX_COLOURS, OPAQUE, Rgba};
use super::palette_order::PaletteModel;
use super::picture::{Picture, PngHeader};
use super::records::PngFrame;
use crate::Options;
use crate::data::{SampleType, Stack};
use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{Decoder, Encoder};
use crate::error::{Result, ensure_valid};
use crate::raster::{self, BlockFormat, MAX_BLOCK_PIXELS, Pixels, Stored, Trees};

/// The most pictures in one sheet.
const MAX_SHEET_PICTURES: usize = 1024;

/// A picture of a bundle.
pub struct Member<'a> {
    pub picture: &'a mut Picture,
    /// Whether its sheet holds the colours of its palette, and not its indices.
    pub by_colour: bool,
}

impl Member<'_> {
    /// The picture without what [`encode`] stores of it.
    pub fn frame(&self) -> PngFrame {
        let mut frame = self.picture.frame.clone();
        if self.by_colour {
            let blank = vec![[0; 4]; palette::palette_of(self.picture).len()];
            palette::set_palette(&mut frame, &blank);
        }
        frame
    }
}

struct Sheet {
    format: BlockFormat,
    /// From the top down, as places in the list of all members.
    members: Vec<usize>,
}

impl Sheet {
    fn can_take(&self, picture: BlockFormat) -> bool {
        self.format.width == picture.width
            && self.format.height == picture.height * self.members.len()
            && self.format.stack == picture.stack
            && self.format.height + picture.height <= BlockFormat::MAX_SIDE
            && self.members.len() < MAX_SHEET_PICTURES
    }
}

/// 8-bit RGB gets an opaque alpha, so that it shares sheets with RGBA and with palette pictures.
fn is_padded_to_rgba(header: PngHeader) -> bool {
    header.colour_type == PngHeader::RGB && header.depth == 8
}

fn format_of(header: PngHeader, by_colour: bool) -> BlockFormat {
    let sample = if header.depth == 16 { SampleType::U16 } else { SampleType::U8 };
    let planes = if by_colour || is_padded_to_rgba(header) { 4 } else { header.channels() };
    BlockFormat { width: header.width, height: header.height, stack: Stack::of(sample, planes) }
}

/// Puts each picture on the first sheet that can take it.
fn lay_out(members: &[Member]) -> Result<Vec<Sheet>> {
    let mut sheets: Vec<Sheet> = Vec::new();
    let mut total_pixels = 0;
    for (i, member) in members.iter().enumerate() {
        let header = member.picture.header()?;
        let format = format_of(header, member.by_colour);
        total_pixels += format.area();
        let has_its_palette = !member.by_colour || header.colour_type == PngHeader::PALETTE;
        ensure_valid(total_pixels <= MAX_BLOCK_PIXELS && has_its_palette, "group of tiles")?;
        match sheets.iter_mut().find(|sheet| sheet.can_take(format)) {
            Some(sheet) => {
                sheet.format.height += format.height;
                sheet.members.push(i);
            }
            None => sheets.push(Sheet { format, members: vec![i] }),
        }
    }
    Ok(sheets)
}

/// Appends the palettes, the context trees and the sheets.
pub fn encode(members: &[Member], options: &Options, out: &mut Vec<u8>) -> Result<()> {
    let mut palettes = Encoder::default();
    let mut palette_model = PaletteModel::default();
    let mut drafts = Vec::new();
    for sheet in lay_out(members)? {
        let mut bytes = Vec::with_capacity(sheet.format.area() * sheet.format.stack.pixel_bytes());
        for &i in &sheet.members {
            let Member { picture, by_colour } = &members[i];
            let header = picture.header()?;
            let samples = picture.samples(header);
            if *by_colour {
                let start = bytes.len();
                let mut palette = palette::palette_of(picture);
                bytes.extend(samples.iter().flat_map(|&index| palette[usize::from(index)]));
                palette_model.code(&mut palettes, &mut palette, as_rgba(&bytes[start..]));
            } else if is_padded_to_rgba(header) {
                bytes.extend(samples.as_chunks().0.iter().flat_map(|&[r, g, b]| [r, g, b, OPAQUE]));
            } else {
                bytes.extend(samples);
            }
        }
        let sheet_rows = sheet.format.height / sheet.members.len();
        drafts.push(raster::draft(Pixels { form: sheet.format, bytes: &bytes, sheet_rows }, options)?);
    }
    let trees = Trees::train(drafts.iter(), options);
    out.put_counted(&palettes.finish());
    out.put_counted(&trees);
    let trees = Trees::read(&trees)?;
    for draft in &drafts {
        draft.write(&trees, out);
    }
    Ok(())
}

/// Gives each picture its rows, and its palette if it goes by colour.
pub fn decode(members: &mut [Member], parts: &Parts) -> Result<()> {
    let mut palettes = Decoder::new(parts.palettes);
    let mut palette_model = PaletteModel::default();
    let trees = Trees::read(parts.trees)?;
    let mut stacks = Cursor(parts.stacks);
    for sheet in lay_out(members)? {
        let bytes = raster::decode(&Stored::read(&mut stacks)?, sheet.format, &trees)?;
        let picture_bytes = bytes.len() / sheet.members.len();
        for (&i, pixels) in sheet.members.iter().zip(bytes.chunks(picture_bytes)) {
            let Member { picture, by_colour } = &mut members[i];
            let header = picture.header()?;
            if *by_colour {
                let mut palette = palette::palette_of(picture);
                ensure_valid(palette.len() <= MAX_COLOURS, "palette")?;
                palette_model.code(&mut palettes, &mut palette, as_rgba(pixels));
                palette::set_palette(&mut picture.frame, &palette);
                picture.set_samples(&palette::indices_of(as_rgba(pixels), &palette)?, header);
            } else if is_padded_to_rgba(header) {
                let samples: Vec<u8> = as_rgba(pixels).iter().flat_map(|&[r, g, b, _]| [r, g, b]).collect();
                picture.set_samples(&samples, header);
            } else {
                picture.set_samples(pixels, header);
            }
        }
    }
    Ok(())
}

fn as_rgba(bytes: &[u8]) -> &[Rgba] {
    bytes.as_chunks().0
}

#[cfg(test)]
mod tests {
    use super::super::records::PngChunk;
    use super::super::testing::ihdr;
    use super::*;

    const GREY: (u8, u8) = (0, 8);

    /// The members of each sheet. Palette pictures go by colour.
    fn sheets_for(headers: &[((u8, u8), [u32; 2])]) -> Result<Vec<Vec<usize>>> {
        let mut pictures = vec![Picture::default(); headers.len()];
        let mut members = Vec::new();
        for (picture, &(png_type, sides)) in pictures.iter_mut().zip(headers) {
            picture.frame.chunks.push(PngChunk { name: *b"IHDR", data: ihdr(png_type, sides) });
            members.push(Member { picture, by_colour: png_type.0 == PngHeader::PALETTE });
        }
        Ok(lay_out(&members)?.into_iter().map(|sheet| sheet.members).collect())
    }

    #[test]
    fn rgb_rgba_and_palette_pictures_of_one_size_share_a_sheet() {
        let types = [(2, 8), GREY, (3, 4), (2, 16), (6, 8), (0, 1)];
        let mut headers = types.map(|png_type| (png_type, [8, 8])).to_vec();
        headers.push((GREY, [8, 16]));
        assert_eq!(sheets_for(&headers).unwrap(), [&[0, 2, 4][..], &[1, 5], &[3], &[6]]);
    }

    #[test]
    fn a_full_sheet_is_followed_by_a_new_one() {
        let counts = |sides, count| sheets_for(&vec![(GREY, sides); count]).unwrap().iter().map(Vec::len).collect();
        let by_number: Vec<usize> = counts([1, 1], 1025);
        assert_eq!(by_number, [1024, 1]);
        assert_eq!(counts([1, 1 << 14], 3), [2, 1]);
    }

    #[test]
    fn more_pixels_than_a_block_may_have_are_refused() {
        let largest = (GREY, [1 << 12, 1 << 11]);
        assert!(sheets_for(&[largest, largest]).is_ok());
        assert!(sheets_for(&[largest, largest, (GREY, [1, 1])]).is_err());
    }
}
