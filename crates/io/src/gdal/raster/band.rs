//! Bands, and moving pixels to and from them.

use super::types::{data_type, held_type};
use crate::gdal::config::ThreadOption;
use crate::gdal::messages::checked;
use crate::gdal::{Dataset, api as c};
use mapchain_codec::error::Result;
use mapchain_format::map::raster::{RasterInfo, Stack, Window};
use std::ffi::c_int;
use std::ptr::null_mut;

enum Transfer<'a> {
    Read(&'a mut [u8]),
    Write(&'a [u8]),
}

impl Dataset {
    /// A band, from 0. It lives as long as the data set.
    pub(super) fn band(&self, band: usize) -> c::GDALRasterBandH {
        assert!(band < self.band_count());
        // SAFETY: the handle is open and has the band.
        unsafe { c::GDALGetRasterBand(self.handle, band as c_int + 1) }
    }

    pub(super) fn size(&self) -> [usize; 2] {
        // SAFETY: the handle is open.
        unsafe { [c::GDALGetRasterXSize(self.handle) as usize, c::GDALGetRasterYSize(self.handle) as usize] }
    }

    /// The width and height of the blocks that the file is stored in.
    pub(super) fn block_size(&self) -> [usize; 2] {
        let mut width = 0;
        let mut height = 0;
        // SAFETY: the band is live.
        unsafe { c::GDALGetBlockSize(self.band(0), &mut width, &mut height) };
        [width, height].map(|side| side.max(1) as usize)
    }

    pub(super) fn create_masks(&self, info: &RasterInfo) -> Result<()> {
        let flags = if info.shared_mask { c::GMF_PER_DATASET } else { 0 };
        // A mask within a GeoTIFF covers all bands. Those of single bands need a sidecar.
        let _sidecar = (!info.shared_mask).then(|| ThreadOption::set(c"GDAL_TIFF_INTERNAL_MASK", c"NO"));
        for mask in info.stacks().iter().filter(|stack| stack.is_mask) {
            // SAFETY: the band is live.
            checked("be given a mask", || unsafe { c::GDALCreateMaskBand(self.band(mask.band), flags) == c::CE_None })?;
        }
        Ok(())
    }

    pub(crate) fn read_stack(&self, stack: Stack, window: Window, bytes: &mut [u8]) -> Result<()> {
        self.transfer(stack, window, Transfer::Read(bytes))
    }

    pub(super) fn write_stack(&self, stack: Stack, window: Window, bytes: &[u8]) -> Result<()> {
        self.transfer(stack, window, Transfer::Write(bytes))
    }

    fn transfer(&self, stack: Stack, window: Window, transfer: Transfer) -> Result<()> {
        let (direction, doing, bytes) = match transfer {
            Transfer::Read(bytes) => (c::GF_Read, "be read", &raw mut *bytes),
            Transfer::Write(bytes) => (c::GF_Write, "be written", (&raw const *bytes).cast_mut()),
        };
        assert_eq!(bytes.len(), window.area() * stack.pixel_bytes());
        assert_eq!(held_type(stack.sample), stack.sample, "half floats have been widened where GDAL lacks them");
        let [x, y, width, height] = [window.x, window.y, window.width, window.height].map(|number| number as c_int);
        let data_type = data_type(stack.sample);
        let band_spacing = stack.sample.bytes() as i64;
        let pixel_spacing = stack.pixel_bytes() as i64;
        let line_spacing = pixel_spacing * i64::from(width);
        let mut bands: Vec<c_int> = (1..=stack.planes).map(|plane| (stack.band + plane) as c_int).collect();

        // SAFETY: the bytes hold the window at these spacings, as asserted, and GDAL only reads them when writing.
        #[rustfmt::skip]
        let mut transfer = || unsafe {
            if stack.is_mask {
                c::GDALRasterIOEx(
                    c::GDALGetMaskBand(self.band(stack.band)), direction,
                    x, y, width, height,
                    bytes.cast(), width, height, data_type,
                    pixel_spacing, line_spacing, null_mut(),
                )
            } else {
                c::GDALDatasetRasterIOEx(
                    self.handle, direction,
                    x, y, width, height,
                    bytes.cast(), width, height, data_type,
                    bands.len() as c_int, bands.as_mut_ptr(),
                    pixel_spacing, line_spacing, band_spacing, null_mut(),
                )
            }
        };
        checked(doing, || transfer() == c::CE_None)
    }

    /// Writes and drops the cached blocks of all bands, so that their memory is used again while it is warm.
    pub(super) fn flush_blocks(&self) -> Result<()> {
        // SAFETY: the bands are live.
        let flush = |band| unsafe { c::GDALFlushRasterCache(self.band(band)) == c::CE_None };
        checked("be written", || (0..self.band_count()).all(flush))
    }
}
