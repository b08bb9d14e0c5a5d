use super::Hfa;
use super::compression::{BaseRule, Header, WidthRule, compress};
use super::tree::TableEntry;
use crate::layouts::grids::testing::{Sample, terrain};
use mapchain_format::map::SampleType::{self, *};

/// GDAL's dictionary and entries.
const MAX_REMAINDER: usize = 8000;

#[test]
fn gdals_files_of_every_type_leave_only_their_dictionary_and_entries() {
    let cases: [(usize, SampleType, usize, &[&str]); 8] = [
        (3, U8, 250, &[]),
        (1, U8, 2, &["NBITS=1"]),
        (1, U8, 4, &["NBITS=2"]),
        (1, U8, 16, &["NBITS=4"]),
        (5, U16, 5000, &["BLOCKSIZE=32"]),
        (1, I16, 5000, &[]),
        (1, F32, 5000, &[]),
        (1, F64, 5000, &[]),
    ];
    for (bands, sample, limit, options) in cases {
        let raster = terrain(470, 330, bands, sample, limit);
        for storing in ["COMPRESSED=NO", "COMPRESSED=YES", "USE_SPILL=YES"] {
            let sample = Sample::written_by_gdal(&raster, "HFA", "a.img", &[options, &[storing]].concat());
            let outcome = sample.outcome(&Hfa).unwrap();
            let is_cheap = outcome.remainder < MAX_REMAINDER && outcome.cost < 100 + 50 * bands;
            assert!(outcome.is_map && is_cheap, "{options:?} {storing}: {outcome:?}");
        }
    }
}

/// A layer and its overview, whose blocks have the fewest bits above a signed base, with and without runs.
fn tightly_packed() -> (Vec<u8>, usize) {
    fn entry(file: &mut Vec<u8>, type_name: &str, next: u32, child: u32, data: &[u8]) -> u32 {
        let offset = file.len() as u32;
        file.extend([next, 0, 0, child, offset + 128, data.len() as u32].map(u32::to_le_bytes).as_flattened());
        file.extend([0; 64].iter().chain(type_name.as_bytes()));
        file.resize(offset as usize + 128, 0);
        file.extend(data);
        offset
    }
    let mut random = fastrand::Rng::with_seed(1);
    let mut file = [&b"EHFA_HEADER_TAG\0\x14\0\0\0"[..], &[0; 18]].concat();
    let mut explained = 0;
    let mut layer = 0;
    for (type_name, side) in [("Eimg_Layer_SubSample", 32), ("Eimg_Layer", 64)] {
        let mut state = vec![0; 22];
        for number in 0..side * side / 256 {
            let values: Vec<u32> = (0..256).map(|_| (random.i16(..) % (1 << (number % 9))) as u16 as u32).collect();
            let base = BaseRule::SignedMinimum.base(&values, 16).unwrap();
            let width = WidthRule::Least.width(&values, 16, base).unwrap();
            let block = compress(&values, 16, Header { base, width, has_runs: number % 2 == 0, values_offset: 0 });
            state.extend(
                TableEntry { offset: file.len() as u64, size: block.len() as u64, is_compressed: true }.to_bytes(),
            );
            explained += block.len() + 14;
            file.extend(block);
        }
        let state = entry(&mut file, "Edms_State", layer, 0, &state);
        layer =
            entry(&mut file, type_name, 0, state, [side, side, 6 << 16, 16, 16].map(u32::to_le_bytes).as_flattened());
    }
    let root = entry(&mut file, "root", 0, layer, &[]);
    file[28..32].copy_from_slice(&root.to_le_bytes());
    (file, explained)
}

#[test]
fn overviews_and_blocks_of_few_bits_are_explained() {
    let (file, explained) = tightly_packed();
    let outcome = Sample::of_bytes(file.clone()).outcome(&Hfa).unwrap();
    assert_eq!((outcome.images, outcome.remainder), (2, file.len() - explained));
    assert!(outcome.cost < 100, "{outcome:?}");
}

#[test]
fn a_layer_of_far_more_blocks_than_the_file_could_list_is_not_decoded() {
    let (mut file, _) = tightly_packed();
    let format = |side: u32, block: u32| [side, side, 6 << 16, block, block].map(u32::to_le_bytes).concat();
    let start = file.windows(20).position(|window| window == format(32, 16)).unwrap();
    file[start..][..20].copy_from_slice(&format(2000, 1));
    assert_eq!(Sample::of_bytes(file).outcome(&Hfa).unwrap().images, 1);
}

#[test]
fn damaged_files_come_back_and_damaged_recipes_do_not_panic() {
    Sample::of_bytes(tightly_packed().0).check_damage(&Hfa);
    Sample::written_by_gdal(&terrain(100, 70, 2, U8, 250), "HFA", "a.img", &["COMPRESSED=YES"]).check_damage(&Hfa);
}
