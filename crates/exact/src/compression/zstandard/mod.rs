//! Zstandard frames, made again by the zstd that is compiled in, or as zstd 1.5.4 made them. Frames that another
//! version wrote otherwise are declined.

mod lazy;
mod rows;
mod v154;

use mapchain_codec::error::{Error, Result, ensure_valid};
use serde::{Deserialize, Serialize};
use std::ffi::c_int;
use std::io::Read;
use std::ptr::NonNull;
use zstd_sys::{self as sys, ZSTD_EndDirective, ZSTD_ResetDirective, ZSTD_cParameter};

/// Higher levels take hundreds of megabytes for a stream of unknown size.
const MAX_LEVEL: u8 = 19;
const LEVELS_BY_USE: [u8; MAX_LEVEL as usize] = [9, 1, 3, 15, 12, 13, 10, 5, 6, 2, 4, 7, 8, 11, 14, 16, 17, 18, 19];
const BLOCK_SPLITTER_LEVEL: ZSTD_cParameter = ZSTD_cParameter::ZSTD_c_experimentalParam20;

/// Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Settings {
    pub level: u8,
    /// Whether the compressor was given all content at once. libtiff streams it.
    pub knows_size: bool,
    pub has_checksum: bool,
    /// Whether a block may end early where the content changes, as from zstd 1.5.7 on.
    pub splits_blocks: bool,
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
        let both = |level| [true, false].map(|splits_blocks| Self { level, knows_size, has_checksum, splits_blocks });
        levels.flat_map(both).collect()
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
    /// The `zstd` crate does not offer the setting for splitting blocks.
    context: Option<NonNull<sys::ZSTD_CCtx>>,
    rows: rows::Rows,
}

impl Compressor {
    pub fn compress(&mut self, content: &[u8], settings: Settings) -> Result<Vec<u8>> {
        ensure_valid((1..=MAX_LEVEL).contains(&settings.level), "recipe")?;
        let context = self.fresh_context(&[
            (ZSTD_cParameter::ZSTD_c_compressionLevel, settings.level.into()),
            (ZSTD_cParameter::ZSTD_c_checksumFlag, settings.has_checksum.into()),
            // 0 leaves it to the level, and 1 turns it off.
            (BLOCK_SPLITTER_LEVEL, (!settings.splits_blocks).into()),
        ])?;
        let mut frame = vec![0u8; zstd::zstd_safe::compress_bound(content.len())];
        let mut input = sys::ZSTD_inBuffer { src: content.as_ptr().cast(), size: content.len(), pos: 0 };
        let mut output = sys::ZSTD_outBuffer { dst: frame.as_mut_ptr().cast(), size: frame.len(), pos: 0 };
        // SAFETY: the context is live and ours alone, and both buffers outlive the calls. It is reset before it is used
        // again, so it never goes back to them.
        let unwritten = unsafe {
            if !settings.knows_size {
                sys::ZSTD_compressStream2(context, &mut output, &mut input, ZSTD_EndDirective::ZSTD_e_continue);
            }
            sys::ZSTD_compressStream2(context, &mut output, &mut input, ZSTD_EndDirective::ZSTD_e_end)
        };
        // An error's code is not 0 either.
        ensure_valid(unwritten == 0, "Zstandard frame")?;
        frame.truncate(output.pos);
        Ok(frame)
    }

    /// The context, with nothing left of earlier frames.
    fn fresh_context(&mut self, parameters: &[(ZSTD_cParameter, c_int)]) -> Result<*mut sys::ZSTD_CCtx> {
        // SAFETY: it takes no arguments, and returns null or a context.
        self.context = self.context.or_else(|| NonNull::new(unsafe { sys::ZSTD_createCCtx() }));
        let context = self.context.ok_or_else(|| Error::input("needs more memory than there is"))?.as_ptr();
        // SAFETY: the context is live and ours alone.
        unsafe {
            sys::ZSTD_CCtx_reset(context, ZSTD_ResetDirective::ZSTD_reset_session_and_parameters);
            for &(parameter, value) in parameters {
                sys::ZSTD_CCtx_setParameter(context, parameter, value);
            }
        }
        Ok(context)
    }
}

impl Drop for Compressor {
    fn drop(&mut self) {
        if let Some(context) = self.context {
            // SAFETY: the context is live, and is not used again.
            unsafe { sys::ZSTD_freeCCtx(context.as_ptr()) };
        }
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
            let settings = Settings { level, knows_size, has_checksum: level == 2, splits_blocks: level != 8 };
            let frame = used.compress(&content, settings).unwrap();
            assert_eq!(frame, Compressor::default().compress(&content, settings).unwrap());
            assert!(Settings::candidates(&frame).contains(&settings), "{settings:?}");
            assert_eq!(decode(&frame, content.len()), content);
        }
    }

    #[test]
    fn blocks_are_split_only_if_the_settings_say_so() {
        let content: Vec<u8> =
            content(1, 400_000).iter().zip(0..).map(|(byte, at)| byte + (at / 50_000 * 16) as u8).collect();
        let [split, whole] = [true, false].map(|splits_blocks| {
            let settings = Settings { level: 3, knows_size: false, has_checksum: false, splits_blocks };
            Compressor::default().compress(&content, settings).unwrap()
        });
        assert!(split != whole && decode(&whole, content.len()) == content);
    }

    /// Stored recipes count on these, so a new version of zstd must not change them.
    #[test]
    fn the_compressor_writes_what_it_always_has() {
        let content: Vec<u8> = (0..200_000u64).map(|at| (at * at / 4099 % 23 + at / 1000 % 3) as u8).collect();
        let frame = |level| {
            Compressor::default()
                .compress(&content, Settings { level, knows_size: false, has_checksum: false, splits_blocks: true })
        };
        assert_eq!(
            [1, 9, 15].map(|level| crc32fast::hash(&frame(level).unwrap())),
            [3640609316, 2907208274, 1375317539]
        );
    }
}
