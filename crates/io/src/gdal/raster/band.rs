//! Bands, their types, and moving pixels to and from them.

use crate::gdal::messages::checked;
use crate::gdal::{Dataset, api as c};
use gdal_sys::GDALRWFlag::{GF_Read, GF_Write};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::SampleType;
use mapchain_format::map::raster::{Stack, Window};
use std::ffi::c_void;
use std::ptr::null_mut;

/// By `GDALDataType`, from 1.
const TYPES: [SampleType; 16] = {
    use SampleType::*;
    [U8, U16, I16, U32, I32, F32, F64, ComplexI16, ComplexI32, ComplexF32, ComplexF64, U64, I64, I8, F16, ComplexF16]
};

pub fn sample_type(data_type: u32) -> Result<SampleType> {
    let known = TYPES.get((data_type as usize).wrapping_sub(1)).copied();
    known
        .ok_or_else(|| Error::input(format!("has a band of GDAL's type {data_type}, which this release does not know")))
}

/// Before GDAL 3.7 a signed byte is a Byte with a tag.
pub fn tags_signed_bytes() -> bool {
    // SAFETY: takes a C string; callers have started GDAL.
    unsafe { c::GDALGetDataTypeByName(c"Int8".as_ptr()) == 0 }
}

pub fn data_type(sample: SampleType) -> u32 {
    let sample = if sample == SampleType::I8 && tags_signed_bytes() { SampleType::U8 } else { sample };
    TYPES.iter().take_while(|&&known| known != sample).count() as u32 + 1
}

enum Transfer<'a> {
    Read(&'a mut [u8]),
    Write(&'a [u8]),
}

impl Dataset {
    /// A band, from 0. It lives as long as the data set.
    pub(super) fn band(&self, band: usize) -> *mut c_void {
        assert!(band < self.band_count());
        // SAFETY: the handle is open and has the band.
        unsafe { c::GDALGetRasterBand(self.0, band as i32 + 1) }
    }

    pub(super) fn size(&self) -> [usize; 2] {
        // SAFETY: the handle is open.
        unsafe { [c::GDALGetRasterXSize(self.0) as usize, c::GDALGetRasterYSize(self.0) as usize] }
    }

    /// The width and height of the blocks that the file is stored in.
    pub(super) fn block_size(&self) -> [usize; 2] {
        let (mut width, mut height) = (0, 0);
        // SAFETY: the band is live.
        unsafe { c::GDALGetBlockSize(self.band(0), &mut width, &mut height) };
        [width.max(1) as usize, height.max(1) as usize]
    }

    pub(super) fn read_stack(&self, stack: Stack, window: Window, bytes: &mut [u8]) -> Result<()> {
        self.transfer(stack, window, Transfer::Read(bytes))
    }

    pub(super) fn write_stack(&self, stack: Stack, window: Window, bytes: &[u8]) -> Result<()> {
        self.transfer(stack, window, Transfer::Write(bytes))
    }

    fn transfer(&self, stack: Stack, window: Window, transfer: Transfer) -> Result<()> {
        let (flag, doing, buffer, length) = match transfer {
            Transfer::Read(bytes) => (GF_Read, "be read", bytes.as_mut_ptr(), bytes.len()),
            Transfer::Write(bytes) => (GF_Write, "be written", bytes.as_ptr().cast_mut(), bytes.len()),
        };
        assert_eq!(length, window.area() * stack.pixel_bytes());
        let [x, y, width, height] = [window.x, window.y, window.width, window.height].map(|n| n as i32);
        let (kind, pixel) = (data_type(stack.sample), stack.pixel_bytes() as i64);
        let (line, sample) = (pixel * i64::from(width), stack.sample.bytes() as i64);
        let mut bands: Vec<i32> = (1..=stack.planes).map(|plane| (stack.band + plane) as i32).collect();
        // SAFETY: the buffer holds the window at these spacings, as asserted, and GDAL only reads it when writing.
        checked(doing, || unsafe {
            0 == if stack.is_mask {
                c::GDALRasterIOEx(
                    c::GDALGetMaskBand(self.band(stack.band)),
                    flag,
                    x,
                    y,
                    width,
                    height,
                    buffer.cast(),
                    width,
                    height,
                    kind,
                    pixel,
                    line,
                    null_mut(),
                )
            } else {
                c::GDALDatasetRasterIOEx(
                    self.0,
                    flag,
                    x,
                    y,
                    width,
                    height,
                    buffer.cast(),
                    width,
                    height,
                    kind,
                    bands.len() as i32,
                    bands.as_mut_ptr(),
                    pixel,
                    line,
                    sample,
                    null_mut(),
                )
            }
        })
    }

    /// Writes and drops the cached blocks of all bands, so that their memory is used again while it is warm.
    pub(super) fn flush_blocks(&self) -> Result<()> {
        checked("be written", || {
            // SAFETY: the bands are live.
            (0..self.band_count()).all(|band| unsafe { c::GDALFlushRasterCache(self.band(band)) } == 0)
        })
    }
}
