//! Decodes a tile set, to the kind of store that it came from or to another.

use super::{DatabaseReader, TileReader};
use crate::codec::tiles::Entry;
use crate::codec::tiles::bundle::Item;
use crate::container::PartKind;
use crate::error::{Error, Result};
use crate::formats::tiles::{self, Summary};
use crate::map::shown;
use crate::map::tiles::{Address, Coverage, Scheme, Store, TileFormat};
use crate::pipeline::files::{self, Purpose};
use crate::pipeline::{Observer, counted};
use std::ops::Range;
use std::path::Path;

pub struct TileOutput<'a> {
    pub path: &'a Path,
    pub store: Store,
    /// How a folder's rows are to be counted.
    pub scheme: Option<Scheme>,
    pub table: Option<&'a str>,
    pub scratch: &'a Path,
}

/// One tile, by its XYZ address.
pub fn single(reader: &TileReader, table: Option<&str>, address: Address) -> Result<Vec<u8>> {
    let tile = reader.find(&reader.pyramids(table)?, address, |block| reader.list(block))?;
    let (block, place) = reader.group_with(tile.ok_or_else(|| {
        Error::input(format!("has no tile {address}")).remedy("rows count from the north, as in XYZ")
    })?)?;
    reader.group(block)?[place].to_bytes()
}

/// The entries whose tiles are among `numbers`, of entries sorted by tile.
fn with_tiles(entries: &[Entry], numbers: Range<u32>) -> &[Entry] {
    &entries[entries.partition_point(|entry| entry.tile < numbers.start)
        ..entries.partition_point(|entry| entry.tile < numbers.end)]
}

/// Returns the names of what the store does not hold.
pub fn write(reader: &TileReader, output: &TileOutput, observer: &dyn Observer) -> Result<Vec<String>> {
    let (container, info) = (&reader.container, &reader.head.info);
    let is_own = output.store == info.store
        && output.scheme.is_none_or(|scheme| scheme == info.scheme)
        && output.table.is_none();
    let database = container.parts_of(PartKind::Database).next();
    let is_whole = !reader.has_lost_blocks() && database.is_none_or(|part| part.lost_blocks() == 0);
    if !is_whole {
        observer.warn("some of its tiles or tables had been lost before the file was repaired".into());
    }
    if let Some(part) = database.filter(|_| is_own && is_whole) {
        return DatabaseReader::new(container, part)?
            .restore(reader, output.path, output.scratch, observer)
            .map(|()| Vec::new());
    }
    let mut entries = reader.entries()?;
    let mut lost = Vec::new();
    if is_own && output.store == Store::Folder {
        std::fs::create_dir_all(output.path)?;
        entries.sort_by_key(|entry| entry.tile);
        reader.for_each_tile(
            |_| true,
            Item::to_bytes,
            observer,
            |number, tile| {
                let mut places = with_tiles(&entries, number..number + 1).iter();
                places.try_for_each(|entry| {
                    tiles::write_tile(output.path, entry.address, &info.pyramids[entry.pyramid as usize].name, &tile)
                })
            },
        )?;
    } else {
        lost = convert(reader, entries, output, observer)?;
    }
    for part in container
        .parts_of(PartKind::File)
        .filter(|part| files::purpose(part).is_ok_and(|purpose| purpose == Purpose::Folder))
    {
        if is_own {
            files::extract(container, part, output.path, &|name| name.to_vec(), None, observer)?;
        } else {
            let names = files::names(container, part)?.into_iter().filter(|name| name != b"metadata.json");
            lost.extend(names.map(|name| format!("the file {}", shown(&name))));
        }
    }
    if let Some(part) = database {
        let is_tiles = |name: &str| {
            ["map", "images", "metadata", "tiles_shallow", "tiles_data"].contains(&name)
                || info.pyramids.iter().any(|pyramid| pyramid.name == name.as_bytes())
        };
        let begins = |name: &str, prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
        let is_bookkeeping =
            |name: &str| begins(name, &["gpkg_", "sqlite_", "rtree_"]) && !begins(name, &["gpkg_2d_", "gpkg_metadata"]);
        let tables = DatabaseReader::new(container, part)?.filled_tables().into_iter();
        // These say that tiles are heights, and not pictures.
        let tables = tables.filter(|name| output.table.is_none() || name.starts_with("gpkg_2d_"));
        lost.extend(
            tables.filter(|name| !is_tiles(name) && !is_bookkeeping(name)).map(|name| format!("the table {name}")),
        );
    }
    Ok(lost)
}

