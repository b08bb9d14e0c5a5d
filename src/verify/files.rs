//! Verifying files on disk.

use super::{against, conclude, decode_all};
use crate::{Error, Observer, Result, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::wording::listed;
use mapchain_io::scratch::Scratch;
use std::path::Path;

/// As [`verify`](crate::verify()), for a file on disk. With a `source`, it also fails unless the file holds the same
/// map as that.
pub fn verify_file(path: &Path, source: Option<&Path>, observer: &dyn Observer) -> Result<()> {
    let container = mapc_file::open(path)?;
    decode_all(&container, observer).in_file(path)?;
    if let Some(source) = source {
        let scratch = Scratch::within(&std::env::temp_dir())?;
        let found = against::differences(&container, source, scratch.path(), observer).in_file(path)?;
        if !found.is_empty() {
            return Err(Error::input(format!("differs from {} in {}", source.display(), listed(&found))).in_file(path));
        }
    }
    conclude(&container, observer).in_file(path)
}
