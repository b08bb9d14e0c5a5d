//! Foreign members: what a GeoJSON collection or feature says that GDAL has no place for. They are kept as the text
//! that they were.

use super::json::put_key;
use super::values::put_value;
use crate::gdal::warn;
use crate::text_formats::as_utf_8;
use mapchain_format::map::geometry::Geometry;
use mapchain_format::map::vector::{Field, LayerInfo, Value};
use mapchain_format::map::{Text, shown};
use serde_json::value::RawValue;
use std::collections::BTreeMap;

/// GDAL's tag domain for the members of a collection that it has no place for.
pub const NATIVE_DOMAIN: &[u8] = b"NATIVE_DATA";
/// The members of a collection that other formats have in their own way.
const PLAIN_MEMBERS: [&str; 4] = ["type", "name", "crs", "bbox"];

pub type Members<'a> = BTreeMap<String, &'a RawValue>;

/// None, unless `object` is a JSON object.
pub fn members_of(object: &[u8]) -> Members<'_> {
    serde_json::from_slice(object).unwrap_or_default()
}

pub fn collection_members(info: &LayerInfo) -> Members<'_> {
    let mut lines = info.tags.iter().filter(|tags| tags.domain == NATIVE_DOMAIN).flat_map(|tags| &tags.lines);
    let object = lines.find_map(|line| line.strip_prefix(b"NATIVE_DATA="));
    members_of(object.unwrap_or_default())
}

/// Whether a layer's collection says nothing that other formats do not say in their own way.
pub fn is_plain_collection(info: &LayerInfo) -> bool {
    collection_members(info).keys().all(|key| PLAIN_MEMBERS.contains(&key.as_str()))
}

/// The members of a feature's JSON that GDAL has no place for, as a JSON object; nothing if it has none. Its
/// properties are among them where GDAL's `values` do not say the same, and likewise its geometry if that is `exact`
/// and not what GDAL has `read`.
pub fn foreign_members(
    feature: &[u8],
    fields: &[Field],
    values: &[Value],
    read: Option<&Geometry>,
    exact: bool,
) -> Text {
    // Text in a legacy encoding is not JSON. The fields keep the bytes of the properties, and are converted later.
    let in_utf_8 = str::from_utf8(feature).is_err().then(|| as_utf_8(feature));
    let mut members = members_of(in_utf_8.as_ref().map_or(feature, String::as_bytes));
    let has_text_id = members.get("id").is_some_and(|id| id.get().starts_with('"'));
    members.retain(|key, json| match key.as_str() {
        "type" => false,
        "geometry" if has_extras(json.get()) => exact,
        "geometry" => {
            let written: usize = positions_in(json.get()).map(|numbers| count(numbers, b',') + 1).sum();
            let read = read.map_or(Coordinates::default(), Coordinates::of);
            if read.positions < positions_in(json.get()).count() {
                warn("it has read a geometry only in part, since its type or its brackets are wrong".into());
            }
            exact && read.numbers != written
        }
        "properties" if in_utf_8.is_some() => {
            let properties = members_of(json.get().as_bytes());
            let is_misread = |(field, value): (&Field, &Value)| {
                let json = properties.get(&*shown(&field.name)).filter(|json| json.get().is_ascii());
                json.is_some_and(|json| !is_written_as(json.get(), field, value))
            };
            fields.iter().zip(values).any(is_misread)
        }
        "properties" => {
            let properties = members_of(json.get().as_bytes());
            // GDAL shows a textual id as a field, so the two would be taken for one.
            let has_two_ids = has_text_id && properties.contains_key("id");
            // Among textual ids, it shows a number as that field too.
            let is_id_field = |(field, value): (&Field, &Value)| field.name == b"id" && *value != Value::Unset;
            let gains_id = !has_text_id && !properties.contains_key("id") && fields.iter().zip(values).any(is_id_field);
            has_two_ids || gains_id || !are_all_read(&properties, fields, values)
        }
        _ => true,
    });
    if members.is_empty() {
        return Text::new();
    }
    serde_json::to_vec(&members).unwrap_or_default()
}

