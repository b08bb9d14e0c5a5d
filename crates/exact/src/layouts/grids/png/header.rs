//! The `IHDR` chunk, and the lines in which it says that the pixels come.

use crate::layouts::grids::bits::{BitOrder, swap_bytes};
use crate::layouts::grids::rows::Dimensions;
use mapchain_format::map::SampleType;
use serde::{Deserialize, Serialize};

/// The signature, and the length and name of the first chunk.
const START: &[u8] = b"\x89PNG\r\n\x1A\n\0\0\0\x0DIHDR";
/// Those, the chunk's data and its checksum.
pub const HEADER_BYTES: usize = 33;
/// For one to four bands.
const COLOUR_TYPES: [u8; 4] = [0, 4, 2, 6];
const PALETTE_TYPE: u8 = 3;
/// The first column and row of each pass, and the steps between its columns and rows.
const ADAM7: [[usize; 4]; 7] =
    [[0, 0, 8, 8], [4, 0, 8, 8], [0, 4, 4, 8], [2, 0, 4, 4], [0, 2, 2, 4], [1, 0, 2, 2], [0, 1, 1, 2]];

/// What the header says besides the image's dimensions.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct PixelFormat {
    pub depth: u8,
    pub has_palette: bool,
    pub is_interlaced: bool,
}

#[derive(Clone, Copy)]
pub struct Header {
    pub dimensions: Dimensions,
    pub format: PixelFormat,
}

/// One row of one pass.
#[derive(Clone, Copy)]
pub struct Line {
    pub y: usize,
    pub is_first: bool,
    first_column: usize,
    column_step: usize,
    pixels: usize,
}

impl Header {
    pub fn new(dimensions: Dimensions, format: PixelFormat) -> Option<Self> {
        let suits = match format.depth {
            1 | 2 | 4 => dimensions.sample == SampleType::U8 && dimensions.bands == 1,
            8 => dimensions.sample == SampleType::U8,
            16 => dimensions.sample == SampleType::U16,
            _ => false,
        };
        let is_valid = suits && dimensions.bands <= COLOUR_TYPES.len() && dimensions.bytes().is_some();
        is_valid.then_some(Self { dimensions, format })
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (width, rest) = bytes.strip_prefix(START)?.split_first_chunk()?;
        let (height, rest) = rest.split_first_chunk()?;
        let &[depth, colour_type, _, _, interlacing] = rest.first_chunk()?;
        let has_palette = colour_type == PALETTE_TYPE;
        let dimensions = Dimensions {
            width: u32::from_be_bytes(*width) as usize,
            height: u32::from_be_bytes(*height) as usize,
            bands: if has_palette { 1 } else { COLOUR_TYPES.iter().position(|&known| known == colour_type)? + 1 },
            sample: if depth == 16 { SampleType::U16 } else { SampleType::U8 },
        };
        Self::new(dimensions, PixelFormat { depth, has_palette, is_interlaced: interlacing != 0 })
    }

    /// The first bytes of the file.
    pub fn to_bytes(self) -> Vec<u8> {
        let Dimensions { width, height, bands, .. } = self.dimensions;
        let PixelFormat { depth, has_palette, is_interlaced } = self.format;
        let colour_type = if has_palette { PALETTE_TYPE } else { COLOUR_TYPES[bands - 1] };
        let mut bytes = START.to_vec();
        bytes.extend([width, height].map(|side| (side as u32).to_be_bytes()).as_flattened());
        bytes.extend([depth, colour_type, 0, 0, is_interlaced.into()]);
        bytes.extend(crc32fast::hash(&bytes[START.len() - b"IHDR".len()..]).to_be_bytes());
        bytes
    }

    pub fn lines(self) -> impl Iterator<Item = Line> {
        let Dimensions { width, height, .. } = self.dimensions;
        let passes: &[_] = if self.format.is_interlaced { &ADAM7 } else { &[[0, 0, 1, 1]] };
        passes.iter().filter(move |pass| pass[0] < width).flat_map(
            move |&[first_column, top, column_step, row_step]| {
                let pixels = (width - first_column).div_ceil(column_step);
                let line = move |y| Line { y, is_first: y == top, first_column, column_step, pixels };
                (top..height).step_by(row_step).map(line)
            },
        )
    }

    fn line_bits(self, line: Line) -> usize {
        line.pixels * self.dimensions.bands * usize::from(self.format.depth)
    }

    /// Without its filter type.
    pub fn line_bytes(self, line: Line) -> usize {
        self.line_bits(line).div_ceil(8)
    }

    /// The bits of a line's last byte that belong to no pixel.
    pub fn spare_bits(self, line: Line) -> u8 {
        (1 << (8 * self.line_bytes(line) - self.line_bits(line))) - 1
    }

    /// A line's bytes, from its row of the image.
    pub fn pack(self, line: Line, row: &[u8]) -> Vec<u8> {
        let size = self.dimensions.pixel_bytes();
        let mut bytes = match line.column_step {
            1 => row.to_vec(),
            step => row.chunks_exact(size).skip(line.first_column).step_by(step).flatten().copied().collect(),
        };
        swap_bytes(&mut bytes, self.dimensions.sample.bytes());
        if self.format.depth < 8 { BitOrder::HighFirst.pack(&bytes, self.format.depth.into()) } else { bytes }
    }

    /// Undoes [`Self::pack`], and leaves the pixels of other passes as they are.
    pub fn unpack(self, line: Line, bytes: &[u8], row: &mut [u8]) {
        let depth = self.format.depth.into();
        let mut pixels = if depth < 8 { BitOrder::HighFirst.unpack(bytes, depth, line.pixels) } else { bytes.to_vec() };
        swap_bytes(&mut pixels, self.dimensions.sample.bytes());
        if line.column_step == 1 {
            return row.copy_from_slice(&pixels);
        }
        let size = self.dimensions.pixel_bytes();
        let places = row.chunks_exact_mut(size).skip(line.first_column).step_by(line.column_step);
        for (place, pixel) in places.zip(pixels.chunks_exact(size)) {
            place.copy_from_slice(pixel);
        }
    }
}
