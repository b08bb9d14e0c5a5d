//! Tells whether a file's first image is the raster that GDAL reads of it.

use super::image::{Image, Page};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{RasterInfo, Window};
use mapchain_format::raster::RasterSource;

/// Of the windows that are compared.
const SIDE: usize = 48;

/// `page` as that raster, with `mask` if the raster has one. All their chunks must be sound.
pub fn as_map(raster: &dyn RasterSource, page: &Page, mask: Option<&Page>) -> Option<Image> {
    let info = raster.info();
    let mask = mask.filter(|_| info.shared_mask);
    if page.directory.number != 0 || page.directory.has_other_colours || !has_stacks(info, page, mask) {
        return None;
    }
    let image = Image { info: info.clone(), page: page.clone(), mask: mask.cloned() };
    let agrees = |window| matches!((image.read(window), raster.read(window)), (Ok(ours), Ok(theirs)) if ours == theirs);
    let mut windows: Vec<Window> = [page].into_iter().chain(mask).flat_map(telling_windows).collect();
    // Some readers can only go forwards through a strip.
    windows.sort_by_key(|window| (window.y, window.x));
    windows.dedup();
    windows.into_iter().all(agrees).then_some(image)
}

/// Whether `mask` has the size and the samples of a mask for `page`.
pub fn is_mask_of(mask: &Page, page: &Page) -> bool {
    let samples = mask.grid().samples;
    mask.directory.is_mask
        && mask.grid().whole() == page.grid().whole()
        && samples.kind == SampleType::U8
        && matches!((samples.count, samples.bits), (1, 1 | 8))
}

fn has_stacks(info: &RasterInfo, page: &Page, mask: Option<&Page>) -> bool {
    let samples = page.grid().samples;
    info.whole() == page.grid().whole()
        && info.bands.len() == usize::from(samples.count)
        && info.bands.iter().all(|band| band.sample.bytes() == samples.kind.bytes())
        && info.stacks().iter().filter(|stack| stack.is_mask).count() == usize::from(mask.is_some())
}

/// In the first chunk, the middle one and the last, in the one with the most bytes, and in the first that is absent.
fn telling_windows(page: &Page) -> Vec<Window> {
    let extents = &page.directory.extents;
    let largest = (0..extents.len()).max_by_key(|&chunk| extents[chunk].length);
    let absent = extents.iter().position(|extent| extent.length == 0);
    let chunks = [0, extents.len() / 2, extents.len() - 1].into_iter().chain(largest).chain(absent);
    let around = |chunk| {
        let window = page.grid().window_of(chunk);
        let height = window.height.min(SIDE);
        // Across the whole chunk, since much of a map may be blank.
        Window { y: window.y + (window.height - height) / 2, height, ..window }
    };
    chunks.map(around).collect()
}
