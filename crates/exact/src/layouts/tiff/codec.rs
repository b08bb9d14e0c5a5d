//! Between a chunk's bytes in the file and its content, which is its rows of packed samples.

use super::grid::{Extent, Grid};
use super::predictor::Predictor;
use crate::compression::deflate::{self, Replay, adler32};
use crate::compression::{fax, jpeg, lzw, packbits, zstandard};
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use serde::{Deserialize, Serialize};

/// No compression makes content larger by more than this factor and these bytes.
const MAX_GROWTH: usize = 8;
const MAX_OVERHEAD: usize = 1 << 16;
pub const MAX_STORED_BYTES: usize = 512 << 20;
pub const ZLIB_HEADER_BYTES: usize = 2;

/// Part of the format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
    Group4,
    Zstandard,
    /// With the tag `JPEGTables`. Such chunks are recoded, and have no content.
    Jpeg(Vec<u8>),
}

/// What the chunks of a directory have in common. Part of the format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Codec {
    pub compression: Compression,
    pub predictor: Predictor,
    /// `FillOrder` 2.
    pub is_bit_reversed: bool,
}

/// How one chunk was compressed. What is bulky is kept apart, as its details. Part of the format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Coding {
    Plain,
    /// The details list the clear codes.
    Lzw(lzw::Dialect),
    /// Without a replay, the details are corrections.
    Deflate {
        header: [u8; ZLIB_HEADER_BYTES],
        replay: Option<Replay>,
    },
    /// The details are exceptions to the rule.
    PackBits(packbits::Rule),
    Group4 {
        has_end_code: bool,
    },
    Zstandard(zstandard::Settings),
    /// The details are all there is.
    Lepton,
    /// As zstd 1.5.4 streams it.
    Zstandard154 {
        level: u8,
    },
}

/// A chunk without its compression, but still with its predictor.
pub struct Decoded {
    pub content: Vec<u8>,
    pub findings: Findings,
}

/// What decoding tells of the writer.
pub enum Findings {
    Nothing,
    Lzw { dialect: lzw::Dialect, clears: Vec<u32> },
    Deflate { stream_bytes: usize },
    Group4 { has_end_code: bool },
}

impl Codec {
    pub fn is_plain(&self) -> bool {
        self.compression == Compression::None
    }

    pub fn has_pixels(&self) -> bool {
        !matches!(self.compression, Compression::Jpeg(_))
    }

    /// As many of a chunk's bytes as can matter, in the usual order of bits. `extent` must lie within the file.
    pub fn read(&self, file: &dyn Storage, grid: &Grid, extent: Extent) -> Result<Vec<u8>> {
        let limit = match self.compression {
            Compression::None => grid.chunk_bytes(),
            Compression::Jpeg(_) => jpeg::MAX_JPEG_BYTES,
            _ => grid.chunk_bytes().saturating_mul(MAX_GROWTH).saturating_add(MAX_OVERHEAD).min(MAX_STORED_BYTES),
        };
        let mut bytes = file.read(extent.offset, extent.length.min(limit as u64) as usize)?;
        self.reverse_bits(&mut bytes);
        Ok(bytes)
    }

    /// The content has one of the chunk's two heights. `None` if it lacks some of the image's rows.
    pub fn decode(&self, grid: &Grid, chunk: usize, bytes: &[u8]) -> Option<Decoded> {
        let visible = grid.window_of(chunk).height * grid.row_bytes();
        let full = if self.is_plain() && !grid.is_tiled() { visible } else { grid.chunk_bytes() };
        let (mut content, findings) = match self.compression {
            Compression::None => (bytes[..full.min(bytes.len())].to_vec(), Findings::Nothing),
            Compression::Lzw => {
                let lzw::Decoded { content, dialect, clears } = lzw::decode(bytes, full);
                (content, Findings::Lzw { dialect, clears })
            }
            Compression::Deflate => {
                let deflate::Inflated { content, stream_bytes } =
                    deflate::inflate(bytes.get(ZLIB_HEADER_BYTES..)?, full)?;
                let is_whole = [visible, full].contains(&content.len());
                (content, if is_whole { Findings::Deflate { stream_bytes } } else { Findings::Nothing })
            }
            Compression::PackBits => (packbits::decode(bytes, full), Findings::Nothing),
            Compression::Group4 => {
                let fax::Decoded { content, has_end_code } = fax::decode(bytes, row_bits(grid), grid.chunk_height());
                (content, Findings::Group4 { has_end_code })
            }
            Compression::Zstandard => (zstandard::decode(bytes, full), Findings::Nothing),
            Compression::Jpeg(_) => return None,
        };
        if content.len() < full {
            content.truncate(visible);
        }
        (content.len() >= visible).then_some(Decoded { content, findings })
    }

    /// Undoes [`decode`](Self::decode).
    pub fn encode(
        &self,
        grid: &Grid,
        coding: &Coding,
        content: &[u8],
        details: &[u8],
        zstd: &mut zstandard::Compressor,
    ) -> Result<Vec<u8>> {
        Ok(match coding {
            Coding::Plain => content.to_vec(),
            Coding::Lzw(dialect) => {
                let mut details = Cursor(details);
                let mut clears = Vec::new();
                while !details.is_empty() {
                    clears.push(details.count(u32::MAX as usize)? as u32);
                }
                lzw::encode(content, *dialect, &clears)
            }
            Coding::Deflate { header, replay } => {
                let stream = match replay {
                    Some(replay) => replay.compress(content)?,
                    None => Replay::Corrected(details.to_vec()).compress(content)?,
                };
                [header, &stream[..], &adler32(content).to_be_bytes()].concat()
            }
            Coding::PackBits(rule) => packbits::encode(content, grid.row_bytes(), *rule, details)?,
            Coding::Group4 { has_end_code } => fax::encode(content, row_bits(grid), *has_end_code),
            Coding::Zstandard(settings) => zstd.compress(content, *settings)?,
            Coding::Zstandard154 { level } => zstd.compress_as_154(content, *level)?,
            Coding::Lepton => jpeg::from_lepton(details, self.jpeg_tables())?,
        })
    }

    pub fn reverse_bits(&self, bytes: &mut [u8]) {
        if self.is_bit_reversed {
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
    }

    pub fn jpeg_tables(&self) -> &[u8] {
        match &self.compression {
            Compression::Jpeg(tables) => tables,
            _ => &[],
        }
    }
}

fn row_bits(grid: &Grid) -> usize {
    grid.chunk_width() * grid.pixel_bits()
}
