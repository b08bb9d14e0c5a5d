//! Decodes a tile set, to the kind of store that it came from or to another.

use super::Job;
use crate::{Error, Result};
use mapchain_codec::tiles::Entry;
use mapchain_codec::tiles::bundle::Item;
use mapchain_format::container::{Container, PartKind};
use mapchain_format::database::DatabaseReader;
use mapchain_format::files::FilesReader;
use mapchain_format::map::files::Purpose;
use mapchain_format::map::shown;
use mapchain_format::map::tiles::{Address, Coverage, Scheme, Store, TileFormat, TileSetInfo};
use mapchain_format::tiles::{TileReader, TileSetSummary};
use mapchain_format::wording::counted;
use mapchain_io::files::extract;
use mapchain_io::tiles::{self, Spool, database};
use std::ops::Range;

/// The tables in which MBTiles files keep their tiles and metadata.
const MBTILES_TABLES: [&str; 5] = ["map", "images", "metadata", "tiles_shallow", "tiles_data"];
/// The metadata that a GeoPackage has a place for, or that follows from its tiles.
const GEOPACKAGE_METADATA: [&str; 7] = ["name", "description", "format", "minzoom", "maxzoom", "bounds", "scheme"];

/// One tile, by its XYZ address.
pub fn single(container: &Container, table: Option<&str>, address: Address) -> Result<Vec<u8>> {
    let reader =
        TileReader::of(container)?.ok_or_else(|| Error::input("is not a tile set, so --tile does not apply"))?;
    let absent = || Error::input(format!("has no tile {address}")).remedy("rows count from the north, as in XYZ");
    let tile = reader.find(&reader.pyramids(table)?, address, |block| reader.list(block))?.ok_or_else(absent)?;
    let (block, place) = reader.group_with(tile)?;
    reader.group(block)?[place].to_bytes()
}

/// Returns the names of what the store does not hold.
pub fn write(job: Job, reader: &TileReader, store: Store) -> Result<Vec<String>> {
    let info = &reader.head.info;
    let is_own_store = store == info.store
        && job.options.scheme.is_none_or(|scheme| scheme == info.scheme)
        && job.options.layer.is_none();
    let database = job.container.part(PartKind::Database).map(DatabaseReader::new).transpose()?;
    let is_whole = reader.part.lost_blocks() == 0 && database.as_ref().is_none_or(|rest| rest.part.lost_blocks() == 0);
    if !is_whole {
        job.observer.warn_of_loss("some of its tiles or tables had been lost before the file was repaired".into());
    }
    if is_own_store
        && is_whole
        && let Some(database) = &database
    {
        database::restore(database, &Spool::of(reader, job.scratch, job.observer)?, job.path)?;
        return Ok(Vec::new());
    }

    let mut lost = Vec::new();
    if is_own_store && store == Store::Folder {
        restore_folder(job, reader)?;
    } else {
        lost = convert(job, reader, store)?;
    }
    for strays in FilesReader::all(job.container)?.iter().filter(|files| files.purpose == Purpose::Folder) {
        if is_own_store {
            extract(strays, job.path, &<[u8]>::to_vec, None, job.observer)?;
        } else {
            let names = strays.names()?.into_iter().filter(|name| name != b"metadata.json");
            lost.extend(names.map(|name| format!("the file {}", shown(&name))));
        }
    }
    if let Some(database) = &database {
        let is_lost = |table: &String| is_table_lost(table, info, job.options.layer.is_some());
        lost.extend(database.filled_tables().into_iter().filter(is_lost).map(|table| format!("the table {table}")));
    }
    Ok(lost)
}

/// Whether a table of the source holds something that a new store has no place for.
fn is_table_lost(name: &str, info: &TileSetInfo, is_one_table_chosen: bool) -> bool {
    // These say that tiles are heights, and not pictures.
    if name.starts_with("gpkg_2d_") {
        return true;
    }
    let has_tiles =
        MBTILES_TABLES.contains(&name) || info.pyramids.iter().any(|pyramid| pyramid.name == name.as_bytes());
    let is_bookkeeping = ["gpkg_", "sqlite_", "rtree_"].iter().any(|prefix| name.starts_with(prefix))
        && !name.starts_with("gpkg_metadata");
    !is_one_table_chosen && !has_tiles && !is_bookkeeping
}

/// Entries, sorted by their tiles.
struct ByTile(Vec<Entry>);

impl ByTile {
    fn new(mut entries: Vec<Entry>) -> Self {
        entries.sort_by_key(|entry| entry.tile);
        Self(entries)
    }

