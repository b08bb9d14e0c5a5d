//! Brings an archive up to date with its source.

mod coding;
mod damage;
mod duplicates;
mod entry;
mod ledger;
mod ranks;
mod survey;
mod unchanged;
mod unit;
mod versions;
mod worker;

pub use worker::run_worker;

use super::manifest::{Entry, FileContent, FileRecord, Form};
use super::names::{escaped, text_of};
use super::{Done, Globs, Outcome, Status};
use crate::{Effort, EncodeOptions, Error, ErrorKind, Observer, Result, Warnings};
use foldhash::HashSet;
use ledger::Ledger;
use mapchain_codec::error::InFile;
use mapchain_format::parallel::{Footprint, in_order};
use mapchain_io::encoding::check_known;
use mapchain_io::files::make_folders;
use mapchain_io::gdal::quietly;
use mapchain_io::os::{apply_stamp, stamp_of};
use mapchain_io::scratch::clear_abandoned;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use survey::Survey;
use unit::{Settings, State, Tree, Unit};
use worker::Worker;
use xxhash_rust::xxh3::xxh3_64;

/// Units of up to this size are done side by side. Larger ones are done one at a time, each on all threads.
const SMALL_BYTES: u64 = 1 << 20;
const UNIT_FOOTPRINT: Footprint = Footprint { working: 64 << 20, waiting: 1 };
const MAX_BATCH: usize = 32;
const MIN_BATCHES: usize = 256;

/// Choices for [`archive`]. Start from the default and set the fields that you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ArchiveOptions {
    /// How maps are stored: always byte for byte and checked, unless it has a grid. With its `force`, even those that
    /// are up to date are. Its effort is [`Effort::High`] by default.
    pub encoding: EncodeOptions,
    /// Whether the files that are not maps are compressed too.
    pub pack: bool,
    /// What is left out.
    pub exclude: Globs,
    /// How many earlier versions of a changed file are kept.
    pub keep: usize,
    /// This run's number, from 0, and the number of runs that together do all the work.
    pub shard: Option<(u64, u64)>,
    /// Whether to report what would be stored, and write nothing.
    pub dry_run: bool,
    /// A program and its arguments, which calls [`run_worker`] with these same options. Large files are then coded in
    /// that process, so that one which exhausts the memory is stored as plain bytes and does not end the run.
    pub worker: Option<Vec<OsString>>,
}

impl Default for ArchiveOptions {
    fn default() -> Self {
        let mut encoding = EncodeOptions::default();
        encoding.coding.effort = Effort::High;
        Self { encoding, pack: false, exclude: Globs::default(), keep: 0, shard: None, dry_run: false, worker: None }
    }
}

/// Mirrors a tree, doing only what is new or changed. Nothing is removed because its source is gone. `report` hears of
/// each map and file in order, and one that fails does not stop the others.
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
    if let Some(encoding) = &options.encoding.text_encoding {
        check_known(encoding)?;
    }
    let tree = Tree { root: source, exclude: &options.exclude };
    let Survey { mut units, folders, faults } = prepare(tree, archive, options.dry_run)?;
    let ledger = Ledger::open(archive, options.dry_run, observer)?;
    let settings = Settings::of(&options.encoding);
    let run = Run { tree, archive, options, settings, ledger, worker: Worker::new(options.worker.as_deref()) };

    let is_ours = |relative: &Path| xxh3_64(relative.as_os_str().as_encoded_bytes()) % shards == shard;
    for (path, error) in faults {
        if is_ours(path.strip_prefix(source).unwrap_or(&path)) {
            report(Outcome::failure(path, PathBuf::new(), error));
        }
    }
    if shards > 1 {
        // Files that may be identical go to one shard, which codes them once.
        let firsts = duplicates::first_alike(source, &units.iter().collect::<Vec<_>>());
        let mut shares = firsts.iter().map(|&first| is_ours(&units[first].path)).collect::<Vec<_>>().into_iter();
        units.retain(|_| shares.next() == Some(true));
    }
    if options.dry_run {
        return run.store_all(&units, observer, &mut report);
    }
    for folder in &folders {
        if let Err(error) = run.add_folder(folder, observer) {
            report(Outcome::failure(source.join(folder), archive.join(folder), error));
        }
    }
    let mut current: HashSet<PathBuf> = folders.iter().map(|folder| escaped(folder)).collect();
    let mut stored = Vec::new();
    run.store_all(&units, observer, &mut |outcome: Outcome| {
        // A damaged source fails, and yet has been stored.
        let is_held = outcome.error.as_ref().is_none_or(|error| error.kind() == ErrorKind::Damaged);
        if let (true, Ok(path)) = (is_held, outcome.output.strip_prefix(archive)) {
            current.insert(path.to_owned());
            stored.extend((outcome.status != Status::Unchanged).then(|| path.to_owned()));
        }
        report(outcome);
    })?;
    let closed = run.raise_ranks(&current).and(run.ledger.close());
    for path in run.broken_references(&stored) {
        let error = Error::damaged("refers to an entry that another run has replaced meanwhile");
        report(Outcome::failure(path.clone(), path, error.remedy("the next run will store it again")));
    }
    // Writing into a folder has changed its time. Every shard sets them all, so the last leaves them right.
    for folder in &folders {
        if let Err(error) = copy_folder_stamp(&source.join(folder), &archive.join(escaped(folder))) {
            observer.warn(format!("{}: its time was not kept: {error}", folder.display()));
        }
    }
    closed
}

