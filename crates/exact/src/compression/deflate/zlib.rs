//! The compressor of the zlib that is compiled in.

use super::malformed;
use libz_sys as z;
use mapchain_codec::error::Result;
use serde::{Deserialize, Serialize};
use std::ffi::{c_int, c_void};
use std::io::{BufRead, Read};
use std::mem::MaybeUninit;

/// zlib is given its input, and room for its output, in pieces of these sizes, whatever the caller's buffers are: in
/// rare cases they change what it writes.
const INPUT_BYTES: u64 = 1 << 16;
const OUTPUT_BYTES: usize = 1 << 14;

/// In the order of zlib's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Strategy {
    Default,
    Filtered,
    HuffmanOnly,
    Rle,
    Fixed,
}

/// The arguments of `deflateInit2`. Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ZlibSettings {
    pub level: u8,
    pub window_bits: u8,
    pub memory_level: u8,
    pub strategy: Strategy,
    /// Whether the writer flushed with `Z_SYNC_FLUSH` before it finished.
    pub syncs: bool,
}

impl ZlibSettings {
    pub const USUAL: Self =
        Self { level: 6, window_bits: 15, memory_level: 8, strategy: Strategy::Default, syncs: false };

    /// Hands the raw stream to `take`, until that returns false. Returns whether it took all.
    pub(super) fn compress(&self, content: &mut dyn Read, mut take: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        let mut deflater = Deflater::new(self).ok_or_else(malformed)?;
        let mut input = Vec::new();
        while content.take(INPUT_BYTES).read_to_end(&mut input)? > 0 {
            if !deflater.run(&input, z::Z_NO_FLUSH, &mut take)? {
                return Ok(false);
            }
            input.clear();
        }
        if self.syncs && !deflater.run(&[], z::Z_SYNC_FLUSH, &mut take)? {
            return Ok(false);
        }
        deflater.run(&[], z::Z_FINISH, &mut take)
    }

    /// Whether these settings make `stream` of `content`. It stops at the first difference.
    pub(super) fn gives(&self, stream: &mut dyn BufRead, content: &mut dyn Read) -> Result<bool> {
        let mut expected = Vec::new();
        let is_next = |made: &[u8]| {
            expected.clear();
            stream.take(made.len() as u64).read_to_end(&mut expected)?;
            Ok(made == expected)
        };
        Ok(self.compress(content, is_next)? && stream.fill_buf()?.is_empty())
    }
}

struct Deflater {
    /// Boxed, since zlib's state points back to it. Its allocator functions are null until zlib sets them, which
    /// their Rust type does not allow.
    stream: Box<MaybeUninit<z::z_stream>>,
    output: Vec<u8>,
}

impl Deflater {
    fn new(settings: &ZlibSettings) -> Option<Self> {
        // Level 0 is left out because its blocks follow the sizes of the writer's buffers.
        if !(1..=9).contains(&settings.level) || !(9..=15).contains(&settings.window_bits) {
            return None;
        }
        let mut stream = Box::new(MaybeUninit::<z::z_stream>::zeroed());
        // SAFETY: the stream is writable, and is zeroed apart from the allocator, as zlib asks. zlib checks the rest.
        let status = unsafe {
            let raw = stream.as_mut_ptr();
            (&raw mut (*raw).zalloc).write(allocate);
            (&raw mut (*raw).zfree).write(release);
            z::deflateInit2_(
                raw,
                settings.level.into(),
                z::Z_DEFLATED,
                -c_int::from(settings.window_bits),
                settings.memory_level.into(),
                settings.strategy as c_int,
                z::zlibVersion(),
                size_of::<z::z_stream>() as c_int,
            )
        };
        (status == z::Z_OK).then(|| Self { stream, output: vec![0; OUTPUT_BYTES] })
    }

    fn run(&mut self, input: &[u8], flush: c_int, take: &mut impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        let mut rest = input;
        loop {
            // SAFETY: the stream was set up by `new`, both buffers outlive the call, and zlib only reads the input.
            let (status, unread, room) = unsafe {
                let raw = self.stream.as_mut_ptr();
                (*raw).next_in = rest.as_ptr().cast_mut();
                (*raw).avail_in = rest.len() as z::uInt;
                (*raw).next_out = self.output.as_mut_ptr();
                (*raw).avail_out = OUTPUT_BYTES as z::uInt;
                (z::deflate(raw, flush), (*raw).avail_in as usize, (*raw).avail_out as usize)
            };
            if status == z::Z_STREAM_ERROR {
                return Err(malformed());
            }
            rest = &rest[rest.len() - unread..];
            if !take(&self.output[..OUTPUT_BYTES - room])? {
                return Ok(false);
            }
            if room > 0 || status == z::Z_STREAM_END {
                return Ok(true);
            }
        }
    }
}

impl Drop for Deflater {
    fn drop(&mut self) {
        // SAFETY: the stream was set up by `new`, and is not used again.
        unsafe { z::deflateEnd(self.stream.as_mut_ptr()) };
    }
}

unsafe extern "C" {
    safe fn malloc(size: usize) -> *mut c_void;
    fn free(address: *mut c_void);
}

/// zlib has no allocator of its own where it is built without the C library's files.
extern "C" fn allocate(_: *mut c_void, items: z::uInt, size: z::uInt) -> *mut c_void {
    malloc(items as usize * size as usize)
}

unsafe extern "C" fn release(_: *mut c_void, address: *mut c_void) {
    // SAFETY: zlib hands back only what `allocate` gave it, once.
    unsafe { free(address) }
}
