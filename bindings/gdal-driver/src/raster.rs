//! Rasters for the GDAL driver.

use crate::guarded;
use mapchain::Result;
use mapchain::gdal::host::HostedFile;
use mapchain::raster::Window;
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

/// # Safety
/// `pixels` points to `length` bytes that may be written.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_read_block(
    file: &HostedFile,
    band: usize,
    is_mask: bool,
    column: usize,
    row: usize,
    pixels: *mut u8,
    length: usize,
) -> bool {
    // SAFETY: the caller's promise; zeroing comes first, since the bytes may be uninitialised.
    let pixels = unsafe {
        pixels.write_bytes(0, length);
        std::slice::from_raw_parts_mut(pixels, length)
    };
    guarded(|| read_block(file, band, is_mask, [column, row], pixels)).is_some()
}

/// GDAL's blocks have their full size even at the raster's edges.
fn read_block(
    file: &HostedFile,
    band: usize,
    is_mask: bool,
    [column, row]: [usize; 2],
    block: &mut [u8],
) -> Result<()> {
    let Some(raster) = file.raster() else { return Ok(()) };
    let [width, height] = raster.block_size();
    let [x, y] = [column * width, row * height];
    let window = Window::new(x, y, width.min(raster.width() - x), height.min(raster.height() - y));
    let samples = if is_mask { raster.read_mask(band, window) } else { file.read(band, window) }?;
    let rows = samples.chunks(samples.len() / window.height);
    for (block_row, row) in block.chunks_mut(block.len() / height).zip(rows) {
        block_row[..row.len()].copy_from_slice(row);
    }
    Ok(())
}
