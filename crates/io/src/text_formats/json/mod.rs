//! GeoJSON and its kin. All but ESRI's JSON reach GDAL as a feature collection.

mod esri;
mod outline;
mod retyping;
mod sequence;
mod topojson;

use super::adjusted::Adjusted;
use super::decoding::{as_utf_8, ascii_compatible, open_text, stand_in};
use super::unread::Unread;
use super::{Input, Reading, identified_as, malformed, open_dataset};
use crate::gdal::{Dataset, authority_code};
use crate::geojson::{self, collection_members};
use crate::open::has_extension;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::shown;
use mapchain_format::map::vector::LayerInfo;
use mapchain_format::vector::LayerSource;
use outline::Outline;
use serde::de::IgnoredAny;
use std::fs::{self, File};
use std::io::{self, BufRead, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use topojson::Topology;

pub const EXTENSIONS: [&str; 8] =
    ["geojson", "topojson", "geojsonl", "geojsons", "geojsonseq", "ndjson", "jsonl", "json"];
/// Those that any JSON may have.
const GENERAL_EXTENSIONS: [&str; 3] = ["ndjson", "jsonl", "json"];
const SEQUENCE_EXTENSIONS: [&str; 5] = ["geojsonl", "geojsons", "geojsonseq", "ndjson", "jsonl"];
/// RFC 8142 puts it before each feature of a sequence.
pub const RECORD_SEPARATOR: u8 = 0x1E;
pub const SEQUENCE_DRIVER: &str = "GeoJSONSeq";

/// `None` for JSON of any other kind.
pub fn read(input: Input) -> Result<Option<Reading>> {
    let path = ascii_compatible(input)?;
    let driver = identified_as(&path)?;
    let ours = [geojson::DRIVER, SEQUENCE_DRIVER, topojson::DRIVER, esri::DRIVER];
    let is_named = has_extension(input.path, &EXTENSIONS);
    if !driver.as_deref().map_or(is_named, |driver| ours.contains(&driver)) {
        return Ok(None);
    }
    let outline = Outline::of(open_text(&path)?)?;
    let is_esri = driver.as_deref() == Some(esri::DRIVER) && outline.kind != b"FeatureCollection";
    let reading = if outline.kind == b"Topology" {
        read_topology(input, &path, &outline)
    } else if is_esri {
        esri::read(&path)
    } else {
        read_features(input, &path, &outline)
    };
    let is_promised =
        driver.is_some() || outline.kind.starts_with(b"Feature") || !has_extension(input.path, &GENERAL_EXTENSIONS);
    match reading {
        Ok(reading) => Ok(Some(reading)),
        Err(_) if !is_promised => Ok(None),
        Err(error) => Err(syntax_fault(&path).unwrap_or(error)),
    }
}

/// GDAL seldom says what is wrong with JSON, or where.
fn syntax_fault(path: &Path) -> Option<Error> {
    let text = WithoutSeparators(open_text(path).ok()?);
    let values = serde_json::Deserializer::from_reader(io::BufReader::new(text)).into_iter::<IgnoredAny>();
    let fault = values.filter_map(|value| value.err()).next().filter(|fault| !fault.is_io())?;
    Some(malformed(format!("cannot be read as JSON: {fault}")))
}

struct WithoutSeparators<R>(R);

impl<R: Read> Read for WithoutSeparators<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        buffer[..length].iter_mut().filter(|byte| **byte == RECORD_SEPARATOR).for_each(|byte| *byte = b' ');
        Ok(length)
    }
}

fn read_features(input: Input, path: &Path, outline: &Outline) -> Result<Reading> {
    let is_collection = outline.features.is_some() && !outline.has_more;
    let is_sequence = outline.has_more || !is_collection && has_extension(input.path, &SEQUENCE_EXTENSIONS);
    // GDAL keeps the text of a lone feature only as it writes it itself.
    let is_spoilt_alone = outline.has_long_integer && !is_collection && !outline.has_member("crs");
    let mut unread = Unread::default();
    let layer = if is_sequence || outline.is_array || is_spoilt_alone {
        let copy = stand_in(input)?;
        let mut out = BufWriter::new(File::create(&copy)?);
        sequence::gather(open_text(path)?, &mut out, &mut unread)?;
        out.flush()?;
        open_collection(&copy, &Outline::of(open_text(&copy)?)?, &mut unread)?
    } else {
        open_collection(&with_type_first(input, path, outline)?, outline, &mut unread)?
    };
    let format = if is_sequence { SEQUENCE_DRIVER } else { geojson::DRIVER };
    Ok(Reading::new(Adjusted { datasets: vec![layer], adjust: retyping::restore_texts }, format, unread))
}

