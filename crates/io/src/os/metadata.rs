//! Files' times, permissions and extended attributes.

use mapchain_codec::error::{Error, Result};
use mapchain_format::map::files::Stamp;
use std::ffi::{CStr, CString};
use std::fs::{self, File, Metadata};
use std::hash::Hash;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

const PERMISSION_BITS: u32 = 0o777;
const OWNER_BITS: u32 = 0o700;
const OWNER_READ_BIT: u32 = 0o400;
const MAX_NANOSECONDS: u32 = 999_999_999;

/// A file's time of modification and its permissions.
pub fn stamp_of(metadata: &Metadata) -> Stamp {
    Stamp {
        seconds: metadata.mtime(),
        nanoseconds: metadata.mtime_nsec() as u32,
        mode: metadata.mode() & PERMISSION_BITS,
    }
}

pub fn is_readable_by_owner(metadata: &Metadata) -> bool {
    metadata.mode() & OWNER_READ_BIT != 0
}

/// Something that changes with any write to a file, even one that puts its time back.
pub fn change_witness(metadata: &Metadata) -> impl Hash + use<> {
    (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

/// Whether an error only says that the file system has no such thing, as exFAT has no modes and no links.
pub fn is_unsupported(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EPERM | libc::EOPNOTSUPP | libc::ENOSYS))
}

fn unless_unsupported(outcome: io::Result<()>) -> Result<()> {
    match outcome {
        Err(error) if !is_unsupported(&error) => Err(error.into()),
        _ => Ok(()),
    }
}

/// A link gets the time itself, and is not followed. What the file system cannot hold is left as it is.
pub fn apply_stamp(path: &Path, stamp: Stamp) -> Result<()> {
    let time = libc::timespec { tv_sec: stamp.seconds, tv_nsec: stamp.nanoseconds.min(MAX_NANOSECONDS).into() };
    // Of access, and of modification.
    let times = [time, time];
    let name = CString::new(path.as_os_str().as_encoded_bytes()).map_err(|_| Error::malformed("name"))?;
    // SAFETY: the name is a C string, and the two times outlive the call.
    let status = unsafe { libc::utimensat(libc::AT_FDCWD, name.as_ptr(), times.as_ptr(), libc::AT_SYMLINK_NOFOLLOW) };
    if status != 0 {
        unless_unsupported(Err(io::Error::last_os_error()))?;
    }
    if path.is_symlink() {
        return Ok(());
    }
    let mut mode = stamp.mode & PERMISSION_BITS;
    if path.is_dir() {
        // A folder stays open to its owner, who has yet to move it into place.
        mode |= OWNER_BITS;
    }
    unless_unsupported(fs::set_permissions(path, fs::Permissions::from_mode(mode)))
}

/// `None` unless the file has the attribute, with a value of that length.
pub fn extended_attribute<const N: usize>(file: &File, name: &CStr) -> Option<[u8; N]> {
    let mut value = [0; N];
    // SAFETY: the descriptor is open, the name is a C string, and the length is that of the buffer.
    let length = unsafe { libc::fgetxattr(file.as_raw_fd(), name.as_ptr(), value.as_mut_ptr().cast(), N) };
    (length == N as isize).then_some(value)
}

/// Does nothing where the file system has no such attributes.
pub fn set_extended_attribute(file: &File, name: &CStr, value: &[u8]) {
    // SAFETY: the descriptor is open, the name is a C string, and the length is that of the value.
    unsafe { libc::fsetxattr(file.as_raw_fd(), name.as_ptr(), value.as_ptr().cast(), value.len(), 0) };
}
