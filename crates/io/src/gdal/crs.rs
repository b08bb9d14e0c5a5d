//! Coordinate reference systems, to and from GDAL's spatial references.

use super::api as c;
use super::messages::{checked, quietly};
use super::startup::start;
use super::strings::{StringList, array, c_string, text};
use mapchain_codec::error::Result;
use mapchain_format::map::{Crs, shown};
use std::ffi::c_int;
use std::ptr::{null, null_mut};

const EPSG_WGS_84: c_int = 4326;
const EPSG_ETRS89: c_int = 4258;

/// # Safety
/// `reference` is null or live.
pub unsafe fn read_crs(reference: c::OGRSpatialReferenceH) -> Result<Option<Crs>> {
    if reference.is_null() {
        return Ok(None);
    }
    let options = StringList::new(["FORMAT=WKT2_2019", "MULTILINE=NO"]);
    // SAFETY: the caller's promise. The WKT is ours to free; the axes are GDAL's.
    unsafe {
        let mut exported = null_mut();
        let outcome = checked("have its coordinate system read", || {
            c::OSRExportToWktEx(reference, &mut exported, options.as_ptr()) == c::OGRERR_NONE
        });
        let wkt = text(exported);
        c::VSIFree(exported.cast());
        outcome?;
        if wkt.is_empty() {
            return Ok(None);
        }
        let mut count = 0;
        let axes = c::OSRGetDataAxisToSRSAxisMapping(reference, &mut count);
        let epoch = c::OSRGetCoordinateEpoch(reference);
        Ok(Some(Crs { wkt, axes: array(axes, count).to_vec(), epoch: (epoch != 0.0).then_some(epoch) }))
    }
}

/// A spatial reference of our own; null for "none". GDAL must have been loaded.
pub struct SpatialReference(pub c::OGRSpatialReferenceH);

impl SpatialReference {
    fn empty() -> Self {
        // SAFETY: GDAL takes null for no WKT.
        Self(unsafe { c::OSRNewSpatialReference(null()) })
    }

    /// With the longitude as x.
    pub fn wgs_84() -> Self {
        let reference = Self::empty();
        // SAFETY: the handle is new.
        quietly(|| unsafe {
            c::OSRImportFromEPSG(reference.0, EPSG_WGS_84);
            c::OSRSetAxisMappingStrategy(reference.0, c::OAMS_TRADITIONAL_GIS_ORDER);
        });
        reference
    }

    pub fn new(crs: Option<&Crs>) -> Result<Self> {
        let Some(crs) = crs else { return Ok(Self(c::OGRSpatialReferenceH::NULL)) };
        let reference = Self::empty();
        let wkt = c_string(&crs.wkt);
        let is_axis = |axis: &i32| (1..=crs.axes.len()).contains(&(axis.unsigned_abs() as usize));
        // SAFETY: the handle is new, and the WKT and the axes outlive the calls. GDAL only reads the WKT.
        unsafe {
            checked("be given its coordinate system", || {
                c::OSRImportFromWkt(reference.0, &mut wkt.as_ptr().cast_mut()) == c::OGRERR_NONE
            })?;
            if crs.axes.is_empty() {
                c::OSRSetAxisMappingStrategy(reference.0, c::OAMS_TRADITIONAL_GIS_ORDER);
            } else if crs.axes.len() >= 2 && crs.axes.iter().all(is_axis) {
                c::OSRSetDataAxisToSRSAxisMapping(reference.0, crs.axes.len() as c_int, crs.axes.as_ptr());
            }
            if let Some(epoch) = crs.epoch {
                c::OSRSetCoordinateEpoch(reference.0, epoch);
            }
        }
        Ok(reference)
    }
}

impl Drop for SpatialReference {
    fn drop(&mut self) {
        if !self.0.is_null() {
            // SAFETY: we hold one reference.
            unsafe { c::OSRRelease(self.0) };
        }
    }
}

/// PROJ spells WGS 84 and ETRS89 as ensembles or as plain datums, whichever a thread has asked for first. Asking for
/// the ensembles makes a map's description the same whatever the thread has read before.
pub fn settle_datums() -> Result<()> {
    start()?;
    for code in [EPSG_WGS_84, EPSG_ETRS89] {
        let reference = SpatialReference::empty();
        // SAFETY: the handle is new.
        quietly(|| unsafe { c::OSRImportFromEPSG(reference.0, code) });
    }
    Ok(())
}

/// Whether two systems place a map alike, however they are spelt.
pub fn same_crs(a: Option<&Crs>, b: Option<&Crs>) -> bool {
    match (a, b) {
        (Some(a), Some(b)) => a.wkt == b.wkt || quietly(|| are_equivalent(a, b)).unwrap_or(false),
        _ => a.is_none() && b.is_none(),
    }
}

fn are_equivalent(a: &Crs, b: &Crs) -> Result<bool> {
    super::startup::load()?;
    let a = SpatialReference::new(Some(a))?;
    let b = SpatialReference::new(Some(b))?;
    let options =
        StringList::new(["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES", "CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS"]);
    // SAFETY: both are live.
    Ok(unsafe { c::OSRIsSameEx(a.0, b.0, options.as_ptr()) } != 0)
}

/// The authority and code of a system, such as `EPSG` and `4326`, if it has them or matches a system that has.
pub fn authority_code(crs: &Crs) -> Option<(String, String)> {
    start().ok()?;
    // SAFETY: the reference is live, and owns the strings.
    quietly(|| unsafe {
        let reference = SpatialReference::new(Some(crs)).ok()?;
        if c::OSRGetAuthorityCode(reference.0, null()).is_null() {
            c::OSRAutoIdentifyEPSG(reference.0);
        }
        let authority = text(c::OSRGetAuthorityName(reference.0, null()));
        let code = text(c::OSRGetAuthorityCode(reference.0, null()));
        (!code.is_empty()).then(|| (shown(&authority).into_owned(), shown(&code).into_owned()))
    })
}
