//! Reads the band that is traced, row by row, with its nodata value and its mask applied.

use super::validity::{Masks, SampleLayout, nodata_range};
use crate::options::{Selection, TraceOptions};
use crate::rows::Key;
use mapchain_codec::entropy::simd::Simd;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::raster::{BandInfo, Nodata, Patch, RasterInfo, Window};
use mapchain_format::map::{Component, NumberKind, SampleType, for_each_run};
use mapchain_format::observer::Observer;
use mapchain_format::raster::RasterSource;
use mapchain_format::wording::counted;

/// GDAL's colour interpretations of red, green and blue.
const RGB_INTERPRETATIONS: [u32; 3] = [3, 4, 5];

/// One row of the band.
pub(crate) struct PixelRow<'a> {
    reader: &'a BandReader<'a>,
    /// The whole pixels that its samples are part of.
    pixels: &'a [u8],
    is_masked: Option<Vec<bool>>,
}

impl PixelRow<'_> {
    /// The row as it is, if it has just three bytes a pixel and all have data.
    pub fn plain_colours(&self) -> Option<&[[u8; 3]]> {
        let reader = self.reader;
        let is_plain = reader.is_rgb && reader.samples.pixel_bytes == 3 && reader.nodata.is_none();
        (is_plain && self.is_masked.is_none()).then_some(self.pixels.as_chunks().0)
    }

    /// Calls `take(length, key)` for each run of pixels. Neighbouring runs may have one key.
    #[inline]
    pub fn for_each_run(&self, mut take: impl FnMut(usize, Key)) {
        let SampleLayout { pixel_bytes, offset, .. } = self.reader.samples;
        for_each_run(self.pixels, pixel_bytes, Simd::detect(), |start, length| {
            let key = self.reader.key_of(&self.pixels[start * pixel_bytes + offset..]);
            match &self.is_masked {
                Some(is_masked) => {
                    for run in is_masked[start..start + length].chunk_by(|a, b| a == b) {
                        take(run.len(), if run[0] { None } else { key });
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
    /// For a band of floats, the values that count as nodata too.
    near_nodata: Option<[f64; 2]>,
    pub(super) samples: SampleLayout,
    pub(super) masks: Masks,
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
        let masks = Masks::of(info, &stacks, number);
        let declared = band.nodata.filter(|_| !masks.overrule_nodata);
        let band = BandInfo { nodata: options.nodata.map(Nodata::Real).or(declared), ..band.clone() };
        let component = band.sample.component();
        Ok(Self {
            source,
            component,
            is_rgb: reads_as_rgb(&info.bands, options),
            nodata: band.nodata_bits().and_then(|bits| component.identity(bits)),
            samples,
            near_nodata: nodata_range(&band).filter(|_| component.kind == NumberKind::Float),
            masks,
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
        let is_near = |[least, greatest]: [f64; 2]| {
            key.is_some_and(|key| (least..=greatest).contains(&self.component.to_f64(key)))
        };
        if key == self.nodata || self.near_nodata.is_some_and(is_near) { None } else { key }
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
        let strip = self.strip_from(top)?;
        for y in 0..strip.window.height {
            take(PixelRow { reader: self, pixels: self.samples.row(&strip, y), is_masked: self.masks.row(&strip, y) })?;
        }
        Ok(strip.window.height)
    }

    /// As many rows from `top` on as suit the source.
    pub(super) fn strip_from(&self, top: usize) -> Result<Patch> {
        let RasterInfo { width, height, .. } = *self.info();
        self.source.read(Window { x: 0, y: top, width, height: self.source.strip_rows().min(height - top) })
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
