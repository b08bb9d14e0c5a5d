//! The chunks of a PNG file that GDAL skips.

use super::raster::{Findings, bytes_at, has_tag};
use foldhash::HashSet;
use mapchain_format::Storage;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::shown;

const SIGNATURE_BYTES: u64 = 8;
/// A chunk's length and name.
const CHUNK_HEADER_BYTES: u64 = 8;
const CHECKSUM_BYTES: u64 = 4;
const MAX_KEYWORD_BYTES: u32 = 80;
/// libpng keeps no more.
const MAX_TEXTS: usize = 1000;
const PER_METRE: u8 = 1;
const METRES_AN_INCH: f64 = 0.0254;

pub fn inspect(file: &dyn Storage, info: &RasterInfo, findings: &mut Findings) {
    // A profile, or the name sRGB, says all that the gamma and the primaries would.
    let has_profile = has_tag(info, "SOURCE_ICC_PROFILE");
    let mut keywords = HashSet::default();
    let mut is_after_pixels = false;
    let mut offset = SIGNATURE_BYTES;
    while let Some([a, b, c, d, name @ ..]) = bytes_at::<8>(file, offset) {
        let length = u32::from_be_bytes([a, b, c, d]);
        let content = offset + CHUNK_HEADER_BYTES;
        offset = content + u64::from(length) + CHECKSUM_BYTES;
        match &name {
            b"IEND" => break,
            b"IDAT" => is_after_pixels = true,
            b"IHDR" | b"PLTE" | b"tRNS" | b"sRGB" => {}
            b"iCCP" | b"gAMA" | b"cHRM" if has_profile => {}
            b"gAMA" if has_tag(info, "PNG_GAMMA") => {}
            b"cHRM" if has_tag(info, "SOURCE_WHITEPOINT") => {}
            b"tEXt" | b"zTXt" | b"iTXt" if !is_after_pixels && keywords.len() < MAX_TEXTS => {
                let start = file.read(content, length.min(MAX_KEYWORD_BYTES) as usize).unwrap_or_default();
                let keyword = shown(start.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned();
                if !keywords.insert(keyword.to_lowercase()) {
                    findings.add(format!("all but the last of its texts named {keyword}"));
                }
            }
            b"pHYs" => match bytes_at::<9>(file, content) {
                Some([a, b, c, d, down @ .., unit]) if [a, b, c, d] == down => {
                    if unit == PER_METRE {
                        findings.add_resolution(f64::from(u32::from_be_bytes(down)) * METRES_AN_INCH);
                    }
                }
                _ => findings.add("the shape of its pixels"),
            },
            b"eXIf" => findings.add("its EXIF tags"),
            b"acTL" | b"fcTL" | b"fdAT" => findings.add("the animation's later frames"),
            _ => findings.add(format!("the PNG chunk {}", name.escape_ascii())),
        }
    }
    if file.size().is_ok_and(|size| size > offset) {
        findings.add("the bytes after its picture");
    }
}
