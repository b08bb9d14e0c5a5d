//! The palette of a PNG picture, and going between its indices and its colours.
//!
//! Each tile of a set has a palette of its own, so only their colours are alike. A picture is therefore coded *by
//! colour* wherever its indices can be had back from them.

use super::picture::{Picture, PngHeader};
use super::records::{PngChunk, PngFrame};
use crate::error::{Error, Result};
use foldhash::HashMap;

pub type Rgba = [u8; 4];

pub const OPAQUE: u8 = 255;
pub const MAX_COLOURS: usize = 256;

/// The palette's entries with their transparency.
pub fn palette_of(picture: &Picture) -> Vec<Rgba> {
    let (colours, _) = picture.chunk(b"PLTE").unwrap_or_default().as_chunks();
    let alphas = picture.chunk(b"tRNS").unwrap_or_default();
    let entry = |(i, &[r, g, b]): (usize, &[u8; 3])| [r, g, b, alphas.get(i).copied().unwrap_or(OPAQUE)];
    colours.iter().enumerate().map(entry).collect()
}

/// Overwrites the PLTE and tRNS chunks, which keep their lengths.
pub fn set_palette(frame: &mut PngFrame, palette: &[Rgba]) {
    for PngChunk { name, data } in &mut frame.chunks {
        let channels = match &*name {
            b"PLTE" => 0..3,
            b"tRNS" => 3..4,
            _ => continue,
        };
        let values = palette.iter().flat_map(|entry| &entry[channels.clone()]);
        for (byte, &value) in data.iter_mut().zip(values) {
            *byte = value;
        }
    }
}

/// Whether a picture has a palette, and its indices follow from its colours.
pub fn goes_by_colour(picture: &Picture) -> bool {
    let Ok(header) = picture.header() else { return false };
    if header.colour_type != PngHeader::PALETTE {
        return false;
    }
    let palette = palette_of(picture);
    if palette.len() > MAX_COLOURS || picture.count_chunks(b"PLTE") != 1 || picture.count_chunks(b"tRNS") > 1 {
        return false;
    }
    let mut is_used = [false; MAX_COLOURS];
    for index in picture.samples(header) {
        is_used[usize::from(index)] = true;
    }
    let first_indices = first_indices(&palette);
    let is_first_of_its_colour =
        |i: usize| palette.get(i).is_some_and(|colour| usize::from(first_indices[colour]) == i);
    (0..MAX_COLOURS).filter(|&i| is_used[i]).all(is_first_of_its_colour)
}

/// For each pixel, the first entry that has its colour.
pub fn indices_of(pixels: &[Rgba], palette: &[Rgba]) -> Result<Vec<u8>> {
    let first_indices = first_indices(palette);
    let mut indices = Vec::with_capacity(pixels.len());
    for run in pixels.chunk_by(|a, b| a == b) {
        let &index = first_indices.get(&run[0]).ok_or_else(|| Error::malformed("palette"))?;
        indices.resize(indices.len() + run.len(), index);
    }
    Ok(indices)
}

fn first_indices(palette: &[Rgba]) -> HashMap<Rgba, u8> {
    // Backwards, so that the first of equal entries is the one that stays.
    palette.iter().take(MAX_COLOURS).enumerate().rev().map(|(i, &colour)| (colour, i as u8)).collect()
}

#[cfg(test)]
mod tests {
    use super::super::testing::{ihdr, png_of_chunks, zlib};
    use super::*;

    /// A row of pixels on a palette whose entries 1 and 2 are the same, and differ from entry 0 only in alpha.
    fn picture(indices: [u8; 2]) -> Picture {
        let file = png_of_chunks(&[
            (b"IHDR", &ihdr((3, 8), [2, 1])),
            (b"PLTE", &[1, 2, 3].repeat(3)),
            (b"tRNS", &[7]),
            (b"IDAT", &zlib(&[0, indices[0], indices[1]])),
        ]);
        Picture::parse(&file, false).unwrap()
    }

    #[test]
    fn entries_beyond_the_transparency_chunk_are_opaque() {
        assert_eq!(palette_of(&picture([0, 0])), [[1, 2, 3, 7], [1, 2, 3, 255], [1, 2, 3, 255]]);
    }

    #[test]
    fn a_picture_goes_by_colour_unless_it_uses_a_second_or_a_missing_entry() {
        assert!(goes_by_colour(&picture([0, 1])));
        assert!(!goes_by_colour(&picture([0, 2])));
        assert!(!goes_by_colour(&picture([0, 3])));
    }

    #[test]
    fn a_colour_gets_its_first_index_and_must_have_one() {
        let palette = palette_of(&picture([0, 0]));
        assert_eq!(indices_of(&[palette[2], palette[2], palette[0]], &palette).unwrap(), [1, 1, 0]);
        assert!(indices_of(&[[9; 4]], &palette).is_err());
    }
}
