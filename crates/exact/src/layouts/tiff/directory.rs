//! What an IFD's tags say of its pixels.

use super::codec::{Codec, Compression};
use super::grid::{Cut, Extent, Grid, MAX_CHUNKS};
use super::ifd::{Array, Ifd, TiffFile};
use super::predictor::Predictor;
use super::samples::Samples;
use mapchain_codec::error::Result;
use mapchain_format::map::SampleType;

const NEW_SUBFILE_TYPE: u16 = 254;
const IMAGE_WIDTH: u16 = 256;
const IMAGE_LENGTH: u16 = 257;
const BITS_PER_SAMPLE: u16 = 258;
const COMPRESSION: u16 = 259;
const PHOTOMETRIC_INTERPRETATION: u16 = 262;
const FILL_ORDER: u16 = 266;
const STRIP_OFFSETS: u16 = 273;
const SAMPLES_PER_PIXEL: u16 = 277;
const ROWS_PER_STRIP: u16 = 278;
const STRIP_BYTE_COUNTS: u16 = 279;
const PLANAR_CONFIGURATION: u16 = 284;
const PREDICTOR: u16 = 317;
const TILE_WIDTH: u16 = 322;
const TILE_LENGTH: u16 = 323;
const TILE_OFFSETS: u16 = 324;
const TILE_BYTE_COUNTS: u16 = 325;
const SAMPLE_FORMAT: u16 = 339;
const JPEG_TABLES: u16 = 347;

/// The bit of `NewSubfileType`.
const MASK: u64 = 4;
/// The last of grey, RGB and palette, whose samples readers take as they are.
const PALETTE: u64 = 3;
const MAX_JPEG_TABLES_BYTES: usize = 1 << 14;
/// How many bytes of pixels a byte of the file may stand for. Only a sparse file comes near this.
const MAX_EXPANSION: u64 = 1 << 17;

pub struct Directory {
    /// Its place among the file's IFDs.
    pub number: usize,
    pub grid: Grid,
    pub codec: Codec,
    pub is_mask: bool,
    /// Whether readers convert its colours.
    pub has_other_colours: bool,
    pub offsets: Array,
    pub byte_counts: Array,
    /// Of each chunk.
    pub extents: Vec<Extent>,
}

/// The directories whose chunks might be made again. With `widens_halves`, floats of 16 bits get 32 in the image.
pub fn read_all(file: &TiffFile, widens_halves: bool) -> Result<Vec<Directory>> {
    let mut directories = Vec::new();
    let mut number = 0;
    let mut chunks_left = MAX_CHUNKS;
    let mut bytes_left = file.size.saturating_mul(MAX_EXPANSION);
    file.ifds(|ifd| {
        if let Some(grid) = grid_of(file, ifd, widens_halves)?
            && let Some(chunks) = chunks_left.checked_sub(grid.chunks())
            && let Some(bytes) = bytes_left.checked_sub(unpacked_bytes(&grid))
            && let Some(directory) = directory_of(file, ifd, number, grid)?
        {
            chunks_left = chunks;
            bytes_left = bytes;
            directories.push(directory);
        }
        number += 1;
        Ok(())
    })?;
    Ok(directories)
}

fn unpacked_bytes(grid: &Grid) -> u64 {
    let pixels = (grid.chunks() / grid.planes()) as u64 * grid.chunk_width() as u64 * grid.chunk_height() as u64;
    pixels * grid.samples.pixel_bytes() as u64
}

