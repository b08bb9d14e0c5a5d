//! Finds how an overview was made from its raster, and whether coding just the difference pays.

use super::reduction::Prediction;
use super::resampling::{Kernel, Method, Pixels};
use super::{RasterSource, of_differences};
use crate::map::raster::{Patch, RasterHead, RasterInfo, Stack, Window};
use mapchain_codec::error::Result;
use mapchain_codec::raster::{self, BlockFormat};
use mapchain_codec::{Effort, Options};

/// Kernels are tried on so many windows of this side, along the diagonal.
const SAMPLES: usize = 5;
const SAMPLE_SIDE: usize = 96;
/// Reading a difference takes decoding the raster, so it must save this share of the bytes.
const MIN_SAVED_PERCENT: usize = 30;
/// With the static methods, a block of the overview may need at most this many times its pixels decoded.
const MAX_QUICK_WORK: usize = 5;

/// A raster and one of its overviews.
pub struct Pair<'a, S: ?Sized> {
    pub raster: &'a S,
    pub overview: &'a S,
}

/// An overview less its prediction.
pub struct Differences<'a> {
    pair: Pair<'a, dyn RasterSource + 'a>,
    shared: Option<SharedDifferences<'a>>,
    prediction: Prediction,
}

struct SharedDifferences<'a> {
    pair: Pair<'a, dyn RasterSource + Sync + 'a>,
    prediction: Prediction,
}

impl<S: RasterSource + ?Sized> Pair<'_, S> {
    /// The pixels of the raster that a window of the overview follows from.
    fn source_of(&self, window: Window, prediction: Prediction) -> Window {
        let info = self.raster.info();
        let sources = info
            .stacks()
            .into_iter()
            .map(|stack| prediction.resampler(info, self.overview.info().whole(), stack).source_of(window));
        sources.reduce(around_both).unwrap_or(window)
    }

    fn subtract(&self, source: Patch, patch: &mut Patch, prediction: Prediction) {
        let info = self.raster.info();
        for ((stack, larger), samples) in info.stacks().into_iter().zip(source.stacks).zip(&mut patch.stacks) {
            let resampler = prediction.resampler(info, self.overview.info().whole(), stack);
            let larger = Pixels { window: source.window, pixel_bytes: stack.pixel_bytes(), bytes: larger };
            resampler.subtract(&resampler.predict(&larger, patch.window).bytes, samples);
        }
    }

    fn differences(&self, window: Window, prediction: Prediction) -> Result<Patch> {
        let mut differences = self.overview.read(window)?;
        // A few rows at a time, since the raster has four times as many pixels.
        let rows = (self.raster.strip_rows() / 2).max(1);
        let rows = if self.raster.random_access().is_some() { window.height } else { rows };
        for y in (window.y..window.y + window.height).step_by(rows) {
            let mut part = differences.cut(Window { y, height: rows.min(window.y + window.height - y), ..window });
            self.subtract(self.raster.read(self.source_of(part.window, prediction))?, &mut part, prediction);
            differences.paste(&part);
        }
        Ok(differences)
    }
}

fn around_both(a: Window, b: Window) -> Window {
    let [x, y] = [a.x.min(b.x), a.y.min(b.y)];
    Window { x, y, width: (a.x + a.width).max(b.x + b.width) - x, height: (a.y + a.height).max(b.y + b.height) - y }
}

impl<'a> Differences<'a> {
    pub fn new(raster: &'a dyn RasterSource, overview: &'a dyn RasterSource, prediction: Prediction) -> Self {
        let shared = raster.random_access().zip(overview.random_access());
        let shared = shared.map(|(raster, overview)| SharedDifferences { pair: Pair { raster, overview }, prediction });
        Self { pair: Pair { raster, overview }, shared, prediction }
    }
}

impl RasterSource for Differences<'_> {
    fn info(&self) -> &RasterInfo {
        self.pair.overview.info()
    }

    fn read(&self, window: Window) -> Result<Patch> {
        self.pair.differences(window, self.prediction)
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        self.shared.as_ref().map(|shared| shared as _)
    }
}

impl RasterSource for SharedDifferences<'_> {
    fn info(&self) -> &RasterInfo {
        self.pair.overview.info()
    }

    fn read(&self, window: Window) -> Result<Patch> {
        self.pair.differences(window, self.prediction)
    }
}

