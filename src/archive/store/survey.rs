//! Divides a tree into units. A rerun must be quick, so a file is opened only where its name leaves a doubt about whose
//! sidecar another is.

use super::unit::{Tree, Unit, UnitKind};
use crate::archive::names::is_wrapped;
use crate::{Error, Result};
use mapchain_io::by_content::with_header;
use mapchain_io::files::{is_sidecar, is_sidecar_of, is_usual_sidecar};
use mapchain_io::open::has_extension;
use mapchain_io::scratch::is_scratch;
use mapchain_io::signature::Signature;
use mapchain_io::tiles::{has_tiles, is_tile_path};
use std::ffi::{OsStr, OsString};
use std::fs::FileType;
use std::path::{Path, PathBuf};

/// The extensions of maps that do not belong among tiles.
const MAIN_MAPS: [&str; 13] =
    ["shp", "tif", "tiff", "img", "hgt", "asc", "bmp", "pgm", "geojson", "gpkg", "fgb", "mbtiles", "pmtiles"];
/// Those of other maps. A .mapc file is among them so that none is ever copied, and mistaken for one of the archive's.
const OTHER_MAPS: [&str; 31] = [
    "png", "jpg", "jpeg", "jp2", "webp", "gif", "kap", "nc", "hdf", "h5", "grb", "grb2", "grib", "bil", "bip", "bsq",
    "dem", "dt0", "dt1", "dt2", "ecw", "sid", "vrt", "gpx", "kml", "gml", "dxf", "xyz", "pbm", "ppm", "mapc",
];
/// A path that happens to look like a tile's must not make one unit of the maps and folders around it.
const MIN_TILES_AMONG_MAPS: usize = 64;

/// Such a file is stored with its sidecars in a `.mapc` file, whatever its content turns out to be.
pub fn is_named_as_map(name: &Path) -> bool {
    has_extension(name, &MAIN_MAPS) || has_extension(name, &OTHER_MAPS)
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
        if self.file_type.is_dir() { !self.is_zoom_level() } else { has_extension(self.name.as_ref(), &MAIN_MAPS) }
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
    pub fn of(tree: Tree, except: Option<&Path>) -> Self {
        let mut survey = Self::default();
        let mut pending = vec![PathBuf::new()];
        while let Some(folder) = pending.pop() {
            let full = tree.root.join(&folder);
            let entries = match list(tree, &full, except) {
                Ok(entries) => entries,
                Err(error) => {
                    survey.faults.push((full, error));
                    continue;
                }
            };
            if !except.is_some_and(|except| except.starts_with(&full)) && is_tile_folder(tree, &full, &entries) {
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
            } else if is_wrapped(&path) && path.with_extension("").exists() {
                let error = Error::input("is a link with the name that the map beside it gets in the archive");
                self.faults.push((path, error.remedy("rename it")));
            } else {
                self.units.push(Unit::new(UnitKind::Link, folder.join(name)));
            }
        }
        self.units.extend(group(full, folder, &files));
    }
}

/// Sorted by name.
fn list(tree: Tree, folder: &Path, except: Option<&Path>) -> Result<Vec<FolderEntry>> {
    let mut entries = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let name = entry.file_name();
        let path = folder.join(&name);
        if !is_scratch(&name) && except != Some(&path) && !tree.excludes(&path) {
            entries.push(FolderEntry { name, file_type: entry.file_type()? });
        }
    }
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(entries)
}

fn is_tile_folder(tree: Tree, folder: &Path, entries: &[FolderEntry]) -> bool {
    let min_tiles = if entries.iter().any(FolderEntry::is_foreign_to_tiles) { MIN_TILES_AMONG_MAPS } else { 1 };
    // A tile set is stored with all its tiles, or not as one.
    let excludes_a_tile = || {
        let mut paths = walkdir::WalkDir::new(folder).into_iter().flatten().map(walkdir::DirEntry::into_path);
        paths.any(|path| path.strip_prefix(folder).is_ok_and(is_tile_path) && tree.excludes(&path))
    };
    entries.iter().any(FolderEntry::is_zoom_level)
        && has_tiles(folder, min_tiles)
        && (tree.exclude.is_empty() || !excludes_a_tile())
}

/// Gives each sidecar among sorted `names` to one map: a Shapefile first, then one that is named as a map.
fn group(full: &Path, folder: &Path, names: &[OsString]) -> Vec<Unit> {
    let mut units: Vec<Unit> = names.iter().map(|name| Unit::new(UnitKind::File, folder.join(name))).collect();
    let is_map: Vec<bool> = names.iter().map(|name| is_named_as_map(name.as_ref())).collect();
    let mut is_taken = vec![false; names.len()];
    let mut owners: Vec<usize> = (0..names.len()).collect();
    owners.sort_by_cached_key(|&i| {
        (!has_extension(names[i].as_ref(), &["shp"]), !is_map[i], is_usual_sidecar(&names[i]))
    });
    for owner in owners {
        let name = &*names[owner];
        let stem = [Path::new(name).file_stem().unwrap_or_default().as_encoded_bytes(), b"."].concat();
        let first = names.partition_point(|name| name.as_encoded_bytes() < stem.as_slice());
        let namesakes = (first..names.len()).take_while(|&i| names[i].as_encoded_bytes().starts_with(&stem));
        let is_free = |&i: &usize| i != owner && !is_map[i] && !is_taken[i] && units[i].sidecars.is_empty();
        let mut sidecars: Vec<usize> = namesakes.filter(is_free).collect();
        if is_map[owner] {
            sidecars.retain(|&i| is_sidecar(name, &names[i]));
        } else {
            sidecars.retain(|&i| is_sidecar_of(name, Signature::Shapefile, &names[i]));
            let others: Vec<&OsStr> = sidecars.iter().map(|&i| &*names[i]).collect();
            let signature =
                if is_taken[owner] || others.is_empty() { Signature::Unknown } else { content_of(full, name, &others) };
            sidecars.retain(|&i| signature != Signature::Unknown && is_sidecar_of(name, signature, &names[i]));
        }
        for sidecar in sidecars {
            is_taken[sidecar] = true;
            units[owner].sidecars.push(names[sidecar].clone());
        }
    }
    units.into_iter().zip(is_taken).filter(|(_, is_taken)| !is_taken).map(|(unit, _)| unit).collect()
}

fn content_of(folder: &Path, name: &OsStr, others: &[&OsStr]) -> Signature {
    let signature = Signature::of_file(&folder.join(name)).unwrap_or(Signature::Unknown);
    if is_usual_sidecar(name) { signature } else { with_header(signature, &[&[name], others].concat()) }
}
