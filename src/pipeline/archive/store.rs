//! Brings an archive up to date with its source.

use super::record::Record;
use super::units::{Sort, State, Unit, units_of};
use super::{Outcome, Status, carried, restore, superseded};
use crate::container::Container;
use crate::error::{Error, ErrorKind, InFile, Result};
use crate::formats::gdal::{DatasetKind, go_offline, settle_datums};
use crate::formats::tiles::database;
use crate::pipeline::encode::{Encoding, write_exact, write_map};
use crate::pipeline::files::{self, Listing, Purpose, apply_stamp, stamp_of};
use crate::pipeline::parallel::{Footprint, in_order};
use crate::pipeline::scratch::clear_abandoned;
use crate::pipeline::source::{self, Opened, Opening, Raster, Source};
use crate::pipeline::staging::{Destination, Staging, with_suffix};
use crate::pipeline::{Warnings, Observer, against, check, stored};
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

/// Units of up to this size are done side by side. A larger one has all cores, and the memory, to itself.
const SMALL_BYTES: u64 = 1 << 20;

/// Extensions that disk images and keys have too.
const ALSO_NOT_MAPS: [&str; 2] = ["img", "asc"];

pub struct Archiving {
    pub encoding: Encoding,
    /// This run's number, from 0, and the number of runs that share the work.
    pub shard: (u64, u64),
    pub dry_run: bool,
    /// Whether to store even what is up to date.
    pub force: bool,
}

struct Run<'a> {
    source: &'a Path,
    archive: &'a Path,
    settings: &'a Archiving,
    turns: RwLock<()>,
}

pub fn archive(
    source: &Path,
    archive: &Path,
    settings: &Archiving,
    observer: &dyn Observer,
    mut report: impl FnMut(Outcome),
) -> Result<()> {
    let real_source = source.canonicalize().and_then(|real| real.read_dir().map(|_| real)).in_file(source)?;
    if !settings.dry_run {
        std::fs::create_dir_all(archive).in_file(archive)?;
        clear_abandoned(archive);
    }
    let real_archive = archive.canonicalize().unwrap_or_default();
    if !real_archive.as_os_str().is_empty() && real_source.starts_with(&real_archive) {
        return Err(Error::input("is the archive, or lies within it")
            .remedy("give the archive a folder of its own")
            .in_file(source));
    }
    go_offline();
    let except = real_archive.strip_prefix(&real_source).map(|within| source.join(within)).unwrap_or_default();
    let (units, faults) = units_of(source, &except);
    let is_ours = |path: &Path| {
        xxhash_rust::xxh3::xxh3_64(path.as_os_str().as_encoded_bytes()) % settings.shard.1 == settings.shard.0
    };
    for (path, error) in faults.into_iter().filter(|(path, _)| is_ours(path.strip_prefix(source).unwrap_or(path))) {
        report(Outcome::of(path, PathBuf::new(), 0, Err(error), Vec::new()));
    }
    let (folders, mut units): (Vec<_>, Vec<_>) = units.into_iter().partition(|unit| unit.sort == Sort::Folder);
    units.retain(|unit| is_ours(&unit.path));
    for folder in folders.iter().filter(|_| !settings.dry_run).skip(1) {
        if let Err(error) = restore::make_folders(archive, &folder.path) {
            report(Outcome::of(source.join(&folder.path), archive.join(&folder.path), 0, Err(error), Vec::new()));
        }
    }
    let run = Run { source, archive, settings, turns: RwLock::new(()) };
    observer.begin("archiving", units.len() as u64);
    // Batches keep the cost of handing out work below that of finding a file unchanged.
    let batches = units.chunks((units.len() / 256).clamp(1, 32)).map(Ok);
    in_order(
        batches,
        Footprint { working: 64 << 20, waiting: 1 },
        |batch| Ok(batch.iter().map(|unit| run.outcome(unit)).collect::<Vec<_>>()),
        |outcomes| {
            observer.advance(outcomes.len() as u64);
            outcomes.into_iter().for_each(&mut report);
            Ok(())
        },
    )?;
    // Writing into a folder has changed its time. Every shard sets them all, so the last leaves them right.
    for folder in folders.iter().filter(|_| !settings.dry_run).skip(1) {
        let [from, to] = [source, archive].map(|root| {
            root.join(&folder.path).symlink_metadata().ok().filter(|metadata| metadata.is_dir()).map(|metadata| stamp_of(&metadata))
        });
        if let (Some(stamp), true) = (from, to.is_some() && from != to) {
            apply_stamp(&archive.join(&folder.path), stamp).unwrap_or_else(|error| {
                observer.warn(format!("{}: its time was not kept: {error}", folder.path.display()))
            });
        }
    }
    Ok(())
}

