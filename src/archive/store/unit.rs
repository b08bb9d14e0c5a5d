//! A unit is what becomes one entry: a file with its sidecars, a tile folder, or a link.

use crate::archive::Globs;
use crate::archive::manifest::{Digest, FileContent, FileRecord};
use crate::archive::names::text_of;
use crate::tiles::Scheme;
use crate::{EncodeOptions, Result};
use mapchain_codec::error::InFile;
use mapchain_format::archive::settings_text;
use mapchain_io::files::{is_journal, walk_error};
use mapchain_io::os::{change_witness, stamp_of};
use mapchain_io::tiles::is_tile_path;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::fs::Metadata;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::Xxh3;

/// A source tree.
#[derive(Clone, Copy)]
pub struct Tree<'a> {
    pub root: &'a Path,
    pub exclude: &'a Globs,
}

impl Tree<'_> {
    /// `path` starts with the root.
    pub fn excludes(&self, path: &Path) -> bool {
        !self.exclude.is_empty() && self.exclude.matches(path.strip_prefix(self.root).unwrap_or(path))
    }
}

/// What in a run's options counts as a change of every source. The texts go into stored hashes, and never change.
pub struct Settings {
    pub text: String,
    /// What the same options gave when maps were written again through GDAL, unless they say more than that knew of.
    pub earlier_text: Option<String>,
}

impl Settings {
    pub fn of(options: &EncodeOptions) -> Self {
        let mut added = String::new();
        if let Some(encoding) = &options.text_encoding {
            added += &format!(" encoding={}", encoding.to_uppercase());
        }
        if let Some(scheme) = options.scheme {
            added += if scheme == Scheme::Tms { " scheme=tms" } else { " scheme=xyz" };
        }
        let text_with = |exact| settings_text(exact, options.snap, options.protection) + &added;
        Self { text: text_with(options.snap.is_none()), earlier_text: added.is_empty().then(|| text_with(false)) }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum UnitKind {
    File,
    TileFolder,
    Link,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Unit {
    pub kind: UnitKind,
    /// Relative to the tree's root, which itself is the empty path.
    #[serde(with = "as_bytes")]
    pub path: PathBuf,
    /// The names of a map's sidecars.
    pub sidecars: Vec<OsString>,
}

/// Serde takes only paths of UTF-8.
pub mod as_bytes {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use std::ffi::OsString;
    use std::path::{Path, PathBuf};

    pub fn serialize<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
        path.as_os_str().serialize(serializer)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(deserializer: D) -> Result<PathBuf, D::Error> {
        OsString::deserialize(deserializer).map(PathBuf::from)
    }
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

pub struct Member {
    pub path: PathBuf,
    pub metadata: Metadata,
}

impl Unit {
    pub fn new(kind: UnitKind, path: PathBuf) -> Self {
        Self { kind, path, sidecars: Vec::new() }
    }

    /// The name that its entry records; `.` for a tile folder that is the whole tree.
    pub fn name(&self) -> &Path {
        self.path.file_name().unwrap_or(".".as_ref()).as_ref()
    }

    /// The file and its sidecars, or the folder alone.
    pub fn paths(&self, root: &Path) -> Vec<PathBuf> {
        let main = root.join(&self.path);
        let sidecars: Vec<PathBuf> = self.sidecars.iter().map(|name| main.with_file_name(name)).collect();
        [vec![main], sidecars].concat()
    }

    /// The unit's files and folders, the map first. A tile that is a link counts as what it leads to.
    pub fn members(&self, tree: Tree) -> Result<Vec<Member>> {
        let mut paths = self.paths(tree.root);
        if self.kind == UnitKind::TileFolder {
            let entries = walkdir::WalkDir::new(&paths[0]).sort_by_file_name().into_iter();
            let wanted = entries.filter_entry(|entry| !tree.excludes(entry.path()));
            paths = wanted.map(|entry| Ok(entry.map_err(walk_error)?.into_path())).collect::<Result<_>>()?;
        }
        let with_metadata = |path: PathBuf| {
            let mut metadata = path.symlink_metadata().in_file(&path)?;
            if metadata.is_symlink() && self.kind == UnitKind::TileFolder && path.is_file() {
                metadata = path.metadata().in_file(&path)?;
            }
            Ok(Member { path, metadata })
        };
        paths.into_iter().map(with_metadata).collect()
    }

    pub fn state(&self, tree: Tree, settings: &str) -> Result<State> {
        let mut hash = Xxh3::new();
        let mut witness = Xxh3::new();
        let mut bytes = 0;
        hash.update(settings.as_bytes());
        for Member { path, metadata } in self.members(tree)? {
            let size = if metadata.is_dir() { 0 } else { metadata.len() };
            let stamp = stamp_of(&metadata);
            hash.update(path.strip_prefix(tree.root).unwrap_or(&path).as_os_str().as_encoded_bytes());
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

    /// Reads all its files, for the manifest.
    pub fn files(&self, tree: Tree) -> Result<Vec<FileRecord>> {
        let main = tree.root.join(&self.path);
        let folder = tree.root.join(self.path.parent().unwrap_or(&self.path));
        let mut files = Vec::new();
        for Member { path, metadata } in self.members(tree)? {
            let is_tile = self.kind == UnitKind::TileFolder && path.strip_prefix(&main).is_ok_and(is_tile_path);
            let content = if is_tile && metadata.is_file() {
                FileContent::Bytes(Digest::of(&path)?)
            } else {
                FileContent::of(&path)?
            };
            let name = path.strip_prefix(&folder).unwrap_or(&path);
            if name.file_name().is_some() {
                files.push(FileRecord::new(text_of(name), stamp_of(&metadata), content));
            }
        }
        Ok(files)
    }
}
