//! Encodes a tile set: each distinct tile once, in groups of neighbours.

use crate::codec::tiles::bundle::{self, Item, fingerprint, pixels_in};
use crate::codec::tiles::patch::Anchors;
use crate::codec::tiles::{Entry, MAX_ENTRIES, TileKey, TilesHead, encode_entries};
use crate::codec::{Effort, metadata};
use crate::container::{PartKind, Writer};
use crate::error::{Error, Result};
use crate::formats::tiles::{TileRef, TileSource};
use crate::map::tiles::{Address, TileFormat};
use crate::pipeline::encode::Encoding;
use crate::pipeline::files::{self, Listing, Purpose};
use crate::pipeline::parallel::{Footprint, in_order};
use crate::pipeline::{Observer, counted, listed};
use foldhash::HashMap;
use std::collections::VecDeque;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_128;

/// The list of addresses is written before its tiles, which are held meanwhile, up to about this many bytes.
const MAX_HELD: usize = 16 << 20;

enum Job {
    Entries(Vec<Entry>),
    /// The first tile's number, and each tile with one of its addresses.
    Tiles(u32, Vec<(Address, Vec<u8>)>),
}

/// Turns the source's tiles into jobs, numbering the distinct ones.
struct Batches<'a> {
    source: &'a mut TileSource,
    done: usize,
    by_hash: HashMap<u128, u32>,
    /// For each distinct tile, where the source has it.
    distinct: Vec<TileRef>,
    last: Option<(u64, u32)>,
    /// A group closes at this many bytes of tiles, or at this many pixels.
    limits: [usize; 2],
    ready: VecDeque<Job>,
    anchors: Option<Anchors>,
}

impl Batches<'_> {
    fn fill(&mut self) -> Result<()> {
        let (mut entries, mut groups, mut held, mut load) = (Vec::new(), Vec::<Job>::new(), 0, [usize::MAX / 2; 2]);
        while entries.len() < MAX_ENTRIES
            && held < MAX_HELD
            && let Some(&listed) = self.source.tiles.get(self.done)
        {
            self.done += 1;
            if self.last.is_none_or(|last| last.0 != listed.locator) {
                let (bytes, next) = (
                    (self.source.fetch)(&listed)?,
                    u32::try_from(self.distinct.len())
                        .map_err(|_| Error::input("has more than 2^32 distinct tiles"))?,
                );
                let number = *self.by_hash.entry(xxh3_128(&bytes)).or_insert(next);
                self.last = Some((listed.locator, number));
                if number == next {
                    self.distinct.push(listed);
                    self.anchors.iter_mut().for_each(|anchors| anchors.add(number, &bytes));
                    let size = [bytes.len() + 64, pixels_in(&bytes)];
                    if (0..2).any(|i| load[i] + size[i] > self.limits[i]) {
                        groups.push(Job::Tiles(number, Vec::new()));
                        load = [0; 2];
                    }
                    (load, held) = ([0, 1].map(|i| load[i] + size[i]), held + bytes.len());
                    if let Some(Job::Tiles(_, tiles)) = groups.last_mut() {
                        tiles.push((listed.address, bytes));
                    }
                }
            }
            entries.push(Entry {
                pyramid: listed.pyramid,
                address: listed.address,
                tile: self.last.map_or(0, |last| last.1),
            });
        }
        self.ready.extend((!entries.is_empty()).then_some(Job::Entries(entries)).into_iter().chain(groups));
        Ok(())
    }
}

impl Iterator for Batches<'_> {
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

/// Adds a tile set with all else that its store holds, and returns a hash of what each block holds.
pub fn write(
    writer: &mut Writer,
    input: &Path,
    mut source: TileSource,
    encoding: &Encoding,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    let (mut fingerprints, by_hash, ..) = write_tiles(writer, &mut source, encoding, None, observer)?;
    if let Some(connection) = &source.database {
        fingerprints.extend(super::database::write(writer, connection, &by_hash)?);
    }
    if !source.strays.is_empty() {
        let listing = Listing { keeps_links: true, ..Listing::of_files(input, source.strays) };
        fingerprints.extend(files::write(writer, &Purpose::Folder, &listing, None, &encoding.options, observer)?);
    }
    Ok(fingerprints)
}

