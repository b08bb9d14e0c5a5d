//! A PNG file taken apart into its samples and all else, and put together again.
//!
//! Animated and very large files are not taken apart. Nor, where the very bytes are wanted, are interlaced ones and
//! those whose DEFLATE stream preflate cannot repeat.

use super::filters::{self, filter_rows};
use super::recompress::{inflate, recreate_deflate};
use super::records::{Length, PngChunk, PngFrame, Recipe};
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Result, ensure_valid};
use std::io::Write;
use std::ops::RangeInclusive;

const SIGNATURE: &[u8; 8] = b"\x89PNG\r\n\x1A\n";
const IHDR_BYTES: usize = 13;
/// Where IHDR says how the rows are interlaced.
const INTERLACE_OFFSET: usize = 12;
const ZLIB_HEADER_BYTES: usize = 2;

#[derive(Clone, Debug, Default, PartialEq, Hash)]
pub struct Picture {
    pub(super) frame: PngFrame,
    /// The rows, packed as in PNG but not filtered.
    pub rows: Vec<u8>,
}

/// What the IHDR chunk says. The limits keep all products of its fields within 32 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PngHeader {
    pub width: usize,
    pub height: usize,
    /// The bits of a sample.
    pub depth: usize,
    pub colour_type: u8,
}

impl PngHeader {
    const GREY: u8 = 0;
    pub const RGB: u8 = 2;
    pub const PALETTE: u8 = 3;
    const GREY_ALPHA: u8 = 4;
    const RGBA: u8 = 6;

    const MAX_SIDE: usize = 1 << 15;
    pub const MAX_PIXELS: usize = 1 << 23;

    pub fn channels(self) -> usize {
        match self.colour_type {
            Self::GREY_ALPHA => 2,
            Self::RGB => 3,
            Self::RGBA => 4,
            _ => 1,
        }
    }

    pub fn row_bytes(self) -> usize {
        (self.width * self.channels() * self.depth).div_ceil(8)
    }

    fn is_supported(self) -> bool {
        let has_known_type = match self.colour_type {
            Self::GREY => matches!(self.depth, 1 | 2 | 4 | 8 | 16),
            Self::PALETTE => matches!(self.depth, 1 | 2 | 4 | 8),
            Self::RGB | Self::GREY_ALPHA | Self::RGBA => matches!(self.depth, 8 | 16),
            _ => false,
        };
        let sides = 1..=Self::MAX_SIDE;
        has_known_type
            && sides.contains(&self.width)
            && sides.contains(&self.height)
            && self.width * self.height <= Self::MAX_PIXELS
    }
}

/// Why a file that starts like a PNG is not taken apart.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    Broken,
    /// It is sound, but animated, very large, or compressed in a way that cannot be repeated.
    Unsuited,
}

/// The zlib stream in the IDAT chunks, and how they cut it up.
#[derive(Default)]
struct ImageData {
    zlib: Vec<u8>,
    chunk_lengths: Vec<Length>,
}

impl Picture {
    /// With `exact`, `to_png` will give the very bytes of `file`.
    pub fn parse(file: &[u8], exact: bool) -> std::result::Result<Self, Refusal> {
        let (frame, image_data) = read_chunks(file).map_err(|_| Refusal::Broken)?;
        let mut picture = Self { frame, rows: Vec::new() };
        let header = picture.header().map_err(|_| Refusal::Unsuited)?;
        let is_animated = picture.chunk(b"acTL").is_some();
        if is_animated {
            return Err(Refusal::Unsuited);
        }
        picture.rows = decode_rows(file, header).map_err(|_| Refusal::Broken)?;
        // The bits that pad a row mean nothing, and this clears them.
        picture.set_samples(&picture.samples(header), header);
        if exact {
            picture.frame.recipe = Some(recipe_for(image_data, header).ok_or(Refusal::Unsuited)?);
            if !picture.to_png().is_ok_and(|again| again == file) {
                return Err(Refusal::Unsuited);
            }
        } else {
            picture.clear_interlacing();
        }
        Ok(picture)
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        let header = self.header()?;
        ensure_valid(self.count_chunks(b"IDAT") == 1, "picture")?;
        let image_data = match &self.frame.recipe {
            Some(recipe) => self.compress_by_recipe(header, recipe)?,
            None => self.compress_afresh(header)?,
        };
        let mut zlib = Cursor(&image_data.zlib);
        let mut file = SIGNATURE.to_vec();
        for PngChunk { name, data } in &self.frame.chunks {
            if name == b"IDAT" {
                for length in &image_data.chunk_lengths {
                    write_chunk(&mut file, name, length.take_from(&mut zlib)?);
                }
            } else {
                write_chunk(&mut file, name, data);
            }
        }
        file.extend(&self.frame.trailer);
        Ok(file)
    }

