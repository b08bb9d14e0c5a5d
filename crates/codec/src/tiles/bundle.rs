//! A group of tiles or files, each coded as what it is: PNG by its pixels, JPEG through Lepton, gzip through
//! preflate, and anything else as it stands. All bytes but those of pictures go into one *pool*, which zstd compresses.

pub use super::item::{Item, MAX_ITEM_BYTES, fingerprint, pixels_in};

use super::palette::goes_by_colour;
use super::picture::Picture;
use super::recompress::{jpeg_to_lepton, lepton_to_jpeg, recreate_deflate, split_gzip};
use super::records::{ItemRecord, Length};
use super::sheets::{self, Member};
use crate::data::TileFormat;
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result, ensure_valid};
use crate::symbols::bytes;
use crate::{Effort, Options};
use std::io::Read;

pub const MAX_ITEMS: usize = 1 << 14;
/// The most bytes in the pool, and in all items that come from it.
const MAX_BYTES: usize = 1 << 29;
/// The share of the pool that the content of gzip files may take. Those that come later stay compressed.
const MAX_GZIP_CONTENT_BYTES: usize = MAX_BYTES / 2;
const MAX_RECORD_BYTES: usize = MAX_BYTES / 4;

/// What the records of PNG tiles tend to hold, for the text coder to learn from.
const PRIMER: &[u8] =
    b"\x01\x04IHDR\x0D\0\0\x01\0\0\0\x01\0\x08\x06\0\0\0PLTEtRNSgAMA\x04sRGB\x01pHYs\x09bKGDtEXtIDAT\0IEND\0\0\0";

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

pub fn encode(mut items: Vec<Item>, options: &Options) -> Result<Vec<u8>> {
    let mut records = Vec::new();
    let mut pool = PoolWriter { bytes: Vec::new(), effort: options.effort, gzip_room: MAX_GZIP_CONTENT_BYTES };
    let mut members = Vec::new();
    for item in &mut items {
        match item {
            Item::Bytes(bytes) => records.push(pool.add_item(bytes)),
            Item::Picture(picture) => {
                let by_colour = goes_by_colour(picture);
                let member = Member { picture, by_colour };
                records.push(ItemRecord::Picture { frame: member.frame(), by_colour });
                members.push(member);
            }
        }
    }
    let records = postcard::to_stdvec(&records).map_err(|_| Error::malformed("bundle"))?;
    let mut out = Vec::new();
    out.put_counted(&bytes::pack(&records, PRIMER));
    out.put_counted(&pool.compress()?);
    sheets::encode(&members, options, &mut out)?;
    Ok(out)
}

struct PoolWriter {
    bytes: Vec<u8>,
    effort: Effort,
    /// How much more content of gzip files may come.
    gzip_room: usize,
}

impl PoolWriter {
    fn add_item(&mut self, item: &[u8]) -> ItemRecord {
        let recompressed = match TileFormat::of(item) {
            _ if self.effort == Effort::Fast => None,
            TileFormat::Jpeg => self.add_jpeg(item),
            TileFormat::Vector(true) => self.add_gzip(item),
            _ => None,
        };
        recompressed.unwrap_or_else(|| ItemRecord::Plain(self.add(item)))
    }

    fn add_jpeg(&mut self, file: &[u8]) -> Option<ItemRecord> {
        let lepton = jpeg_to_lepton(file)?;
        Some(ItemRecord::Lepton(self.add(&lepton)))
    }

    fn add_gzip(&mut self, file: &[u8]) -> Option<ItemRecord> {
        let pieces = split_gzip(file)?;
        self.gzip_room = self.gzip_room.checked_sub(pieces.stream.content.len())?;
        Some(ItemRecord::Gzip {
            header: self.add(pieces.header),
            corrections: self.add(&pieces.stream.corrections),
            content: self.add(&pieces.stream.content),
            trailer: self.add(pieces.trailer),
        })
    }

