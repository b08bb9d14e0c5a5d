//! PMTiles version 3: a header, directories that map places on a Hilbert curve to stretches of bytes, and the tiles.

use super::{
    Spool, TileRef, TileSetSummary, TileSink, TileStore, metadata_from_json, metadata_to_json, outside_pyramid,
};
use crate::os::FileStorage;
use foldhash::HashMap;
use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_codec::tiles::bundle::MAX_ITEM_BYTES;
use mapchain_format::Storage;
use mapchain_format::map::tiles::{Address, PmTilesOriginal, Pyramid, Scheme, Store, TileFormat, TileSetInfo};
use std::fs::File;
use std::io::{BufWriter, Read, Write};
use std::path::{Path, PathBuf};

pub const MAGIC: &[u8] = b"PMTiles";
const HEADER: usize = 127;
/// The header and the root directory must lie within the first 16 KiB.
const MAX_ROOT: usize = 16_384 - HEADER;
const MAX_TILES: usize = 1 << 28;
const MAX_DEPTH: usize = 4;
/// Where the header's bytes about compression, type, zooms, bounds and centre begin.
const INTERNAL_COMPRESSION: usize = 97;
const GZIP: u8 = 2;

#[derive(Clone, Copy, Default)]
struct Entry {
    id: u64,
    /// 0 for a leaf directory.
    run: u64,
    length: u64,
    offset: u64,
}

/// The number of tiles in all levels above `zoom`.
fn first_id(zoom: u8) -> u64 {
    ((1 << (2 * zoom)) - 1) / 3
}

fn turned(side: u32, [x, y]: [u32; 2], [right, down]: [bool; 2]) -> [u32; 2] {
    match (down, right) {
        (true, _) => [x, y],
        (false, true) => [side - 1 - y, side - 1 - x],
        (false, false) => [y, x],
    }
}

fn id_of(address: Address) -> u64 {
    let (mut at, mut distance) = (address.xy(), 0);
    for side in (0..address.zoom).rev().map(|level| 1u32 << level) {
        let quadrant = at.map(|part| part & side != 0);
        distance = distance << 2 | ((3 * u64::from(quadrant[0])) ^ u64::from(quadrant[1]));
        at = turned(side, at.map(|part| part & (side - 1)), quadrant);
    }
    first_id(address.zoom) + distance
}

fn address_of(id: u64) -> Option<Address> {
    let zoom = (0..31).find(|&zoom| id < first_id(zoom + 1))?;
    let [x, y] = (0..zoom).fold([0, 0], |at, level| {
        let digit = (id - first_id(zoom)) >> (2 * level) & 3;
        let quadrant = [digit >= 2, digit == 1 || digit == 2];
        let [x, y] = turned(1 << level, at, quadrant);
        [x | u32::from(quadrant[0]) << level, y | u32::from(quadrant[1]) << level]
    });
    Some(Address::new(zoom, x, y))
}

struct Reader {
    file: FileStorage,
    header: Vec<u8>,
    tiles: Vec<TileRef>,
    /// Each distinct stretch of tile data, and its place in that list.
    stretches: Vec<(u64, u64)>,
    locators: HashMap<(u64, u64), u64>,
    next_id: u64,
}

fn read_stretch(file: &FileStorage, offset: u64, length: u64) -> Result<Vec<u8>> {
    match length <= MAX_ITEM_BYTES as u64 && offset.saturating_add(length) <= file.size()? {
        true => file.read(offset, length as usize),
        false => Err(Error::input("is truncated, or points beyond its end")),
    }
}

impl Reader {
    /// One of the header's offsets and lengths: root, metadata, leaves and tile data, in pairs.
    fn field(&self, number: usize) -> u64 {
        Cursor(&self.header[8 + 8 * number..]).array().map_or(0, u64::from_le_bytes)
    }

    fn unpacked(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        let (packed, mut plain) = (read_stretch(&self.file, offset, length)?, Vec::new());
        let reader: Box<dyn Read> = match self.header[INTERNAL_COMPRESSION] {
            _ if packed.is_empty() => return Ok(plain),
            0 | 1 => Box::new(&packed[..]),
            GZIP => Box::new(flate2::read::GzDecoder::new(&packed[..])),
            4 => Box::new(zstd::Decoder::new(&packed[..])?),
            _ => {
                return Err(Error::input("has directories compressed with Brotli, which mapchain does not read")
                    .remedy("convert it with `pmtiles`, which writes gzip"));
            }
        };
        let size =
            reader.take(MAX_ITEM_BYTES as u64).read_to_end(&mut plain).map_err(|_| Error::malformed("directory"))?;
        ensure_valid(size < MAX_ITEM_BYTES, "directory").map(|()| plain)
    }

