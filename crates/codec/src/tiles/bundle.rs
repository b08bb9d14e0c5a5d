//! A group of tiles or files, each coded as what it is: PNG by its pixels, JPEG through Lepton, gzip through
//! preflate, and anything else through zstd.

use super::picture::{Header, Refusal};
use super::{Picture, sheets};
use crate::data::TileFormat;
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result, ensure_valid};
use crate::symbols::bytes;
use crate::{Effort, Options};
use lepton_jpeg::{EnabledFeatures, SingleThreadPool};
use preflate_rs::{PreflateConfig, PreflateStreamChunkResult};
use serde::{Deserialize, Serialize};
use std::hash::Hash;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// The most bytes in one tile or piece of a file, and in all that a bundle unpacks to.
pub const MAX_ITEM_BYTES: usize = 1 << 26;
const MAX_BYTES: usize = 1 << 29;
pub const MAX_ITEMS: usize = 1 << 14;
const PRIMER: &[u8] =
    b"\x01\x04IHDR\x0D\0\0\x01\0\0\0\x01\0\x08\x06\0\0\0PLTEtRNSgAMA\x04sRGB\x01pHYs\x09bKGDtEXtIDAT\0IEND\0\0\0";

#[derive(Clone, Debug, PartialEq, Hash)]
pub enum Item {
    Bytes(Vec<u8>),
    Picture(Picture),
}

impl Item {
    /// Also says whether the bytes start like a PNG but are not one.
    pub fn parse(bytes: Vec<u8>, exact: bool) -> (Self, bool) {
        match (TileFormat::of(&bytes) == TileFormat::Png).then(|| Picture::parse(&bytes, exact)) {
            Some(Ok(picture)) => (Self::Picture(picture), false),
            refusal => (Self::Bytes(bytes), refusal == Some(Err(Refusal::Broken))),
        }
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        match self {
            Self::Bytes(bytes) => Ok(bytes.clone()),
            Self::Picture(picture) => picture.to_png(),
        }
    }
}

pub fn fingerprint(content: &impl Hash) -> u64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    content.hash(&mut hasher);
    hasher.digest()
}

/// How many pixels a bundle would hold for these bytes.
pub fn pixels_in(bytes: &[u8]) -> usize {
    let side =
        |at: usize| bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |side| u32::from_be_bytes(*side) as usize);
    if TileFormat::of(bytes) == TileFormat::Png { side(16).saturating_mul(side(20)).min(Header::MAX_PIXELS) } else { 0 }
}

/// What an item is, and how long its pieces in the pool are.
#[derive(Serialize, Deserialize)]
enum Record {
    Plain(usize),
    /// The frame, and whether the picture goes by colour.
    Picture(Picture, bool),
    Lepton(usize),
    /// The gzip header, preflate's corrections, the content, and what follows the stream.
    Gzip([usize; 4]),
}

/// Runs another crate's coder, which is not written for input that it cannot trust.
fn guarded<T, E>(run: impl FnOnce() -> std::result::Result<T, E>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(run)).ok()?.ok()
}

pub(super) fn take_deflate_apart(stream: &[u8]) -> Option<(PreflateStreamChunkResult, Vec<u8>)> {
    let config = PreflateConfig { plain_text_limit: MAX_ITEM_BYTES + (1 << 16), ..PreflateConfig::default() };
    guarded(|| preflate_rs::preflate_whole_deflate_stream(stream, &config))
        .map(|(result, plain)| (result, plain.text().to_vec()))
}

pub(super) fn put_deflate_together(plain: &[u8], corrections: &[u8]) -> Result<Vec<u8>> {
    guarded(|| preflate_rs::recreate_whole_deflate_stream(plain, corrections))
        .ok_or_else(|| Error::malformed("DEFLATE stream"))
}

fn lepton_features() -> EnabledFeatures {
    EnabledFeatures {
        max_partitions: 1,
        max_processor_threads: 1,
        max_jpeg_file_size: MAX_ITEM_BYTES as u32,
        ..EnabledFeatures::compat_lepton_vector_write()
    }
}

fn gzip_pieces(file: &[u8]) -> Option<[Vec<u8>; 4]> {
    let header = flate2::bufread::GzDecoder::new(file);
    header.header()?;
    let start = file.len() - header.into_inner().len();
    let (stream, plain) = take_deflate_apart(&file[start..])?;
    let (compressed, rest) = file[start..].split_at_checked(stream.compressed_size)?;
    let repeats = put_deflate_together(&plain, &stream.corrections).is_ok_and(|again| again == compressed);
    repeats.then(|| [file[..start].to_vec(), stream.corrections, plain, rest.to_vec()])
}

