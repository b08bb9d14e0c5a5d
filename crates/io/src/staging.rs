//! Atomic output: files are written in a temporary folder beside their place, synced, and renamed.

use super::scratch::Scratch;
use crate::os::{file_size_limit, stamp_of, sync_file_system};
use mapchain_codec::error::{Error, ErrorKind, InFile, Result};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Where an output goes.
#[derive(Clone)]
pub struct Destination {
    pub path: PathBuf,
    /// Whether what is there may be replaced.
    pub force: bool,
}

pub struct Staging {
    scratch: Scratch,
    destination: Destination,
    /// The files and folders that must never be replaced.
    inputs: Vec<PathBuf>,
    /// Whether the sidecars of an output that is replaced go with it.
    clears_sidecars: bool,
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Staging {
    pub fn new(destination: &Destination, inputs: &[PathBuf]) -> Result<Self> {
        Self::working_in(None, destination, inputs)
    }

    /// As `new`, with the temporary folder in `folder`, which must be on the destination's file system.
    pub fn working_in(folder: Option<&Path>, destination: &Destination, inputs: &[PathBuf]) -> Result<Self> {
        let mut destination = destination.clone();
        if folder.is_none() && destination.path.is_dir() {
            destination.path = destination.path.canonicalize().in_file(&destination.path)?;
        }
        let scratch = Scratch::within(folder.unwrap_or(folder_of(&destination.path)))?;
        fs::create_dir(scratch.path().join("out")).in_file(&destination.path)?;
        let staging = Self {
            scratch,
            destination,
            clears_sidecars: true,
            inputs: inputs.iter().filter_map(|input| input.canonicalize().ok()).collect(),
        };
        staging.check_free(&staging.destination.path).map(|()| staging)
    }

    /// In a tree that is mirrored, no file is ever removed.
    pub fn keeping_sidecars(self) -> Self {
        Self { clears_sidecars: false, ..self }
    }

    /// Names more files that must never be replaced.
    pub fn spare(&mut self, inputs: &[PathBuf]) {
        self.inputs.extend(inputs.iter().filter_map(|input| input.canonicalize().ok()));
    }

    /// The folder that stands for the destination's folder. All that is put in it is published.
    pub fn folder(&self) -> PathBuf {
        self.scratch.path().join("out")
    }

    /// Where to write the output.
    pub fn path(&self) -> PathBuf {
        self.folder().join(self.destination.path.file_name().unwrap_or("out".as_ref()))
    }

    /// A place for temporary files.
    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    /// Puts the output's real name in an error, which GDAL may have given the temporary one.
    pub fn explain(&self, error: Error) -> Error {
        error.replacing(&format!("{}/", self.folder().display()), "").in_file(&self.destination.path)
    }

    fn check_free(&self, target: &Path) -> Result<()> {
        let real = folder_of(target).canonicalize().unwrap_or_default().join(target.file_name().unwrap_or_default());
        if self
            .inputs
            .iter()
            .any(|input| real.starts_with(input) || target.canonicalize().is_ok_and(|target| target == *input))
        {
            return Err(Error::input("is the input, or lies within it")
                .remedy("choose another output with -o")
                .in_file(target));
        }
        match target.symlink_metadata() {
            Ok(metadata) if metadata.is_dir() && target.read_dir().in_file(target)?.next().is_none() => Ok(()),
            Ok(metadata) if !(metadata.is_file() || metadata.is_dir() || metadata.is_symlink()) => {
                Err(Error::input("is not a regular file").in_file(target))
            }
            Ok(_) if !self.destination.force => {
                Err(Error::input("exists already").remedy("add --force to replace it").in_file(target))
            }
            _ => Ok(()),
        }
    }

    /// Moves all that was written into place, the output itself last. Returns its size with its sidecars.
    pub fn publish(self) -> Result<u64> {
        let (target, parent) = (&self.destination.path, folder_of(&self.destination.path));
        let (mut moves, mut size) = (Vec::new(), 0);
        self.plan(&self.folder(), parent, &mut moves)?;
        for entry in walkdir::WalkDir::new(self.folder()) {
            let metadata = entry.and_then(|entry| entry.metadata()).map_err(crate::files::walk_error)?;
            size += if metadata.is_file() { metadata.len() } else { 0 };
            if metadata.len() >= file_size_limit() {
                return Err(Error::new(ErrorKind::Io, "File too large").in_file(target));
            }
        }
        self.check_room().in_file(target)?;
        sync(&self.folder(), &moves).in_file(target)?;
        if self.clears_sidecars && target.is_file() {
            let stale = sidecars(target)
                .into_iter()
                .filter(|sidecar| moves.iter().all(|(_, to)| to != sidecar) && self.check_free(sidecar).is_ok());
            stale.for_each(|sidecar| _ = fs::remove_file(sidecar));
        }
        moves.sort_by_key(|(_, to)| to.file_name() == target.file_name());
        moves.iter().try_for_each(|(from, to)| fs::rename(from, to).in_file(to))?;
        File::open(parent).and_then(|folder| folder.sync_all()).in_file(parent)?;
        Ok(size)
    }

    /// Lists the renames. A folder is merged into one that exists, so that nothing else in it is lost.
    fn plan(&self, from: &Path, to: &Path, moves: &mut Vec<(PathBuf, PathBuf)>) -> Result<()> {
        for entry in from.read_dir()? {
            let (entry, existing) = entry.map(|entry| (entry.path(), to.join(entry.file_name())))?;
            let kinds = [&entry, &existing].map(|path| path.symlink_metadata().ok().map(|metadata| metadata.is_dir()));
            match kinds {
                [Some(true), Some(true)] => self.plan(&entry, &existing, moves)?,
                [Some(true), Some(false)] => return Err(Error::input("is in the way of a folder").in_file(&existing)),
                [_, Some(true)] => {
                    return Err(Error::input("is a folder").remedy("give the output a file's name").in_file(&existing));
                }
                _ => self.check_free(&existing).map(|()| moves.push((entry, existing)))?,
            }
        }
        Ok(())
    }

    /// Several of GDAL's drivers ignore a failed write. If one has filled the disk, this fails too.
    pub fn check_room(&self) -> std::io::Result<()> {
        File::create(self.scratch().join("probe"))?.write_all(&[1])
    }
}

/// The files that would be taken to describe a new `output`, though they describe the one that it replaces.
fn sidecars(output: &Path) -> Vec<PathBuf> {
    let is_shapefile = output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("shp"));
    let parts = ["prj", "cpg", "qix", "sbn", "sbx"]
        .into_iter()
        .filter(|_| is_shapefile)
        .map(|extension| output.with_extension(extension));
    [".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal"]
        .iter()
        .map(|suffix| with_suffix(output, suffix))
        .chain(parts)
        .collect()
}

fn sync(folder: &Path, moves: &[(PathBuf, PathBuf)]) -> std::io::Result<()> {
    if moves.len() < 16 && moves.iter().all(|(from, _)| !from.is_dir() || from.is_symlink()) {
        let files = moves.iter().filter(|(from, _)| {
            from.symlink_metadata().is_ok_and(|metadata| metadata.is_file() && stamp_of(&metadata).mode & 0o400 != 0)
        });
        return files.into_iter().try_for_each(|(from, _)| File::open(from)?.sync_all());
    }
    // One call for the file system takes a fraction of the time of one for each tile.
    sync_file_system(folder)
}
