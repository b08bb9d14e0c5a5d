//! Which pixels of a patch have data.

use mapchain_format::map::NumberKind;
use mapchain_format::map::raster::{BandInfo, Nodata, Patch, RasterInfo};
use mapchain_trace::input::{Masks, nodata_range};
use std::ops::Range;

/// What decides whether a pixel has data.
#[derive(Clone)]
pub struct Validity {
    /// A pixel is nodata only if it is so in all of these bands.
    pub bands: Range<usize>,
    /// In place of the value that they declare.
    pub nodata: Option<f64>,
}

/// One band of a patch, or its mask: for each pixel, the bytes from that sample on.
pub fn samples<'a>(
    info: &RasterInfo,
    patch: &'a Patch,
    band: usize,
    is_mask: bool,
) -> Option<impl Iterator<Item = &'a [u8]> + use<'a>> {
    let stacks = info.stacks();
    let (stack, bytes) = stacks.iter().zip(&patch.stacks).find(|(stack, _)| stack.holds(band, is_mask))?;
    let offset = (band - stack.band) * stack.sample.bytes();
    Some(bytes.chunks_exact(stack.pixel_bytes()).map(move |pixel| &pixel[offset..]))
}

impl Validity {
    /// For each pixel, whether it has data.
    pub fn of(&self, info: &RasterInfo, patch: &Patch) -> Vec<bool> {
        let masks = Masks::of(info, &info.stacks(), self.bands.start);
        let mut has_data = vec![false; patch.window.area()];
        for (number, band) in info.bands.iter().enumerate().filter(|(number, _)| self.bands.contains(number)) {
            let nodata = self.nodata.map(Nodata::Real).or(band.nodata.filter(|_| !masks.overrule_nodata));
            let band = BandInfo { nodata, ..BandInfo::bare(band.sample) };
            let component = band.sample.component();
            let nodata_key = band.nodata_bits().and_then(|bits| component.identity(bits));
            let near = nodata_range(&band).filter(|_| component.kind == NumberKind::Float);
            let is_near =
                |key| near.is_some_and(|[least, greatest]| (least..=greatest).contains(&component.to_f64(key)));
            for (has_data, sample) in has_data.iter_mut().zip(samples(info, patch, number, false).into_iter().flatten())
            {
                let key = component.identity(component.read(sample));
                *has_data |= key != nodata_key && key.is_some_and(|key| !is_near(key));
            }
        }
        for (y, row) in has_data.chunks_mut(patch.window.width).enumerate() {
            for (has_data, is_masked) in row.iter_mut().zip(masks.row(patch, y).unwrap_or_default()) {
                *has_data &= !is_masked;
            }
        }
        has_data
    }
}
