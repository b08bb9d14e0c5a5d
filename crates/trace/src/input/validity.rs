//! Which cells have data: those that both GDAL's mask and any alpha band say have.

use mapchain_format::map::NumberKind;
use mapchain_format::map::raster::{BandInfo, Nodata, Patch, RasterInfo, Stack};
use mapchain_format::map::shown;

/// The tag that gives a nodata value for each band. A pixel lacks data only if all its bands have theirs.
const NODATA_VALUES: &[u8] = b"NODATA_VALUES=";

/// Where a band or a mask lies in each strip.
#[derive(Clone, Copy)]
pub struct SampleLayout {
    stack: usize,
    pub pixel_bytes: usize,
    /// Of the sample within a pixel.
    pub offset: usize,
    bytes: usize,
}

impl SampleLayout {
    pub fn find(stacks: &[Stack], band: usize, is_mask: bool) -> Option<Self> {
        let number = stacks.iter().position(|stack| stack.holds(band, is_mask))?;
        let stack = stacks[number];
        let bytes = stack.sample.bytes();
        Some(Self { stack: number, pixel_bytes: stack.pixel_bytes(), offset: (band - stack.band) * bytes, bytes })
    }

    /// The whole pixels that the samples of a row are part of.
    pub fn row(self, strip: &Patch, y: usize) -> &[u8] {
        let length = strip.window.width * self.pixel_bytes;
        &strip.stacks[self.stack][y * length..][..length]
    }

    pub fn samples(self, strip: &Patch, y: usize) -> impl Iterator<Item = &[u8]> {
        self.row(strip, y).chunks_exact(self.pixel_bytes).map(move |pixel| &pixel[self.offset..][..self.bytes])
    }
}

/// What, besides a band's own values, says where it has no data.
#[derive(Clone)]
pub struct Masks {
    /// A zero in any of these.
    masks: Vec<SampleLayout>,
    /// These bytes in all of those bands.
    blank: Vec<(SampleLayout, Vec<u8>)>,
    /// Whether GDAL goes by these, and not by the band's nodata value.
    pub overrule_nodata: bool,
}

impl Masks {
    pub fn of(info: &RasterInfo, stacks: &[Stack], band: usize) -> Self {
        let mask = SampleLayout::find(stacks, if info.shared_mask { 0 } else { band }, true);
        let blank = blank_pixel(info, stacks).filter(|_| mask.is_none()).unwrap_or_default();
        let alpha = info.bands.iter().position(|band| band.interpretation == BandInfo::ALPHA);
        let alpha = alpha.filter(|&alpha| alpha != band).and_then(|alpha| SampleLayout::find(stacks, alpha, false));
        let overrule_nodata = mask.is_some() || !blank.is_empty();
        Self { masks: mask.into_iter().chain(alpha).collect(), blank, overrule_nodata }
    }

    /// Says of each cell of a row whether it is masked, if any can be.
    pub fn row(&self, strip: &Patch, y: usize) -> Option<Vec<bool>> {
        if self.masks.is_empty() && self.blank.is_empty() {
            return None;
        }
        let mut is_masked = vec![!self.blank.is_empty(); strip.window.width];
        for (layout, blank) in &self.blank {
            is_masked.iter_mut().zip(layout.samples(strip, y)).for_each(|(cell, sample)| *cell &= sample == blank);
        }
        for mask in &self.masks {
            for (cell, sample) in is_masked.iter_mut().zip(mask.samples(strip, y)) {
                *cell |= sample.iter().all(|&byte| byte == 0);
            }
        }
        Some(is_masked)
    }
}

fn blank_pixel(info: &RasterInfo, stacks: &[Stack]) -> Option<Vec<(SampleLayout, Vec<u8>)>> {
    let mut lines = info.tags.iter().filter(|tags| tags.domain.is_empty()).flat_map(|tags| &tags.lines);
    let text = shown(lines.find_map(|line| line.strip_prefix(NODATA_VALUES))?);
    let values: Vec<&str> = text.split_whitespace().collect();
    let blank_of = |(band, value): (usize, &&str)| {
        let layout = SampleLayout::find(stacks, band, false)?;
        let nodata = Some(Nodata::Real(value.parse().ok()?));
        let bits = BandInfo { nodata, ..BandInfo::bare(info.bands[band].sample) }.nodata_bits()?;
        Some((layout, bits.to_le_bytes().get(..layout.bytes)?.to_vec()))
    };
    (values.len() == info.bands.len()).then(|| values.iter().enumerate().map(blank_of).collect())?
}

/// The least and the greatest value that count as a band's nodata value. GDAL allows a float a few units in the last
/// place of single precision.
pub fn nodata_range(band: &BandInfo) -> Option<[f64; 2]> {
    let component = band.sample.component();
    let nodata = component.to_f64(band.nodata_bits()?);
    let is_inexact = component.kind == NumberKind::Float && nodata.is_finite();
    let slack = if is_inexact { 4.0 * f64::from(f32::EPSILON) * nodata.abs() } else { 0.0 };
    // GDAL's test overflows for such values as -3.4e38, and so takes the very greatest or least single float too.
    let limit = f64::from(f32::MAX);
    if is_inexact && component.bytes == size_of::<f32>() && nodata.abs() > limit / 2.0 {
        return Some(if nodata < 0.0 { [-limit, nodata + slack] } else { [nodata - slack, limit] });
    }
    Some([nodata - slack, nodata + slack])
}
