//! Divides a tree into units, by names alone: a map with its sidecars, a tile folder, or any other file.

use crate::{Error, Result};
use mapchain_codec::error::InFile;
use mapchain_io::files::{is_journal, is_sidecar, walk_error};
use mapchain_io::open::has_extension;
use mapchain_io::os::{change_witness, stamp_of};
use mapchain_io::scratch::is_scratch;
use mapchain_io::staging::folder_of;
use mapchain_io::tiles::has_tiles;
use std::ffi::{OsStr, OsString};
use std::fs::{FileType, Metadata};
use std::hash::Hash;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::Xxh3;

/// The formats that are tried as maps, because GDAL can write them again.
const REWRITABLE: [&str; 14] =
    ["shp", "tif", "tiff", "png", "img", "hgt", "asc", "bmp", "pgm", "geojson", "gpkg", "fgb", "mbtiles", "pmtiles"];
/// The formats of maps that are kept byte for byte. A .mapc file is among them so that none is ever carried along,
/// and mistaken for one of the archive's own.
const KEPT_WHOLE: [&str; 30] = [
    "jpg", "jpeg", "jp2", "webp", "gif", "kap", "nc", "hdf", "h5", "grb", "grb2", "grib", "bil", "bip", "bsq", "dem",
    "dt0", "dt1", "dt2", "ecw", "sid", "vrt", "gpx", "kml", "gml", "dxf", "xyz", "pbm", "ppm", "mapc",
];
/// A path that happens to look like a tile's must not make one unit of the maps and folders around it.
const MIN_TILES_AMONG_MAPS: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum UnitKind {
    Map,
    WholeMap,
    TileFolder,
    Carried,
    Link,
}

impl UnitKind {
    fn of_file(name: &OsStr) -> Self {
        match Path::new(name) {
            name if has_extension(name, &REWRITABLE) => Self::Map,
            name if has_extension(name, &KEPT_WHOLE) => Self::WholeMap,
            _ => Self::Carried,
        }
    }
}

pub struct Unit {
    pub kind: UnitKind,
    /// Relative to the tree's root, which itself is the empty path.
    pub path: PathBuf,
    /// The names of a map's sidecars.
    pub sidecars: Vec<OsString>,
}

/// What a unit's files are like at one moment.
#[derive(PartialEq)]
pub struct State {
    /// A hash of names, sizes, times and permissions. It is stored, so what goes into it never changes.
    pub hash: u128,
    /// A hash of what changes with any write, even one that puts the time back.
    witness: u128,
    pub bytes: u64,
}

impl Unit {
    fn new(kind: UnitKind, path: PathBuf) -> Self {
        Self { kind, path, sidecars: Vec::new() }
    }

    /// The folder that the names of the unit's files start from, given the unit's full path.
    pub fn base<'a>(&self, full: &'a Path) -> &'a Path {
        if self.kind == UnitKind::TileFolder { full } else { folder_of(full) }
    }

    /// The unit's files and folders, the map first.
    pub fn members(&self, root: &Path) -> Result<Vec<(PathBuf, Metadata)>> {
        let main = root.join(&self.path);
        let with_metadata = |path: PathBuf| path.symlink_metadata().in_file(&path).map(|metadata| (path, metadata));
        if self.kind == UnitKind::TileFolder {
            let entries = walkdir::WalkDir::new(&main).sort_by_file_name().into_iter();
            return entries.map(|entry| with_metadata(entry.map_err(walk_error)?.into_path())).collect();
        }
        let sidecars = self.sidecars.iter().map(|name| main.with_file_name(name));
        std::iter::once(main.clone()).chain(sidecars).map(with_metadata).collect()
    }

    pub fn state(&self, root: &Path, settings: &str) -> Result<State> {
        let mut hash = Xxh3::new();
        let mut witness = Xxh3::new();
        let mut bytes = 0;
        hash.update(settings.as_bytes());
        for (path, mut metadata) in self.members(root)? {
            // A tile that is a link is stored as what it leads to.
            if metadata.is_symlink() && self.kind == UnitKind::TileFolder && path.is_file() {
                metadata = path.metadata().in_file(&path)?;
            }
            let size = if metadata.is_dir() { 0 } else { metadata.len() };
            let stamp = stamp_of(&metadata);
            hash.update(path.strip_prefix(root).unwrap_or(&path).as_os_str().as_encoded_bytes());
            hash.update(&[0]);
            for number in [size, stamp.seconds as u64, stamp.nanoseconds.into(), stamp.mode.into()] {
                hash.update(&number.to_le_bytes());
            }
            // SQLite sets the owner of a journal even when it only reads.
            if !is_journal(&path) {
                change_witness(&metadata).hash(&mut witness);
            }
            bytes += size;
        }
        Ok(State { hash: hash.digest128(), witness: witness.digest128(), bytes })
    }
}

