//! Makes one pixel of each square of four. Pixels without data do not count, unless all four have none.

use mapchain_codec::data::Component;
use mapchain_format::map::NumberKind;
use mapchain_format::map::raster::{BandInfo, Patch, RasterInfo, Stack, Window};
use rayon::prelude::*;

/// The places of a square's pixels in their patch. At an odd edge, some come twice.
type Square = [usize; 4];

pub struct Halving<'a> {
    info: &'a RasterInfo,
    stacks: Vec<Stack>,
    /// For each band.
    nodata: Vec<Option<u64>>,
    /// Whether samples are averaged. Else the commonest pixel is taken, and of equals that which got there first, as in GDAL.
    is_continuous: bool,
}

/// One plane of a patch.
#[derive(Clone, Copy)]
struct Samples<'a> {
    bytes: &'a [u8],
    pixel_bytes: usize,
    component: Component,
}

impl Samples<'_> {
    #[inline]
    fn at(self, place: usize) -> u64 {
        self.component.read(&self.bytes[place * self.pixel_bytes..][..self.component.bytes])
    }
}

/// What it takes to tell which of a band's samples are data.
struct BandSamples<'a> {
    samples: Samples<'a>,
    nodata: Option<u64>,
    /// Its mask, or else the alpha band.
    mask: Option<Samples<'a>>,
}

impl BandSamples<'_> {
    #[inline]
    fn has_data(&self, place: usize) -> bool {
        let identity = self.samples.component.identity(self.samples.at(place));
        identity.is_some() && identity != self.nodata && self.mask.is_none_or(|mask| mask.at(place) != 0)
    }

    fn mean(&self, square: Square) -> u64 {
        let component = self.samples.component;
        let values = || square.into_iter().filter(|&place| self.has_data(place)).map(|place| self.samples.at(place));
        let Some(first) = values().next() else { return self.samples.at(square[0]) };
        let count = values().count();
        let mean = if component.kind == NumberKind::Float {
            let mean: f64 = values().map(|bits| component.to_f64(bits) / count as f64).sum();
            if component.bytes == 8 { mean.to_bits() } else { (mean as f32).to_bits().into() }
        } else {
            let sum: u128 = values().map(|bits| u128::from(component.to_key(bits))).sum();
            component.bits_of_key(((sum + count as u128 / 2) / count as u128) as u64)
        };
        // Data must not become a hole.
        let identity = component.identity(mean);
        if identity.is_none() || identity == self.nodata { first } else { mean }
    }
}

impl<'a> Halving<'a> {
    pub fn new(info: &'a RasterInfo, is_continuous: bool) -> Self {
        let nodata = |band: &BandInfo| band.sample.component().identity(band.nodata_bits()?);
        Self { info, stacks: info.stacks(), nodata: info.bands.iter().map(nodata).collect(), is_continuous }
    }

    /// The patch starts at an even column and row.
    pub fn apply(&self, patch: &Patch) -> Patch {
        let Window { x, y, width, height } = patch.window;
        let window = Window { x: x / 2, y: y / 2, width: width.div_ceil(2), height: height.div_ceil(2) };
        let mut half = Patch::zeroed(window, &self.stacks);
        for ((&stack, from), to) in self.stacks.iter().zip(&patch.stacks).zip(&mut half.stacks) {
            let bands: Vec<BandSamples> = (0..stack.planes).map(|plane| self.band(patch, stack.band + plane)).collect();
            let pixel_bytes = stack.pixel_bytes();
            to.par_chunks_mut(window.width * pixel_bytes).enumerate().for_each(|(row, pixels)| {
                let [upper, lower] = [2 * row, (2 * row + 1).min(height - 1)].map(|row| row * width);
                for (column, pixel) in pixels.chunks_exact_mut(pixel_bytes).enumerate() {
                    let [left, right] = [2 * column, (2 * column + 1).min(width - 1)];
                    self.merge(stack, from, &bands, [upper + left, upper + right, lower + left, lower + right], pixel);
                }
            });
        }
        half
    }

    fn merge(&self, stack: Stack, from: &[u8], bands: &[BandSamples], square: Square, pixel: &mut [u8]) {
        let pixel_at = |place: usize| &from[place * stack.pixel_bytes()..][..stack.pixel_bytes()];
        let component = stack.sample.component();
        // Half floats and complex numbers are not blended.
        let is_half_float = component.kind == NumberKind::Float && component.bytes == 2;
        if stack.is_mask {
            pixel[0] = square.iter().fold(0, |most, &place| most.max(from[place]));
        } else if self.is_continuous && stack.sample.components() == 1 && !is_half_float {
            for (band, sample) in bands.iter().zip(pixel.chunks_exact_mut(component.bytes)) {
                component.write(band.mean(square), sample);
            }
        } else {
            let is_data = square.map(|place| bands.iter().any(|band| band.has_data(place)));
            let votes = |one: usize| {
                let is_alike = |&other: &usize| is_data[other] && pixel_at(square[other]) == pixel_at(square[one]);
                if is_data[one] { (0..=one).filter(is_alike).count() } else { 0 }
            };
            let commonest = (0..square.len()).rev().max_by_key(|&one| votes(one)).unwrap_or(0);
            pixel.copy_from_slice(pixel_at(square[commonest]));
        }
    }

    fn band<'p>(&self, patch: &'p Patch, band: usize) -> BandSamples<'p> {
        let plane = |band: usize, is_mask: bool| {
            let (stack, bytes) = self.stacks.iter().zip(&patch.stacks).find(|(stack, _)| stack.holds(band, is_mask))?;
            let bytes = &bytes[(band - stack.band) * stack.sample.bytes()..];
            Some(Samples { bytes, pixel_bytes: stack.pixel_bytes(), component: stack.sample.component() })
        };
        let alpha = self.info.bands.iter().position(|band| band.interpretation == BandInfo::ALPHA);
        let mask = plane(if self.info.shared_mask { 0 } else { band }, true);
        BandSamples {
            samples: plane(band, false).expect("each band is in a stack"),
            nodata: self.nodata[band],
            mask: mask.or_else(|| plane(alpha.filter(|&alpha| alpha != band || !self.is_continuous)?, false)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::map::SampleType;
    use mapchain_format::map::raster::Nodata;

    /// Of two rows, in which -9 has no data.
    fn halved(values: &[i16], is_continuous: bool) -> Vec<i16> {
        let band = BandInfo { nodata: Some(Nodata::Real(-9.0)), ..BandInfo::bare(SampleType::I16) };
        let info = RasterInfo { width: values.len() / 2, height: 2, bands: vec![band], ..RasterInfo::default() };
        let patch = Patch { window: info.whole(), stacks: vec![values.iter().flat_map(|v| v.to_le_bytes()).collect()] };
        let half = Halving::new(&info, is_continuous).apply(&patch);
        half.stacks[0].as_chunks().0.iter().map(|&bytes| i16::from_le_bytes(bytes)).collect()
    }

    #[test]
    fn classes_take_the_commonest_value_that_is_data() {
        assert_eq!(halved(&[1, 2, -9, -9, -9, -9, 5, 3, 2, -9, 7, -9, -9, 6], false), [2, 7, -9, 5]);
    }

    #[test]
    fn a_surface_takes_the_mean_of_its_data_which_never_becomes_a_hole() {
        assert_eq!(halved(&[-4, -2, -9, 10, -8, -10, 1, -1, -1, 20, -9, -8, -10, 4], true), [-2, 15, -8, 3]);
    }
}
