//! Gives back the tree that an archive was made from.

use super::catalogue::{Catalogue, Item};
use super::claims::Claims;
use super::manifest::{FileContent, FileRecord, Form};
use super::names::unescaped;
use super::unpack::Unpacker;
use super::{Done, Globs, Outcome, Status};
use crate::verify::against::files::is_same;
use crate::{Error, Observer, Result, Warnings, mapc_file};
use foldhash::HashSet;
use mapchain_codec::error::InFile;
use mapchain_format::map::files::Stamp;
use mapchain_io::files::{make_folders, walk_error};
use mapchain_io::os::{apply_stamp, stamp_of};
use mapchain_io::scratch::clear_abandoned;
use mapchain_io::staging::{Destination, Staging};
use std::path::{Path, PathBuf};

/// Choices for [`restore`]. Start from the default and set the fields that you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RestoreOptions {
    /// Unless this is empty, only the entries that hold a matching file are restored, each whole.
    pub include: Globs,
    /// Whether files that exist, and differ, are replaced.
    pub force: bool,
}

/// Writes the tree that an archive, or any folder or entry within one, was made from. What is there already with the
/// right content is left, so a restore that was cut short can be run again. `report` hears of each map and file, and
/// one that fails does not stop the others.
pub fn restore(
    archive: &Path,
    out: &Path,
    options: &RestoreOptions,
    observer: &dyn Observer,
    mut report: impl FnMut(Outcome),
) -> Result<()> {
    let mut catalogue = Catalogue::of(archive)?;
    let real_archive = archive.canonicalize().in_file(archive)?;
    let existing = std::path::absolute(out)?.ancestors().find_map(|folder| folder.canonicalize().ok());
    if existing.is_some_and(|existing| existing.starts_with(&real_archive)) {
        return Err(Error::input("is the archive, or lies within it").remedy("restore to another folder").in_file(out));
    }
    catalogue.items.retain(|item| !item.is_shared_content());
    let chosen = choose(&catalogue.items, &options.include);
    if chosen.is_empty() && !options.include.is_empty() {
        return Err(Error::input("holds no file that --include matches")
            .remedy("`mapchain list` shows them")
            .in_file(archive));
    }
    std::fs::create_dir_all(out).in_file(out)?;
    clear_abandoned(out);
    for fault in &catalogue.faults {
        report(Outcome::failure(archive.into(), PathBuf::new(), fault.clone()));
    }

    let claims = Claims::of(&catalogue.items);
    let (mut folders, mut files): (Vec<&Item>, Vec<&Item>) = chosen.into_iter().partition(|item| item.is_folder());
    let is_folder_now = |path: &Path| claims.at(path).is_none_or(|claim| claim.file.content == FileContent::Folder);
    folders.retain(|folder| unescaped(&folder.relative).ancestors().all(is_folder_now));
    // A link comes last, so that nothing is ever written through it.
    files.sort_by_key(|item| (!item.is_file(), !super::names::is_wrapped(&item.relative)));
    observer.begin("restoring", files.len() as u64);
    let mut run = Run { real_archive, out, force: options.force, claims, written: HashSet::default() };
    for item in files {
        if item.file_type.is_some() || !item.is_superseded() {
            report(run.outcome(item));
        }
        observer.advance(1);
    }
    restore_folders(&folders, out, &mut report);
    Ok(())
}

/// With the folders that lead to them.
fn choose<'a>(items: &'a [Item], include: &Globs) -> Vec<&'a Item> {
    let is_included = |item: &Item| {
        let own = unescaped(&item.relative);
        let mut files = item.listed.iter().flat_map(|entry| &entry.files);
        let source = if super::names::is_wrapped(&own) { own.with_extension("") } else { own.clone() };
        include.matches(&own) || include.matches(&source) || files.any(|file| include.matches(&item.source_path(file)))
    };
    if include.is_empty() {
        return items.iter().collect();
    }
    let paths: HashSet<&Path> =
        items.iter().filter(|item| is_included(item)).flat_map(|item| item.relative.ancestors()).collect();
    items.iter().filter(|item| paths.contains(&*item.relative)).collect()
}

fn time_of(stamp: Stamp) -> (i64, u32) {
    (stamp.seconds, stamp.nanoseconds)
}

fn restore_folders(folders: &[&Item], out: &Path, report: &mut impl FnMut(Outcome)) {
    // Making a folder changes the time of the one that it is in, so all are made before any is stamped.
    let made: Vec<Result<()>> = folders.iter().map(|folder| make_folders(out, &unescaped(&folder.relative))).collect();
    for (folder, made) in folders.iter().zip(made) {
        let to = out.join(unescaped(&folder.relative));
        let stamp =
            || folder.bare().map_or_else(|| folder.path.metadata().map(|own| stamp_of(&own)), |file| Ok(file.stamp()));
        if let Err(error) = made.and_then(|()| apply_stamp(&to, stamp()?)) {
            report(Outcome::failure(folder.path.clone(), to, error));
        }
    }
}

struct Run<'a> {
    real_archive: PathBuf,
    out: &'a Path,
    force: bool,
    claims: Claims<'a>,
    written: HashSet<PathBuf>,
}