    fn list(&mut self, offset: u64, length: u64, depth: usize) -> Result<()> {
        let directory = self.unpacked(offset, length)?;
        let mut cursor = Cursor(&directory);
        let mut entries = vec![Entry::default(); cursor.count(directory.len() / 4)?];
        ensure_valid(depth < MAX_DEPTH && (depth == 0 || !entries.is_empty()), "directory")?;
        let (mut id, mut end) = (0u64, 0u64);
        for entry in &mut entries {
            id = id.saturating_add(cursor.varint()?);
            entry.id = id;
        }
        entries.iter_mut().try_for_each(|entry| cursor.varint().map(|run| entry.run = run))?;
        entries.iter_mut().try_for_each(|entry| cursor.varint().map(|length| entry.length = length))?;
        for entry in entries {
            let offset = cursor.varint()?.checked_sub(1).unwrap_or(end);
            end = offset.saturating_add(entry.length);
            ensure_valid(entry.id >= self.next_id, "directory")?;
            if entry.run == 0 {
                self.list(self.field(4).saturating_add(offset), entry.length, depth + 1)?;
                continue;
            }
            if entry.run > (MAX_TILES - self.tiles.len()) as u64 {
                return Err(Error::input(format!("has more than {MAX_TILES} tiles")));
            }
            let stretch = (self.field(6).saturating_add(offset), entry.length);
            let locator = *self.locators.entry(stretch).or_insert_with(|| {
                self.stretches.push(stretch);
                self.stretches.len() as u64 - 1
            });
            self.next_id = entry.id.saturating_add(entry.run);
            for id in entry.id..self.next_id {
                self.tiles.push(TileRef {
                    pyramid: 0,
                    address: address_of(id).ok_or_else(|| Error::malformed("directory"))?,
                    locator,
                });
            }
        }
        Ok(())
    }
}

pub fn open(path: &Path) -> Result<TileStore> {
    let file = FileStorage::from(File::open(path)?);
    let header = read_stretch(&file, 0, HEADER as u64)?;
    if header[7] != 3 {
        return Err(Error::input(format!("is PMTiles version {}, and only version 3 is read", header[7])));
    }
    let mut reader =
        Reader { file, header, tiles: Vec::new(), stretches: Vec::new(), locators: HashMap::default(), next_id: 0 };
    reader.list(reader.field(0), reader.field(1), 0)?;
    let json = reader.unpacked(reader.field(2), reader.field(3))?;
    let Reader { file, header, tiles, stretches, .. } = reader;
    let pyramids = vec![Pyramid { name: b"tiles".to_vec(), levels: None }];
    let pmtiles = PmTilesOriginal { header: header[INTERNAL_COMPRESSION + 1..].to_vec(), json };
    let info = TileSetInfo {
        store: Store::PmTiles,
        scheme: Scheme::Xyz,
        pyramids,
        metadata: metadata_from_json(&pmtiles.json),
        pmtiles,
    };
    let fetch = Box::new(move |tile: &TileRef| {
        read_stretch(&file, stretches[tile.locator as usize].0, stretches[tile.locator as usize].1)
    });
    Ok(TileStore { info, tiles, fetch, strays: Vec::new(), database: None })
}

pub struct Target {
    path: PathBuf,
    spool: Spool,
    /// Each tile's id, its number in the spool and its length.
    tiles: Vec<(u64, u32, u32)>,
}

impl Target {
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), spool: Spool::new(path.parent().unwrap_or(path))?, tiles: Vec::new() })
    }
}

fn gzipped(plain: &[u8]) -> Result<Vec<u8>> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(plain)?;
    Ok(gzip.finish()?)
}

fn directory(entries: &[Entry]) -> Result<Vec<u8>> {
    let mut plain = Vec::new();
    plain.put_varint(entries.len() as u64);
    let before = |i: usize| i.checked_sub(1).map(|i| entries[i]);
    (0..entries.len()).for_each(|i| plain.put_varint(entries[i].id - before(i).map_or(0, |entry| entry.id)));
    entries.iter().for_each(|entry| plain.put_varint(entry.run));
    entries.iter().for_each(|entry| plain.put_varint(entry.length));
    let follows = |i: usize| before(i).is_some_and(|entry| entry.offset + entry.length == entries[i].offset);
    (0..entries.len()).for_each(|i| plain.put_varint(if follows(i) { 0 } else { entries[i].offset + 1 }));
    gzipped(&plain)
}

/// The root directory and the leaves.
fn directories(entries: &[Entry]) -> Result<[Vec<u8>; 2]> {
    let (mut root, mut leaves, mut leaf_size) = (directory(entries)?, Vec::new(), 4096);
    while root.len() > MAX_ROOT {
        leaves.clear();
        let leaf = |entries: &[Entry]| {
            let offset = leaves.len() as u64;
            leaves.extend(directory(entries)?);
            Ok(Entry { id: entries[0].id, run: 0, offset, length: leaves.len() as u64 - offset })
        };
        root = directory(&entries.chunks(leaf_size).map(leaf).collect::<Result<Vec<_>>>()?)?;
        leaf_size *= 2;
    }
    Ok([root, leaves])
}

