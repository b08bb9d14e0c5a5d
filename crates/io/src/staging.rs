//! Atomic output: files are written in a temporary folder beside their place, synced, and renamed.

use crate::files::{JOURNAL_SUFFIXES, stale_raster_sidecars, walk_error};
use crate::os::{file_size_limit, is_readable_by_owner, is_unsupported, sync_file_system};
use crate::scratch::Scratch;
use crate::shapefile;
use mapchain_codec::error::{Error, InFile, Result};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use walkdir::WalkDir;

/// The folder within the scratch folder whose contents are published.
const OUT: &str = "out";
/// What GDAL adds to a raster's name for its metadata, overviews and mask.
const GDAL_SUFFIXES: [&str; 3] = [".aux.xml", ".ovr", ".msk"];
/// From this many files on, one sync of the file system takes a fraction of the time of one for each.
const MANY_FILES: usize = 16;

/// Where an output goes.
#[derive(Clone)]
pub struct Destination {
    pub path: PathBuf,
    /// Whether what is there may be replaced.
    pub force: bool,
}

/// An output in the making. Unless it is published, nothing is left of it.
pub struct Staging {
    scratch: Scratch,
    destination: Destination,
    /// The files and folders that must never be replaced.
    inputs: Vec<PathBuf>,
    /// Whether the sidecars of an output that is replaced go with it.
    clears_sidecars: bool,
}

/// One rename that publishing takes.
struct Move {
    from: PathBuf,
    to: PathBuf,
}

