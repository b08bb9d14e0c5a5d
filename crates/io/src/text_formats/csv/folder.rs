//! A folder of tables, as one layer for each.

use super::{DRIVER, EXTENSIONS, SIDECARS, Table};
use crate::open::has_extension;
use crate::text_formats::unread::Unread;
use crate::text_formats::{Input, Reading};
use mapchain_codec::error::{InFile, Result};
use mapchain_format::map::Tags;
use mapchain_format::map::vector::Domain;
use mapchain_format::observer::Observer;
use mapchain_format::vector::{LayerSource, VectorSource};
use std::path::{Path, PathBuf};

/// GDAL takes a folder with any of these for a data set of their format.
const OTHER_LAYERS: [&str; 6] = ["shp", "dbf", "tab", "mif", "fgb", "gdbtable"];

pub struct Tables(pub(super) Vec<Table>);

/// Whether most of a folder's `files` belong to tables.
pub fn are_tables(files: &[impl AsRef<Path>]) -> bool {
    let count = |extensions: &[&str]| files.iter().filter(|file| has_extension(file.as_ref(), extensions)).count();
    let tables = count(&EXTENSIONS);
    tables > 0 && 2 * (tables + count(&SIDECARS)) > files.len() && count(&OTHER_LAYERS) == 0
}

/// `None` for a folder of anything else.
pub fn read_folder(input: Input) -> Result<Option<Reading>> {
    let mut files: Vec<PathBuf> = input.path.read_dir()?.flatten().map(|entry| entry.path()).collect();
    files.retain(|file| !file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")));
    if !are_tables(&files) {
        return Ok(None);
    }
    files.sort();
    let mut tables = Vec::new();
    let mut unread = Unread::default();
    for path in files.iter().filter(|file| has_extension(file, &EXTENSIONS) && file.is_file()) {
        let observer = &AboutFile { path, observer: input.observer };
        tables.push(Table::open(Input { path, observer, ..input }, &mut unread).in_file(path)?);
    }
    Ok(Some(Reading::new(Tables(tables), DRIVER, unread)))
}

/// Says which of the folder's files a warning is about.
struct AboutFile<'a> {
    path: &'a Path,
    observer: &'a dyn Observer,
}

impl AboutFile<'_> {
    fn named(&self, message: &str) -> String {
        format!("{}: {message}", self.path.file_name().unwrap_or_default().display())
    }
}

impl Observer for AboutFile<'_> {
    fn warn(&self, message: String) {
        self.observer.warn(self.named(&message));
    }

    fn warn_of_loss(&self, message: String) {
        self.observer.warn_of_loss(self.named(&message));
    }
}

impl VectorSource for Tables {
    fn layers(&self) -> Result<Vec<Box<dyn LayerSource + '_>>> {
        Ok(self.0.iter().map(|table| Box::new(table.clone()) as _).collect())
    }

    fn tags(&self) -> Vec<Tags> {
        Vec::new()
    }

    fn domains(&self) -> Result<Vec<Domain>> {
        Ok(Vec::new())
    }
}