struct FolderEntry {
    name: OsString,
    file_type: FileType,
}

impl FolderEntry {
    fn is_zoom_level(&self) -> bool {
        self.file_type.is_dir() && self.name.to_str().is_some_and(|name| name.parse::<u8>().is_ok())
    }

    fn is_foreign_to_tiles(&self) -> bool {
        if self.file_type.is_dir() {
            return !self.is_zoom_level();
        }
        UnitKind::of_file(&self.name) == UnitKind::Map && !has_extension(Path::new(&self.name), &["png"])
    }
}

/// All that is in a tree. Links are not followed.
#[derive(Default)]
pub struct Survey {
    pub units: Vec<Unit>,
    /// The folders below the root that are no unit, relative to it, each before what it holds.
    pub folders: Vec<PathBuf>,
    /// What cannot be archived, by its full path.
    pub faults: Vec<(PathBuf, Error)>,
}

impl Survey {
    /// Leaves out the folder `except`.
    pub fn of(root: &Path, except: Option<&Path>) -> Self {
        let mut survey = Self::default();
        let mut pending = vec![PathBuf::new()];
        while let Some(folder) = pending.pop() {
            let full = root.join(&folder);
            let entries = match list(&full, except) {
                Ok(entries) => entries,
                Err(error) => {
                    survey.faults.push((full, error));
                    continue;
                }
            };
            if !except.is_some_and(|except| except.starts_with(&full)) && is_tile_folder(&full, &entries) {
                survey.units.push(Unit::new(UnitKind::TileFolder, folder));
                continue;
            }
            let subfolders = entries.iter().rev().filter(|entry| entry.file_type.is_dir());
            pending.extend(subfolders.map(|entry| folder.join(&entry.name)));
            survey.add_files(&full, &folder, entries);
            if !folder.as_os_str().is_empty() {
                survey.folders.push(folder);
            }
        }
        survey
    }

    fn add_files(&mut self, full: &Path, folder: &Path, entries: Vec<FolderEntry>) {
        let mut files = Vec::new();
        for FolderEntry { name, file_type } in entries.into_iter().filter(|entry| !entry.file_type.is_dir()) {
            if file_type.is_file() {
                files.push(name);
                continue;
            }
            let path = full.join(&name);
            if !file_type.is_symlink() {
                self.faults.push((path, Error::input("is not a regular file, and cannot be archived")));
            } else if has_extension(&path, &["mapc"]) && path.with_extension("").exists() {
                let error = Error::input("is a link with the name that the map beside it gets in the archive");
                self.faults.push((path, error.remedy("rename it")));
            } else {
                self.units.push(Unit::new(UnitKind::Link, folder.join(name)));
            }
        }
        self.units.extend(group(folder, &files));
    }
}

/// Sorted by name.
fn list(folder: &Path, except: Option<&Path>) -> Result<Vec<FolderEntry>> {
    let mut entries = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let name = entry.file_name();
        if !is_scratch(&name) && except.is_none_or(|except| folder.join(&name) != except) {
            entries.push(FolderEntry { name, file_type: entry.file_type()? });
        }
    }
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(entries)
}

fn is_tile_folder(folder: &Path, entries: &[FolderEntry]) -> bool {
    let min_tiles = if entries.iter().any(FolderEntry::is_foreign_to_tiles) { MIN_TILES_AMONG_MAPS } else { 1 };
    entries.iter().any(FolderEntry::is_zoom_level) && has_tiles(folder, min_tiles)
}

/// Gives each sidecar among sorted `names` to one map, a Shapefile before any other.
fn group(folder: &Path, names: &[OsString]) -> Vec<Unit> {
    let mut units: Vec<Unit> = names.iter().map(|name| Unit::new(UnitKind::of_file(name), folder.join(name))).collect();
    let mut is_taken = vec![false; names.len()];
    let mut maps: Vec<usize> = (0..names.len()).filter(|&i| units[i].kind != UnitKind::Carried).collect();
    maps.sort_by_key(|&i| !has_extension(Path::new(&names[i]), &["shp"]));
    for map in maps {
        let stem = [Path::new(&names[map]).file_stem().unwrap_or_default().as_encoded_bytes(), b"."].concat();
        let first = names.partition_point(|name| name.as_encoded_bytes() < stem.as_slice());
        for other in (first..names.len()).take_while(|&i| names[i].as_encoded_bytes().starts_with(&stem)) {
            if units[other].kind == UnitKind::Carried && !is_taken[other] && is_sidecar(&names[map], &names[other]) {
                is_taken[other] = true;
                units[map].sidecars.push(names[other].clone());
            }
        }
    }
    units.into_iter().zip(is_taken).filter(|(_, is_taken)| !is_taken).map(|(unit, _)| unit).collect()
}