/// Makes the archive's folder, and lists the source.
fn prepare(tree: Tree, archive: &Path, dry_run: bool) -> Result<Survey> {
    let real_source = tree.root.canonicalize().in_file(tree.root)?;
    real_source.read_dir().in_file(tree.root)?;
    if !dry_run {
        std::fs::create_dir_all(archive).in_file(archive)?;
        clear_abandoned(archive);
    }
    let real_archive = archive.canonicalize().ok();
    if real_archive.as_ref().is_some_and(|archive| real_source.starts_with(archive)) {
        let error = Error::input("is the archive, or lies within it").remedy("give the archive a folder of its own");
        return Err(error.in_file(tree.root));
    }
    let within_source = real_archive.and_then(|real| Some(tree.root.join(real.strip_prefix(&real_source).ok()?)));
    Ok(Survey::of(tree, within_source.as_deref()))
}

fn copy_folder_stamp(from: &Path, to: &Path) -> Result<()> {
    let stamp = |path: &Path| Some(stamp_of(&path.symlink_metadata().ok().filter(|metadata| metadata.is_dir())?));
    match (stamp(from), stamp(to)) {
        (Some(wanted), Some(present)) if wanted != present => apply_stamp(to, wanted),
        _ => Ok(()),
    }
}

struct Run<'a> {
    tree: Tree<'a>,
    archive: &'a Path,
    options: &'a ArchiveOptions,
    settings: Settings,
    ledger: Ledger,
    worker: Worker<'a>,
}

/// Where a unit stands before anything is stored.
enum Need {
    Nothing(Box<Outcome>),
    Storing(State),
}

impl Run<'_> {
    fn add_folder(&self, folder: &Path, observer: &dyn Observer) -> Result<()> {
        let path = escaped(folder);
        make_folders(self.archive, &path)?;
        self.make_way_for_folder(folder, observer)?;
        let source = self.tree.root.join(folder);
        let name = text_of(folder.file_name().unwrap_or_default().as_ref());
        let file = FileRecord::new(name, stamp_of(&source.metadata().in_file(&source)?), FileContent::Folder);
        self.ledger.record(&path, Some(Entry::new(Form::Bare, None, vec![file])))
    }

    fn store_all(&self, units: &[Unit], observer: &dyn Observer, report: &mut impl FnMut(Outcome)) -> Result<()> {
        let needs = self.needs_of(units, observer)?;
        let is_to_store = |(_, need): &(&Unit, &Need)| matches!(need, Need::Storing(_));
        let to_store: Vec<&Unit> = units.iter().zip(&needs).filter(is_to_store).map(|(unit, _)| unit).collect();
        observer.begin("archiving", to_store.len() as u64);
        let firsts = duplicates::first_alike(self.tree.root, &to_store);
        let jobs = units.iter().zip(&needs).filter_map(|(unit, need)| match need {
            Need::Storing(state) => Some((unit, state)),
            Need::Nothing(_) => None,
        });
        // One that may repeat an earlier one waits until that is stored.
        let beside_others = |(number, (unit, state)): (usize, (&Unit, &State))| {
            Ok((state.bytes <= SMALL_BYTES && firsts[number] == number).then(|| self.store(unit, state)))
        };
        let mut unreported = units.iter().zip(&needs);
        let mut report_next = |mut stored: Option<Outcome>| {
            for (unit, need) in &mut unreported {
                match need {
                    Need::Nothing(outcome) => report((**outcome).clone()),
                    Need::Storing(state) => {
                        report(stored.take().unwrap_or_else(|| self.store(unit, state)));
                        observer.advance(1);
                        break;
                    }
                }
            }
            Ok(())
        };
        in_order(jobs.enumerate().map(Ok), UNIT_FOOTPRINT, beside_others, &mut report_next)?;
        // Those after the last that was stored.
        report_next(None)
    }

    fn needs_of(&self, units: &[Unit], observer: &dyn Observer) -> Result<Vec<Need>> {
        observer.begin("looking", units.len() as u64);
        // Batches keep the cost of handing out work below that of finding a file unchanged.
        let batches = units.chunks((units.len() / MIN_BATCHES).clamp(1, MAX_BATCH)).map(Ok);
        let mut needs = Vec::new();
        let work = |batch: &[Unit]| Ok(batch.iter().map(|unit| self.need_of(unit)).collect::<Vec<_>>());
        in_order(batches, UNIT_FOOTPRINT, work, |batch| {
            observer.advance(batch.len() as u64);
            needs.extend(batch);
            Ok(())
        })?;
        Ok(needs)
    }

    fn need_of(&self, unit: &Unit) -> Need {
        let nothing = |stored: PathBuf, bytes: u64, result: Result<Done>| {
            let outcome =
                Outcome::of(self.tree.root.join(&unit.path), self.archive.join(stored), bytes, result, Vec::new());
            Need::Nothing(Box::new(outcome))
        };
        let state = match unit.state(self.tree, &self.settings.text) {
            Ok(state) => state,
            Err(error) => return nothing(escaped(&unit.path), 0, Err(error)),
        };
        if !self.options.encoding.force
            && let Some((stored, bytes)) = self.find_unchanged(unit, &state)
        {
            return nothing(stored, state.bytes, Ok(Done { status: Status::Unchanged, bytes }));
        }
        if self.options.dry_run {
            return nothing(
                self.place_of(unit, &state).path,
                state.bytes,
                Ok(Done { status: Status::Pending, bytes: 0 }),
            );
        }
        Need::Storing(state)
    }

    fn store(&self, unit: &Unit, state: &State) -> Outcome {
        let warnings = Warnings::default();
        let place = self.place_of(unit, state);
        // A thread may take up one unit while it waits within another, and GDAL's messages must not get mixed.
        let result = quietly(|| self.store_entry(unit, state, &place, &warnings));
        Outcome::of(
            self.tree.root.join(&unit.path),
            self.archive.join(place.path),
            state.bytes,
            result,
            warnings.take(),
        )
    }
}
