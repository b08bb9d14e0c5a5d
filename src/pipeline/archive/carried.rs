//! Files that are not maps. They are copied as they are; where the file system allows, an extended attribute holds
//! a hash of each, for `verify` to check.

use crate::error::{Error, InFile, Result};
use crate::pipeline::files::{apply_stamp, stamp_of};
use crate::pipeline::stored::open_file;
use std::ffi::CStr;
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::path::Path;

const ATTRIBUTE: &CStr = c"user.mapchain.xxh3";

fn copy_hashing(from: &mut File, to: &mut dyn Write) -> std::io::Result<[u8; 16]> {
    let (mut hasher, mut buffer) = (xxhash_rust::xxh3::Xxh3::new(), vec![0; 1 << 16]);
    loop {
        let length = from.read(&mut buffer)?;
        if length == 0 {
            return Ok(hasher.digest128().to_le_bytes());
        }
        hasher.update(&buffer[..length]);
        to.write_all(&buffer[..length])?;
    }
}

fn check_hash(file: &File, hash: [u8; 16]) -> Result<bool> {
    let mut stored = [0u8; 16];
    // SAFETY: the descriptor is open, the name is a C string, and the length is that of the buffer.
    let length =
        unsafe { libc::fgetxattr(file.as_raw_fd(), ATTRIBUTE.as_ptr(), stored.as_mut_ptr().cast(), stored.len()) };
    if length == 16 && stored != hash {
        Err(Error::damaged("is damaged (checksum mismatch)"))
    } else {
        Ok(length == 16)
    }
}

/// Copies a file or a link with its time and permissions. Going `into_archive` the copy gets a hash; coming out of
/// one, the hash is checked.
pub fn copy(from: &Path, to: &Path, into_archive: bool) -> Result<()> {
    let metadata = from.symlink_metadata().in_file(from)?;
    if metadata.is_symlink() {
        std::os::unix::fs::symlink(from.read_link().in_file(from)?, to)?;
    } else {
        let (mut source, mut copy) = (open_file(from)?, File::create_new(to)?);
        let hash = copy_hashing(&mut source, &mut copy)?;
        if into_archive {
            // SAFETY: the descriptor is open, the name is a C string, and the length is that of the hash.
            unsafe { libc::fsetxattr(copy.as_raw_fd(), ATTRIBUTE.as_ptr(), hash.as_ptr().cast(), hash.len(), 0) };
        } else {
            check_hash(&source, hash).in_file(from)?;
        }
    }
    apply_stamp(to, stamp_of(&metadata))
}

/// Checks a carried file against its hash, and says whether it had one.
pub fn check_carried(path: &Path) -> Result<bool> {
    let mut file = open_file(path)?;
    // A file without a hash is not read at all.
    if check_hash(&file, [0; 16]).is_ok_and(|has_hash| !has_hash) {
        return Ok(false);
    }
    copy_hashing(&mut file, &mut std::io::sink())
        .map_err(Error::from)
        .and_then(|hash| check_hash(&file, hash))
        .in_file(path)
}
