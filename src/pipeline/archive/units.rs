//! Divides a tree into units, by names alone: a map with its sidecars, a tile folder, or any other file.

use crate::error::{Error, InFile, Result};
use crate::formats::tiles::has_tiles;
use crate::formats::walk_error;
use crate::pipeline::files::is_sidecar;
use crate::pipeline::scratch::is_scratch;
use crate::pipeline::source::has_extension;
use crate::pipeline::staging::folder_of;
use std::ffi::OsString;
use std::fs::{FileType, Metadata};
use std::hash::Hash;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The formats that are tried as maps, because GDAL can write them again.
const REWRITABLE: [&str; 14] =
    ["shp", "tif", "tiff", "png", "img", "hgt", "asc", "bmp", "pgm", "geojson", "gpkg", "fgb", "mbtiles", "pmtiles"];
/// The formats of maps that are kept byte for byte. A .mapc file is among them so that none is ever carried along,
/// and mistaken for one of the archive's own.
const KEPT_WHOLE: [&str; 30] = [
    "jpg", "jpeg", "jp2", "webp", "gif", "kap", "nc", "hdf", "h5", "grb", "grb2", "grib", "bil", "bip", "bsq", "dem",
    "dt0", "dt1", "dt2", "ecw", "sid", "vrt", "gpx", "kml", "gml", "dxf", "xyz", "pbm", "ppm", "mapc",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Map,
    WholeMap,
    TileFolder,
    Carried,
    Link,
    Folder,
}

pub struct Unit {
    pub sort: Sort,
    /// Relative to the tree's root, which itself is the empty path.
    pub path: PathBuf,
    /// The names of a map's sidecars.
    pub sidecars: Vec<OsString>,
}

/// What a unit's files are like at one moment.
#[derive(PartialEq)]
pub struct State {
    /// A hash of names, sizes, times and permissions.
    pub hash: u128,
    /// A hash of what changes with any write, even one that puts the time back.
    witness: u128,
    pub bytes: u64,
}

impl Unit {
    /// Whether a file is one of those that SQLite keeps beside a database for a while.
    pub fn is_journal(path: &Path) -> bool {
        ["-wal", "-shm", "-journal"]
            .iter()
            .any(|extension| path.as_os_str().as_encoded_bytes().ends_with(extension.as_bytes()))
    }

    /// The folder that the names of the unit's files start from, given the unit's full path.
    pub fn base<'a>(&self, full: &'a Path) -> &'a Path {
        if self.sort == Sort::TileFolder { full } else { folder_of(full) }
    }
    /// The unit's files and folders, the map first.
    pub fn members(&self, root: &Path) -> Result<Vec<(PathBuf, Metadata)>> {
        let main = root.join(&self.path);
        let with_metadata = |path: PathBuf| path.symlink_metadata().in_file(&path).map(|metadata| (path, metadata));
        if self.sort == Sort::TileFolder {
            let entries = walkdir::WalkDir::new(&main).sort_by_file_name().into_iter();
            return entries
                .map(|entry| entry.map_err(walk_error).and_then(|entry| with_metadata(entry.path().to_owned())))
                .collect();
        }
        let paths = std::iter::once(main.clone()).chain(self.sidecars.iter().map(|name| main.with_file_name(name)));
        paths.map(with_metadata).collect()
    }

    pub fn state(&self, root: &Path, settings: &str) -> Result<State> {
        let (mut hashes, mut bytes) = ([(); 2].map(|()| xxhash_rust::xxh3::Xxh3::new()), 0);
        hashes[0].update(settings.as_bytes());
        for (path, metadata) in self.members(root)? {
            // A tile that is a link is stored as what it leads to.
            let is_followed = metadata.is_symlink() && self.sort == Sort::TileFolder && path.is_file();
            let metadata = if is_followed { path.metadata().in_file(&path)? } else { metadata };
            let size = if metadata.is_dir() { 0 } else { metadata.len() };
            let numbers = [size, metadata.mtime() as u64, metadata.mtime_nsec() as u64, u64::from(metadata.mode() & 0o777)];
            hashes[0].update(
                &[
                    path.strip_prefix(root).unwrap_or(&path).as_os_str().as_encoded_bytes(),
                    &[0],
                    numbers.map(u64::to_le_bytes).as_flattened(),
                ]
                .concat(),
            );
            // SQLite sets the owner of a journal even when it only reads.
            Some((metadata.ino(), metadata.ctime(), metadata.ctime_nsec()))
                .filter(|_| !Self::is_journal(&path))
                .hash(&mut hashes[1]);
            bytes += size;
        }
        Ok(State { hash: hashes[0].digest128(), witness: hashes[1].digest128(), bytes })
    }
}