/// What it takes to find a store's tiles in its bytes.
pub struct Anchored {
    pub anchors: Anchors,
    pub fetch: Box<dyn FnMut(u32) -> Result<Vec<u8>>>,
}

/// Adds only the tiles of a store of `size` bytes, whose file is then kept as a patch.
pub fn write_for_patch(
    writer: &mut Writer,
    mut source: TileSource,
    encoding: &Encoding,
    size: u64,
    observer: &dyn Observer,
) -> Result<(Vec<u64>, Anchored)> {
    let (fingerprints, _, distinct, anchors) =
        write_tiles(writer, &mut source, encoding, Some(Anchors::for_total(size)), observer)?;
    let fetch = Box::new(move |tile: u32| (source.fetch)(&distinct[tile as usize]));
    Ok((fingerprints, Anchored { anchors: anchors.unwrap_or_else(|| Anchors::for_total(0)), fetch }))
}

type Numbered = (Vec<u64>, HashMap<u128, u32>, Vec<TileRef>, Option<Anchors>);

fn write_tiles(
    writer: &mut Writer,
    source: &mut TileSource,
    encoding: &Encoding,
    anchors: Option<Anchors>,
    observer: &dyn Observer,
) -> Result<Numbered> {
    writer.begin_part(
        PartKind::Tiles,
        &metadata::pack(&TilesHead { info: source.info.clone(), exact: encoding.exact })?,
    )?;
    observer.begin("encoding", source.tiles.len() as u64);
    // Decoding time follows a tile's bytes, and one tile takes as long as its whole group.
    let limits = if encoding.options.effort == Effort::Best { [1 << 20, 1 << 23] } else { [144 << 10, 1 << 21] };
    let mut batches = Batches {
        source,
        done: 0,
        by_hash: HashMap::default(),
        distinct: Vec::new(),
        last: None,
        limits,
        ready: VecDeque::new(),
        anchors,
    };
    let work = |job: Job| match job {
        Job::Entries(entries) => {
            let key = TileKey::Entries {
                first: entries[0].position(),
                last: entries[entries.len() - 1].position(),
                count: entries.len() as u32,
            };
            Ok((key, encode_entries(&entries), fingerprint(&entries), Vec::new()))
        }
        Job::Tiles(first, tiles) => {
            let mut broken = Vec::new();
            let parse = |(address, bytes): (Address, Vec<u8>)| {
                let is_unknown = TileFormat::of(&bytes) == TileFormat::Unknown && !bytes.is_empty();
                let (item, is_broken) = Item::parse(bytes, encoding.exact);
                broken.extend((is_broken || is_unknown).then(|| address.to_string()));
                item
            };
            let items: Vec<Item> = tiles.into_iter().map(parse).collect();
            let (key, hash) = (TileKey::Tiles { first, count: items.len() as u32 }, fingerprint(&items));
            Ok((key, bundle::encode(items, &encoding.options)?, hash, broken))
        }
    };
    let (mut fingerprints, mut broken, mut pending) = (Vec::new(), Vec::new(), 0);
    in_order(
        &mut batches,
        Footprint { working: 24 * limits[1], waiting: limits[0] },
        work,
        |(key, bytes, hash, undecoded)| {
            let steps = match key {
                TileKey::Entries { count, .. } => std::mem::replace(&mut pending, count),
                TileKey::Tiles { count, .. } => {
                    pending -= count;
                    count
                }
            };
            observer.advance(steps.into());
            fingerprints.push(hash);
            broken.extend(undecoded);
            writer.block(&key.to_bytes(), &bytes)
        },
    )?;
    if !broken.is_empty() {
        observer.warn(format!(
            "{} did not decode, and will come back byte for byte: {}",
            counted(broken.len(), "tile"),
            listed(&broken)
        ));
    }
    Ok((fingerprints, batches.by_hash, batches.distinct, batches.anchors))
}