    fn add(&mut self, piece: &[u8]) -> Length {
        self.bytes.extend_from_slice(piece);
        Length::of(piece)
    }

    fn compress(self) -> Result<Vec<u8>> {
        if self.bytes.is_empty() {
            return Ok(Vec::new());
        }
        let zstd_level = match self.effort {
            Effort::Fast => 3,
            Effort::Default | Effort::High => 12,
            Effort::Best => 19,
        };
        Ok(zstd::bulk::compress(&self.bytes, zstd_level)?)
    }
}

/// The items, of which the caller knows the `count`.
pub fn decode(stored: &[u8], count: usize) -> Result<Vec<Item>> {
    let parts = Parts::of(stored)?;
    let records = read_records(parts.records, count)?;
    let pool = decompress_pool(parts.pool)?;
    let mut pool = Cursor(&pool);

    let mut items = Vec::new();
    let mut colour_flags = Vec::new();
    let mut total_bytes = 0;
    for record in records {
        let bytes = match record {
            ItemRecord::Picture { frame, by_colour } => {
                items.push(Item::Picture(Picture { frame, rows: Vec::new() }));
                colour_flags.push(by_colour);
                continue;
            }
            ItemRecord::Plain(length) => length.take_from(&mut pool)?.to_vec(),
            ItemRecord::Lepton(length) => lepton_to_jpeg(length.take_from(&mut pool)?)?,
            ItemRecord::Gzip { header, corrections, content, trailer } => {
                let header = header.take_from(&mut pool)?;
                let corrections = corrections.take_from(&mut pool)?;
                let stream = recreate_deflate(content.take_from(&mut pool)?, corrections)?;
                [header, &stream, trailer.take_from(&mut pool)?].concat()
            }
        };
        total_bytes += bytes.len();
        ensure_valid(total_bytes <= MAX_BYTES, "bundle")?;
        items.push(Item::Bytes(bytes));
    }

    let pictures = items.iter_mut().filter_map(|item| match item {
        Item::Picture(picture) => Some(picture),
        Item::Bytes(_) => None,
    });
    let mut members: Vec<_> =
        pictures.zip(colour_flags).map(|(picture, by_colour)| Member { picture, by_colour }).collect();
    sheets::decode(&mut members, &parts)?;
    Ok(items)
}

fn read_records(packed: &[u8], count: usize) -> Result<Vec<ItemRecord>> {
    let records = bytes::unpack(packed, PRIMER, MAX_RECORD_BYTES)?;
    // The list starts with its length, which is checked before anything is allocated for it.
    ensure_valid(count <= MAX_ITEMS && Cursor(&records).varint()? == count as u64, "bundle")?;
    postcard::from_bytes(&records).map_err(|_| Error::malformed("bundle"))
}

fn decompress_pool(compressed: &[u8]) -> Result<Vec<u8>> {
    let mut pool = Vec::new();
    if !compressed.is_empty() {
        let malformed = |_| Error::malformed("zstd stream");
        let decoder = zstd::Decoder::with_buffer(compressed).map_err(malformed)?;
        decoder.take(MAX_BYTES as u64).read_to_end(&mut pool).map_err(malformed)?;
    }
    Ok(pool)
}

#[cfg(test)]
mod tests {
    use super::super::testing::{
        GZIP_CONTENT, GZIP_FILE, PNG_TYPES, ihdr, noise, pixels_of, png_of_chunks, random_jpeg, random_png, zlib,
    };
    use super::*;
    use fastrand::Rng;

    fn stored(files: &[Vec<u8>], exact: bool, effort: Effort) -> Vec<u8> {
        let items = files.iter().map(|file| Item::parse(file.clone(), exact).0).collect();
        encode(items, &Options { effort, ..Options::default() }).unwrap()
    }

    fn restored(stored: &[u8], count: usize) -> Result<Vec<Vec<u8>>> {
        decode(stored, count)?.iter().map(Item::to_bytes).collect()
    }