    /// The data of the first chunk of that name.
    pub fn chunk(&self, name: &[u8; 4]) -> Option<&[u8]> {
        self.frame.chunks.iter().find(|chunk| chunk.name == *name).map(|chunk| chunk.data.as_slice())
    }

    pub(super) fn count_chunks(&self, name: &[u8; 4]) -> usize {
        self.frame.chunks.iter().filter(|chunk| chunk.name == *name).count()
    }

    pub fn header(&self) -> Result<PngHeader> {
        let mut ihdr = Cursor(self.chunk(b"IHDR").filter(|data| data.len() == IHDR_BYTES).unwrap_or_default());
        let header = PngHeader {
            width: u32::from_be_bytes(ihdr.array()?) as usize,
            height: u32::from_be_bytes(ihdr.array()?) as usize,
            depth: ihdr.byte()?.into(),
            colour_type: ihdr.byte()?,
        };
        ensure_valid(header.is_supported(), "picture")?;
        Ok(header)
    }

    /// A byte for each sample, or for 16 bits two, little-endian.
    pub fn samples(&self, header: PngHeader) -> Vec<u8> {
        match header.depth {
            8 => self.rows.clone(),
            16 => swap_bytes(&self.rows),
            depth => {
                let per_byte = 8 / depth;
                let mask = (1 << depth) - 1;
                let unpack = |row: &[u8], x: usize| row[x / per_byte] >> (8 - depth - x % per_byte * depth) & mask;
                let rows = self.rows.chunks(header.row_bytes());
                rows.flat_map(|row| (0..header.width).map(move |x| unpack(row, x))).collect()
            }
        }
    }

    /// Undoes [`samples`](Self::samples).
    pub fn set_samples(&mut self, samples: &[u8], header: PngHeader) {
        self.rows = match header.depth {
            8 => samples.to_vec(),
            16 => swap_bytes(samples),
            depth => {
                let mask = (1 << depth) - 1;
                let pack = |group: &[u8]| {
                    let mut byte = 0;
                    for (i, sample) in group.iter().enumerate() {
                        byte |= (sample & mask) << (8 - depth - i * depth);
                    }
                    byte
                };
                samples.chunks(header.width).flat_map(|row| row.chunks(8 / depth).map(pack)).collect()
            }
        };
    }

    /// Makes the header say how the rows are written back: without interlacing.
    fn clear_interlacing(&mut self) {
        for chunk in &mut self.frame.chunks {
            if chunk.name == *b"IHDR"
                && let Some(interlacing) = chunk.data.get_mut(INTERLACE_OFFSET..)
            {
                interlacing.fill(0);
            }
        }
    }

    fn compress_by_recipe(&self, header: PngHeader, recipe: &Recipe) -> Result<ImageData> {
        ensure_valid(recipe.filters.iter().all(|&filter| filter <= filters::PAETH), "picture")?;
        let mut deflate = Cursor(&recipe.deflate);
        let zlib_header = deflate.take(ZLIB_HEADER_BYTES)?;
        let corrections = deflate.counted()?;
        let filtered = self.filtered(header, |y| {
            let filter = recipe.filters.get(y).copied().unwrap_or(filters::NONE);
            filter..=filter
        });
        let stream = recreate_deflate(&filtered, corrections)?;
        let zlib = [zlib_header, &stream, deflate.rest()].concat();
        Ok(ImageData { zlib, chunk_lengths: recipe.chunk_lengths.clone() })
    }

    fn compress_afresh(&self, header: PngHeader) -> Result<ImageData> {
        // Filters subtract whole bytes, which means nothing for indices and packed samples.
        let suits_filters = header.colour_type != PngHeader::PALETTE && header.depth >= 8;
        let last_filter = if suits_filters { filters::PAETH } else { filters::NONE };
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
        encoder.write_all(&self.filtered(header, |_| filters::NONE..=last_filter))?;
        let zlib = encoder.finish()?;
        Ok(ImageData { chunk_lengths: vec![Length::of(&zlib)], zlib })
    }

