//! The raster that is traced, from a .mapc file or from any other, row by row.

use super::Tracing;
use crate::{Observer, decode};
use mapchain_codec::error::{Error, Result};
use mapchain_format::content::Content;
use mapchain_format::map::raster::{BandInfo, Nodata, Patch, RasterInfo, Stack, Window};
use mapchain_format::raster::{RasterReader, RasterSource};
use mapchain_format::wording::counted;
use mapchain_io::gdal::DatasetKind;
use mapchain_io::open::{self as source, OpenOptions, Source, open as open_input};
use std::path::{Path, PathBuf};

enum Pixels {
    Stored(RasterReader),
    Other(Box<dyn RasterSource>),
}

pub struct Input {
    pixels: Pixels,
    stacks: Vec<Stack>,
    pub files: Vec<PathBuf>,
    /// The band that is traced, from 0.
    pub band: usize,
    /// That band's description, with the nodata value that the user gave.
    pub described: BandInfo,
}

/// One band's samples in one row, which lie `size` bytes apart.
#[derive(Clone, Copy)]
pub struct Samples<'a> {
    /// The whole pixels that the samples are part of.
    pub pixels: &'a [u8],
    pub size: usize,
    pub offset: usize,
}

/// One row of the band, and of its mask or alpha band if it has one.
pub struct PixelRow<'a> {
    pub band: Samples<'a>,
    pub mask: Option<Samples<'a>>,
}

impl Input {
    pub fn open(path: &Path, tracing: &Tracing, scratch: &Path, observer: &dyn Observer) -> Result<Self> {
        let open = |path: &Path| match open_input(
            path,
            &OpenOptions { kind: DatasetKind::Rasters, scheme: None, scratch },
            observer,
        )? {
            source::Opened { source: Source::Map { raster: Some(raster), .. }, files, .. } => {
                Ok((Pixels::Other(raster), files))
            }
            _ => Err(Error::input("is not a raster")),
        };
        let (pixels, files) = if source::is_mapc(path) {
            let container = crate::mapc_file::open(path)?;
            match Content::of(&container)? {
                Content::Raster(part) => (Pixels::Stored(RasterReader::new(&part)?), Vec::new()),
                Content::Layers | Content::Chains => {
                    return Err(Error::input("holds vectors already").remedy("`mapchain decode` writes them"));
                }
                _ => open(&decode::unpack(&container, scratch, observer)?)?,
            }
        } else {
            open(path)?
        };
        let mut input = Self {
            pixels,
            stacks: Vec::new(),
            files,
            band: tracing.band.unwrap_or(1) - 1,
            described: BandInfo::bare(mapchain_format::map::SampleType::U8),
        };
        let bands = &input.info().bands;
        let mut described = bands
            .get(input.band)
            .ok_or_else(|| {
                Error::input(format!("has {}, so there is no band {}", counted(bands.len(), "band"), input.band + 1))
            })?
            .clone();
        if described.sample.components() > 1 {
            return Err(Error::input("has complex numbers, which have no contours")
                .remedy("trace their amplitude or their phase"));
        }
        if let Pixels::Stored(reader) = &input.pixels
            && reader.part.lost_blocks() > 0
        {
            observer.warn("some areas had been lost before the file was repaired, and are traced as blank".into());
        }
        described.nodata = tracing.nodata.map(Nodata::Real).or(described.nodata);
        (input.stacks, input.described) = (input.info().stacks(), described);
        Ok(input)
    }

    pub fn info(&self) -> &RasterInfo {
        match &self.pixels {
            Pixels::Stored(reader) => &reader.head.info,
            Pixels::Other(raster) => raster.info(),
        }
    }

    fn samples<'a>(&self, strip: &'a Patch, y: usize, band: usize, is_mask: bool) -> Option<Samples<'a>> {
        let (stack, bytes) = self.stacks.iter().zip(&strip.stacks).find(|(stack, _)| stack.holds(band, is_mask))?;
        let (size, width) = (stack.pixel_bytes(), strip.window.width);
        Some(Samples {
            pixels: &bytes[y * width * size..][..width * size],
            size,
            offset: (band - stack.band) * stack.sample.bytes(),
        })
    }

    pub fn for_each_row(
        &self,
        stage: &'static str,
        observer: &dyn Observer,
        mut take: impl FnMut(PixelRow) -> Result<()>,
    ) -> Result<()> {
        let info = self.info();
        let rows = match &self.pixels {
            Pixels::Stored(reader) => reader.head.block_height,
            Pixels::Other(_) => ((32 << 20) / (info.width * info.pixel_bytes())).clamp(1, 256),
        };
        let alpha = info
            .bands
            .iter()
            .position(|band| band.interpretation == BandInfo::ALPHA)
            .filter(|&alpha| alpha != self.band);
        observer.begin(stage, info.height as u64);
        for y in (0..info.height).step_by(rows) {
            let window = Window { x: 0, y, width: info.width, height: rows.min(info.height - y) };
            let strip = match &self.pixels {
                Pixels::Stored(reader) => reader.read(window),
                Pixels::Other(raster) => raster.read(window),
            }?;
            for y in 0..window.height {
                let mask = self
                    .samples(&strip, y, if info.shared_mask { 0 } else { self.band }, true)
                    .or_else(|| self.samples(&strip, y, alpha?, false));
                self.samples(&strip, y, self.band, false).map(|band| take(PixelRow { band, mask })).transpose()?;
            }
            observer.advance(window.height as u64);
        }
        Ok(())
    }
}
