//! Overviews as their difference from what a larger image predicts, where that is cheaper than their pixels.

use super::image::Page;
use super::recipe::Prediction;
use mapchain_codec::Options;
use mapchain_codec::entropy::log_class;
use mapchain_codec::error::Result;
use mapchain_format::container::ContainerWriter;
use mapchain_format::map::raster::{Patch, RasterInfo, Window};
use mapchain_format::map::{NumberKind, SampleType};
use mapchain_format::observer::Warnings;
use mapchain_format::raster::resampling::Pixels;
use mapchain_format::raster::resampling::Resampler;
use mapchain_format::raster::resampling::{Kernel, Method};
use mapchain_format::raster::{MemoryRaster, RasterSource, write_raster};

/// Of the windows on which kernels are tried.
const SAMPLE_SIDE: usize = 96;
/// The larger image is read in pieces of about this side, or as many pixels where it has strips.
const PIECE_SIDE: usize = 1024;

/// An overview less its prediction.
pub struct Difference {
    info: RasterInfo,
    page: Page,
    parent: Page,
    resampler: Resampler,
    pub prediction: Prediction,
}

impl Difference {
    fn new(page: &Page, parent: &Page, prediction: Prediction) -> Option<Self> {
        let resampler = prediction.resampler(parent.grid(), page.grid())?;
        let sample = match page.grid().samples.kind {
            kind if kind.components() > 1 => return None,
            kind if kind.bytes() == 1 => SampleType::U8,
            kind if kind.bytes() == 2 => SampleType::U16,
            kind if kind.bytes() == 4 => SampleType::U32,
            _ => SampleType::U64,
        };
        Some(Self { info: page.bare_info(sample), page: page.clone(), parent: parent.clone(), resampler, prediction })
    }

    fn pixels(&self, window: Window) -> Result<Pixels> {
        let ratio = self.resampler.source.height.div_ceil(self.resampler.target.height);
        let width = if self.parent.grid().is_tiled() { (PIECE_SIDE / ratio).max(1) } else { window.width };
        let height = (PIECE_SIDE * PIECE_SIDE / width / ratio / ratio).clamp(1, PIECE_SIDE);
        let mut predicted = Pixels::zeroed(window, self.page.grid().samples.pixel_bytes());
        for y in (window.y..window.y + window.height).step_by(height) {
            for x in (window.x..window.x + window.width).step_by(width) {
                let Some(piece) = window.overlap(Window { x, y, width, height }) else { continue };
                let source = self.parent.read(self.resampler.source_of(piece))?;
                predicted.paste(&self.resampler.predict(&source, piece));
            }
        }
        let mut pixels = self.page.read(window)?;
        self.resampler.subtract(&predicted.bytes, &mut pixels.bytes);
        Ok(pixels)
    }

    /// Roughly the bits that these differences take.
    fn cost(&self, differences: &[u8]) -> u64 {
        let component = self.resampler.component;
        let bits = |sample| log_class(component.read(sample).abs_diff(self.resampler.middle()));
        // That a sample differs at all costs more than by how much.
        let cost = |bits: u32| u64::from(bits + 2 * bits.min(1));
        differences.chunks_exact(component.bytes).map(bits).map(cost).sum()
    }
}

impl RasterSource for Difference {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        self.info.check_window(window)?;
        Ok(self.pixels(window)?.into_patch(&self.info.stacks()))
    }

    fn random_access(&self) -> Option<&(dyn RasterSource + Sync)> {
        (self.page.has_random_access() && self.parent.has_random_access()).then_some(self)
    }
}

/// A directory before the one in hand.
pub struct Earlier {
    pub page: Page,
    pub prediction: Option<Prediction>,
}

/// The best way to predict `page` from one of the directories before it, if any is worth it.
pub fn choose(page: &Page, earlier: &[Earlier]) -> Result<Option<Difference>> {
    let windows = sample_windows(page);
    let mut best: Option<(u64, Vec<u8>, Difference)> = None;
    for candidate in candidates(page, earlier) {
        let sample = gather(&windows, |window| candidate.pixels(window))?;
        let cost = candidate.cost(&sample);
        if cost == 0 {
            return Ok(Some(candidate));
        }
        if best.as_ref().is_none_or(|(least, ..)| cost < *least) {
            best = Some((cost, sample, candidate));
        }
    }
    let Some((_, sample, difference)) = best else { return Ok(None) };
    let own_sample = gather(&windows, |window| page.read(window))?;
    let own_size = coded_size(&page.bare_info(page.grid().samples.kind), &windows, own_sample)?;
    Ok((coded_size(&difference.info, &windows, sample)? < own_size).then_some(difference))
}

