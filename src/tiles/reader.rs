//! Reading the tiles of a `.mapc` file.

use super::TileId;
use crate::cache::Cache;
use crate::mapc_file::{self, FileName};
use crate::{Error, Result, Storage, Warnings};
use mapchain_codec::tiles::Entry;
use mapchain_codec::tiles::bundle::Item;
use mapchain_format::container::Container;
use mapchain_format::map::shown;
use mapchain_format::map::tiles::Address;
use mapchain_format::tiles::TileReader;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

const DEFAULT_CACHE_BYTES: usize = 96 << 20;

/// What several files can share. Keys are a file's number, and that of a block or a tile.
pub(crate) struct TileCaches {
    lists: Cache<(usize, usize), Arc<[Entry]>>,
    groups: Cache<(usize, usize), Arc<[Item]>>,
    tiles: Cache<(usize, u32), Arc<[u8]>>,
}

impl TileCaches {
    pub fn new(bytes: usize) -> Self {
        Self { lists: Cache::new(bytes / 12), groups: Cache::new(bytes / 4), tiles: Cache::new(bytes / 3 * 2) }
    }
}

/// An open `.mapc` tile set. Reading a tile decodes only its group of neighbours, and keeps them in a cache. Several
/// threads may read at once, and clones share the cache.
///
/// A PNG tile comes back with the same pixels, and with the same bytes if the set was stored exactly. Any other tile
/// comes back byte for byte.
#[derive(Clone)]
#[non_exhaustive]
pub struct TileSet {
    pub(crate) reader: Arc<TileReader>,
    /// An error while a GeoPackage's table is yet to be chosen.
    pyramids: Result<Vec<usize>>,
    caches: Arc<TileCaches>,
    /// Tells this file from the others in the caches.
    file: usize,
    name: FileName,
}

impl std::fmt::Debug for TileSet {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "TileSet({} tiles)", self.reader.address_count())
    }
}

impl TileSet {
    /// Opens a file, reading only its description and index.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let name = FileName::of(path.as_ref());
        name.attach(Self::of(&mapc_file::open(path.as_ref())?, name.clone()))
    }

    /// Opens a file wherever it is; a `Vec<u8>` will do.
    pub fn from_storage(storage: impl Storage + 'static) -> Result<Self> {
        Self::of(&mapc_file::open_storage(storage)?, FileName::default())
    }

    fn of(container: &Container, name: FileName) -> Result<Self> {
        let reader = TileReader::of(container)?.ok_or_else(|| Error::input("is not a tile set"))?;
        Ok(Self::new(reader, name))
    }

    pub(crate) fn new(reader: TileReader, name: FileName) -> Self {
        let caches = Arc::new(TileCaches::new(DEFAULT_CACHE_BYTES));
        Self { pyramids: reader.pyramids(None), reader: Arc::new(reader), caches, file: 0, name }
    }

    /// The set of some pyramids, with caches that other files use too.
    #[cfg(feature = "gdal")]
    pub(crate) fn sharing(&self, pyramids: &[usize], caches: &Arc<TileCaches>, file: usize) -> Self {
        Self { pyramids: Ok(pyramids.to_vec()), caches: caches.clone(), file, ..self.clone() }
    }

    /// Sets how many bytes of decoded tiles are kept. The default is 96 MiB.
    pub fn with_cache_size(self, bytes: usize) -> Self {
        Self { caches: Arc::new(TileCaches::new(bytes)), ..self }
    }

    /// The names of a GeoPackage's tile tables, or the extensions of a folder's tiles.
    pub fn tables(&self) -> Vec<String> {
        self.reader.head.info.pyramids.iter().map(|pyramid| shown(&pyramid.name).into()).collect()
    }

    /// Only the tiles of one of the [tables](Self::tables). A GeoPackage with several must have one chosen.
    pub fn with_table(self, name: &str) -> Result<Self> {
        let pyramids = self.name.attach(self.reader.pyramids(Some(name)))?;
        Ok(Self { pyramids: Ok(pyramids), ..self })
    }

    /// Names and values, as in the metadata table of MBTiles.
    pub fn metadata(&self) -> &[(String, String)] {
        &self.reader.head.info.metadata
    }

    /// Whether a repair has marked any tiles, or lists of them, as lost.
    pub fn has_losses(&self) -> bool {
        self.reader.part.lost_blocks() > 0
    }

    /// Every address that has a tile, in order. It fails if the set is not on the grid of web maps.
    pub fn ids(&self) -> Result<Vec<TileId>> {
        Ok(self.name.attach(self.numbers())?.into_keys().collect())
    }

    /// A tile's bytes; `None` if the set has no such tile.
    pub fn tile(&self, id: TileId) -> Result<Option<Vec<u8>>> {
        Ok(self.name.attach(self.shared_tile(id.address()))?.map(|tile| tile.to_vec()))
    }

    /// Decodes the whole set on all threads. `take` gets each distinct tile once, with all its addresses. It fails at
    /// once if the set [has losses](Self::has_losses).
    pub fn for_each_tile(&self, mut take: impl FnMut(&[TileId], Vec<u8>) -> Result<()>) -> Result<()> {
        if self.has_losses() {
            return self.name.attach(Err(Error::damaged("had lost some of its tiles before it was repaired")));
        }
        let mut ids = BTreeMap::<u32, Vec<TileId>>::new();
        for (id, number) in self.name.attach(self.numbers())? {
            ids.entry(number).or_default().push(id);
        }
        let is_wanted = |numbers: Range<u32>| ids.range(numbers).next().is_some();
        let hand_out = |number, tile| ids.get(&number).map_or(Ok(()), |ids| take(ids, tile));
        self.name.attach(self.reader.for_each_tile(is_wanted, Item::to_bytes, &Warnings::default(), hand_out))
    }

    fn pyramids(&self) -> Result<&[usize]> {
        self.pyramids.as_deref().map_err(Error::clone)
    }

    /// The number of the tile at each address. Where a folder has two tiles at one, the first counts.
    fn numbers(&self) -> Result<BTreeMap<TileId, u32>> {
        let pyramids = self.pyramids()?;
        let mut numbers = BTreeMap::new();
        for entry in self.reader.entries()?.iter().filter(|entry| pyramids.contains(&(entry.pyramid as usize))) {
            let off_grid =
                || Error::input(format!("has the tile {}, which is not on the grid of web maps", entry.address));
            let address =
                self.reader.head.info.web_address(entry.pyramid as usize, entry.address).ok_or_else(off_grid)?;
            numbers.entry(TileId::of(address)).or_insert(entry.tile);
        }
        Ok(numbers)
    }

    pub(crate) fn shared_tile(&self, address: Address) -> Result<Option<Arc<[u8]>>> {
        let list = |block: usize| {
            let decode = || self.reader.list(block).map(Arc::from);
            self.caches.lists.get((self.file, block), decode, |entries| size_of_val(&**entries))
        };
        let Some(number) = self.reader.find(self.pyramids()?, address, list)? else { return Ok(None) };
        let rebuild = || {
            let (block, place) = self.reader.group_with(number)?;
            let decode = || self.reader.group(block).map(Arc::from);
            let group =
                self.caches.groups.get((self.file, block), decode, |items| items.iter().map(item_size).sum())?;
            group[place].to_bytes().map(Arc::from)
        };
        self.caches.tiles.get((self.file, number), rebuild, |tile| tile.len()).map(Some)
    }
}

fn item_size(item: &Item) -> usize {
    match item {
        Item::Bytes(bytes) => bytes.len(),
        Item::Picture(picture) => picture.rows.len(),
    }
}
