//! All that a raster holds besides its pixels.

pub use super::blocks::{BlockSize, MAX_ROW_BYTES, RasterHead};
pub use super::patch::{Patch, Window};
pub use mapchain_codec::data::Stack;

use super::{Crs, NumberKind, SampleType, Tags, Text};
use mapchain_codec::error::{Error, Result};

/// The most bands that are coded together.
const MAX_STACK_PLANES: usize = 4;
/// The quiet NaN of IEEE 754's half precision.
const FLOAT16_NAN: u64 = 0x7E00;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RasterInfo {
    pub width: usize,
    pub height: usize,
    pub bands: Vec<BandInfo>,
    /// Whether one mask plane, stored after the bands, covers them all.
    pub shared_mask: bool,
    /// GDAL's geotransform.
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
    /// The `interpretation` of an alpha band.
    pub const ALPHA: u32 = 6;

    /// The nodata value as a sample's first component, if the type can hold it.
    pub fn nodata_bits(&self) -> Option<u64> {
        let value = match self.nodata? {
            Nodata::Signed(value) => return Some(value as u64),
            Nodata::Unsigned(value) => return Some(value),
            Nodata::Real(value) => value,
        };
        let component = self.sample.component();
        let is_value = |bits: u64| component.to_f64(bits) == value;
        match (component.kind, component.bytes) {
            (NumberKind::Float, 8) => Some(value.to_bits()),
            (NumberKind::Float, 4) => Some((value as f32).to_bits().into()),
            // NaN equals nothing, so the search below would miss it.
            (NumberKind::Float, _) if value.is_nan() => Some(FLOAT16_NAN),
            (NumberKind::Float, _) => (0..1 << 16).find(|&bits| is_value(bits)),
            _ => {
                let mask = u64::MAX >> (64 - 8 * component.bytes);
                let bits = value as i64 as u64 & mask;
                is_value(bits).then_some(bits)
            }
        }
    }

    /// A band with nothing but its type.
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
            let has_room = |last: &Stack| last.planes < MAX_STACK_PLANES && last.pixel_bytes() < Stack::MAX_BYTES;
            match stacks.last_mut() {
                Some(last) if last.sample == info.sample && has_room(last) => last.planes += 1,
                _ => stacks.push(Stack { band, ..Stack::of(info.sample, 1) }),
            }
        }
        for (band, info) in self.bands.iter().enumerate() {
            let has_mask = if self.shared_mask { band == 0 } else { info.own_mask };
            if has_mask {
                stacks.push(Stack { band, is_mask: true, ..Stack::of(SampleType::U8, 1) });
            }
        }
        stacks
    }

    /// A pixel of `stack` that holds no data, or zeros where the bands have no way to say that.
    pub fn blank_pixel(&self, stack: Stack) -> Vec<u8> {
        let mut pixel = vec![0; stack.pixel_bytes()];
        if stack.is_mask {
            return pixel;
        }
        for (sample, band) in pixel.chunks_mut(stack.sample.bytes()).zip(&self.bands[stack.band..]) {
            band.sample.component().write(band.nodata_bits().unwrap_or(0), sample);
        }
        pixel
    }

    /// The bytes of one pixel in all planes.
    pub fn pixel_bytes(&self) -> usize {
        self.stacks().iter().map(|stack| stack.pixel_bytes()).sum()
    }

    /// Only what it takes to decode the pixels.
    pub fn without_description(&self) -> Self {
        let bands = self.bands.iter().map(|band| BandInfo { own_mask: band.own_mask, ..BandInfo::bare(band.sample) });
        let Self { width, height, shared_mask, .. } = *self;
        Self { width, height, shared_mask, bands: bands.collect(), ..Self::default() }
    }

    /// Whether a raster of this width and height is smaller than this one, and no larger along either side.
    pub fn has_room_for_overview(&self, [width, height]: [usize; 2]) -> bool {
        width <= self.width && height <= self.height && [width, height] != [self.width, self.height]
    }

    /// The description of an overview, which covers the same ground. It has what gives its pixels their meaning, but
    /// no tags and no attribute tables.
    pub fn reduced(&self, [width, height]: [usize; 2]) -> Self {
        let scales = [self.width as f64 / width as f64, self.height as f64 / height as f64];
        let band = |band: &BandInfo| BandInfo { table: None, tags: Vec::new(), ..band.clone() };
        let control_point = |point: &ControlPoint| ControlPoint {
            pixel: [0, 1].map(|axis| point.pixel[axis] / scales[axis]),
            ..point.clone()
        };
        let [across, down] = scales;
        Self {
            width,
            height,
            bands: self.bands.iter().map(band).collect(),
            shared_mask: self.shared_mask,
            transform: self.transform.map(|t| [t[0], t[1] * across, t[2] * down, t[3], t[4] * across, t[5] * down]),
            crs: self.crs.clone(),
            control_points: self.control_points.iter().map(control_point).collect(),
            control_crs: self.control_crs.clone(),
            tags: Vec::new(),
            overviews: Vec::new(),
        }
    }

    /// The description of a window of this raster, placed where it lies in the whole.
    pub fn cropped(&self, window: Window) -> Self {
        let mut info = Self { width: window.width, height: window.height, ..self.clone() };
        if window == self.whole() {
            return info;
        }
        let x = window.x as f64;
        let y = window.y as f64;
        if let Some(transform) = &mut info.transform {
            transform[0] = transform[0] + x * transform[1] + y * transform[2];
            transform[3] = transform[3] + x * transform[4] + y * transform[5];
        }
        for point in &mut info.control_points {
            point.pixel[0] -= x;
            point.pixel[1] -= y;
        }
        for tags in info.tags.iter_mut().filter(|tags| tags.domain == b"RPC") {
            for line in &mut tags.lines {
                subtract_from_tag(line, "SAMP_OFF=", x);
                subtract_from_tag(line, "LINE_OFF=", y);
            }
        }
        // Statistics and overviews describe the whole.
        for tags in info.bands.iter_mut().flat_map(|band| &mut band.tags) {
            tags.lines.retain(|line| !line.starts_with(b"STATISTICS_"));
        }
        info.overviews.clear();
        info
    }
}

