//! Writes GeoJSON. GDAL's own writer rounds numbers that look as if they should be round, even when asked for all
//! their digits.

use super::gdal::authority_code;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::{Geometry, GeometryType, Node, Point};
use mapchain_format::map::vector::{DateTime, Domain, Feature, Field, FieldKind, LayerInfo, Value};
use mapchain_format::map::{Tags, Text, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use serde_json::value::RawValue;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

/// GDAL's tag domain for the members of a collection that it has no place for.
pub const NATIVE_DOMAIN: &[u8] = b"NATIVE_DATA";
const BOOLEAN: u32 = 1;
const JSON: u32 = 4;

fn members(object: &[u8]) -> BTreeMap<String, &RawValue> {
    serde_json::from_slice(object).unwrap_or_default()
}

fn collection_members(info: &LayerInfo) -> BTreeMap<String, &RawValue> {
    let mut lines = info.tags.iter().filter(|tags| tags.domain == NATIVE_DOMAIN).flat_map(|tags| &tags.lines);
    members(lines.find_map(|line| line.strip_prefix(b"NATIVE_DATA=")).unwrap_or_default())
}

/// Whether a layer's collection says nothing that other formats do not say in their own way.
pub fn is_plain_collection(info: &LayerInfo) -> bool {
    collection_members(info).keys().all(|key| ["type", "name", "crs", "bbox"].contains(&key.as_str()))
}

/// The members of a feature's JSON that GDAL has no place for, as a JSON object; nothing if it has none. Its
/// properties are among them where GDAL's `values` do not say the same, and likewise its geometry if that is `exact`.
pub fn foreign_members(feature: &[u8], fields: &[Field], values: &[Value], exact: bool) -> Text {
    let mut members = members(feature);
    let has_own_id = members.get("id").is_some_and(|id| id.get().starts_with('"'));
    members.retain(|key, json| match key.as_str() {
        "type" => false,
        "geometry" => exact && has_extras(json.get()),
        "properties" => {
            let given = self::members(json.get().as_bytes());
            let differs = |(field, value): (&Field, &Value)| {
                given.get(&*shown(&field.name)).is_some_and(|json| !says(json.get(), field, value))
            };
            let read = values.iter().filter(|&value| *value != Value::Unset).count();
            has_own_id && given.contains_key("id") || read < given.len() || fields.iter().zip(values).any(differs)
        }
        _ => true,
    });
    if members.is_empty() { Text::new() } else { serde_json::to_vec(&members).unwrap_or_default() }
}

/// Whether a geometry has members beyond the usual two, a null within it, or a position with more than three numbers.
fn has_extras(geometry: &str) -> bool {
    let count = |text: &str, wanted: u8| text.bytes().filter(|&byte| byte == wanted).count();
    let mut positions = geometry.split('[').filter_map(|rest| rest.split_once(']')).map(|parts| parts.0);
    geometry != "null" && geometry.contains("null")
        || count(geometry, b':') > 2 * count(geometry, b'{')
        || positions.any(|position| count(position, b',') > 2)
}

/// Whether `value` would be written as the JSON value that it was read from.
fn says(json: &str, field: &Field, value: &Value) -> bool {
    let mut ours = Vec::new();
    put_value(&mut ours, field, value);
    let parsed = |json: &[u8]| serde_json::from_slice::<serde_json::Value>(json).ok();
    match value {
        Value::Real(bits) => {
            json.parse() == Ok(f64::from_bits(*bits))
                && json.parse::<i128>().ok().is_none_or(|whole| whole == f64::from_bits(*bits) as i128)
        }
        _ => ours == json.as_bytes() || parsed(&ours) == parsed(json.as_bytes()),
    }
}

pub struct GeoJsonWriter {
    out: BufWriter<File>,
    fields: Vec<Field>,
    keeps_ids: bool,
    written: usize,
    /// What GeoJSON has no way to say.
    lost: BTreeSet<&'static str>,
    line: Vec<u8>,
}

fn put_json(out: &mut Vec<u8>, value: &(impl serde::Serialize + ?Sized)) {
    // Writing to memory cannot fail, and the values are strings and numbers.
    let _ = serde_json::to_writer(out, value);
}

fn put_real(out: &mut Vec<u8>, value: f64) {
    match value {
        _ if value.is_finite() => put_json(out, &value),
        // Not JSON, but GDAL reads them.
        _ if value.is_nan() => out.extend(b"NaN"),
        _ => out.extend(if value > 0.0 { &b"Infinity"[..] } else { b"-Infinity" }),
    }
}

fn put_list<T>(out: &mut Vec<u8>, items: impl IntoIterator<Item = T>, mut put: impl FnMut(&mut Vec<u8>, T)) {
    out.push(b'[');
    for (i, item) in items.into_iter().enumerate() {
        out.extend(&b","[..usize::from(i > 0)]);
        put(out, item);
    }
    out.push(b']');
}

fn put_member(out: &mut Vec<u8>, key: &str) {
    out.extend(&b", "[..if out.ends_with(b"{") { 0 } else { 2 }]);
    put_json(out, key);
    out.extend(b": ");
}

impl GeoJsonWriter {
    /// The file is written from its one layer's beginning on.
    pub fn create(path: &Path) -> Result<Self> {
        let out = BufWriter::new(File::create(path)?);
        Ok(Self { out, fields: Vec::new(), keeps_ids: false, written: 0, lost: BTreeSet::new(), line: Vec::new() })
    }
}

impl FeatureSink for GeoJsonWriter {
    fn describe(&mut self, _: &[Tags], domains: &[Domain]) -> Vec<String> {
        domains.iter().map(|domain| shown(&domain.name).into_owned()).collect()
    }

    fn begin_layer(&mut self, info: &LayerInfo, creation: &LayerCreation) -> Result<()> {
        let (mut head, mut lost) = (b"{\"type\": \"FeatureCollection\"".to_vec(), BTreeSet::new());
        let foreign = collection_members(info);
        if !foreign.contains_key("name") {
            put_member(&mut head, "name");
            put_json(&mut head, &shown(&info.name));
        }
        let crs = info.geometry_fields.first().and_then(|field| field.crs.as_ref());
        if let Some(crs) = crs.filter(|_| !foreign.contains_key("crs")) {
            let name = match authority_code(crs) {
                Some((authority, code))
                    if [("EPSG", "4326"), ("EPSG", "4979"), ("OGC", "CRS84")].contains(&(&authority, &code)) =>
                {
                    None
                }
                Some((authority, code)) => Some(format!("urn:ogc:def:crs:{authority}::{code}")),
                None => Some(shown(&crs.wkt).into_owned()),
            };
            if let Some(name) = name {
                put_member(&mut head, "crs");
                put_json(&mut head, &serde_json::json!({"type": "name", "properties": {"name": name}}));
            }
        }
        for (key, value) in foreign.iter().filter(|(key, _)| !["type", "features"].contains(&key.as_str())) {
            put_member(&mut head, key);
            put_json(&mut head, value);
        }
        lost.extend((info.geometry_fields.len() > 1).then_some("geometry fields after the first"));
        head.extend(b", \"features\": [");
        self.fields = info.fields.clone();
        self.keeps_ids = creation.ids_matter;
        self.lost = lost;
        Ok(self.out.write_all(&head)?)
    }

    fn write(&mut self, feature: &Feature) -> Result<()> {
        let line = &mut self.line;
        line.clear();
        line.extend(&b",\n{\"type\": \"Feature\""[usize::from(self.written == 0)..]);
        let foreign = if let Some(Value::Bytes(json)) = feature.values.get(self.fields.len() + 1) {
            members(json)
        } else {
            BTreeMap::new()
        };
        if self.keeps_ids && !foreign.contains_key("id") {
            put_member(line, "id");
            put_json(line, &feature.id);
        }
        for (key, value) in &foreign {
            put_member(line, key);
            put_json(line, value);
        }
        // GDAL shows a feature's textual id as a field too.
        let id = foreign
            .get("id")
            .and_then(|id| serde_json::from_str::<String>(id.get()).ok())
            .map(|id| Value::Bytes(id.into_bytes()));
        if !foreign.contains_key("properties") {
            line.extend(b", \"properties\": {");
            for (field, value) in self.fields.iter().zip(&feature.values) {
                if *value != Value::Unset && !(field.name == b"id" && Some(value) == id.as_ref()) {
                    put_member(line, &shown(&field.name));
                    put_value(line, field, value);
                }
            }
            line.push(b'}');
        }
        if !foreign.contains_key("geometry") {
            put_member(line, "geometry");
            put_geometry(line, feature.geometries.first().unwrap_or(&Geometry::default()), &mut self.lost)?;
        }
        line.push(b'}');
        self.written += 1;
        Ok(self.out.write_all(line)?)
    }

    /// Names what the file does not hold.
    fn finish(mut self: Box<Self>) -> Result<Vec<String>> {
        self.out.write_all(b"\n]}\n")?;
        self.out.flush()?;
        Ok(self.lost.into_iter().map(String::from).collect())
    }
}

fn put_value(out: &mut Vec<u8>, field: &Field, value: &Value) {
    let put_integer = |out: &mut Vec<u8>, number: i64| {
        if field.subtype == BOOLEAN { put_json(out, &(number != 0)) } else { put_json(out, &number) }
    };
    let bytes = match value {
        Value::Unset | Value::Null => return out.extend(b"null"),
        Value::Integer(number) => return put_integer(out, *number),
        Value::Real(bits) => return put_real(out, f64::from_bits(*bits)),
        Value::Bytes(bytes) => bytes,
    };
    match field.kind {
        FieldKind::IntegerList => {
            put_list(out, bytes.as_chunks().0, |out, item| put_integer(out, i32::from_le_bytes(*item).into()))
        }
        FieldKind::Integer64List => {
            put_list(out, bytes.as_chunks().0, |out, item| put_integer(out, i64::from_le_bytes(*item)))
        }
        FieldKind::RealList => put_list(out, bytes.as_chunks().0, |out, item| put_real(out, f64::from_le_bytes(*item))),
        FieldKind::TextList => put_list(out, bytes.split_inclusive(|&byte| byte == 0), |out, item| {
            put_json(out, &shown(&item[..item.len() - 1]))
        }),
        FieldKind::Date | FieldKind::Time | FieldKind::DateTime => {
            put_json(out, &iso_8601(DateTime::from_bytes(bytes), field.kind))
        }
        FieldKind::Binary => put_json(out, &hex(bytes)),
        _ if field.subtype == JSON
            && bytes.first().is_some_and(|first| b"[{".contains(first))
            && serde_json::from_slice::<&RawValue>(bytes).is_ok() =>
        {
            out.extend(bytes)
        }
        _ => put_json(out, &shown(bytes)),
    }
}

fn iso_8601(DateTime { year, parts: [month, day, hour, minute], second, zone }: DateTime, kind: FieldKind) -> String {
    let date = format!("{year:04}-{month:02}-{day:02}");
    let time = format!("{hour:02}:{minute:02}:{}{second}", if second < 10.0 { "0" } else { "" });
    let quarters = zone.abs_diff(100);
    match (kind, zone) {
        (FieldKind::Date, _) => date,
        (FieldKind::Time, _) => time,
        (_, 0 | 1) => format!("{date}T{time}"),
        (_, 100) => format!("{date}T{time}Z"),
        _ => format!("{date}T{time}{}{:02}:{:02}", if zone > 100 { '+' } else { '-' }, quarters / 4, quarters % 4 * 15),
    }
}

fn put_geometry(out: &mut Vec<u8>, geometry: &Geometry, lost: &mut BTreeSet<&'static str>) -> Result<()> {
    let straightened;
    let geometry = if geometry.nodes.iter().any(|node| node.kind.base() > 7) {
        lost.insert("curves and surfaces, which became lines and polygons");
        straightened = super::gdal::as_simple_features(geometry)?;
        &straightened
    } else {
        geometry
    };
    lost.extend(geometry.nodes.iter().any(|node| node.kind.axes().contains(&3)).then_some("M values"));
    put_object(out, &mut geometry.parts());
    Ok(())
}

fn put_object(out: &mut Vec<u8>, parts: &mut dyn Iterator<Item = (Node, &[Point])>) {
    const NAMES: [&str; 7] =
        ["Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"];
    let Some(part) = parts.next() else { return out.extend(b"null") };
    out.extend(b"{\"type\": ");
    put_json(out, NAMES[(part.0.kind.base() as usize).clamp(1, 7) - 1]);
    if part.0.kind.base() == 7 {
        put_member(out, "geometries");
        put_list(out, 0..part.0.count, |out, _| put_object(out, parts));
    } else {
        put_member(out, "coordinates");
        put_coordinates(out, part, parts);
    }
    out.push(b'}');
}

fn put_coordinates(
    out: &mut Vec<u8>,
    (node, points): (Node, &[Point]),
    parts: &mut dyn Iterator<Item = (Node, &[Point])>,
) {
    let put_point = |out: &mut Vec<u8>, point: &Point| {
        put_list(out, node.kind.axes().iter().filter(|&&axis| axis < 3), |out, &axis| put_real(out, point[axis]))
    };
    match (node.kind.base(), points) {
        (GeometryType::POINT, [point]) if !point[0].is_nan() => put_point(out, point),
        (GeometryType::POINT, _) => out.extend(b"[]"),
        _ if node.kind.is_path() => put_list(out, points, put_point),
        _ => put_list(out, 0..node.count, |out, _| {
            parts.next().into_iter().for_each(|part| put_coordinates(out, part, parts))
        }),
    }
}

/// Binary values as the text that `ogr2ogr` writes for them.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}
