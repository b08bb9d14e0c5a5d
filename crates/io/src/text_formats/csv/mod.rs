//! Tables of separated values. Every cell keeps its text, unless a `.csvt` file gives its column a type.

mod coordinates;
mod dialect;
mod places;
mod rows;
mod survey;
mod types;
mod writer;

pub use rows::Rows;
pub use writer::CsvWriter;

use super::decoding::{ascii_compatible, open_text, read_sidecar};
use super::typing::value_of;
use super::unread::Unread;
use super::{Input, Reading, native_tags};
use crate::gdal::{parse_crs, settle_datums};
use crate::open::has_extension;
use dialect::Dialect;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Domain, Feature, Field, FieldKind, LayerInfo, Value};
use mapchain_format::map::{Tags, Text};
use mapchain_format::vector::{Features, LayerSource, VectorSource};
use places::Place;
use rows::Row;
use std::io::Read;
use std::path::{Path, PathBuf};
use survey::Survey;
use types::DeclaredTypes;

pub const DRIVER: &str = "CSV";
pub const EXTENSIONS: [&str; 3] = ["csv", "tsv", "psv"];
/// The extensions of the sidecars, which are also the keys of the native tags that keep their text.
const SIDECARS: [&str; 2] = ["csvt", "prj"];
/// The key of the native tag that lists the columns without a name in the header, from 1.
const UNNAMED_KEY: &str = "UNNAMED";
const SAMPLE_BYTES: u64 = 1 << 20;

fn usual_separator(path: &Path) -> u8 {
    if has_extension(path, &["tsv"]) {
        b'\t'
    } else if has_extension(path, &["psv"]) {
        b'|'
    } else {
        b','
    }
}

pub fn read(input: Input) -> Result<Reading> {
    settle_datums()?;
    let path = ascii_compatible(input)?;
    let mut sample = Vec::new();
    open_text(&path)?.take(SAMPLE_BYTES).read_to_end(&mut sample)?;
    let dialect = Dialect::of(&sample, usual_separator(input.path));
    let file = TableFile { path, separator: dialect.separator, skipped_rows: dialect.skipped_rows };

    let sidecars = SIDECARS.map(|extension| input.sidecar(extension));
    let [csvt, prj] = sidecars.each_ref().map(|path| path.as_deref().map(read_sidecar).transpose());
    let texts = [csvt?, prj?];
    let types = texts[0].as_deref().map(DeclaredTypes::parse).unwrap_or_default();
    let crs = texts[1].as_deref().and_then(parse_crs);
    let mut unread = Unread::default();
    if texts[1].is_some() && crs.is_none() {
        unread.add("the coordinate system in its .prj file, which is neither WKT nor an EPSG code");
    }

    let mut survey = Survey::new(dialect.header.as_ref(), &types, file.has_decimal_commas())?;
    for row in file.rows()? {
        survey.add(&row?)?;
    }
    let fields = survey.fields();
    if fields.is_empty() {
        return Err(Error::input("is a table with nothing in it").remedy("add --exact to keep it as it is"));
    }
    survey.warn(crs.is_some(), input.observer);

    let mut native = Vec::new();
    for (key, text) in SIDECARS.iter().zip(&texts) {
        native.extend(text.as_ref().map(|text| format!("{key}={text}").into_bytes()));
    }
    let unnamed: Vec<String> = survey.unnamed_columns().map(|number| number.to_string()).collect();
    if !unnamed.is_empty() {
        native.push(format!("{UNNAMED_KEY}={}", unnamed.join(",")).into());
    }
    let mut tags = Vec::new();
    if let (Some(title), Some(header)) = (&dialect.title, &dialect.header) {
        let line = header.line;
        input.observer.warn(format!("line {line} is read as the header, and the title above it is kept as a tag"));
        tags.push(Tags { domain: Text::new(), lines: vec![format!("TITLE={title}").into()] });
    }
    tags.extend(native_tags(native));

    let (places, geometry_fields) = survey.places(crs.as_ref());
    let info = LayerInfo { name: input.stem(), fields, geometry_fields, tags, ..LayerInfo::default() };
    let table = Table { file, info, places, count: survey.rows };
    Ok(Reading { sidecars: sidecars.into_iter().flatten().collect(), ..Reading::new(table, DRIVER, unread) })
}

/// The cell of a real as Rust reads it.
fn with_decimal_point(field: &Field, mut cell: Text, has_decimal_commas: bool) -> Text {
    if field.kind == FieldKind::Real
        && has_decimal_commas
        && let Some(comma) = cell.iter_mut().find(|byte| **byte == b',')
    {
        *comma = b'.';
    }
    cell
}

#[derive(Clone)]
struct TableFile {
    path: PathBuf,
    separator: Option<u8>,
    skipped_rows: usize,
}

impl TableFile {
    fn rows(&self) -> Result<impl Iterator<Item = Result<Row>> + use<>> {
        Ok(Rows::new(open_text(&self.path)?, self.separator).skip(self.skipped_rows))
    }

    /// Spreadsheets separate by semicolons just where the comma is taken.
    fn has_decimal_commas(&self) -> bool {
        self.separator == Some(b';')
    }
}

#[derive(Clone)]
struct Table {
    file: TableFile,
    info: LayerInfo,
    /// One for each geometry field.
    places: Vec<Place>,
    count: u64,
}

impl Table {
    fn feature(&self, id: i64, row: Row, straighten: bool) -> Result<Feature> {
        let has_decimal_commas = self.file.has_decimal_commas();
        let found = self.places.iter().map(|place| place.read(&row.cells, has_decimal_commas));
        let geometries = found.map(|found| found.into_geometry(straighten)).collect::<Result<_>>()?;
        let mut values = Vec::with_capacity(self.info.columns());
        for (field, cell) in self.info.fields.iter().zip(row.cells) {
            values.push(value_of(field, with_decimal_point(field, cell, has_decimal_commas)));
        }
        values.resize(self.info.fields.len(), Value::Null);
        values.resize(self.info.columns(), Value::Unset);
        Ok(Feature { id, values, geometries })
    }
}

impl VectorSource for Table {
    fn layers(&self) -> Result<Vec<Box<dyn LayerSource + '_>>> {
        Ok(vec![Box::new(self.clone())])
    }

    fn tags(&self) -> Vec<Tags> {
        Vec::new()
    }

    fn domains(&self) -> Result<Vec<Domain>> {
        Ok(Vec::new())
    }
}

impl LayerSource for Table {
    fn info(&self) -> &LayerInfo {
        &self.info
    }

    fn features(&self, straighten: bool) -> Features<'_> {
        match self.file.rows() {
            Ok(rows) => Box::new((1..).zip(rows).map(move |(id, row)| self.feature(id, row?, straighten))),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    fn known_count(&self) -> Option<u64> {
        Some(self.count)
    }

    fn declared_encoding(&self) -> TextEncoding {
        TextEncoding::default()
    }
}
