//! Whole databases, planned and rebuilt.

mod files;

use super::Sqlite;
use super::page::short_at;
use super::survey::Database;
use crate::stream::Stream;
use crate::trial::rebuild_with;
use files::{Sample, random_layer};
use mapchain_format::map::vector::Value;
use std::sync::Arc;

const ALL_TYPES: &[u32] = &[1, 2, 3, 6, 1001, 1002, 2002, 3006, 0];
const SPATIALITE: [&str; 2] = ["SPATIALITE=YES", "INIT_WITH_EPSG=NO"];

const ROUNDS: usize = 16;

fn small_geopackage() -> Sample {
    Sample::written("GPKG", &[], &[random_layer("mixed", 150, ALL_TYPES), random_layer("points", 700, &[1])])
}

#[test]
fn a_geopackage_costs_less_than_a_bit_a_feature() {
    let layers =
        [random_layer("mixed", 3000, ALL_TYPES), random_layer("Points", 5000, &[1]), random_layer("no", 0, &[2])];
    let cost = Sample::written("GPKG", &[], &layers).cost().unwrap();
    assert!(cost.corrections < 1000 && cost.text < 1200 && cost.remainder == 0, "{cost:?}");
}

#[test]
fn any_page_size_and_a_pointer_map_are_predicted() {
    let sample = Sample::written("GPKG", &[], &[random_layer("mixed", 1000, ALL_TYPES)]);
    for page_size in [512, 65_536] {
        let copy = sample.vacuumed(&format!("PRAGMA page_size = {page_size}; PRAGMA auto_vacuum = FULL;"));
        let database = Database::open(&copy.bytes).unwrap().unwrap();
        assert!(database.format.size == page_size && database.has_pointer_map);
        let cost = copy.cost().unwrap();
        assert!(cost.corrections < 1000 && cost.remainder == 0, "{cost:?}");
    }
}

#[test]
fn plain_wkb_costs_next_to_nothing() {
    let cost = Sample::written("SQLite", &[], &[random_layer("mixed", 1000, ALL_TYPES)]).cost().unwrap();
    assert!(cost.corrections < 250 && cost.text < 500 && cost.remainder == 0, "{cost:?}");
}

#[test]
fn spatialite_blobs_are_predicted() {
    let layers = |count| [1, 2002, 3006].map(|kind| random_layer(&format!("type_{kind}"), count, &[kind]));
    let empty = Sample::written("SQLite", &SPATIALITE, &layers(0)).cost().unwrap();
    let full = Sample::written("SQLite", &SPATIALITE, &layers(500)).cost().unwrap();
    assert!(full.corrections < empty.corrections + 500 && full.remainder == empty.remainder, "{full:?}, {empty:?}");
}

#[test]
fn compressed_spatialite_blobs_cost_only_the_rounding_of_their_boxes() {
    let options = [&SPATIALITE[..], &["COMPRESS_GEOM=YES"]].concat();
    let empty = Sample::written("SQLite", &options, &[random_layer("lines", 0, &[3002])]).cost().unwrap();
    let full = Sample::written("SQLite", &options, &[random_layer("lines", 300, &[3002])]).cost().unwrap();
    assert!(full.corrections < empty.corrections + 300 * 12, "{full:?}, {empty:?}");
}

#[test]
fn an_index_follows_from_its_table() {
    let mut layer = random_layer("keyed", 2000, &[0]);
    layer.info.fields[3].unique = true;
    for (place, feature) in layer.features.iter_mut().flatten().enumerate() {
        // Some long enough to overflow, on interior pages too.
        let padding = if place % 20 == 0 { 1500 } else { 0 };
        feature.values[3] = Value::Bytes(format!("{place:05}{}", "-".repeat(padding)).into_bytes());
    }
    let cost = Sample::written("GPKG", &[], &[layer]).cost().unwrap();
    assert!(cost.corrections < 2000 && cost.text < 1000 && cost.remainder == 0, "{cost:?}");
}

#[test]
fn features_that_differ_from_the_rows_cost_only_those_rows() {
    let mut sample = Sample::written("GPKG", &[], &[random_layer("points", 4000, &[1])]);
    let before = sample.cost().unwrap();
    let features = &mut sample.layers[0].features;
    features[7].as_mut().unwrap().values.fill(Value::Integer(5));
    features[9].as_mut().unwrap().geometries[0].points[0][0] += 1e-9;
    features.insert(20, features[10].clone());
    let after = sample.cost().unwrap();
    assert!(after.corrections + after.text < before.corrections + before.text + 200, "{after:?}, {before:?}");
}

