//! The wire records of a bundle, which postcard writes. **The order and the types of their fields and variants are
//! the format**, as `docs/format/tiles.md` gives it. None holds a `usize`, whose range depends on the machine.

use crate::entropy::wire::Cursor;
use crate::error::Result;
use serde::{Deserialize, Serialize};

/// What an item is, and how long its pieces in the pool are.
#[derive(Serialize, Deserialize)]
pub enum ItemRecord {
    Plain(Length),
    Picture {
        frame: PngFrame,
        /// Whether the sheet holds the colours of a palette picture, and not its indices.
        by_colour: bool,
    },
    Lepton(Length),
    Gzip {
        header: Length,
        /// Preflate's.
        corrections: Length,
        content: Length,
        /// What follows the DEFLATE stream.
        trailer: Length,
    },
}

/// All of a PNG file but its pixels.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
pub struct PngFrame {
    /// One empty IDAT stands for all of them.
    pub chunks: Vec<PngChunk>,
    /// Whatever follows IEND.
    pub trailer: Vec<u8>,
    /// Present if the file comes back byte for byte.
    pub recipe: Option<Recipe>,
}

#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
pub struct PngChunk {
    pub name: [u8; 4],
    pub data: Vec<u8>,
}

/// What it takes to get the very bytes of the IDAT chunks back.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
pub struct Recipe {
    /// The filter type of each row.
    pub filters: Vec<u8>,
    /// The two bytes of the zlib header, preflate's corrections with their length, and what follows the stream.
    pub deflate: Vec<u8>,
    pub chunk_lengths: Vec<Length>,
}

/// A number of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Hash, Serialize, Deserialize)]
pub struct Length(pub u64);

impl Length {
    pub fn of(bytes: &[u8]) -> Self {
        Self(bytes.len() as u64)
    }

    /// A length that no `usize` holds fails as any other that is too long.
    pub fn take_from<'a>(self, cursor: &mut Cursor<'a>) -> Result<&'a [u8]> {
        cursor.take(usize::try_from(self.0).unwrap_or(usize::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_have_the_bytes_that_the_specification_gives() {
        let frame = PngFrame {
            chunks: vec![PngChunk { name: *b"IEND", data: vec![9] }],
            trailer: vec![8],
            recipe: Some(Recipe { filters: vec![4], deflate: vec![7], chunk_lengths: vec![Length(6)] }),
        };
        let records = vec![
            ItemRecord::Plain(Length(300)),
            ItemRecord::Picture { frame, by_colour: true },
            ItemRecord::Lepton(Length(5)),
            ItemRecord::Gzip { header: Length(1), corrections: Length(2), content: Length(3), trailer: Length(4) },
        ];
        let picture = [&[1, 1][..], b"IEND", &[1, 9], &[1, 8], &[1, 1, 4, 1, 7, 1, 6], &[1]].concat();
        let expected = [&[4][..], &[0, 0xAC, 2], &picture, &[2, 5], &[3, 1, 2, 3, 4]];
        assert_eq!(postcard::to_stdvec(&records).unwrap(), expected.concat());
    }

    #[test]
    fn a_length_beyond_32_bits_does_not_wrap_around() {
        assert!(Length(1 << 32 | 1).take_from(&mut Cursor(b"abc")).is_err());
    }
}
