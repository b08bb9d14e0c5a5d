use super::RawGrid;
use crate::layouts::grids::testing::{Sample, terrain};
use mapchain_format::map::SampleType::*;

/// The remainder of a file that is found, at next to no cost.
fn remainder(sample: &Sample) -> usize {
    let outcome = sample.outcome(&RawGrid).unwrap();
    assert!(outcome.is_map && outcome.cost < 40, "{outcome:?}");
    outcome.remainder
}

fn with_header(header: usize, trailer: usize) -> Sample {
    let raster = terrain(90, 80, 1, U16, 5000);
    let bytes = [&vec![0; header][..], &raster.pixels.stacks[0], &vec![1; trailer]].concat();
    Sample { raster: Some(raster), ..Sample::of_bytes(bytes) }
}

#[test]
fn gdals_raw_formats_leave_only_their_headers_and_padding() {
    let cases: [(_, _, &[&str], _, _, _); 9] = [
        ("ENVI", "a.dat", &["INTERLEAVE=BSQ"], 6, U16, 0),
        ("ENVI", "a.dat", &["INTERLEAVE=BIL"], 3, F32, 0),
        ("ENVI", "a.dat", &["INTERLEAVE=BIP"], 5, F64, 0),
        ("EHdr", "a.bil", &[], 1, I16, 0),
        ("BMP", "a.bmp", &[], 3, U8, 54 + 300),
        ("BMP", "a.bmp", &[], 1, U8, 54 + 1024 + 3 * 300),
        ("PNM", "a.pgm", &[], 1, U16, 16),
        ("GTX", "a.gtx", &[], 1, F32, 40),
        ("BT", "a.bt", &[], 1, I16, 256),
    ];
    for (driver, name, options, bands, sample, expected) in cases {
        let sample = Sample::written_by_gdal(&terrain(41, 300, bands, sample, 250), driver, name, options);
        assert_eq!(remainder(&sample), expected, "{driver} {options:?}");
    }
}

#[test]
fn pixels_are_found_between_a_header_and_a_trailer() {
    assert_eq!(remainder(&with_header(1001, 777)), 1778);
}

#[test]
fn columns_with_a_sign_bit_are_found_within_their_records() {
    let raster = terrain(30, 300, 1, I16, 250);
    let mut file = vec![b' '; 500];
    for x in 0..30 {
        file.extend([0xAA; 8]);
        for &sample in raster.pixels.stacks[0].as_chunks().0.iter().skip(x).step_by(30).rev() {
            let height = i16::from_le_bytes(sample);
            file.extend([if height < 0 { 0x80 } else { 0 }, height.unsigned_abs() as u8]);
        }
        file.extend([0x55; 4]);
    }
    assert_eq!(remainder(&Sample { raster: Some(raster), ..Sample::of_bytes(file) }), 500 + 30 * 12);
}

#[test]
fn pixels_are_found_in_a_sidecar() {
    let mut sample = with_header(0, 0);
    sample.files.insert(0, Sample::of_bytes(b"a header".to_vec()).files.remove(0));
    assert_eq!(remainder(&sample), 8);
}

#[test]
fn a_bitmap_of_one_bit_leaves_only_its_header() {
    let mut random = fastrand::Rng::with_seed(1);
    let rows = (0..50).flat_map(|_| [random.u8(..), random.u8(..), random.u8(..) & 0xF0]);
    let file: Vec<u8> = b"P4 20 50\n".iter().copied().chain(rows).collect();
    assert_eq!(remainder(&Sample::read_by_gdal("a.pbm", &file)), 9);
}

#[test]
fn a_byte_that_is_not_the_rasters_costs_only_itself() {
    let mut sample = with_header(0, 0);
    let mut bytes = sample.bytes();
    bytes[77 * 180 + 9] ^= 1;
    sample.set_bytes(bytes);
    assert_eq!(remainder(&sample), 1);
}

#[test]
fn a_compressed_file_is_declined() {
    assert!(Sample::written_by_gdal(&terrain(60, 60, 1, U8, 250), "PNG", "a.png", &[]).outcome(&RawGrid).is_none());
}

#[test]
fn a_nameless_srtm_tile_is_told_from_noise_of_its_size() {
    let heights = (0..1201 * 1201).flat_map(|cell: i32| ((cell % 1201 + cell / 1201) as i16).to_be_bytes());
    let outcome = Sample::of_bytes(heights.collect()).outcome(&RawGrid).unwrap();
    assert_eq!((outcome.remainder, outcome.images, outcome.is_map), (0, 1, false));
    let mut noise = vec![0; 2 * 1201 * 1201];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    assert!(Sample::of_bytes(noise).outcome(&RawGrid).is_none());
}

#[test]
fn damaged_files_come_back_and_damaged_recipes_do_not_panic() {
    with_header(100, 10).check_damage(&RawGrid);
    Sample::written_by_gdal(&terrain(41, 70, 3, U8, 250), "BMP", "a.bmp", &[]).check_damage(&RawGrid);
}
