//! Brings an archive up to date with its source.

use super::restore::{make_folders, real_folder};
use super::unit_writer::UnitWriter;
use super::units::{State, Survey, Unit, UnitKind};
use super::{Done, Outcome, Status, superseded};
use crate::{EncodeOptions, Error, Observer, Result, Warnings, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::archive::{Archived, settings_text};
use mapchain_format::parallel::{Footprint, in_order};
use mapchain_io::files::carried;
use mapchain_io::gdal::quietly;
use mapchain_io::os::{apply_stamp, stamp_of};
use mapchain_io::scratch::clear_abandoned;
use mapchain_io::staging::{Destination, Staging, with_suffix};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_64;

/// Units of up to this size are done side by side. Larger ones are done one at a time, each on all threads.
const SMALL_BYTES: u64 = 1 << 20;
const BATCH_FOOTPRINT: Footprint = Footprint { working: 64 << 20, waiting: 1 };
const MAX_BATCH: usize = 32;
const MIN_BATCHES: usize = 256;

/// Choices for [`archive`]. Start from the default and set the fields that you need.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ArchiveOptions {
    /// How maps are stored. With its `force`, even those that are up to date are.
    pub encoding: EncodeOptions,
    /// This run's number, from 0, and the number of runs that together do all the work.
    pub shard: Option<(u64, u64)>,
    /// Whether to report what would be stored, and write nothing.
    pub dry_run: bool,
}

/// Mirrors a tree of maps as `.mapc` files, doing only what is new or changed. Nothing in the archive is ever removed.
/// `report` hears of each map and file in order, and one that fails does not stop the others.
pub fn archive(
    source: &Path,
    archive: &Path,
    options: &ArchiveOptions,
    observer: &dyn Observer,
    mut report: impl FnMut(Outcome),
) -> Result<()> {
    let (shard, shards) = options.shard.unwrap_or((0, 1));
    if shard >= shards {
        return Err(Error::input(format!("there is no shard {shard} of {shards}, counting from 0")));
    }
    let EncodeOptions { exact, snap, protection, .. } = options.encoding;
    let run = Run { source, archive, options, settings: settings_text(exact, snap, protection) };
    let survey = run.prepare()?;

    let is_ours = |relative: &Path| xxh3_64(relative.as_os_str().as_encoded_bytes()) % shards == shard;
    for (path, error) in survey.faults {
        if is_ours(path.strip_prefix(source).unwrap_or(&path)) {
            report(Outcome::failure(path, PathBuf::new(), error));
        }
    }
    let folders = if options.dry_run { Vec::new() } else { survey.folders };
    for folder in &folders {
        if let Err(error) = make_folders(archive, folder) {
            report(Outcome::failure(source.join(folder), archive.join(folder), error));
        }
    }
    let mut units = survey.units;
    units.retain(|unit| is_ours(&unit.path));
    run.store_all(&units, observer, &mut report)?;
    // Writing into a folder has changed its time. Every shard sets them all, so the last leaves them right.
    for folder in &folders {
        if let Err(error) = copy_folder_stamp(&source.join(folder), &archive.join(folder)) {
            observer.warn(format!("{}: its time was not kept: {error}", folder.display()));
        }
    }
    Ok(())
}

fn copy_folder_stamp(from: &Path, to: &Path) -> Result<()> {
    let stamp = |path: &Path| Some(stamp_of(&path.symlink_metadata().ok().filter(|metadata| metadata.is_dir())?));
    match (stamp(from), stamp(to)) {
        (Some(wanted), Some(present)) if wanted != present => apply_stamp(to, wanted),
        _ => Ok(()),
    }
}

struct Run<'a> {
    source: &'a Path,
    archive: &'a Path,
    options: &'a ArchiveOptions,
    /// A change in what is kept, or in how it is protected, counts as a change of the source.
    settings: String,
}

/// What a worker has made of a unit.
enum Progress<'a> {
    Finished(Outcome),
    /// It is to be stored, but is too large to be done beside others.
    Deferred(&'a Unit),
}

