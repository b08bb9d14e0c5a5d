//! Half floats as single floats, for a GDAL before 3.11. Every value is kept, and so is the payload of every NaN.

use super::types::held_type;
use crate::gdal::api as c;
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{Patch, RasterInfo, Stack};
use std::borrow::Cow;

/// The single-precision type for a half-precision one, and any other type as it is.
pub fn widened(sample: SampleType) -> SampleType {
    match sample {
        SampleType::F16 => SampleType::F32,
        SampleType::ComplexF16 => SampleType::ComplexF32,
        other => other,
    }
}

/// Works on the bits, since a conversion by the processor would change a signalling NaN.
fn widen_bits(half: u16) -> u32 {
    const FRACTION_BITS: u32 = 10;
    const ADDED_FRACTION_BITS: u32 = 13;
    const MAX_EXPONENT: u32 = 31;
    const ADDED_BIAS: u32 = 127 - 15;
    const SUBNORMAL_UNIT: f32 = 1.0 / (1 << 24) as f32;
    let half = u32::from(half);
    let sign = half >> 15 << 31;
    let exponent = half >> FRACTION_BITS & MAX_EXPONENT;
    let fraction = half % (1 << FRACTION_BITS);
    let magnitude = match exponent {
        0 => (fraction as f32 * SUBNORMAL_UNIT).to_bits(),
        MAX_EXPONENT => f32::INFINITY.to_bits() | fraction << ADDED_FRACTION_BITS,
        _ => ((exponent + ADDED_BIAS) << FRACTION_BITS | fraction) << ADDED_FRACTION_BITS,
    };
    sign | magnitude
}

/// A raster with some of its half-float bands widened, or with none.
pub struct Widening {
    /// The description of the widened raster.
    pub info: RasterInfo,
    /// The types that have been widened.
    narrow_types: Vec<SampleType>,
    narrow_stacks: Vec<Stack>,
    /// The bands may be stacked in another way, since they go together by their type and size.
    wide_stacks: Vec<Stack>,
}

impl Widening {
    fn new(mut info: RasterInfo, widens: impl Fn(usize, SampleType) -> bool) -> Self {
        let narrow_stacks = info.stacks();
        let mut narrow_types = Vec::new();
        for (number, band) in info.bands.iter_mut().enumerate() {
            if widened(band.sample) != band.sample && widens(number, band.sample) {
                if !narrow_types.contains(&band.sample) {
                    narrow_types.push(band.sample);
                }
                band.sample = widened(band.sample);
            }
        }
        Self { wide_stacks: info.stacks(), info, narrow_types, narrow_stacks }
    }

    /// Widens what GDAL, which must have been loaded, has no type for.
    pub(super) fn for_gdal(info: RasterInfo) -> Self {
        Self::new(info, |_, sample| held_type(sample) != sample)
    }

    /// Widens the bands that `other` has as single floats only for want of a type: because this GDAL has none, or
    /// because the GDAL that read it had none, and said that 16 bits were in use.
    pub fn to_match(info: &RasterInfo, other: &RasterInfo) -> Self {
        Self::new(info.clone(), |number, sample| {
            let lacks_type = c::if_loaded().is_some() && held_type(sample) != sample;
            let theirs = other.bands.get(number);
            theirs.is_some_and(|band| band.sample == widened(sample) && (lacks_type || band.bits == Some(16)))
        })
    }

    /// Names what has been widened, as things that an output does not hold.
    pub(super) fn losses(&self) -> Vec<String> {
        let loss = |&sample: &SampleType| {
            let stand_in = widened(sample).name();
            format!(
                "the data type {} (GDAL {} lacks it, so {stand_in} holds the same values)",
                sample.name(),
                c::version()
            )
        };
        self.narrow_types.iter().map(loss).collect()
    }

    pub fn apply<'a>(&self, patch: &'a Patch) -> Cow<'a, Patch> {
        if self.narrow_types.is_empty() {
            return Cow::Borrowed(patch);
        }
        let mut wide = Patch::zeroed(patch.window, &self.wide_stacks);
        for (stack, pixels) in self.wide_stacks.iter().zip(&mut wide.stacks) {
            let size = stack.sample.bytes();
            for plane in 0..stack.planes {
                let found = patch.plane(&self.narrow_stacks, stack.band + plane, stack.is_mask);
                let (narrow, mut samples) = found.expect("both rasters have the same bands and masks");
                if narrow.sample != stack.sample {
                    samples = Self::samples(&samples);
                }
                for (pixel, sample) in pixels.chunks_exact_mut(stack.pixel_bytes()).zip(samples.chunks_exact(size)) {
                    pixel[plane * size..][..size].copy_from_slice(sample);
                }
            }
        }
        Cow::Owned(wide)
    }

    /// Widens little-endian half floats.
    pub fn samples(halves: &[u8]) -> Vec<u8> {
        halves.as_chunks().0.iter().flat_map(|&half| widen_bits(u16::from_le_bytes(half)).to_le_bytes()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::map::raster::BandInfo;

    #[test]
    fn every_half_float_keeps_its_value_or_its_payload() {
        for half in 0..=u16::MAX {
            let value = SampleType::F16.component().to_f64(half.into());
            let wide = widen_bits(half);
            if value.is_nan() {
                assert!(f32::from_bits(wide).is_nan());
                assert_eq!(wide >> 31, u32::from(half >> 15));
                assert_eq!(wide << 9, u32::from(half) << 22, "the fractions begin alike");
            } else {
                assert_eq!(wide, (value as f32).to_bits(), "{half:#x}");
            }
        }
    }

    #[test]
    fn widened_bands_keep_their_places_where_the_stacks_change() {
        use SampleType::{ComplexF16, F16, F32};
        let bands = [F16, F32, ComplexF16, ComplexF16, ComplexF16].map(BandInfo::bare).to_vec();
        let info = RasterInfo { width: 3, height: 2, bands, shared_mask: true, ..RasterInfo::default() };
        let mut patch = Patch::zeroed(info.whole(), &info.stacks());
        let mut random = fastrand::Rng::with_seed(1);
        for stack in &mut patch.stacks {
            random.fill(stack);
        }

        let widening = Widening::new(info.clone(), |_, _| true);
        let wide = widening.apply(&patch);
        let planes = |band, is_mask| {
            let before = patch.plane(&info.stacks(), band, is_mask).unwrap().1;
            let after = wide.plane(&widening.info.stacks(), band, is_mask).unwrap().1;
            (before, after)
        };
        for band in [0, 2, 3, 4] {
            let (before, after) = planes(band, false);
            assert_eq!(after, Widening::samples(&before));
        }
        for (before, after) in [planes(1, false), planes(0, true)] {
            assert_eq!(after, before);
        }
    }
}
