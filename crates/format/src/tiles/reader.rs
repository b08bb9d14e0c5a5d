//! Finds and decodes the tiles of a tile set.

use crate::container::{Container, Part, PartKind};
use crate::map::shown;
use crate::map::tiles::{Address, Store, TilesHead};
use crate::observer::Observer;
use crate::parallel::{Footprint, in_order};
use crate::wire::TileKey;
use crate::wording::listed;
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_codec::tiles::bundle::{self, Item, fingerprint};
use mapchain_codec::tiles::{Entry, Position, decode_entries};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

const GROUP_FOOTPRINT: Footprint = Footprint { working: 64 << 20, waiting: 2 << 20 };

/// A block of distinct tiles.
struct GroupBlock {
    block: usize,
    tiles: Range<u32>,
}

/// A block that says which tile lies at each of some addresses.
struct ListBlock {
    block: usize,
    positions: RangeInclusive<Position>,
    count: u32,
}

pub struct TileReader {
    pub part: Arc<Part>,
    pub head: TilesHead,
    /// The intact blocks of each sort, in order.
    groups: Vec<GroupBlock>,
    lists: Vec<ListBlock>,
}

impl TileReader {
    pub fn new(part: &Arc<Part>) -> Result<Self> {
        let head = part.read_head::<TilesHead>()?;
        let mut groups = Vec::new();
        let mut lists = Vec::new();
        for (block, entry) in part.listed.iter().enumerate().filter(|(_, entry)| !entry.is_lost()) {
            match TileKey::read(&entry.key)? {
                TileKey::Tiles { first, count } => {
                    groups.push(GroupBlock { block, tiles: first..first.saturating_add(count) });
                }
                TileKey::Entries { first, last, count } => {
                    lists.push(ListBlock { block, positions: first..=last, count });
                }
            }
        }
        Ok(Self { part: part.clone(), head, groups, lists })
    }

    /// `None` if the file is not a tile set.
    pub fn of(container: &Container) -> Result<Option<Self>> {
        container.part(PartKind::Tiles).map(Self::new).transpose()
    }

    pub fn address_count(&self) -> u64 {
        self.lists.iter().map(|list| u64::from(list.count)).sum()
    }

    pub fn distinct_count(&self) -> u64 {
        self.groups.iter().map(|group| group.tiles.len() as u64).sum()
    }

    /// The least and the greatest zoom level, as the store numbers them.
    pub fn zooms(&self) -> Option<[u8; 2]> {
        let ends = || self.lists.iter().flat_map(|list| [list.positions.start(), list.positions.end()]);
        let zooms = || ends().map(|&(_, zoom, _)| zoom);
        Some([zooms().min()?, zooms().max()?])
    }

    /// The pyramids that `name` selects. A folder's pyramids are only its file extensions, and go together.
    pub fn pyramids(&self, name: Option<&str>) -> Result<Vec<usize>> {
        let info = &self.head.info;
        let names: Vec<String> = info.pyramids.iter().map(|pyramid| shown(&pyramid.name).into_owned()).collect();
        let chosen: Vec<usize> = (0..names.len()).filter(|&i| name.is_none_or(|name| names[i] == name)).collect();
        if chosen.is_empty() {
            let error = Error::input(format!("has no tile table {}", name.unwrap_or_default()));
            return Err(error.remedy(format!("it has {}", listed(&names))));
        }
        if chosen.len() > 1 && info.store != Store::Folder {
            let error = Error::input("has several tile tables");
            return Err(error.remedy(format!("choose one with --layer: {}", listed(&names))));
        }
        Ok(chosen)
    }

    /// The entries of a block that is a list.
    pub fn list(&self, block: usize) -> Result<Vec<Entry>> {
        let count = self.lists.binary_search_by_key(&block, |list| list.block).map_or(0, |at| self.lists[at].count);
        self.part.with_block(block, |bytes| {
            let entries = decode_entries(bytes.unwrap_or_default(), count as usize)?;
            let pyramids = self.head.info.pyramids.len();
            ensure_valid(entries.iter().all(|entry| (entry.pyramid as usize) < pyramids), "list of tiles")?;
            Ok(entries)
        })
    }

    pub fn entries(&self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for list in &self.lists {
            entries.extend(self.list(list.block)?);
        }
        Ok(entries)
    }

    /// The block whose list would have a position.
    fn list_with(&self, position: Position) -> Option<usize> {
        let list = self.lists.get(self.lists.partition_point(|list| *list.positions.end() < position))?;
        list.positions.contains(&position).then_some(list.block)
    }

    /// The block that has a tile, and the tile's place in it.
    pub fn group_with(&self, tile: u32) -> Result<(usize, usize)> {
        match self.groups.get(self.groups.partition_point(|group| group.tiles.end <= tile)) {
            Some(group) if group.tiles.contains(&tile) => Ok((group.block, (tile - group.tiles.start) as usize)),
            _ => Err(Error::damaged("has lost that tile")),
        }
    }

    pub fn tiles_in(&self, block: usize) -> usize {
        self.groups.binary_search_by_key(&block, |group| group.block).map_or(0, |at| self.groups[at].tiles.len())
    }

    /// The tiles of a block that is a group.
    pub fn group(&self, block: usize) -> Result<Vec<Item>> {
        self.part.with_block(block, |bytes| bundle::decode(bytes.unwrap_or_default(), self.tiles_in(block)))
    }

    /// The number of the tile at an XYZ address. `list` gives a block's entries.
    pub fn find<L: AsRef<[Entry]>>(
        &self,
        pyramids: &[usize],
        web: Address,
        list: impl Fn(usize) -> Result<L>,
    ) -> Result<Option<u32>> {
        for &pyramid in pyramids {
            let Some(address) = self.head.info.own_address(pyramid, web) else { continue };
            let position = (pyramid as u32, address.zoom, address.place);
            let Some(block) = self.list_with(position) else { continue };
            let entries = list(block)?;
            if let Ok(at) = entries.as_ref().binary_search_by_key(&position, Entry::position) {
                return Ok(Some(entries.as_ref()[at].tile));
            }
        }
        Ok(None)
    }

    /// A hash of what a block holds.
    pub fn fingerprint(&self, block: usize) -> Result<u64> {
        let entry = &self.part.listed[block];
        if entry.is_lost() {
            return self.part.with_block(block, |_| Ok(0));
        }
        Ok(match TileKey::read(&entry.key)? {
            TileKey::Tiles { .. } => fingerprint(&self.group(block)?),
            TileKey::Entries { .. } => fingerprint(&self.list(block)?),
        })
    }

    /// Decodes the groups with a tile that `is_wanted`, turns each tile with `convert`, and hands them out in order.
    pub fn for_each_tile<T: Send>(
        &self,
        is_wanted: impl Fn(Range<u32>) -> bool,
        convert: impl Fn(&Item) -> Result<T> + Sync,
        observer: &dyn Observer,
        mut consume: impl FnMut(u32, T) -> Result<()>,
    ) -> Result<()> {
        let groups: Vec<_> = self.groups.iter().filter(|group| is_wanted(group.tiles.clone())).collect();
        observer.begin("decoding", groups.len() as u64);
        let decode = |group: &GroupBlock| {
            let tiles = self.group(group.block)?.iter().map(&convert).collect::<Result<Vec<_>>>()?;
            Ok(group.tiles.clone().zip(tiles))
        };
        in_order(groups.into_iter().map(Ok), GROUP_FOOTPRINT, decode, |mut tiles| {
            observer.advance(1);
            tiles.try_for_each(|(number, tile)| consume(number, tile))
        })
    }
}