fn grid_of(file: &TiffFile, ifd: &Ifd, widens_halves: bool) -> Result<Option<Grid>> {
    let value = |tag, default| file.value(ifd, tag).map(|value| value.unwrap_or(default));
    let side = |tag, default| value(tag, default).map(|side| u32::try_from(side).unwrap_or(u32::MAX));
    let samples = Samples::of_tags(value(SAMPLE_FORMAT, 1)?, value(BITS_PER_SAMPLE, 1)?, value(SAMPLES_PER_PIXEL, 1)?);
    let Some(mut samples) = samples else { return Ok(None) };
    if widens_halves && samples.kind == SampleType::F16 {
        samples.kind = SampleType::F32;
    }
    let height = side(IMAGE_LENGTH, 0)?;
    let strip_height = side(ROWS_PER_STRIP, u64::MAX)?.min(height);
    let cut = match (ifd.field(TILE_WIDTH), value(COMPRESSION, 1)?) {
        (Some(_), _) => Cut::Tiles { width: side(TILE_WIDTH, 0)?, height: side(TILE_LENGTH, 0)? },
        (None, 1) => Cut::SplitStrips { height: strip_height },
        (None, _) => Cut::Strips { height: strip_height },
    };
    let is_planar = value(PLANAR_CONFIGURATION, 1)? == 2;
    let grid =
        Grid { width: side(IMAGE_WIDTH, 0)?, height, cut, samples, is_planar, is_big_endian: file.is_big_endian };
    Ok(grid.is_valid().then_some(grid))
}

fn codec_of(file: &TiffFile, ifd: &Ifd, grid: &Grid) -> Result<Option<Codec>> {
    let compression = match file.value(ifd, COMPRESSION)?.unwrap_or(1) {
        1 => Compression::None,
        4 => Compression::Group4,
        5 => Compression::Lzw,
        7 => {
            let tables = ifd.field(JPEG_TABLES).map(|field| file.values(field, MAX_JPEG_TABLES_BYTES)).transpose()?;
            Compression::Jpeg(tables.into_iter().flatten().map(|byte| byte as u8).collect())
        }
        8 | 32946 => Compression::Deflate,
        32773 => Compression::PackBits,
        50000 => Compression::Zstandard,
        _ => return Ok(None),
    };
    let takes_predictor = matches!(compression, Compression::Lzw | Compression::Deflate | Compression::Zstandard);
    let predictor = match file.value(ifd, PREDICTOR)? {
        Some(2) if takes_predictor => Predictor::Horizontal,
        Some(3) if takes_predictor => Predictor::FloatingPoint,
        _ => Predictor::None,
    };
    let is_bit_reversed = file.value(ifd, FILL_ORDER)? == Some(2) && !matches!(compression, Compression::Jpeg(_));
    Ok(predictor.suits(grid.samples.bits).then_some(Codec { compression, predictor, is_bit_reversed }))
}

fn directory_of(file: &TiffFile, ifd: &Ifd, number: usize, grid: Grid) -> Result<Option<Directory>> {
    // Some writers list tiles under the tags for strips.
    let table =
        |tiles, strips| ifd.field(tiles).or(ifd.field(strips)).filter(|table| table.count >= grid.entries() as u64);
    let Some(offsets) = table(TILE_OFFSETS, STRIP_OFFSETS) else { return Ok(None) };
    let Some(byte_counts) = table(TILE_BYTE_COUNTS, STRIP_BYTE_COUNTS) else { return Ok(None) };
    let Some(codec) = codec_of(file, ifd, &grid)? else { return Ok(None) };

    let mut extents = vec![Extent::default(); grid.chunks()];
    let entries = file.values(offsets, grid.entries())?.into_iter().zip(file.values(byte_counts, grid.entries())?);
    for (chunks, (mut offset, mut rest)) in grid.chunks_by_entry().zip(entries) {
        let parts = chunks.len();
        for (part, chunk) in chunks.enumerate() {
            let length = if part + 1 == parts { rest } else { rest.min(grid.chunk_bytes() as u64) };
            extents[chunk] = Extent { offset, length };
            offset = offset.saturating_add(length);
            rest -= length;
        }
    }
    Ok(Some(Directory {
        number,
        grid,
        codec,
        is_mask: file.value(ifd, NEW_SUBFILE_TYPE)?.is_some_and(|kind| kind & MASK != 0),
        has_other_colours: file.value(ifd, PHOTOMETRIC_INTERPRETATION)?.is_some_and(|colours| colours > PALETTE),
        offsets: offsets.values,
        byte_counts: byte_counts.values,
        extents,
    }))
}
