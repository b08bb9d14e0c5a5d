//! Each store's writer and reader together.

use super::*;
use crate::open::start_of;
use mapchain_format::map::tiles::{Coverage, PmTilesOriginal, TileFormat};
use mapchain_format::tiles::TileSetSummary;
use std::collections::BTreeMap;
use std::fs;

/// By their addresses on the web.
type Tiles = BTreeMap<Address, Vec<u8>>;

fn png(content: u8) -> Vec<u8> {
    [&b"\x89PNG"[..], &[content]].concat()
}

fn write(store: Store, scheme: Scheme, path: &Path, tiles: &Tiles) -> Result<()> {
    let mut addresses_by_tile: BTreeMap<&[u8], Vec<Address>> = BTreeMap::new();
    let mut coverage = Coverage::default();
    for (&address, tile) in tiles {
        addresses_by_tile.entry(tile).or_default().push(address);
        coverage.add(address);
    }
    let mut sink = create(store, path, "map", scheme)?;
    for (tile, addresses) in addresses_by_tile {
        sink.add(&addresses, tile)?;
    }
    let info =
        TileSetInfo { store, scheme, pyramids: Vec::new(), metadata: Vec::new(), pmtiles: PmTilesOriginal::default() };
    sink.finish(&TileSetSummary { info: &info, name: "map".into(), format: TileFormat::Png, coverage })
}

fn read(path: &Path) -> Result<Tiles> {
    let mut store = TileStore::open(path, &start_of(path)?, None, path.parent().unwrap())?.unwrap();
    let mut tiles = Tiles::new();
    for tile in store.tiles.clone() {
        let address = store.info.web_address(tile.pyramid as usize, tile.address).unwrap();
        tiles.insert(address, store.fetch(&tile)?);
    }
    Ok(tiles)
}

fn small_pyramid() -> Tiles {
    let places = [(0, 0, 0, 1), (1, 0, 0, 2), (1, 0, 1, 2), (1, 1, 0, 3), (5, 17, 3, 2)];
    places.map(|(zoom, x, y, content)| (Address::new(zoom, x, y), png(content))).into()
}

#[test]
fn every_store_gives_its_tiles_back_at_their_web_addresses() {
    for store in Store::ALL {
        for scheme in [Scheme::Xyz, Scheme::Tms] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("map");
            write(store, scheme, &path, &small_pyramid()).unwrap();
            assert_eq!(read(&path).unwrap(), small_pyramid(), "{store:?}, {scheme:?}");
        }
    }
}

#[test]
fn a_large_pmtiles_file_gets_leaves_and_a_root_within_16_kib() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut random_tile = || (Address::new(16, random.u32(..1 << 16), random.u32(..1 << 16)), png(random.u8(..)));
    let tiles: Tiles = (0..10_000).map(|_| random_tile()).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map");
    write(Store::PmTiles, Scheme::Xyz, &path, &tiles).unwrap();

    let file = fs::read(&path).unwrap();
    let field = |offset: usize| u64::from_le_bytes(file[offset..offset + 8].try_into().unwrap());
    assert!(field(8) + field(16) <= 16_384, "the end of the root");
    assert!(field(48) > 0, "the length of the leaves");
    assert_eq!(field(64), 256 * 5, "the length of the tile data");
    assert_eq!(field(72), tiles.len() as u64, "the number of addressed tiles");
    assert!(read(&path).unwrap() == tiles);
}

#[test]
fn a_pmtiles_file_that_is_cut_anywhere_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map");
    write(Store::PmTiles, Scheme::Xyz, &path, &small_pyramid()).unwrap();
    let file = fs::read(&path).unwrap();
    for length in pmtiles::MAGIC.len()..file.len() {
        fs::write(&path, &file[..length]).unwrap();
        assert!(read(&path).is_err(), "{length}");
    }
}

#[test]
fn a_store_of_the_web_grid_refuses_a_tile_outside_it() {
    for store in [Store::MbTiles, Store::GeoPackage, Store::PmTiles] {
        let folder = tempfile::tempdir().unwrap();
        let tiles = Tiles::from([(Address::new(1, 0, 2), png(0))]);
        assert!(write(store, Scheme::Xyz, &folder.path().join("map"), &tiles).is_err(), "{store:?}");
    }
}