    fn within(&self, numbers: Range<u32>) -> &[Entry] {
        let first_from = |number: u32| self.0.partition_point(|entry| entry.tile < number);
        &self.0[first_from(numbers.start)..first_from(numbers.end)]
    }

    /// Hands out each tile that has entries, with them.
    fn for_each(
        &self,
        job: Job,
        reader: &TileReader,
        mut take: impl FnMut(&[Entry], &[u8]) -> Result<()>,
    ) -> Result<()> {
        let is_wanted = |numbers| !self.within(numbers).is_empty();
        reader.for_each_tile(is_wanted, Item::to_bytes, job.observer, |number, tile| {
            match self.within(number..number + 1) {
                [] => Ok(()),
                entries => take(entries, &tile),
            }
        })
    }
}

fn restore_folder(job: Job, reader: &TileReader) -> Result<()> {
    let entries = ByTile::new(reader.entries()?);
    std::fs::create_dir_all(job.path)?;
    entries.for_each(job, reader, |entries, tile| {
        for entry in entries {
            tiles::write_tile(job.path, entry.address, &reader.head.info.pyramids[entry.pyramid as usize].name, tile)?;
        }
        Ok(())
    })
}

/// The entries of the chosen pyramids, with the addresses of web maps.
fn web_entries(job: Job, reader: &TileReader) -> Result<Vec<Entry>> {
    let mut entries = reader.entries()?;
    let pyramids = reader.pyramids(job.options.layer.as_deref())?;
    entries.retain(|entry| pyramids.contains(&(entry.pyramid as usize)));
    for entry in &mut entries {
        entry.address = reader.head.info.web_address(entry.pyramid as usize, entry.address).ok_or_else(|| {
            Error::input(format!("has the tile {}, which is not on the grid of web maps", entry.address))
                .remedy("decode it to the kind of store that it came from, or to a GeoTIFF")
        })?;
    }
    Ok(entries)
}

fn convert(job: Job, reader: &TileReader, store: Store) -> Result<Vec<String>> {
    let info = &reader.head.info;
    let mut entries = web_entries(job, reader)?;
    let mut coverage = Coverage::default();
    for entry in &entries {
        coverage.add(entry.address);
    }
    let mut lost = Vec::new();
    let count = entries.len();
    entries.sort_by_key(|entry| entry.address);
    entries.dedup_by_key(|entry| entry.address);
    if entries.len() < count {
        lost.push(format!("{} at addresses that others have", counted(count - entries.len(), "tile")));
    }

    let name = job.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let mut sink = tiles::create(store, job.path, &name, job.options.scheme.unwrap_or(Scheme::Xyz))?;
    let mut formats: Vec<(TileFormat, usize)> = Vec::new();
    ByTile::new(entries).for_each(job, reader, |entries, tile| {
        let format = TileFormat::of(tile);
        match formats.iter_mut().find(|(known, _)| *known == format) {
            Some((_, count)) => *count += entries.len(),
            None => formats.push((format, entries.len())),
        }
        sink.add(&entries.iter().map(|entry| entry.address).collect::<Vec<_>>(), tile)
    })?;
    if formats.len() > 1 && matches!(store, Store::MbTiles | Store::PmTiles) {
        job.observer
            .warn(format!("the tiles are of several formats, and {} declares only the commonest", store.name()));
    }
    let format = formats.iter().max_by_key(|(_, count)| count).map_or(TileFormat::Png, |&(format, _)| format);
    if let Some(fault) = nonconformity(format, store, info) {
        job.observer.warn(format!("readers of {} may refuse the result: the tiles {fault}", store.name()));
    }
    sink.finish(&TileSetSummary { info, name, format, coverage })?;
    if store == Store::GeoPackage {
        let names = info.metadata.iter().map(|(name, _)| name.as_str());
        lost.extend(
            names.filter(|name| !GEOPACKAGE_METADATA.contains(name)).map(|name| format!("the metadata {name}")),
        );
    }
    Ok(lost)
}

/// How tiles of a format fall short of what a store's specification asks.
fn nonconformity(format: TileFormat, store: Store, info: &TileSetInfo) -> Option<&'static str> {
    match (format, store) {
        (_, Store::Folder) => None,
        (TileFormat::Unknown, _) => Some("are of no format that it knows"),
        (TileFormat::Vector(false), Store::MbTiles) => Some("are vector tiles without gzip"),
        (TileFormat::Vector(_), _) if info.value_of("json").is_none() => {
            Some("are vector tiles without a list of their layers")
        }
        _ => None,
    }
}