    fn filtered(&self, header: PngHeader, allowed: impl Fn(usize) -> RangeInclusive<u8>) -> Vec<u8> {
        let pixel_bytes = (header.channels() * header.depth).div_ceil(8);
        filter_rows(&self.rows, header.row_bytes(), pixel_bytes, allowed)
    }
}

fn read_chunks(file: &[u8]) -> Result<(PngFrame, ImageData)> {
    let mut cursor = Cursor(file);
    ensure_valid(cursor.take(SIGNATURE.len())? == SIGNATURE, "picture")?;
    let mut frame = PngFrame::default();
    let mut image_data = ImageData::default();
    while frame.chunks.last().is_none_or(|chunk| chunk.name != *b"IEND") {
        let length = Length(u32::from_be_bytes(cursor.array()?).into());
        let name = cursor.array()?;
        let data = length.take_from(&mut cursor)?;
        ensure_valid(chunk_crc(&name, data) == cursor.array()?, "picture")?;
        if name == *b"IDAT" {
            if image_data.chunk_lengths.is_empty() {
                frame.chunks.push(PngChunk { name, data: Vec::new() });
            }
            image_data.zlib.extend(data);
            image_data.chunk_lengths.push(length);
        } else {
            frame.chunks.push(PngChunk { name, data: data.to_vec() });
        }
    }
    frame.trailer = cursor.rest().to_vec();
    Ok((frame, image_data))
}

fn write_chunk(file: &mut Vec<u8>, name: &[u8; 4], data: &[u8]) {
    file.extend((data.len() as u32).to_be_bytes());
    file.extend(name);
    file.extend(data);
    file.extend(chunk_crc(name, data));
}

fn chunk_crc(name: &[u8; 4], data: &[u8]) -> [u8; 4] {
    let mut crc = crc32fast::Hasher::new();
    crc.update(name);
    crc.update(data);
    crc.finalize().to_be_bytes()
}

fn decode_rows(file: &[u8], header: PngHeader) -> std::result::Result<Vec<u8>, png::DecodingError> {
    let mut decoder = png::Decoder::new(std::io::Cursor::new(file));
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut rows = vec![0; header.row_bytes() * header.height];
    decoder.read_info()?.next_frame(&mut rows)?;
    Ok(rows)
}

fn recipe_for(image_data: ImageData, header: PngHeader) -> Option<Recipe> {
    let (zlib_header, body) = image_data.zlib.split_at_checked(ZLIB_HEADER_BYTES)?;
    let stream = inflate(body)?;
    let mut deflate = zlib_header.to_vec();
    deflate.put_counted(&stream.corrections);
    deflate.extend(body.get(stream.stream_bytes..)?);
    let filters = stream.content.iter().step_by(header.row_bytes() + 1).copied().collect();
    Some(Recipe { filters, deflate, chunk_lengths: image_data.chunk_lengths })
}

/// Between big-endian and little-endian samples of 16 bits.
fn swap_bytes(samples: &[u8]) -> Vec<u8> {
    samples.as_chunks().0.iter().flat_map(|&[first, second]| [second, first]).collect()
}

#[cfg(test)]
mod tests {
    use super::super::testing::{PNG_TYPES, ihdr, pixels_of, png_of_chunks, random_png, zlib};
    use super::*;
    use fastrand::Rng;

    const GREY_8: (u8, u8) = (0, 8);

    fn rewritten(file: &[u8], exact: bool) -> Vec<u8> {
        Picture::parse(file, exact).unwrap().to_png().unwrap()
    }

    #[test]
    fn every_type_keeps_its_pixels_and_when_exact_its_bytes() {
        let mut random = Rng::with_seed(1);
        for png_type in PNG_TYPES {
            let mut exact_files = 0;
            for sides in [[1, 1], [13, 9], [8, 8], [33, 20]] {
                let file = random_png(&mut random, png_type, sides);
                assert_eq!(pixels_of(&rewritten(&file, false)), pixels_of(&file));
                match Picture::parse(&file, true) {
                    Ok(picture) => {
                        assert_eq!(picture.to_png().unwrap(), file);
                        exact_files += 1;
                    }
                    // Preflate cannot repeat every stream.
                    Err(refusal) => assert_eq!(refusal, Refusal::Unsuited),
                }
            }
            assert!(exact_files > 0, "{png_type:?}");
        }
    }

