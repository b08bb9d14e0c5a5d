//! The files of a manifest.

use super::{Manifest, Record};
use crate::archive::names::OWN_FOLDER;
use crate::{Effort, Error, ErrorKind, Protection, Result, Storage, Warnings, mapc_file};
use foldhash::HashSet;
use mapchain_codec::error::{InFile, ensure_valid};
use mapchain_exact::general::{PoolReader, PoolWriter};
use mapchain_exact::stream::StreamReader;
use mapchain_format::container::PartKind;
use mapchain_io::staging::{Destination, Staging};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_128;

const EXTENSION: &str = "manifest";
/// Every entry depends on the manifest, so it always has parity.
const PROTECTION: Protection = Protection::Parity(10);
/// A tile folder's record lists every tile.
const MAX_RECORD_BYTES: usize = u32::MAX as usize;
/// Other runs may keep adding and merging segments, but not for ever.
const MAX_ROUNDS: usize = 50;

/// The top of each archive that a folder is, or lies in, and the path from there down to it. The nearest is first.
pub fn tops_around(folder: &Path) -> Vec<(PathBuf, PathBuf)> {
    let Ok(real) = folder.canonicalize() else { return Vec::new() };
    let with_path_down = |top: &Path| {
        let below = real.strip_prefix(top).ok()?.to_owned();
        Some((if below.as_os_str().is_empty() { folder } else { top }.to_owned(), below))
    };
    real.ancestors().filter(|top| top.join(OWN_FOLDER).is_dir()).filter_map(with_path_down).collect()
}

/// The nearest of [`tops_around`].
pub fn find_top(folder: &Path) -> Option<(PathBuf, PathBuf)> {
    tops_around(folder).into_iter().next()
}

/// All that an archive's segments say.
#[derive(Default)]
pub struct Loaded {
    pub manifest: Manifest,
    /// The segments that were read.
    pub read: Vec<PathBuf>,
    /// Why each of the others was not.
    pub faults: Vec<Error>,
}

pub struct Segments<'a> {
    /// Of the archive.
    pub top: &'a Path,
}

impl Segments<'_> {
    pub fn paths(&self) -> Result<Vec<PathBuf>> {
        let folder = self.top.join(OWN_FOLDER);
        if !folder.exists() {
            return Ok(Vec::new());
        }
        let mut paths = Vec::new();
        for entry in folder.read_dir().in_file(&folder)? {
            paths.push(entry.in_file(&folder)?.path());
        }
        paths.retain(|path| path.extension().is_some_and(|extension| extension == EXTENSION));
        paths.sort();
        Ok(paths)
    }

    pub fn load(&self) -> Result<Loaded> {
        self.load_all_but(&HashSet::default())
    }

    pub fn load_all_but(&self, known: &HashSet<PathBuf>) -> Result<Loaded> {
        let mut loaded = Loaded::default();
        let mut tried = HashSet::default();
        // A segment that goes meanwhile has been merged into one that a new listing shows.
        for _ in 0..MAX_ROUNDS {
            let mut paths = self.paths()?;
            paths.retain(|path| !tried.contains(path) && !known.contains(path));
            if paths.is_empty() {
                break;
            }
            for path in paths {
                match read(&path, &mut loaded.manifest).in_file(&path) {
                    Ok(()) => loaded.read.push(path.clone()),
                    Err(_) if !path.exists() => continue,
                    Err(error) if error.kind() == ErrorKind::TooNew => return Err(error),
                    Err(error) => loaded.faults.push(error),
                }
                tried.insert(path);
            }
        }
        Ok(loaded)
    }

    /// Returns the new segment's path.
    pub fn write(&self, manifest: &Manifest) -> Result<PathBuf> {
        let mut plain = Vec::new();
        for record in manifest.records() {
            let bytes = postcard::to_stdvec(record).map_err(|_| Error::malformed("manifest"))?;
            mapchain_codec::entropy::wire::Put::put_counted(&mut plain, &bytes);
        }
        let folder = self.top.join(OWN_FOLDER);
        let path = folder.join(format!("{:032x}.{EXTENSION}", xxh3_128(&plain)));
        let staging = Staging::working_in(Some(self.top), &Destination { path: path.clone(), force: true }, &[])?;
        let mut pool = PoolWriter::default();
        let size = plain.len() as u64;
        pool.add(&(Arc::new(plain) as Arc<dyn Storage>), std::iter::once(0..size));
        mapchain_io::mapc_file::write(&staging, Some(PROTECTION), |writer| {
            writer.begin_part(PartKind::Manifest, &[])?;
            pool.write(writer, Effort::Fast, &Warnings::default())
        })?;
        std::fs::create_dir_all(&folder).in_file(&folder)?;
        staging.keeping_sidecars().publish()?;
        Ok(path)
    }

    /// Leaves one segment in place of all that can be read. A segment goes only once another has all that it says.
    pub fn merge(&self) -> Result<Manifest> {
        let mut loaded = self.load()?;
        for _ in 0..MAX_ROUNDS {
            if loaded.read.len() <= 1 {
                break;
            }
            let merged = self.write(&loaded.manifest)?;
            for path in loaded.read.iter().filter(|&path| *path != merged) {
                // Another run may have removed it.
                let _ = std::fs::remove_file(path);
            }
            loaded = self.load()?;
        }
        Ok(loaded.manifest)
    }
}

fn is_relative(path: &[u8]) -> bool {
    mapchain_io::os::path_of(path).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

fn read(path: &Path, manifest: &mut Manifest) -> Result<()> {
    let container = mapc_file::open_alone(path)?;
    let pool = PoolReader::new(container.part(PartKind::Manifest).ok_or_else(|| Error::malformed("manifest"))?)?;
    let mut stream = StreamReader::new(&pool)?;
    while !stream.is_empty() {
        let bytes = stream.counted(MAX_RECORD_BYTES)?;
        let record: Record = postcard::from_bytes(&bytes).map_err(|_| Error::malformed("manifest"))?;
        let mut names = record.entry.iter().flat_map(|entry| &entry.files).map(|file| &file.name);
        ensure_valid(is_relative(&record.path) && names.all(|name| is_relative(name)), "manifest")?;
        ensure_valid(record.generation < u64::MAX, "manifest")?;
        manifest.add(record);
    }
    Ok(())
}
