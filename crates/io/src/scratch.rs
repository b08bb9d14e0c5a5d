//! Temporary folders beside an output. Each holds a lock, so that a later run can tell those of a killed run from
//! those in use. On a network disk a lock may be known only to the machine that took it, so it says which that is.

use crate::os::boot_id;
use mapchain_codec::error::{InFile, Result};
use std::ffi::OsStr;
use std::fs::{self, DirEntry, File};
use std::io::{self, Write};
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
/// No run goes this long without writing anything.
const MAX_SILENCE: Duration = Duration::from_secs(7 * 24 * 3600);
const MAX_REMOVAL_TRIES: usize = 10;

static IN_USE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn in_use() -> MutexGuard<'static, Vec<PathBuf>> {
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary folder, which is removed with all in it when this is dropped.
pub struct Scratch {
    path: PathBuf,
    lock: Option<File>,
}

impl Scratch {
    pub fn within(parent: &Path) -> Result<Self> {
        // Held throughout, so that `abandon_all` cannot miss a folder that is being made.
        let mut in_use = in_use();
        let path = create_unique_folder(parent, PREFIX).in_file(parent)?;
        match take_lock(&path) {
            Ok(lock) => {
                in_use.push(path.clone());
                Ok(Self { path, lock: Some(lock) })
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
        // NFS and exFAT do not remove a file that is open, nor then its folder.
        self.lock = None;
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

/// The lock gets its name only once it is held. Where locks do not work, it does not name the machine.
fn take_lock(folder: &Path) -> io::Result<File> {
    let mut lock = File::create(folder.join(NEW_LOCK))?;
    if lock.lock().is_ok() {
        // On a full disk the lock stays empty, and so counts as another machine's.
        let _ = lock.write_all(boot_id());
    }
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
        let is_from_here = !boot_id().is_empty() && fs::read(folder.path().join(LOCK))? == boot_id();
        return Ok(lock.try_lock().is_ok() && (is_from_here || is_long_silent(&folder.path())));
    }
    // Its run may have been killed before it took the lock.
    let is_unused = folder.path().read_dir()?.flatten().all(|file| file.file_name() == NEW_LOCK);
    let age = folder.metadata()?.modified()?.elapsed().unwrap_or_default();
    Ok(is_unused && age > TIME_TO_LOCK)
}

fn is_long_silent(folder: &Path) -> bool {
    let age = |entry: walkdir::DirEntry| entry.metadata().ok()?.modified().ok()?.elapsed().ok();
    walkdir::WalkDir::new(folder).into_iter().all(|entry| entry.ok().and_then(age).is_some_and(|age| age > MAX_SILENCE))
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
        fs::write(dead.join(LOCK), boot_id()).unwrap();
        fs::write(users.join(LOCK), boot_id()).unwrap();
        clear_abandoned(parent.path());
        assert!(!dead.exists());
        assert!(live.path().exists() && starting.exists() && users.exists());
    }

    #[test]
    fn another_machines_folder_stays_until_it_has_long_been_silent() {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join(format!("{PREFIX}remote"));
        fs::create_dir(&folder).unwrap();
        fs::write(folder.join(LOCK), "another boot").unwrap();
        let long_ago = std::time::SystemTime::now() - 2 * MAX_SILENCE;
        for (aged, stays) in [(folder.clone(), true), (folder.join(LOCK), false)] {
            File::open(aged).unwrap().set_modified(long_ago).unwrap();
            clear_abandoned(parent.path());
            assert_eq!(folder.exists(), stays);
        }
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
