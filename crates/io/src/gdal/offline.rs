//! Keeps GDAL off the network, for runs that nobody watches.

use super::{Driver, api as c};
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
    // SAFETY: the drivers are registered, no data set uses them yet, and GDAL copies the strings.
    unsafe {
        for driver in Driver::registered().into_iter().filter(|driver| !SELF_CONTAINED.contains(&&*driver.name())) {
            c::GDALDeregisterDriver(driver.0);
        }
        c::CPLSetConfigOption(c"CPL_VSIL_CURL_ALLOWED_FILENAME".as_ptr(), c"none".as_ptr()); // What is left, such as a GeoJSON file's link to its coordinate system, is refused here.
        c::CPLHTTPSetFetchCallback(refuse, std::ptr::null_mut());
    }
}

/// Answers every request with a `CPLHTTPResult` that is empty but for its first field, the status.
unsafe extern "C" fn refuse(_: Any, _: Any, _: Any, _: Any, _: Any, _: Any, _: Any) -> *mut i32 {
    // SAFETY: the block is larger than the structure, and GDAL frees it; its allocator aborts rather than give null.
    unsafe {
        let result = c::CPLCalloc(1, 256).cast::<i32>();
        *result = 1;
        result
    }
}

type Any = *mut std::ffi::c_void;
pub type Fetch = unsafe extern "C" fn(Any, Any, Any, Any, Any, Any, Any) -> *mut i32;
