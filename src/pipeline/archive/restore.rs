//! Gives back the tree that an archive was made from.

use super::record::Record;
use super::{Outcome, Status, carried};
use crate::container::Container;
use crate::error::{Error, InFile, Result};
use crate::formats::gdal::go_offline;
use crate::formats::walk_error;
use crate::pipeline::decode::{self, Content, Decoding};
use crate::pipeline::files::{self, apply_stamp, stamp_of};
use crate::pipeline::scratch::{clear_abandoned, is_scratch};
use crate::pipeline::staging::{Destination, Staging, folder_of};
use crate::pipeline::{Warnings, Observer, listed, stored};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Makes the folders of `relative` under `root`. None of them may be a link, which could lead anywhere.
pub fn make_folders(root: &Path, relative: &Path) -> Result<()> {
    let mut path = root.to_owned();
    for part in relative {
        path.push(part);
        let is_folder = || path.symlink_metadata().map(|metadata| metadata.is_dir());
        // Another run may make the same folder at the same moment.
        if !is_folder()
            .or_else(|_| std::fs::create_dir(&path).map(|()| true).or_else(|error| is_folder().map_err(|_| error)))
            .in_file(&path)?
        {
            return Err(Error::input("is in the way of a folder").in_file(&path));
        }
    }
    Ok(())
}

/// Writes an archived map at `path` with its sidecars and times. Returns the names of what it does not hold.
pub fn unpack(container: &Arc<Container>, path: &Path, scratch: &Path, observer: &dyn Observer) -> Result<Vec<String>> {
    let Some(Record { part, name, format, .. }) = Record::of(container)? else {
        return decode::decode_to(container, path, scratch, &Decoding::default(), observer);
    };
    let is_map = matches!(Content::of(container)?, Content::Raster(_) | Content::Layers);
    let skip_overviews = files::names(container, part)?.iter().any(|name| name.to_ascii_lowercase().ends_with(b".ovr"));
    let format = if is_map { Some(format) } else { Content::of(container)?.store().map(|store| store.name().into()) };
    let lost = decode::decode_to(
        container,
        path,
        scratch,
        &Decoding { format, skip_overviews, ..Decoding::default() },
        observer,
    )?;
    let rename = |stored: &[u8]| if path.is_dir() { stored.to_vec() } else { files::renamed(stored, &name, path) };
    files::extract(container, part, if path.is_dir() { path } else { folder_of(path) }, &rename, None, observer)?;
    Ok(lost)
}

pub fn restore(
    archive: &Path,
    out: &Path,
    force: bool,
    observer: &dyn Observer,
    mut report: impl FnMut(Outcome),
) -> Result<()> {
    let real_archive = archive.canonicalize().and_then(|real| real.read_dir().map(|_| real)).in_file(archive)?;
    let existing =
        std::path::absolute(out)?.ancestors().find_map(|folder| folder.canonicalize().ok()).unwrap_or_default();
    if existing.starts_with(&real_archive) {
        return Err(Error::input("is the archive, or lies within it").remedy("restore to another folder").in_file(out));
    }
    std::fs::create_dir_all(out).in_file(out)?;
    clear_abandoned(out);
    go_offline();
    let (mut folders, mut items) = (Vec::new(), Vec::new());
    for entry in walkdir::WalkDir::new(archive)
        .min_depth(1)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| !is_scratch(entry.file_name()))
    {
        match entry.map_err(walk_error) {
            Ok(entry) => {
                let relative = entry.path().strip_prefix(archive).unwrap_or(entry.path()).to_owned();
                let is_map = entry.file_type().is_file() && relative.extension().is_some_and(|extension| extension == "mapc");
                if entry.file_type().is_dir() { folders.push(relative) } else { items.push((is_map, relative)) }
            }
            Err(error) => report(Outcome::of(archive.into(), PathBuf::new(), 0, Err(error), Vec::new())),
        }
    }
    // A sidecar may have been carried along before its map came. Maps go first, and the newer copy wins.
    items.sort_by_key(|item| !item.0);
    observer.begin("restoring", items.len() as u64);
    let mut written = foldhash::HashSet::<PathBuf>::default();
    for (is_map, relative) in items {
        let (input, notes) = (archive.join(&relative), Warnings::default());
        let mut output = out.join(if is_map { relative.with_extension("") } else { relative.clone() });
        let is_given = output.ancestors().any(|path| written.contains(path)) && output.symlink_metadata().is_ok();
        let time = |path: &Path| path.symlink_metadata().and_then(|metadata| metadata.modified()).ok();
        let result = if is_given && !is_map && time(&input) <= time(&output) {
            notes.warn("an older copy of a sidecar, which its map has given already".into());
            Ok((Status::Unchanged, 0))
        } else {
            make_folders(out, relative.parent().unwrap_or(&relative)).and_then(|()| {
                let (staging, is_whole) =
                    stage(&input, is_map, out, &mut output, &real_archive, force || is_given, &notes)?;
                let names: Vec<_> = staging
                    .folder()
                    .read_dir()?
                    .flatten()
                    .map(|entry| output.with_file_name(entry.file_name()))
                    .collect();
                let size = staging.publish().inspect(|_| written.extend(names))?;
                let holed = || Error::damaged("had lost blocks before it was repaired, and is restored without them");
                is_whole.then_some((Status::Restored, size)).ok_or_else(holed)
            })
        };
        report(Outcome::of(
            input.clone(),
            output,
            input.symlink_metadata().map_or(0, |metadata| metadata.len()),
            result,
            notes.take(),
        ));
        observer.advance(1);
    }
    let stamped = folders.iter().map(|folder| (folder, make_folders(out, folder))).collect::<Vec<_>>().into_iter();
    for (folder, made) in stamped {
        if let Err(error) =
            made.and_then(|()| apply_stamp(&out.join(folder), stamp_of(&archive.join(folder).metadata()?)))
        {
            report(Outcome::of(archive.join(folder), out.join(folder), 0, Err(error), Vec::new()));
        }
    }
    Ok(())
}

/// Writes one item of the archive in a temporary folder, and says whether it is whole. `output` is corrected where
/// the item knows better.
fn stage(
    input: &Path,
    is_map: bool,
    out: &Path,
    output: &mut PathBuf,
    archive: &Path,
    force: bool,
    notes: &Warnings,
) -> Result<(Staging, bool)> {
    let container = is_map.then(|| stored::open(input)).transpose()?;
    let name = container.as_deref().map(Record::of).transpose()?.flatten().map(|record| record.name);
    let is_root = name.as_deref() == Some(b".") && input.ends_with("tiles.mapc");
    if let Some(container) = container.as_ref().filter(|_| name.is_none()) {
        // A file that `encode` wrote has no name of its own.
        *output = decode::default_output(
            &out.join(output.strip_prefix(out).unwrap_or(output)).with_added_extension("mapc"),
            container,
            &Decoding::default(),
        )?;
    }
    if output.is_symlink() && output.is_dir() && is_map {
        return Err(Error::input("is a link to a folder, which is not followed").in_file(output));
    }
    let staging = Staging::working_in(Some(out), &Destination { path: output.clone(), force }, &[archive.to_owned()])?
        .keeping_sidecars();
    let Some(container) = container else {
        return carried::copy(input, &staging.path(), false).map(|()| (staging, true));
    };
    let lost = unpack(&container, &if is_root { staging.folder() } else { staging.path() }, staging.scratch(), notes)?;
    if !lost.is_empty() {
        notes.warn(format!("{} does not hold {}", output.display(), listed(&lost)));
    }
    stored::warn_of_corrections(&container, notes);
    Ok((staging, container.lost_blocks() == 0))
}