/// The best prediction of an overview, if it is worth it. `heads` are those of the raster and of the overview.
pub fn choose(
    pair: &Pair<dyn RasterSource + '_>,
    heads: [&RasterHead; 2],
    options: &Options,
) -> Result<Option<Prediction>> {
    let whole = pair.overview.info().whole();
    if !Prediction::is_possible(pair.raster.info(), whole) {
        return Ok(None);
    }
    let mut methods = Vec::new();
    for has_whole_ratio in [false, true] {
        methods.extend(Kernel::ALL.map(|kernel| Method { kernel, has_whole_ratio, spreads_gaps: false }));
    }
    let by = |method: Method| Prediction { bands: method, masks: method };
    if matches!(options.effort, Effort::Fast | Effort::Default) {
        methods.retain(|&method| is_quick(pair, heads, by(method)));
    }

    let stacks = pair.overview.info().stacks();
    // For each method, the bytes of bands and those of masks.
    let mut sizes = vec![[0; 2]; methods.len()];
    let mut own_size = 0;
    for window in sample_windows(whole) {
        let Some(needed) = methods.iter().map(|&method| pair.source_of(window, by(method))).reduce(around_both) else {
            return Ok(None);
        };
        let source = pair.raster.read(needed)?;
        let own = pair.overview.read(window)?;
        own_size += coded_sizes(&own, &stacks, |stack| stack)?.iter().sum::<usize>();
        for (&method, sizes) in methods.iter().zip(&mut sizes) {
            let mut differences = own.clone();
            pair.subtract(source.clone(), &mut differences, by(method));
            let [bands, masks] = coded_sizes(&differences, &stacks, of_differences)?;
            *sizes = [sizes[0] + bands, sizes[1] + masks];
        }
    }
    let best = |kind: usize| (0..methods.len()).min_by_key(|&method| sizes[method][kind]).unwrap_or(0);
    let size = sizes[best(0)][0] + sizes[best(1)][1];
    let pays = 100 * size < (100 - MIN_SAVED_PERCENT) * own_size;
    Ok(pays.then(|| Prediction { bands: methods[best(0)], masks: methods[best(1)] }))
}

/// Whether the blocks along the overview's diagonal draw on few more of the raster's than lie under them.
fn is_quick(pair: &Pair<dyn RasterSource + '_>, [raster, overview]: [&RasterHead; 2], prediction: Prediction) -> bool {
    if matches!(prediction.bands.kernel, Kernel::Bilinear | Kernel::Cubic | Kernel::Lanczos) {
        return false;
    }
    let mut own = 0;
    let mut decoded = 0;
    for block in (0..overview.blocks()).step_by(overview.blocks_across() + 1) {
        let window = overview.window_of(block);
        own += window.area() as u64;
        decoded += raster
            .blocks_in(pair.source_of(window, prediction))
            .map(|block| raster.window_of(block).area() as u64)
            .sum::<u64>();
    }
    decoded <= MAX_QUICK_WORK as u64 * own
}

fn sample_windows(whole: Window) -> Vec<Window> {
    let [width, height] = [whole.width, whole.height].map(|side| side.min(SAMPLE_SIDE));
    let along = |room: usize, sample: usize| room / (SAMPLES + 1) * sample;
    let window = |sample| Window {
        x: along(whole.width - width, sample),
        y: along(whole.height - height, sample),
        width,
        height,
    };
    let mut windows: Vec<Window> = (1..=SAMPLES).map(window).collect();
    windows.dedup_by(|next, last| next.overlap(*last).is_some());
    windows
}

/// About what the first stack of bands takes, and the first mask.
fn coded_sizes(patch: &Patch, stacks: &[Stack], coded_as: fn(Stack) -> Stack) -> Result<[usize; 2]> {
    let mut options = Options::default();
    options.method = mapchain_codec::Method::Pixels;
    let mut sizes = [0; 2];
    for (size, is_mask) in sizes.iter_mut().zip([false, true]) {
        let Some(index) = stacks.iter().position(|stack| stack.is_mask == is_mask) else { continue };
        let format =
            BlockFormat { width: patch.window.width, height: patch.window.height, stack: coded_as(stacks[index]) };
        *size = raster::draft(raster::Pixels::new(format, &patch.stacks[index]), &options)?.memory();
    }
    Ok(sizes)
}
