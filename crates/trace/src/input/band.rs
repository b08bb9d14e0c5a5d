//! Reads the band that is traced, row by row, with its nodata value and its mask applied.

use crate::options::{Selection, TraceOptions};
use crate::rows::Key;
use mapchain_codec::entropy::simd::Simd;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{BandInfo, Nodata, Patch, RasterInfo, Stack, Window};
use mapchain_format::map::{Component, SampleType, for_each_run};
use mapchain_format::observer::Observer;
use mapchain_format::raster::RasterSource;
use mapchain_format::wording::counted;

/// GDAL's colour interpretations of red, green and blue.
const RGB_INTERPRETATIONS: [u32; 3] = [3, 4, 5];

/// Where a band or a mask lies in each strip.
#[derive(Clone, Copy)]
struct SampleLayout {
    stack: usize,
    pixel_bytes: usize,
    /// Of the sample within a pixel.
    offset: usize,
}

impl SampleLayout {
    fn find(stacks: &[Stack], band: usize, is_mask: bool) -> Option<Self> {
        let number = stacks.iter().position(|stack| stack.holds(band, is_mask))?;
        let stack = stacks[number];
        let offset = (band - stack.band) * stack.sample.bytes();
        Some(Self { stack: number, pixel_bytes: stack.pixel_bytes(), offset })
    }

    /// The band's mask, or else an alpha band.
    fn of_mask(info: &RasterInfo, stacks: &[Stack], band: usize) -> Option<Self> {
        let mask = Self::find(stacks, if info.shared_mask { 0 } else { band }, true);
        let alpha = info.bands.iter().position(|band| band.interpretation == BandInfo::ALPHA);
        match alpha {
            Some(alpha) if mask.is_none() && alpha != band => Self::find(stacks, alpha, false),
            _ => mask,
        }
    }

    fn row(self, strip: &Patch, y: usize) -> SampleRow<'_> {
        let length = strip.window.width * self.pixel_bytes;
        SampleRow { pixels: &strip.stacks[self.stack][y * length..][..length], layout: self }
    }
}

#[derive(Clone, Copy)]
struct SampleRow<'a> {
    /// The whole pixels that the samples are part of.
    pixels: &'a [u8],
    layout: SampleLayout,
}

impl SampleRow<'_> {
    /// A pixel's bytes from the sample on.
    #[inline]
    fn at(&self, x: usize) -> &[u8] {
        let SampleLayout { pixel_bytes, offset, .. } = self.layout;
        &self.pixels[x * pixel_bytes + offset..(x + 1) * pixel_bytes]
    }
}

/// One row of the band, and of its mask or alpha band if it has one.
pub(crate) struct PixelRow<'a> {
    reader: &'a BandReader<'a>,
    band: SampleRow<'a>,
    mask: Option<SampleRow<'a>>,
}

impl PixelRow<'_> {
    /// Calls `take(length, key)` for each run of pixels. Neighbouring runs may have one key.
    #[inline]
    pub fn for_each_run(&self, mut take: impl FnMut(usize, Key)) {
        for_each_run(self.band.pixels, self.band.layout.pixel_bytes, Simd::detect(), |start, length| {
            let key = self.reader.key_of(self.band.at(start));
            match self.mask {
                Some(mask) => {
                    for x in start..start + length {
                        let has_data = mask.at(x).iter().any(|&byte| byte != 0);
                        take(1, if has_data { key } else { None });
                    }
                }
                None => take(length, key),
            }
            Some(())
        });
    }
}

/// Gives each pixel its own key: the bits of its sample, or its colour.
pub struct BandReader<'a> {
    source: &'a dyn RasterSource,
    /// With the nodata value of the options.
    pub(crate) band: BandInfo,
    pub(crate) component: Component,
    /// Whether three bands are read as one colour, whose key is 0xRRGGBB.
    pub(crate) is_rgb: bool,
    nodata: Key,
    samples: SampleLayout,
    mask: Option<SampleLayout>,
}

impl<'a> BandReader<'a> {
    pub fn new(source: &'a dyn RasterSource, options: &TraceOptions) -> Result<Self> {
        let info = source.info();
        let stacks = info.stacks();
        let number = options.band.unwrap_or(0);
        let (Some(band), Some(samples)) = (info.bands.get(number), SampleLayout::find(&stacks, number, false)) else {
            let bands = counted(info.bands.len(), "band");
            return Err(Error::input(format!("has {bands}, so there is no band {}", number.saturating_add(1))));
        };
        if band.sample.components() > 1 {
            let error = Error::input("has complex numbers, which have no contours");
            return Err(error.remedy("trace their amplitude or their phase"));
        }
        let band = BandInfo { nodata: options.nodata.map(Nodata::Real).or(band.nodata), ..band.clone() };
        let component = band.sample.component();
        Ok(Self {
            source,
            component,
            is_rgb: reads_as_rgb(&info.bands, options),
            nodata: band.nodata_bits().and_then(|bits| component.identity(bits)),
            samples,
            mask: SampleLayout::of_mask(info, &stacks, number),
            band,
        })
    }