/// The units of a tree, each folder before what it holds, leaving out the folder `except`. Links are not followed.
pub fn units_of(root: &Path, except: &Path) -> (Vec<Unit>, Vec<(PathBuf, Error)>) {
    let (mut units, mut faults, mut folders) = (Vec::new(), Vec::new(), vec![PathBuf::new()]);
    while let Some(folder) = folders.pop() {
        let full = root.join(&folder);
        let entries = full.read_dir().and_then(|entries| {
            entries.map(|entry| entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?)))).collect()
        });
        let mut entries: Vec<(OsString, FileType)> = match entries {
            Ok(entries) => entries,
            Err(error) => {
                faults.push((full, error.into()));
                continue;
            }
        };
        entries.retain(|(name, _)| !is_scratch(name) && full.join(name) != except);
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        let is_level = |(name, kind): &(OsString, FileType)| {
            kind.is_dir() && name.to_str().is_some_and(|name| name.parse::<u8>().is_ok())
        };
        // A path that happens to look like a tile's must not make one unit of the maps and folders around it.
        let is_foreign = |entry: &(OsString, FileType)| match Path::new(&entry.0) {
            _ if entry.1.is_dir() => !is_level(entry),
            name => has_extension(name, &REWRITABLE) && !has_extension(name, &["png"]),
        };
        let least = if entries.iter().any(is_foreign) { 64 } else { 1 };
        if entries.iter().any(is_level) && !except.starts_with(&full) && has_tiles(&full, least) {
            units.push(Unit { sort: Sort::TileFolder, path: folder, sidecars: Vec::new() });
            continue;
        }
        units.push(Unit { sort: Sort::Folder, path: folder.clone(), sidecars: Vec::new() });
        folders.extend(entries.iter().rev().filter(|(_, kind)| kind.is_dir()).map(|(name, _)| folder.join(name)));
        for (name, kind) in entries.iter().filter(|(_, kind)| !kind.is_dir() && !kind.is_file()) {
            let is_taken = has_extension(Path::new(name), &["mapc"]) && full.join(name).with_extension("").exists();
            match kind.is_symlink() {
                true if is_taken => faults.push((
                    full.join(name),
                    Error::input("is a link with the name that the map beside it gets in the archive")
                        .remedy("rename it"),
                )),
                true => units.push(Unit { sort: Sort::Link, path: folder.join(name), sidecars: Vec::new() }),
                false => faults.push((full.join(name), Error::input("is not a regular file, and cannot be archived"))),
            }
        }
        units.extend(group(
            &folder,
            entries.into_iter().filter(|(_, kind)| kind.is_file()).map(|(name, _)| name).collect(),
        ));
    }
    (units, faults)
}

/// Gives each sidecar among sorted `names` to one map, a Shapefile before any other.
fn group(folder: &Path, names: Vec<OsString>) -> Vec<Unit> {
    let sort_of = |name: &OsString| match Path::new(name) {
        name if has_extension(name, &REWRITABLE) => Sort::Map,
        name if has_extension(name, &KEPT_WHOLE) => Sort::WholeMap,
        _ => Sort::Carried,
    };
    let mut units: Vec<_> = names
        .iter()
        .map(|name| Some(Unit { sort: sort_of(name), path: folder.join(name), sidecars: Vec::new() }))
        .collect();
    let mut maps: Vec<usize> = (0..names.len()).filter(|&i| sort_of(&names[i]) != Sort::Carried).collect();
    maps.sort_by_key(|&i| !has_extension(Path::new(&names[i]), &["shp"]));
    for map in maps {
        let stem = [Path::new(&names[map]).file_stem().unwrap_or_default().as_encoded_bytes(), b"."].concat();
        let alike = (names.partition_point(|name| name.as_encoded_bytes() < stem.as_slice())..names.len())
            .take_while(|&i| names[i].as_encoded_bytes().starts_with(&stem));
        let sidecars: Vec<_> = alike
            .filter(|&i| {
                is_sidecar(&names[map], &names[i]) && units[i].take_if(|unit| unit.sort == Sort::Carried).is_some()
            })
            .map(|i| names[i].clone())
            .collect();
        units[map].iter_mut().for_each(|unit| unit.sidecars.clone_from(&sidecars));
    }
    units.into_iter().flatten().collect()
}
