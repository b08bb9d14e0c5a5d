//! Holds another reader's pixels against ours, in a few of a file's strips or tiles.

use super::directory::{self, Directory};
use super::ifd::TiffFile;
use mapchain_codec::error::Result;
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use mapchain_format::raster::resampling::Pixels;

/// Larger chunks would make the check cost a good part of reading the file.
const MAX_CHECKED_BYTES: usize = 4 << 20;

/// A window in which `raster` has other values than the file's first image, if one is found.
pub fn find_misread_window(file: &TiffFile, raster: &dyn RasterSource) -> Result<Option<Window>> {
    let Some(directory) = comparable_directory(file, raster.info())? else { return Ok(None) };
    compare(file, &directory, raster)
}

/// The file's first image, if it has the samples of `info` in chunks of a modest size.
pub(super) fn comparable_directory(file: &TiffFile, info: &RasterInfo) -> Result<Option<Directory>> {
    let directories = directory::read_all(file, info.bands[0].sample == SampleType::F32)?;
    let Some(directory) = directories.into_iter().find(|directory| directory.number == 0) else { return Ok(None) };
    let grid = &directory.grid;
    let is_comparable = !directory.has_other_colours
        && grid.whole() == info.whole()
        && grid.chunk_bytes().saturating_mul(grid.planes()) <= MAX_CHECKED_BYTES
        && info.bands.len() == usize::from(grid.samples.count)
        && info.bands.iter().all(|band| band.sample == grid.samples.kind);
    Ok(is_comparable.then_some(directory))
}

pub(super) fn compare(file: &TiffFile, directory: &Directory, raster: &dyn RasterSource) -> Result<Option<Window>> {
    let grid = &directory.grid;
    let mut stacks = raster.info().stacks();
    stacks.retain(|stack| !stack.is_mask);
    // The chunk with the most bytes is the likeliest to show a fault.
    let largest = (0..grid.chunks()).max_by_key(|&chunk| (directory.extents[chunk].length, std::cmp::Reverse(chunk)));
    let mut windows =
        [0, largest.unwrap_or(0), grid.chunks() / grid.planes() / 2].map(|chunk| grid.window_of(chunk)).to_vec();
    windows.sort_by_key(|window| (window.y, window.x));
    windows.dedup();
    for window in windows {
        let Some(ours) = read(file, directory, window)? else { continue };
        if ours.into_patch(&stacks).stacks != raster.read(window)?.stacks[..stacks.len()] {
            return Ok(Some(window));
        }
    }
    Ok(None)
}

/// `None` if a chunk is absent, or is one that we cannot decode.
fn read(file: &TiffFile, Directory { grid, codec, extents, .. }: &Directory, window: Window) -> Result<Option<Pixels>> {
    let mut pixels = Pixels::zeroed(window, grid.samples.pixel_bytes());
    for chunk in grid.chunks_in(window) {
        if extents[chunk].length == 0 || extents[chunk].within(file.size).is_none() {
            return Ok(None);
        }
        let bytes = codec.read(file.bytes, grid, extents[chunk])?;
        let Some(mut decoded) = codec.decode(grid, chunk, &bytes) else { return Ok(None) };
        codec.predictor.undo(&mut decoded.content, grid.row_format());
        grid.unpack(chunk, &decoded.content, &mut pixels);
    }
    Ok(Some(pixels))
}
