//! The frames that zstd 1.5.4 streams at levels 5 to 12. Later versions find other matches but code them alike, so the
//! matches are found here and handed to the compiled-in zstd through a sequence producer.

use super::lazy::{BLOCK_BYTES, Choice, FIRST_REPEATS, Parser, REPEAT_CODES};
use super::rows::Parameters;
use super::{BLOCK_SPLITTER_LEVEL, Compressor, Settings};
use mapchain_codec::error::{Error, Result, ensure_valid};
use std::ffi::{c_int, c_void};
use zstd_sys::{self as sys, ZSTD_EndDirective, ZSTD_cParameter};

const REPCODE_RESOLUTION: ZSTD_cParameter = ZSTD_cParameter::ZSTD_c_experimentalParam19;
const DISABLE: c_int = 2;
/// zstd's own match finder is not used, so its tables may be small.
const UNUSED_HASH_LOG: c_int = 10;
const FRAME_HEADER_BYTES: usize = 6;
const COMPRESSED_BLOCK: u8 = 2;

/// `ZSTD_Sequence`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
struct Sequence {
    offset: u32,
    literals: u32,
    match_length: u32,
    unused: u32,
}

impl Sequence {
    fn new(anchor: usize, choice: Choice) -> Self {
        // zstd's own choice of repeat codes is not 1.5.4's. Told to choose none, it adds 3 to each offset in unsigned
        // arithmetic, so that this gives any offset value, a repeat code too.
        let offset = (choice.offset_value as u32).wrapping_sub(REPEAT_CODES as u32);
        Self { offset, literals: (choice.start - anchor) as u32, match_length: choice.length as u32, unused: 0 }
    }
}

/// `ZSTD_sequenceProducer_F`.
type Producer = unsafe extern "C" fn(
    *mut c_void,
    *mut Sequence,
    usize,
    *const c_void,
    usize,
    *const c_void,
    usize,
    c_int,
    usize,
) -> usize;

unsafe extern "C" {
    /// For static linking only, which is why `zstd-sys` leaves it out by default.
    fn ZSTD_registerSequenceProducer(context: *mut sys::ZSTD_CCtx, state: *mut c_void, producer: Producer);
}

/// Hands over the block's sequences, which `state` points to as a `Vec`.
unsafe extern "C" fn produce(
    state: *mut c_void,
    target: *mut Sequence,
    capacity: usize,
    _block: *const c_void,
    _block_bytes: usize,
    _dictionary: *const c_void,
    _dictionary_bytes: usize,
    _level: c_int,
    _window: usize,
) -> usize {
    // SAFETY: `compress_as_154` keeps the list alive, and leaves it alone while zstd runs.
    let sequences = unsafe { &*state.cast::<Vec<Sequence>>() };
    if sequences.len() <= capacity {
        // SAFETY: zstd's buffer has room for `capacity` sequences.
        unsafe { target.copy_from_nonoverlapping(sequences.as_ptr(), sequences.len()) };
    }
    // A count above the capacity is an error to zstd.
    sequences.len()
}

impl Settings {
    /// Whether [`Compressor::compress_as_154`] makes the frames that zstd 1.5.4 writes with these settings.
    pub fn has_154_variant(self) -> bool {
        Parameters::of_level(self.level).is_some() && !(self.knows_size || self.has_checksum || self.splits_blocks)
    }
}

