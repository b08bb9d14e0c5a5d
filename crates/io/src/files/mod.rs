//! Files and folders on disk, to and from the parts that hold them byte for byte.

pub mod carried;
mod extract;
mod listing;
mod namesakes;
mod sidecars;
mod stale;
mod unread;

pub use extract::{extract, place_in};
pub use listing::{Listing, TilePatcher};
pub use sidecars::{JOURNAL_SUFFIXES, is_journal, is_sidecar, is_sidecar_of, is_usual_sidecar, renamed};
pub(crate) use sidecars::{ROLLBACK_SUFFIX, WAL_SUFFIX};
pub use stale::Leftovers;
pub(crate) use stale::stale_raster_sidecars;
pub use unread::{may_carry_meaning, unread_sidecars};

use mapchain_codec::error::{Error, InFile, Result};
use std::path::Path;

/// Makes the folders of `relative` under `root`. None of them may be a link, which could lead anywhere.
pub fn make_folders(root: &Path, relative: &Path) -> Result<()> {
    let mut path = root.to_owned();
    for part in relative {
        path.push(part);
        let existing = match path.symlink_metadata() {
            Ok(existing) => existing,
            Err(_) => match std::fs::create_dir(&path) {
                Ok(()) => continue,
                // Another run may make the same folder at the same moment.
                Err(error) => path.symlink_metadata().or(Err(error)).in_file(&path)?,
            },
        };
        if !existing.is_dir() {
            return Err(Error::input("is in the way of a folder").in_file(&path));
        }
    }
    Ok(())
}

/// The error of a walk through folders, with the file at which it failed.
pub fn walk_error(error: walkdir::Error) -> Error {
    let path = error.path().map(Path::to_owned).unwrap_or_default();
    match error.into_io_error() {
        Some(error) => Error::from(error).in_file(&path),
        None => Error::input("is a loop of links").in_file(&path),
    }
}
