//! Files and folders on disk, to and from the parts that hold them byte for byte.

pub mod carried;
mod extract;
mod listing;
mod sidecars;

pub use extract::{extract, place_in};
pub use listing::{Listing, TilePatcher};
pub use sidecars::{JOURNAL_SUFFIXES, is_journal, is_sidecar, renamed};
pub(crate) use sidecars::{ROLLBACK_SUFFIX, WAL_SUFFIX};

use mapchain_codec::error::Error;
use std::path::Path;

/// The error of a walk through folders, with the file at which it failed.
pub fn walk_error(error: walkdir::Error) -> Error {
    let path = error.path().map(Path::to_owned).unwrap_or_default();
    match error.into_io_error() {
        Some(error) => Error::from(error).in_file(&path),
        None => Error::input("is a loop of links").in_file(&path),
    }
}
