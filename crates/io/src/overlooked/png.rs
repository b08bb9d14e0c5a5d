//! The chunks of a PNG file that GDAL skips.

use super::bytes_at;
use mapchain_format::map::shown;
use std::fs::File;

const SIGNATURE_BYTES: u64 = 8;
/// A chunk's length, name and checksum.
const CHUNK_OVERHEAD: u64 = 12;
const ALWAYS_READ: [&[u8; 4]; 6] = [b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"iCCP", b"sRGB"];
const READ_BEFORE_PIXELS: [&[u8; 4]; 5] = [b"tEXt", b"zTXt", b"iTXt", b"gAMA", b"cHRM"];
const MAX_FINDINGS: usize = 16;

pub fn unread_chunks(file: &File) -> Vec<String> {
    let mut findings = Vec::new();
    let mut offset = SIGNATURE_BYTES;
    let mut is_after_pixels = false;
    while let Some([a, b, c, d, name @ ..]) = bytes_at::<8>(file, offset)
        && &name != b"IEND"
    {
        let length = u32::from_be_bytes([a, b, c, d]);
        offset += CHUNK_OVERHEAD + u64::from(length);
        is_after_pixels |= &name == b"IDAT";
        if ALWAYS_READ.contains(&&name) || (!is_after_pixels && READ_BEFORE_PIXELS.contains(&&name)) {
            continue;
        }
        let finding = match &name {
            b"acTL" | b"fcTL" | b"fdAT" => "the animation's later frames".into(),
            _ => format!("the PNG chunk {}", shown(&name)),
        };
        if findings.len() < MAX_FINDINGS && !findings.contains(&finding) {
            findings.push(finding);
        }
    }
    findings
}