/// The folder that holds `path`, which is `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Adds to the whole name, and keeps its extension.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Staging {
    /// Fails at once if the destination is taken, or is one of the `inputs` or within one.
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
        fs::create_dir(scratch.path().join(OUT)).in_file(&destination.path)?;
        let mut staging = Self { scratch, destination, inputs: Vec::new(), clears_sidecars: true };
        staging.spare(inputs);
        staging.check_free(&staging.destination.path)?;
        Ok(staging)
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
        self.scratch.path().join(OUT)
    }

    /// Where to write the output.
    pub fn path(&self) -> PathBuf {
        self.folder().join(self.destination.path.file_name().unwrap_or(OUT.as_ref()))
    }

    /// A place for temporary files.
    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    /// Puts the output's real name in an error, which GDAL may have given the temporary one.
    pub fn explain(&self, error: Error) -> Error {
        error.replacing(&format!("{}/", self.folder().display()), "").in_file(&self.destination.path)
    }

    /// Whether `target` is an input, a link to one, or within one.
    fn is_input(&self, target: &Path) -> bool {
        let real_folder = folder_of(target).canonicalize().unwrap_or_default();
        let place = real_folder.join(target.file_name().unwrap_or_default());
        let resolved = target.canonicalize().ok();
        self.inputs.iter().any(|input| place.starts_with(input) || resolved.as_ref() == Some(input))
    }

    /// Fails unless `target` may be written.
    fn check_free(&self, target: &Path) -> Result<()> {
        if self.is_input(target) {
            let error = Error::input("is the input, or lies within it").remedy("choose another output with -o");
            return Err(error.in_file(target));
        }
        let Ok(metadata) = target.symlink_metadata() else { return Ok(()) };
        let is_empty_folder = metadata.is_dir() && target.read_dir().in_file(target)?.next().is_none();
        if is_empty_folder {
            return Ok(());
        }
        if !(metadata.is_file() || metadata.is_dir() || metadata.is_symlink()) {
            return Err(Error::input("is not a regular file").in_file(target));
        }
        if !self.destination.force {
            return Err(Error::input("exists already").remedy("add --force to replace it").in_file(target));
        }
        Ok(())
    }

    /// Moves all that was written into place, the output itself last. Returns its size with its sidecars.
    pub fn publish(self) -> Result<u64> {
        let target = &self.destination.path;
        let parent = folder_of(target);
        let mut moves = Vec::new();
        self.plan(&self.folder(), parent, &mut moves)?;
        let stale = self.stale_vector_files(&moves)?;
        let size = self.checked_size()?;
        self.check_room().in_file(target)?;
        sync(&self.folder(), &moves).in_file(target)?;
        if self.clears_sidecars && target.is_file() {
            self.remove_stale_sidecars(&moves);
        }
        for file in stale.iter().filter(|file| file.exists()) {
            fs::remove_file(file).in_file(file)?;
        }
        moves.sort_by_key(|step| step.to.file_name() == target.file_name());
        for Move { from, to } in &moves {
            fs::rename(from, to).in_file(to)?;
        }
        sync_folder(parent).in_file(parent)?;
        Ok(size)
    }

    /// The files of an earlier vector output that have to go. Like any other, they go only by force.
    fn stale_vector_files(&self, moves: &[Move]) -> Result<Vec<PathBuf>> {
        if !self.clears_sidecars {
            return Ok(Vec::new());
        }
        let parent = folder_of(&self.destination.path);
        let output = parent.join(self.destination.path.file_name().unwrap_or_default());
        let written: Vec<&Path> = moves.iter().map(|step| step.to.as_path()).collect();
        let mut stale = crate::vector_file::stale_files(&output, &written);
        stale.retain(|file| !self.is_input(file));
        match stale.first() {
            Some(file) if !self.destination.force => {
                let error = Error::input("is there from before, and would be read as a part of the new output");
                Err(error.remedy("add --force to remove it, or choose another output with -o").in_file(file))
            }
            _ => Ok(stale),
        }
    }

    /// Lists the renames. A folder is merged into one that exists, so that nothing else in it is lost.
    fn plan(&self, staged_folder: &Path, real_folder: &Path, moves: &mut Vec<Move>) -> Result<()> {
        for entry in staged_folder.read_dir()? {
            let entry = entry?;
            let from = entry.path();
            let to = real_folder.join(entry.file_name());
            let is_folder = entry.file_type()?.is_dir();
            match to.symlink_metadata() {
                Ok(existing) if is_folder && existing.is_dir() => self.plan(&from, &to, moves)?,
                Ok(_) if is_folder => return Err(Error::input("is in the way of a folder").in_file(&to)),
                Ok(existing) if existing.is_dir() => {
                    return Err(Error::input("is a folder").remedy("give the output a file's name").in_file(&to));
                }
                _ => {
                    self.check_free(&to)?;
                    moves.push(Move { from, to });
                }
            }
        }
        Ok(())
    }

    /// The size of all that was written. A file that has reached the process's limit was cut short there.
    fn checked_size(&self) -> Result<u64> {
        let limit = file_size_limit();
        let mut size = 0;
        for entry in WalkDir::new(self.folder()) {
            let metadata = entry.and_then(|entry| entry.metadata()).map_err(walk_error)?;
            if metadata.len() >= limit {
                let error = io::Error::new(io::ErrorKind::FileTooLarge, "File too large");
                return Err(error).in_file(&self.destination.path);
            }
            if metadata.is_file() {
                size += metadata.len();
            }
        }
        Ok(size)
    }

    /// Several of GDAL's drivers ignore a failed write. If one has filled the disk, this fails too.
    pub fn check_room(&self) -> io::Result<()> {
        File::create(self.scratch().join("probe"))?.write_all(&[1])
    }

    fn remove_stale_sidecars(&self, moves: &[Move]) {
        let output = &self.destination.path;
        for sidecar in sidecars(output).into_iter().chain(stale_raster_sidecars(output)) {
            let is_replaced = moves.iter().any(|step| step.to.file_name() == sidecar.file_name());
            if !is_replaced && self.check_free(&sidecar).is_ok() {
                // Most of them do not exist.
                let _ = fs::remove_file(sidecar);
            }
        }
    }
}

/// The files that would be taken to describe a new `output`, though they describe the one that it replaces.
fn sidecars(output: &Path) -> Vec<PathBuf> {
    let suffixes = GDAL_SUFFIXES.iter().chain(&JOURNAL_SUFFIXES);
    let mut sidecars: Vec<PathBuf> = suffixes.map(|suffix| with_suffix(output, suffix)).collect();
    if output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("shp")) {
        sidecars.extend(shapefile::OPTIONAL_PARTS.map(|extension| output.with_extension(extension)));
    }
    sidecars
}

/// Some network file systems cannot sync a folder, and need not.
fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        Err(error) if is_unsupported(&error) || error.kind() == io::ErrorKind::InvalidInput => Ok(()),
        outcome => outcome,
    }
}

