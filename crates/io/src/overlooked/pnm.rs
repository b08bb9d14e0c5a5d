//! What a binary PGM or PPM file has besides a bare header and one picture.

use crate::os::read_at;
use mapchain_format::map::raster::RasterInfo;
use std::fs::File;

/// A bare header is shorter than this.
const LONG_HEADER: usize = 64;
/// The signature, the width, the height and the maximum.
const HEADER_WORDS: usize = 4;

pub fn surplus(file: &File, info: &RasterInfo) -> Option<String> {
    let pixel_bytes: usize = info.bands.iter().map(|band| band.sample.bytes()).sum();
    let picture_bytes = (info.whole().area() as u64).checked_mul(pixel_bytes as u64)?;
    let other_bytes = file.metadata().ok()?.len().checked_sub(picture_bytes)?;
    let mut header = vec![0; other_bytes.min(LONG_HEADER as u64) as usize];
    read_at(file, 0, &mut header).ok()?;
    let is_binary = matches!(header[..], [_, b'5' | b'6', ..]);
    let words = header.trim_ascii().split(u8::is_ascii_whitespace).count();
    let is_bare = header.len() < LONG_HEADER && words == HEADER_WORDS;
    (is_binary && !is_bare).then(|| "its comments, or pictures after the first".into())
}
