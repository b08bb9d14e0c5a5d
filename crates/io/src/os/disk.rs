//! Getting written bytes onto the disk.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::LazyLock;

/// Lets the disk start on what has been written, so that the final sync has little to wait for.
pub fn begin_writeback(path: &Path) {
    if let Ok(file) = File::open(path) {
        // SAFETY: the descriptor is open.
        unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
    }
}

/// Syncs the whole file system that `path` lies on.
pub fn sync_file_system(path: &Path) -> io::Result<()> {
    let file = File::open(path)?;
    // SAFETY: the descriptor is open.
    let status = unsafe { libc::syncfs(file.as_raw_fd()) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// The size beyond which this process may not write a file.
pub fn file_size_limit() -> u64 {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: the pointer is to a live structure.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) };
    limit.rlim_cur
}

/// What tells this running kernel from any other, and so whose file locks are its own. Empty if that is not known.
pub fn boot_id() -> &'static [u8] {
    static ID: LazyLock<Vec<u8>> =
        LazyLock::new(|| std::fs::read("/proc/sys/kernel/random/boot_id").unwrap_or_default());
    &ID
}
