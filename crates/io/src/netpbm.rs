//! PBM and ASCII PGM files, which GDAL does not read.

use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{BandInfo, Palette, Patch, RasterInfo};
use mapchain_format::raster::MemoryRaster;

pub fn is_netpbm(start: &[u8]) -> bool {
    matches!(start, [b'P', b'1' | b'2' | b'4', next, ..] if next.is_ascii_whitespace() || *next == b'#')
}

struct Tokens<'a>(&'a [u8]);

impl Tokens<'_> {
    /// The next number, of at most `digits` digits, after any space and comments.
    fn number(&mut self, digits: usize) -> Result<usize> {
        self.0 = self.0.trim_ascii_start();
        while self.0.starts_with(b"#") {
            self.0 = self.0[self.0.iter().position(|byte| b"\n\r".contains(byte)).unwrap_or(self.0.len())..]
                .trim_ascii_start();
        }
        let (number, rest) =
            self.0.split_at(self.0.iter().take(digits).take_while(|byte| byte.is_ascii_digit()).count());
        if number.is_empty() {
            return Err(Error::input(if rest.is_empty() {
                "is truncated"
            } else {
                "has something other than a number where one belongs"
            }));
        }
        self.0 = rest;
        Ok(number.iter().fold(0, |number, digit| number * 10 + usize::from(digit - b'0')))
    }
}

pub fn read(file: &[u8]) -> Result<MemoryRaster> {
    let (kind, mut tokens) = (file[1], Tokens(&file[2..]));
    let (width, height) = (tokens.number(9)?, tokens.number(9)?);
    let white = if kind == b'2' { tokens.number(9)? } else { 1 };
    if width == 0 || height == 0 || !(1..=65535).contains(&white) {
        return Err(Error::input("has a header with an impossible size or maximum"));
    }
    let mut band = BandInfo::bare(if white > 255 { SampleType::U16 } else { SampleType::U8 });
    let mut pixels = Vec::new();
    if kind == b'4' {
        let length = width.div_ceil(8) * height;
        let packed = tokens.0.get(1..=length).ok_or_else(|| Error::input("is truncated"))?;
        pixels
            .extend(packed.chunks(width.div_ceil(8)).flat_map(|row| (0..width).map(|x| row[x / 8] >> (7 - x % 8) & 1)));
        tokens.0 = &tokens.0[1 + length..];
    }
    for _ in 0..if kind == b'4' { 0 } else { width * height } {
        let value = tokens.number(if kind == b'1' { 1 } else { 9 })?;
        if value > white {
            return Err(Error::input(format!("has the value {value}, above its maximum of {white}")));
        }
        pixels.extend(&value.to_le_bytes()[..band.sample.bytes()]);
    }
    if !tokens.0.trim_ascii().is_empty() && !tokens.0.trim_ascii().starts_with(b"#") {
        return Err(
            Error::new(ErrorKind::NotOneMap, "has more data after its picture").remedy("add --exact to keep it whole")
        );
    }
    if kind != b'2' {
        band.palette = Some(Palette { interpretation: 1, entries: vec![[255; 4], [0, 0, 0, 255]] });
        band.bits = Some(1);
    }
    let info = RasterInfo { width, height, bands: vec![band], ..RasterInfo::default() };
    let window = info.whole();
    Ok(MemoryRaster { info, pixels: Patch { window, stacks: vec![pixels] } })
}
