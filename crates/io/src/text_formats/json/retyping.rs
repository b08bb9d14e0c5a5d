//! Keeps as text the properties that GDAL's types would change: `1:50` is no time, and an integer may be too long. A
//! feature keeps the JSON of its properties wherever GDAL's values differ from it, so that is where the truth is.

use crate::gdal::{Layer, warn, with_warnings};
use crate::geojson::{Members, foreign_members, members_of, properties_json, value_text};
use crate::text_formats::typing::{field, parse};
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Feature, Field, FieldKind, LayerInfo, Value};

/// How GDAL says that it has clamped an integer. Its warnings have no codes that tell this.
const GDAL_CLAMPING_PHRASE: &str = "out of 64bit integer range";

/// Runs a call without the warning that we make untrue.
pub fn despite_clamping<T>(call: impl FnOnce() -> T) -> T {
    let (value, warnings) = with_warnings(call);
    warnings.into_iter().filter(|warning| !warning.contains(GDAL_CLAMPING_PHRASE)).for_each(warn);
    value
}

/// The layer with text in place of each type that changes a value.
pub fn retyped(layer: &Layer, has_long_integer: bool) -> Result<LayerInfo> {
    let mut info = layer.info.clone();
    let is_doubtful = |field: &Field| match field.kind {
        FieldKind::Date | FieldKind::Time | FieldKind::DateTime => true,
        FieldKind::Integer64 | FieldKind::Real | FieldKind::Integer64List | FieldKind::RealList => has_long_integer,
        _ => false,
    };
    if !info.fields.iter().any(is_doubtful) {
        return Ok(info);
    }
    for feature in layer.features(false) {
        let feature = feature?;
        let properties = properties_of(&feature, &layer.info);
        for (doubtful, value) in info.fields.iter_mut().zip(&feature.values).filter(|(field, _)| is_doubtful(field)) {
            let json = properties.get(&*shown(&doubtful.name));
            if json.is_some_and(|json| !is_same(doubtful, value, json.get())) {
                *doubtful = field(doubtful.name.clone(), FieldKind::Text);
            }
        }
        if !info.fields.iter().any(is_doubtful) {
            break;
        }
    }
    Ok(info)
}

fn foreign_of<'a>(feature: &'a Feature, info: &LayerInfo) -> &'a [u8] {
    if let Value::Bytes(json) = &feature.values[info.foreign_column()] { json } else { b"" }
}

/// Empty where GDAL's values say just what the JSON does.
fn properties_of<'a>(feature: &'a Feature, info: &LayerInfo) -> Members<'a> {
    let properties = members_of(foreign_of(feature, info)).remove("properties");
    properties.map(|json| members_of(json.get().as_bytes())).unwrap_or_default()
}

fn is_same(field: &Field, value: &Value, json: &str) -> bool {
    let numbers = json.trim_matches(['[', ']']).split(',').map(str::trim);
    let all_fit = |kind| numbers.clone().all(|number| number == "null" || parse(kind, 0, number.as_bytes()).is_some());
    match field.kind {
        FieldKind::Integer64 | FieldKind::Integer64List => all_fit(FieldKind::Integer64),
        // GDAL clamps an integer before it makes a real of it.
        FieldKind::Real | FieldKind::RealList => all_fit(FieldKind::Real) && !has_integer_beyond_64_bits(json),
        _ => json == "null" || parse(field.kind, 0, &text_of(json)).as_ref() == Some(value),
    }
}

fn has_integer_beyond_64_bits(json: &str) -> bool {
    let is_integer = |word: &str| word.strip_prefix('-').unwrap_or(word).bytes().all(|byte| byte.is_ascii_digit());
    let is_too_long = |word: &str| word.len() > 1 && is_integer(word) && word.parse::<i64>().is_err();
    !json.starts_with('"') && json.split([':', ',', '[', ']', '}']).map(str::trim).any(is_too_long)
}

/// A string without its quotation marks, and anything else as it is written.
fn text_of(json: &str) -> Vec<u8> {
    serde_json::from_str::<String>(json).unwrap_or_else(|_| json.into()).into_bytes()
}

pub fn restore_texts(feature: &mut Feature, read: &LayerInfo, wanted: &LayerInfo) {
    let properties = properties_of(feature, read);
    if properties.is_empty() && read.fields == wanted.fields {
        return;
    }
    let mut values = feature.values[..read.fields.len()].to_vec();
    for ((value, read), wanted) in values.iter_mut().zip(&read.fields).zip(&wanted.fields) {
        let json = properties.get(&*shown(&read.name)).map(|json| json.get());
        let is_clamped = read.kind == FieldKind::Text && json.is_some_and(has_integer_beyond_64_bits);
        if read == wanted && !is_clamped {
            continue;
        }
        *value = match json {
            Some("null") => Value::Null,
            Some(json) => Value::Bytes(text_of(json)),
            None if matches!(value, Value::Unset | Value::Null) => continue,
            None => Value::Bytes(value_text(read, value)),
        };
    }
    let mut foreign = foreign_of(feature, read).to_vec();
    if properties.is_empty() {
        // A number that has become text must go back to GeoJSON as a number.
        foreign = with_properties(&foreign, read, &feature.values);
    }
    let foreign = foreign_members(&foreign, &wanted.fields, &values, feature.geometries.first(), true);
    values.push(std::mem::take(&mut feature.values[read.style_column()]));
    values.push(if foreign.is_empty() { Value::Unset } else { Value::Bytes(foreign) });
    feature.values = values;
}

/// The foreign members, with the properties that `values` stand for.
fn with_properties(foreign: &[u8], info: &LayerInfo, values: &[Value]) -> Vec<u8> {
    let mut members = members_of(foreign);
    let properties = properties_json(&info.fields, values, &members);
    let Ok(properties) = serde_json::from_slice(&properties) else { return foreign.to_vec() };
    members.insert("properties".into(), properties);
    serde_json::to_vec(&members).unwrap_or_default()
}
