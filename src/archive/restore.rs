//! Gives back the tree that an archive was made from.

use super::{Done, Outcome, Status};
use crate::decode::{Job, default_output};
use crate::{DecodeOptions, Error, Observer, Result, Warnings, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::archive::Archived;
use mapchain_format::container::Container;
use mapchain_format::content::Content;
use mapchain_format::wording::listed;
use mapchain_io::files::{carried, extract, renamed, walk_error};
use mapchain_io::os::{apply_stamp, stamp_of};
use mapchain_io::scratch::{clear_abandoned, is_scratch};
use mapchain_io::staging::{Destination, Staging, folder_of};
use std::path::{Path, PathBuf};

/// The canonical path of a folder that can be listed.
pub(super) fn real_folder(folder: &Path) -> Result<PathBuf> {
    let real = folder.canonicalize().in_file(folder)?;
    real.read_dir().in_file(folder)?;
    Ok(real)
}

/// Makes the folders of `relative` under `root`. None of them may be a link, which could lead anywhere.
pub(super) fn make_folders(root: &Path, relative: &Path) -> Result<()> {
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

/// Writes an archived map at `path` with its sidecars and times. Returns the names of what it does not hold.
pub(super) fn unpack(
    container: &Container,
    path: &Path,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let decode = |options: &DecodeOptions| Job { container, path, scratch, options, observer }.run();
    let Some(Archived { entry, files }) = Archived::of(container)? else { return decode(&DecodeOptions::default()) };
    let format = match Content::of(container)? {
        Content::Raster(_) | Content::Layers => Some(entry.format),
        Content::Tiles(reader) => Some(reader.head.info.store.name().into()),
        Content::Files(..) | Content::Chains => None,
    };
    let skip_overviews = files.names()?.iter().any(|name| name.to_ascii_lowercase().ends_with(b".ovr"));
    let lost = decode(&DecodeOptions { format, skip_overviews, ..DecodeOptions::default() })?;
    if path.is_dir() {
        extract(&files, path, &<[u8]>::to_vec, None, observer)?;
    } else {
        extract(&files, folder_of(path), &|name| renamed(name, &entry.name, path), None, observer)?;
    }
    Ok(lost)
}

/// Writes the tree that an archive, or any folder within one, was made from. With `force`, files that exist are
/// replaced. `report` hears of each map and file, and one that fails does not stop the others.
pub fn restore(
    archive: &Path,
    out: &Path,
    force: bool,
    observer: &dyn Observer,
    mut report: impl FnMut(Outcome),
) -> Result<()> {
    let real_archive = real_folder(archive)?;
    let existing = std::path::absolute(out)?.ancestors().find_map(|folder| folder.canonicalize().ok());
    if existing.is_some_and(|existing| existing.starts_with(&real_archive)) {
        return Err(Error::input("is the archive, or lies within it").remedy("restore to another folder").in_file(out));
    }
    std::fs::create_dir_all(out).in_file(out)?;
    clear_abandoned(out);

    let mut folders = Vec::new();
    let mut items = Vec::new();
    let entries = walkdir::WalkDir::new(archive).min_depth(1).sort_by_file_name().into_iter();
    for entry in entries.filter_entry(|entry| !is_scratch(entry.file_name())) {
        match entry {
            Ok(entry) => {
                let relative = entry.path().strip_prefix(archive).unwrap_or(entry.path()).to_owned();
                let is_map =
                    entry.file_type().is_file() && relative.extension().is_some_and(|extension| extension == "mapc");
                if entry.file_type().is_dir() { folders.push(relative) } else { items.push(Item { relative, is_map }) }
            }
            Err(error) => report(Outcome::failure(archive.into(), PathBuf::new(), walk_error(error))),
        }
    }
    // A sidecar may have been carried along before its map came. Maps go first, and the newer copy wins.
    items.sort_by_key(|item| !item.is_map);
    observer.begin("restoring", items.len() as u64);
    let mut run = Run { archive, real_archive, out, force, written: Default::default() };
    for item in &items {
        report(run.outcome(item));
        observer.advance(1);
    }

    // Making a folder changes the time of the one that it is in, so all are made before any is stamped.
    let made: Vec<Result<()>> = folders.iter().map(|folder| make_folders(out, folder)).collect();
    for (folder, made) in folders.iter().zip(made) {
        let from = archive.join(folder);
        let to = out.join(folder);
        if let Err(error) = made.and_then(|()| apply_stamp(&to, stamp_of(&from.metadata()?))) {
            report(Outcome::failure(from, to, error));
        }
    }
    Ok(())
}

/// A file or a link in an archive.
struct Item {
    relative: PathBuf,
    is_map: bool,
}

struct Run<'a> {
    archive: &'a Path,
    real_archive: PathBuf,
    out: &'a Path,
    force: bool,
    written: foldhash::HashSet<PathBuf>,
}

impl Run<'_> {
    fn outcome(&mut self, item: &Item) -> Outcome {
        let input = self.archive.join(&item.relative);
        let mut output = self.out.join(&item.relative);
        if item.is_map {
            output.set_extension("");
        }
        let warnings = Warnings::default();
        let result = self.restore(item, &input, &mut output, &warnings);
        let input_bytes = input.symlink_metadata().map_or(0, |metadata| metadata.len());
        Outcome::of(input, output, input_bytes, result, warnings.take())
    }

    /// `output` is corrected where the item knows better.
    fn restore(&mut self, item: &Item, input: &Path, output: &mut PathBuf, warnings: &Warnings) -> Result<Done> {
        let is_given = output.ancestors().any(|path| self.written.contains(path)) && output.symlink_metadata().is_ok();
        let time = |path: &Path| path.symlink_metadata().and_then(|metadata| metadata.modified()).ok();
        if is_given && !item.is_map && time(input) <= time(output) {
            warnings.warn("an older copy of a sidecar, which its map has given already".into());
            return Ok(Done { status: Status::Unchanged, bytes: 0 });
        }
        make_folders(self.out, item.relative.parent().unwrap_or(&item.relative))?;
        let force = self.force || is_given;
        if item.is_map {
            return self.restore_map(input, output, force, warnings);
        }
        let staging = self.staging(output, force)?;
        carried::copy(input, &staging.path(), false)?;
        self.publish(staging, output)
    }

    fn restore_map(&mut self, input: &Path, output: &mut PathBuf, force: bool, warnings: &Warnings) -> Result<Done> {
        let container = mapc_file::open(input)?;
        let name = Archived::of(&container)?.map(|archived| archived.entry.name);
        if name.is_none() {
            // A file that `encode` wrote has no name of its own.
            *output = default_output(&output.with_added_extension("mapc"), &container, &DecodeOptions::default())?;
        }
        if output.is_symlink() && output.is_dir() {
            return Err(Error::input("is a link to a folder, which is not followed").in_file(output));
        }
        let staging = self.staging(output, force)?;
        let is_root = name.as_deref() == Some(b".") && input.ends_with("tiles.mapc");
        let path = if is_root { staging.folder() } else { staging.path() };
        let lost = unpack(&container, &path, staging.scratch(), warnings)?;
        if !lost.is_empty() {
            warnings.warn(format!("{} does not hold {}", output.display(), listed(&lost)));
        }
        mapc_file::warn_of_corrections(&container, warnings);
        let done = self.publish(staging, output)?;
        if container.lost_blocks() > 0 {
            return Err(Error::damaged("had lost blocks before it was repaired, and is restored without them"));
        }
        Ok(done)
    }

    fn staging(&self, output: &Path, force: bool) -> Result<Staging> {
        let destination = Destination { path: output.to_owned(), force };
        Ok(Staging::working_in(Some(self.out), &destination, std::slice::from_ref(&self.real_archive))?
            .keeping_sidecars())
    }

    fn publish(&mut self, staging: Staging, output: &Path) -> Result<Done> {
        let paths: Vec<_> =
            staging.folder().read_dir()?.flatten().map(|entry| output.with_file_name(entry.file_name())).collect();
        let bytes = staging.publish()?;
        self.written.extend(paths);
        Ok(Done { status: Status::Restored, bytes })
    }
}
