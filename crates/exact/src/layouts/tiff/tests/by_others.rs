//! Files as other writers than GDAL lay them out.

use super::builder::{Builder, grey};
use super::by_gdal::costs_with_gdal;
use super::{Costs, costs};
use crate::compression::deflate::{Replay, ZlibSettings, adler32};
use crate::compression::lzw::{self, Clearing, Dialect};
use crate::compression::testing::content;
use crate::compression::{fax, packbits, zstandard};
use std::io::Write;

pub fn zlib(content: &[u8]) -> Vec<u8> {
    let stream = Replay::Zlib(ZlibSettings::USUAL).compress(content).unwrap();
    [&[0x78, 0x9C], &stream[..], &adler32(content).to_be_bytes()].concat()
}

pub fn miniz(content: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(6));
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

/// 40 strips of 200 by 10 bytes.
fn striped(compression: u32, others: &[(u16, u32)], compress: impl Fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let mut builder = Builder::default();
    let strips: Vec<_> = content(1, 80_000).chunks(2000).map(|strip| builder.chunk(&compress(strip))).collect();
    let (width, bits) = if compression == 4 { (1600, 1) } else { (200, 8) };
    builder.finish_with(&grey(width, 400, bits, compression, &[&[(278, 10)], others].concat()), &strips)
}

#[test]
fn other_writers_compression_is_made_again_and_is_still_the_map() {
    let dialect = Dialect { is_old_style: true, has_end_code: true, clearing: Clearing::Every(300) };
    let rule = packbits::Rule { pairs: packbits::Pairs::NeverRun, max_literal: 127, ..packbits::Rule::LIBTIFF };
    let settings = zstandard::Settings { level: 9, knows_size: false, has_checksum: false, splits_blocks: true };
    let reversed = |strip: &[u8]| fax::encode(strip, 1600, false).into_iter().map(u8::reverse_bits).collect();
    for (file, max_recipe) in [
        (striped(32946, &[], zlib), 70),
        (striped(8, &[], miniz), 1200),
        (striped(5, &[], |strip| lzw::encode(strip, dialect, &[])), 70),
        (striped(32773, &[], |strip| packbits::encode(strip, 200, rule, &[]).unwrap()), 70),
        (striped(50000, &[], |strip| zstandard::Compressor::default().compress(strip, settings).unwrap()), 70),
        (striped(4, &[(266, 2)], reversed), 70),
    ] {
        let Costs { recipe, remainder, is_map, .. } = costs_with_gdal(&file);
        assert!(is_map && recipe <= max_recipe && remainder < 130, "{is_map}, {recipe}, {remainder}");
    }
}

#[test]
fn strips_from_zstd_154_are_made_again_and_are_still_the_map() {
    // Two values fill the rows of the match finder, which hold one entry fewer in later versions.
    let pixels: Vec<u8> = content(1, 200_000).iter().map(|value| value % 2).collect();
    let mut zstd = zstandard::Compressor::default();
    for level in [7, 9] {
        let settings = zstandard::Settings { level, knows_size: false, has_checksum: false, splits_blocks: false };
        let mut builder = Builder::default();
        let mut strips = Vec::new();
        for strip in pixels.chunks(20_000) {
            let frame = zstd.compress_as_154(strip, level).unwrap();
            assert!(frame != zstd.compress(strip, settings).unwrap());
            strips.push(builder.chunk(&frame));
        }
        let file = builder.finish_with(&grey(500, 400, 8, 50000, &[(278, 40)]), &strips);
        let Costs { recipe, remainder, is_map, .. } = costs_with_gdal(&file);
        assert!(is_map && recipe <= 70 && remainder < 130, "{level}: {is_map}, {recipe}, {remainder}");
    }
}

#[test]
fn one_broken_strip_costs_only_itself_and_the_map() {
    let mut file = striped(8, &[], zlib);
    file[10] = 0xFF;
    let Costs { recipe, remainder, is_map, .. } = costs_with_gdal(&file);
    assert!(!is_map && recipe < 90 && remainder < 130 + zlib(&content(1, 2000)).len());
}

#[test]
fn chunks_that_cannot_be_made_are_not_stored_twice() {
    assert!(costs(&striped(34887, &[], zlib), None).is_none());
    assert!(costs(&striped(8, &[], <[u8]>::to_vec), None).is_none());
}