/// Changes the line only if it is `prefix` and a number.
fn subtract_from_tag(line: &mut Text, prefix: &str, amount: f64) {
    if let Ok(text) = str::from_utf8(line)
        && let Some(rest) = text.strip_prefix(prefix)
        && let Some(number) = rest.split_whitespace().next()
        && let Ok(value) = number.parse::<f64>()
    {
        *line = format!("{prefix}{}", value - amount).into_bytes();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn blank(sample: SampleType, nodata: f64) -> Vec<u8> {
        let band = BandInfo { nodata: Some(Nodata::Real(nodata)), ..BandInfo::bare(sample) };
        let info = RasterInfo { bands: vec![band], ..RasterInfo::default() };
        info.blank_pixel(info.stacks()[0])
    }

    #[test]
    fn a_lost_pixel_is_nan_in_every_float_type_whose_nodata_is_nan() {
        for sample in [SampleType::F16, SampleType::ComplexF16, SampleType::F32, SampleType::F64] {
            let component = sample.component();
            assert!(component.to_f64(component.read(&blank(sample, f64::NAN))).is_nan(), "{sample:?}");
        }
    }

    #[test]
    fn a_lost_pixel_is_nodata_where_the_type_holds_it_and_else_zero() {
        assert_eq!(blank(SampleType::I16, -9999.0), (-9999i16).to_le_bytes());
        assert_eq!(blank(SampleType::F16, -2.0), 0xC000u16.to_le_bytes());
        assert_eq!(blank(SampleType::U8, -1.0), [0]);
        assert_eq!(blank(SampleType::U8, 1.5), [0]);
    }

    #[test]
    fn a_crop_stays_where_it_was_on_the_ground() {
        let rpc = |lines: [&str; 3]| vec![Tags { domain: b"RPC".to_vec(), lines: lines.map(Text::from).to_vec() }];
        let info = RasterInfo {
            width: 100,
            height: 100,
            transform: Some([1000.0, 2.0, 0.5, 5000.0, 0.25, -2.0]),
            tags: rpc(["SAMP_OFF=50 pixels", "LINE_OFF=50", "LAT_OFF=50"]),
            ..RasterInfo::default()
        };
        let crop = info.cropped(Window { x: 4, y: 10, width: 5, height: 5 });
        assert_eq!(crop.transform, Some([1013.0, 2.0, 0.5, 4981.0, 0.25, -2.0]));
        assert_eq!(crop.tags, rpc(["SAMP_OFF=46", "LINE_OFF=40", "LAT_OFF=50"]));
    }
}
