//! Keeps GDAL off the network, for runs that nobody watches.

use super::{Driver, api as c, config};
use std::ffi::{c_char, c_void};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering};

/// The drivers that read nothing but the file that they are given and its sidecars, and VRT, which writing needs
/// and which can then reach only local files.
const SELF_CONTAINED: [&str; 17] = [
    "VRT",
    "GTiff",
    "PNG",
    "JPEG",
    "GIF",
    "BMP",
    "PNM",
    "HFA",
    "SRTMHGT",
    "AAIGrid",
    "EHdr",
    "BSB",
    "MEM",
    "ESRI Shapefile",
    "GeoJSON",
    "GPKG",
    "FlatGeobuf",
];

/// Room for a `CPLHTTPResult` that a later GDAL has added fields to.
const RESULT_BYTES: usize = 4 * size_of::<c::CPLHTTPResult>();

static OFFLINE: AtomicBool = AtomicBool::new(false);

/// Keeps GDAL from following a file's references to other hosts, for the rest of the process. It must come before
/// GDAL is first used, and does not load it.
pub fn go_offline() {
    OFFLINE.store(true, Ordering::Relaxed);
}

/// If that was asked for, takes away every driver that could follow a reference, and closes the virtual file systems
/// that reach other hosts.
pub(super) fn apply() {
    if !OFFLINE.load(Ordering::Relaxed) {
        return;
    }
    for driver in Driver::registered() {
        if !SELF_CONTAINED.contains(&driver.name().as_str()) {
            // SAFETY: the driver is registered, and no data set uses it yet.
            unsafe { c::GDALDeregisterDriver(driver.0) };
        }
    }
    config::set(c"CPL_VSIL_CURL_ALLOWED_FILENAME", c"none");
    // What is left, such as a GeoJSON file's link to its coordinate system, is refused here.
    // SAFETY: the callback lives for ever.
    unsafe { c::CPLHTTPSetFetchCallback(Some(refuse), null_mut()) };
}

/// Answers every request with a failure.
unsafe extern "C" fn refuse(
    _url: *const c_char,
    _options: c::CSLConstList,
    _progress: c::GDALProgressFunc,
    _progress_data: *mut c_void,
    _write: c::CPLHTTPFetchWriteFunc,
    _write_data: *mut c_void,
    _user_data: *mut c_void,
) -> *mut c::CPLHTTPResult {
    // SAFETY: all zeros are an empty result, which GDAL frees; its allocator aborts rather than give null.
    unsafe {
        let result = c::CPLCalloc(1, RESULT_BYTES).cast::<c::CPLHTTPResult>();
        (*result).nStatus = 1;
        result
    }
}
