//! Layers that are gathered in one pass over a file, in which their features may be mingled and their fields turn up
//! late. The features wait on disk until the types of the fields are known.

use super::typing::{TypeSurvey, value_of};
use super::xml::Document;
use crate::os::read_at;
use encoding_rs::Encoding;
use foldhash::{HashMap, HashSet};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::Tags;
use mapchain_format::map::geometry::Geometry;
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Domain, Feature, Field, LayerInfo, Value};
use mapchain_format::vector::{Features, LayerSource, VectorSource};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

/// Features are read back in batches of about this size.
const BATCH_BYTES: u64 = 1 << 20;
/// Every feature has a place for every field, so a file that names each value anew would take quadratic room.
const MAX_FIELDS: usize = 10_000;

/// A feature whose values are still text.
#[derive(Default)]
pub struct Record {
    /// Each with the number of its field.
    pub cells: Vec<(usize, String)>,
    /// As GDAL's style strings are.
    pub style: String,
    pub geometry: Geometry,
}

#[derive(Serialize, Deserialize)]
struct SpooledRecord {
    cells: Vec<(usize, String)>,
    style: String,
    wkb: Vec<u8>,
}

#[derive(Default)]
pub struct Draft {
    /// Without its fields, until the end.
    pub info: LayerInfo,
    pub first_id: i64,
    pub count: u64,
    columns: Vec<TypeSurvey>,
    numbers: HashMap<String, usize>,
    /// Those of the fields, in lower case.
    names: HashSet<Vec<u8>>,
    batches: Vec<Range<u64>>,
}

impl Draft {
    /// `fields` are those that it has from the start, each with its key.
    pub fn new(info: LayerInfo, first_id: i64, fields: impl IntoIterator<Item = (String, Field)>) -> Self {
        let mut draft = Self { info, first_id, ..Self::default() };
        for (key, field) in fields {
            draft.add_column(key, TypeSurvey::new(field));
        }
        draft
    }

    fn add_column(&mut self, key: String, column: TypeSurvey) -> usize {
        let number = self.columns.len();
        self.names.insert(column.declared().name.to_ascii_lowercase());
        self.numbers.insert(key, number);
        self.columns.push(column);
        number
    }

    pub fn known_column(&self, key: &str) -> Option<usize> {
        self.numbers.get(key).copied()
    }

    /// The number of the field for `key`, which is added if it is new.
    pub fn column(&mut self, key: &str, new: impl FnOnce(&Self) -> TypeSurvey) -> Result<usize> {
        if let Some(number) = self.known_column(key) {
            return Ok(number);
        }
        if self.columns.len() == MAX_FIELDS {
            return Err(Error::input(format!("has a layer of more than {MAX_FIELDS} fields"))
                .remedy("add --exact to store its bytes as they are"));
        }
        let column = new(self);
        Ok(self.add_column(key.into(), column))
    }

    /// `name`, with a number behind it if a field has it already.
    pub fn free_name(&self, name: &str) -> String {
        let is_free = |name: &str| !self.names.contains(name.to_ascii_lowercase().as_bytes());
        let numbered = (2..).map(|number| format!("{name}{number}"));
        std::iter::once(name.to_owned()).chain(numbered).find(|name| is_free(name)).unwrap_or_default()
    }
}

pub struct Collector {
    pub layers: Vec<Draft>,
    pub tags: Vec<Tags>,
    spool: BufWriter<File>,
    length: u64,
    /// The file's own encoding, for as long as it holds every text. Texts are handed out in it, as those of other
    /// formats are, so that `--encoding` can overrule it.
    legacy: Option<&'static Encoding>,
    declared_encoding: String,
}

impl Collector {
    pub fn new(scratch: &Path) -> Result<Self> {
        Ok(Self {
            layers: Vec::new(),
            tags: Vec::new(),
            spool: BufWriter::new(tempfile::tempfile_in(scratch)?),
            length: 0,
            legacy: None,
            declared_encoding: String::new(),
        })
    }

    /// Only a document that comes before all features can set the encoding.
    pub fn note_encoding(&mut self, document: &Document) {
        if self.layers.is_empty() {
            self.legacy = document.legacy;
            self.declared_encoding = document.declared.map_or("", Encoding::name).into();
        }
    }

