//! The tile sets that are served, and the caches in front of them.

use crate::codec::tiles::Entry;
use crate::codec::tiles::bundle::Item;
use crate::error::{Error, InFile, Result};
use crate::map::shown;
use crate::map::tiles::{Address, Coverage, Store, TileFormat};
use crate::pipeline::stored;
use crate::pipeline::tiles::TileReader;
use hyper::body::Bytes;
use lru::LruCache;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A value that may still be in the making, and its bytes.
type Slot<V> = (Arc<OnceLock<Result<V>>>, usize);

/// Keeps the values used last, up to a number of bytes. A value that many ask for at once is made once.
struct Cache<K, V> {
    entries: Mutex<(LruCache<K, Slot<V>>, usize)>,
    max_bytes: usize,
}

impl<K: Hash + Eq + Copy, V: Clone> Cache<K, V> {
    fn new(max_bytes: usize) -> Self {
        Self { entries: Mutex::new((LruCache::unbounded(), 0)), max_bytes }
    }

    fn get(&self, key: K, make: impl FnOnce() -> Result<V>, size: impl Fn(&V) -> usize) -> Result<V> {
        let lock = || self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        let cell = lock().0.get_or_insert(key, Default::default).0.clone();
        let value = cell.get_or_init(make).clone();
        let (entries, bytes) = &mut *lock();
        if let Some((_, counted)) = entries.peek_mut(&key).filter(|entry| entry.1 == 0) {
            *counted = 256 + value.as_ref().map_or(0, size);
            *bytes += *counted;
        }
        while *bytes > self.max_bytes
            && let Some((_, (_, counted))) = entries.pop_lru()
        {
            *bytes -= counted;
        }
        value
    }
}

pub struct TileSet {
    pub name: String,
    pub reader: Arc<TileReader>,
    pub path: PathBuf,
    pub coverage: Coverage,
    /// The format of the first tile.
    pub format: TileFormat,
    file: usize,
    pyramids: Vec<usize>,
}

pub struct Catalogue {
    pub sets: Vec<TileSet>,
    /// By file, and by block or tile number.
    lists: Cache<(usize, usize), Arc<[Entry]>>,
    groups: Cache<(usize, usize), Arc<[Item]>>,
    tiles: Cache<(usize, u32), Bytes>,
}

impl Catalogue {
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        let mut catalogue = Self {
            sets: Vec::new(),
            lists: Cache::new(32 << 20),
            groups: Cache::new(96 << 20),
            tiles: Cache::new(256 << 20),
        };
        paths.iter().enumerate().try_for_each(|(file, path)| catalogue.add(file, path).in_file(path))?;
        Ok(catalogue)
    }

    fn add(&mut self, file: usize, path: &Path) -> Result<()> {
        let not_tiles =
            || Error::input("is not a tile set").remedy("rasters and layers open in QGIS through the GDAL driver");
        let reader = Arc::new(TileReader::of(&stored::open(path)?)?.ok_or_else(not_tiles)?);
        let (info, stem, entries, before) = (
            &reader.head.info,
            path.file_stem().unwrap_or_default().to_string_lossy(),
            reader.entries()?,
            self.sets.len(),
        );
        let all: Vec<usize> = (0..info.pyramids.len()).collect();
        let is_one = info.store == Store::Folder || all.len() == 1;
        for pyramids in all.chunks(if is_one { all.len().max(1) } else { 1 }) {
            let name =
                if is_one { stem.to_string() } else { format!("{stem}-{}", shown(&info.pyramids[pyramids[0]].name)) };
            if self.sets.iter().any(|set| set.name == name) {
                return Err(
                    Error::input(format!("would be served as {name}, like another file")).remedy("rename one of them")
                );
            }
            let (mut coverage, mut first) = (Coverage::default(), None);
            for address in entries
                .iter()
                .filter(|entry| pyramids.contains(&(entry.pyramid as usize)))
                .filter_map(|entry| info.web_address(entry.pyramid as usize, entry.address))
            {
                coverage.add(address);
                first.get_or_insert(address);
            }
            let mut set = TileSet {
                name,
                reader: reader.clone(),
                path: path.to_owned(),
                coverage,
                format: TileFormat::Png,
                file,
                pyramids: pyramids.to_vec(),
            };
            let Some(first) = first else { continue };
            set.format = self.tile(&set, first).ok().flatten().map_or(set.format, |tile| TileFormat::of(&tile));
            self.sets.push(set);
        }
        if self.sets.len() == before { Err(Error::input("has no tile on the grid of web maps")) } else { Ok(()) }
    }

    pub fn tile(&self, set: &TileSet, address: Address) -> Result<Option<Bytes>> {
        let list = |block: usize| {
            self.lists.get(
                (set.file, block),
                || set.reader.list(block).map(Arc::from),
                |entries| size_of_val(&**entries),
            )
        };
        let Some(number) = set.reader.find(&set.pyramids, address, list)? else { return Ok(None) };
        let size = |item: &Item| match item {
            Item::Bytes(bytes) => bytes.len(),
            Item::Picture(picture) => picture.rows.len(),
        };
        let make = || {
            let (block, place) = set.reader.group_with(number)?;
            let group = self.groups.get(
                (set.file, block),
                || set.reader.group(block).map(Arc::from),
                |items| items.iter().map(size).sum(),
            )?;
            group[place].to_bytes().map(Bytes::from)
        };
        self.tiles.get((set.file, number), make, Bytes::len).map(Some)
    }
}
