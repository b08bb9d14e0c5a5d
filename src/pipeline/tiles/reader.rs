//! Finds and decodes the tiles of a tile set.

use crate::codec::metadata;
use crate::codec::tiles::bundle::{self, Item, fingerprint};
use crate::codec::tiles::{Entry, Position, TileKey, TilesHead, decode_entries};
use crate::container::{Container, Part, PartKind};
use crate::error::{Error, Result};
use crate::formats::tiles::Spool;
use crate::map::shown;
use crate::map::tiles::{Address, Store};
use crate::pipeline::parallel::{Footprint, in_order};
use crate::pipeline::{Observer, listed};
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::Arc;

pub struct TileReader {
    pub container: Arc<Container>,
    part: usize,
    pub head: TilesHead,
    /// The intact blocks of each sort, in order, with what they cover.
    groups: Vec<(usize, Range<u32>)>,
    lists: Vec<(usize, RangeInclusive<Position>, u32)>,
}

impl TileReader {
    pub fn new(container: &Arc<Container>, part: usize) -> Result<Self> {
        let head = metadata::unpack(&container.parts[part].head)?;
        let mut reader = Self { container: container.clone(), part, head, groups: Vec::new(), lists: Vec::new() };
        for (block, entry) in container.parts[part].blocks.iter().enumerate().filter(|(_, entry)| !entry.is_lost()) {
            match TileKey::read(&entry.key)? {
                TileKey::Tiles { first, count } => reader.groups.push((block, first..first.saturating_add(count))),
                TileKey::Entries { first, last, count } => reader.lists.push((block, first..=last, count)),
            }
        }
        Ok(reader)
    }

    /// `None` if the file is not a tile set.
    pub fn of(container: &Arc<Container>) -> Result<Option<Self>> {
        container
            .parts
            .iter()
            .position(|part| part.kind == PartKind::Tiles)
            .map(|part| Self::new(container, part))
            .transpose()
    }

    pub fn part(&self) -> &Part {
        &self.container.parts[self.part]
    }

    /// The number of addresses, and of distinct tiles.
    pub fn counts(&self) -> [u64; 2] {
        [
            self.lists.iter().map(|list| u64::from(list.2)).sum(),
            self.groups.iter().map(|group| group.1.len() as u64).sum(),
        ]
    }

    /// The least and the greatest zoom level, as the store numbers them.
    pub fn zooms(&self) -> Option<[u8; 2]> {
        let zooms = || self.lists.iter().flat_map(|list| [list.1.start().1, list.1.end().1]);
        Some([zooms().min()?, zooms().max()?])
    }

    pub fn has_lost_blocks(&self) -> bool {
        self.part().lost_blocks() > 0
    }

    /// The pyramids that `name` selects. A folder's pyramids are only its file extensions, and go together.
    pub fn pyramids(&self, name: Option<&str>) -> Result<Vec<usize>> {
        let names: Vec<String> =
            self.head.info.pyramids.iter().map(|pyramid| shown(&pyramid.name).into_owned()).collect();
        let chosen: Vec<usize> = (0..names.len()).filter(|&i| name.is_none_or(|name| names[i] == name)).collect();
        match chosen.len() {
            0 => Err(Error::input(format!("has no tile table {}", name.unwrap_or_default()))
                .remedy(format!("it has {}", listed(&names)))),
            2.. if self.head.info.store != Store::Folder => {
                Err(Error::input("has several tile tables")
                    .remedy(format!("choose one with --layer: {}", listed(&names))))
            }
            _ => Ok(chosen),
        }
    }

    pub fn list(&self, block: usize) -> Result<Vec<Entry>> {
        let count = self.lists.binary_search_by_key(&block, |list| list.0).map_or(0, |at| self.lists[at].2);
        self.container.with_block(self.part(), block, |bytes| {
            let entries = decode_entries(bytes.unwrap_or_default(), count as usize)?;
            crate::error::ensure_valid(
                entries.iter().all(|entry| (entry.pyramid as usize) < self.head.info.pyramids.len()),
                "list of tiles",
            )
            .map(|()| entries)
        })
    }

