//! The C interface behind the GDAL driver. `gdal-driver/mapchain.h` declares it for the C++ classes, which hold no
//! logic of their own. No panic crosses it: each function reports failure, and `mapc_error` says why.

mod raster;
mod vector;

use crate::container::{Container, PartKind};
use crate::error::{Error, Result};
use crate::formats::gdal::guest::{self, VirtualFile};
use crate::pipeline::decode::Content;
use crate::pipeline::raster::RasterReader;
use raster::OpenRaster;
use std::cell::RefCell;
use std::ffi::{CStr, CString, OsStr, c_char};
use std::os::unix::ffi::OsStrExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

thread_local!(static LAST_ERROR: RefCell<CString> = RefCell::default());

pub struct OpenFile {
    container: Arc<Container>,
    raster: Option<OpenRaster>,
}

/// Runs `call`, and notes why if it fails or panics.
fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Option<T> {
    let result = catch_unwind(AssertUnwindSafe(call))
        .unwrap_or_else(|_| Err(Error::input("met a fault in the mapchain driver")));
    result
        .inspect_err(|error| LAST_ERROR.set(CString::new(error.to_string().replace('\0', "")).unwrap_or_default()))
        .ok()
}

/// Why the last call on this thread failed. The text lasts until the next call fails.
#[unsafe(no_mangle)]
extern "C" fn mapc_error() -> *const c_char {
    LAST_ERROR.with_borrow(|message| message.as_ptr())
}

/// # Safety
/// Both are C strings: the path of the GDAL library that is running, and a name that it can open.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_open(library: *const c_char, name: *const c_char) -> Option<Box<OpenFile>> {
    // SAFETY: the caller's promise.
    let (library, name) = unsafe { (CStr::from_ptr(library), CStr::from_ptr(name)) };
    guarded(|| {
        guest::start_as_guest(OsStr::from_bytes(library.to_bytes()))?;
        let container = Arc::new(Container::open(Arc::new(VirtualFile::open(name)?))?);
        let raster = match Content::of(&container)? {
            Content::Raster(part) => Some(OpenRaster::new(RasterReader::new(&container, part)?)),
            Content::Layers => None,
            _ => {
                return Err(Error::input("holds a tile set or whole files, which the driver does not read")
                    .remedy("use `mapchain serve` or `mapchain decode`"));
            }
        };
        Ok(Box::new(OpenFile { container, raster }))
    })
}

#[unsafe(no_mangle)]
extern "C" fn mapc_close(_file: Option<Box<OpenFile>>) {}

#[unsafe(no_mangle)]
extern "C" fn mapc_layer_count(file: &OpenFile) -> usize {
    file.container.parts_of(PartKind::Layer).count()
}

/// Whether `repair` has marked any block as lost.
#[unsafe(no_mangle)]
extern "C" fn mapc_has_losses(file: &OpenFile) -> bool {
    file.container.lost_blocks() > 0
}
