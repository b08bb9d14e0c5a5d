//! How the samples of a raw grid are written, and where.

use crate::layouts::grids::bits::{BitOrder, swap_bytes};
use crate::layouts::grids::rows::{Dimensions, gather};
use mapchain_format::map::SampleType;
use serde::{Deserialize, Serialize};

/// Columns are cut from slabs of many rows, which must fit in memory.
const MAX_ROW_BYTES_FOR_COLUMNS: usize = 1 << 20;
const MAX_SLOTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Encoding {
    LittleEndian,
    BigEndian,
    /// Big-endian, 16 bits, as in DTED.
    SignAndMagnitude,
    Packed {
        depth: u8,
        is_inverted: bool,
    },
}

/// One byte of a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Slot {
    Band(u8),
    Filler(u8),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Bands {
    Interleaved,
    /// Each band is a plane, with lines of its own.
    Separate,
    Shuffled(Vec<Slot>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Lines {
    RowsFromTop,
    RowsFromBottom,
    /// From the left, each from its bottom.
    Columns,
}

/// What the bytes of a line are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Form {
    pub encoding: Encoding,
    pub bands: Bands,
    pub lines: Lines,
}

impl Form {
    /// The other methods count on this.
    pub fn suits(&self, dimensions: Dimensions) -> bool {
        let has_bytes = dimensions.sample == SampleType::U8;
        let encoding_suits = match self.encoding {
            Encoding::LittleEndian => true,
            Encoding::BigEndian => dimensions.sample.bytes() > 1,
            Encoding::SignAndMagnitude => dimensions.sample == SampleType::I16,
            Encoding::Packed { depth, .. } => {
                matches!(depth, 1 | 2 | 4) && has_bytes && dimensions.bands == 1 && self.lines != Lines::Columns
            }
        };
        let bands_suit = match &self.bands {
            Bands::Interleaved => true,
            Bands::Separate => dimensions.bands > 1,
            Bands::Shuffled(slots) => {
                let bands = slots.iter().filter_map(|slot| if let Slot::Band(band) = slot { Some(band) } else { None });
                let last_band = bands.max().map(|&band| usize::from(band));
                has_bytes && slots.len() <= MAX_SLOTS && last_band == Some(dimensions.bands - 1)
            }
        };
        let lines_suit = self.lines != Lines::Columns
            || (dimensions.bands == 1 && dimensions.row_bytes() <= MAX_ROW_BYTES_FOR_COLUMNS);
        encoding_suits && bands_suit && lines_suit
    }

    pub fn planes(&self, dimensions: Dimensions) -> usize {
        if self.bands == Bands::Separate { dimensions.bands } else { 1 }
    }

    /// In each plane.
    pub fn line_count(&self, dimensions: Dimensions) -> u64 {
        (if self.lines == Lines::Columns { dimensions.width } else { dimensions.height }) as u64
    }

    /// The place of a row or a column among the lines of its plane.
    pub fn rank(&self, dimensions: Dimensions, line: usize) -> u64 {
        (if self.lines == Lines::RowsFromBottom { dimensions.height - 1 - line } else { line }) as u64
    }

    /// What so many pixels take of a line.
    pub fn bytes_of(&self, dimensions: Dimensions, pixels: usize) -> u64 {
        let samples = match &self.bands {
            Bands::Interleaved => dimensions.bands,
            Bands::Separate => 1,
            Bands::Shuffled(slots) => slots.len(),
        };
        let sample_bits = match self.encoding {
            Encoding::Packed { depth, .. } => depth.into(),
            _ => 8 * dimensions.sample.bytes(),
        };
        (pixels as u64 * (samples * sample_bits) as u64).div_ceil(8)
    }

    pub fn line_bytes(&self, dimensions: Dimensions) -> u64 {
        self.bytes_of(dimensions, if self.lines == Lines::Columns { dimensions.height } else { dimensions.width })
    }

    /// All lines, without what lies between them.
    pub fn bytes(&self, dimensions: Dimensions) -> u64 {
        self.line_bytes(dimensions) * self.line_count(dimensions) * self.planes(dimensions) as u64
    }

    /// What one plane holds of `pixels`.
    pub fn encode(&self, dimensions: Dimensions, plane: usize, pixels: &[u8]) -> Vec<u8> {
        let size = dimensions.sample.bytes();
        let mut bytes = match &self.bands {
            Bands::Interleaved => pixels.to_vec(),
            Bands::Separate => gather(pixels, dimensions.pixel_bytes(), plane * size..(plane + 1) * size),
            Bands::Shuffled(slots) => shuffle(pixels, dimensions.bands, slots),
        };
        match self.encoding {
            Encoding::LittleEndian => {}
            Encoding::BigEndian => swap_bytes(&mut bytes, dimensions.sample.component().bytes),
            Encoding::SignAndMagnitude => {
                for sample in bytes.as_chunks_mut().0 {
                    let value = i16::from_le_bytes(*sample);
                    *sample = (value.unsigned_abs() | u16::from(value < 0) << 15).to_be_bytes();
                }
            }
            Encoding::Packed { depth, is_inverted } => {
                if is_inverted {
                    bytes.iter_mut().for_each(|sample| *sample = !*sample);
                }
                return BitOrder::HighFirst.pack(&bytes, depth.into());
            }
        }
        bytes
    }
}

fn shuffle(pixels: &[u8], bands: usize, slots: &[Slot]) -> Vec<u8> {
    let mut bytes = vec![0; pixels.len() / bands * slots.len()];
    for (place, &slot) in slots.iter().enumerate() {
        for (shuffled, pixel) in bytes.chunks_exact_mut(slots.len()).zip(pixels.chunks_exact(bands)) {
            shuffled[place] = match slot {
                Slot::Band(band) => pixel[usize::from(band)],
                Slot::Filler(filler) => filler,
            };
        }
    }
    bytes
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arrangement {
    pub form: Form,
    /// Of the first line in the file.
    pub offset: u64,
    pub line_stride: u64,
    pub plane_stride: u64,
}

impl Arrangement {
    /// Where pixel `start` of a row or a column lies. What overflows is beyond any file.
    pub fn offset_of(&self, dimensions: Dimensions, plane: usize, line: usize, start: usize) -> u64 {
        self.offset
            .saturating_add(self.form.rank(dimensions, line).saturating_mul(self.line_stride))
            .saturating_add((plane as u64).saturating_mul(self.plane_stride))
            .saturating_add(self.form.bytes_of(dimensions, start))
    }

    /// From the start of the first line to the end of the last.
    pub fn extent(&self, dimensions: Dimensions) -> u64 {
        let lines = (self.form.line_count(dimensions) - 1) * self.line_stride;
        let planes = (self.form.planes(dimensions) as u64 - 1) * self.plane_stride;
        lines + planes + self.form.line_bytes(dimensions)
    }
}
