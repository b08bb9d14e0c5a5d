//! Encodes a tile set: each distinct tile once, in groups of neighbours.

use super::{TileRef, TileSource};
use crate::container::{PartKind, Writer};
use crate::map::tiles::{Address, TileFormat, TilesHead};
use crate::observer::Observer;
use crate::parallel::{Footprint, in_order};
use crate::wire::{Head, TileKey};
use crate::wording::{counted, listed};
use foldhash::HashMap;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::tiles::bundle::{self, Item, fingerprint, pixels_in};
use mapchain_codec::tiles::patch::Anchors;
use mapchain_codec::tiles::{Entry, MAX_ENTRIES, encode_entries};
use mapchain_codec::{Effort, Options};
use std::collections::VecDeque;
use xxhash_rust::xxh3::xxh3_128;

/// The list of addresses is written before its tiles, which are held meanwhile, up to about this many bytes.
const MAX_HELD: usize = 16 << 20;
/// Bounds the number of empty tiles in a group.
const TILE_OVERHEAD: usize = 64;
const WORKING_BYTES_PER_PIXEL: usize = 24;

#[derive(Default)]
pub struct WrittenTiles {
    /// A hash of what each block holds.
    pub fingerprints: Vec<u64>,
    /// The number of each distinct tile, by the XXH3 hash of its bytes.
    pub numbers: HashMap<u128, u32>,
    /// For each distinct tile, where the source has it.
    pub distinct: Vec<TileRef>,
}

/// Adds a tile set part. With `exact`, PNG tiles come back byte for byte. `anchors` learns every distinct tile.
pub fn write_tiles(
    writer: &mut Writer,
    source: &mut dyn TileSource,
    exact: bool,
    anchors: Option<&mut Anchors>,
    options: &Options,
    observer: &dyn Observer,
) -> Result<WrittenTiles> {
    writer.begin_part(PartKind::Tiles, &TilesHead { info: source.info().clone(), exact }.to_bytes()?)?;
    observer.begin("encoding", source.tiles().len() as u64);
    // Decoding time follows a tile's bytes, and one tile takes as long as its whole group.
    let limit = match options.effort {
        Effort::Best => Load { bytes: 1 << 20, pixels: 1 << 23 },
        _ => Load { bytes: 144 << 10, pixels: 1 << 21 },
    };
    let mut jobs =
        Jobs { source, anchors, limit, done: 0, written: WrittenTiles::default(), last: None, ready: VecDeque::new() };
    let footprint = Footprint { working: WORKING_BYTES_PER_PIXEL * limit.pixels, waiting: limit.bytes };

    let mut fingerprints = Vec::new();
    let mut undecodable = Vec::new();
    // The addresses of the last list that progress has not counted yet.
    let mut pending = 0;
    in_order(
        &mut jobs,
        footprint,
        |job| job.encode(exact, options),
        |block| {
            let steps = match block.key {
                TileKey::Entries { count, .. } => std::mem::replace(&mut pending, count),
                TileKey::Tiles { count, .. } => {
                    pending -= count;
                    count
                }
            };
            observer.advance(steps.into());
            fingerprints.push(block.fingerprint);
            undecodable.extend(block.undecodable.iter().map(Address::to_string));
            writer.block(&block.key.to_bytes(), &block.bytes)
        },
    )?;
    if !undecodable.is_empty() {
        observer.warn(format!(
            "{} did not decode, and will come back byte for byte: {}",
            counted(undecodable.len(), "tile"),
            listed(&undecodable)
        ));
    }
    Ok(WrittenTiles { fingerprints, ..jobs.written })
}

/// How much a group holds.
#[derive(Clone, Copy, Default)]
struct Load {
    bytes: usize,
    pixels: usize,
}

struct TileGroup {
    /// The number of the first tile.
    first: u32,
    /// Each tile, with one of its addresses.
    tiles: Vec<(Address, Vec<u8>)>,
    load: Load,
}

enum Job {
    List(Vec<Entry>),
    Group(TileGroup),
}

struct EncodedBlock {
    key: TileKey,
    bytes: Vec<u8>,
    fingerprint: u64,
    undecodable: Vec<Address>,
}

