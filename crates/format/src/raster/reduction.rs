//! An overview as its difference from what its raster predicts.

use super::RasterReader;
use super::resampling::{Kernel, Method, Pixels, Resampler};
use crate::map::SampleType;
use crate::map::raster::{Patch, RasterInfo, Stack, Window};
use mapchain_codec::error::{Result, ensure_valid};
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

/// The raster is about twice as large, which bounds the work and the memory for one block.
const MAX_RATIO: usize = 3;
/// Neighbouring blocks of an overview may draw on the same blocks of the raster.
const CACHE_BYTES: usize = 32 << 20;

/// How the pixels of bands, and those of masks, are predicted. Part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Prediction {
    pub bands: Method,
    pub masks: Method,
}

impl Prediction {
    /// Whether an overview of this size can be predicted at all.
    pub fn is_possible(raster: &RasterInfo, overview: Window) -> bool {
        let fits = |larger: usize, smaller: usize| (smaller..=smaller.saturating_mul(MAX_RATIO)).contains(&larger);
        let is_real = raster.bands.iter().all(|band| band.sample.components() == 1);
        is_real && fits(raster.width, overview.width) && fits(raster.height, overview.height)
    }

    pub fn resampler(self, raster: &RasterInfo, overview: Window, stack: Stack) -> Resampler {
        Resampler {
            method: if stack.is_mask { self.masks } else { self.bands },
            source: raster.whole(),
            target: overview,
            component: stack.sample.component(),
            nodata: raster.bands[stack.band].nodata_bits().filter(|_| !stack.is_mask),
        }
    }
}

impl Default for Prediction {
    fn default() -> Self {
        let nearest = Method { kernel: Kernel::Nearest, has_whole_ratio: false, spreads_gaps: false };
        Self { bands: nearest, masks: nearest }
    }
}

/// Differences are coded as unsigned numbers of the samples' size.
pub fn of_differences(stack: Stack) -> Stack {
    let sample = match stack.sample.bytes() {
        1 => SampleType::U8,
        2 => SampleType::U16,
        4 => SampleType::U32,
        8 => SampleType::U64,
        _ => stack.sample,
    };
    Stack { sample, ..stack }
}

/// What turns an overview's differences into its pixels.
pub struct Reduction {
    raster: RasterReader,
    overview: Window,
    prediction: Prediction,
    /// Blocks of one stack each, by their number and the stack's, the latest last.
    cache: Mutex<VecDeque<([usize; 2], Arc<Patch>)>>,
}

impl Reduction {
    pub fn new(raster: RasterReader, overview: Window, prediction: Prediction) -> Result<Self> {
        ensure_valid(Prediction::is_possible(&raster.head.info, overview), "overview")?;
        Ok(Self { raster, overview, prediction, cache: Mutex::default() })
    }

    pub fn raster(&self) -> &RasterReader {
        &self.raster
    }

    /// The pixels of the raster that a window of the overview follows from.
    pub fn source_of(&self, window: Window, stack: Stack) -> Window {
        self.prediction.resampler(&self.raster.head.info, self.overview, stack).source_of(window)
    }

    /// Turns the differences of the stack of this number into samples.
    pub fn restore(&self, window: Window, index: usize, samples: &mut [u8]) -> Result<()> {
        let stack = self.raster.stacks[index];
        let resampler = self.prediction.resampler(&self.raster.head.info, self.overview, stack);
        let mut source = Patch::try_zeroed(resampler.source_of(window), &[stack])?;
        for block in self.raster.head.blocks_in(source.window) {
            source.paste(&*self.block(block, index)?);
        }
        resampler.add(&resampler.predict(&Pixels::from_patch(source), window).bytes, samples);
        Ok(())
    }

    fn block(&self, number: usize, index: usize) -> Result<Arc<Patch>> {
        let lock = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, patch)) = lock().iter().find(|(key, _)| *key == [number, index]) {
            return Ok(patch.clone());
        }
        let Patch { window, mut stacks } = self.raster.some_of_block(number, |stack| stack == index)?;
        let patch = Arc::new(Patch { window, stacks: vec![stacks.swap_remove(index)] });
        let mut cache = lock();
        let room = (CACHE_BYTES / self.raster.head.block_bytes()).clamp(1, 16);
        if cache.len() >= room {
            cache.pop_front();
        }
        cache.push_back(([number, index], patch.clone()));
        Ok(patch)
    }
}
