//! Georeferencing pixels by control points, as `gdalwarp` does.

use super::api as c;
use super::messages::{checked, quietly, start};
use gdal_sys::GDAL_GCP;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::ControlPoint;
use std::ffi::{CStr, c_void};

/// A polynomial through control points.
pub struct Warp(*mut c_void);

/// A control point as GDAL takes it. It borrows the two strings.
pub(super) fn as_gcp(point: &ControlPoint, id: &CStr, note: &CStr) -> GDAL_GCP {
    let ([pixel, line], [x, y, z]) = (point.pixel, point.ground);
    GDAL_GCP {
        pszId: id.as_ptr().cast_mut(),
        pszInfo: note.as_ptr().cast_mut(),
        dfGCPPixel: pixel,
        dfGCPLine: line,
        dfGCPX: x,
        dfGCPY: y,
        dfGCPZ: z,
    }
}

fn unnamed(points: &[ControlPoint]) -> Result<Vec<GDAL_GCP>> {
    start().map(|()| points.iter().map(|point| as_gcp(point, c"", c"")).collect())
}

impl Warp {
    /// The geotransform that fits the points to a quarter of a pixel, if one does.
    pub fn affine(points: &[ControlPoint]) -> Result<Option<[f64; 6]>> {
        let (points, mut transform) = (unnamed(points)?, [0.0; 6]);
        // SAFETY: the count is that of the points, and there is room for six numbers.
        let fits = quietly(|| unsafe {
            c::GDALGCPsToGeoTransform(points.len() as i32, points.as_ptr(), transform.as_mut_ptr(), 0)
        }) != 0;
        Ok(fits.then_some(transform))
    }

    pub fn new(points: &[ControlPoint]) -> Result<Self> {
        let (points, mut handle) = (unnamed(points)?, std::ptr::null_mut());
        checked("be placed by its control points", || {
            // SAFETY: the count is that of the points, which GDAL copies. Order 0 lets GDAL choose.
            handle = unsafe { c::GDALCreateGCPTransformer(points.len() as i32, points.as_ptr(), 0, 0) };
            !handle.is_null()
        })?;
        Ok(Self(handle))
    }

    pub fn apply(&self, pixels: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
        let [mut x, mut y] = [0, 1].map(|axis| pixels.iter().map(|at| at[axis]).collect::<Vec<_>>());
        let (mut z, mut worked) = (vec![0.0; x.len()], vec![0; x.len()]);
        // SAFETY: the handle is live, and all four arrays have the length given.
        checked("be placed by its control points", || unsafe { c::GDALGCPTransform(self.0, 0, x.len() as i32, x.as_mut_ptr(), y.as_mut_ptr(), z.as_mut_ptr(), worked.as_mut_ptr()) } != 0)?;
        Ok(x.into_iter().zip(y).map(<[f64; 2]>::from).collect())
    }
}

impl Drop for Warp {
    fn drop(&mut self) {
        // SAFETY: the handle is ours.
        unsafe { c::GDALDestroyGCPTransformer(self.0) };
    }
}
