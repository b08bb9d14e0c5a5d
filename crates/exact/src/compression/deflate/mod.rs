//! Raw DEFLATE streams (RFC 1951), taken apart into their content and a record of how to make them again.
//!
//! Most streams come from zlib or libdeflate, and running the same compressor again costs no bytes. Others get
//! corrections to a model of their compressor. The items here work on streams in memory, and those of [`long`] on streams of any length.

mod corrections;
pub mod long;
mod search;
mod zlib;

pub use search::{Hint, Search};
pub use zlib::{Strategy, ZlibSettings};

use flate2::{Decompress, FlushDecompress, Status};
use libdeflater::{CompressionLvl, Compressor};
use mapchain_codec::error::{Error, Result};
use serde::{Deserialize, Serialize};

pub use libdeflater::{Adler32, adler32};

/// How to make a stream from its content. Part of the format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Replay {
    Zlib(ZlibSettings),
    Libdeflate {
        level: u8,
    },
    /// The number of a model, then the corrections to it.
    Corrected(Vec<u8>),
}

impl Replay {
    pub fn compress(&self, content: &[u8]) -> Result<Vec<u8>> {
        match self {
            Self::Zlib(settings) => {
                let mut stream = Vec::new();
                settings.compress(&mut &*content, |bytes| {
                    stream.extend_from_slice(bytes);
                    Ok(true)
                })?;
                Ok(stream)
            }
            Self::Libdeflate { level } => {
                let mut compressor = Compressor::new(CompressionLvl::new((*level).into()).map_err(|_| malformed())?);
                let mut stream = vec![0; compressor.deflate_compress_bound(content.len())];
                let length = compressor.deflate_compress(content, &mut stream).map_err(|_| malformed())?;
                stream.truncate(length);
                Ok(stream)
            }
            Self::Corrected(bytes) => {
                let (&preset, piece) = bytes.split_first().ok_or_else(malformed)?;
                let mut piece = Some(piece.to_vec());
                let mut stream = Vec::new();
                corrections::apply(
                    preset,
                    || piece.take().ok_or_else(malformed),
                    &mut &*content,
                    |bytes| {
                        stream.extend_from_slice(bytes);
                        Ok(())
                    },
                )?;
                Ok(stream)
            }
        }
    }

    /// Whether this makes `stream` of `content`.
    fn gives(&self, stream: &[u8], content: &[u8]) -> bool {
        match self {
            Self::Zlib(settings) => settings.gives(&mut &*stream, &mut &*content).unwrap_or(false),
            _ => self.compress(content).is_ok_and(|made| made == stream),
        }
    }

    /// Corrections that make `stream` of its content.
    fn corrected(stream: &[u8], content: &[u8], preset: u8) -> Option<Self> {
        let mut bytes = vec![preset];
        let is_found = corrections::find(&mut &*stream, &mut &*content, content.len() as u64, preset, false, |piece| {
            bytes.extend_from_slice(piece);
            Ok(())
        });
        is_found.ok()?.then_some(Self::Corrected(bytes))
    }
}

pub struct Inflated {
    pub content: Vec<u8>,
    /// The length of the stream itself.
    pub stream_bytes: usize,
}

/// Unpacks the stream at the front of `bytes`, unless it is broken or holds more than `max_content` bytes.
pub fn inflate(bytes: &[u8], max_content: usize) -> Option<Inflated> {
    const MIN_GROWTH: usize = 1 << 16;
    let mut inflater = Decompress::new(false);
    let mut content = Vec::new();
    loop {
        let before = (inflater.total_in() as usize, inflater.total_out() as usize);
        if before.1 == content.len() {
            // One byte too many tells a stream that fits from one that does not.
            let length = (2 * content.len()).max(MIN_GROWTH).min(max_content.saturating_add(1));
            content.resize(length, 0);
        }
        let status = inflater.decompress(&bytes[before.0..], &mut content[before.1..], FlushDecompress::None).ok()?;
        let after = (inflater.total_in() as usize, inflater.total_out() as usize);
        if status == Status::StreamEnd && after.1 <= max_content {
            content.truncate(after.1);
            return Some(Inflated { content, stream_bytes: after.0 });
        }
        if after == before || after.1 > max_content {
            return None;
        }
    }
}

