//! The colours of a TIFF file that GDAL converts as it reads, told from the tags of the first directory.

use super::bytes_at;
use crate::os::read_at;
use std::fs::File;

const BIG_TIFF_VERSION: u64 = 43;
/// Tags are sorted, so those of interest come early.
const MAX_ENTRIES: u64 = 64;

const PHOTOMETRIC_INTERPRETATION: u64 = 262;
const CMYK: u64 = 5;
const CIE_LAB: u64 = 8;

const EXTRA_SAMPLES: u64 = 338;
const ASSOCIATED_ALPHA: u64 = 1;

struct TiffFile<'a> {
    file: &'a File,
    is_big_endian: bool,
}

impl TiffFile<'_> {
    /// An unsigned number of up to 8 bytes.
    fn number(&self, offset: u64, length: u64) -> Option<u64> {
        let mut buffer = [0; 8];
        let bytes = &mut buffer[..length as usize];
        read_at(self.file, offset, bytes).ok()?;
        if self.is_big_endian {
            bytes.reverse();
        }
        Some(u64::from_le_bytes(buffer))
    }
}

pub fn converted_colours(file: &File) -> Option<String> {
    let tiff = TiffFile { file, is_big_endian: bytes_at(file, 0)? == *b"MM" };
    let is_big_tiff = tiff.number(2, 2)? == BIG_TIFF_VERSION;
    let word_bytes = if is_big_tiff { 8 } else { 4 };
    let count_bytes = if is_big_tiff { 8 } else { 2 };
    // The header's second word points to the directory.
    let directory = tiff.number(word_bytes, word_bytes)?;
    let entries = tiff.number(directory, count_bytes)?;
    // An entry has a tag and a type of two bytes each, then a count and a value of one word each.
    let value_offset = 4 + word_bytes;
    let entry_bytes = value_offset + word_bytes;
    for index in 0..entries.min(MAX_ENTRIES) {
        let entry = directory + count_bytes + index * entry_bytes;
        let tag = tiff.number(entry, 2)?;
        let value = tiff.number(entry + value_offset, 2)?;
        match (tag, value) {
            (EXTRA_SAMPLES, ASSOCIATED_ALPHA) => return Some("the mark that its alpha is premultiplied".into()),
            (PHOTOMETRIC_INTERPRETATION, CMYK | CIE_LAB) => {
                return Some("its CMYK or Lab colours, which GDAL reads as RGB".into());
            }
            _ => {}
        }
    }
    None
}