    /// Two of each type, and a palette picture that cannot go by colour.
    fn pictures(random: &mut Rng) -> Vec<Vec<u8>> {
        let mut files: Vec<_> = PNG_TYPES.repeat(2).iter().map(|&kind| random_png(random, kind, [11, 6])).collect();
        let header = ihdr((3, 8), [2, 1]);
        files.push(png_of_chunks(&[(b"IHDR", &header), (b"PLTE", &[5; 6]), (b"IDAT", &zlib(&[0, 0, 1]))]));
        files
    }

    #[test]
    fn exact_items_of_every_kind_come_back_byte_for_byte_at_every_effort() {
        let mut random = Rng::with_seed(1);
        let mut files = pictures(&mut random);
        files.extend([random_jpeg(&mut random), GZIP_FILE.to_vec(), noise(&mut random, 99), Vec::new()]);
        files.extend([&b"\x89PNG broken"[..], b"\xFF\xD8\xFF broken", b"\x1F\x8B broken"].map(<[u8]>::to_vec));
        random.shuffle(&mut files);
        for effort in [Effort::Fast, Effort::Default, Effort::Best] {
            assert_eq!(restored(&stored(&files, true, effort), files.len()).unwrap(), files);
        }
    }

    #[test]
    fn pictures_that_are_not_exact_keep_their_pixels() {
        let files = pictures(&mut Rng::with_seed(2));
        let restored = restored(&stored(&files, false, Effort::Default), files.len()).unwrap();
        assert!(restored.iter().map(|file| pixels_of(file)).eq(files.iter().map(|file| pixels_of(file))));
    }

    #[test]
    fn jpeg_and_gzip_are_recompressed_except_when_fast() {
        let files = [random_jpeg(&mut Rng::with_seed(3)), GZIP_FILE.to_vec()];
        let records = |effort| read_records(Parts::of(&stored(&files, true, effort)).unwrap().records, 2).unwrap();
        assert!(matches!(records(Effort::Default)[..], [ItemRecord::Lepton(_), ItemRecord::Gzip { .. }]));
        assert!(matches!(records(Effort::Fast)[..], [ItemRecord::Plain(_), ItemRecord::Plain(_)]));
    }

    #[test]
    fn a_gzip_file_stays_as_it_is_once_there_is_no_room_for_its_content() {
        let mut pool = PoolWriter { bytes: Vec::new(), effort: Effort::Default, gzip_room: GZIP_CONTENT.len() };
        assert!(matches!(pool.add_item(GZIP_FILE), ItemRecord::Gzip { .. }));
        assert!(matches!(pool.add_item(GZIP_FILE), ItemRecord::Plain(_)));
    }

    #[test]
    fn the_count_must_be_the_bundles_own_and_within_the_limit() {
        let blanks = |count| stored(&vec![Vec::new(); count], true, Effort::Fast);
        assert_eq!(decode(&blanks(0), 0).unwrap(), []);
        assert!(decode(&blanks(2), 1).is_err());
        assert!(decode(&blanks(2), 3).is_err());
        assert!(decode(&blanks(MAX_ITEMS), MAX_ITEMS).is_ok());
        assert!(decode(&blanks(MAX_ITEMS + 1), MAX_ITEMS + 1).is_err());
    }

    #[test]
    fn a_damaged_bundle_is_refused_or_keeps_its_number_of_items() {
        let mut random = Rng::with_seed(4);
        let files = [random_png(&mut random, (3, 4), [9, 9]), GZIP_FILE.to_vec(), noise(&mut random, 20)];
        let stored = stored(&files, true, Effort::Default);
        for length in (0..stored.len()).step_by(7) {
            assert!(decode(&stored[..length], files.len()).is_err());
        }
        for _ in 0..150 {
            let mut damaged = stored.clone();
            damaged[random.usize(..stored.len())] ^= random.u8(1..);
            if let Ok(restored) = restored(&damaged, files.len()) {
                assert_eq!(restored.len(), files.len());
            }
        }
    }
}