fn malformed() -> Error {
    Error::malformed("DEFLATE stream")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compression::testing::content;
    use std::io::Write;

    /// By miniz, which is not among the compressors that are replayed.
    pub(super) fn foreign_stream(content: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::new(6));
        encoder.write_all(content).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn streams_of_zlib_and_libdeflate_need_no_corrections() {
        let content = content(1, 70_000);
        let zlib = |level, memory_level, strategy, syncs| {
            Replay::Zlib(ZlibSettings { level, window_bits: 15, memory_level, strategy, syncs })
        };
        for replay in [
            zlib(6, 8, Strategy::Default, false),
            zlib(9, 9, Strategy::Filtered, false),
            zlib(1, 8, Strategy::Rle, false),
            zlib(3, 8, Strategy::Default, true),
            Replay::Libdeflate { level: 7 },
        ] {
            let stream = replay.compress(&content).unwrap();
            let inflated = inflate(&[&stream[..], b"more"].concat(), content.len()).unwrap();
            assert_eq!((&inflated.content, inflated.stream_bytes), (&content, stream.len()));
            let found = Search::default().find(&stream, &content, Hint::default()).unwrap();
            assert!(!matches!(found, Replay::Corrected(_)), "{replay:?}");
            assert_eq!(found.compress(&content).unwrap(), stream);
        }
    }

    #[test]
    fn another_compressors_stream_comes_back_through_corrections() {
        let content = content(2, 50_000);
        let stream = foreign_stream(&content);
        let found = Search::default().find(&stream, &content, Hint::default()).unwrap();
        assert!(matches!(found, Replay::Corrected(_)));
        assert_eq!(found.compress(&content).unwrap(), stream);
    }

    #[test]
    fn the_model_of_zlib_needs_next_to_no_corrections() {
        let content = content(6, 150_000);
        for level in 1..=9 {
            let stream =
                Replay::Zlib(ZlibSettings { level, syncs: true, ..ZlibSettings::USUAL }).compress(&content).unwrap();
            let preset = corrections::choose_preset(&mut &*stream, &content, 0).unwrap();
            let found = Replay::corrected(&stream, &content, preset).unwrap();
            assert!(matches!(&found, Replay::Corrected(bytes) if bytes.len() < 40), "level {level}: {found:?}");
            assert_eq!(found.compress(&content).unwrap(), stream);
        }
    }

    #[test]
    fn any_stream_that_inflates_is_declined_or_comes_back_under_any_model() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut taken = 0;
        for round in 0..3000 {
            let level = random.u8(..13);
            let mut stream = Replay::Libdeflate { level }.compress(&content(round, random.usize(..600))).unwrap();
            let at = random.usize(..stream.len());
            stream[at] ^= 1 << random.u8(..8);
            let Some(Inflated { content, stream_bytes }) = inflate(&stream, 10_000) else { continue };
            let Some(found) = Replay::corrected(&stream[..stream_bytes], &content, random.u8(..25)) else { continue };
            assert_eq!(found.compress(&content).unwrap(), stream[..stream_bytes]);
            taken += 1;
        }
        assert!(taken > 1000, "{taken}");
    }

    #[test]
    fn random_corrections_give_an_error_or_a_bounded_stream() {
        let mut random = fastrand::Rng::with_seed(8);
        let content = content(9, 500);
        for _ in 0..3000 {
            let mut bytes: Vec<u8> = (0..random.usize(1..80)).map(|_| random.u8(..) & random.u8(..)).collect();
            bytes[0] %= 25;
            assert!(Replay::Corrected(bytes).compress(&content).map_or(0, |stream| stream.len()) < 100_000);
        }
    }

    #[test]
    fn streams_that_are_cut_off_or_too_long_are_declined() {
        let stream = foreign_stream(&content(3, 5000));
        assert!(inflate(&stream, 5000).is_some());
        assert!(inflate(&stream, 4999).is_none());
        assert!(inflate(&stream[..stream.len() - 1], 5000).is_none());
        assert!(inflate(&[], 5000).is_none());
    }

    #[test]
    fn settings_that_no_compressor_has_are_an_error() {
        let settings = ZlibSettings { level: 10, window_bits: 3, memory_level: 0, ..ZlibSettings::USUAL };
        for replay in [Replay::Zlib(settings), Replay::Libdeflate { level: 13 }, Replay::Corrected(vec![200, 2])] {
            assert!(replay.compress(b"content").is_err());
        }
    }

    /// Stored recipes count on these, so neither a new version of a compressor nor a change to the model may alter them.
    #[test]
    fn the_compressors_write_what_they_always_have() {
        let content: Vec<u8> = (0..200_000u64).map(|at| (at * at / 4099 % 23 + at / 1000 % 3) as u8).collect();
        let checksum = |replay: Replay| crc32fast::hash(&replay.compress(&content).unwrap());
        let zlib = [1, 6, 9].map(|level| checksum(Replay::Zlib(ZlibSettings { level, ..ZlibSettings::USUAL })));
        let libdeflate = [1, 7, 10].map(|level| checksum(Replay::Libdeflate { level }));
        assert_eq!([zlib, libdeflate], [[2885223202, 3009606856, 3705113803], [2671180411, 948657577, 1750109714]]);

        let stream = Replay::Libdeflate { level: 10 }.compress(&content).unwrap();
        let corrections = |preset| postcard::to_stdvec(&Replay::corrected(&stream, &content, preset).unwrap()).unwrap();
        assert_eq!(
            [0, 6, 11, 16].map(|preset| crc32fast::hash(&corrections(preset))),
            [3330648324, 2232584380, 1976230221, 573168673]
        );
    }
}
