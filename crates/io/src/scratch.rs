//! Temporary folders beside an output. Each holds a lock, so that a later run can tell those of a killed run from
//! those in use.

use mapchain_codec::error::{InFile, Result};
use std::ffi::OsStr;
use std::fs::{self, DirEntry, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub const PREFIX: &str = ".mapchain-scratch-";
/// The random characters that follow the prefix.
const RANDOM_LENGTH: usize = 6;
const LOCK: &str = "lock";
/// The lock's name until it is held.
const NEW_LOCK: &str = "new";
/// A run that is alive takes its lock well within this time.
const TIME_TO_LOCK: Duration = Duration::from_secs(60);
const MAX_REMOVAL_TRIES: usize = 10;

static IN_USE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn in_use() -> MutexGuard<'static, Vec<PathBuf>> {
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary folder, which is removed with all in it when this is dropped.
pub struct Scratch {
    path: PathBuf,
    _lock: File,
}

impl Scratch {
    pub fn within(parent: &Path) -> Result<Self> {
        // Held throughout, so that `abandon_all` cannot miss a folder that is being made.
        let mut in_use = in_use();
        let path = create_unique_folder(parent, PREFIX).in_file(parent)?;
        match take_lock(&path) {
            Ok(lock) => {
                in_use.push(path.clone());
                Ok(Self { path, _lock: lock })
            }
            Err(error) => {
                let _ = fs::remove_dir_all(&path);
                Err(error).in_file(parent)
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // It stays listed until it is gone, in case a signal comes in between.
        let _ = fs::remove_dir_all(&self.path);
        in_use().retain(|path| *path != self.path);
    }
}

/// Makes a folder with a new name, and returns its absolute path. Nothing removes it.
pub(crate) fn create_unique_folder(parent: &Path, prefix: &str) -> io::Result<PathBuf> {
    // `tempdir_in` would wrap the system's error in one of its own, which loses the code and names the random path.
    let folder = tempfile::Builder::new()
        .prefix(prefix)
        .rand_bytes(RANDOM_LENGTH)
        .disable_cleanup(true)
        .make_in(parent, |path| fs::create_dir(path))?;
    Ok(folder.path().to_owned())
}

/// The lock gets its name only once it is held. Where locks do not work, nothing is ever cleared away.
fn take_lock(folder: &Path) -> io::Result<File> {
    let lock = File::create(folder.join(NEW_LOCK))?;
    let _ = lock.lock();
    fs::rename(folder.join(NEW_LOCK), folder.join(LOCK))?;
    Ok(lock)
}

pub fn is_scratch(name: &OsStr) -> bool {
    name.as_encoded_bytes().starts_with(PREFIX.as_bytes()) && name.len() == PREFIX.len() + RANDOM_LENGTH
}

/// Removes what killed runs have left in `parent`.
pub fn clear_abandoned(parent: &Path) {
    let Ok(entries) = parent.read_dir() else { return };
    for entry in entries.flatten() {
        if is_scratch(&entry.file_name()) && is_abandoned(&entry).unwrap_or(false) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

fn is_abandoned(folder: &DirEntry) -> io::Result<bool> {
    if let Ok(lock) = File::options().write(true).open(folder.path().join(LOCK)) {
        return Ok(lock.try_lock().is_ok());
    }
    // Its run may have been killed before it took the lock.
    let is_unused = folder.path().read_dir()?.flatten().all(|file| file.file_name() == NEW_LOCK);
    let age = folder.metadata()?.modified()?.elapsed().unwrap_or_default();
    Ok(is_unused && age > TIME_TO_LOCK)
}

/// Removes this process's folders and keeps it from making more, just before it is ended.
pub fn abandon_all() {
    let in_use = in_use();
    for path in in_use.iter() {
        // Other threads are still writing, so a folder may fill again while it is being emptied.
        for _ in 0..MAX_REMOVAL_TRIES {
            if fs::remove_dir_all(path).is_ok() {
                break;
            }
        }
    }
    std::mem::forget(in_use);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_folders_of_dead_runs_are_cleared() {
        let parent = tempfile::tempdir().unwrap();
        let live = Scratch::within(parent.path()).unwrap();
        let [dead, starting, users] = ["dead00", "start0", "of-the-user"].map(|name| {
            let folder = parent.path().join(format!("{PREFIX}{name}"));
            fs::create_dir(&folder).unwrap();
            folder
        });
        fs::write(dead.join(LOCK), "").unwrap();
        fs::write(users.join(LOCK), "").unwrap();
        clear_abandoned(parent.path());
        assert!(!dead.exists());
        assert!(live.path().exists() && starting.exists() && users.exists());
    }

    #[test]
    fn a_failure_names_the_parent_and_keeps_the_systems_error() {
        let parent = tempfile::tempdir().unwrap();
        let missing = parent.path().join("missing");
        let error = Scratch::within(&missing).err().unwrap();
        assert_eq!(error.to_string(), format!("{}: No such file or directory", missing.display()));
        assert!(error.io_error().unwrap().raw_os_error().is_some());
    }
}
