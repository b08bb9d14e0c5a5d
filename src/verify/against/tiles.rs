//! Compares a stored tile set with a store. Tiles are compared by hashes of their content, which for a PNG tile that
//! was not stored exactly is its pixels.

use super::files;
use crate::{Observer, Result};
use foldhash::HashMap;
use mapchain_codec::tiles::bundle::{Item, fingerprint};
use mapchain_format::container::{Container, PartKind};
use mapchain_format::database::DatabaseReader;
use mapchain_format::files::FilesReader;
use mapchain_format::map::database::VALUES_PER_COLUMN;
use mapchain_format::map::files::Purpose;
use mapchain_format::map::tiles::{Address, Scheme, Store, TileSetInfo};
use mapchain_format::map::vector::Value;
use mapchain_format::tiles::{TileReader, TileSource};
use mapchain_io::files::{Listing, extract};
use mapchain_io::tiles::TileStore;
use mapchain_io::tiles::database::{self, Connection};
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::xxh3_128;

/// The hashes of the tiles' content.
#[derive(Default)]
struct ContentHashes {
    /// By the stored tile's number.
    ours: HashMap<u32, u64>,
    /// By the hash of the source's bytes.
    theirs: HashMap<u128, u64>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct PlacedTile {
    address: Address,
    pyramid: u32,
    /// `None` if it has been lost.
    content: Option<u64>,
}

impl PlacedTile {
    /// Two stores of one kind are compared by their own addresses, and others by those of the web.
    fn new(info: &TileSetInfo, is_same_store: bool, pyramid: u32, address: Address, content: Option<u64>) -> Self {
        if is_same_store {
            return Self { address, pyramid: if info.store == Store::Folder { 0 } else { pyramid }, content };
        }
        let on_web = info.web_address(pyramid as usize, address).or(address.renumbered(info.scheme, Scheme::Xyz));
        Self { address: on_web.unwrap_or(address), pyramid: 0, content }
    }
}

pub fn differences(
    container: &Container,
    reader: &TileReader,
    mut store: TileStore,
    path: &Path,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let info = &reader.head.info;
    let mut hashes = ContentHashes::default();
    let mut found = Vec::new();
    if let Some(address) = first_differing_tile(reader, &mut store, &mut hashes, observer)? {
        found.push(format!("the tiles, first at {address}"));
    }
    if store.info.store != info.store {
        return Ok(found);
    }
    if info.metadata != store.info.metadata {
        found.push("the metadata".into());
    }
    if let (Some(part), Some(connection)) = (container.part(PartKind::Database), &store.database) {
        found.extend(differing_tables(&DatabaseReader::new(part)?, connection, &hashes)?);
    }
    found.extend(differing_strays(container, path, store.strays, scratch, observer)?);
    Ok(found)
}

fn first_differing_tile(
    reader: &TileReader,
    store: &mut TileStore,
    hashes: &mut ContentHashes,
    observer: &dyn Observer,
) -> Result<Option<Address>> {
    let info = &reader.head.info;
    let is_same_store = store.info.store == info.store;
    let note = |number, hash| {
        hashes.ours.insert(number, hash);
        Ok(())
    };
    reader.for_each_tile(|_| true, |item| Ok(fingerprint(item)), observer, note)?;
    let mut ours = Vec::new();
    for entry in reader.entries()? {
        let content = hashes.ours.get(&entry.tile).copied();
        ours.push(PlacedTile::new(info, is_same_store, entry.pyramid, entry.address, content));
    }

    observer.begin("comparing", store.tiles.len() as u64);
    let mut theirs = Vec::new();
    for number in 0..store.tiles.len() {
        let tile = store.tiles[number];
        let bytes = store.fetch(&tile)?;
        let known = hashes.theirs.entry(xxh3_128(&bytes));
        let content = *known.or_insert_with(|| fingerprint(&Item::parse(bytes, reader.head.exact).0));
        theirs.push(PlacedTile::new(&store.info, is_same_store, tile.pyramid, tile.address, Some(content)));
        observer.advance(1);
    }

    ours.sort_unstable();
    theirs.sort_unstable();
    let same = ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count();
    Ok([ours.get(same), theirs.get(same)].into_iter().flatten().min().map(|tile| tile.address))
}

/// Each table's rows are hashed on both sides, with the hash of a tile's content in the place of its number.
fn differing_tables(reader: &DatabaseReader, other: &Connection, hashes: &ContentHashes) -> Result<Vec<String>> {
    let tables = &reader.schema.tables;
    if database::read_schema(other)?.tables != *tables {
        return Ok(vec!["the database's tables".into()]);
    }
    let comparable = |column: usize, value: &Value| match value {
        Value::Integer(tile) if column % VALUES_PER_COLUMN == 1 => {
            Value::Integer(hashes.ours.get(&(*tile as u32)).map_or(0, |&hash| hash as u32).into())
        }
        value => value.clone(),
    };
    let mut ours = vec![0; tables.len()];
    for rows in reader.all_rows() {
        let rows = rows?;
        for row in 0..rows.count() {
            let values: Vec<_> =
                rows.columns.iter().enumerate().map(|(i, column)| comparable(i, &column[row])).collect();
            ours[rows.table] = fingerprint(&(ours[rows.table], values));
        }
    }
    let mut found = Vec::new();
    for (table, our_hash) in tables.iter().zip(ours) {
        let mut their_hash = 0;
        let tile_of = |bytes| hashes.theirs.get(&bytes).map(|&hash| hash as u32);
        database::read_rows(other, table, tile_of, |values| {
            their_hash = fingerprint(&(their_hash, values));
            Ok(())
        })?;
        if our_hash != their_hash {
            found.push(format!("the table {}", table.name));
        }
    }
    Ok(found)
}

fn differing_strays(
    container: &Container,
    folder: &Path,
    strays: Vec<PathBuf>,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let copy = tempfile::tempdir_in(scratch)?;
    for stored in FilesReader::all(container)?.iter().filter(|stored| stored.purpose == Purpose::Folder) {
        extract(stored, copy.path(), &<[u8]>::to_vec, None, observer)?;
    }
    let mut names = Listing::of_tree(copy.path())?.names;
    names.extend(strays);
    names.retain(|name| !(folder.join(name).is_dir() && copy.path().join(name).is_dir()));
    files::of_names(copy.path(), folder, names)
}
