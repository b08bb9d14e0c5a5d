//! Rasters for the GDAL driver.

use super::{OpenFile, guarded};
use crate::error::{Error, Result};
use crate::formats::gdal::guest;
use crate::map::SampleType;
use crate::map::raster::Patch;
use crate::pipeline::raster::RasterReader;
use std::ffi::c_void;

pub struct OpenRaster {
    reader: RasterReader,
    /// GDAL asks for a block once for each band.
    last: Option<(usize, Patch)>,
}

impl OpenRaster {
    pub fn new(reader: RasterReader) -> Self {
        Self { reader, last: None }
    }
}

/// All zeros for a file without a raster.
#[repr(C)]
#[derive(Default)]
struct Shape {
    width: i32,
    height: i32,
    bands: i32,
    block_width: i32,
    block_height: i32,
    has_shared_mask: bool,
}

#[repr(C)]
#[derive(Default)]
struct Band {
    data_type: u32,
    /// 0 unless fewer bits are in use than the type has.
    bits: i32,
    is_signed_byte: bool,
    has_own_mask: bool,
}

#[unsafe(no_mangle)]
extern "C" fn mapc_shape(file: &OpenFile) -> Shape {
    file.raster.as_ref().map_or_else(Shape::default, |raster| {
        let head = &raster.reader.head;
        let [width, height, bands, block_width, block_height] =
            [head.info.width, head.info.height, head.info.bands.len(), head.block_width, head.block_height]
                .map(|n| n as i32);
        Shape { width, height, bands, block_width, block_height, has_shared_mask: head.info.shared_mask }
    })
}

#[unsafe(no_mangle)]
extern "C" fn mapc_band(file: &OpenFile, band: usize) -> Band {
    file.raster.as_ref().and_then(|raster| raster.reader.head.info.bands.get(band)).map_or_else(Band::default, |band| {
        Band {
            data_type: guest::data_type(band.sample),
            bits: band.bits.unwrap_or(0).into(),
            is_signed_byte: band.sample == SampleType::I8 && guest::tags_signed_bytes(),
            has_own_mask: band.own_mask,
        }
    })
}

/// # Safety
/// `dataset` is a live data set with the file's bands.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_describe_raster(file: &OpenFile, dataset: *mut c_void) -> bool {
    guarded(|| {
        // SAFETY: the caller's promise.
        file.raster.iter().try_for_each(|raster| unsafe { guest::describe_raster(dataset, &raster.reader.head.info) })
    })
    .is_some()
}

/// # Safety
/// `pixels` points to `length` bytes that may be written.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_read_block(
    file: &mut OpenFile,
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
    guarded(|| {
        file.raster.iter_mut().try_for_each(|raster| {
            read_block(raster, band, is_mask, row * raster.reader.head.blocks_across() + column, pixels)
        })
    })
    .is_some()
}

fn read_block(
    OpenRaster { reader, last }: &mut OpenRaster,
    band: usize,
    is_mask: bool,
    block: usize,
    pixels: &mut [u8],
) -> Result<()> {
    let patch = match last.take().filter(|last| last.0 == block) {
        Some(cached) => &last.insert(cached).1,
        None => &last.insert((block, reader.block(block)?)).1,
    };
    let (stack, samples) =
        patch.plane(&reader.stacks, band, is_mask).ok_or_else(|| Error::input("has no such band"))?;
    let size = stack.sample.bytes();
    for (to, from) in pixels.chunks_mut(reader.head.block_width * size).zip(samples.chunks(patch.window.width * size)) {
        to[..from.len()].copy_from_slice(from);
    }
    Ok(())
}
