//! A band's rows as heights. They are read in order, and can be decoded on any thread.

use super::BandReader;
use super::validity::{Masks, SampleLayout, nodata_range};
use crate::isolines::HeightRow;
use crate::options::Scaling;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::Patch;
use mapchain_format::map::{Component, NumberKind};
use mapchain_format::observer::Observer;
use std::sync::Arc;

pub(crate) struct HeightDecoder {
    component: Component,
    samples: SampleLayout,
    masks: Masks,
    nodata: Option<u64>,
    nodata_range: Option<[f64; 2]>,
    scaling: Option<Scaling>,
}

#[derive(Clone)]
pub(crate) struct StoredRow<'a> {
    decoder: &'a HeightDecoder,
    strip: Arc<Patch>,
    y: usize,
}

impl BandReader<'_> {
    pub(crate) fn height_decoder(&self, scaling: Option<Scaling>) -> HeightDecoder {
        HeightDecoder {
            component: self.component,
            samples: self.samples,
            masks: self.masks.clone(),
            nodata: self.band.nodata_bits(),
            nodata_range: nodata_range(&self.band),
            scaling,
        }
    }

    pub(crate) fn height_rows<'d>(
        &self,
        decoder: &'d HeightDecoder,
        stage: &'static str,
        observer: &dyn Observer,
    ) -> impl Iterator<Item = Result<StoredRow<'d>>> {
        let height = self.info().height;
        observer.begin(stage, height as u64);
        let mut last: Option<Arc<Patch>> = None;
        (0..height).map(move |y| {
            let strip = match last.take().filter(|strip| y < strip.window.y + strip.window.height) {
                Some(strip) => strip,
                None => Arc::new(self.strip_from(y)?),
            };
            observer.advance(1);
            last = Some(strip.clone());
            Ok(StoredRow { decoder, y: y - strip.window.y, strip })
        })
    }

    /// Hands out the stored values, with NaN where there is no data.
    pub(crate) fn for_each_height_row(
        &self,
        stage: &'static str,
        observer: &dyn Observer,
        mut take: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        let decoder = self.height_decoder(None);
        let mut heights = vec![0.0; self.info().width];
        self.height_rows(&decoder, stage, observer).try_for_each(|row| {
            row?.write(&mut heights);
            take(&heights)
        })
    }
}

impl StoredRow<'_> {
    /// Each common type gets a loop of its own, which becomes vector instructions.
    #[inline]
    fn convert<const N: usize>(&self, heights: &mut [f64], value_of: impl Fn([u8; N]) -> f64) -> bool {
        let layout = self.decoder.samples;
        let samples = layout.row(&self.strip, self.y).as_chunks().0;
        heights.iter_mut().zip(samples).for_each(|(height, &sample)| *height = value_of(sample));
        true
    }

    /// Says whether the band is alone in its stack, and of such a type.
    fn convert_quickly(&self, heights: &mut [f64]) -> bool {
        let HeightDecoder { component, samples, .. } = *self.decoder;
        match (component.kind, component.bytes) {
            _ if samples.pixel_bytes != component.bytes => false,
            (NumberKind::Unsigned, 1) => self.convert(heights, |bytes| u8::from_le_bytes(bytes).into()),
            (NumberKind::Unsigned, 2) => self.convert(heights, |bytes| u16::from_le_bytes(bytes).into()),
            (NumberKind::Signed, 2) => self.convert(heights, |bytes| i16::from_le_bytes(bytes).into()),
            (NumberKind::Signed, 4) => self.convert(heights, |bytes| i32::from_le_bytes(bytes).into()),
            (NumberKind::Float, 4) => self.convert(heights, |bytes| f32::from_le_bytes(bytes).into()),
            (NumberKind::Float, 8) => self.convert(heights, f64::from_le_bytes),
            _ => false,
        }
    }
}

impl HeightRow for StoredRow<'_> {
    fn write(&self, heights: &mut [f64]) -> usize {
        let decoder = self.decoder;
        let is_converted = self.convert_quickly(heights);
        if !is_converted {
            for (height, sample) in heights.iter_mut().zip(decoder.samples.samples(&self.strip, self.y)) {
                let bits = decoder.component.read(sample);
                *height = if Some(bits) == decoder.nodata { f64::NAN } else { decoder.component.to_f64(bits) };
            }
        }
        // A 64-bit integer has been compared exactly, and may round to the nodata value.
        if let Some([least, greatest]) =
            decoder.nodata_range.filter(|_| is_converted || decoder.component.kind == NumberKind::Float)
        {
            for height in &mut *heights {
                *height = if (*height >= least) & (*height <= greatest) { f64::NAN } else { *height };
            }
        }
        for (height, is_masked) in heights.iter_mut().zip(decoder.masks.row(&self.strip, self.y).unwrap_or_default()) {
            *height = if is_masked { f64::NAN } else { *height };
        }
        if let Some(scaling) = decoder.scaling {
            heights.iter_mut().for_each(|height| *height = scaling.apply(*height));
        }
        let infinite = heights.iter().filter(|height| height.is_infinite()).count();
        if infinite > 0 {
            heights.iter_mut().filter(|height| height.is_infinite()).for_each(|height| *height = f64::NAN);
        }
        infinite
    }
}
