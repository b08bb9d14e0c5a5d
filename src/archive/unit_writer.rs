//! Stores one map or tile folder: as a map where that gives it back, and otherwise byte for byte.

use super::units::{State, Unit, UnitKind};
use super::{Status, restore};
use crate::encode::{check_written, write_exact, write_map};
use crate::verify::against;
use crate::{EncodeOptions, Error, ErrorKind, Result, Warnings, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::container::Container;
use mapchain_format::files::write_files;
use mapchain_format::map::files::{ArchiveEntry, Purpose};
use mapchain_io::files::{Listing, is_journal};
use mapchain_io::gdal::{DatasetKind, settle_datums};
use mapchain_io::open::{OpenOptions, Opened, Source, has_extension, open};
use mapchain_io::staging::Staging;
use mapchain_io::tiles::database;
use std::path::{Path, PathBuf};

/// Extensions that disk images and keys have too.
const ALSO_NOT_MAPS: [&str; 2] = ["img", "asc"];
/// A small file grows by its description whichever way it is stored.
const DESCRIPTION_BYTES: u64 = 1024;

pub struct UnitWriter<'a> {
    pub unit: &'a Unit,
    pub root: &'a Path,
    pub input: &'a Path,
    pub staging: &'a Staging,
    pub state: &'a State,
    pub options: &'a EncodeOptions,
    pub warnings: &'a Warnings,
}

impl UnitWriter<'_> {
    pub fn store(&self) -> Result<Status> {
        if self.unit.kind != UnitKind::WholeMap && !self.options.exact {
            if self.try_as_map()? {
                return Ok(Status::Encoded);
            }
            // They were about what a map would have lost.
            self.warnings.take();
        }
        self.write(None)?;
        Ok(Status::Exact)
    }

    /// Returns whether the staged file now holds the unit.
    fn try_as_map(&self) -> Result<bool> {
        settle_datums()?;
        let request =
            OpenOptions { kind: DatasetKind::Either, scheme: self.options.scheme, scratch: self.staging.scratch() };
        let opened = match open(self.input, &request, self.warnings) {
            Ok(opened) => opened,
            Err(error) if self.is_sound_despite(&error) => return Ok(false),
            Err(error) => return Err(error),
        };
        if !self.suits(&opened)? {
            return Ok(false);
        }
        let is_tiles = matches!(opened.source, Source::Tiles(_));
        self.write(Some(opened))?;
        Ok(is_tiles || self.options.snap.is_some() || self.comes_back()?)
    }

    /// Whether a file that does not open as a map may yet be sound. A damaged one must not replace a good copy.
    fn is_sound_despite(&self, error: &Error) -> bool {
        match error.kind() {
            ErrorKind::NotOneMap => true,
            ErrorKind::Unrecognised => has_extension(self.input, &ALSO_NOT_MAPS),
            _ => false,
        }
    }

    /// Whether a map is worth a try as a map: GDAL sees all of it, and it has lost nothing already.
    fn suits(&self, opened: &Opened) -> Result<bool> {
        let is_member = |file: &PathBuf| {
            let name = file.file_name();
            name == self.input.file_name() || self.unit.sidecars.iter().any(|sidecar| Some(&**sidecar) == name)
        };
        Ok(match &opened.source {
            Source::Tiles(_) => true,
            _ if !opened.is_from_gdal || !opened.overlooked(self.input)?.is_empty() => false,
            Source::Map { raster: Some(raster), vectors: None } => {
                !raster.is_lossy() && opened.format != "VRT" && opened.files.iter().all(is_member)
            }
            Source::Map { raster: None, vectors: Some(vectors) } => {
                opened.format != "GPKG" || database::holds_only_layers(self.input, vectors.layers()?.len())?
            }
            Source::Map { .. } => false,
        })
    }

    /// Writes the map, or with `None` its bytes, and then the sidecars and the stamps.
    fn write(&self, opened: Option<Opened>) -> Result<()> {
        let members: Vec<PathBuf> = self.unit.members(self.root)?.into_iter().map(|(path, _)| path).collect();
        let listing = self.listing(&members, opened.is_some());
        let purpose = Purpose::Archive(ArchiveEntry {
            state: self.state.hash,
            name: self.unit.path.file_name().map_or(b".".to_vec(), |name| name.as_encoded_bytes().to_vec()),
            format: opened.as_ref().map(|opened| opened.format.clone()).unwrap_or_default(),
        });
        let Self { input, options, warnings, staging, .. } = *self;
        let files = if self.unit.kind == UnitKind::TileFolder { &members[..1] } else { &members };
        let fingerprints = mapchain_io::mapc_file::write(staging, options.protection, |writer| {
            let mut fingerprints = match opened {
                Some(opened) => write_map(writer, input, opened, options, warnings)?,
                None => write_exact(writer, input, files, options, staging.scratch(), warnings)?,
            };
            fingerprints.extend(write_files(writer, &purpose, listing.pieces(None), &options.coding, warnings)?);
            Ok(fingerprints)
        })?;
        if options.skip_check { Ok(()) } else { check_written(&staging.path(), &fingerprints, warnings) }
    }

    /// The stamps of all members, and for a unit that is stored as a map its sidecars.
    fn listing(&self, members: &[PathBuf], is_map: bool) -> Listing {
        let base = self.unit.base(self.input);
        let relative = |path: &PathBuf| match self.unit.kind {
            UnitKind::TileFolder => Path::new(".").join(path.strip_prefix(base).unwrap_or(path)),
            _ => path.file_name().unwrap_or_default().into(),
        };
        // GDAL writes a Shapefile's index and table again, and SQLite's journals have been read with their database.
        let is_rewritten = |name: &Path| {
            has_extension(self.input, &["shp"]) && has_extension(name, &["shx", "dbf"]) || is_journal(name)
        };
        let mut sidecars: Vec<PathBuf> = self.unit.sidecars.iter().map(PathBuf::from).collect();
        sidecars.retain(|name| is_map && !is_rewritten(name));
        Listing { stamped: members.iter().map(relative).collect(), ..Listing::of_files(base, sidecars) }
    }

    /// Whether the file is no larger than its source, and restores to the same map under the same names.
    fn comes_back(&self) -> Result<bool> {
        let container = mapc_file::open(&self.staging.path())?;
        let trial = tempfile::tempdir_in(self.staging.scratch())?;
        let main = self.input.file_name().unwrap_or_default();
        let has_grown = container.size > self.state.bytes + DESCRIPTION_BYTES;
        if has_grown || !self.restores_whole(&container, &trial.path().join(main)).unwrap_or(false) {
            // A full disk must not be mistaken for a format that loses something.
            self.staging.check_room().in_file(self.staging.scratch())?;
            return Ok(false);
        }
        let mut names: Vec<_> = trial.path().read_dir()?.flatten().map(|entry| entry.file_name()).collect();
        names.retain(|name| name != main);
        names.sort();
        Ok(names == self.unit.sidecars)
    }

    fn restores_whole(&self, container: &Container, copy: &Path) -> Result<bool> {
        let scratch = self.staging.scratch();
        let unheard = Warnings::default();
        Ok(restore::unpack(container, copy, scratch, &unheard)?.is_empty()
            && against::differences(container, copy, scratch, &unheard)?.is_empty())
    }
}
