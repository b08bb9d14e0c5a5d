//! Checks every entry of an archive, and that none is missing; and that a source tree is all in it.

use super::Globs;
use super::catalogue::{Catalogue, Item};
use super::claims::Claims;
use super::manifest::{Digest, Form};
use super::names::is_wrapped;
use super::unpack::Unpacker;
use crate::observers::KeepingWarnings;
use crate::verify::{conclude, decode_all};
use crate::{Error, Observer, Result, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::archive::Archived;
use mapchain_format::container::PartKind;
use mapchain_io::files::{carried, walk_error};
use mapchain_io::scratch::{Scratch, is_scratch};
use std::path::{Path, PathBuf};

/// Choices for [`verify`]. Start from the default and set the fields that you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    /// The tree that the archive was made from. Each entry is then restored in the temporary folder, and every file of
    /// the tree must be among what that gives, with the same bytes.
    pub against: Option<PathBuf>,
    /// What in that tree need not be in the archive.
    pub exclude: Globs,
}

/// Verifies an archive, any folder within one, or any folder of `.mapc` files. `report` gets each one's path, outcome and
/// warnings, and then each file of the source that the archive does not hold; `observer` hears only of progress. A
/// folder with nothing to check is reported as a failure, so that an archive whose disk is not mounted does not pass.
pub fn verify(
    archive: &Path,
    options: &VerifyOptions,
    observer: &dyn Observer,
    mut report: impl FnMut(&Path, Result<()>, Vec<String>),
) -> Result<()> {
    let catalogue = Catalogue::of(archive)?;
    if let Some(source) = &options.against {
        source.read_dir().in_file(source)?;
    }
    let observer = KeepingWarnings::new(observer);
    let damaged_segments = catalogue.segments.iter().filter_map(|segment| check_segment(segment).err());
    for fault in catalogue.faults.iter().cloned().chain(damaged_segments) {
        report(fault.file().unwrap_or(archive), Err(fault.clone()), Vec::new());
    }
    let mut checker = Checker { catalogue: &catalogue, restores: options.against.is_some(), lacks_manifest: false };
    let mut is_empty = !catalogue.has_manifest();
    for item in &catalogue.items {
        let outcome = checker.check(item, &observer).in_file(&item.path);
        let warnings = observer.warnings.take();
        if !matches!(outcome, Ok(false)) || !warnings.is_empty() {
            is_empty = false;
            report(&item.path, outcome.map(drop), warnings);
        }
    }
    let remedy = "`mapchain archive` writes one again from the source";
    if is_empty {
        report(archive, Err(Error::input("holds no .mapc file").in_file(archive)), Vec::new());
    } else if !catalogue.has_manifest() && (checker.lacks_manifest || options.against.is_some()) {
        let error = Error::damaged("has no manifest, so what it should hold is not known");
        report(archive, Err(error.remedy(remedy).in_file(archive)), Vec::new());
    } else if let Some(source) = &options.against {
        check_source(&catalogue, source, &options.exclude, &mut report);
    }
    Ok(())
}

/// A run that is merging may have removed it.
fn check_segment(path: &Path) -> Result<()> {
    let Ok(container) = mapc_file::open_alone(path) else { return Ok(()) };
    container.scrub();
    conclude(&container, &crate::Warnings::default()).in_file(path)
}

struct Checker<'a> {
    catalogue: &'a Catalogue,
    restores: bool,
    /// Whether an entry has been met that only an archive with a manifest has.
    lacks_manifest: bool,
}

impl Checker<'_> {
    /// Says whether there was anything to check it by.
    fn check(&mut self, item: &Item, observer: &dyn Observer) -> Result<bool> {
        if let Some(bare) = item.bare() {
            let is_other_link = item.path.is_symlink() && !bare.content.is_at(&item.path);
            return if is_other_link {
                Err(Error::damaged("is not the link that the manifest lists"))
            } else {
                Ok(false)
            };
        }
        if !item.is_file() {
            return match item.listed.is_empty() {
                true => Ok(false),
                false if item.is_superseded() => {
                    observer.warn("is an earlier version that has been removed".into());
                    Ok(true)
                }
                false => Err(item.missing()),
            };
        }
        if item.listed.is_empty() && self.catalogue.has_manifest() {
            observer.warn("is not in the manifest".into());
        }
        if is_wrapped(&item.relative) {
            self.check_wrapped(item, observer)?;
        } else if item.listed.is_empty() {
            return carried::check_carried(&item.path);
        }
        if !item.listed.is_empty() {
            let found = Some(Digest::of(&item.path)?);
            if item.listed.iter().all(|entry| entry.stored != found) {
                return Err(Error::damaged("is not the file that the manifest lists (checksum mismatch)"));
            }
        }
        Ok(true)
    }

    fn check_wrapped(&mut self, item: &Item, observer: &dyn Observer) -> Result<()> {
        let own = mapc_file::open_alone(&item.path)?;
        own.scrub();
        let unpacker = Unpacker::new(item)?;
        let Some(container) = &unpacker.container else { return Ok(()) };
        self.lacks_manifest |= container.part(PartKind::Recipe).is_some() && Archived::of(container)?.is_some();
        let is_exact = item.listed.iter().any(|entry| entry.form != Form::Inexact && !entry.files.is_empty());
        if self.restores && is_exact {
            let scratch = Scratch::within(&std::env::temp_dir())?;
            let folder = scratch.path().join("out");
            std::fs::create_dir(&folder)?;
            unpacker.write(&folder, scratch.path(), observer)?;
            unpacker.check(&folder)?;
        } else if container.stored_size == own.stored_size {
            decode_all(&own, observer)?;
        } else {
            // What it refers to may lie outside the folder.
            decode_all(container, observer)?;
        }
        conclude(&own, observer)
    }
}

fn check_source(
    catalogue: &Catalogue,
    source: &Path,
    exclude: &Globs,
    report: &mut impl FnMut(&Path, Result<()>, Vec<String>),
) {
    let claims = Claims::of(&catalogue.items);
    let archive = catalogue.folder.canonicalize().ok();
    let relative = |path: &Path| path.strip_prefix(source).unwrap_or(path).to_owned();
    let is_wanted = |entry: &walkdir::DirEntry| {
        let is_archive = entry.file_type().is_dir() && entry.path().canonicalize().ok() == archive;
        !is_archive && !is_scratch(entry.file_name()) && !exclude.matches(&relative(entry.path()))
    };
    for entry in walkdir::WalkDir::new(source).min_depth(1).sort_by_file_name().into_iter().filter_entry(is_wanted) {
        let path = match entry {
            Ok(entry) => entry.into_path(),
            Err(error) => {
                report(source, Err(walk_error(error)), Vec::new());
                continue;
            }
        };
        let claim = claims.at(&relative(&path)).filter(|claim| claim.item.is_file() || claim.item.bare().is_some());
        let error = match claim {
            None => Error::input("is not in the archive").remedy("run `mapchain archive` again"),
            Some(claim) if !claim.file.content.is_at(&path) => Error::input("differs from its copy in the archive")
                .remedy("run `mapchain archive` again, with --force if its size and time have not changed"),
            Some(claim) if claim.entry.form == Form::Inexact => {
                Error::input("is in the archive only as snapped to a grid, and its bytes would be lost")
                    .remedy("archive it without --grid and --cells")
            }
            Some(_) => continue,
        };
        report(&path, Err(error.in_file(&path)), Vec::new());
    }
}