impl Run<'_> {
    fn outcome(&mut self, item: &Item) -> Outcome {
        let mut output = self.out.join(&item.relative);
        let warnings = Warnings::default();
        let result = Unpacker::new(item).and_then(|unpacker| {
            output = self.out.join(&unpacker.output);
            self.restore(item, &unpacker, &warnings)
        });
        let input_bytes = item.path.symlink_metadata().map_or(0, |metadata| metadata.len());
        Outcome::of(item.path.clone(), output, input_bytes, result, warnings.take())
    }

    fn restore(&mut self, item: &Item, unpacker: &Unpacker, warnings: &Warnings) -> Result<Done> {
        let relative_folder = unescaped(item.relative.parent().unwrap_or(&item.relative));
        make_folders(self.out, &relative_folder)?;
        let folder = self.out.join(relative_folder);
        let output = self.out.join(&unpacker.output);
        if unpacker.container.is_some() && !unpacker.fills_its_folder() && output.is_symlink() && output.is_dir() {
            return Err(Error::input("is a link to a folder, which is not followed").in_file(&output));
        }
        if !self.force && self.is_restored(item) {
            return Ok(Done { status: Status::Unchanged, bytes: 0 });
        }
        // What may be replaced is settled file by file, once they are known.
        let path = if unpacker.fills_its_folder() {
            folder.join(item.relative.file_name().unwrap_or_default())
        } else {
            output
        };
        let inputs = std::slice::from_ref(&self.real_archive);
        let staging =
            Staging::working_in(Some(self.out), &Destination { path, force: true }, inputs)?.keeping_sidecars();
        unpacker.write(&staging.folder(), staging.scratch(), warnings)?;
        let mut verdict = unpacker.check(&staging.folder());
        match &unpacker.container {
            // Only its own checksums could speak for it.
            None => verdict.clone()?,
            Some(container) if container.lost_blocks() > 0 => {
                verdict = Err(Error::damaged("had lost blocks before it was repaired, and is restored without them"));
            }
            Some(container) => mapc_file::warn_of_corrections(container, warnings),
        }

        let is_inexact = item.entry().is_none_or(|entry| entry.form == Form::Inexact) && unpacker.container.is_some();
        let Staged { files, folders } = self.sift(item, &staging.folder(), &folder, is_inexact, warnings)?;
        let status = if files.is_empty() { Status::Unchanged } else { Status::Restored };
        let bytes = staging.publish()?;
        self.written.extend(files);
        // Those that were there already have been merged into.
        for (path, stamp) in folders {
            apply_stamp(&path, stamp).in_file(&path)?;
        }
        verdict.map(|()| Done { status, bytes })
    }

    /// Whether the manifest alone tells that there is nothing to do.
    fn is_restored(&self, item: &Item) -> bool {
        let Some(entry) = item.entry().filter(|entry| entry.form != Form::Inexact && !entry.files.is_empty()) else {
            return false;
        };
        // A tile folder's own times are set last, so they say whether it is complete.
        let is_own = |file: &&FileRecord| self.claims.newer_than(item, &item.source_path(file)).is_none();
        let mut own = entry.files.iter().filter(is_own).peekable();
        own.peek().is_some()
            && own.all(|file| {
                let path = self.out.join(item.source_path(file));
                let is_dated = || path.metadata().is_ok_and(|found| stamp_of(&found).seconds == file.stamp().seconds);
                file.content.is_at(&path) && (file.content != FileContent::Folder || is_dated())
            })
    }

    /// Takes out of `staged` what `real` has already, and fails if anything else is in the way. An entry that
    /// `is_inexact` need not give the same bytes twice, so there the time must do.
    fn sift(&self, item: &Item, staged: &Path, real: &Path, is_inexact: bool, warnings: &Warnings) -> Result<Staged> {
        let mut kept = Staged::default();
        let mut dropped = Vec::new();
        for entry in walkdir::WalkDir::new(staged).min_depth(1) {
            let entry = entry.map_err(walk_error)?;
            let target = real.join(entry.path().strip_prefix(staged).unwrap_or(entry.path()));
            let stamp = stamp_of(&entry.path().symlink_metadata()?);
            if entry.file_type().is_dir() {
                kept.folders.push((target, stamp));
                continue;
            }
            let present = target.symlink_metadata().ok().map(|present| time_of(stamp_of(&present)));
            let is_ours = self.written.contains(&target);
            let newer = self.claims.newer_than(item, target.strip_prefix(self.out).unwrap_or(&target));
            // Among entries whose files the manifest does not list, the time decides.
            if newer.is_some() || is_ours && present >= Some(time_of(stamp)) {
                if !newer.is_some_and(|newer| newer.is_at(entry.path())) {
                    warnings.warn(format!("holds an older copy of {}, which another entry gives", target.display()));
                }
                dropped.push(entry.into_path());
            } else if present.is_none() || self.force || is_ours {
                kept.files.push(target);
            } else if is_inexact && present == Some(time_of(stamp)) || is_same(entry.path(), &target)? {
                dropped.push(entry.into_path());
            } else {
                return Err(Error::input("exists already, and differs")
                    .remedy("add --force to replace it")
                    .in_file(&target));
            }
        }
        dropped.iter().try_for_each(std::fs::remove_file)?;
        Ok(kept)
    }
}

/// What is about to be published, by its real paths.
#[derive(Default)]
struct Staged {
    files: Vec<PathBuf>,
    folders: Vec<(PathBuf, Stamp)>,
}