    pub fn entries(&self) -> Result<Vec<Entry>> {
        Ok(self.lists.iter().map(|list| self.list(list.0)).collect::<Result<Vec<_>>>()?.concat())
    }

    /// The block whose list would have an address of the store's own.
    pub fn list_with(&self, pyramid: usize, address: Address) -> Option<usize> {
        let position = (pyramid as u32, address.zoom, address.place);
        self.lists
            .get(self.lists.partition_point(|list| *list.1.end() < position))
            .filter(|list| list.1.contains(&position))
            .map(|list| list.0)
    }

    /// The block that has a tile, and the tile's place in it.
    pub fn group_with(&self, tile: u32) -> Result<(usize, usize)> {
        let group = self
            .groups
            .get(self.groups.partition_point(|group| group.1.end <= tile))
            .filter(|group| group.1.contains(&tile));
        group
            .map(|group| (group.0, (tile - group.1.start) as usize))
            .ok_or_else(|| Error::damaged("has lost that tile"))
    }

    pub fn tiles_in(&self, block: usize) -> usize {
        self.groups.binary_search_by_key(&block, |group| group.0).map_or(0, |at| self.groups[at].1.len())
    }

    pub fn group(&self, block: usize) -> Result<Vec<Item>> {
        self.container
            .with_block(self.part(), block, |bytes| bundle::decode(bytes.unwrap_or_default(), self.tiles_in(block)))
    }

    /// The number of the tile at an XYZ address. `list` gives a block's entries.
    pub fn find<L: AsRef<[Entry]>>(
        &self,
        pyramids: &[usize],
        web: Address,
        list: impl Fn(usize) -> Result<L>,
    ) -> Result<Option<u32>> {
        for (pyramid, address) in
            pyramids.iter().filter_map(|&pyramid| Some((pyramid, self.head.info.own_address(pyramid, web)?)))
        {
            let Some(entries) = self.list_with(pyramid, address).map(&list).transpose()? else { continue };
            if let Ok(at) =
                entries.as_ref().binary_search_by_key(&(pyramid as u32, address.zoom, address.place), Entry::position)
            {
                return Ok(Some(entries.as_ref()[at].tile));
            }
        }
        Ok(None)
    }

    pub fn fingerprint(&self, block: usize) -> Result<u64> {
        match &self.part().blocks[block] {
            entry if entry.is_lost() => self.container.with_block(self.part(), block, |_| Ok(0)),
            entry if matches!(TileKey::read(&entry.key)?, TileKey::Tiles { .. }) => {
                Ok(fingerprint(&self.group(block)?))
            }
            _ => Ok(fingerprint(&self.list(block)?)),
        }
    }

    /// Decodes the groups with a tile that `is_wanted`, turns each tile with `convert`, and hands them out in order.
    pub fn for_each_tile<T: Send>(
        &self,
        is_wanted: impl Fn(Range<u32>) -> bool,
        convert: impl Fn(&Item) -> Result<T> + Sync,
        observer: &dyn Observer,
        mut consume: impl FnMut(u32, T) -> Result<()>,
    ) -> Result<()> {
        let groups: Vec<_> = self.groups.iter().filter(|group| is_wanted(group.1.clone())).collect();
        observer.begin("decoding", groups.len() as u64);
        let decode = |(block, numbers): &(usize, Range<u32>)| {
            Ok(numbers.clone().zip(self.group(*block)?.iter().map(&convert).collect::<Result<Vec<_>>>()?))
        };
        in_order(groups.into_iter().map(Ok), Footprint { working: 64 << 20, waiting: 2 << 20 }, decode, |mut tiles| {
            observer.advance(1);
            tiles.try_for_each(|(number, tile)| consume(number, tile))
        })
    }

    /// All distinct tiles, by number, in a temporary file in `folder`.
    pub fn spool(&self, folder: &Path, observer: &dyn Observer) -> Result<Spool> {
        let mut spool = Spool::new(folder)?;
        self.for_each_tile(
            |_| true,
            Item::to_bytes,
            observer,
            |number, tile| crate::error::ensure_valid(spool.push(&tile)? == u64::from(number), "index"),
        )?;
        Ok(spool)
    }
}
