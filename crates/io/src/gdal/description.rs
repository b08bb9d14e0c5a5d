//! Tags and coordinate reference systems, to and from GDAL's objects.

use super::api as c;
use super::messages::{checked, quietly, start};
use super::strings::{StringList, array, c_string, text, texts};
use mapchain_codec::error::Result;
use mapchain_format::map::{Crs, Tags};
use std::ffi::c_void;
use std::ptr::{null, null_mut};

/// Domains that describe how a file is laid out, or that GDAL makes up, and not the map.
const NOT_CONTENT: [&[u8]; 7] = [
    b"IMAGE_STRUCTURE",
    b"SUBDATASETS",
    b"DERIVED_SUBDATASETS",
    b"xml:VRT",
    b"vrt_sources",
    b"SHAPEFILE",
    b"LocationInfo",
];

/// # Safety
/// `object` is a live data set, band or layer.
pub unsafe fn read_tags(object: *mut c_void) -> Vec<Tags> {
    // SAFETY: the caller's promise. The list of domains is ours to free; the lists of lines are GDAL's.
    unsafe {
        let list = c::GDALGetMetadataDomainList(object);
        let mut domains = texts(list);
        c::CSLDestroy(list);
        domains.push(Vec::new());
        domains.sort();
        domains.dedup();
        domains.retain(|domain| !NOT_CONTENT.contains(&domain.as_slice()));
        let tags = domains
            .into_iter()
            .map(|domain| Tags { lines: texts(c::GDALGetMetadata(object, c_string(&domain).as_ptr())), domain });
        tags.filter(|tags| !tags.lines.is_empty()).collect()
    }
}

/// # Safety
/// `object` is a live data set, band or layer.
pub unsafe fn write_tags(object: *mut c_void, tags: &[Tags]) {
    for Tags { domain, lines } in tags {
        // SAFETY: the caller's promise; GDAL copies the strings.
        unsafe { c::GDALSetMetadata(object, StringList::new(lines).as_ptr(), c_string(domain).as_ptr()) };
    }
}

/// The keys, or for a document the domain, of all in `wanted` that `found` lacks.
pub fn missing_tags(wanted: &[Tags], found: &[Tags]) -> Vec<String> {
    let mut missing = Vec::new();
    for tags in wanted {
        let kept: foldhash::HashSet<&[u8]> = found
            .iter()
            .filter(|other| other.domain == tags.domain)
            .flat_map(|other| &other.lines)
            .map(Vec::as_slice)
            .collect();
        let is_document = tags.domain.starts_with(b"xml:") || tags.domain.starts_with(b"json:");
        let lost = tags
            .lines
            .iter()
            .filter(|line| if is_document { kept.is_empty() } else { !kept.contains(line.as_slice()) });
        let name = |line: &'_ Vec<u8>| {
            if is_document {
                tags.domain.clone()
            } else {
                line.split(|&byte| byte == b'=').next().unwrap_or_default().to_vec()
            }
        };
        missing.extend(lost.map(|line| mapchain_format::map::shown(&name(line)).into_owned()));
    }
    missing
}

/// # Safety
/// `system` is null or a live spatial reference.
pub unsafe fn read_crs(system: *mut c_void) -> Result<Option<Crs>> {
    if system.is_null() {
        return Ok(None);
    }
    let (mut wkt, mut count, options) = (null_mut(), 0, StringList::new(["FORMAT=WKT2_2019", "MULTILINE=NO"]));
    // SAFETY: the caller's promise. The WKT is ours to free; the axes are GDAL's.
    unsafe {
        checked("have its coordinate system read", || {
            c::OSRExportToWktEx(system, &mut wkt, options.as_ptr() as _) == 0
        })?;
        let axes = c::OSRGetDataAxisToSRSAxisMapping(system, &mut count);
        let crs = Crs {
            wkt: text(wkt),
            axes: array(axes, count).to_vec(),
            epoch: Some(c::OSRGetCoordinateEpoch(system)).filter(|&epoch| epoch != 0.0),
        };
        c::VSIFree(wkt.cast());
        Ok(Some(crs).filter(|crs| !crs.wkt.is_empty()))
    }
}

/// A spatial reference of our own; null for "none".
pub struct System(pub *mut c_void);

impl System {
    /// GDAL must have been started.
    pub fn new(crs: Option<&Crs>) -> Result<Self> {
        let Some(crs) = crs else { return Ok(Self(null_mut())) };
        let wkt = c_string(&crs.wkt);
        // SAFETY: the handle is new, and the WKT and the axes outlive the calls.
        unsafe {
            let system = Self(c::OSRNewSpatialReference(null()));
            checked("be given its coordinate system", || {
                c::OSRImportFromWkt(system.0, &mut wkt.as_ptr().cast_mut()) == 0
            })?;
            if crs.axes.len() >= 2
                && crs.axes.iter().all(|axis| (1..=crs.axes.len()).contains(&(axis.unsigned_abs() as usize)))
            {
                c::OSRSetDataAxisToSRSAxisMapping(system.0, crs.axes.len() as i32, crs.axes.as_ptr());
            }
            crs.epoch.inspect(|&epoch| c::OSRSetCoordinateEpoch(system.0, epoch));
            Ok(system)
        }
    }
}

impl Drop for System {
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
    for code in [4326, 4258] {
        // SAFETY: the handle is new.
        quietly(|| unsafe { c::OSRImportFromEPSG(System(c::OSRNewSpatialReference(null())).0, code) });
    }
    Ok(())
}

/// Whether two systems place a map alike, however they are spelt.
pub fn same_crs(a: Option<&Crs>, b: Option<&Crs>) -> bool {
    let (Some(a), Some(b)) = (a, b) else { return a.is_none() && b.is_none() };
    a.wkt == b.wkt
        || quietly(|| {
            let (Ok(a), Ok(b)) = (System::new(Some(a)), System::new(Some(b))) else { return false };
            let options = StringList::new([
                "IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES",
                "CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS",
            ]);
            // SAFETY: both are live.
            unsafe { c::OSRIsSameEx(a.0, b.0, options.as_ptr() as _) != 0 }
        })
}