#[test]
fn converted_colours_are_no_map() {
    let mut builder = Builder::default();
    let strip = builder.chunk(&content(2, 1600));
    let costs = costs_with_gdal(&builder.finish_with(&[(256, 20), (257, 20), (258, 8), (262, 5), (277, 4)], &[strip]));
    assert!(!costs.is_map && costs.images[0].stacks == [content(2, 1600)]);
}

#[test]
fn chunks_may_be_aligned_backwards_shared_and_absent() {
    let mut builder = Builder::default();
    let mut strips = Vec::new();
    for strip in content(3, 50_000).chunks(100) {
        builder.bytes.resize(builder.bytes.len().next_multiple_of(2), 0);
        strips.push(builder.chunk(&zlib(strip)));
    }
    strips.reverse();
    strips.extend([strips[7]; 100]);
    strips.extend([(0, 0); 100]);
    let Costs { recipe, remainder, is_map, .. } =
        costs_with_gdal(&builder.finish_with(&grey(100, 700, 8, 8, &[(278, 1)]), &strips));
    assert!(is_map && recipe < 120 && remainder < 450, "{is_map}, {recipe}, {remainder}");
}

#[test]
fn the_usual_padding_costs_nothing_and_any_other_only_its_bytes() {
    let pixels = content(4, 40 * 40);
    let noise = content(5, 48 * 48);
    let tiled = |pad: &dyn Fn(usize, usize, u8) -> u8| {
        let mut builder = Builder::default();
        let mut tile = [0; 256];
        let mut tiles = Vec::new();
        for number in 0..9 {
            for (at, value) in tile.iter_mut().enumerate() {
                let x = number % 3 * 16 + at % 16;
                let y = number / 3 * 16 + at / 16;
                *value = if x < 40 && y < 40 { pixels[y * 40 + x] } else { pad(x, y, *value) };
            }
            tiles.push(builder.chunk(&tile));
        }
        costs(&builder.finish_with(&grey(40, 40, 8, 1, &[(322, 16), (323, 16)]), &tiles), None).unwrap().recipe
    };
    assert!(tiled(&|_, _, _| 99) < 100);
    assert!(tiled(&|x, y, _| pixels[y.min(39) * 40 + x.min(39)]) < 100);
    assert!(tiled(&|_, _, previous| previous) < 100);
    assert!((704..804).contains(&tiled(&|x, y, _| noise[y * 48 + x])));
}

#[test]
fn a_long_strip_is_taken_in_parts_even_if_it_is_cut_off() {
    let mut builder = Builder::default();
    let ifd = builder.ifd(&grey(7999, 3000, 1, 1, &[]), &[(200, 3_000_000)], 0);
    let mut file = builder.finish(ifd);
    file.resize(200, 0);
    file.extend([0xF1].repeat(3_000_000));
    let whole = costs(&file, None).unwrap();
    assert!(whole.recipe < 70 && whole.remainder < 200);
    assert!(costs(&file[..2_500_000], None).unwrap().remainder < 500_000);
}

#[test]
fn pages_and_sub_ifds_become_images_and_a_loop_ends() {
    let mut builder = Builder::default();
    let strips = [1, 2, 3].map(|seed| builder.chunk(&content(seed, 900)));
    let child = builder.ifd(&grey(30, 30, 8, 1, &[]), &strips[1..2], 0);
    let itself = builder.bytes.len() as u32;
    let page = builder.ifd(&grey(30, 30, 8, 1, &[]), &strips[2..], itself);
    let first = builder.ifd(&grey(30, 30, 8, 1, &[(330, child)]), &strips[..1], page);
    let images = costs(&builder.finish(first), None).unwrap().images;
    assert_eq!(
        images.into_iter().flat_map(|image| image.stacks).collect::<Vec<_>>(),
        [1, 2, 3].map(|seed| content(seed, 900))
    );
}

#[test]
fn an_overview_at_exactly_half_the_scale_follows_from_an_image_of_odd_size() {
    let pixels = content(6, 61 * 61);
    let halved: Vec<u8> = pixels.chunks(61).step_by(2).flat_map(|row| row.iter().step_by(2)).copied().collect();
    let mut builder = Builder::default();
    let strips = [&pixels, &halved].map(|strip| builder.chunk(strip));
    let overview = builder.ifd(&grey(31, 31, 8, 1, &[(254, 1)]), &strips[1..], 0);
    let first = builder.ifd(&grey(61, 61, 8, 1, &[]), &strips[..1], overview);
    assert_eq!(costs(&builder.finish(first), None).unwrap().images[1].stacks, [[128; 31 * 31]]);
}
