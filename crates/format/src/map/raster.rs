//! All that a raster holds besides its pixels.

pub use super::blocks::{MAX_ROW_BYTES, RasterHead};
pub use super::patch::{Patch, Window};
pub use mapchain_codec::data::Stack;

use super::{Crs, NumberKind, SampleType, Tags, Text};
use mapchain_codec::error::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RasterInfo {
    pub width: usize,
    pub height: usize,
    pub bands: Vec<BandInfo>,
    /// Whether one mask plane, stored after the bands, covers them all.
    pub shared_mask: bool,
    pub transform: Option<[f64; 6]>,
    pub crs: Option<Crs>,
    pub control_points: Vec<ControlPoint>,
    pub control_crs: Option<Crs>,
    pub tags: Vec<Tags>,
    /// The factors by which the source's overviews shrink it.
    pub overviews: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BandInfo {
    pub sample: SampleType,
    /// GDAL's `GDALColorInterp`.
    pub interpretation: u32,
    pub nodata: Option<Nodata>,
    /// Whether the band has a mask plane of its own.
    pub own_mask: bool,
    pub palette: Option<Palette>,
    pub categories: Vec<Text>,
    pub table: Option<AttributeTable>,
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    pub unit: Text,
    pub description: Text,
    pub tags: Vec<Tags>,
    /// The bits in use, where the source packs fewer than the type has.
    pub bits: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nodata {
    Real(f64),
    Signed(i64),
    Unsigned(u64),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Palette {
    /// GDAL's `GDALPaletteInterp`; 1 is RGB with alpha.
    pub interpretation: u32,
    pub entries: Vec<[i16; 4]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ControlPoint {
    pub id: Text,
    pub note: Text,
    pub pixel: [f64; 2],
    pub ground: [f64; 3],
}

#[derive(Clone, Debug, PartialEq)]
pub struct AttributeTable {
    /// GDAL's `GDALRATTableType`.
    pub kind: u32,
    /// The lower bound of row 0 and the width of a row, where rows are bins.
    pub binning: Option<[f64; 2]>,
    pub columns: Vec<TableColumn>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TableColumn {
    pub name: Text,
    /// GDAL's `GDALRATFieldUsage`.
    pub usage: u32,
    pub cells: TableCells,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TableCells {
    Integers(Vec<i32>),
    Reals(Vec<f64>),
    Texts(Vec<Text>),
}

impl TableCells {
    pub fn rows(&self) -> usize {
        match self {
            Self::Integers(cells) => cells.len(),
            Self::Reals(cells) => cells.len(),
            Self::Texts(cells) => cells.len(),
        }
    }
}

impl BandInfo {
    pub const ALPHA: u32 = 6;

    /// The nodata value as a sample's first component, if the type can hold it.
    pub fn nodata_bits(&self) -> Option<u64> {
        let component = self.sample.component();
        let bits = match (self.nodata?, component.kind, component.bytes) {
            (Nodata::Signed(value), ..) => value as u64,
            (Nodata::Unsigned(value), ..) => value,
            (Nodata::Real(value), NumberKind::Float, 8) => value.to_bits(),
            (Nodata::Real(value), NumberKind::Float, 4) => (value as f32).to_bits().into(),
            (Nodata::Real(value), NumberKind::Float, _) => {
                (0..1 << 16).find(|&bits| component.to_f64(bits) == value)?
            }
            (Nodata::Real(value), ..) => {
                let bits = value as i64 as u64 & u64::MAX >> (64 - 8 * component.bytes);
                (component.to_f64(bits) == value).then_some(bits)?
            }
        };
        Some(bits)
    }

    pub fn bare(sample: SampleType) -> Self {
        Self {
            sample,
            interpretation: 0,
            nodata: None,
            own_mask: false,
            palette: None,
            categories: Vec::new(),
            table: None,
            scale: None,
            offset: None,
            unit: Text::new(),
            description: Text::new(),
            tags: Vec::new(),
            bits: None,
        }
    }
}

impl RasterInfo {
    pub fn whole(&self) -> Window {
        Window { x: 0, y: 0, width: self.width, height: self.height }
    }

    pub fn check_window(&self, window: Window) -> Result<()> {
        if window.overlap(self.whole()) == Some(window) {
            return Ok(());
        }
        Err(Error::input(format!(
            "the window {window} is empty or reaches outside the raster of {} × {} pixels",
            self.width, self.height
        )))
    }

    /// The bands in order, then the masks.
    pub fn stacks(&self) -> Vec<Stack> {
        let mut stacks: Vec<Stack> = Vec::new();
        for (band, info) in self.bands.iter().enumerate() {
            let fits =
                |last: &Stack| last.sample == info.sample && last.planes < 4 && last.pixel_bytes() < Stack::MAX_BYTES;
            match stacks.last_mut() {
                Some(last) if fits(last) => last.planes += 1,
                _ => stacks.push(Stack { band, ..Stack::of(info.sample, 1) }),
            }
        }
        let masked =
            (0..self.bands.len()).filter(|&band| if self.shared_mask { band == 0 } else { self.bands[band].own_mask });
        stacks.extend(masked.map(|band| Stack { band, is_mask: true, ..Stack::of(SampleType::U8, 1) }));
        stacks
    }

    /// A pixel of `stack` that holds no data, or zeros where the bands have no way to say that.
    pub fn blank_pixel(&self, stack: Stack) -> Vec<u8> {
        let mut pixel = vec![0; stack.pixel_bytes()];
        for (sample, band) in
            pixel.chunks_mut(stack.sample.bytes()).zip(&self.bands[stack.band..]).filter(|_| !stack.is_mask)
        {
            band.sample.component().write(band.nodata_bits().unwrap_or(0), sample);
        }
        pixel
    }

    /// The bytes of one pixel in all planes.
    pub fn pixel_bytes(&self) -> usize {
        self.stacks().iter().map(|stack| stack.pixel_bytes()).sum()
    }

    /// The description of a window of this raster, placed where it lies in the whole.
    pub fn cropped(&self, window: Window) -> Self {
        let mut info = Self { width: window.width, height: window.height, ..self.clone() };
        if window == self.whole() {
            return info;
        }
        let (x, y) = (window.x as f64, window.y as f64);
        if let Some(t) = &mut info.transform {
            (t[0], t[3]) = (t[0] + x * t[1] + y * t[2], t[3] + x * t[4] + y * t[5]);
        }
        info.control_points.iter_mut().for_each(|point| point.pixel = [point.pixel[0] - x, point.pixel[1] - y]);
        for line in info.tags.iter_mut().filter(|tags| tags.domain == b"RPC").flat_map(|tags| &mut tags.lines) {
            for (key, by) in [("SAMP_OFF=", x), ("LINE_OFF=", y)] {
                let value = str::from_utf8(line)
                    .ok()
                    .and_then(|l| l.strip_prefix(key)?.split_whitespace().next()?.parse::<f64>().ok());
                if let Some(value) = value {
                    *line = format!("{key}{}", value - by).into_bytes();
                }
            }
        }
        // Statistics and overviews describe the whole.
        let band_tags = info.bands.iter_mut().flat_map(|band| &mut band.tags);
        band_tags.for_each(|tags| tags.lines.retain(|line| !line.starts_with(b"STATISTICS_")));
        info.overviews.clear();
        info
    }
}