fn sync(staged_folder: &Path, moves: &[Move]) -> io::Result<()> {
    // A folder may hold any number of tiles.
    if moves.len() >= MANY_FILES || moves.iter().any(|step| step.from.is_dir() && !step.from.is_symlink()) {
        return sync_file_system(staged_folder);
    }
    for Move { from, .. } in moves {
        if from.symlink_metadata().is_ok_and(|metadata| metadata.is_file() && is_readable_by_owner(&metadata)) {
            File::open(from)?.sync_all()?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::os::symlink;
    use tempfile::TempDir;

    /// A folder of files that each hold "old".
    fn folder_with(names: &[&str]) -> TempDir {
        let folder = tempfile::tempdir().unwrap();
        for name in names {
            let path = folder.path().join(name);
            fs::create_dir_all(folder_of(&path)).unwrap();
            fs::write(path, "old").unwrap();
        }
        folder
    }

    /// All that is in the folder, files as `name=content`.
    fn contents(folder: &TempDir) -> Vec<String> {
        let describe = |path: &Path| {
            let name = path.strip_prefix(folder).unwrap().display();
            fs::read_to_string(path).map_or(name.to_string(), |content| format!("{name}={content}"))
        };
        let entries = WalkDir::new(folder).min_depth(1).sort_by_file_name();
        entries.into_iter().map(|entry| describe(entry.unwrap().path())).collect()
    }

    fn stage(folder: &TempDir, output: &str, force: bool, inputs: &[&str]) -> Result<Staging> {
        let inputs: Vec<PathBuf> = inputs.iter().map(|input| folder.path().join(input)).collect();
        Staging::new(&Destination { path: folder.path().join(output), force }, &inputs)
    }

    #[test]
    fn an_input_is_never_replaced_under_any_name() {
        let folder = folder_with(&["a.tif", "tiles/0.png"]);
        symlink("a.tif", folder.path().join("link.tif")).unwrap();
        symlink("tiles", folder.path().join("linked")).unwrap();
        let before = contents(&folder);
        for output in ["a.tif", "tiles/../a.tif", "link.tif", "tiles", "tiles/new.png", "linked/0.png"] {
            assert!(stage(&folder, output, true, &["a.tif", "tiles"]).is_err(), "{output}");
        }
        assert_eq!(contents(&folder), before);
    }

    #[test]
    fn nothing_is_published_if_a_sidecar_would_replace_an_input() {
        let folder = folder_with(&["a.prj"]);
        let staging = stage(&folder, "a.asc", true, &["a.prj"]).unwrap();
        fs::write(staging.path(), "new").unwrap();
        fs::write(staging.folder().join("a.prj"), "new").unwrap();
        assert!(staging.publish().is_err());
        assert_eq!(contents(&folder), ["a.prj=old"]);
    }

    #[test]
    fn an_output_that_is_given_up_leaves_nothing_behind() {
        let folder = folder_with(&["a.tif"]);
        let staging = stage(&folder, "a.tif", true, &[]).unwrap();
        fs::write(staging.path(), "new").unwrap();
        drop(staging);
        assert_eq!(contents(&folder), ["a.tif=old"]);
    }

    #[test]
    fn a_file_that_appears_meanwhile_is_not_replaced_without_force() {
        let folder = folder_with(&[]);
        let staging = stage(&folder, "a.tif", false, &[]).unwrap();
        fs::write(staging.path(), "new").unwrap();
        fs::write(folder.path().join("a.tif"), "other").unwrap();
        assert!(staging.publish().is_err());
        assert_eq!(contents(&folder), ["a.tif=other"]);
    }

    #[test]
    fn a_replaced_output_takes_its_sidecars_along_unless_they_are_inputs() {
        let folder = folder_with(&["a.gpkg", "a.gpkg-wal", "a.gpkg.aux.xml", "a.gpkg.ovr", "a.prj"]);
        let staging = stage(&folder, "a.gpkg", true, &["a.gpkg.ovr"]).unwrap();
        fs::write(staging.path(), "newer").unwrap();
        assert_eq!(staging.publish().unwrap(), 5);
        assert_eq!(contents(&folder), ["a.gpkg=newer", "a.gpkg.ovr=old", "a.prj=old"]);
    }

    #[test]
    fn a_folder_is_merged_into_the_one_that_is_there() {
        let folder = folder_with(&["tiles/kept", "tiles/replaced"]);
        let staging = stage(&folder, "tiles", true, &[]).unwrap();
        fs::create_dir(staging.path()).unwrap();
        fs::write(staging.path().join("replaced"), "new").unwrap();
        staging.publish().unwrap();
        assert_eq!(contents(&folder), ["tiles", "tiles/kept=old", "tiles/replaced=new"]);
    }
}
