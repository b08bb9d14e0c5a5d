//! Coordinate systems as a user names them.

use super::api as c;
use super::crs::{SpatialReference, read_crs};
use super::messages::quietly;
use super::startup::start;
use super::strings::c_string;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::Crs;
use std::ptr::null;

/// From anything that `ogr2ogr -t_srs` takes. The easting or the longitude is x.
pub fn crs_named(name: &str) -> Result<Crs> {
    start()?;
    // SAFETY: GDAL takes null for no WKT, the handle is new, and the name is a C string.
    let crs = quietly(|| unsafe {
        let reference = SpatialReference(c::OSRNewSpatialReference(null()));
        if c::OSRSetFromUserInput(reference.0, c_string(name).as_ptr()) != c::OGRERR_NONE {
            return None;
        }
        c::OSRSetAxisMappingStrategy(reference.0, c::OAMS_TRADITIONAL_GIS_ORDER);
        read_crs(reference.0).ok()?
    });
    crs.ok_or_else(|| {
        Error::input(format!("GDAL knows no coordinate system {name}"))
            .remedy("give --crs a code such as EPSG:4326, WKT, a PROJ string or a .prj file")
    })
}

/// Whether the coordinates are a longitude and a latitude.
pub fn is_geographic(crs: &Crs) -> bool {
    let Ok(reference) = start().and_then(|()| quietly(|| SpatialReference::new(Some(crs)))) else { return false };
    // SAFETY: the reference is live.
    unsafe { c::OSRIsGeographic(reference.0) != 0 }
}
