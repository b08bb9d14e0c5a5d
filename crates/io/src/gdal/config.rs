//! GDAL's configuration options. GDAL must have been loaded.

use super::api as c;
use std::ffi::{CStr, CString};
use std::marker::PhantomData;
use std::ptr::null;

/// Sets an option for the process.
pub fn set(key: &CStr, value: &CStr) {
    // SAFETY: GDAL copies the strings.
    unsafe { c::CPLSetConfigOption(key.as_ptr(), value.as_ptr()) };
}

/// Sets an option for the process, unless it or the environment has set it already.
pub fn set_default(key: &CStr, value: &CStr) {
    // SAFETY: the key is a C string.
    if unsafe { c::CPLGetConfigOption(key.as_ptr(), null()) }.is_null() {
        set(key, value);
    }
}

/// An option that is set for the calling thread until this is dropped.
pub struct ThreadOption {
    key: &'static CStr,
    before: Option<CString>,
    stays_on_thread: PhantomData<*const ()>,
}

impl ThreadOption {
    pub fn set(key: &'static CStr, value: &CStr) -> Self {
        // SAFETY: the old value is copied before it is replaced, and GDAL copies the new one.
        unsafe {
            let before = c::CPLGetThreadLocalConfigOption(key.as_ptr(), null());
            let before = (!before.is_null()).then(|| CStr::from_ptr(before).to_owned());
            c::CPLSetThreadLocalConfigOption(key.as_ptr(), value.as_ptr());
            Self { key, before, stays_on_thread: PhantomData }
        }
    }
}

impl Drop for ThreadOption {
    fn drop(&mut self) {
        let before = self.before.as_deref().map_or(null(), CStr::as_ptr);
        // SAFETY: GDAL copies the strings, and takes null for "not set".
        unsafe { c::CPLSetThreadLocalConfigOption(self.key.as_ptr(), before) };
    }
}