    pub(crate) fn info(&self) -> &RasterInfo {
        self.source.info()
    }

    #[inline]
    fn key_of(&self, sample: &[u8]) -> Key {
        if self.is_rgb && self.band.sample == SampleType::U16 {
            let channels = [0, 2, 4].map(|offset| self.component.read(&sample[offset..offset + 2]));
            let colour = channels.iter().fold(0, |colour, channel| colour << 8 | channel >> 8);
            return channels.iter().any(|&channel| Some(channel) != self.nodata).then_some(colour);
        }
        if self.is_rgb {
            let is_nodata = sample[..3].iter().all(|&channel| Some(channel.into()) == self.nodata);
            let colour = u32::from_be_bytes([0, sample[0], sample[1], sample[2]]);
            return if is_nodata { None } else { Some(colour.into()) };
        }
        let key = self.component.identity(self.component.read(sample));
        if key == self.nodata { None } else { key }
    }

    pub(crate) fn check_colours(&self) -> Result<()> {
        if matches!(self.band.sample, SampleType::U8 | SampleType::U16) || self.band.palette.is_some() {
            return Ok(());
        }
        let error = Error::input("has no colours: it is neither of 8 or 16 unsigned bits nor has a palette");
        Err(error.remedy("trace it with --value, or make a picture of it with `gdal_translate -ot Byte -scale`"))
    }

    /// `None` for a key beyond the palette. A band without one is grey.
    pub(crate) fn colour_of(&self, key: u64) -> Option<[u8; 3]> {
        if self.is_rgb {
            let [.., red, green, blue] = key.to_be_bytes();
            return Some([red, green, blue]);
        }
        let Some(palette) = &self.band.palette else {
            return Some([if self.band.sample == SampleType::U16 { key >> 8 } else { key } as u8; 3]);
        };
        let [red, green, blue, _] = *palette.entries.get(usize::try_from(key).ok()?)?;
        Some([red as u8, green as u8, blue as u8])
    }

    pub(crate) fn for_each_row(
        &self,
        stage: &'static str,
        observer: &dyn Observer,
        mut take: impl FnMut(PixelRow) -> Result<()>,
    ) -> Result<()> {
        let height = self.info().height;
        observer.begin(stage, height as u64);
        let mut top = 0;
        while top < height {
            let rows = self.for_each_row_of_strip(top, &mut take)?;
            observer.advance(rows as u64);
            top += rows;
        }
        Ok(())
    }

    /// Reads as many rows from `top` on as suit the source, and returns their number.
    pub(crate) fn for_each_row_of_strip(
        &self,
        top: usize,
        mut take: impl FnMut(PixelRow) -> Result<()>,
    ) -> Result<usize> {
        let RasterInfo { width, height, .. } = *self.info();
        let window = Window { x: 0, y: top, width, height: self.source.strip_rows().min(height - top) };
        let strip = self.source.read(window)?;
        for y in 0..window.height {
            let mask = self.mask.map(|mask| mask.row(&strip, y));
            take(PixelRow { reader: self, band: self.samples.row(&strip, y), mask })?;
        }
        Ok(window.height)
    }

    /// Hands out the rows as heights, with NaN where there is no data. Returns the number of infinite cells, which
    /// count as having none.
    pub(crate) fn for_each_height_row(
        &self,
        stage: &'static str,
        observer: &dyn Observer,
        mut take: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<usize> {
        let mut heights = Vec::new();
        let mut infinite_cells = 0;
        self.for_each_row(stage, observer, |pixels| {
            heights.clear();
            pixels.for_each_run(|length, key| {
                let mut height = key.map_or(f64::NAN, |key| self.component.to_f64(key));
                if height.is_infinite() {
                    infinite_cells += length;
                    height = f64::NAN;
                }
                heights.resize(heights.len() + length, height);
            });
            take(&heights)
        })?;
        Ok(infinite_cells)
    }
}

/// Whoever asks for colours gets them from three bands of 8 or 16 bits, even if those do not say what they are.
fn reads_as_rgb(bands: &[BandInfo], options: &TraceOptions) -> bool {
    let wants_one_band =
        options.band.is_some() || options.is_surface() || matches!(options.selection, Selection::Value(_));
    let Some(channels) = bands.first_chunk::<3>() else { return false };
    let are_all = |sample: SampleType| channels.iter().all(|band| band.sample == sample);
    let are_declared = channels.each_ref().map(|band| band.interpretation) == RGB_INTERPRETATIONS;
    let wants_colours = options.selects_by_colour();
    !wants_one_band
        && (are_all(SampleType::U8) && (are_declared || wants_colours) || are_all(SampleType::U16) && wants_colours)
}
