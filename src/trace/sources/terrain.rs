//! Heights that are encoded as colours.

use super::validity::Validity;
use crate::{Error, Result, SampleType};
use mapchain_format::map::raster::{BandInfo, Nodata, Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;

/// How red, green and blue stand for a height in metres.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Terrain {
    /// Mapbox's Terrain-RGB: (65536 R + 256 G + B) / 10 - 10000
    Rgb,
    /// Mapzen's Terrarium: 256 R + G + B / 256 - 32768
    Terrarium,
}

impl Terrain {
    fn height(self, pixel: &[u8]) -> f64 {
        let number = f64::from(u32::from_be_bytes([0, pixel[0], pixel[1], pixel[2]]));
        match self {
            // Multiplying by 0.1 would leave whole metres a little above or below their level.
            Self::Rgb => (number - 100_000.0) / 10.0,
            Self::Terrarium => number / 256.0 - 32_768.0,
        }
    }
}

/// One band of heights, which are NaN where the colours have no data.
pub struct Heights {
    colours: Box<dyn RasterSource>,
    terrain: Terrain,
    info: RasterInfo,
}

impl Heights {
    pub fn new(colours: Box<dyn RasterSource>, terrain: Terrain) -> Result<Self> {
        let channels = colours.info().bands.first_chunk::<3>();
        if !channels.is_some_and(|channels| channels.iter().all(|band| band.sample == SampleType::U8)) {
            return Err(Error::input("has no red, green and blue bytes to read as heights")
                .remedy("leave out --terrain if its values are heights already"));
        }
        let band = BandInfo { nodata: Some(Nodata::Real(f64::NAN)), ..BandInfo::bare(SampleType::F64) };
        let info = RasterInfo { bands: vec![band], shared_mask: false, ..colours.info().clone() };
        Ok(Self { colours, terrain, info })
    }
}

impl RasterSource for Heights {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let colours = self.colours.read(window)?;
        let has_data = Validity { bands: 0..3, nodata: None }.of(self.colours.info(), &colours);
        let pixels = colours.stacks[0].chunks_exact(self.colours.info().stacks()[0].pixel_bytes());
        let height = |(pixel, has_data)| if has_data { self.terrain.height(pixel) } else { f64::NAN };
        let heights: Vec<[u8; 8]> = pixels.zip(has_data).map(height).map(f64::to_le_bytes).collect();
        Ok(Patch { window, stacks: vec![heights.into_flattened()] })
    }
}