impl Run<'_> {
    /// Makes the archive's folder, and lists the source.
    fn prepare(&self) -> Result<Survey> {
        let real_source = real_folder(self.source)?;
        if !self.options.dry_run {
            std::fs::create_dir_all(self.archive).in_file(self.archive)?;
            clear_abandoned(self.archive);
        }
        let real_archive = self.archive.canonicalize().ok();
        if real_archive.as_ref().is_some_and(|archive| real_source.starts_with(archive)) {
            let error =
                Error::input("is the archive, or lies within it").remedy("give the archive a folder of its own");
            return Err(error.in_file(self.source));
        }
        let within_source = real_archive.and_then(|real| Some(self.source.join(real.strip_prefix(&real_source).ok()?)));
        Ok(Survey::of(self.source, within_source.as_deref()))
    }

    fn store_all(&self, units: &[Unit], observer: &dyn Observer, report: &mut impl FnMut(Outcome)) -> Result<()> {
        observer.begin("archiving", units.len() as u64);
        // Batches keep the cost of handing out work below that of finding a file unchanged.
        let batches = units.chunks((units.len() / MIN_BATCHES).clamp(1, MAX_BATCH)).map(Ok);
        let work = |batch| Ok(<[Unit]>::iter(batch).map(|unit| self.try_beside_others(unit)).collect::<Vec<_>>());
        in_order(batches, BATCH_FOOTPRINT, work, |batch| {
            for progress in batch {
                report(match progress {
                    Progress::Finished(outcome) => outcome,
                    Progress::Deferred(unit) => self.outcome(unit, self.state_of(unit), None),
                });
                observer.advance(1);
            }
            Ok(())
        })
    }

    fn try_beside_others<'a>(&self, unit: &'a Unit) -> Progress<'a> {
        let state = self.state_of(unit);
        let skipped = state.as_ref().ok().and_then(|state| self.skipped(unit, state));
        if skipped.is_none() && state.as_ref().is_ok_and(|state| state.bytes > SMALL_BYTES) {
            return Progress::Deferred(unit);
        }
        Progress::Finished(self.outcome(unit, state, skipped))
    }

    fn output_of(&self, unit: &Unit) -> PathBuf {
        match unit.kind {
            UnitKind::Carried | UnitKind::Link => self.archive.join(&unit.path),
            _ if unit.path.as_os_str().is_empty() => self.archive.join("tiles.mapc"),
            _ => with_suffix(&self.archive.join(&unit.path), ".mapc"),
        }
    }

    fn state_of(&self, unit: &Unit) -> Result<State> {
        unit.state(self.source, &self.settings)
    }

    /// What there is to say of a unit that is not to be stored now.
    fn skipped(&self, unit: &Unit, state: &State) -> Option<Done> {
        if !self.options.encoding.force
            && let Some(bytes) = size_if_current(unit, &self.source.join(&unit.path), &self.output_of(unit), state)
        {
            return Some(Done { status: Status::Unchanged, bytes });
        }
        self.options.dry_run.then_some(Done { status: Status::Pending, bytes: 0 })
    }

    /// Stores a unit, unless it is `skipped`.
    fn outcome(&self, unit: &Unit, state: Result<State>, skipped: Option<Done>) -> Outcome {
        let input = self.source.join(&unit.path);
        let output = self.output_of(unit);
        let warnings = Warnings::default();
        let input_bytes = state.as_ref().map_or(0, |state| state.bytes);
        let result = match skipped {
            Some(done) => Ok(done),
            // A thread may take up one unit while it waits within another, and GDAL's messages must not get mixed.
            None => state.and_then(|state| quietly(|| self.store(unit, &input, &output, &state, &warnings))),
        };
        Outcome::of(input, output, input_bytes, result, warnings.take())
    }

    fn store(&self, unit: &Unit, input: &Path, output: &Path, state: &State, warnings: &Warnings) -> Result<Done> {
        make_folders(self.archive, unit.path.parent().unwrap_or(&unit.path))?;
        let destination = Destination { path: output.to_owned(), force: true };
        let staging = Staging::working_in(Some(self.archive), &destination, &[])?.keeping_sidecars();
        let stored = match unit.kind {
            UnitKind::Carried | UnitKind::Link => carried::copy(input, &staging.path(), true).and(Ok(Status::Copied)),
            _ => {
                let options = &self.options.encoding;
                UnitWriter { unit, root: self.source, input, staging: &staging, state, options, warnings }.store()
            }
        };
        if !self.state_of(unit).is_ok_and(|now| now == *state) {
            let error = Error::input("changed while it was read, and was not archived");
            return Err(error.remedy("the next run will take it"));
        }
        let status = stored?;
        if status != Status::Copied {
            superseded::keep(output, unit.base(input), warnings)?;
        }
        Ok(Done { status, bytes: staging.publish()? })
    }
}

/// The output's size, if it holds the unit as it is now.
fn size_if_current(unit: &Unit, input: &Path, output: &Path, state: &State) -> Option<u64> {
    let present = output.symlink_metadata().ok()?;
    let is_current = match unit.kind {
        UnitKind::Link => output.read_link().ok()? == input.read_link().ok()?,
        UnitKind::Carried => {
            let copy = stamp_of(&present);
            let original = stamp_of(&input.symlink_metadata().ok()?);
            // Some file systems keep whole seconds only.
            let has_same_time =
                copy.seconds == original.seconds && [0, original.nanoseconds].contains(&copy.nanoseconds);
            present.is_file() && present.len() == state.bytes && has_same_time && copy.mode == original.mode
        }
        _ => {
            let container = mapc_file::open(output).ok()?;
            container.lost_blocks() == 0 && Archived::of(&container).ok()??.entry.state == state.hash
        }
    };
    is_current.then_some(present.len())
}
