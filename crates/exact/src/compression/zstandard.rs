//! Zstandard frames, made again by the zstd that is compiled in. Frames that another version wrote otherwise are
//! declined.

use mapchain_codec::error::{Error, Result, ensure_valid};
use serde::{Deserialize, Serialize};
use std::io::Read;
use zstd::stream::raw::{CParameter, Encoder, InBuffer, Operation, OutBuffer};

/// Higher levels take hundreds of megabytes for a stream of unknown size.
const MAX_LEVEL: u8 = 19;
const LEVELS_BY_USE: [u8; MAX_LEVEL as usize] = [9, 1, 3, 15, 12, 13, 10, 5, 6, 2, 4, 7, 8, 11, 14, 16, 17, 18, 19];

/// Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings {
    pub level: u8,
    /// Whether the compressor was given all content at once. libtiff streams it.
    pub knows_size: bool,
    pub has_checksum: bool,
}

impl Settings {
    /// Those that could have written the header of `frame`, the most common first.
    pub fn candidates(frame: &[u8]) -> Vec<Self> {
        let &[_, _, _, _, descriptor, window, ..] = frame else { return Vec::new() };
        let knows_size = descriptor & 0xE0 != 0;
        let has_checksum = descriptor & 0x04 != 0;
        let levels = match (window >> 3) + 10 {
            _ if knows_size => 1..=MAX_LEVEL,
            19 => 1..=1,
            20 => 2..=2,
            21 => 3..=8,
            22 => 9..=16,
            23 => 17..=19,
            _ => return Vec::new(),
        };
        let levels = LEVELS_BY_USE.into_iter().filter(|level| levels.contains(level));
        levels.map(|level| Self { level, knows_size, has_checksum }).collect()
    }
}

/// The content of the frame that starts `bytes`, up to where it is broken, or `max_content` bytes.
pub fn decode(bytes: &[u8], max_content: usize) -> Vec<u8> {
    let mut content = Vec::new();
    if let Ok(decoder) = zstd::Decoder::with_buffer(bytes) {
        // What was read before an error is kept.
        let _ = decoder.single_frame().take(max_content as u64).read_to_end(&mut content);
    }
    content
}

/// Keeps zstd's tables from one frame to the next, since making them takes longer than a small frame does.
#[derive(Default)]
pub struct Compressor {
    streaming: Option<Encoder<'static>>,
}

impl Compressor {
    pub fn compress(&mut self, content: &[u8], settings: Settings) -> Result<Vec<u8>> {
        ensure_valid((1..=MAX_LEVEL).contains(&settings.level), "recipe")?;
        let checksum = CParameter::ChecksumFlag(settings.has_checksum);
        if settings.knows_size {
            let mut compressor = zstd::bulk::Compressor::new(settings.level.into())?;
            compressor.set_parameter(checksum)?;
            return Ok(compressor.compress(content)?);
        }
        let mut encoder = self.streaming.take().map_or_else(|| Encoder::new(0), Ok)?;
        encoder.reinit()?;
        encoder.set_parameter(CParameter::CompressionLevel(settings.level.into()))?;
        encoder.set_parameter(checksum)?;
        let mut frame = Vec::with_capacity(zstd::zstd_safe::compress_bound(content.len()));
        let mut output = OutBuffer::around(&mut frame);
        let mut input = InBuffer::around(content);
        encoder.run(&mut input, &mut output)?;
        if input.pos() < content.len() || encoder.finish(&mut output, false)? > 0 {
            return Err(Error::malformed("Zstandard frame"));
        }
        self.streaming = Some(encoder);
        Ok(frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compression::testing::content;

    #[test]
    fn a_frames_settings_are_among_the_candidates_and_earlier_frames_do_not_change_it() {
        let mut used = Compressor::default();
        for (level, knows_size) in [(1, false), (2, false), (8, false), (9, false), (9, false), (17, false), (3, true)]
        {
            let content = content(level.into(), 150_000);
            let settings = Settings { level, knows_size, has_checksum: level == 2 };
            let frame = used.compress(&content, settings).unwrap();
            assert_eq!(frame, Compressor::default().compress(&content, settings).unwrap());
            assert!(Settings::candidates(&frame).contains(&settings), "{settings:?}");
            assert_eq!(decode(&frame, content.len()), content);
        }
    }

    /// Stored recipes count on these, so a new version of zstd must not change them.
    #[test]
    fn the_compressor_writes_what_it_always_has() {
        let content: Vec<u8> = (0..200_000u64).map(|at| (at * at / 4099 % 23 + at / 1000 % 3) as u8).collect();
        let frame = |level| {
            Compressor::default().compress(&content, Settings { level, knows_size: false, has_checksum: false })
        };
        assert_eq!(
            [1, 9, 15].map(|level| crc32fast::hash(&frame(level).unwrap())),
            [3640609316, 2907208274, 1375317539]
        );
    }
}