/// The properties that `values` stand for, in a feature with these `foreign` members.
pub fn properties_json(fields: &[Field], values: &[Value], foreign: &Members) -> Text {
    let has_text_id = foreign.get("id").is_some_and(|id| id.get().starts_with('"'));
    let mut json = b"{".to_vec();
    for (field, value) in fields.iter().zip(values) {
        if *value != Value::Unset && !(has_text_id && field.name == b"id") {
            put_key(&mut json, &shown(&field.name));
            put_value(&mut json, field, value);
        }
    }
    json.push(b'}');
    json
}

/// Whether GDAL's `values` say all that the properties do.
fn are_all_read(properties: &Members, fields: &[Field], values: &[Value]) -> bool {
    let read = values.iter().filter(|&value| *value != Value::Unset).count();
    if read < properties.len() {
        return false;
    }
    fields.iter().zip(values).all(|(field, value)| {
        let property = properties.get(&*shown(&field.name));
        property.is_none_or(|json| is_written_as(json.get(), field, value))
    })
}

/// Whether `value` would be written as the JSON value that it was read from.
fn is_written_as(json: &str, field: &Field, value: &Value) -> bool {
    if let Value::Real(bits) = value {
        let real = f64::from_bits(*bits);
        // A long integer parses to the same real as its neighbours do.
        let is_rounded_integer = json.parse::<i128>().is_ok_and(|integer| integer != real as i128);
        return json.parse() == Ok(real) && !is_rounded_integer;
    }
    let mut ours = Vec::new();
    put_value(&mut ours, field, value);
    let parsed = |json: &[u8]| serde_json::from_slice::<serde_json::Value>(json).ok();
    ours == json.as_bytes() || parsed(&ours) == parsed(json.as_bytes())
}

/// Whether a geometry has members beyond the usual two, a null within it, or a position with more than three numbers.
fn has_extras(geometry: &str) -> bool {
    let has_inner_null = geometry != "null" && geometry.contains("null");
    let has_more_members = count(geometry, b':') > 2 * count(geometry, b'{');
    has_inner_null || has_more_members || positions_in(geometry).any(|numbers| count(numbers, b',') > 2)
}

fn count(text: &str, wanted: u8) -> usize {
    text.bytes().filter(|&byte| byte == wanted).count()
}

/// What is within the innermost brackets, where that is anything.
fn positions_in(geometry: &str) -> impl Iterator<Item = &str> {
    let innermost = geometry.split('[').skip(1).filter_map(|rest| Some(rest.split_once(']')?.0));
    innermost.filter(|numbers| !numbers.trim_ascii().is_empty() && !numbers.contains('{'))
}

/// How many a geometry has.
#[derive(Default)]
struct Coordinates {
    positions: usize,
    numbers: usize,
}

impl Coordinates {
    fn of(geometry: &Geometry) -> Self {
        let paths = geometry.nodes.iter().filter(|node| node.kind.is_path());
        Self { positions: geometry.points.len(), numbers: paths.map(|node| node.count * node.kind.axes().len()).sum() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::map::geometry::GeometryType;
    use mapchain_format::map::vector::FieldKind;

    /// The names of the members that are kept, when GDAL has read a point, and the property `n` as a real.
    fn kept(feature: &str, read: f64) -> Vec<String> {
        let field = Field { name: b"n".to_vec(), kind: FieldKind::Real, ..Field::default() };
        let mut point = Geometry::default();
        point.add_path(GeometryType(1001), [[1.0, 2.0, 3.0, 0.0]]);
        let foreign = foreign_members(feature.as_bytes(), &[field], &[Value::Real(read.to_bits())], Some(&point), true);
        members_of(&foreign).into_keys().collect()
    }

    #[test]
    fn only_what_gdal_would_lose_is_kept() {
        let plain = r#"{"type":"Feature","properties":{"n":1.50},"geometry":{"type":"Point","coordinates":[1,2,3]}}"#;
        assert!(kept(plain, 1.5).is_empty());
        assert_eq!(kept(&plain.replace("[1,", "[0,1,"), 1.5), ["geometry"]);
        assert_eq!(kept(&plain.replace("1.50", "9007199254740993"), 9_007_199_254_740_992.0), ["properties"]);
        assert_eq!(kept(&plain.replace("\"Feature\"", "\"Feature\",\"title\":1"), 1.5), ["title"]);
    }
}
