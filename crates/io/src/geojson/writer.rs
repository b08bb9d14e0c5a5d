//! Writes one layer as a feature collection, a feature a line.

use super::foreign::{Members, collection_members, members_of};
use super::geometry::put_geometry;
use super::json::{put_key, put_member};
use super::values::put_value;
use crate::gdal::authority_code;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::Geometry;
use mapchain_format::map::vector::{Domain, Feature, Field, LayerInfo, Value};
use mapchain_format::map::{Crs, Tags, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use serde_json::json;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

/// The authorities and codes of WGS 84, which GeoJSON means where it names no system.
const IMPLIED_SYSTEMS: [(&str, &str); 3] = [("EPSG", "4326"), ("EPSG", "4979"), ("OGC", "CRS84")];

pub struct GeoJsonWriter {
    out: BufWriter<File>,
    layer: LayerInfo,
    keeps_ids: bool,
    has_features: bool,
    /// What GeoJSON has no way to say.
    lost: BTreeSet<&'static str>,
    /// Kept from one feature to the next, for its memory.
    line: Vec<u8>,
    /// What comes before each feature, if they are a sequence and not a collection.
    sequence_mark: Option<&'static [u8]>,
}

impl GeoJsonWriter {
    /// The file stays empty until its one layer is begun.
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            out: BufWriter::new(File::create(path)?),
            layer: LayerInfo::default(),
            keeps_ids: false,
            has_features: false,
            lost: BTreeSet::new(),
            line: Vec::new(),
            sequence_mark: None,
        })
    }

    /// A feature a line and nothing else, with the record separators of RFC 8142 in a `.geojsons` file.
    pub fn create_sequence(path: &Path) -> Result<Self> {
        let mark: &[u8] = if crate::open::has_extension(path, &["geojsons"]) { b"\x1E" } else { b"" };
        Ok(Self { sequence_mark: Some(mark), ..Self::create(path)? })
    }
}

impl FeatureSink for GeoJsonWriter {
    fn describe(&mut self, _: &[Tags], domains: &[Domain]) -> Vec<String> {
        domains.iter().map(|domain| shown(&domain.name).into_owned()).collect()
    }

    fn begin_layer(&mut self, info: &LayerInfo, creation: &LayerCreation) -> Result<()> {
        let mut head = b"{\"type\": \"FeatureCollection\"".to_vec();
        let foreign = collection_members(info);
        if !foreign.contains_key("name") {
            put_member(&mut head, "name", &shown(&info.name));
        }
        if !foreign.contains_key("crs")
            && let Some(field) = info.geometry_fields.first()
            && let Some(name) = field.crs.as_ref().and_then(crs_name)
        {
            put_member(&mut head, "crs", &json!({"type": "name", "properties": {"name": name}}));
        }
        for (key, value) in &foreign {
            if key != "type" && key != "features" {
                put_member(&mut head, key, value);
            }
        }
        head.extend(b", \"features\": [");
        if info.geometry_fields.len() > 1 {
            self.lost.insert("geometry fields after the first");
        }
        self.layer = info.clone();
        self.keeps_ids = creation.ids_matter;
        if self.sequence_mark.is_none() {
            self.out.write_all(&head)?;
        }
        Ok(())
    }

    fn write(&mut self, feature: &Feature) -> Result<()> {
        let line = &mut self.line;
        line.clear();
        line.extend(self.sequence_mark.unwrap_or(if self.has_features { b",\n" } else { b"\n" }));
        line.extend(b"{\"type\": \"Feature\"");
        let foreign = match feature.values.get(self.layer.foreign_column()) {
            Some(Value::Bytes(json)) => members_of(json),
            _ => Members::new(),
        };
        if self.keeps_ids && !foreign.contains_key("id") {
            put_member(line, "id", &feature.id);
        }
        for (key, value) in &foreign {
            put_member(line, key, value);
        }
        if !foreign.contains_key("properties") {
            put_properties(line, &self.layer.fields, &feature.values, text_id(&foreign).as_ref());
        }
        if !foreign.contains_key("geometry") {
            put_key(line, "geometry");
            put_geometry(line, feature.geometries.first().unwrap_or(&Geometry::default()), &mut self.lost)?;
        }
        line.push(b'}');
        line.extend(self.sequence_mark.map(|_| b'\n'));
        self.has_features = true;
        self.out.write_all(line)?;
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<String>> {
        if self.sequence_mark.is_none() {
            self.out.write_all(b"\n]}\n")?;
        }
        self.out.flush()?;
        Ok(self.lost.into_iter().map(String::from).collect())
    }
}

/// `None` for a system that goes without saying.
fn crs_name(crs: &Crs) -> Option<String> {
    match authority_code(crs) {
        Some((authority, code)) if IMPLIED_SYSTEMS.contains(&(&authority, &code)) => None,
        Some((authority, code)) => Some(format!("urn:ogc:def:crs:{authority}::{code}")),
        None => Some(shown(&crs.wkt).into_owned()),
    }
}

fn text_id(foreign: &Members) -> Option<Value> {
    let id: String = serde_json::from_str(foreign.get("id")?.get()).ok()?;
    Some(Value::Bytes(id.into_bytes()))
}

fn put_properties(out: &mut Vec<u8>, fields: &[Field], values: &[Value], text_id: Option<&Value>) {
    out.extend(b", \"properties\": {");
    for (field, value) in fields.iter().zip(values) {
        // GDAL shows a feature's textual id as a field too.
        let repeats_id = field.name == b"id" && Some(value) == text_id;
        if *value != Value::Unset && !repeats_id {
            put_key(out, &shown(&field.name));
            put_value(out, field, value);
        }
    }
    out.push(b'}');
}
