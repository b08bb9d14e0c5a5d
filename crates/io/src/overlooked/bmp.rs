//! What a BMP file has besides red, green and blue.

use super::raster::{Findings, bytes_at};
use mapchain_codec::error::Result;
use mapchain_exact::stream::StreamReader;
use mapchain_format::Storage;
use mapchain_format::map::raster::RasterInfo;

// The offsets of the header's fields.
const PIXELS: u64 = 10;
const HEADER_SIZE: u64 = 14;
const PLANES_AND_BITS: u64 = 26;
const COMPRESSION: u64 = 30;
const PIXELS_A_METRE: u64 = 38;
const COLOUR_MASKS: [u64; 3] = [54, 58, 62];
const PROFILE_SIZE: u64 = 130;

/// OS/2's header is shorter, and has none of this.
const WINDOWS_HEADER_BYTES: u32 = 40;
const VERSION_5_HEADER_BYTES: u32 = 124;
const BIT_FIELDS: u32 = 3;
const USUAL_COLOUR_BITS: u32 = 0x00FF_FFFF;
const METRES_AN_INCH: f64 = 0.0254;
const PIXELS_AT_ONCE: u64 = 1 << 14;

pub fn inspect(file: &dyn Storage, info: &RasterInfo, findings: &mut Findings) -> Result<()> {
    let field = |offset| bytes_at(file, offset).map_or(0, u32::from_le_bytes);
    if field(HEADER_SIZE) < WINDOWS_HEADER_BYTES {
        return Ok(());
    }
    findings.add_resolution(f64::from(field(PIXELS_A_METRE)) * METRES_AN_INCH);
    if field(HEADER_SIZE) >= VERSION_5_HEADER_BYTES && field(PROFILE_SIZE) > 0 {
        findings.add("its colour profile");
    }
    if field(PLANES_AND_BITS) >> 16 != u32::BITS || info.bands.len() > 3 {
        return Ok(());
    }
    let masks = COLOUR_MASKS.map(field);
    let has_masks = field(COMPRESSION) == BIT_FIELDS;
    if has_masks && masks.iter().any(|mask| mask.count_ones() > u8::BITS) {
        findings.add("the bits of its colours beyond eight");
    }
    let spare_bits = !if has_masks { masks[0] | masks[1] | masks[2] } else { USUAL_COLOUR_BITS };
    if uses_bits(file, field(PIXELS).into(), info.whole().area() as u64, spare_bits)? {
        findings.add("its alpha channel");
    }
    Ok(())
}

/// Whether those `bits` are other than clear in all pixels, or set in all.
fn uses_bits(file: &dyn Storage, offset: u64, pixels: u64, bits: u32) -> Result<bool> {
    let mut reader = StreamReader::of_range(file, offset..file.size()?.max(offset));
    let mut in_any = 0;
    let mut in_all = bits;
    let mut left = pixels.min(reader.remaining() / 4);
    while left > 0 && (in_any == 0 || in_all == bits) {
        let count = left.min(PIXELS_AT_ONCE);
        for &pixel in reader.take_bytes(4 * count as usize)?.as_chunks().0 {
            in_any |= u32::from_le_bytes(pixel) & bits;
            in_all &= u32::from_le_bytes(pixel);
        }
        left -= count;
    }
    Ok(in_any != 0 && in_all != bits)
}