#[test]
fn an_rtree_that_cannot_be_grown_again_costs_about_a_byte_an_entry() {
    let mut sample = Sample::written("GPKG", &[], &[random_layer("points", 4000, &[1])]);
    let before = sample.cost().unwrap();
    sample.layers[0].features.drain(30..32);
    let after = sample.cost().unwrap();
    assert!((before.corrections + 500..before.corrections + 6000).contains(&after.corrections), "{after:?}");
}

#[test]
fn pictures_outside_the_layers_become_members() {
    let mut pictures = random_layer("pictures", 3, &[0]);
    for feature in pictures.features.iter_mut().flatten() {
        feature.values[4] = Value::Bytes([&b"\x89PNG\r\n\x1a\n"[..], &[feature.id as u8; 5000]].concat());
    }
    let mut sample = Sample::written("GPKG", &[], &[random_layer("points", 10, &[1]), pictures]);
    sample.layers.retain(|layer| layer.info.name == b"points");
    let cost = sample.cost().unwrap();
    assert!(cost.members == 3 && cost.corrections < 2000, "{cost:?}");
}

#[test]
fn a_broken_leaf_is_all_that_goes_to_the_remainder() {
    let mut sample = Sample::written("SQLite", &[], &[random_layer("points", 1000, &[1])]);
    let page_size = short_at(&sample.bytes, 16);
    let last_page = sample.bytes.len() - page_size;
    sample.bytes[last_page - 2 * page_size] = 0xFF;
    let cost = sample.cost().unwrap();
    assert!(cost.remainder == page_size as u64 && cost.corrections < 250, "{cost:?}");
}

#[test]
fn what_has_no_layers_or_cannot_be_read_is_declined() {
    let sample = small_geopackage();
    assert!(Sample { layers: Vec::new(), ..sample.clone() }.cost().is_none());
    assert!(Sample { bytes: vec![0; 4096], ..sample.clone() }.cost().is_none());
    for feature in [0, 70, 149] {
        let mut table = sample.clone();
        table.fail_at(0, feature);
        assert!(table.cost().is_none());
        let mut view = sample.clone();
        view.layers.push(random_layer("view", 150, &[1]));
        view.fail_at(2, feature);
        assert!(view.cost().is_none());
    }
}

#[test]
fn a_file_that_is_changed_cut_off_or_extended_comes_back() {
    let sample = small_geopackage();
    let page_size = short_at(&sample.bytes, 16);
    let mut random = fastrand::Rng::with_seed(1);
    let mut taken = 0;
    for round in 0..ROUNDS {
        let mut changed = sample.clone();
        for _ in 0..random.usize(1..60) {
            // Most of the structure is at the two ends of a page.
            let page = random.usize(..sample.bytes.len() / page_size);
            let offsets = [random.usize(..16), page_size - random.usize(1..200), random.usize(..page_size)];
            changed.bytes[page * page_size + offsets[random.usize(..3)]] ^= 1 << random.u8(..8);
        }
        match round % 4 {
            0 => changed.bytes.truncate(random.usize(..sample.bytes.len())),
            1 => changed.bytes.extend((0..random.usize(..9000)).map(|_| random.u8(..))),
            _ => {}
        }
        taken += usize::from(changed.cost().is_some());
    }
    assert!(taken > ROUNDS / 2, "{taken}");
}

#[test]
fn a_changed_recipe_gives_an_error_or_other_bytes() {
    let mut sample = small_geopackage();
    // So that the recipe has corrections, and lists an R-tree.
    sample.layers[0].features.drain(30..32);
    let mut random = fastrand::Rng::with_seed(2);
    let noticed = sample.with_plan(|subject, plan| {
        let is_noticed = |_: &usize| {
            let mut recipe: Vec<Stream> = plan.recipe.clone();
            let stream = &mut recipe[[0, 0, 0, 1, 3][random.usize(..5)]];
            let mut bytes = stream.read(0, stream.size().unwrap() as usize).unwrap();
            let at = random.usize(..bytes.len());
            bytes[at] ^= 1 << random.u8(..8);
            *stream = Arc::new(bytes);
            rebuild_with(&Sqlite, subject, plan, &recipe).map_or(true, |files| files[0] != sample.bytes)
        };
        (0..ROUNDS).filter(is_noticed).count()
    });
    assert!(noticed.unwrap() > ROUNDS / 2);
}
