use super::AsciiGrid;
use crate::layouts::grids::testing::{Outcome, Sample, terrain};
use mapchain_format::map::SampleType::*;

const ESRI: &str = "ncols 43\nnrows 30\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999";
const GRASS: &str = "north: 30\nsouth: 0\neast: 43\nwest: 0\nrows: 30\ncols: 43";
const SURFER: &str = "DSAA\r\n43 30\r\n0 42\r\n0 29\r\n-500 500";

type Spell = fn(f64) -> String;
/// Is given a cell's index.
type Space = fn(usize) -> &'static str;

fn plain_spacing(index: usize) -> &'static str {
    if index.is_multiple_of(43) { "\n" } else { " " }
}

/// The first rows have no data.
fn grid(header: &str, spell: Spell, space: Space) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = header.to_owned();
    for index in 0..43 * 30 {
        text += space(index);
        text += &spell(if index < 100 { -9999.0 } else { 1000.0 * random.f64() - 200.0 });
    }
    (text + "\n").into_bytes()
}

fn check_cheap(header: &str, spell: Spell, space: Space) -> Outcome {
    let outcome = Sample::read_by_gdal("a.asc", &grid(header, spell, space)).outcome(&AsciiGrid).unwrap();
    let is_cheap = outcome.remainder == header.len() + 1 && outcome.cost < 70;
    assert!(outcome.is_map && is_cheap, "{}: {outcome:?}", spell(123.456_789_012_345));
    outcome
}

#[test]
fn gdals_grids_leave_only_their_header() {
    let cases: [(_, &[&str]); 4] =
        [(I16, &[]), (F32, &[]), (F32, &["DECIMAL_PRECISION=3"]), (F32, &["SIGNIFICANT_DIGITS=5"])];
    for (sample, options) in cases {
        let sample = Sample::written_by_gdal(&terrain(60, 50, 1, sample, 5000), "AAIGrid", "a.asc", options);
        let outcome = sample.outcome(&AsciiGrid).unwrap();
        assert!(outcome.is_map && outcome.images == 1 && outcome.remainder < 150 && outcome.cost < 60, "{outcome:?}");
    }
}

#[test]
fn the_usual_number_formats_cost_nothing() {
    let spellings: [Spell; 7] = [
        |value| format!("{value:.0}").replace("-0", "0"),
        |value| if value == -9999.0 { "-9999".into() } else { format!("{value:.2}") },
        |value| format!("{value:.3}").replace('.', ","),
        |value| format!("{value:9.2}"),
        |value| format!("{}", value as f32),
        |value| format!("{:?}", (value * 4.0).round() / 4.0),
        |value| format!("{:.10}", value as f32),
    ];
    for spell in spellings {
        assert_eq!(check_cheap(ESRI, spell, plain_spacing).images, 1);
    }
}

#[test]
fn digits_beyond_a_float_go_to_a_second_image() {
    let spellings: [Spell; 3] =
        [|value| format!("{value:.7}"), |value| format!("{value:?}"), |value| format!("{value:.16}")];
    for spell in spellings {
        // Such a grid is read as doubles, and those are offered to no layout.
        let outcome = Sample::of_bytes(grid(ESRI, spell, plain_spacing)).outcome(&AsciiGrid).unwrap();
        assert!(outcome.images == 2 && outcome.remainder == ESRI.len() + 1 && outcome.cost < 70, "{outcome:?}");
    }
}

#[test]
fn wrapped_rows_and_other_headers_cost_nothing() {
    let spell: Spell = |value| format!("{value:.2}");
    check_cheap(GRASS, spell, |index| if index % 43 == 0 { " \r\n" } else { "\t" });
    check_cheap(ESRI, spell, |index| if index % 8 == 0 { "\n" } else { " " });
    check_cheap(SURFER, spell, |index| match index % 43 {
        0 => " \r\n\r\n",
        10 | 20 | 30 | 40 => " \r\n",
        _ => " ",
    });
}

#[test]
fn an_odd_cell_costs_little_more_than_itself() {
    let text = String::from_utf8(grid(ESRI, |value| format!("{value:.2}"), plain_spacing)).unwrap();
    let outcome = Sample::of_bytes(text.replacen(" 5", "   +005", 1).into_bytes()).outcome(&AsciiGrid).unwrap();
    assert!(outcome.remainder == ESRI.len() + 1 && outcome.cost < 60, "{outcome:?}");
}

#[test]
fn damaged_files_come_back_and_damaged_recipes_do_not_panic() {
    Sample::of_bytes(grid(ESRI, |value| format!("{value:.7}"), plain_spacing)).check_damage(&AsciiGrid);
}
