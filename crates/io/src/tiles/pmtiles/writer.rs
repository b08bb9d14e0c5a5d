//! Writes a clustered PMTiles file. The directories come before the tiles, so those wait in a spool until the end.

use super::directory::{self, DirectoryEntry};
use super::header::{ByteRange, DESCRIPTION_BYTES, GZIP, HEADER_BYTES, PmTilesHeader, UNCOMPRESSED};
use super::hilbert::id_of;
use crate::tiles::{Spool, metadata_to_json, outside_pyramid};
use flate2::Compression;
use flate2::write::GzEncoder;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::tiles::{Address, PmTilesOriginal, TileFormat, TileSetInfo};
use mapchain_format::tiles::{TileSetSummary, TileSink};
use serde_json::Value;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

/// The header and the root directory must lie within the first 16 KiB.
const MAX_ROOT_BYTES: usize = 16_384 - HEADER_BYTES;
const MIN_LEAF_ENTRIES: usize = 4096;
/// The header holds longitudes and latitudes as integers.
const UNITS_PER_DEGREE: f64 = 1e7;

pub struct PmTilesWriter {
    path: PathBuf,
    spool: Spool,
    tiles: Vec<SpooledTile>,
}

/// They sort by id.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SpooledTile {
    id: u64,
    /// In the spool.
    number: u32,
    length: u32,
}

impl PmTilesWriter {
    pub fn create(path: &Path) -> Result<Self> {
        let spool = Spool::new(path.parent().unwrap_or(path))?;
        Ok(Self { path: path.to_owned(), spool, tiles: Vec::new() })
    }
}

impl TileSink for PmTilesWriter {
    fn add(&mut self, addresses: &[Address], tile: &[u8]) -> Result<()> {
        if tile.is_empty() {
            return Err(Error::input("has a tile of no bytes, which PMTiles cannot hold")
                .remedy("decode to MBTiles or a folder"));
        }
        let number = self.spool.push(tile)? as u32;
        for &address in addresses {
            if !address.is_in_pyramid() {
                return Err(outside_pyramid(address));
            }
            self.tiles.push(SpooledTile { id: id_of(address), number, length: tile.len() as u32 });
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, summary: &TileSetSummary) -> Result<()> {
        if self.tiles.is_empty() {
            return Err(Error::input("has no tiles, and PMTiles needs at least one"));
        }
        self.tiles.sort_unstable();
        let data = TileData::arrange(&self.tiles, self.spool.count());
        let directories = Directories::of(&data.entries)?;
        let described = describe(summary);
        let json = gzipped(&described.json)?;

        let root = ByteRange { offset: HEADER_BYTES as u64, length: directories.root.len() as u64 };
        let metadata = root.followed_by(json.len() as u64);
        let leaves = metadata.followed_by(directories.leaves.len() as u64);
        let header = PmTilesHeader {
            root,
            metadata,
            leaves,
            tile_data: leaves.followed_by(data.length),
            addressed_tiles: self.tiles.len() as u64,
            tile_entries: data.entries.len() as u64,
            distinct_tiles: data.order.len() as u64,
            is_clustered: true,
            internal_compression: GZIP,
            description: described.header,
        };
        let mut out = BufWriter::new(File::create(&self.path)?);
        for section in [header.to_bytes(), directories.root, json, directories.leaves] {
            out.write_all(&section)?;
        }
        for number in data.order {
            out.write_all(&self.spool.get(number.into())?)?;
        }
        out.flush()?;
        Ok(())
    }
}

/// Where the tiles' bytes go: each distinct tile once, in the order of its first id.
#[derive(Default)]
struct TileData {
    entries: Vec<DirectoryEntry>,
    /// Their numbers in the spool.
    order: Vec<u32>,
    length: u64,
}

impl TileData {
    fn arrange(sorted: &[SpooledTile], distinct: usize) -> Self {
        let mut data = Self::default();
        let mut offsets = vec![None; distinct];
        for tile in sorted {
            let length = u64::from(tile.length);
            let offset = match offsets[tile.number as usize] {
                Some(offset) => offset,
                None => data.append(tile.number, length),
            };
            offsets[tile.number as usize] = Some(offset);
            match data.entries.last_mut() {
                Some(last) if last.range.offset == offset && last.id + last.run_length == tile.id => {
                    last.run_length += 1
                }
                _ => data.entries.push(DirectoryEntry {
                    id: tile.id,
                    run_length: 1,
                    range: ByteRange { offset, length },
                }),
            }
        }
        data
    }

