//! The C interface behind the GDAL driver. `mapchain.h` declares it for the C++ classes, which hold no logic of their
//! own. No panic crosses it: each function reports failure, and `mapc_error` says why.

mod raster;
mod vector;

use mapchain::Result;
use mapchain::gdal::host::HostedFile;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

/// Runs `call`, and notes why if it fails or panics.
fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Option<T> {
    let message = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(result)) => return Some(result),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "met a fault in the mapchain driver".into(),
    };
    LAST_ERROR.set(c_string(&message));
    None
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

/// Why the last call on this thread failed. The text lasts until the next call fails.
#[unsafe(no_mangle)]
extern "C" fn mapc_error() -> *const c_char {
    LAST_ERROR.with_borrow(|message| message.as_ptr())
}

/// `gdal_function` is any function of the GDAL that is running.
///
/// # Safety
/// `name` is a C string.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_open(gdal_function: *const c_void, name: *const c_char) -> Option<Box<HostedFile>> {
    // SAFETY: the caller's promise.
    let name = unsafe { CStr::from_ptr(name) };
    guarded(|| HostedFile::open(gdal_function, name).map(Box::new))
}

#[unsafe(no_mangle)]
extern "C" fn mapc_close(_file: Option<Box<HostedFile>>) {}

/// Whether `repair` has marked any block as lost.
#[unsafe(no_mangle)]
extern "C" fn mapc_has_losses(file: &HostedFile) -> bool {
    file.has_losses()
}