pub fn encode(mut items: Vec<Item>, options: &Options) -> Result<Vec<u8>> {
    let (mut records, mut pool, mut pictures) = (Vec::new(), Vec::new(), Vec::new());
    let mut add = |piece: &[u8]| {
        pool.extend_from_slice(piece);
        piece.len()
    };
    let mut room = MAX_BYTES / 2;
    for item in &mut items {
        records.push(match item {
            Item::Picture(picture) => {
                let by_colour = sheets::goes_by_colour(picture);
                let frame = sheets::frame_of(picture, by_colour);
                pictures.push((picture, by_colour));
                Record::Picture(frame, by_colour)
            }
            Item::Bytes(bytes) => match TileFormat::of(bytes) {
                TileFormat::Jpeg if options.effort != Effort::Fast => {
                    let lepton = guarded(|| {
                        lepton_jpeg::encode_lepton_verify(bytes, &lepton_features(), &SingleThreadPool::default())
                    });
                    lepton.filter(|lepton| lepton.0.len() < bytes.len()).map(|lepton| Record::Lepton(add(&lepton.0)))
                }
                TileFormat::Vector(true) if options.effort != Effort::Fast => gzip_pieces(bytes)
                    .filter(|pieces| pieces[2].len() <= room)
                    .inspect(|pieces| room -= pieces[2].len())
                    .map(|pieces| Record::Gzip(pieces.each_ref().map(|piece| add(piece)))),
                _ => None,
            }
            .unwrap_or_else(|| Record::Plain(add(bytes))),
        });
    }
    let level = match options.effort {
        Effort::Fast => 3,
        Effort::Default => 12,
        _ => 19,
    };
    let mut out = Vec::new();
    out.put_counted(&bytes::pack(&postcard::to_stdvec(&records).map_err(|_| Error::malformed("bundle"))?, PRIMER));
    out.put_counted(&if pool.is_empty() { pool } else { zstd::bulk::compress(&pool, level)? });
    sheets::encode(&pictures, options, &mut out).map(|()| out)
}

/// The byte strings of a stored bundle.
pub struct Parts<'a> {
    records: &'a [u8],
    pub pool: &'a [u8],
    pub(super) palettes: &'a [u8],
    pub trees: &'a [u8],
    pub stacks: &'a [u8],
}

impl<'a> Parts<'a> {
    pub fn of(stored: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor(stored);
        Ok(Self {
            records: cursor.counted()?,
            pool: cursor.counted()?,
            palettes: cursor.counted()?,
            trees: cursor.counted()?,
            stacks: cursor.rest(),
        })
    }
}

pub fn decode(stored: &[u8], count: usize) -> Result<Vec<Item>> {
    let parts = Parts::of(stored)?;
    let records = bytes::unpack(parts.records, PRIMER, MAX_BYTES / 4)?;
    ensure_valid(count <= MAX_ITEMS && Cursor(&records).varint()? == count as u64, "bundle")?;
    let records: Vec<Record> = postcard::from_bytes(&records).map_err(|_| Error::malformed("bundle"))?;
    let mut pool = Vec::new();
    if !parts.pool.is_empty() {
        let unpacked =
            zstd::Decoder::with_buffer(parts.pool).and_then(|zstd| zstd.take(MAX_BYTES as u64).read_to_end(&mut pool));
        unpacked.map_err(|_| Error::malformed("zstd stream"))?;
    }
    let (mut pool, mut items, mut colour_flags) = (Cursor(&pool), Vec::new(), Vec::new());
    let mut size = 0;
    for record in records {
        items.push(match record {
            Record::Plain(length) => Item::Bytes(pool.take(length)?.to_vec()),
            Record::Picture(frame, by_colour) => {
                colour_flags.push(by_colour);
                Item::Picture(frame)
            }
            Record::Lepton(length) => {
                let (mut lepton, mut jpeg) = (pool.take(length)?, Vec::new());
                guarded(|| {
                    lepton_jpeg::decode_lepton(&mut lepton, &mut jpeg, &lepton_features(), &SingleThreadPool::default())
                })
                .ok_or_else(|| Error::malformed("JPEG"))?;
                Item::Bytes(jpeg)
            }
            Record::Gzip(lengths) => {
                let [start, corrections, plain, rest] = lengths.map(|length| pool.take(length));
                Item::Bytes([start?, &put_deflate_together(plain?, corrections?)?, rest?].concat())
            }
        });
        size += if let Some(Item::Bytes(bytes)) = items.last() { bytes.len() } else { 0 };
        ensure_valid(size <= MAX_BYTES, "bundle")?;
    }
    let pictures =
        items.iter_mut().filter_map(|item| if let Item::Picture(picture) = item { Some(picture) } else { None });
    sheets::decode(&mut pictures.zip(colour_flags).collect::<Vec<_>>(), &parts)?;
    Ok(items)
}