impl Run<'_> {
    fn output_of(&self, unit: &Unit) -> PathBuf {
        match unit.sort {
            Sort::Carried | Sort::Link => self.archive.join(&unit.path),
            _ if unit.path.as_os_str().is_empty() => self.archive.join("tiles.mapc"),
            _ => with_suffix(&self.archive.join(&unit.path), ".mapc"),
        }
    }

    /// A change in what is kept, or in how it is protected, counts as a change of the source.
    fn state_of(&self, unit: &Unit) -> Result<State> {
        let Encoding { exact, snap, protection, .. } = &self.settings.encoding;
        unit.state(self.source, &format!("{exact} {snap:?} {protection:?}"))
    }

    fn outcome(&self, unit: &Unit) -> Outcome {
        let (input, output, notes) = (self.source.join(&unit.path), self.output_of(unit), Warnings::default());
        let state = self.state_of(unit);
        let bytes = state.as_ref().map_or(0, |state| state.bytes);
        let result = state.and_then(|state| {
            match is_up_to_date(unit, &input, &output, &state).filter(|_| !self.settings.force) {
                Some(size) => Ok((Status::Unchanged, size)),
                None if self.settings.dry_run => Ok((Status::Pending, 0)),
                None => self.store(unit, &input, &output, &state, &notes),
            }
        });
        Outcome::of(input, output, bytes, result, notes.take())
    }

    fn store(&self, unit: &Unit, input: &Path, output: &Path, state: &State, notes: &Warnings) -> Result<(Status, u64)> {
        let _turn = match state.bytes <= SMALL_BYTES {
            true => (Some(self.turns.read().unwrap_or_else(PoisonError::into_inner)), None),
            false => (None, Some(self.turns.write().unwrap_or_else(PoisonError::into_inner))),
        };
        restore::make_folders(self.archive, unit.path.parent().unwrap_or(&unit.path))?;
        let staging =
            Staging::working_in(Some(self.archive), &Destination { path: output.to_owned(), force: true }, &[])?
                .keeping_sidecars();
        let stored = match unit.sort {
            Sort::Carried | Sort::Link => carried::copy(input, &staging.path(), true).map(|()| Status::Copied),
            _ => Job {
                unit,
                root: self.source,
                input,
                staging: &staging,
                state,
                encoding: &self.settings.encoding,
                notes,
            }
            .store(),
        };
        if self.state_of(unit).ok().as_ref() != Some(state) {
            return Err(
                Error::input("changed while it was read, and was not archived").remedy("the next run will take it")
            );
        }
        let status = stored?;
        if status != Status::Copied {
            superseded::keep(output, unit.base(input), notes)?;
        }
        Ok((status, staging.publish()?))
    }
}

/// The output's size, if it holds the unit as it is now.
fn is_up_to_date(unit: &Unit, input: &Path, output: &Path, state: &State) -> Option<u64> {
    let there = output.symlink_metadata().ok()?;
    let is_current = match unit.sort {
        Sort::Link => output.read_link().ok()? == input.read_link().ok()?,
        Sort::Carried => {
            let (ours, theirs) = (stamp_of(&there), stamp_of(&input.symlink_metadata().ok()?));
            // Some file systems keep whole seconds only.
            there.is_file()
                && there.len() == state.bytes
                && (ours.seconds, ours.mode) == (theirs.seconds, theirs.mode)
                && [0, theirs.nanoseconds].contains(&ours.nanoseconds)
        }
        _ => {
            let container = Container::open(Arc::new(stored::open_file(output).ok()?)).ok()?;
            container.lost_blocks() == 0 && Record::of(&container).ok()??.state == state.hash
        }
    };
    is_current.then_some(there.len())
}

/// Stores one map or tile folder.
struct Job<'a> {
    unit: &'a Unit,
    root: &'a Path,
    input: &'a Path,
    staging: &'a Staging,
    state: &'a State,
    encoding: &'a Encoding,
    notes: &'a Warnings,
}