    /// Returns the tile's offset.
    fn append(&mut self, number: u32, length: u64) -> u64 {
        let offset = self.length;
        self.order.push(number);
        self.length += length;
        offset
    }
}

/// Compressed.
struct Directories {
    root: Vec<u8>,
    leaves: Vec<u8>,
}

impl Directories {
    /// Without leaves if the root can hold all entries, and else with leaves just large enough that it can list them.
    fn of(entries: &[DirectoryEntry]) -> Result<Self> {
        let mut directories = Self { root: gzipped(&directory::serialize(entries))?, leaves: Vec::new() };
        let mut leaf_entries = MIN_LEAF_ENTRIES;
        while directories.root.len() > MAX_ROOT_BYTES {
            directories = Self::with_leaves(entries, leaf_entries)?;
            leaf_entries *= 2;
        }
        Ok(directories)
    }

    fn with_leaves(entries: &[DirectoryEntry], leaf_entries: usize) -> Result<Self> {
        let mut root_entries = Vec::new();
        let mut leaves = Vec::new();
        for chunk in entries.chunks(leaf_entries) {
            let leaf = gzipped(&directory::serialize(chunk))?;
            let range = ByteRange { offset: leaves.len() as u64, length: leaf.len() as u64 };
            root_entries.push(DirectoryEntry { id: chunk[0].id, run_length: 0, range });
            leaves.extend(leaf);
        }
        Ok(Self { root: gzipped(&directory::serialize(&root_entries))?, leaves })
    }
}

fn gzipped(plain: &[u8]) -> Result<Vec<u8>> {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(plain)?;
    Ok(gzip.finish()?)
}

/// A set that came from PMTiles describes itself as it did there.
fn describe(summary: &TileSetSummary) -> PmTilesOriginal {
    if summary.info.pmtiles.header.len() == DESCRIPTION_BYTES {
        return summary.info.pmtiles.clone();
    }
    let json = Value::Object(metadata_to_json(summary.metadata())).to_string();
    PmTilesOriginal { header: derived_description(summary), json: json.into_bytes() }
}

/// The header from the tiles' compression on.
fn derived_description(summary: &TileSetSummary) -> Vec<u8> {
    let compression = if summary.format == TileFormat::Vector(true) { GZIP } else { UNCOMPRESSED };
    let [min_zoom, max_zoom] = summary.coverage.zooms.unwrap_or_default();
    let bounds = declared_numbers(summary.info, "bounds").unwrap_or(summary.coverage.bounds());
    let [west, south, east, north] = bounds;
    let middle = [(west + east) / 2.0, (south + north) / 2.0, min_zoom.into()];
    let [longitude, latitude, centre_zoom] = declared_numbers(summary.info, "center").unwrap_or(middle);

    let mut bytes = vec![compression, tile_type(summary.format), min_zoom, max_zoom];
    put_degrees(&mut bytes, &bounds);
    bytes.push(centre_zoom as u8);
    put_degrees(&mut bytes, &[longitude, latitude]);
    bytes
}

fn tile_type(format: TileFormat) -> u8 {
    match format {
        TileFormat::Vector(_) => 1,
        TileFormat::Png => 2,
        TileFormat::Jpeg => 3,
        TileFormat::Webp => 4,
        TileFormat::Avif => 5,
        _ => 0,
    }
}

/// `None` unless the metadata has just `N` numbers under that name.
fn declared_numbers<const N: usize>(info: &TileSetInfo, name: &str) -> Option<[f64; N]> {
    let values = info.metadata.iter().filter(|(key, _)| key == name).flat_map(|(_, value)| value.split(','));
    let numbers: Vec<f64> = values.filter_map(|number| number.trim().parse().ok()).collect();
    numbers.try_into().ok()
}

fn put_degrees(out: &mut Vec<u8>, angles: &[f64]) {
    for degrees in angles {
        let units = (degrees * UNITS_PER_DEGREE).round() as i32;
        out.extend(units.to_le_bytes());
    }
}
