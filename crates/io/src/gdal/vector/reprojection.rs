//! Takes geometries to WGS 84, for the formats that know no other system.

use crate::gdal::api as c;
use crate::gdal::crs::{SpatialReference, authority_code, read_crs, same_crs};
use crate::gdal::messages::quietly;
use crate::gdal::startup::start;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::Crs;
use mapchain_format::map::geometry::Point;
use std::ffi::c_int;

/// WGS 84 in two and in three dimensions, with the latitude as the first axis.
const LATITUDE_FIRST: [(&str, &str); 2] = [("EPSG", "4326"), ("EPSG", "4979")];
const LONGITUDE_FIRST: (&str, &str) = ("OGC", "CRS84");

/// WGS 84, with the longitude as x.
pub fn wgs_84() -> Result<Crs> {
    start()?;
    let reference = SpatialReference::wgs_84();
    // SAFETY: the reference is live.
    let crs = unsafe { read_crs(reference.0) }?;
    crs.ok_or_else(|| Error::input("needs PROJ's database, which was not found"))
}

/// Whether coordinates in this system are those of WGS 84 already, with the longitude as x.
pub fn is_wgs_84(crs: &Crs) -> Result<bool> {
    let x_is_first_axis = crs.axes.first() == Some(&1);
    Ok(match authority_code(crs) {
        Some((authority, code)) if LATITUDE_FIRST.contains(&(&authority, &code)) => !x_is_first_axis,
        Some((authority, code)) if LONGITUDE_FIRST == (&authority, &code) => true,
        _ => same_crs(Some(crs), Some(&wgs_84()?)),
    })
}

pub struct Reprojection(c::OGRCoordinateTransformationH);

impl Reprojection {
    /// `None` if no way leads from one to the other, as from a building site's own grid.
    pub fn between(from: &Crs, to: &Crs) -> Result<Option<Self>> {
        start()?;
        let from = SpatialReference::new(Some(from))?;
        let to = SpatialReference::new(Some(to))?;
        // SAFETY: both are live, and GDAL copies them.
        let handle = quietly(|| unsafe { c::OCTNewCoordinateTransformation(from.0, to.0) });
        Ok((!handle.is_null()).then(|| Self(handle)))
    }

    /// Changes x and y only. Returns whether every point has a place in the new system.
    pub fn apply(&self, points: &mut [Point]) -> bool {
        let mut x: Vec<f64> = points.iter().map(|point| point[0]).collect();
        let mut y: Vec<f64> = points.iter().map(|point| point[1]).collect();
        let mut z = vec![0.0; points.len()];
        let mut successes = vec![0; points.len()];
        let count = points.len() as c_int;
        // SAFETY: the transformation is live, and all four arrays have the length given.
        quietly(|| unsafe {
            c::OCTTransformEx(self.0, count, x.as_mut_ptr(), y.as_mut_ptr(), z.as_mut_ptr(), successes.as_mut_ptr())
        });
        for (index, point) in points.iter_mut().enumerate() {
            // An empty point stays one.
            if point[0].is_nan() {
                continue;
            }
            if successes[index] == 0 {
                return false;
            }
            point[0] = x[index];
            point[1] = y[index];
        }
        true
    }
}

impl Drop for Reprojection {
    fn drop(&mut self) {
        // SAFETY: the transformation is ours.
        unsafe { c::OCTDestroyCoordinateTransformation(self.0) };
    }
}
