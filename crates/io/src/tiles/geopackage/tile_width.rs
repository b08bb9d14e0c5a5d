//! The width in a PNG, JPEG or WebP header.

use mapchain_format::map::tiles::TileFormat;

/// The markers that begin a baseline, an extended and a progressive JPEG frame.
const START_OF_FRAME: [u16; 3] = [0xFFC0, 0xFFC1, 0xFFC2];

pub fn tile_width(tile: &[u8]) -> Option<u32> {
    match TileFormat::of(tile) {
        TileFormat::Png => bytes_at(tile, 16).map(u32::from_be_bytes),
        TileFormat::Webp => webp_width(tile),
        _ => jpeg_width(tile),
    }
}

fn bytes_at<const N: usize>(tile: &[u8], offset: usize) -> Option<[u8; N]> {
    tile.get(offset..)?.first_chunk().copied()
}

fn webp_width(tile: &[u8]) -> Option<u32> {
    let field = |offset: usize, bits: u32| Some(u32::from_le_bytes(bytes_at(tile, offset)?) & ((1 << bits) - 1));
    match &bytes_at(tile, 12)? {
        b"VP8X" => Some(field(24, 24)? + 1),
        b"VP8L" => Some(field(21, 14)? + 1),
        _ => field(26, 14),
    }
}

fn jpeg_width(tile: &[u8]) -> Option<u32> {
    let number = |offset: usize| bytes_at(tile, offset).map(u16::from_be_bytes);
    // Each segment has a marker, and then a length that does not count the marker.
    let mut segment = 2;
    while !START_OF_FRAME.contains(&number(segment)?) {
        segment += 2 + usize::from(number(segment + 2)?);
    }
    // The marker, the length, the precision and the height come first.
    number(segment + 7).map(u32::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_header_gives_its_width() {
        // All are 512 pixels wide and 256 high.
        let headers: [&[u8]; 5] = [
            b"\x89PNG\r\n\x1A\n\0\0\0\x0DIHDR\0\0\x02\0\0\0\x01\0",
            b"\xFF\xD8\xFF\xE0\0\x04\xFF\xC0\xFF\xC2\0\x11\x08\x01\0\x02\0",
            b"RIFF\0\0\0\0WEBPVP8 \0\0\0\0\0\0\0\x9D\x01\x2A\0\x02\0\x01",
            b"RIFF\0\0\0\0WEBPVP8L\0\0\0\0\x2F\xFF\xC1\x3F\0",
            b"RIFF\0\0\0\0WEBPVP8X\0\0\0\0\0\0\0\0\xFF\x01\0\xFF\0\0",
        ];
        for header in headers {
            assert_eq!(tile_width(header), Some(512), "{}", header.escape_ascii());
            assert_eq!(tile_width(&header[..16]), None);
        }
    }
}
