//! Geometries, to and from GDAL's, by way of WKB.

use crate::gdal::api as c;
use crate::gdal::messages::checked;
use crate::gdal::startup::load;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::{Geometry, GeometryType};
use std::ptr::null_mut;

/// Lets GDAL choose how finely arcs are divided.
const DEFAULT_STEP_ANGLE: f64 = 0.0;

/// A geometry of GDAL's that is ours to free.
pub struct OwnedGeometry(c::OGRGeometryH);

impl OwnedGeometry {
    /// GDAL must have been loaded.
    pub fn new(geometry: &Geometry) -> Result<Self> {
        let wkb = geometry.to_wkb();
        let mut owned = Self(c::OGRGeometryH::NULL);
        // SAFETY: the length is that of the bytes.
        checked("take a geometry", || unsafe {
            c::OGR_G_CreateFromWkbEx(wkb.as_ptr().cast(), c::OGRSpatialReferenceH::NULL, &mut owned.0, wkb.len())
                == c::OGRERR_NONE
        })?;
        Ok(owned)
    }

    pub fn into_handle(self) -> c::OGRGeometryH {
        std::mem::ManuallyDrop::new(self).0
    }
}

impl Drop for OwnedGeometry {
    fn drop(&mut self) {
        // SAFETY: the geometry is ours; GDAL accepts null.
        unsafe { c::OGR_G_DestroyGeometry(self.0) };
    }
}

/// # Safety
/// `geometry` is null or live.
pub unsafe fn export(geometry: c::OGRGeometryH) -> Result<Geometry> {
    if geometry.is_null() {
        return Ok(Geometry::default());
    }
    // SAFETY: the caller's promise, and the buffer has the size that GDAL asks for.
    unsafe {
        let mut wkb = vec![0; c::OGR_G_WkbSizeEx(geometry)];
        checked("have a geometry read", || {
            c::OGR_G_ExportToIsoWkb(geometry, c::wkbNDR, wkb.as_mut_ptr()) == c::OGRERR_NONE
        })?;
        Geometry::from_wkb(&wkb)
    }
}

/// As [`export`], and frees it. `None` for null, or for a geometry that cannot be read.
///
/// # Safety
/// `geometry` is null or ours.
pub unsafe fn take_geometry(geometry: c::OGRGeometryH) -> Option<Geometry> {
    let owned = OwnedGeometry(geometry);
    // SAFETY: the caller's promise.
    unsafe { export(owned.0) }.ok().filter(|geometry| !geometry.nodes.is_empty())
}

/// As [`export`], with arcs as lines.
///
/// # Safety
/// `geometry` is live.
pub unsafe fn export_straightened(geometry: c::OGRGeometryH) -> Result<Geometry> {
    // SAFETY: the caller's promise; the straightened copy is ours to free.
    unsafe {
        let straight = OwnedGeometry(c::OGR_G_GetLinearGeometry(geometry, DEFAULT_STEP_ANGLE, null_mut()));
        export(straight.0)
    }
}

/// The geometry with its curves as lines, and its triangles and surfaces as polygons.
pub fn as_simple_features(geometry: &Geometry) -> Result<Geometry> {
    load()?;
    let owned = OwnedGeometry::new(geometry)?;
    // SAFETY: the geometry is live.
    let mut simple = unsafe { export_straightened(owned.0) }?;
    for node in &mut simple.nodes {
        let base = node.kind.base();
        if base >= c::wkbPolyhedralSurface {
            let plain = if node.kind.rings().is_some() { GeometryType::POLYGON } else { GeometryType::MULTI_POLYGON };
            node.kind.0 = node.kind.0 - base + plain;
        }
    }
    Ok(simple)
}
