//! `verify`: whether files are sound, alone or against their source.

use super::scratch::{Scratch, is_scratch};
use super::{Observer, against, archive, check, counted, listed, stored};
use crate::error::{Error, InFile, Result};
use crate::formats::walk_error;
use std::path::{Path, PathBuf};

/// Decodes all of a file. Damage that protection corrects is a failure too: it needs mending before it grows.
pub fn verify(path: &Path, source: Option<&Path>, observer: &dyn Observer) -> Result<()> {
    let container = stored::open(path)?;
    container.guard.iter().for_each(|guard| guard.scrub());
    check::fingerprints(&container, observer).in_file(path)?;
    if let Some(source) = source {
        let found = against::differences(&container, source, Scratch::within(&std::env::temp_dir())?.path(), observer)
            .in_file(path)?;
        if !found.is_empty() {
            return Err(Error::input(format!("differs from {} in {}", source.display(), listed(&found))).in_file(path));
        }
    }
    if let lost @ 1.. = container.lost_blocks() {
        observer.warn(format!("{} had been lost before the file was repaired", counted(lost, "block")));
    }
    let correctable = stored::corrections(&container).map(|found| {
        Error::damaged(format!("has damage that is correctable: {found}"))
            .remedy("`mapchain repair` writes a sound file")
    });
    correctable.map_or(Ok(()), |error| Err(error.in_file(path)))
}

/// Checks a file that was found in a folder, and says whether there was anything to check it by.
pub fn verify_found(path: &Path, observer: &dyn Observer) -> Result<bool> {
    if path.extension().is_some_and(|extension| extension == "mapc") {
        verify(path, None, observer).map(|()| true)
    } else {
        archive::check_carried(path)
    }
}

/// The files under a folder, in order.
pub fn files_under(folder: &Path) -> impl Iterator<Item = Result<PathBuf>> {
    let entries = walkdir::WalkDir::new(folder)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| !is_scratch(entry.file_name()));
    entries
        .filter(|entry| entry.as_ref().map_or(true, |entry| entry.file_type().is_file()))
        .map(|entry| entry.map(|entry| entry.path().to_owned()).map_err(walk_error))
}
