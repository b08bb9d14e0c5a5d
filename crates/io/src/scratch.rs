//! Temporary folders beside an output. Each holds a lock, so that a later run can tell those of a killed run from
//! those in use. On a network disk a lock may be known only to the machine that took it, so it says which that is.

use crate::os::boot_id;
use mapchain_codec::error::{InFile, Result};
use std::ffi::OsStr;
use std::fs::{self, File};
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
/// Another run may clear a folder that has no lock yet, and then a new one is made.
const MAX_CREATION_TRIES: usize = 100;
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
        let mut tries = 1..MAX_CREATION_TRIES;
        loop {
            let path = create_unique_folder(parent, PREFIX).in_file(parent)?;
            match take_lock(&path) {
                Ok(lock) => {
                    in_use.push(path.clone());
                    return Ok(Self { path, lock: Some(lock) });
                }
                Err(error) => {
                    let _ = fs::remove_dir_all(&path);
                    if error.kind() != io::ErrorKind::NotFound || tries.next().is_none() {
                        return Err(error).in_file(parent);
                    }
                }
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
    for entry in entries.flatten().filter(|entry| is_scratch(&entry.file_name())) {
        // Its owner, or another run, may be removing it too.
        let _ = clear_if_abandoned(&entry.path());
    }
}

fn clear_if_abandoned(folder: &Path) -> io::Result<()> {
    let names: Vec<_> = folder.read_dir()?.flatten().map(|file| file.file_name()).collect();
    if names.iter().all(|name| name == NEW_LOCK) {
        // Its run has not taken the lock, and may be alive. These steps fail if it gets there first, and otherwise it
        // makes a new folder.
        let _ = fs::remove_file(folder.join(NEW_LOCK));
        return fs::remove_dir(folder);
    }
    let is_abandoned = match File::options().write(true).open(folder.join(LOCK)) {
        Ok(lock) => {
            let is_from_here = !boot_id().is_empty() && fs::read(folder.join(LOCK))? == boot_id();
            lock.try_lock().is_ok() && (is_from_here || is_long_silent(folder))
        }
        // Nothing is put in a folder before its lock, so its removal was cut short.
        Err(error) => error.kind() == io::ErrorKind::NotFound && !names.iter().any(|name| name == LOCK),
    };
    if is_abandoned { fs::remove_dir_all(folder) } else { Ok(()) }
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
        let folder_with = |name: &str, file: &str| {
            let folder = parent.path().join(format!("{PREFIX}{name}"));
            fs::create_dir(&folder).unwrap();
            fs::write(folder.join(file), boot_id()).unwrap();
            folder
        };
        let killed_at_work = folder_with("work00", LOCK);
        let killed_before_locking = folder_with("start0", NEW_LOCK);
        let killed_while_removing = folder_with("end000", "out");
        let users = folder_with("of-the-user", LOCK);
        clear_abandoned(parent.path());
        assert!(!killed_at_work.exists() && !killed_before_locking.exists() && !killed_while_removing.exists());
        assert!(live.path().exists() && users.exists());
    }

    #[test]
    fn a_folder_that_is_being_made_survives_another_runs_clearing() {
        let parent = tempfile::tempdir().unwrap();
        std::thread::scope(|scope| {
            let maker = scope.spawn(|| {
                for _ in 0..500 {
                    let scratch = Scratch::within(parent.path()).unwrap();
                    fs::write(scratch.path().join("work"), "kept").unwrap();
                    assert_eq!(fs::read(scratch.path().join("work")).unwrap(), b"kept");
                }
            });
            while !maker.is_finished() {
                clear_abandoned(parent.path());
            }
        });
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