    #[test]
    fn samples_are_unpacked_and_little_endian() {
        let samples = |depth, width, row: &[u8]| {
            let file = png_of_chunks(&[(b"IHDR", &ihdr((0, depth), [width, 1])), (b"IDAT", &zlib(row))]);
            let picture = Picture::parse(&file, false).unwrap();
            picture.samples(picture.header().unwrap())
        };
        assert_eq!(samples(2, 5, &[0, 0b00_01_10_11, 0b10_11_11_11]), [0, 1, 2, 3, 2]);
        assert_eq!(samples(16, 2, &[0, 1, 2, 3, 4]), [2, 1, 4, 3]);
    }

    #[test]
    fn split_image_data_unknown_chunks_and_a_trailer_are_kept() {
        let data = zlib(&[0, 1, 2, 2, 3, 4]);
        let header = ihdr(GREY_8, [2, 2]);
        let chunks = [(b"IHDR", &header[..]), (b"IDAT", &data[..5]), (b"IDAT", &data[5..]), (b"myOw", b"note")];
        let file = [png_of_chunks(&chunks), b"trailer".to_vec()].concat();
        assert_eq!(rewritten(&file, true), file);

        let loose = rewritten(&file, false);
        assert_eq!(Picture::parse(&loose, false).unwrap().chunk(b"myOw"), Some(&b"note"[..]));
        assert!(loose.ends_with(b"trailer"));
    }

    #[test]
    fn interlacing_and_padding_bits_are_dropped_but_never_when_exact() {
        let mut adam7 = ihdr(GREY_8, [2, 2]);
        adam7[INTERLACE_OFFSET] = 1;
        let interlaced = png_of_chunks(&[(b"IHDR", &adam7), (b"IDAT", &zlib(&[0, 10, 0, 20, 0, 30, 40]))]);
        let padded = png_of_chunks(&[(b"IHDR", &ihdr((0, 1), [3, 1])), (b"IDAT", &zlib(&[0, 0b1011_1111]))]);
        for file in [interlaced, padded] {
            assert_eq!(pixels_of(&rewritten(&file, false)), pixels_of(&file));
            assert_eq!(Picture::parse(&file, true), Err(Refusal::Unsuited));
        }
    }

    #[test]
    fn animated_and_oversized_pictures_are_unsuited() {
        let animated = png_of_chunks(&[(b"IHDR", &ihdr(GREY_8, [1, 1])), (b"acTL", &[0; 8]), (b"IDAT", b"")]);
        assert_eq!(Picture::parse(&animated, false), Err(Refusal::Unsuited));
        for sides in [[0, 1], [(1 << 15) + 1, 1], [1 << 12, (1 << 11) + 1], [1 << 16, 1 << 16]] {
            let file = png_of_chunks(&[(b"IHDR", &ihdr(GREY_8, sides)), (b"IDAT", b"")]);
            assert_eq!(Picture::parse(&file, false), Err(Refusal::Unsuited));
        }
    }

    #[test]
    fn a_file_that_is_cut_or_changed_anywhere_is_broken() {
        let file = random_png(&mut Rng::with_seed(2), (3, 2), [5, 5]);
        for at in 0..file.len() {
            assert_eq!(Picture::parse(&file[..at], true), Err(Refusal::Broken));
            let mut changed = file.clone();
            changed[at] ^= 0x10;
            assert_eq!(Picture::parse(&changed, true), Err(Refusal::Broken));
        }
        let endless_chunk = [&SIGNATURE[..], &[0xFF; 4], b"IHDR", &[0; 20]].concat();
        assert_eq!(Picture::parse(&endless_chunk, true), Err(Refusal::Broken));
    }

    #[test]
    fn a_malformed_recipe_is_an_error() {
        let sound = Picture::parse(&random_png(&mut Rng::with_seed(3), GREY_8, [5, 5]), true).unwrap();
        let faults: [fn(&mut Recipe); 3] = [
            |recipe| recipe.filters[0] = 5,
            |recipe| recipe.deflate.truncate(1),
            |recipe| recipe.chunk_lengths[0].0 += 1 << 32,
        ];
        for fault in faults {
            let mut picture = sound.clone();
            fault(picture.frame.recipe.as_mut().unwrap());
            assert!(picture.to_png().is_err());
        }
    }
}
