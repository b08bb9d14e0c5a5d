//! What a chart's header says about its rows.

use crate::layouts::grids::read_up_to;
use mapchain_codec::error::Result;
use mapchain_format::Storage;

/// One of these records comes within the first bytes, after comments.
const RECORDS: [&[u8]; 3] = [b"BSB/", b"NOS/", b"WX\\8"];
const SIGNATURE_BYTES: usize = 8192;
const MAX_HEADER_BYTES: usize = 1 << 20;
const END_OF_TEXT: &[u8] = b"\x1A\0";
const SIZE_FIELD: &[u8] = b"RA=";
const MAX_SIDE: usize = 1 << 20;

pub struct Header {
    pub width: usize,
    pub height: usize,
    /// The bits in a colour.
    pub depth: u8,
    /// Of the first row.
    pub offset: u64,
}

impl Header {
    pub fn read(file: &dyn Storage) -> Result<Option<Self>> {
        let start = read_up_to(file, 0, SIGNATURE_BYTES)?;
        let text = start.split(|&byte| byte == 0).next().unwrap_or_default();
        let Some(record) = RECORDS.iter().find_map(|record| find(text, record)) else { return Ok(None) };
        Ok(Self::parse(&read_up_to(file, 0, MAX_HEADER_BYTES)?, record))
    }

    fn parse(bytes: &[u8], record: usize) -> Option<Self> {
        let end = find(bytes, END_OF_TEXT)?;
        let text = bytes.get(record..end)?;
        let field = &text[find(text, SIZE_FIELD)? + SIZE_FIELD.len()..];
        let parts = field.split(|byte| b",\r\n".contains(byte));
        let numbers: Vec<usize> = parts.map_while(|part| str::from_utf8(part).ok()?.trim().parse().ok()).collect();
        // The older record has a corner before the size.
        let &[width, height] = numbers.last_chunk()?;
        let depth_offset = end + END_OF_TEXT.len();
        // Some writers put it as a digit.
        let depth = bytes.get(depth_offset)? % b'0';
        let is_valid = (1..=7).contains(&depth) && width.max(height) <= MAX_SIDE;
        is_valid.then_some(Self { width, height, depth, offset: depth_offset as u64 + 1 })
    }
}

fn find(bytes: &[u8], part: &[u8]) -> Option<usize> {
    bytes.windows(part.len()).position(|window| window == part)
}
