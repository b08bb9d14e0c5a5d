use super::Png;
use super::header::{Header, PixelFormat};
use crate::compression::deflate::{Replay, ZlibSettings, adler32};
use crate::layouts::grids::rows::Dimensions;
use crate::layouts::grids::testing::{Sample, terrain};
use mapchain_format::map::SampleType::*;

fn chunk(name: &[u8], data: &[u8]) -> Vec<u8> {
    let body = [name, data].concat();
    [&(data.len() as u32).to_be_bytes()[..], &body, &crc32fast::hash(&body).to_be_bytes()].concat()
}

/// Any bytes are valid lines, so these have random filters and spare bits. Their chunks have 100 bytes, or none.
fn random_png(width: usize, bands: usize, depth: u8, is_interlaced: bool) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let dimensions = Dimensions { width, height: 21, bands, sample: if depth == 16 { U16 } else { U8 } };
    let header = Header::new(dimensions, PixelFormat { depth, has_palette: false, is_interlaced }).unwrap();
    let mut content = Vec::new();
    for line in header.lines() {
        content.extend((0..=header.line_bytes(line)).map(|_| random.u8(..5)));
    }
    let stream = Replay::Zlib(ZlibSettings::USUAL).compress(&content).unwrap();
    let data = [&[0x78, 0x9C][..], &stream, &adler32(&content).to_be_bytes()].concat();
    let chunks = data.chunks(100).chain([&[][..]]).flat_map(|part| chunk(b"IDAT", part));
    header.to_bytes().into_iter().chain(chunks).chain(chunk(b"IEND", &[])).collect()
}

#[test]
fn libpngs_filters_and_chunks_cost_nothing() {
    for (bands, sample) in [(1, U8), (2, U8), (3, U8), (4, U16)] {
        let sample = Sample::written_by_gdal(&terrain(200, 400, bands, sample, 250), "PNG", "a.png", &[]);
        let outcome = sample.outcome(&Png).unwrap();
        assert!(outcome.is_map && outcome.remainder == 0 && outcome.cost < 50, "{outcome:?}");
    }
}

#[test]
fn every_depth_gives_gdals_pixels_interlaced_or_not() {
    for (bands, depth) in [(1, 1), (1, 2), (1, 4), (1, 8), (2, 8), (4, 8), (1, 16), (3, 16)] {
        for (width, is_interlaced) in [(37, false), (37, true), (1, true), (3, true)] {
            let file = random_png(width, bands, depth, is_interlaced);
            let outcome = Sample::read_by_gdal("a.png", &file).outcome(&Png).unwrap();
            // Some versions of GDAL swap the bytes of these.
            let may_be_misread = is_interlaced && depth == 16;
            assert!((outcome.is_map || may_be_misread) && outcome.remainder == 0, "{bands} {depth} {width}");
        }
    }
}

#[test]
fn a_wrong_checksum_costs_only_itself() {
    let mut file = random_png(37, 3, 8, false);
    file[33 + 8 + 100] ^= 1;
    assert_eq!(Sample::of_bytes(file).outcome(&Png).unwrap().remainder, 4);
}

#[test]
fn damaged_files_come_back_and_damaged_recipes_do_not_panic() {
    Sample::of_bytes(random_png(37, 3, 8, false)).check_damage(&Png);
    Sample::of_bytes(random_png(37, 1, 2, true)).check_damage(&Png);
}
