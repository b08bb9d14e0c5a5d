//! A PNG file taken apart into its samples and all else, and put together again.

use crate::entropy::wire::{Cursor, Put};
use crate::error::{Result, ensure_valid};
use serde::{Deserialize, Serialize};
use std::io::Write;

const SIGNATURE: &[u8; 8] = b"\x89PNG\r\n\x1A\n";

#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
pub struct Picture {
    /// Each chunk's name and data. One empty IDAT stands for all of them.
    pub chunks: Vec<([u8; 4], Vec<u8>)>,
    /// Whatever follows IEND.
    trailer: Vec<u8>,
    /// What it takes to get the very bytes of the IDAT chunks back.
    recipe: Option<Recipe>,
    /// The rows, packed as in PNG but not filtered.
    #[serde(skip)]
    pub rows: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
struct Recipe {
    filters: Vec<u8>,
    /// The two bytes of the zlib header, preflate's corrections with their length, and what follows the stream.
    deflate: Vec<u8>,
    chunk_lengths: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    pub width: usize,
    pub height: usize,
    pub depth: usize,
    pub colour_type: u8,
}

impl Header {
    pub const PALETTE: u8 = 3;
    const MAX_SIDE: usize = 1 << 15;
    pub const MAX_PIXELS: usize = 1 << 23;

    pub fn channels(self) -> usize {
        [1, 0, 3, 1, 2, 0, 4][usize::from(self.colour_type)]
    }

    pub fn row_bytes(self) -> usize {
        (self.width * self.channels() * self.depth).div_ceil(8)
    }
}

/// Why a file that starts like a PNG is not taken apart.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    Broken,
    /// It is sound, but animated, very large, or compressed in a way that cannot be repeated.
    Unsuited,
}

impl Picture {
    pub fn chunk(&self, name: &[u8; 4]) -> Option<&[u8]> {
        self.chunks.iter().find(|chunk| chunk.0 == *name).map(|chunk| chunk.1.as_slice())
    }

    pub fn header(&self) -> Result<Header> {
        let mut cursor = Cursor(self.chunk(b"IHDR").filter(|data| data.len() == 13).unwrap_or_default());
        let (width, height) =
            (u32::from_be_bytes(cursor.array()?) as usize, u32::from_be_bytes(cursor.array()?) as usize);
        let header = Header { width, height, depth: cursor.byte()?.into(), colour_type: cursor.byte()? };
        let is_known =
            matches!((header.colour_type, header.depth), (0 | 3, 1 | 2 | 4 | 8) | (2 | 4 | 6, 8) | (0 | 2 | 4 | 6, 16));
        let fits = [width, height].iter().all(|side| (1..=Header::MAX_SIDE).contains(side))
            && width * height <= Header::MAX_PIXELS;
        ensure_valid(is_known && fits, "picture").map(|()| header)
    }

    /// With `exact`, `to_png` will give the very bytes of `file`.
    pub fn parse(file: &[u8], exact: bool) -> std::result::Result<Self, Refusal> {
        let (mut picture, data, lengths) = Self::split(file).map_err(|_| Refusal::Broken)?;
        let header = picture.header().ok().filter(|_| picture.chunk(b"acTL").is_none()).ok_or(Refusal::Unsuited)?;
        let mut decoder = png::Decoder::new(std::io::Cursor::new(file));
        decoder.set_ignore_text_chunk(true);
        decoder.set_ignore_iccp_chunk(true);
        picture.rows = vec![0; header.row_bytes() * header.height];
        decoder.read_info().and_then(|mut reader| reader.next_frame(&mut picture.rows)).map_err(|_| Refusal::Broken)?;
        if !exact {
            // The bits that pad a row mean nothing, and the rows are written back without interlacing.
            picture.set_samples(&picture.samples(header), header);
            picture
                .chunks
                .iter_mut()
                .filter(|chunk| chunk.0 == *b"IHDR")
                .for_each(|chunk| chunk.1.iter_mut().skip(12).for_each(|byte| *byte = 0));
            return Ok(picture);
        }
        let (stream, plain) = data.get(2..).and_then(super::bundle::take_deflate_apart).ok_or(Refusal::Unsuited)?;
        let mut deflate = data[..2].to_vec();
        deflate.put_counted(&stream.corrections);
        deflate.extend(&data[2 + stream.compressed_size..]);
        let filters = plain.iter().step_by(header.row_bytes() + 1).copied().collect();
        picture.recipe = Some(Recipe { filters, deflate, chunk_lengths: lengths });
        picture.set_samples(&picture.samples(header), header);
        if picture.to_png().is_ok_and(|again| again == file) { Ok(picture) } else { Err(Refusal::Unsuited) }
    }

