//! Opening files, reading and writing them at any offset, and their names as bytes.

use mapchain_codec::error::{Error, InFile, Result};
use mapchain_format::Storage;
use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub use std::os::unix::fs::symlink;

/// The reverse of `as_encoded_bytes`. Any bytes are a name.
pub fn path_of(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// Opens a regular file. A pipe would block for ever, and cannot be read twice.
pub fn open_file(path: &Path) -> Result<File> {
    let metadata = path.metadata().in_file(path)?;
    if !metadata.is_file() {
        let cause = if metadata.is_dir() { "is a folder" } else { "is not a regular file" };
        return Err(Error::input(cause).in_file(path));
    }
    File::open(path).in_file(path)
}

/// Fills the whole buffer, and leaves the file's position alone.
pub fn read_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

/// Writes all bytes, and leaves the file's position alone.
pub fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// A file on disk as a [`Storage`]. Threads read it without waiting for each other.
#[derive(Debug)]
pub struct FileStorage(File);

impl FileStorage {
    /// Opens a regular file for reading.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        open_file(path.as_ref()).map(Self)
    }
}

impl From<File> for FileStorage {
    fn from(file: File) -> Self {
        Self(file)
    }
}

impl Storage for FileStorage {
    fn size(&self) -> Result<u64> {
        Ok(self.0.metadata()?.len())
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        Ok(read_at(&self.0, offset, buffer)?)
    }
}
