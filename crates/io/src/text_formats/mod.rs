//! Vector formats that are text. GDAL guesses at their types and reads past much of them without a word, so we read
//! CSV, KML, GPX and TopoJSON ourselves, and hold GDAL's reading of the others against the text.

mod adjusted;
mod collected;
mod csv;
mod decoding;
mod dxf;
mod gml;
mod gpx;
mod json;
mod kml;
mod mapinfo;
mod typing;
mod unread;
mod vrt;
mod xml;
mod zip;

pub use csv::PointColumns;
pub(crate) use decoding::as_utf_8;
pub(crate) use vrt::check_tables_of_vrt;

use crate::gdal::{Dataset, DatasetKind, Driver};
use crate::geojson::{GeoJsonWriter, NATIVE_DOMAIN};
use crate::open::{Opened, Source, has_extension};
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::vector::LayerInfo;
use mapchain_format::map::{Tags, Text};
use mapchain_format::observer::Observer;
use mapchain_format::vector::{FeatureSink, VectorSource};
use std::path::{Path, PathBuf};
use unread::Unread;

const EPSG_WGS_84: u32 = 4326;

/// A file that is being opened.
#[derive(Clone, Copy)]
struct Input<'a> {
    path: &'a Path,
    /// A folder for temporary files.
    scratch: &'a Path,
    observer: &'a dyn Observer,
}

impl Input<'_> {
    fn stem(&self) -> Text {
        self.path.file_stem().unwrap_or_default().as_encoded_bytes().to_vec()
    }

    /// The file of the same name with another extension, in either case.
    fn sidecar(&self, extension: &str) -> Option<PathBuf> {
        let names = [self.path.with_extension(extension), self.path.with_extension(extension.to_uppercase())];
        names.into_iter().find(|name| name.is_file())
    }
}

/// What a format's reader has made of a file.
struct Reading {
    vectors: Box<dyn VectorSource>,
    /// GDAL's name of the format.
    format: &'static str,
    sidecars: Vec<PathBuf>,
    unread: Unread,
}

impl Reading {
    fn new(vectors: impl VectorSource + 'static, format: &'static str, unread: Unread) -> Self {
        Self { vectors: Box::new(vectors), format, sidecars: Vec::new(), unread }
    }
}

/// Opens a file in one of these formats, or a folder of tables, and warns of what is not read with it. `start` is its first bytes.
pub fn open(path: &Path, start: &[u8], scratch: &Path, observer: &dyn Observer) -> Result<Option<Opened>> {
    if !path.exists() {
        return Ok(None);
    }
    let Some(reading) = read(Input { path, scratch, observer }, start)? else { return Ok(None) };
    if !reading.unread.is_empty() {
        observer.warn_of_loss(format!("is read without {}; `encode --exact` keeps every byte", reading.unread));
    }
    Ok(Some(Opened {
        source: Source::Map { raster: None, vectors: Some(reading.vectors) },
        format: reading.format.into(),
        files: [vec![path.to_owned()], reading.sidecars].concat(),
        is_from_gdal: false,
    }))
}

fn read(input: Input, start: &[u8]) -> Result<Option<Reading>> {
    let is = |extensions: &[&str]| has_extension(input.path, extensions);
    let first = decoding::first_character(start);
    // A raw grid may well start as JSON in UTF-16 would.
    let starts_as_json = matches!(first, Some(b'{' | json::RECORD_SEPARATOR)) && !start.contains(&0);
    if input.path.is_dir() {
        csv::read_folder(input)
    } else if start.starts_with(zip::MAGIC) && is(&["kmz", "kml"]) {
        zip::read_kmz(input).map(Some)
    } else if start.starts_with(zip::MAGIC) && is(&["zip"]) {
        zip::read_only_map(input)
    } else if start.starts_with(zip::GZIP_MAGIC) && is(&["gz"]) {
        zip::read_gzip(input)
    } else if is(&csv::EXTENSIONS) || is(&["txt"]) && csv::has_places(input) {
        csv::read(input).map(Some)
    } else if is(&["mif"]) {
        mapinfo::mif::read(input).map(Some)
    } else if is(&["tab"]) {
        mapinfo::tab::read(input)
    } else if is(&["dxf"]) {
        dxf::read(input).map(Some)
    } else if is(&xml::EXTENSIONS) || first == Some(b'<') {
        read_xml(input)
    } else if is(&json::EXTENSIONS) || starts_as_json {
        json::read(input)
    } else {
        Ok(None)
    }
}

fn read_xml(input: Input) -> Result<Option<Reading>> {
    let root = xml::root_name(input.path)?;
    let is = |extension| has_extension(input.path, &[extension]);
    match root.as_str() {
        "kml" => kml::read(input).map(Some),
        "gpx" => gpx::read(input).map(Some),
        "rss" | "feed" | "RDF" => gml::read_georss(input),
        _ if is("kml") => kml::read(input).map(Some),
        _ if is("gpx") => gpx::read(input).map(Some),
        _ if is("gml") || root.ends_with("FeatureCollection") => gml::read(input),
        _ if identified_as(input.path)?.as_deref() == Some(gml::DRIVER) => gml::read(input),
        _ => Ok(None),
    }
}

fn identified_as(path: &Path) -> Result<Option<String>> {
    Ok(Driver::identify(path)?.map(Driver::name))
}

/// `what` is the format as a user knows it, with its article.
fn open_dataset(name: &Path, options: &[&str], what: &str) -> Result<Dataset> {
    let options: Vec<String> = options.iter().map(|&option| option.into()).collect();
    // GDAL's message may have the path of a copy in it.
    let file_name = name.file_name().unwrap_or_default().to_string_lossy();
    let shortened = |error: Error| error.replacing(&name.to_string_lossy(), &file_name);
    let dataset = Dataset::open(name, DatasetKind::Vectors, &options).map_err(shortened)?;
    let dataset = dataset.ok_or_else(|| unrecognised(&format!("{what} that GDAL recognises")))?;
    if dataset.layer_count() == 0 {
        return Err(without_layers());
    }
    Ok(dataset)
}

fn without_layers() -> Error {
    Error::new(ErrorKind::NotOneMap, "holds no layer").remedy("add --exact to keep it as it is")
}

fn unrecognised(what: &str) -> Error {
    Error::new(ErrorKind::Unrecognised, format!("is not {what}")).remedy("add --exact to store its bytes as they are")
}

/// A file whose text is at fault.
fn malformed(cause: String) -> Error {
    Error::input(cause).remedy("correct it, or add --exact to store its bytes as they are")
}

/// A writer for layers that came from this same `format`, which GDAL would not write as they were.
pub fn writer(format: &str, path: &Path) -> Result<Option<Box<dyn FeatureSink>>> {
    Ok(match format {
        csv::DRIVER => Some(Box::new(csv::CsvWriter::new(path))),
        gpx::DRIVER => Some(Box::new(gpx::GpxWriter::create(path)?)),
        json::SEQUENCE_DRIVER => Some(Box::new(GeoJsonWriter::create_sequence(path)?)),
        _ => None,
    })
}

/// Notes of how a layer was laid out, each as `KEY=VALUE`. Only the writer of its own format is given them.
fn native_tags(lines: Vec<Text>) -> Option<Tags> {
    (!lines.is_empty()).then(|| Tags { domain: NATIVE_DOMAIN.into(), lines })
}

fn native_lines(info: &LayerInfo) -> impl Iterator<Item = &Text> {
    info.tags.iter().filter(|tags| tags.domain == NATIVE_DOMAIN).flat_map(|tags| &tags.lines)
}
