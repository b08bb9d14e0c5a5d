//! Files and recipes with random changes.

use super::builder::{Builder, grey};
use super::by_gdal::{raster, written};
use super::by_others::miniz;
use super::{Tiff, costs, named, subject};
use crate::compression::testing::content;
use crate::stream::Stream;
use crate::trial;
use mapchain_format::map::SampleType;
use std::sync::Arc;

const ROUNDS: usize = 300;

fn files() -> Vec<Vec<u8>> {
    let mut builder = Builder::default();
    let tiles: Vec<_> = content(1, 2048).chunks(512).map(|tile| builder.framed_chunk(&miniz(tile))).collect();
    let mut overviews = raster(45, 40, SampleType::U8, 2);
    overviews.info.overviews = vec![2];
    let mut bilevel = raster(70, 30, SampleType::U8, 1);
    bilevel.pixels.stacks[0].iter_mut().for_each(|value| *value %= 2);
    vec![
        builder.finish_with(&grey(25, 20, 16, 8, &[(317, 2), (322, 16), (323, 16)]), &tiles),
        written(&overviews, "GTiff", "COMPRESS=LZW TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16 INTERLEAVE=BAND"),
        written(
            &raster(20, 9, SampleType::F32, 1),
            "GTiff",
            "COMPRESS=DEFLATE PREDICTOR=3 TILED=NO BLOCKYSIZE=2 BIGTIFF=YES",
        ),
        written(
            &raster(21, 9, SampleType::U16, 2),
            "GTiff",
            "COMPRESS=NONE NBITS=12 TILED=NO BLOCKYSIZE=4 ENDIANNESS=BIG",
        ),
        written(&raster(30, 20, SampleType::U8, 1), "GTiff", "COMPRESS=PACKBITS TILED=NO BLOCKYSIZE=3"),
        written(&bilevel, "GTiff", "COMPRESS=CCITTFAX4 NBITS=1 TILED=NO BLOCKYSIZE=8"),
    ]
}

fn mutated(bytes: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    match random.u8(..8) {
        0 => bytes.truncate(random.usize(..=bytes.len())),
        1 => bytes.extend(content(random.u64(..), 40)),
        _ if bytes.is_empty() => {}
        _ => {
            for _ in 0..random.usize(1..4) {
                // The tags are mostly at one end.
                let near = random.usize(..bytes.len().min(300));
                let at = [near, bytes.len() - 1 - near, random.usize(..bytes.len())][random.usize(..3)];
                bytes[at] = [random.u8(..), random.u8(..8), bytes[at] ^ 1 << random.u8(..8)][random.usize(..3)];
            }
        }
    }
    bytes
}

#[test]
fn a_changed_file_comes_back_as_it_is() {
    let mut random = fastrand::Rng::with_seed(1);
    for file in files() {
        let planned = (0..ROUNDS).filter(|_| costs(&mutated(&file, &mut random), None).is_some()).count();
        assert!(planned > ROUNDS / 3, "{planned}");
    }
}

#[test]
fn a_changed_recipe_never_panics() {
    let mut random = fastrand::Rng::with_seed(2);
    for file in files() {
        let files = named(&file);
        let subject = subject(&files, None);
        let plan = trial::checked_plan(&Tiff, &subject).unwrap();
        let mut refused = 0;
        for _ in 0..ROUNDS {
            let mut recipe: Vec<Stream> = plan.recipe.clone();
            let stream = &mut recipe[random.usize(..plan.recipe.len())];
            *stream = Arc::new(mutated(&stream.read(0, stream.size().unwrap() as usize).unwrap(), &mut random));
            refused += usize::from(trial::rebuild_with(&Tiff, &subject, &plan, &recipe).is_err());
        }
        assert!(refused > ROUNDS / 10);
    }
}
