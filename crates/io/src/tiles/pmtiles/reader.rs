//! Lists all tiles of a PMTiles file, by walking its directories in order. The tiles themselves are read on demand.

use super::directory::{self, DirectoryEntry};
use super::header::{ByteRange, GZIP, HEADER_BYTES, PmTilesHeader, UNCOMPRESSED, UNKNOWN_COMPRESSION, ZSTD};
use super::hilbert::address_of;
use crate::os::FileStorage;
use crate::tiles::TileStore;
use crate::tiles::metadata::metadata_from_json;
use flate2::read::GzDecoder;
use foldhash::HashMap;
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_codec::tiles::bundle::MAX_ITEM_BYTES;
use mapchain_format::Storage;
use mapchain_format::map::tiles::{PmTilesOriginal, Pyramid, Scheme, Store, TileSetInfo};
use mapchain_format::tiles::TileRef;
use std::fs::File;
use std::io::Read;
use std::path::Path;

const MAX_TILES: usize = 1 << 28;
/// Some writers miscount, so a header is believed only beyond this many tiles.
const MAX_UNCOUNTED_TILES: u64 = 1 << 20;
/// The most levels of directories, the root included.
const MAX_DEPTH: usize = 4;

pub fn open(path: &Path) -> Result<TileStore> {
    let file = FileStorage::from(File::open(path)?);
    let header = PmTilesHeader::parse(&read_range(&file, ByteRange { offset: 0, length: HEADER_BYTES as u64 })?)?;
    let mut index = TileIndex::default();
    index.add_directory(&file, &header, header.root, 0)?;
    let json = read_compressed(&file, header.metadata, header.internal_compression)?;
    let info = TileSetInfo {
        store: Store::PmTiles,
        scheme: Scheme::Xyz,
        pyramids: vec![Pyramid { name: b"tiles".to_vec(), levels: None }],
        metadata: metadata_from_json(&json),
        pmtiles: PmTilesOriginal { header: header.description, json },
    };
    let TileIndex { tiles, ranges, .. } = index;
    let fetch = Box::new(move |tile: &TileRef| read_range(&file, ranges[tile.locator as usize]));
    Ok(TileStore { info, tiles, fetch, strays: Vec::new(), database: None })
}

fn ensure_within(range: ByteRange, file_size: u64) -> Result<()> {
    if range.length > MAX_ITEM_BYTES as u64 || range.end() > file_size {
        return Err(Error::input("is truncated, or points beyond its end"));
    }
    Ok(())
}

fn read_range(file: &FileStorage, range: ByteRange) -> Result<Vec<u8>> {
    ensure_within(range, file.size()?)?;
    file.read(range.offset, range.length as usize)
}

/// A directory, or the metadata.
fn read_compressed(file: &FileStorage, range: ByteRange, compression: u8) -> Result<Vec<u8>> {
    let packed = read_range(file, range)?;
    if packed.is_empty() {
        return Ok(packed);
    }
    let decoder: Box<dyn Read> = match compression {
        UNKNOWN_COMPRESSION | UNCOMPRESSED => Box::new(packed.as_slice()),
        GZIP => Box::new(GzDecoder::new(packed.as_slice())),
        ZSTD => Box::new(zstd::Decoder::new(packed.as_slice())?),
        _ => {
            return Err(Error::input("has directories compressed with Brotli, which mapchain does not read")
                .remedy("convert it with `pmtiles`, which writes gzip"));
        }
    };
    let mut plain = Vec::new();
    // The bytes are in memory, so only their content can be at fault.
    let is_whole = decoder.take(MAX_ITEM_BYTES as u64).read_to_end(&mut plain).is_ok();
    ensure_valid(is_whole && plain.len() < MAX_ITEM_BYTES, "directory")?;
    Ok(plain)
}

/// The tiles that have been met so far.
#[derive(Default)]
struct TileIndex {
    tiles: Vec<TileRef>,
    /// Each distinct range of tile data. A tile's locator is its place in this list.
    ranges: Vec<ByteRange>,
    locators: HashMap<ByteRange, u64>,
    /// Ids must rise, so that no leaf can be listed twice.
    next_id: u64,
}

impl TileIndex {
    fn add_directory(
        &mut self,
        file: &FileStorage,
        header: &PmTilesHeader,
        range: ByteRange,
        depth: usize,
    ) -> Result<()> {
        let entries = directory::parse(&read_compressed(file, range, header.internal_compression)?)?;
        let is_empty_leaf = depth > 0 && entries.is_empty();
        ensure_valid(depth < MAX_DEPTH && !is_empty_leaf, "directory")?;
        let file_size = file.size()?;
        for entry in entries {
            ensure_valid(entry.id >= self.next_id, "directory")?;
            if entry.run_length == 0 {
                self.add_directory(file, header, entry.range.within(header.leaves), depth + 1)?;
            } else {
                self.add_run(entry, header, file_size)?;
            }
        }
        Ok(())
    }

    /// A few damaged bytes can make a run that would fill the memory, so it is checked before it is listed.
    fn add_run(&mut self, entry: DirectoryEntry, header: &PmTilesHeader, file_size: u64) -> Result<()> {
        if entry.run_length > (MAX_TILES - self.tiles.len()) as u64 {
            return Err(Error::input(format!("has more than {MAX_TILES} tiles")));
        }
        let listed = self.tiles.len() as u64 + entry.run_length;
        let is_counted = header.addressed_tiles != 0;
        ensure_valid(!is_counted || listed <= header.addressed_tiles.saturating_add(MAX_UNCOUNTED_TILES), "directory")?;
        let range = entry.range.within(header.tile_data);
        ensure_within(range, file_size)?;
        let new_locator = self.ranges.len() as u64;
        let locator = *self.locators.entry(range).or_insert(new_locator);
        if locator == new_locator {
            self.ranges.push(range);
        }
        self.next_id = entry.id.saturating_add(entry.run_length);
        for id in entry.id..self.next_id {
            let address = address_of(id).ok_or_else(|| Error::malformed("directory"))?;
            self.tiles.push(TileRef { pyramid: 0, address, locator });
        }
        Ok(())
    }
}
