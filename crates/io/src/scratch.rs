//! Temporary folders beside an output. Each holds a lock, so that a later run can tell those of a killed run from
//! those in use.

use mapchain_codec::error::{InFile, Result};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub const PREFIX: &str = ".mapchain-scratch-";
const LOCK: &str = "lock";

static IN_USE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn in_use() -> MutexGuard<'static, Vec<PathBuf>> {
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Scratch {
    folder: tempfile::TempDir,
    _lock: File,
}

impl Scratch {
    pub fn within(parent: &Path) -> Result<Self> {
        let mut in_use = in_use();
        let plain = |error: std::io::Error| {
            std::io::Error::new(error.kind(), error.to_string().split(" at path").next().unwrap_or_default())
        };
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(parent).map_err(plain).in_file(parent)?;
        // The lock gets its name only once it is held. Where locks do not work, nothing is ever cleared away.
        let lock = File::create(folder.path().join("new")).in_file(parent)?;
        let _ = lock.lock();
        std::fs::rename(folder.path().join("new"), folder.path().join(LOCK)).in_file(parent)?;
        in_use.push(folder.path().to_owned());
        Ok(Self { folder, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        in_use().retain(|path| path != self.folder.path());
    }
}

pub fn is_scratch(name: &std::ffi::OsStr) -> bool {
    name.as_encoded_bytes().starts_with(PREFIX.as_bytes()) && name.len() == PREFIX.len() + 6
}

/// Removes what killed runs have left in `parent`.
pub fn clear_abandoned(parent: &Path) {
    for entry in parent.read_dir().into_iter().flatten().flatten().filter(|entry| is_scratch(&entry.file_name())) {
        let is_abandoned = match File::options().write(true).open(entry.path().join(LOCK)) {
            Ok(lock) => lock.try_lock().is_ok(),
            Err(_) => {
                entry.path().read_dir().is_ok_and(|within| within.flatten().all(|file| file.file_name() == "new"))
                    && entry
                        .metadata()
                        .and_then(|metadata| metadata.modified())
                        .is_ok_and(|time| time.elapsed().is_ok_and(|age| age > Duration::from_secs(60)))
            }
        };
        if is_abandoned {
            let _ = std::fs::remove_dir_all(entry.path());
        }
    }
}

/// Removes this process's folders and keeps it from making more, just before it is ended.
pub fn abandon_all() {
    let in_use = in_use();
    // Other threads are still writing, so a folder may fill again while it is being emptied.
    in_use.iter().for_each(|path| _ = (0..10).find(|_| std::fs::remove_dir_all(path).is_ok()));
    std::mem::forget(in_use);
}