    pub fn push(&mut self, layer: usize, record: Record) -> Result<()> {
        for (column, text) in &record.cells {
            self.layers[layer].columns[*column].add(text.as_bytes());
            self.check_encoding(text);
        }
        let wkb = if record.geometry.nodes.is_empty() { Vec::new() } else { record.geometry.to_wkb() };
        let spooled = SpooledRecord { cells: record.cells, style: record.style, wkb };
        let bytes = postcard::to_stdvec(&spooled).map_err(io::Error::other)?;
        self.spool.write_all(&bytes)?;
        let end = self.length + bytes.len() as u64;
        let draft = &mut self.layers[layer];
        match draft.batches.last_mut() {
            Some(last) if last.end == self.length && last.end - last.start < BATCH_BYTES => last.end = end,
            _ => draft.batches.push(self.length..end),
        }
        draft.count += 1;
        self.length = end;
        Ok(())
    }

    /// A character reference may stand for a character that the encoding lacks.
    fn check_encoding(&mut self, text: &str) {
        let lacks_some = |encoding: &mut &'static Encoding| encoding.encode(text).2;
        if self.legacy.take_if(lacks_some).is_some() {
            self.declared_encoding.clear();
        }
    }

    pub fn finish(mut self) -> Result<Collected> {
        let mut layers = std::mem::take(&mut self.layers);
        for layer in &mut layers {
            layer.info.fields = layer.columns.iter().map(TypeSurvey::conclude).collect();
            layer.info.fields.iter().for_each(|field| self.check_encoding(&String::from_utf8_lossy(&field.name)));
        }
        for field in layers.iter_mut().flat_map(|layer| &mut layer.info.fields) {
            field.name = encoded(String::from_utf8_lossy(&field.name).into_owned(), self.legacy);
        }
        let spool = self.spool.into_inner().map_err(io::Error::from)?;
        Ok(Collected { layers, tags: self.tags, spool, legacy: self.legacy, declared_encoding: self.declared_encoding })
    }
}

fn encoded(text: String, legacy: Option<&'static Encoding>) -> Vec<u8> {
    match legacy {
        Some(encoding) => encoding.encode(&text).0.into_owned(),
        None => text.into_bytes(),
    }
}

pub struct Collected {
    layers: Vec<Draft>,
    tags: Vec<Tags>,
    spool: File,
    legacy: Option<&'static Encoding>,
    declared_encoding: String,
}

impl Collected {
    fn read_batch(&self, place: &Range<u64>) -> Result<Vec<SpooledRecord>> {
        let mut bytes = vec![0; (place.end - place.start) as usize];
        read_at(&self.spool, place.start, &mut bytes)?;
        let mut rest = &bytes[..];
        let mut records = Vec::new();
        while !rest.is_empty() {
            let (record, after) = postcard::take_from_bytes(rest).map_err(io::Error::other)?;
            records.push(record);
            rest = after;
        }
        Ok(records)
    }
}

impl VectorSource for Collected {
    fn layers(&self) -> Result<Vec<Box<dyn LayerSource + '_>>> {
        Ok(self.layers.iter().map(|draft| Box::new(CollectedLayer { source: self, draft }) as _).collect())
    }

    fn tags(&self) -> Vec<Tags> {
        self.tags.clone()
    }

    fn domains(&self) -> Result<Vec<Domain>> {
        Ok(Vec::new())
    }
}

struct CollectedLayer<'a> {
    source: &'a Collected,
    draft: &'a Draft,
}

impl CollectedLayer<'_> {
    fn feature(&self, id: i64, record: SpooledRecord) -> Result<Feature> {
        let info = &self.draft.info;
        let mut values = vec![Value::Unset; info.columns()];
        for (column, text) in record.cells {
            values[column] = value_of(&info.fields[column], encoded(text, self.source.legacy));
        }
        if !record.style.is_empty() {
            values[info.style_column()] = Value::Bytes(record.style.into_bytes());
        }
        let geometry = if record.wkb.is_empty() { Geometry::default() } else { Geometry::from_wkb(&record.wkb)? };
        Ok(Feature { id, values, geometries: vec![geometry] })
    }
}

impl LayerSource for CollectedLayer<'_> {
    fn info(&self) -> &LayerInfo {
        &self.draft.info
    }

    /// These formats have no arcs.
    fn features(&self, _straighten: bool) -> Features<'_> {
        let records = self.draft.batches.iter().flat_map(|place| match self.source.read_batch(place) {
            Ok(records) => records.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        Box::new((self.draft.first_id..).zip(records).map(|(id, record)| self.feature(id, record?)))
    }

    fn known_count(&self) -> Option<u64> {
        Some(self.draft.count)
    }

    fn declared_encoding(&self) -> TextEncoding {
        TextEncoding { encoding: self.source.declared_encoding.clone(), ..TextEncoding::default() }
    }
}
