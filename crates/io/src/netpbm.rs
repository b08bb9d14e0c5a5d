//! The Netpbm files that GDAL does not read: bitmaps, pictures in ASCII, and those whose header has the line ends of
//! Windows, which it would shift by a byte. The whole picture is held in memory.

use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, Palette, Patch, RasterInfo};
use mapchain_format::raster::MemoryRaster;

/// No number of this many digits overflows.
const MAX_DIGITS: usize = 9;
/// GDAL's `GPI_RGB`.
const RGB_PALETTE: u32 = 1;
/// GDAL's `GCI_RedBand`, `GCI_GreenBand` and `GCI_BlueBand`.
const COLOURS: [u32; 3] = [3, 4, 5];
const WHITE: [i16; 4] = [255, 255, 255, 255];
const BLACK: [i16; 4] = [0, 0, 0, 255];

#[derive(Clone, Copy, PartialEq)]
enum Variant {
    AsciiBitmap,
    AsciiGreymap,
    AsciiPixmap,
    PackedBitmap,
    RawGreymap,
    RawPixmap,
}

impl Variant {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            [b'P', b'1', ..] => Some(Self::AsciiBitmap),
            [b'P', b'2', ..] => Some(Self::AsciiGreymap),
            [b'P', b'3', ..] => Some(Self::AsciiPixmap),
            [b'P', b'4', ..] => Some(Self::PackedBitmap),
            [b'P', b'5', ..] => Some(Self::RawGreymap),
            [b'P', b'6', ..] => Some(Self::RawPixmap),
            _ => None,
        }
    }

    fn is_bitmap(self) -> bool {
        matches!(self, Self::AsciiBitmap | Self::PackedBitmap)
    }
}

/// Whether a file that starts so is one that `read` takes.
pub fn is_netpbm(start: &[u8]) -> bool {
    match Variant::of(start) {
        Some(Variant::RawGreymap | Variant::RawPixmap) => {
            start.split_inclusive(|&byte| byte == b'\n').next().is_some_and(|line| line.ends_with(b"\r\n"))
        }
        Some(_) => start.get(2).is_some_and(|&next| next.is_ascii_whitespace() || next == b'#'),
        None => false,
    }
}

pub(crate) struct Header {
    variant: Variant,
    width: usize,
    height: usize,
    pub max_value: usize,
    /// Up to the end of its last number.
    pub length: usize,
}

impl Header {
    pub fn parse(file: &[u8]) -> Result<Self> {
        let variant = Variant::of(file).ok_or_else(|| Error::new(ErrorKind::Unrecognised, "is not a Netpbm file"))?;
        let mut scanner = Scanner(&file[2..]);
        let width = scanner.number(MAX_DIGITS)?;
        let height = scanner.number(MAX_DIGITS)?;
        let max_value = if variant.is_bitmap() { 1 } else { scanner.number(MAX_DIGITS)? };
        if width == 0 || height == 0 || !(1..=u16::MAX.into()).contains(&max_value) {
            return Err(Error::input("has a header with an impossible size or maximum"));
        }
        Ok(Self { variant, width, height, max_value, length: file.len() - scanner.0.len() })
    }

    pub fn has_raw_samples(&self) -> bool {
        matches!(self.variant, Variant::RawGreymap | Variant::RawPixmap)
    }

    /// Whether the type of its samples implies it.
    pub fn has_usual_maximum(&self) -> bool {
        self.variant.is_bitmap() || [u8::MAX.into(), u16::MAX.into()].contains(&self.max_value)
    }
}

fn truncated() -> Error {
    Error::input("is truncated")
}

/// What is left of a file.
struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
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

    /// The binary part of the file, which has `length` bytes.
    fn body(&mut self, length: usize) -> Result<&'a [u8]> {
        // One byte of space ends the header, unless the file's size shows that it has a line end of two.
        let is_longer = self.0.starts_with(b"\r\n") && self.0.len() - 2 >= length;
        let body = self.0.get(1 + usize::from(is_longer)..).ok_or_else(truncated)?;
        let (body, rest) = body.split_at_checked(length).ok_or_else(truncated)?;
        self.0 = rest;
        Ok(body)
    }

    fn raw_pixels(&mut self, count: usize, sample: SampleType) -> Result<Vec<u8>> {
        let mut pixels = self.body(count.saturating_mul(sample.bytes()))?.to_vec();
        pixels.chunks_exact_mut(sample.bytes()).for_each(<[u8]>::reverse);
        Ok(pixels)
    }

    /// Rows of bits, each padded to whole bytes, as one byte a pixel.
    fn packed_pixels(&mut self, width: usize, height: usize) -> Result<Vec<u8>> {
        let row_bytes = width.div_ceil(8);
        let packed = self.body(row_bytes.saturating_mul(height))?;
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
    let Header { variant, width, height, max_value, length } = Header::parse(file)?;
    let mut scanner = Scanner(&file[length..]);
    let has_colours = matches!(variant, Variant::AsciiPixmap | Variant::RawPixmap);
    let sample = if max_value > u8::MAX.into() { SampleType::U16 } else { SampleType::U8 };
    let count = width.saturating_mul(height).saturating_mul(if has_colours { COLOURS.len() } else { 1 });
    let pixels = match variant {
        // Its digits need no space between them.
        Variant::AsciiBitmap => scanner.ascii_pixels(count, 1, max_value, sample)?,
        Variant::RawGreymap | Variant::RawPixmap => scanner.raw_pixels(count, sample)?,
        Variant::AsciiGreymap | Variant::AsciiPixmap => scanner.ascii_pixels(count, MAX_DIGITS, max_value, sample)?,
        Variant::PackedBitmap => scanner.packed_pixels(width, height)?,
    };
    let rest = scanner.0.trim_ascii();
    if !rest.is_empty() && !rest.starts_with(b"#") {
        let error = Error::new(ErrorKind::NotOneMap, "has more data after its picture");
        return Err(error.remedy("add --exact to keep it whole"));
    }
    let mut band = BandInfo::bare(sample);
    if variant.is_bitmap() {
        band.palette = Some(Palette { interpretation: RGB_PALETTE, entries: vec![WHITE, BLACK] });
        band.bits = Some(1);
    }
    let coloured = |interpretation| BandInfo { interpretation, ..BandInfo::bare(sample) };
    let bands = if has_colours { COLOURS.map(coloured).into() } else { vec![band] };
    let info = RasterInfo { width, height, bands, ..RasterInfo::default() };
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
