//! Starting GDAL, and catching its errors and warnings, which it would otherwise print.

use super::api as c;
use super::strings::text;
use gdal_sys::CPLErr;
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::shown;
use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_int};
use std::sync::Once;

const MAX_KEPT: usize = 20;

thread_local! {
    static FAILURE: RefCell<Option<String>> = const { RefCell::new(None) };
    static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

/// Settings that apply unless the user's environment says otherwise.
const DEFAULTS: [(&CStr, &CStr); 8] = [
    (c"GDAL_CACHEMAX", c"160"),
    // A truncated JPEG is otherwise padded with grey.
    (c"GDAL_ERROR_ON_LIBJPEG_WARNING", c"YES"),
    (c"GDAL_TIFF_INTERNAL_MASK", c"YES"),
    // These two would leave a sidecar beside the input.
    (c"GML_GFS_FILE", c"NO"),
    (c"CPL_VSIL_GZIP_WRITE_PROPERTIES", c"NO"),
    (c"OGR_GEOJSON_MAX_OBJ_SIZE", c"0"),
    // Outputs are synced once, before they are renamed.
    (c"OGR_SQLITE_SYNCHRONOUS", c"OFF"),
    // In MiB. A spatial index is built all over its pages.
    (c"OGR_SQLITE_CACHE", c"64"),
];

unsafe extern "C" fn on_message(class: CPLErr::Type, _: c_int, message: *const c_char) {
    // SAFETY: GDAL passes a C string.
    let message = shown(&unsafe { text(message) }).trim().replace('\n', " ");
    // These fail only while a thread shuts down, when nobody is listening.
    if class >= CPLErr::CE_Failure {
        let _ = FAILURE.try_with(|failure| _ = failure.borrow_mut().get_or_insert(message));
    } else if class == CPLErr::CE_Warning {
        let _ = WARNINGS.try_with(|warnings| {
            let mut warnings = warnings.borrow_mut();
            if warnings.len() < MAX_KEPT && !warnings.contains(&message) {
                warnings.push(message);
            }
        });
    }
}

static STARTED: Once = Once::new();

/// Uses the GDAL of the program that loaded us as a plugin, and leaves its settings and error handler alone.
pub fn start_as_guest(library: &std::ffi::OsStr) -> Result<()> {
    STARTED.call_once(|| {});
    c::load(Some(library))
}

pub fn start() -> Result<()> {
    c::load(None)?;
    // SAFETY: GDAL is loaded, the handler lives for ever, and GDAL copies the strings.
    STARTED.call_once(|| unsafe {
        c::CPLSetErrorHandler(Some(on_message));
        for (key, value) in
            DEFAULTS.iter().filter(|(key, _)| c::CPLGetConfigOption(key.as_ptr(), std::ptr::null()).is_null())
        {
            c::CPLSetConfigOption(key.as_ptr(), value.as_ptr());
        }
        c::GDALAllRegister();
        super::offline::apply();
    });

    Ok(())
}

/// Runs `call` and fails if GDAL reported a failure meanwhile: many of its functions have no other way to say so.
pub fn watched<T>(doing: &str, call: impl FnOnce() -> T) -> Result<T> {
    let outer = FAILURE.take();
    let value = call();
    FAILURE.replace(outer).map_or(Ok(value), |cause| Err(failure(doing, &cause)))
}

/// As [`watched`], for a call that also says whether it worked.
pub fn checked(doing: &str, call: impl FnOnce() -> bool) -> Result<()> {
    watched(doing, call)?.then_some(()).ok_or_else(|| failure(doing, "GDAL gave no reason"))
}

/// Runs a call whose failure does not matter, or is found out in another way.
pub fn quietly<T>(call: impl FnOnce() -> T) -> T {
    let outer = (FAILURE.take(), WARNINGS.take());
    let value = call();
    FAILURE.set(outer.0);
    WARNINGS.set(outer.1);
    value
}

fn failure(doing: &str, cause: &str) -> Error {
    Error::new(ErrorKind::Io, format!("cannot {doing}: {cause}"))
}

/// The warnings that GDAL has given on this thread since the last call.
pub fn take_warnings() -> Vec<String> {
    WARNINGS.take()
}

/// Sets one of GDAL's options for the calling thread.
pub fn set_for_thread(key: &CStr, value: &CStr) {
    // SAFETY: GDAL copies the strings; callers hold a data set, so it is loaded.
    unsafe { c::CPLSetThreadLocalConfigOption(key.as_ptr(), value.as_ptr()) };
}