impl Job<'_> {
    fn store(&self) -> Result<Status> {
        if self.unit.sort != Sort::WholeMap && !self.encoding.exact {
            settle_datums()?;
            let opening =
                Opening { holds: DatasetKind::Either, scheme: self.encoding.scheme, scratch: self.staging.scratch() };
            match source::open(self.input, &opening, self.notes) {
                Ok(opened) if self.suits(&opened)? => {
                    let is_tiles = matches!(opened.source, Source::Tiles(_));
                    self.write(Some(opened))?;
                    if is_tiles || self.encoding.snap.is_some() || self.comes_back()? {
                        return Ok(Status::Encoded);
                    }
                }
                Err(error)
                    if error.kind() != ErrorKind::Input
                        || !error.suggests("--exact")
                        || error.cause().starts_with("is not a") && !source::has_extension(self.input, &ALSO_NOT_MAPS) =>
                {
                    return Err(error);
                }
                _ => {}
            }
            self.notes.take();
        }
        self.write(None).map(|()| Status::Exact)
    }

    /// Whether a map is worth a try as a map: GDAL sees all of it, and it has lost nothing already.
    fn suits(&self, opened: &Opened) -> Result<bool> {
        let is_member = |file: &PathBuf| {
            file.file_name().is_some_and(|name| {
                Some(name) == self.input.file_name() || self.unit.sidecars.iter().any(|sidecar| sidecar == name)
            })
        };
        Ok(match &opened.source {
            Source::Tiles(_) => true,
            _ if !opened.overlooked(self.input)?.is_empty() => false,
            Source::Map { raster: Some(Raster::Gdal(raster)), vectors: None } => {
                !raster.is_lossy && opened.format != "VRT" && opened.files.iter().all(is_member)
            }
            Source::Map { raster: None, vectors: Some(dataset) } => {
                opened.format != "GPKG" || database::holds_only_layers(self.input, dataset.layer_count())?
            }
            Source::Map { .. } => false,
        })
    }

    /// Writes the map, or with `None` its bytes, and then the sidecars and the stamps.
    fn write(&self, opened: Option<Opened>) -> Result<()> {
        let members: Vec<PathBuf> = self.unit.members(self.root)?.into_iter().map(|member| member.0).collect();
        let is_folder = self.unit.sort == Sort::TileFolder;
        let base = self.unit.base(self.input);
        let relative = |path: &PathBuf| {
            if is_folder {
                Path::new(".").join(path.strip_prefix(base).unwrap_or(path))
            } else {
                path.file_name().unwrap_or_default().into()
            }
        };
        // GDAL writes a Shapefile's index and table again, and SQLite's journals have been read with their database.
        let is_rewritten = |name: &PathBuf| {
            source::has_extension(self.input, &["shp"]) && source::has_extension(name, &["shx", "dbf"])
                || Unit::is_journal(name)
        };
        let sidecars = self
            .unit
            .sidecars
            .iter()
            .map(PathBuf::from)
            .filter(|name| opened.is_some() && !is_rewritten(name))
            .collect();
        let listing = Listing { stamped: members.iter().map(relative).collect(), ..Listing::of_files(base, sidecars) };
        let name = self.unit.path.file_name().map_or(b".".to_vec(), |name| name.as_encoded_bytes().to_vec());
        let purpose = Purpose::Archive {
            state: self.state.hash,
            name,
            format: opened.as_ref().map(|opened| opened.format.clone()).unwrap_or_default(),
        };
        let fingerprints = stored::write(self.staging, self.encoding.protection, |writer| {
            let mut fingerprints = match opened {
                Some(opened) => write_map(writer, self.input, opened, self.encoding, self.notes)?,
                None => write_exact(
                    writer,
                    self.input,
                    if is_folder { &members[..1] } else { &members },
                    self.encoding,
                    self.staging.scratch(),
                    self.notes,
                )?,
            };
            fingerprints.extend(files::write(writer, &purpose, &listing, None, &self.encoding.options, self.notes)?);
            Ok(fingerprints)
        })?;
        if self.encoding.skip_check {
            Ok(())
        } else {
            check::compare_with(&self.staging.path(), &fingerprints, self.notes)
        }
    }

    /// Whether the file is no larger than its source, and restores to the same map under the same names.
    fn comes_back(&self) -> Result<bool> {
        let (container, trial, notes) =
            (stored::open(&self.staging.path())?, tempfile::tempdir_in(self.staging.scratch())?, Warnings::default());
        let copy = trial.path().join(self.input.file_name().unwrap_or_default());
        let restored = || {
            Ok::<_, Error>(
                restore::unpack(&container, &copy, self.staging.scratch(), &notes)?.is_empty()
                    && against::differences(&container, &copy, self.staging.scratch(), &notes)?.is_empty(),
            )
        };
        // A small file grows by its description whichever way it is stored.
        if container.size > self.state.bytes + 1024 || !restored().unwrap_or(false) {
            // A full disk must not be mistaken for a format that loses something.
            return self.staging.check_room().map(|()| false).in_file(self.staging.scratch());
        }
        let mut names: Vec<_> = trial
            .path()
            .read_dir()?
            .flatten()
            .map(|entry| entry.file_name())
            .filter(|name| Some(&**name) != self.input.file_name())
            .collect();
        names.sort();
        Ok(names == self.unit.sidecars)
    }
}