/// From the level above, first in the way that worked for that level. GDAL may also pick pixels from the very top.
fn candidates(page: &Page, earlier: &[Earlier]) -> Vec<Difference> {
    let is_alike = |other: &Earlier| {
        other.page.directory.codec.has_pixels()
            && other.page.directory.is_mask == page.directory.is_mask
            && other.page.grid().samples == page.grid().samples
    };
    let Some(above) = earlier.iter().rposition(is_alike) else { return Vec::new() };
    let whole = page.grid().whole();
    let whole_above = earlier[above].page.grid().whole();
    if 3 * whole.area() > whole_above.area() {
        return Vec::new();
    }
    let is_float = page.grid().samples.kind.component().kind == NumberKind::Float;
    let is_even = whole_above.width.is_multiple_of(whole.width) && whole_above.height.is_multiple_of(whole.height);
    let mut ways: Vec<(usize, Method)> = methods(is_float, is_even).into_iter().map(|method| (above, method)).collect();
    if let Some(Prediction { distance, method, .. }) = earlier[above].prediction {
        ways.sort_by_key(|&(_, other)| other != method);
        if method.kernel == Kernel::Nearest {
            ways.insert(1, (above - distance, method));
        }
    }
    let difference = |(parent, method): (usize, Method)| {
        let prediction = Prediction { distance: earlier.len() - parent, method, nodata: page.nodata };
        Difference::new(page, &earlier[parent].page, prediction)
    };
    ways.into_iter().filter_map(difference).collect()
}

/// GDAL's first. With `is_even`, the ratio is whole anyway.
fn methods(is_float: bool, is_even: bool) -> Vec<Method> {
    let usual = Kernel::ALL.map(|kernel| Method { kernel, has_whole_ratio: false, spreads_gaps: false });
    let mut methods = usual.to_vec();
    if is_float {
        let sums = usual.into_iter().filter(|method| !method.kernel.picks_one() && method.kernel != Kernel::Mode);
        methods.extend(sums.map(|method| Method { spreads_gaps: true, ..method }));
    }
    if !is_even {
        methods.extend(usual.map(|method| Method { has_whole_ratio: true, ..method }));
    }
    methods
}

/// Windows of one size: in the chunk with the most bytes, and along the diagonal.
fn sample_windows(page: &Page) -> Vec<Window> {
    let whole = page.grid().whole();
    let extents = &page.directory.extents;
    let largest = page.grid().window_of((0..extents.len()).max_by_key(|&chunk| extents[chunk].length).unwrap_or(0));
    let width = whole.width.min(SAMPLE_SIDE);
    let height = whole.height.min(SAMPLE_SIDE);
    let diagonal = [1, 2, 3].map(|quarter| (quarter * whole.width / 4, quarter * whole.height / 4));
    let mut windows: Vec<Window> = Vec::new();
    for (x, y) in [(largest.x + largest.width / 2, largest.y + largest.height / 2)].into_iter().chain(diagonal) {
        let x = x.saturating_sub(width / 2).min(whole.width - width);
        let y = y.saturating_sub(height / 2).min(whole.height - height);
        let window = Window { x, y, width, height };
        if windows.iter().all(|other| other.overlap(window).is_none()) {
            windows.push(window);
        }
    }
    windows
}

/// The windows' pixels, one below the other.
fn gather(windows: &[Window], read: impl Fn(Window) -> Result<Pixels>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for &window in windows {
        bytes.extend(read(window)?.bytes);
    }
    Ok(bytes)
}

/// What the raster coders make of gathered windows.
fn coded_size(info: &RasterInfo, windows: &[Window], bytes: Vec<u8>) -> Result<usize> {
    let info = RasterInfo { width: windows[0].width, height: windows.len() * windows[0].height, ..info.clone() };
    let pixels = Pixels { window: info.whole(), pixel_bytes: info.pixel_bytes(), bytes }.into_patch(&info.stacks());
    let mut writer = ContainerWriter::new(Vec::new())?;
    write_raster(&mut writer, &MemoryRaster { info, pixels }, &Options::default(), &Warnings::default())?;
    Ok(writer.finish()?.len())
}