fn convert(
    reader: &TileReader,
    mut entries: Vec<Entry>,
    output: &TileOutput,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let (info, pyramids) = (&reader.head.info, reader.pyramids(output.table)?);
    entries.retain(|entry| pyramids.contains(&(entry.pyramid as usize)));
    let mut coverage = Coverage::default();
    for entry in &mut entries {
        let off_grid = || {
            Error::input(format!("has the tile {}, which is not on the grid of web maps", entry.address))
                .remedy("decode it to the kind of store that it came from, or to a GeoTIFF")
        };
        entry.address = info.web_address(entry.pyramid as usize, entry.address).ok_or_else(off_grid)?;
        coverage.add(entry.address);
    }
    let count = entries.len();
    entries.sort_by_key(|entry| entry.address);
    entries.dedup_by_key(|entry| entry.address);
    let mut lost = Vec::from_iter(
        (entries.len() < count)
            .then(|| format!("{} at addresses that others have", counted(count - entries.len(), "tile"))),
    );
    entries.sort_by_key(|entry| entry.tile);

    let name = output.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let mut target = tiles::create(output.store, output.path, &name, output.scheme.unwrap_or(Scheme::Xyz))?;
    let mut formats: Vec<(TileFormat, usize)> = Vec::new();
    reader.for_each_tile(
        |numbers| !with_tiles(&entries, numbers).is_empty(),
        Item::to_bytes,
        observer,
        |number, tile| {
            let addresses: Vec<Address> =
                with_tiles(&entries, number..number + 1).iter().map(|entry| entry.address).collect();
            if addresses.is_empty() {
                return Ok(());
            }
            match formats.iter_mut().find(|format| format.0 == TileFormat::of(&tile)) {
                Some(format) => format.1 += addresses.len(),
                None => formats.push((TileFormat::of(&tile), addresses.len())),
            }
            target.add(&addresses, &tile)
        },
    )?;
    if formats.len() > 1 && matches!(output.store, Store::MbTiles | Store::PmTiles) {
        observer
            .warn(format!("the tiles are of several formats, and {} declares only the commonest", output.store.name()));
    }
    let format = formats.iter().max_by_key(|format| format.1).map_or(TileFormat::Png, |format| format.0);
    let has_layer_list = info.metadata.iter().any(|entry| entry.0 == "json");
    let fault = match (format, output.store) {
        (_, Store::Folder) => None,
        (TileFormat::Unknown, _) => Some("are of no format that it knows"),
        (TileFormat::Vector(false), Store::MbTiles) => Some("are vector tiles without gzip"),
        (TileFormat::Vector(_), _) if !has_layer_list => Some("are vector tiles without a list of their layers"),
        _ => None,
    };
    if let Some(fault) = fault {
        observer.warn(format!("readers of {} may refuse the result: the tiles {fault}", output.store.name()));
    }
    target.finish(&Summary { info, name, format, coverage })?;
    let is_implied =
        |name: &str| ["name", "description", "format", "minzoom", "maxzoom", "bounds", "scheme"].contains(&name);
    lost.extend(
        info.metadata
            .iter()
            .filter(|entry| output.store == Store::GeoPackage && !is_implied(&entry.0))
            .map(|entry| format!("the metadata {}", entry.0)),
    );
    Ok(lost)
}
