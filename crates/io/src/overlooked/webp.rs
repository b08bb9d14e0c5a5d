//! The chunks of a WebP file that GDAL skips.

use super::raster::{Findings, bytes_at, has_domain};
use mapchain_format::Storage;
use mapchain_format::map::raster::RasterInfo;

const RIFF_HEADER_BYTES: u64 = 12;
const CHUNK_HEADER_BYTES: u64 = 8;

pub fn inspect(file: &dyn Storage, info: &RasterInfo, findings: &mut Findings) {
    let mut offset = RIFF_HEADER_BYTES;
    while let Some([name @ .., a, b, c, d]) = bytes_at::<8>(file, offset) {
        offset += CHUNK_HEADER_BYTES + u64::from(u32::from_le_bytes([a, b, c, d])).next_multiple_of(2);
        match &name {
            b"VP8 " | b"VP8L" | b"VP8X" | b"ALPH" => {}
            b"XMP " if has_domain(info, "xml:XMP") => {}
            b"ICCP" if has_domain(info, "COLOR_PROFILE") => {}
            b"XMP " => findings.add("its XMP metadata"),
            b"ICCP" => findings.add("its colour profile"),
            b"EXIF" => findings.add("its EXIF tags"),
            _ if name.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b' ') => {
                findings.add(format!("the WebP chunk {}", name.escape_ascii()));
            }
            _ => return findings.add("the bytes after its picture"),
        }
    }
}