    /// The picture without its rows, the data of the IDAT chunks, and the length of each.
    fn split(file: &[u8]) -> Result<(Self, Vec<u8>, Vec<usize>)> {
        let mut cursor = Cursor(file);
        ensure_valid(cursor.take(8)? == SIGNATURE, "picture")?;
        let (mut picture, mut data, mut lengths) = (Self::default(), Vec::new(), Vec::new());
        while picture.chunks.last().is_none_or(|chunk| chunk.0 != *b"IEND") {
            let length = u32::from_be_bytes(cursor.array()?) as usize;
            let chunk = cursor.take(4 + length)?;
            ensure_valid(crc32fast::hash(chunk).to_be_bytes() == cursor.array()?, "picture")?;
            let (name, content) = (Cursor(chunk).array()?, &chunk[4..]);
            if name != *b"IDAT" {
                picture.chunks.push((name, content.to_vec()));
                continue;
            }
            if lengths.is_empty() {
                picture.chunks.push((name, Vec::new()));
            }
            data.extend(content);
            lengths.push(length);
        }
        picture.trailer = cursor.rest().to_vec();
        Ok((picture, data, lengths))
    }

    /// A byte for each sample, or for 16 bits two, little-endian.
    pub fn samples(&self, header: Header) -> Vec<u8> {
        let (depth, per_byte) = (header.depth, 8 / header.depth.min(8));
        let unpack =
            |row: &[u8], x: usize| row[x / per_byte] >> (8 - depth - x % per_byte * depth) & ((1 << depth) - 1);
        match depth {
            8 => self.rows.clone(),
            16 => self.rows.chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect(),
            _ => self
                .rows
                .chunks(header.row_bytes())
                .flat_map(|row| (0..header.width).map(move |x| unpack(row, x)))
                .collect(),
        }
    }

    pub fn set_samples(&mut self, samples: &[u8], header: Header) {
        let depth = header.depth;
        let pack = |some: &[u8]| {
            some.iter()
                .enumerate()
                .fold(0, |byte, (i, sample)| byte | (sample & ((1 << depth) - 1)) << (8 - depth - i * depth))
        };
        self.rows = match depth {
            8 => samples.to_vec(),
            16 => samples.chunks(2).flat_map(|pair| [pair[1], pair[0]]).collect(),
            _ => samples.chunks(header.width).flat_map(|row| row.chunks(8 / depth).map(pack)).collect(),
        };
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        let header = self.header()?;
        ensure_valid(self.chunks.iter().filter(|chunk| &chunk.0 == b"IDAT").count() == 1, "picture")?;
        ensure_valid(self.recipe.iter().flat_map(|recipe| &recipe.filters).all(|&filter| filter <= 4), "picture")?;
        let (data, lengths) = match &self.recipe {
            Some(recipe) => {
                let mut cursor = Cursor(&recipe.deflate);
                let (start, corrections) = (cursor.take(2)?, cursor.counted()?);
                let stream = super::bundle::put_deflate_together(
                    &self.filtered(header, |y| recipe.filters.get(y).map_or(0..1, |&f| f..f.saturating_add(1))),
                    corrections,
                )?;
                ([start, &stream, cursor.rest()].concat(), recipe.chunk_lengths.clone())
            }
            None => {
                let filters = if header.colour_type == Header::PALETTE || header.depth < 8 { 0..1 } else { 0..5 };
                let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::default());
                zlib.write_all(&self.filtered(header, |_| filters.clone()))?;
                let data = zlib.finish()?;
                let length = data.len();
                (data, vec![length])
            }
        };
        let (mut file, mut data) = (SIGNATURE.to_vec(), Cursor(&data));
        for (name, content) in &self.chunks {
            let contents = if name == b"IDAT" {
                lengths.iter().map(|&length| data.take(length)).collect::<Result<_>>()?
            } else {
                vec![content.as_slice()]
            };
            for content in contents {
                let chunk = [name, content].concat();
                file.extend(
                    [&(content.len() as u32).to_be_bytes()[..], &chunk, &crc32fast::hash(&chunk).to_be_bytes()]
                        .concat(),
                );
            }
        }
        file.extend(&self.trailer);
        Ok(file)
    }

    /// Each row behind the number of its filter: of those that `filters` allows, the one that changes least.
    fn filtered(&self, header: Header, filters: impl Fn(usize) -> std::ops::Range<u8>) -> Vec<u8> {
        let (step, blank) = ((header.channels() * header.depth).div_ceil(8), vec![0; header.row_bytes()]);
        let (mut out, mut above) = (Vec::new(), blank.as_slice());
        for (y, row) in self.rows.chunks(header.row_bytes()).enumerate() {
            let apply = |filter: u8| {
                let left = |row: &[u8], i: usize| if i < step { 0 } else { i32::from(row[i - step]) };
                let residuals = (0..row.len())
                    .map(|i| row[i].wrapping_sub(predict(filter, left(row, i), above[i].into(), left(above, i))));
                std::iter::once(filter).chain(residuals).collect::<Vec<u8>>()
            };
            out.extend(
                filters(y)
                    .map(apply)
                    .min_by_key(|line| line.windows(2).filter(|pair| pair[0] != pair[1]).count())
                    .unwrap_or_default(),
            );
            above = row;
        }
        out
    }
}

#[inline(always)]
fn predict(filter: u8, left: i32, above: i32, corner: i32) -> u8 {
    (match filter {
        1 => left,
        2 => above,
        3 => (left + above) / 2,
        4 => [left, above, corner].into_iter().min_by_key(|near| (left + above - corner - near).abs()).unwrap_or(0),
        _ => 0,
    }) as u8
}
