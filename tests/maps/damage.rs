use crate::terrain_file;
use mapchain::{ErrorKind, Protection, Raster, Warnings, protect, repair, verify};

fn damaged(file: &[u8]) -> Vec<u8> {
    let mut file = file.to_vec();
    let at = file.len() * 3 / 4;
    file[at] ^= 1;
    file
}

#[test]
fn parity_reads_through_damage_and_a_repair_gives_the_same_bytes() {
    let (plain, samples) = terrain_file();
    let mut file = Vec::new();
    protect(plain, Protection::Parity(5), &mut file).unwrap();
    verify(file.clone(), &Warnings::default()).unwrap();
    assert_eq!(verify(damaged(&file), &Warnings::default()).unwrap_err().kind(), ErrorKind::Damaged);

    let raster = Raster::from_bytes(damaged(&file)).unwrap();
    assert!(raster.read::<i16>(0, raster.window()).unwrap() == samples);
    let mut repaired = Vec::new();
    assert!(repair(damaged(&file), &mut repaired, &Warnings::default()).unwrap().losses.is_empty());
    assert!(repaired == file);
}

#[test]
fn a_lost_block_is_an_error_unless_it_is_tolerated() {
    let (file, samples) = terrain_file();
    let mut repaired = Vec::new();
    assert_eq!(repair(damaged(&file), &mut repaired, &Warnings::default()).unwrap().losses.len(), 1);

    let raster = Raster::from_bytes(repaired).unwrap();
    let [lost] = raster.lost_areas()[..] else { panic!("one block was damaged") };
    assert!(raster.read::<i16>(0, lost).is_err());
    let raster = raster.tolerating_losses();
    let found = raster.read::<i16>(0, raster.window()).unwrap();
    let changed: Vec<i16> = found.into_iter().zip(samples).filter(|(a, b)| a != b).map(|(found, _)| found).collect();
    assert!(changed == vec![-1; lost.width * lost.height]);
}
