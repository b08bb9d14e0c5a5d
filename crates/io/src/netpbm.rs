//! PBM and ASCII PGM files, which GDAL does not read. The whole picture is held in memory.

use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, Palette, Patch, RasterInfo};
use mapchain_format::raster::MemoryRaster;

/// No number of this many digits overflows.
const MAX_DIGITS: usize = 9;
/// GDAL's `GPI_RGB`.
const RGB_PALETTE: u32 = 1;
const WHITE: [i16; 4] = [255, 255, 255, 255];
const BLACK: [i16; 4] = [0, 0, 0, 255];

#[derive(Clone, Copy, PartialEq)]
enum Variant {
    AsciiBitmap,
    AsciiGreymap,
    PackedBitmap,
}

impl Variant {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            [b'P', b'1', ..] => Some(Self::AsciiBitmap),
            [b'P', b'2', ..] => Some(Self::AsciiGreymap),
            [b'P', b'4', ..] => Some(Self::PackedBitmap),
            _ => None,
        }
    }
}

/// Whether a file that starts so is one that `read` takes.
pub fn is_netpbm(start: &[u8]) -> bool {
    Variant::of(start).is_some() && start.get(2).is_some_and(|&next| next.is_ascii_whitespace() || next == b'#')
}

fn truncated() -> Error {
    Error::input("is truncated")
}

/// What is left of a file.
struct Scanner<'a>(&'a [u8]);

impl Scanner<'_> {
    fn skip_space_and_comments(&mut self) {
        self.0 = self.0.trim_ascii_start();
        while self.0.starts_with(b"#") {
            let end = self.0.iter().position(|byte| b"\n\r".contains(byte)).unwrap_or(self.0.len());
            self.0 = self.0[end..].trim_ascii_start();
        }
    }

    /// The next number, of at most `max_digits` digits.
    fn number(&mut self, max_digits: usize) -> Result<usize> {
        self.skip_space_and_comments();
        if self.0.is_empty() {
            return Err(truncated());
        }
        let length = self.0.iter().take(max_digits).take_while(|byte| byte.is_ascii_digit()).count();
        if length == 0 {
            return Err(Error::input("has something other than a number where one belongs"));
        }
        let (digits, rest) = self.0.split_at(length);
        self.0 = rest;
        Ok(digits.iter().fold(0, |number, digit| number * 10 + usize::from(digit - b'0')))
    }

    /// Rows of bits, each padded to whole bytes, as one byte a pixel.
    fn packed_pixels(&mut self, width: usize, height: usize) -> Result<Vec<u8>> {
        let row_bytes = width.div_ceil(8);
        // One byte of space ends the header.
        let body = self.0.get(1..).ok_or_else(truncated)?;
        let (packed, rest) = body.split_at_checked(row_bytes.saturating_mul(height)).ok_or_else(truncated)?;
        self.0 = rest;
        let mut pixels = Vec::with_capacity(width * height);
        for row in packed.chunks(row_bytes) {
            pixels.extend((0..width).map(|x| row[x / 8] >> (7 - x % 8) & 1));
        }
        Ok(pixels)
    }

    fn ascii_pixels(
        &mut self,
        count: usize,
        max_digits: usize,
        max_value: usize,
        sample: SampleType,
    ) -> Result<Vec<u8>> {
        // The header may claim any size, so nothing is reserved.
        let mut pixels = Vec::new();
        for _ in 0..count {
            let value = self.number(max_digits)?;
            if value > max_value {
                return Err(Error::input(format!("has the value {value}, above its maximum of {max_value}")));
            }
            pixels.extend(&value.to_le_bytes()[..sample.bytes()]);
        }
        Ok(pixels)
    }
}

pub fn read(file: &[u8]) -> Result<MemoryRaster> {
    let variant = Variant::of(file).ok_or_else(|| Error::new(ErrorKind::Unrecognised, "is not a PBM or PGM file"))?;
    let is_bitmap = variant != Variant::AsciiGreymap;
    let mut scanner = Scanner(&file[2..]);
    let width = scanner.number(MAX_DIGITS)?;
    let height = scanner.number(MAX_DIGITS)?;
    let max_value = if is_bitmap { 1 } else { scanner.number(MAX_DIGITS)? };
    if width == 0 || height == 0 || !(1..=u16::MAX.into()).contains(&max_value) {
        return Err(Error::input("has a header with an impossible size or maximum"));
    }
    let sample = if max_value > u8::MAX.into() { SampleType::U16 } else { SampleType::U8 };
    let count = width.saturating_mul(height);
    let pixels = match variant {
        // Its digits need no space between them.
        Variant::AsciiBitmap => scanner.ascii_pixels(count, 1, max_value, sample)?,
        Variant::AsciiGreymap => scanner.ascii_pixels(count, MAX_DIGITS, max_value, sample)?,
        Variant::PackedBitmap => scanner.packed_pixels(width, height)?,
    };
    let rest = scanner.0.trim_ascii();
    if !rest.is_empty() && !rest.starts_with(b"#") {
        let error = Error::new(ErrorKind::NotOneMap, "has more data after its picture");
        return Err(error.remedy("add --exact to keep it whole"));
    }
    let mut band = BandInfo::bare(sample);
    if is_bitmap {
        band.palette = Some(Palette { interpretation: RGB_PALETTE, entries: vec![WHITE, BLACK] });
        band.bits = Some(1);
    }
    let info = RasterInfo { width, height, bands: vec![band], ..RasterInfo::default() };
    let pixels = Patch { window: info.whole(), stacks: vec![pixels] };
    Ok(MemoryRaster { info, pixels })
}

#[cfg(test)]
mod tests {
    use super::*;

    const PACKED: &[u8] = b"P4 9 2\n\xA0\x80\x0A\x7F";

    #[test]
    fn packed_and_ascii_bitmaps_give_the_same_picture() {
        let packed = read(PACKED).unwrap();
        let ascii = read(b"P1# a comment\r9 2\n1 0 1000001\n000010100 # another").unwrap();
        assert_eq!(packed.pixels.stacks, [[1, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0]]);
        assert_eq!(ascii.pixels, packed.pixels);
        assert_eq!(ascii.info, packed.info);
        assert_eq!(packed.info.bands[0].palette.as_ref().unwrap().entries[1], [0, 0, 0, 255]);
    }

    #[test]
    fn a_greymap_takes_16_bits_only_when_its_maximum_needs_them() {
        assert_eq!(read(b"P2 2 1 255 7 255").unwrap().pixels.stacks, [[7, 255]]);
        assert_eq!(read(b"P2 2 1 256 7 256").unwrap().pixels.stacks, [[7, 0, 0, 1]]);
    }

    #[test]
    fn a_file_that_is_cut_anywhere_is_refused() {
        for length in 0..PACKED.len() {
            assert!(read(&PACKED[..length]).is_err(), "{length}");
        }
    }

    #[test]
    fn impossible_pictures_are_refused() {
        for file in [
            "P1 0 1 ",
            "P1 1 1 2",
            "P2 1 1 65536 0",
            "P2 1 1 9 x",
            "P1 999999999 999999999 1",
            "P4 999999999 999999999 1",
        ] {
            assert_eq!(read(file.as_bytes()).err().unwrap().kind(), ErrorKind::Input, "{file}");
        }
        assert_eq!(read(b"P1 1 1 0 P1 1 1 0").err().unwrap().kind(), ErrorKind::NotOneMap);
    }
}
