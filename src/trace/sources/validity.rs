//! Which pixels of a patch have data.

use mapchain_format::map::raster::{BandInfo, Nodata, Patch, RasterInfo};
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
        let mask = samples(info, patch, if info.shared_mask { 0 } else { self.bands.start }, true);
        let mut has_data = vec![false; patch.window.area()];
        for (number, band) in info.bands.iter().enumerate().filter(|(number, _)| self.bands.contains(number)) {
            // As in GDAL, a mask takes the place of a declared value.
            let nodata = self.nodata.map(Nodata::Real).or(band.nodata.filter(|_| mask.is_none()));
            let component = band.sample.component();
            let nodata_bits = BandInfo { nodata, ..BandInfo::bare(band.sample) }.nodata_bits();
            let nodata_key = nodata_bits.and_then(|bits| component.identity(bits));
            for (has_data, sample) in has_data.iter_mut().zip(samples(info, patch, number, false).into_iter().flatten())
            {
                let key = component.identity(component.read(sample));
                *has_data |= key.is_some() && key != nodata_key;
            }
        }
        for (has_data, sample) in has_data.iter_mut().zip(mask.into_iter().flatten()) {
            *has_data &= sample[0] != 0;
        }
        let alpha = info.bands.iter().position(|band| band.interpretation == BandInfo::ALPHA);
        if let Some(alpha) = alpha.filter(|alpha| !self.bands.contains(alpha)) {
            let component = info.bands[alpha].sample.component();
            for (has_data, sample) in has_data.iter_mut().zip(samples(info, patch, alpha, false).into_iter().flatten())
            {
                *has_data &= component.read(sample) != 0;
            }
        }
        has_data
    }
}
