//! Rasters for the GDAL driver.

use crate::guarded;
use mapchain::gdal::host::{BlockTarget, HostedFile};
use std::ffi::c_void;

/// All zeros for a file without a raster.
#[repr(C)]
#[derive(Default)]
struct RasterLayout {
    width: i32,
    height: i32,
    bands: i32,
    block_width: i32,
    block_height: i32,
    has_shared_mask: bool,
}

#[repr(C)]
#[derive(Default)]
struct BandType {
    data_type: u32,
    /// 0 unless fewer bits are in use than the type has.
    bits: i32,
    is_widened: bool,
    is_signed_byte: bool,
    has_own_mask: bool,
}

#[unsafe(no_mangle)]
extern "C" fn mapc_raster_layout(file: &HostedFile) -> RasterLayout {
    let Some(raster) = file.raster() else { return RasterLayout::default() };
    let [block_width, block_height] = raster.block_size();
    RasterLayout {
        width: raster.width() as i32,
        height: raster.height() as i32,
        bands: raster.bands() as i32,
        block_width: block_width as i32,
        block_height: block_height as i32,
        has_shared_mask: raster.info().has_shared_mask(),
    }
}

#[unsafe(no_mangle)]
extern "C" fn mapc_band_type(file: &HostedFile, band: usize) -> BandType {
    file.band_type(band).map_or_else(BandType::default, |band| BandType {
        data_type: band.data_type,
        bits: band.bits.unwrap_or(0).into(),
        is_widened: band.is_widened,
        is_signed_byte: band.is_signed_byte,
        has_own_mask: band.has_own_mask,
    })
}

/// Hands each overview to `take`, with `context`, as a file of its own that is to be closed.
#[unsafe(no_mangle)]
extern "C" fn mapc_open_overviews(
    file: &HostedFile,
    take: extern "C" fn(*mut c_void, Box<HostedFile>),
    context: *mut c_void,
) -> bool {
    let Some(overviews) = guarded(|| file.overviews()) else { return false };
    overviews.into_iter().for_each(|overview| take(context, Box::new(overview)));
    true
}

/// # Safety
/// `dataset` is a live data set with the file's bands.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_describe_raster(file: &HostedFile, dataset: *mut c_void) -> bool {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { file.describe_raster(dataset) }).is_some()
}

#[repr(C)]
struct BandRange {
    first: usize,
    end: usize,
}

#[unsafe(no_mangle)]
extern "C" fn mapc_bands_coded_with(file: &HostedFile, band: usize) -> BandRange {
    let bands = file.bands_coded_with(band);
    BandRange { first: bands.start, end: bands.end }
}

#[repr(C)]
struct Block {
    band: usize,
    is_mask: bool,
    column: usize,
    row: usize,
    pixels: *mut u8,
    length: usize,
}

/// # Safety
/// `blocks` points to `count` blocks, at least one. The `pixels` of each point to `length` bytes of its own that may be
/// written.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_fill_blocks(file: &HostedFile, blocks: *const Block, count: usize, threads: usize) -> bool {
    let target = |block: &Block| {
        // SAFETY: the caller's promise.
        let pixels = unsafe { std::slice::from_raw_parts_mut(block.pixels.cast(), block.length) };
        BlockTarget::new(block.band, block.is_mask, [block.column, block.row], pixels)
    };
    // SAFETY: the caller's promise.
    let blocks = unsafe { std::slice::from_raw_parts(blocks, count) };
    guarded(|| file.fill_blocks(&mut blocks.iter().map(target).collect::<Vec<_>>(), threads)).is_some()
}
