//! Geometries and coordinate systems from the text that a file has for them.

use super::api as c;
use super::crs::{SpatialReference, read_crs};
use super::messages::quietly;
use super::startup::start;
use super::strings::c_string;
use super::vector::take_geometry;
use mapchain_format::map::Crs;
use mapchain_format::map::geometry::Geometry;
use std::ffi::{CStr, c_int};
use std::ptr::null;

/// The bit of a type by which PostGIS says that an SRID follows, in the highest of its bytes.
const SRID_FLAG: u8 = 0x20;
/// The byte order and the type.
const WKB_HEAD_BYTES: usize = 5;

pub struct ParsedGeometry {
    pub geometry: Geometry,
    /// The system that PostGIS's extended forms name.
    pub epsg_code: Option<u32>,
}

/// From WKT, hexadecimal WKB or GeoJSON. `None` unless the whole text is one geometry.
pub fn parse_geometry(text: &[u8]) -> Option<ParsedGeometry> {
    start().ok()?;
    let text = str::from_utf8(text).ok()?;
    quietly(|| {
        if text.starts_with('{') {
            // SAFETY: the text is a C string, and the geometry is ours.
            let geometry = unsafe { take_geometry(c::OGR_G_CreateGeometryFromJson(c_string(text).as_ptr())) }?;
            Some(ParsedGeometry { geometry, epsg_code: None })
        } else if text.starts_with('0') {
            from_hexadecimal(text)
        } else {
            from_wkt(text)
        }
    })
}

fn from_wkt(text: &str) -> Option<ParsedGeometry> {
    let (epsg_code, wkt) = match text.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')) {
        Some((code, wkt)) => (Some(code.parse().ok()?), wkt),
        None => (None, text),
    };
    let wkt = c_string(wkt.replace(['\r', '\n'], " "));
    let mut rest = wkt.as_ptr().cast_mut();
    let mut handle = c::OGRGeometryH::NULL;
    // SAFETY: GDAL only reads the text, and moves `rest` on within it. The geometry is ours.
    unsafe {
        c::OGR_G_CreateFromWkt(&mut rest, c::OGRSpatialReferenceH::NULL, &mut handle);
        let geometry = take_geometry(handle)?;
        CStr::from_ptr(rest).to_bytes().trim_ascii().is_empty().then_some(ParsedGeometry { geometry, epsg_code })
    }
}

fn from_hexadecimal(text: &str) -> Option<ParsedGeometry> {
    let byte = |start: usize| u8::from_str_radix(text.get(start..start + 2)?, 16).ok();
    let mut wkb: Vec<u8> = (0..text.len()).step_by(2).map(byte).collect::<Option<_>>()?;
    let is_little_endian = wkb[0] == 1;
    let flags = wkb.get_mut(if is_little_endian { WKB_HEAD_BYTES - 1 } else { 1 })?;
    let mut epsg_code = None;
    if *flags & SRID_FLAG != 0 {
        *flags ^= SRID_FLAG;
        let code: [u8; 4] = *wkb.get(WKB_HEAD_BYTES..)?.first_chunk()?;
        epsg_code = Some(if is_little_endian { u32::from_le_bytes(code) } else { u32::from_be_bytes(code) });
        wkb.drain(WKB_HEAD_BYTES..WKB_HEAD_BYTES + code.len());
    }
    let mut handle = c::OGRGeometryH::NULL;
    // SAFETY: the length is that of the bytes, and the geometry is ours.
    let geometry = unsafe {
        c::OGR_G_CreateFromWkbEx(wkb.as_ptr().cast(), c::OGRSpatialReferenceH::NULL, &mut handle, wkb.len());
        take_geometry(handle)
    }?;
    Some(ParsedGeometry { geometry, epsg_code })
}

/// From WKT or such as `EPSG:4326`.
pub fn parse_crs(text: &str) -> Option<Crs> {
    let text = text.trim();
    if let Some(code) = text.to_ascii_uppercase().strip_prefix("EPSG:") {
        return crs_of_epsg_code(code.parse().ok()?);
    }
    let wkt = c_string(text);
    // SAFETY: the reference is live, and GDAL only reads the text.
    imported(|reference| unsafe { c::OSRImportFromWkt(reference, &mut wkt.as_ptr().cast_mut()) })
}

pub fn crs_of_epsg_code(code: u32) -> Option<Crs> {
    let code = c_int::try_from(code).ok()?;
    // SAFETY: the reference is live.
    imported(|reference| unsafe { c::OSRImportFromEPSG(reference, code) })
}

/// With longitudes or eastings first.
fn imported(import: impl FnOnce(c::OGRSpatialReferenceH) -> c::OGRErr) -> Option<Crs> {
    start().ok()?;
    // SAFETY: GDAL takes null for no WKT, and the new reference is live until it is dropped.
    quietly(|| unsafe {
        let reference = SpatialReference(c::OSRNewSpatialReference(null()));
        c::OSRSetAxisMappingStrategy(reference.0, c::OAMS_TRADITIONAL_GIS_ORDER);
        if import(reference.0) == c::OGRERR_NONE { read_crs(reference.0).ok()? } else { None }
    })
}
