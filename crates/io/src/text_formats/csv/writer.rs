//! Writes a table that came from a CSV file. Its geometries were read from its columns, so they need none of their
//! own.

use super::{SIDECARS, UNNAMED_KEY, native, usual_separator};
use crate::geojson::{NATIVE_DOMAIN, value_text};
use mapchain_codec::error::Result;
use mapchain_format::map::vector::{Domain, Feature, Field, FieldKind, LayerInfo, Value};
use mapchain_format::map::{Tags, Text, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

pub struct CsvWriter {
    /// Without an extension it is a folder, with a file for each layer.
    path: PathBuf,
    out: Option<BufWriter<File>>,
    separator: u8,
    fields: Vec<Field>,
    lost: Vec<String>,
}

impl CsvWriter {
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            out: None,
            separator: usual_separator(path),
            fields: Vec::new(),
            lost: Vec::new(),
        }
    }

    fn close(&mut self) -> Result<()> {
        Ok(self.out.take().map_or(Ok(()), |mut out| out.flush())?)
    }

    /// Returns its path.
    fn create_file(&mut self, layer: &[u8]) -> Result<PathBuf> {
        self.close()?;
        let mut path = self.path.clone();
        if path.extension().is_none() {
            fs::create_dir_all(&path)?;
            path.push(format!("{}.csv", shown(layer).replace(['/', '\\'], "_")));
        }
        self.out = Some(BufWriter::new(File::create_new(&path)?));
        Ok(path)
    }

    fn write_row(&mut self, cells: &[Text]) -> Result<()> {
        // A reader that must guess the separator could take any of them for it.
        let is_special = |byte: &u8| b"\"\r\n,;\t|".contains(byte);
        let mut line = Vec::new();
        for (column, cell) in cells.iter().enumerate() {
            if column > 0 {
                line.push(self.separator);
            }
            // An empty line would not be a row.
            if cell.iter().any(is_special) || cells.len() == 1 && cell.is_empty() {
                let pieces: Vec<&[u8]> = cell.split(|&byte| byte == b'"').collect();
                line.push(b'"');
                line.extend(pieces.join(&b"\"\""[..]));
                line.push(b'"');
            } else {
                line.extend(cell);
            }
        }
        line.push(b'\n');
        Ok(self.out.as_mut().expect("a layer has been begun").write_all(&line)?)
    }
}

impl FeatureSink for CsvWriter {
    fn describe(&mut self, _: &[Tags], domains: &[Domain]) -> Vec<String> {
        domains.iter().map(|domain| shown(&domain.name).into_owned()).collect()
    }

    fn begin_layer(&mut self, info: &LayerInfo, _: &LayerCreation) -> Result<()> {
        let path = self.create_file(&info.name)?;
        for extension in SIDECARS {
            if let Some(text) = native(info, extension) {
                fs::write(path.with_extension(extension), text)?;
            }
        }
        if native(info, "csvt").is_none() && info.fields.iter().any(|field| field.kind != FieldKind::Text) {
            self.lost.push("the types of the fields".into());
        }
        // A title above the header would keep most programs from reading the table.
        for line in info.tags.iter().filter(|tags| tags.domain != NATIVE_DOMAIN).flat_map(|tags| &tags.lines) {
            self.lost.push(format!("the tag {}", shown(line).split('=').next().unwrap_or_default()));
        }
        self.fields = info.fields.clone();
        let mut names: Vec<Text> = info.fields.iter().map(|field| field.name.clone()).collect();
        for number in shown(native(info, UNNAMED_KEY).unwrap_or_default()).split(',') {
            if let Some(name) = number.parse().ok().and_then(|number: usize| names.get_mut(number.checked_sub(1)?)) {
                name.clear();
            }
        }
        // Cells beyond the header have no names, not even empty ones.
        while names.pop_if(|name| name.is_empty()).is_some() {}
        if names.is_empty() { Ok(()) } else { self.write_row(&names) }
    }

    fn write(&mut self, feature: &Feature) -> Result<()> {
        let mut pairs: Vec<_> = self.fields.iter().zip(&feature.values).collect();
        // Text has no value only where its row ended before it.
        let is_absent = |(field, value): &mut (&Field, &Value)| {
            field.kind == FieldKind::Text && matches!(value, Value::Null | Value::Unset)
        };
        while pairs.len() > 1 && pairs.pop_if(is_absent).is_some() {}
        let cells: Vec<Text> = pairs.into_iter().map(|(field, value)| cell_of(field, value)).collect();
        self.write_row(&cells)
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<String>> {
        self.close()?;
        Ok(self.lost)
    }
}

fn cell_of(field: &Field, value: &Value) -> Text {
    match *value {
        // GDAL writes booleans as numbers too.
        Value::Integer(number) => number.to_string().into(),
        _ => value_text(field, value),
    }
}