impl Compressor {
    pub fn compress_as_154(&mut self, content: &[u8], level: u8) -> Result<Vec<u8>> {
        let parameters = Parameters::of_level(level).ok_or_else(|| Error::malformed("recipe"))?;
        ensure_valid(u32::try_from(content.len()).is_ok(), "recipe")?;
        let context = self.fresh_context(&[
            (ZSTD_cParameter::ZSTD_c_compressionLevel, level.into()),
            (ZSTD_cParameter::ZSTD_c_hashLog, UNUSED_HASH_LOG),
            (BLOCK_SPLITTER_LEVEL, 1),
            (REPCODE_RESOLUTION, DISABLE),
        ])?;
        let mut sequences = Vec::<Sequence>::new();
        let state = &raw mut sequences;
        // SAFETY: the context is live. It forgets the producer when it is reset, which it is before any other use.
        unsafe { ZSTD_registerSequenceProducer(context, state.cast(), produce) };

        let mut frame = vec![0u8; zstd::zstd_safe::compress_bound(content.len())];
        let mut written = 0;
        let mut repeats = FIRST_REPEATS;
        self.rows.start_frame(parameters);
        // Content that fills its last block is followed by an empty one.
        for start in (0..=content.len()).step_by(BLOCK_BYTES) {
            let end = content.len().min(start + BLOCK_BYTES);
            let mut block = Vec::new();
            let mut anchor = start;
            let next_repeats =
                Parser::new(&content[..end], start, &mut self.rows, parameters, repeats).parse(|choice| {
                    block.push(Sequence::new(anchor, choice));
                    anchor = choice.end();
                });
            block.push(Sequence { literals: (end - anchor) as u32, ..Sequence::default() });

            let is_last = end - start < BLOCK_BYTES;
            let mut input = sys::ZSTD_inBuffer { src: content.as_ptr().cast(), size: end, pos: start };
            let mut output = sys::ZSTD_outBuffer { dst: frame.as_mut_ptr().cast(), size: frame.len(), pos: written };
            // SAFETY: the context is live and ours alone, and the list and both buffers outlive the calls.
            let has_failed = unsafe {
                *state = block;
                let hint =
                    sys::ZSTD_compressStream2(context, &mut output, &mut input, ZSTD_EndDirective::ZSTD_e_continue);
                sys::ZSTD_isError(hint) != 0
                    || is_last
                        && sys::ZSTD_compressStream2(context, &mut output, &mut input, ZSTD_EndDirective::ZSTD_e_end)
                            != 0
            };
            ensure_valid(!has_failed && input.pos == end, "Zstandard frame")?;
            // A block that is stored or is one run has no sequences for the decoder to learn offsets from.
            let header = frame.get(written.max(FRAME_HEADER_BYTES));
            if header.is_some_and(|header| header >> 1 & 3 == COMPRESSED_BLOCK) {
                repeats = next_repeats;
            }
            written = output.pos;
        }
        frame.truncate(written);
        Ok(frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compression::testing::content;
    use crate::compression::zstandard::decode;

    /// Stretches of all kinds, some longer than a block.
    fn varied(seed: u64, length: usize) -> Vec<u8> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = content(seed, 100);
        while bytes.len() < length {
            let longest = 1 << random.u32(4..20);
            let count = random.usize(1..longest);
            match random.u8(..5) {
                0 => bytes.resize(bytes.len() + count, random.u8(..)),
                1 => bytes.extend((0..count).map(|_| random.u8(..))),
                2 => {
                    let start = random.usize(..bytes.len());
                    bytes.extend_from_within(start..bytes.len().min(start + count));
                }
                _ => bytes.extend(content(random.u64(..), count)),
            }
        }
        bytes.truncate(length);
        bytes
    }

    #[test]
    fn frames_hold_their_content_and_earlier_frames_do_not_change_them() {
        let mut used = Compressor::default();
        let lengths = (0..40).chain([5000, BLOCK_BYTES, BLOCK_BYTES + 3, 2 * BLOCK_BYTES + 17, 700_000]);
        for (length, level) in lengths.zip((5..=12).cycle()) {
            let content = varied(length as u64, length);
            let frame = used.compress_as_154(&content, level).unwrap();
            assert_eq!(frame, Compressor::default().compress_as_154(&content, level).unwrap());
            assert_eq!(decode(&frame, length + 1), content);
            let settings = Settings { level, knows_size: false, has_checksum: false, splits_blocks: false };
            assert!(settings.has_154_variant() && Settings::candidates(&frame).contains(&settings));
            let own = used.compress(&content, settings).unwrap();
            assert_eq!(own, Compressor::default().compress(&content, settings).unwrap());
        }
    }

    #[test]
    fn levels_without_rows_are_refused() {
        for level in [0, 4, 13, 255] {
            assert!(Compressor::default().compress_as_154(b"content", level).is_err());
        }
    }

    /// The sums are those of frames from zstd 1.5.4 itself. The longest content wraps its ring twice.
    #[test]
    fn the_frames_are_those_of_zstd_154() {
        let sum = |level, length| {
            let noise = |at: u64| at.wrapping_mul(at).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56;
            let value = |at: u64| match at / 150_000 % 7 {
                2 => noise(at),
                4 | 5 => 7,
                _ => at * at / 4099 % 23 + at / 1000 % 3 + noise(at) / 240,
            };
            let content: Vec<u8> = (0..length).map(|at| value(at) as u8).collect();
            crc32fast::hash(&Compressor::default().compress_as_154(&content, level).unwrap())
        };
        assert_eq!(
            [5, 6, 7, 8, 9, 10, 11, 12].map(|level| sum(level, 1_100_000)),
            [715535519, 2998532386, 993870114, 264719841, 473996539, 796092056, 3000864704, 1413471155]
        );
        assert_eq!(sum(8, 4_700_000), 1580618263);
    }
}
