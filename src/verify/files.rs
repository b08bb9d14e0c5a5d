//! Verifying files and whole archives on disk.

use super::{against, conclude, decode_all};
use crate::{Error, Observer, Result, Warnings, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::wording::listed;
use mapchain_io::files::{carried, walk_error};
use mapchain_io::scratch::{Scratch, is_scratch};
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

/// Verifies each `.mapc` file under a folder, and each file that an archive carries with a hash. `report` gets each
/// one's path, outcome and warnings; `observer` hears only of progress. A folder with nothing to check is reported
/// as a failure, so that an archive whose disk is not mounted does not pass.
pub fn verify_folder(folder: &Path, observer: &dyn Observer, mut report: impl FnMut(&Path, Result<()>, Vec<String>)) {
    let observer = KeepingWarnings { progress: observer, warnings: Warnings::default() };
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter();
    let mut is_empty = true;
    for entry in entries.filter_entry(|entry| !is_scratch(entry.file_name())) {
        let (path, was_checked) = match entry {
            Ok(entry) if !entry.file_type().is_file() => continue,
            Ok(entry) => (entry.path().to_owned(), check(entry.path(), &observer)),
            Err(error) => (folder.to_owned(), Err(walk_error(error))),
        };
        if !matches!(was_checked, Ok(false)) {
            is_empty = false;
            report(&path, was_checked.map(drop), observer.warnings.take());
        }
    }
    if is_empty {
        report(folder, Err(Error::input("holds no .mapc file").in_file(folder)), Vec::new());
    }
}

/// Says whether there was anything to check the file by.
fn check(path: &Path, observer: &dyn Observer) -> Result<bool> {
    if path.extension().is_none_or(|extension| extension != "mapc") {
        return carried::check_carried(path);
    }
    verify_file(path, None, observer)?;
    Ok(true)
}

struct KeepingWarnings<'a> {
    progress: &'a dyn Observer,
    warnings: Warnings,
}

impl Observer for KeepingWarnings<'_> {
    fn warn(&self, message: String) {
        self.warnings.warn(message);
    }

    fn begin(&self, stage: &'static str, total: u64) {
        self.progress.begin(stage, total);
    }

    fn advance(&self, steps: u64) {
        self.progress.advance(steps);
    }
}
