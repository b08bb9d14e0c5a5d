//! Files that are not maps. They are copied as they are; where the file system allows, an extended attribute holds
//! a hash of each, for `verify` to check.

use crate::os::{apply_stamp, extended_attribute, open_file, set_extended_attribute, stamp_of, symlink};
use mapchain_codec::error::{Error, InFile, Result};
use std::ffi::CStr;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use xxhash_rust::xxh3::Xxh3;

const ATTRIBUTE: &CStr = c"user.mapchain.xxh3";
const HASH_BYTES: usize = 16;
const BUFFER_BYTES: usize = 1 << 16;

fn copy_hashing(from: &mut File, to: &mut dyn Write) -> io::Result<[u8; HASH_BYTES]> {
    let mut hasher = Xxh3::new();
    let mut buffer = vec![0; BUFFER_BYTES];
    loop {
        let length = from.read(&mut buffer)?;
        if length == 0 {
            return Ok(hasher.digest128().to_le_bytes());
        }
        hasher.update(&buffer[..length]);
        to.write_all(&buffer[..length])?;
    }
}

fn stored_hash(file: &File) -> Option<[u8; HASH_BYTES]> {
    extended_attribute(file, ATTRIBUTE)
}

/// A file without a stored hash passes.
fn check_hash(file: &File, hash: [u8; HASH_BYTES]) -> Result<()> {
    if stored_hash(file).is_some_and(|stored| stored != hash) {
        return Err(Error::damaged("is damaged (checksum mismatch)"));
    }
    Ok(())
}

/// Copies a file or a link with its time and permissions. Going `into_archive` the copy gets a hash; coming out of
/// one, the hash is checked.
pub fn copy(from: &Path, to: &Path, into_archive: bool) -> Result<()> {
    let metadata = from.symlink_metadata().in_file(from)?;
    if metadata.is_symlink() {
        symlink(from.read_link().in_file(from)?, to)?;
    } else {
        let mut source = open_file(from)?;
        let mut copy = File::create_new(to)?;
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
    if stored_hash(&file).is_none() {
        return Ok(false);
    }
    let hash = copy_hashing(&mut file, &mut io::sink()).in_file(path)?;
    check_hash(&file, hash).in_file(path)?;
    Ok(true)
}
