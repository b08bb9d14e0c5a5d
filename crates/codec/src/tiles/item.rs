//! What a bundle holds: a tile, or a piece of a file.

use super::picture::{Picture, PngHeader, Refusal};
use crate::data::TileFormat;
use crate::error::Result;
use std::hash::Hash;

/// The most bytes in one tile or piece of a file.
pub const MAX_ITEM_BYTES: usize = 1 << 26;

/// Where the sides stand in a PNG file, whose first chunk is IHDR.
const WIDTH_OFFSET: usize = 16;
const HEIGHT_OFFSET: usize = 20;

#[derive(Clone, Debug, PartialEq, Hash)]
pub enum Item {
    Bytes(Vec<u8>),
    Picture(Picture),
}

impl Item {
    /// With `exact`, [`to_bytes`](Self::to_bytes) will give the very bytes back; without it, a PNG file keeps its
    /// pixels and its other chunks. Also says whether the bytes start like a PNG but are not one.
    pub fn parse(bytes: Vec<u8>, exact: bool) -> (Self, bool) {
        if TileFormat::of(&bytes) != TileFormat::Png {
            return (Self::Bytes(bytes), false);
        }
        match Picture::parse(&bytes, exact) {
            Ok(picture) => (Self::Picture(picture), false),
            Err(refusal) => (Self::Bytes(bytes), refusal == Refusal::Broken),
        }
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        match self {
            Self::Bytes(bytes) => Ok(bytes.clone()),
            Self::Picture(picture) => picture.to_png(),
        }
    }
}

/// A hash of the content. It depends on the machine, so it is for comparing and not for storing.
pub fn fingerprint(content: &impl Hash) -> u64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    content.hash(&mut hasher);
    hasher.digest()
}

/// How many pixels a bundle would hold for these bytes.
pub fn pixels_in(bytes: &[u8]) -> usize {
    if TileFormat::of(bytes) != TileFormat::Png {
        return 0;
    }
    let side_at = |offset: usize| {
        let field = bytes.get(offset..).and_then(<[u8]>::first_chunk);
        field.map_or(0, |&field| u64::from(u32::from_be_bytes(field)))
    };
    let pixels = side_at(WIDTH_OFFSET) * side_at(HEIGHT_OFFSET);
    pixels.min(PngHeader::MAX_PIXELS as u64) as usize
}

#[cfg(test)]
mod tests {
    use super::super::testing::{ihdr, png_of_chunks, random_png};
    use super::*;

    #[test]
    fn only_a_png_that_cannot_be_read_is_called_broken_and_its_bytes_are_kept() {
        let sound = random_png(&mut fastrand::Rng::with_seed(1), (2, 8), [4, 4]);
        assert!(matches!(Item::parse(sound.clone(), false), (Item::Picture(_), false)));
        let too_wide = png_of_chunks(&[(b"IHDR", &ihdr((0, 8), [1 << 16, 1])), (b"IDAT", b"")]);
        for (bytes, is_broken) in [(sound[..60].to_vec(), true), (too_wide, false), (b"text".to_vec(), false)] {
            assert_eq!(Item::parse(bytes.clone(), false), (Item::Bytes(bytes), is_broken));
        }
    }

    #[test]
    fn pixels_are_counted_from_the_header_up_to_the_limit() {
        let with_sides = |sides| png_of_chunks(&[(b"IHDR", &ihdr((0, 8), sides))]);
        assert_eq!(pixels_in(&with_sides([30, 7])), 210);
        assert_eq!(pixels_in(&with_sides([1 << 16, 1 << 16])), 1 << 23);
        assert_eq!(pixels_in(&with_sides([u32::MAX; 2])), 1 << 23);
        assert_eq!(pixels_in(&with_sides([30, 7])[..22]), 0);
        assert_eq!(pixels_in(&[7; 100]), 0);
    }
}