/// GDAL looks only at a file's start to tell its format, but members may come in any order.
fn with_type_first(input: Input, path: &Path, outline: &Outline) -> Result<PathBuf> {
    if outline.features.is_none() || identified_as(path)?.as_deref() == Some(geojson::DRIVER) {
        return Ok(path.to_owned());
    }
    let copy = stand_in(input)?;
    let mut text = open_text(path)?;
    text.skip_until(b'{')?;
    io::copy(&mut (&b"{\"type\": \"FeatureCollection\", "[..]).chain(text), &mut File::create(&copy)?)?;
    Ok(copy)
}

fn open_collection(path: &Path, outline: &Outline, unread: &mut Unread) -> Result<(Dataset, Vec<LayerInfo>)> {
    let dataset = retyping::despite_clamping(|| open_dataset(path, &["NATIVE_DATA=YES"], "GeoJSON"))?;
    if outline.has_zero_character {
        unread.add("the rest of each text that has \\u0000 in it");
    }
    let mut wanted = Vec::new();
    for layer in dataset.layers()? {
        if let Some(read) = layer.known_count().filter(|&read| read < outline.feature_count) {
            let all = outline.feature_count;
            return Err(malformed(format!("has {all} features, of which only {read} have \"type\": \"Feature\"")));
        }
        let mut info = retyping::despite_clamping(|| retyping::retyped(&layer, outline.has_long_integer))?;
        if is_crs_unknown(&info) {
            unread.add("the coordinate system that its crs member names (GDAL does not know it)");
            info.geometry_fields.iter_mut().for_each(|field| field.crs = None);
        }
        wanted.push(info);
    }
    Ok((dataset, wanted))
}

/// GDAL falls back on WGS 84.
fn is_crs_unknown(info: &LayerInfo) -> bool {
    let Some(named) = collection_members(info).remove("crs").filter(|json| json.get() != "null") else { return false };
    let read = info.geometry_fields.first().and_then(|field| field.crs.as_ref()).and_then(authority_code);
    let is_wgs_84 = |text: &str| ["4326", "4979", "84"].iter().any(|mark| text.contains(mark));
    read.is_some_and(|(_, code)| code == "4326" || code == "4979") && !is_wgs_84(named.get())
}

fn read_topology(input: Input, path: &Path, outline: &Outline) -> Result<Reading> {
    let topology = Topology::parse(&as_utf_8(&fs::read(path)?))?;
    if topology.layer_count() == 0 {
        return Err(super::without_layers());
    }
    let mut unread = Unread::default();
    for member in &outline.members {
        if !matches!(&member[..], b"type" | b"objects" | b"arcs" | b"transform" | b"bbox" | b"crs") {
            unread.add(format!("its member {}", shown(member)));
        }
    }
    let mut datasets = Vec::new();
    for layer in 0..topology.layer_count() {
        let copy = stand_in(input)?.with_extension("geojson");
        let mut out = BufWriter::new(File::create(&copy)?);
        topology.write_layer(layer, &mut out, &mut unread)?;
        out.flush()?;
        let (dataset, mut wanted) = open_collection(&copy, &Outline::of(open_text(&copy)?)?, &mut unread)?;
        // Unlike GeoJSON, a topology is often projected without saying so.
        for field in wanted.iter_mut().flat_map(|info| &mut info.geometry_fields).filter(|_| !topology.has_crs()) {
            field.crs = None;
        }
        datasets.push((dataset, wanted));
    }
    Ok(Reading::new(Adjusted { datasets, adjust: retyping::restore_texts }, topojson::DRIVER, unread))
}