/// The header from the tiles' compression on.
fn description(summary: &TileSetSummary) -> Vec<u8> {
    let kind = [TileFormat::Png, TileFormat::Jpeg, TileFormat::Webp, TileFormat::Avif]
        .iter()
        .position(|&format| format == summary.format);
    let kind = kind.map_or(matches!(summary.format, TileFormat::Vector(_)).into(), |kind| kind as u8 + 2);
    let declared = |key: &str| -> Vec<f64> {
        let values = summary.info.metadata.iter().filter(|entry| entry.0 == key).flat_map(|entry| entry.1.split(','));
        values.filter_map(|number| number.trim().parse().ok()).collect()
    };
    let [low, high] = summary.coverage.zooms.unwrap_or_default();
    let [west, south, east, north] = declared("bounds").try_into().unwrap_or(summary.coverage.bounds());
    let [x, y, zoom] =
        declared("center").try_into().unwrap_or([(west + east) / 2.0, (south + north) / 2.0, low.into()]);
    let degrees = |values: &[f64]| {
        values.iter().flat_map(|value| ((value * 1e7).round() as i32).to_le_bytes()).collect::<Vec<_>>()
    };
    let compression = if summary.format == TileFormat::Vector(true) { GZIP } else { 1 };
    [vec![compression, kind, low, high], degrees(&[west, south, east, north]), vec![zoom as u8], degrees(&[x, y])]
        .concat()
}

impl TileSink for Target {
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()> {
        if tile.is_empty() {
            return Err(Error::input("has a tile of no bytes, which PMTiles cannot hold")
                .remedy("decode to MBTiles or a folder"));
        }
        let number = self.spool.push(tile)? as u32;
        for &address in addresses {
            self.tiles.push((
                address.is_in_pyramid().then(|| id_of(address)).ok_or_else(|| outside_pyramid(address))?,
                number,
                tile.len() as u32,
            ));
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, summary: &TileSetSummary) -> Result<()> {
        if self.tiles.is_empty() {
            return Err(Error::input("has no tiles, and PMTiles needs at least one"));
        }
        self.tiles.sort_unstable();
        let (mut entries, mut offsets, mut order, mut size) =
            (Vec::<Entry>::new(), vec![None; self.spool.count()], Vec::new(), 0);
        for &(id, number, length) in &self.tiles {
            let offset = *offsets[number as usize].get_or_insert_with(|| {
                order.push(number);
                size += u64::from(length);
                size - u64::from(length)
            });
            match entries.last_mut() {
                Some(last) if last.offset == offset && last.id + last.run == id => last.run += 1,
                _ => entries.push(Entry { id, run: 1, length: length.into(), offset }),
            }
        }
        let [tail, json] = match &summary.info.pmtiles {
            original if original.header.len() == HEADER - INTERNAL_COMPRESSION - 1 => {
                [original.header.clone(), original.json.clone()]
            }
            _ => [
                description(summary),
                serde_json::Value::Object(metadata_to_json(summary.metadata())).to_string().into_bytes(),
            ],
        };
        let ([root, leaves], json) = (directories(&entries)?, gzipped(&json)?);
        let (mut header, mut offset) = ([MAGIC, &[3]].concat(), HEADER as u64);
        for length in [root.len() as u64, json.len() as u64, leaves.len() as u64, size] {
            header.extend([offset, length].map(u64::to_le_bytes).as_flattened());
            offset += length;
        }
        header.extend(
            [self.tiles.len(), entries.len(), order.len()].map(|count| (count as u64).to_le_bytes()).as_flattened(),
        );
        header.extend([1, GZIP]);
        let mut out = BufWriter::new(File::create(&self.path)?);
        [header, tail, root, json, leaves].iter().try_for_each(|bytes| out.write_all(bytes))?;
        for number in order {
            out.write_all(&self.spool.get(number.into())?)?;
        }
        Ok(out.flush()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tile_ids_are_those_of_the_specification() {
        for (zoom, x, y, id) in [
            (0, 0, 0, 0),
            (1, 0, 0, 1),
            (1, 0, 1, 2),
            (1, 1, 1, 3),
            (1, 1, 0, 4),
            (2, 0, 0, 5),
            (12, 3423, 1763, 19_078_479),
        ] {
            assert_eq!(id_of(Address::new(zoom, x, y)), id);
            assert_eq!(address_of(id), Some(Address::new(zoom, x, y)));
        }
    }
}
