//! Tables of separated values. Every cell keeps its text, unless a `.csvt` file gives its column a type.

mod coordinates;
mod dialect;
mod folder;
mod places;
mod points;
mod rows;
mod survey;
mod types;
mod writer;

pub use folder::{are_tables, read_folder};
pub use points::PointColumns;
pub use rows::Rows;
pub use writer::CsvWriter;

use super::decoding::{ascii_compatible, open_text, read_sidecar};
use super::typing::value_of;
use super::unread::Unread;
use super::{Input, Reading, native_lines, native_tags};
use crate::gdal::{parse_crs, settle_datums};
use crate::open::has_extension;
use dialect::Dialect;
use folder::Tables;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Feature, Field, FieldKind, LayerInfo, Value};
use mapchain_format::map::{Tags, Text};
use mapchain_format::vector::{Features, LayerSource};
use places::Place;
use points::POINTS_KEY;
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
const MAX_HEADER_BYTES: u64 = 1 << 16;

fn usual_separator(path: &Path) -> u8 {
    if has_extension(path, &["tsv"]) {
        b'\t'
    } else if has_extension(path, &["psv"]) {
        b'|'
    } else {
        b','
    }
}

/// Whether a text's first line names columns of coordinates, so that it is a table whatever it is called.
pub fn has_places(input: Input) -> bool {
    let header = || {
        let mut start = Vec::new();
        open_text(&ascii_compatible(input).ok()?).ok()?.take(MAX_HEADER_BYTES).read_to_end(&mut start).ok()?;
        let line = start.split(|byte| b"\r\n".contains(byte)).next()?;
        Some(line.split(|byte| b",;\t|".contains(byte)).map(<[u8]>::to_vec).collect::<Vec<Text>>())
    };
    header().is_some_and(|names| places::names_a_place(&names))
}

pub fn read(input: Input) -> Result<Reading> {
    let mut unread = Unread::default();
    let table = Table::open(input, &mut unread)?;
    let sidecars = SIDECARS.into_iter().filter_map(|extension| input.sidecar(extension)).collect();
    Ok(Reading { sidecars, ..Reading::new(Tables(vec![table]), DRIVER, unread) })
}

/// The value of one of a layer's native tags.
fn native<'a>(info: &'a LayerInfo, key: &str) -> Option<&'a [u8]> {
    native_lines(info).find_map(|line| line.strip_prefix(key.as_bytes())?.strip_prefix(b"="))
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
    /// With only one column, a line of blanks may be a value.
    has_columns: bool,
}

impl TableFile {
    fn rows(&self) -> Result<impl Iterator<Item = Result<Row>> + use<>> {
        let has_columns = self.has_columns;
        let is_blank = move |row: &Row| has_columns && row.cells.len() == 1 && row.filled().next().is_none();
        let rows = Rows::new(open_text(&self.path)?, self.separator).skip(self.skipped_rows);
        Ok(rows.filter(move |row| !row.as_ref().is_ok_and(is_blank)))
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
    fn open(input: Input, unread: &mut Unread) -> Result<Self> {
        settle_datums()?;
        let path = ascii_compatible(input)?;
        let mut sample = Vec::new();
        open_text(&path)?.take(SAMPLE_BYTES).read_to_end(&mut sample)?;
        let Dialect { separator, title, header, skipped_rows } = Dialect::of(&sample, usual_separator(input.path));
        let has_columns = header.as_ref().is_none_or(|header| header.cells.len() > 1);
        let file = TableFile { path, separator, skipped_rows, has_columns };

        let [csvt, prj] = SIDECARS.map(|extension| input.sidecar(extension).as_deref().map(read_sidecar).transpose());
        let csvt = csvt?;
        let prj = prj?;
        let types = csvt.as_deref().map(DeclaredTypes::parse).unwrap_or_default();
        let crs = prj.as_deref().and_then(parse_crs);
        if prj.is_some() && crs.is_none() {
            unread.add("the coordinate system in a .prj file that is neither WKT nor an EPSG code");
        }

        let mut survey = Survey::new(header.as_ref(), &types, file.has_decimal_commas())?;
        for row in file.rows()? {
            survey.add(&row?)?;
        }
        let fields = survey.fields();
        if fields.is_empty() {
            return Err(Error::input("is a table with nothing in it").remedy("add --exact to keep it as it is"));
        }
        survey.warn(crs.is_some(), input.observer);

        let mut tags = Vec::new();
        if let (Some(title), Some(Row { line, .. })) = (title, &header) {
            input.observer.warn(format!("line {line} is read as the header, and what is above it is kept as a tag"));
            tags.push(Tags { domain: Text::new(), lines: vec![format!("TITLE={title}").into()] });
        }
        let unnamed: Vec<String> = survey.unnamed_columns().map(|number| number.to_string()).collect();
        let unnamed = (!unnamed.is_empty()).then(|| unnamed.join(","));
        let points = survey.named_point().and_then(|note| serde_json::to_string(&note).ok());
        let notes = SIDECARS.into_iter().zip([csvt, prj]).chain([(UNNAMED_KEY, unnamed), (POINTS_KEY, points)]);
        tags.extend(native_tags(notes.filter_map(|(key, text)| Some(format!("{key}={}", text?).into())).collect()));

        let (places, geometry_fields) = survey.places(crs.as_ref());
        let info = LayerInfo { name: input.stem(), fields, geometry_fields, tags, ..LayerInfo::default() };
        Ok(Self { file, info, places, count: survey.rows })
    }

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
