//! Files that are not maps. They are copied as they are; where the file system allows, an extended attribute holds
//! a hash of each, for `verify` to check.

use crate::os::{apply_stamp, extended_attribute, open_file, set_extended_attribute, stamp_of};
use mapchain_codec::error::{Error, InFile, Result};
use std::ffi::CStr;
use std::fs::File;
use std::io::{Read, Write};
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
    match extended_attribute(file, ATTRIBUTE) {
        Some(stored) if stored != hash => Err(Error::damaged("is damaged (checksum mismatch)")),
        stored => Ok(stored.is_some()),
    }
}

/// Copies a file or a link with its time and permissions. Going `into_archive` the copy gets a hash; coming out of
/// one, the hash is checked.
pub fn copy(from: &Path, to: &Path, into_archive: bool) -> Result<()> {
    let metadata = from.symlink_metadata().in_file(from)?;
    if metadata.is_symlink() {
        crate::os::symlink(from.read_link().in_file(from)?, to)?;
    } else {
        let (mut source, mut copy) = (open_file(from)?, File::create_new(to)?);
        let hash = copy_hashing(&mut source, &mut copy)?;
        if into_archive {
            set_extended_attribute(&copy, ATTRIBUTE, &hash);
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
    if extended_attribute::<16>(&file, ATTRIBUTE).is_none() {
        return Ok(false);
    }
    copy_hashing(&mut file, &mut std::io::sink())
        .map_err(Error::from)
        .and_then(|hash| check_hash(&file, hash))
        .in_file(path)
}
