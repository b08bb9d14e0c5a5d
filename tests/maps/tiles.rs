use mapchain::tiles::{TileId, TileSet, TileSetOptions, write_tile_set};

fn content_of(id: TileId) -> Vec<u8> {
    // Every second column repeats one tile.
    if id.x.is_multiple_of(2) { b"sea".to_vec() } else { id.to_string().into_bytes() }
}

#[test]
fn tiles_come_back_at_their_addresses_with_the_metadata() {
    let mut ids: Vec<TileId> = (0..64).map(|i| TileId::new(3, i % 8, i / 8)).chain([TileId::new(0, 0, 0)]).collect();
    let mut options = TileSetOptions::default();
    options.metadata = vec![("name".into(), "World".into())];
    let mut file = Vec::new();
    write_tile_set(&mut file, ids.clone(), |id| Ok(content_of(id)), &options).unwrap();

    let set = TileSet::from_storage(file).unwrap();
    assert_eq!(set.metadata(), options.metadata);
    assert_eq!(set.tile(TileId::new(3, 5, 1)).unwrap().unwrap(), b"3/5/1");
    assert_eq!(set.tile(TileId::new(2, 0, 0)).unwrap(), None);
    let mut seen = Vec::new();
    let visit = |places: &[TileId], tile: Vec<u8>| {
        assert!(places.iter().all(|&id| content_of(id) == tile));
        seen.extend_from_slice(places);
        Ok(())
    };
    set.for_each_tile(visit).unwrap();
    seen.sort();
    ids.sort();
    assert_eq!(seen, ids);
}

#[test]
fn addresses_outside_the_grid_or_given_twice_are_refused() {
    for ids in [[TileId::new(1, 0, 0), TileId::new(1, 0, 2)], [TileId::new(1, 0, 0); 2]] {
        assert!(write_tile_set(Vec::new(), ids, |id| Ok(content_of(id)), &TileSetOptions::default()).is_err());
    }
}