impl Job {
    fn encode(self, exact: bool, options: &Options) -> Result<EncodedBlock> {
        let mut undecodable = Vec::new();
        match self {
            Self::List(entries) => {
                let key = TileKey::Entries {
                    first: entries[0].position(),
                    last: entries[entries.len() - 1].position(),
                    count: entries.len() as u32,
                };
                Ok(EncodedBlock {
                    key,
                    bytes: encode_entries(&entries),
                    fingerprint: fingerprint(&entries),
                    undecodable,
                })
            }
            Self::Group(group) => {
                let mut items = Vec::new();
                for (address, bytes) in group.tiles {
                    let is_unknown = TileFormat::of(&bytes) == TileFormat::Unknown && !bytes.is_empty();
                    let (item, is_broken) = Item::parse(bytes, exact);
                    if is_broken || is_unknown {
                        undecodable.push(address);
                    }
                    items.push(item);
                }
                let key = TileKey::Tiles { first: group.first, count: items.len() as u32 };
                let fingerprint = fingerprint(&items);
                Ok(EncodedBlock { key, bytes: bundle::encode(items, options)?, fingerprint, undecodable })
            }
        }
    }
}

/// Turns the source's tiles into jobs, numbering the distinct ones.
struct Jobs<'a, 'b> {
    source: &'a mut dyn TileSource,
    anchors: Option<&'b mut Anchors>,
    /// A group closes before it exceeds either measure.
    limit: Load,
    done: usize,
    written: WrittenTiles,
    /// The locator and the number of the tile before, which spares fetching a run of equal tiles.
    last: Option<(u64, u32)>,
    ready: VecDeque<Job>,
}

impl Jobs<'_, '_> {
    /// Queues one list, and the groups of the tiles that are new in it.
    fn fill(&mut self) -> Result<()> {
        let mut entries = Vec::new();
        let mut groups = Vec::new();
        let mut held = 0;
        while entries.len() < MAX_ENTRIES
            && held < MAX_HELD
            && let Some(&tile) = self.source.tiles().get(self.done)
        {
            self.done += 1;
            let number = match self.last {
                Some((locator, number)) if locator == tile.locator => number,
                _ => {
                    let bytes = self.source.fetch(&tile)?;
                    let next = u32::try_from(self.written.distinct.len())
                        .map_err(|_| Error::input("has more than 2^32 distinct tiles"))?;
                    let number = *self.written.numbers.entry(xxh3_128(&bytes)).or_insert(next);
                    if number == next {
                        held += bytes.len();
                        self.add_distinct(&mut groups, tile, number, bytes);
                    }
                    number
                }
            };
            self.last = Some((tile.locator, number));
            entries.push(Entry { pyramid: tile.pyramid, address: tile.address, tile: number });
        }
        if !entries.is_empty() {
            self.ready.push_back(Job::List(entries));
            self.ready.extend(groups.into_iter().map(Job::Group));
        }
        Ok(())
    }

    fn add_distinct(&mut self, groups: &mut Vec<TileGroup>, tile: TileRef, number: u32, bytes: Vec<u8>) {
        self.written.distinct.push(tile);
        if let Some(anchors) = &mut self.anchors {
            anchors.add(number, &bytes);
        }
        let own = Load { bytes: bytes.len() + TILE_OVERHEAD, pixels: pixels_in(&bytes) };
        if let Some(group) = groups.last_mut() {
            let load = Load { bytes: group.load.bytes + own.bytes, pixels: group.load.pixels + own.pixels };
            if load.bytes <= self.limit.bytes && load.pixels <= self.limit.pixels {
                group.load = load;
                group.tiles.push((tile.address, bytes));
                return;
            }
        }
        groups.push(TileGroup { first: number, tiles: vec![(tile.address, bytes)], load: own });
    }
}

impl Iterator for Jobs<'_, '_> {
    type Item = Result<Job>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty()
            && let Err(error) = self.fill()
        {
            return Some(Err(error));
        }
        self.ready.pop_front().map(Ok)
    }
}
