//! GDAL's virtual file systems, such as `/vsizip/` and `/vsimem/`.

use super::api as c;
use super::messages::quietly;
use super::startup::{load, start};
use super::strings::{c_path, take_texts};
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::Storage;
use mapchain_format::map::Text;
use std::ffi::CStr;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The names of all files under a folder of GDAL's, such as a zip file.
pub fn list_folder(folder: &Path) -> Result<Vec<Text>> {
    start()?;
    // SAFETY: the name is a C string, and the list is ours to free.
    Ok(quietly(|| unsafe { take_texts(c::VSIReadDirRecursive(c_path(folder).as_ptr())) }))
}

/// Lets GDAL, which must have been loaded, read some bytes under a name in `/vsimem/`. Returns that name.
pub(crate) fn lend_as_file(name: &'static CStr, bytes: &'static [u8]) -> &'static Path {
    // SAFETY: the bytes live for ever and stay ours, and nobody opens the file for writing.
    unsafe {
        let handle = c::VSIFileFromMemBuffer(name.as_ptr(), bytes.as_ptr().cast_mut(), bytes.len() as u64, 0);
        if !handle.is_null() {
            c::VSIFCloseL(handle);
        }
    }
    crate::os::path_of(name.to_bytes())
}

/// A file that is open for reading.
pub struct VirtualFile(Mutex<OpenHandle>);

struct OpenHandle(*mut c::VSILFILE);

// SAFETY: GDAL asks only that one thread at a time uses a handle.
unsafe impl Send for OpenHandle {}

impl Drop for OpenHandle {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { c::VSIFCloseL(self.0) };
    }
}

impl VirtualFile {
    pub fn open(name: &CStr) -> Result<Self> {
        load()?;
        // SAFETY: both are C strings.
        let handle = unsafe { c::VSIFOpenL(name.as_ptr(), c"rb".as_ptr()) };
        if handle.is_null() {
            return Err(Error::new(ErrorKind::Io, "cannot be opened"));
        }
        Ok(Self(Mutex::new(OpenHandle(handle))))
    }

    /// `None` unless GDAL finds a file by that name.
    pub(crate) fn at(path: &Path) -> Option<Self> {
        quietly(|| Self::open(&c_path(path))).ok()
    }

    fn lock(&self) -> MutexGuard<'_, OpenHandle> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn unreadable() -> Error {
    Error::new(ErrorKind::Io, "cannot be read")
}

impl Storage for VirtualFile {
    fn size(&self) -> Result<u64> {
        let file = self.lock();
        // SAFETY: the handle is open.
        unsafe {
            if c::VSIFSeekL(file.0, 0, c::SEEK_END) != 0 {
                return Err(unreadable());
            }
            Ok(c::VSIFTellL(file.0))
        }
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let file = self.lock();
        // SAFETY: the handle is open, and the length is that of the buffer.
        let is_read = unsafe {
            c::VSIFSeekL(file.0, offset, c::SEEK_SET) == 0
                && c::VSIFReadL(buffer.as_mut_ptr().cast(), 1, buffer.len(), file.0) == buffer.len()
        };
        if is_read { Ok(()) } else { Err(unreadable()) }
    }
}
