//! Files that GDAL and libtiff write.

use super::{Costs, costs};
use crate::compression::testing::content;
use mapchain_format::map::SampleType::{self, *};
use mapchain_format::map::raster::{BandInfo, Nodata, Patch, RasterInfo};
use mapchain_format::observer::Warnings;
use mapchain_format::raster::{MemoryRaster, RasterSink};
use mapchain_io::gdal::{DatasetKind, Driver, RasterTarget};
use mapchain_io::open::{OpenOptions, Source, open};
use std::sync::Mutex;

/// Its samples are below 16, byte for byte.
pub fn raster(width: usize, height: usize, sample: SampleType, bands: usize) -> MemoryRaster {
    let info = RasterInfo { width, height, bands: vec![BandInfo::bare(sample); bands], ..RasterInfo::default() };
    let stacks =
        info.stacks().into_iter().map(|stack| content(stack.band as u64, width * height * stack.pixel_bytes()));
    MemoryRaster { pixels: Patch { window: info.whole(), stacks: stacks.collect() }, info }
}

pub fn written(raster: &MemoryRaster, driver: &str, options: &str) -> Vec<u8> {
    // GDAL's COG driver makes its list of options on first use, without a lock.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map.tif");
    let options: Vec<String> = options.split_whitespace().map(String::from).collect();
    let mut target =
        RasterTarget::create(&path, Driver::named(driver).unwrap(), raster.info.clone(), &options).unwrap();
    target.write(&raster.pixels).unwrap();
    Box::new(target).finish().unwrap();
    std::fs::read(path).unwrap()
}

/// Checks that a map is all that GDAL reads.
pub fn costs_with_gdal(bytes: &[u8]) -> Costs {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map.tif");
    std::fs::write(&path, bytes).unwrap();
    let options = OpenOptions { kind: DatasetKind::Either, scheme: None, scratch: folder.path() };
    let Source::Map { raster: Some(raster), .. } = open(&path, &options, &Warnings::default()).unwrap().source else {
        panic!("GDAL finds no raster");
    };
    let costs = costs(bytes, Some(&*raster)).unwrap();
    assert!(!costs.is_map || costs.images[0] == raster.read(raster.info().whole()).unwrap());
    costs
}

fn assert_costs_only_its_tags(raster: &MemoryRaster, options: &str) {
    let Costs { recipe, remainder, is_map, .. } = costs_with_gdal(&written(raster, "GTiff", options));
    assert!(is_map && recipe < 130 && remainder < 1000, "{options}: {is_map}, {recipe}, {remainder}");
}

#[test]
fn every_arrangement_costs_only_its_tags() {
    let raster = raster(150, 101, U16, 5);
    for cut in ["TILED=NO BLOCKYSIZE=2", "TILED=YES BLOCKXSIZE=32 BLOCKYSIZE=16"] {
        for interleave in ["PIXEL", "BAND"] {
            for rest in [
                "COMPRESS=NONE ENDIANNESS=BIG",
                "COMPRESS=PACKBITS BIGTIFF=YES",
                "COMPRESS=LZW PREDICTOR=2 ENDIANNESS=BIG",
            ] {
                assert_costs_only_its_tags(&raster, &format!("{cut} INTERLEAVE={interleave} {rest}"));
            }
        }
    }
}

#[test]
fn every_sample_type_costs_only_its_tags() {
    for sample in [U8, I16, U32, I64, ComplexI16, ComplexF64] {
        assert_costs_only_its_tags(&raster(37, 20, sample, 2), "COMPRESS=LZW PREDICTOR=1 ENDIANNESS=BIG");
    }
    for sample in [F32, F64] {
        assert_costs_only_its_tags(&raster(37, 20, sample, 2), "COMPRESS=LZW PREDICTOR=3");
    }
    for (sample, bits) in [(U8, 4), (U8, 5), (U16, 12), (U32, 28), (F32, 16)] {
        assert_costs_only_its_tags(&raster(37, 20, sample, 3), &format!("COMPRESS=NONE NBITS={bits}"));
    }
}

#[test]
fn libtiffs_clear_codes_cost_nothing_where_the_ratio_falls() {
    let mut raster = raster(1000, 400, U8, 1);
    for (number, part) in raster.pixels.stacks[0].chunks_mut(11_000).enumerate() {
        if number % 5 < 3 {
            part.fill(1);
        }
    }
    assert_costs_only_its_tags(&raster, "TILED=NO BLOCKYSIZE=200 COMPRESS=LZW PREDICTOR=1");
}

#[test]
fn every_run_length_has_libtiffs_group_4_code() {
    let width = 5501;
    let lengths: Vec<usize> = (0..70).chain((128..2700).step_by(61)).collect();
    let mut raster = raster(width, 2 * lengths.len(), U8, 1);
    raster.pixels.stacks[0].fill(0);
    for (rows, length) in raster.pixels.stacks[0].chunks_mut(2 * width).zip(lengths) {
        rows[length..2 * length].fill(1);
        rows[width - length..width].fill(1);
    }
    assert_costs_only_its_tags(&raster, "TILED=NO BLOCKYSIZE=16 COMPRESS=CCITTFAX4 NBITS=1");
}

#[test]
fn a_cogs_overviews_follow_from_its_image() {
    for resampling in ["NEAREST", "AVERAGE", "MODE", "BILINEAR", "CUBIC", "LANCZOS"] {
        let file = written(&raster(301, 280, U8, 1), "COG", &format!("BLOCKSIZE=128 RESAMPLING={resampling}"));
        let Costs { recipe, images, is_map, .. } = costs_with_gdal(&file);
        assert!(is_map && recipe < 300 && images.len() == 3, "{resampling}: {recipe}");
        for difference in images[1..].iter().map(|image| &image.stacks[0]) {
            let misses = difference.iter().filter(|&&value| value != 128).count();
            assert!(misses < difference.len() / 20, "{resampling}: {misses}");
        }
    }
}

#[test]
fn an_internal_mask_and_sparse_tiles_are_part_of_the_map() {
    let mut masked = raster(200, 150, U8, 3);
    masked.info.shared_mask = true;
    masked.pixels.stacks.push(content(9, 200 * 150).iter().map(|value| value % 2 * 255).collect());
    let costs = costs_with_gdal(&written(&masked, "COG", "BLOCKSIZE=128"));
    assert!(costs.is_map && costs.images[0] == masked.pixels && costs.recipe < 400);

    let mut sparse = raster(100, 100, U8, 1);
    sparse.info.bands[0].nodata = Some(Nodata::Real(7.0));
    sparse.pixels.stacks[0][..5000].fill(7);
    assert_costs_only_its_tags(&sparse, "TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16 SPARSE_OK=YES COMPRESS=LZW");
}

#[test]
fn jpeg_tiles_shrink_and_are_no_map() {
    let file = written(&raster(500, 300, U8, 3), "GTiff", "COMPRESS=JPEG JPEG_QUALITY=95 TILED=YES");
    let Costs { recipe, remainder, images, is_map } = costs_with_gdal(&file);
    assert!(!is_map && images.is_empty() && remainder < 1500 && recipe < file.len() * 95 / 100);
}
