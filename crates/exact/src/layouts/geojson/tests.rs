use super::GeoJson;
use super::prediction::testing::{Sample, damaged};

const FEATURES: usize = 300;
/// Enough to learn a style, and much less than a byte for each feature.
const SMALL_RECIPE: usize = 150;

fn ring(row: usize, spell: &dyn Fn(f64) -> String) -> String {
    let position = |corner: usize| {
        let x = row as f64 / 7.0 + (corner % 2) as f64;
        format!("[{},{}]", spell(x), spell((corner / 2) as f64 * 1e-3 - row as f64 / 8.0))
    };
    format!("[{}]", [0, 1, 3, 0].map(position).join(","))
}

/// Each type in turn.
fn geometry(row: usize, spell: &dyn Fn(f64) -> String) -> String {
    let ring = ring(row, spell);
    let object = |name: &str, coordinates: String| format!(r#"{{"type":"{name}","coordinates":{coordinates}}}"#);
    match row % 8 {
        0 => object("Point", format!("[{0},{0},{0}]", spell(row as f64 / 3.0))),
        1 => object("LineString", ring),
        2 => object("Polygon", format!("[{ring}]")),
        3 => object("MultiPoint", ring),
        4 => object("MultiLineString", format!("[{ring},{ring}]")),
        5 => object("MultiPolygon", format!("[[{ring},{ring}],[{ring}]]")),
        6 => format!(r#"{{"type":"GeometryCollection","geometries":[{}]}}"#, object("LineString", ring)),
        _ => "null".into(),
    }
}

fn python(number: f64) -> String {
    format!("{number:?}")
}

fn feature(row: usize, properties: &str, spell: &dyn Fn(f64) -> String) -> String {
    format!(r#"{{"type":"Feature","properties":{{{properties}}},"geometry":{}}}"#, geometry(row, spell))
}

fn plain_feature(row: usize) -> String {
    feature(row, &format!(r#""name":"n{row}","area":{:?}"#, row as f64 / 4.0), &python)
}

fn collection(feature: impl Fn(usize) -> String) -> String {
    format!(
        r#"{{"type":"FeatureCollection","features":[{}]}}"#,
        (0..FEATURES).map(feature).collect::<Vec<_>>().join(",")
    )
}

fn sequence(feature: impl Fn(usize) -> String) -> String {
    (0..FEATURES).map(|row| feature(row) + "\n").collect()
}

/// As `JSON.stringify` would, for text without punctuation in its strings.
fn indented(compact: &str, line_break: &str, unit: &str) -> String {
    let mut level = 0;
    let new_line = |level: usize| format!("{line_break}{}", unit.repeat(level));
    let piece = |character: char| match character {
        '[' | '{' => {
            level += 1;
            format!("{character}{}", new_line(level))
        }
        ']' | '}' => {
            level -= 1;
            format!("{}{character}", new_line(level))
        }
        ',' => format!(",{}", new_line(level)),
        ':' => ": ".into(),
        _ => character.into(),
    };
    compact.chars().map(piece).collect()
}

fn read(text: &str) -> Sample {
    Sample::read(&[("json", text.as_bytes())]).unwrap()
}

#[track_caller]
fn assert_explained(text: &str, allowance: usize) {
    let cost = read(text).cost(&GeoJson).unwrap();
    assert!(cost.remainder < 100 && cost.recipe <= SMALL_RECIPE + allowance, "{cost:?}");
}

/// A sequence has no foreign members in the map to draw on.
#[track_caller]
fn assert_explained_in_both_forms(feature: impl Fn(usize) -> String) {
    assert_explained(&collection(&feature), 0);
    assert_explained(&sequence(&feature), 0);
}

#[test]
fn white_space_is_paid_for_once() {
    let compact = collection(plain_feature);
    assert_explained(&compact, 0);
    assert_explained(&compact.replace(',', ", ").replace(':', ": ").replace('[', "[ ").replace(']', " ]"), 0);
    assert_explained(&indented(&compact, "\n", "    "), 0);
    assert_explained(&format!("\u{FEFF}{}", indented(&compact, "\r\n", "\t")), 0);
}

#[test]
fn sequences_single_features_and_bare_geometries_are_explained() {
    assert_explained(&sequence(plain_feature), 0);
    assert_explained(&sequence(|row| format!("\x1E{}\r", plain_feature(row))), 0);
    assert_explained(&sequence(|row| geometry(row * 8 + row % 7, &python)), 0);
    for text in [plain_feature(5), geometry(5, &python)] {
        let cost = read(&text).cost(&GeoJson).unwrap();
        assert!(cost.remainder == 0 && cost.recipe < 16, "{cost:?}");
    }
}

#[test]
fn the_spelling_of_numbers_is_paid_for_once() {
    let spellings: [&dyn Fn(f64) -> String; 5] = [
        &|number| format!("{number}"),
        &|number| format!("{number:.6}"),
        &|number| format!("{number:.15}"),
        &|number| format!("{number:.16E}"),
        &|number| format!("{}", f64::from(number as f32)),
    ];
    for spell in spellings {
        assert_explained(&collection(|row| feature(row, &format!(r#""a":{}"#, spell(row as f64 / 9.0)), spell)), 0);
    }
}

#[test]
fn gdal_s_trimming_of_rounding_errors_is_predicted() {
    let coordinates = "[ 113.13181294000367, -25.951992185759366 ], [ 113.148226514848602, 6.1 ], [ 0.00001, 121.646 ]";
    let text = collection(|row| {
        let value = ["0.1", "0.33333333333333331", "121.646", "2.0"][row % 4];
        let geometry = format!(r#"{{ "type": "LineString", "coordinates": [ {coordinates} ] }}"#);
        format!(r#"{{ "type": "Feature", "properties": {{ "a": {value} }}, "geometry": {geometry} }}"#)
    });
    assert_explained(&text, 0);
}

#[test]
fn any_order_of_keys_with_ids_and_boxes_is_paid_for_once() {
    assert_explained_in_both_forms(|row| {
        let point = format!("{row}.5,-{row}.25");
        let geometry = format!(r#"{{"coordinates":[{point}],"type":"Point"}}"#);
        format!(r#"{{"bbox":[{point},{point}],"geometry":{geometry},"id":{row},"properties":{{}},"type":"Feature"}}"#)
    });
    assert_explained_in_both_forms(|row| plain_feature(row).replacen('{', &format!(r#"{{"id":"way/{row}","#), 1));
}

#[test]
fn foreign_members_are_taken_from_the_map() {
    let titled = |row| plain_feature(row).replacen('{', &format!(r#"{{"title":{{"n":[{row}.50,"t{row}"]}},"#), 1);
    assert_explained(&indented(&collection(titled), "\n", " "), 0);
}

#[test]
fn missing_and_null_properties_cost_nothing() {
    assert_explained_in_both_forms(|row| {
        let present = (0..6).filter(|bit| (row * 37) >> bit & 1 == 1);
        let property = |bit: usize| format!(r#""p{bit}":{}"#, if (row + bit).is_multiple_of(5) { "null" } else { "1" });
        feature(row, &present.map(property).collect::<Vec<_>>().join(","), &python)
    });
}

#[test]
fn escapes_dates_lists_and_nested_objects_are_predicted() {
    let values: [fn(usize) -> String; 8] = [
        |row| format!(r#""caf\u00e9 \/ \ud83d\uddfa \"{row}\"\n""#),
        |row| format!(r#""café / {row}""#),
        |row| format!(r#""{row}""#),
        |row| format!(r#""{}-02-03T04:05:{:02}.{:03}Z""#, 1900 + row, row % 60, row % 7 * 50),
        |row| format!(r#""{}/02/03""#, 1900 + row),
        |row| format!("{:?}", (0..=row % 4).map(|item| item as f64 / 10.0).collect::<Vec<_>>()),
        |row| format!(r#"{{"a":[{row},0.1,true],"b/c":{{"d":"é{row}","e":null}}}}"#),
        |row| row.is_multiple_of(3).to_string(),
    ];
    for value in values {
        assert_explained_in_both_forms(|row| feature(row, &format!(r#""v":{}"#, value(row)), &python));
    }
}

/// Each has something that no style predicts.
const ODD_FEATURES: [&str; 5] = [
    r#"{"type":"Feature","properties":null,"geometry":{"type":"LineString","coordinates":[[1,2],[3,4,5],[6,7,8,9]]}}"#,
    r#"{"type":"Feature","properties":{"area":1.2345678901234567890123,"name":7,"name":8},"geometry":null}"#,
    r#"{"type":"Feature" , "geometry":{"type":"Polygon","coordinates":[]},"id":"x"}"#,
    r#"{"type":"Feature","properties":{"n\u0061me":"\u00e9é","when":"2020/01/02 03:04:05.678901+01"}}"#,
    r#"{"properties":{"list":[1,"a",{}]},"type":"Feature","geometry":{"type":"Point","coordinates":[1E2,-0]}}"#,
];

#[test]
fn an_odd_feature_costs_only_its_oddities() {
    for odd in ODD_FEATURES {
        let feature = |row| if row == 100 { odd.to_owned() } else { plain_feature(row) };
        assert_explained(&collection(feature), 0);
        assert_explained(&sequence(feature), 0);
    }
}

#[test]
fn objects_that_are_not_features_do_not_put_the_rest_out_of_step() {
    let note = r#"{"type":"Note"}"#;
    // Our readers refuse such a file, and an archive gives it to the general coder.
    let stray = collection(|row| if row == 9 { note.into() } else { plain_feature(row) });
    assert!(Sample::read(&[("json", stray.as_bytes())]).is_none());

    // Should a reader pass over the object instead, the layout must do so too.
    let text = sequence(plain_feature);
    let with_note = text.replace(&plain_feature(9), &format!("{note}\n{}", plain_feature(9)));
    assert!(with_note.len() > text.len());
    let cost = Sample { files: vec![with_note.into()], ..read(&text) }.cost(&GeoJson).unwrap();
    assert!(cost.remainder < 100 && cost.recipe <= SMALL_RECIPE, "{cost:?}");
}

#[test]
fn other_json_and_features_that_are_not_the_file_s_are_declined() {
    let whole = read(&collection(plain_feature));
    let with_text = |text: String| Sample { files: vec![text.into()], ..whole.clone() };
    assert!(with_text(r#"{"features":[{"attributes":{},"geometry":{"x":1,"y":2}}]}"#.into()).cost(&GeoJson).is_none());
    assert!(with_text(collection(|row| plain_feature(row * 9 + 1))).cost(&GeoJson).is_none());
    let mut unreadable = whole.clone();
    unreadable.features[7] = None;
    assert!(unreadable.cost(&GeoJson).is_none());
}

fn odd_files() -> [Sample; 2] {
    let features: Vec<String> = (0..8).map(plain_feature).chain(ODD_FEATURES.map(String::from)).collect();
    let collection = format!(r#"{{"type":"FeatureCollection","features":[{}]}}"#, features.join(",\n"));
    [read(&collection), read(&features.join("\n"))]
}

#[test]
fn damaged_files_come_back_identical() {
    let mut random = fastrand::Rng::with_seed(1);
    for whole in odd_files() {
        let mut planned = 0;
        for trial in 0..1500 {
            let text = damaged(&whole.files[0], &mut random);
            // Most keep the features of the whole file, which is quicker, and makes more predictions fail.
            let read = if trial % 10 == 0 { Sample::read(&[("json", &text)]) } else { None };
            let sample = read.unwrap_or_else(|| Sample { files: vec![text], ..whole.clone() });
            planned += usize::from(sample.cost(&GeoJson).is_some());
        }
        assert!(planned > 700, "{planned}");
    }
}

#[test]
fn damaged_recipes_never_panic() {
    for sample in odd_files() {
        assert!(sample.refused_recipes(&GeoJson, 2500) > 500);
    }
}
