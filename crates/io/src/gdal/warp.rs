//! Georeferencing pixels by control points, as `gdalwarp` does.

use super::api as c;
use super::messages::{checked, quietly};
use super::startup::load;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::ControlPoint;
use std::ffi::{CStr, c_int, c_void};
use std::ptr::null_mut;

const PLACING: &str = "be placed by its control points";
/// Lets GDAL choose the order of the polynomial.
const ANY_ORDER: c_int = 0;

/// A polynomial through control points.
pub struct Warp(*mut c_void);

/// A control point as GDAL takes it. It borrows the two strings.
pub(super) fn as_gcp(point: &ControlPoint, id: &CStr, note: &CStr) -> c::GDAL_GCP {
    c::GDAL_GCP {
        pszId: id.as_ptr(),
        pszInfo: note.as_ptr(),
        dfGCPPixel: point.pixel[0],
        dfGCPLine: point.pixel[1],
        dfGCPX: point.ground[0],
        dfGCPY: point.ground[1],
        dfGCPZ: point.ground[2],
    }
}

fn as_unnamed_gcps(points: &[ControlPoint]) -> Vec<c::GDAL_GCP> {
    points.iter().map(|point| as_gcp(point, c"", c"")).collect()
}

impl Warp {
    /// The geotransform that fits the points to a quarter of a pixel, if one does.
    pub fn affine(points: &[ControlPoint]) -> Result<Option<[f64; 6]>> {
        load()?;
        let points = as_unnamed_gcps(points);
        let mut transform = [0.0; 6];
        // SAFETY: the count is that of the points, and there is room for six numbers.
        let fits = quietly(|| unsafe {
            c::GDALGCPsToGeoTransform(points.len() as c_int, points.as_ptr(), transform.as_mut_ptr(), 0) != 0
        });
        Ok(fits.then_some(transform))
    }

    pub fn new(points: &[ControlPoint]) -> Result<Self> {
        load()?;
        let points = as_unnamed_gcps(points);
        let mut transformer = null_mut();
        checked(PLACING, || {
            // SAFETY: the count is that of the points, which GDAL copies.
            transformer = unsafe { c::GDALCreateGCPTransformer(points.len() as c_int, points.as_ptr(), ANY_ORDER, 0) };
            !transformer.is_null()
        })?;
        Ok(Self(transformer))
    }

    pub fn apply(&self, pixels: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
        let mut x: Vec<f64> = pixels.iter().map(|pixel| pixel[0]).collect();
        let mut y: Vec<f64> = pixels.iter().map(|pixel| pixel[1]).collect();
        let mut z = vec![0.0; pixels.len()];
        let mut successes = vec![0; pixels.len()];
        let count = pixels.len() as c_int;
        // SAFETY: the transformer is live, and all four arrays have the length given.
        checked(PLACING, || unsafe {
            c::GDALGCPTransform(
                self.0,
                0,
                count,
                x.as_mut_ptr(),
                y.as_mut_ptr(),
                z.as_mut_ptr(),
                successes.as_mut_ptr(),
            ) != 0
        })?;
        Ok(x.into_iter().zip(y).map(<[f64; 2]>::from).collect())
    }
}

impl Drop for Warp {
    fn drop(&mut self) {
        // SAFETY: the transformer is ours.
        unsafe { c::GDALDestroyGCPTransformer(self.0) };
    }
}
