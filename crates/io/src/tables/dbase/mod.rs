//! The .dbf tables of Shapefiles. Each is read once ahead of GDAL, to find the columns that it would misread.

mod cell;
mod memo;
mod number;
mod restore;
mod survey;
mod table;

pub use restore::restore_columns;

use super::{Correction, Inspection};
use crate::gdal::{Dataset, Layer, VirtualFile};
use crate::open::has_extension;
use cell::Reading;
use foldhash::HashMap;
use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;
use mapchain_format::map::geometry::Geometry;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Feature, LayerInfo, Value};
use mapchain_format::vector::{Features, LayerSource};
use mapchain_format::wording::counted;
use memo::MemoFile;
use std::path::{Path, PathBuf};
use survey::ColumnSurvey;
use table::{Header, Table};

const KEEP_BYTES: &str = "add --exact to keep its files as they are";

pub(super) fn inspect(dataset: &Dataset) -> Result<Inspection> {
    let files = dataset.files();
    let main_files = files.iter().filter(|file| has_extension(file, &["shp", "dbf"]));
    let by_name: HashMap<&[u8], &PathBuf> =
        main_files.map(|file| (file.file_stem().unwrap_or_default().as_encoded_bytes(), file)).collect();
    let mut inspection = Inspection::default();
    let layers = dataset.layers()?;
    for (number, layer) in layers.iter().enumerate() {
        let Some(main) = by_name.get(&layer.info.name[..]) else { continue };
        let mut unread = Vec::new();
        if has_unread_crs(main, &layer.info) {
            unread.push("the coordinate system in its .prj file, which GDAL does not understand".into());
        }
        if let Some((path, file)) = open_part(main, "dbf") {
            let correction = DbaseCorrection::survey(&path, file, layer, &mut unread)?;
            inspection.checked.insert(number, correction.map(|correction| Box::new(correction) as _));
        }
        let name = shown(&layer.info.name);
        let placed = |what| if layers.len() > 1 { format!("{what} in layer {name}") } else { what };
        inspection.unread.extend(unread.into_iter().map(placed));
    }
    Ok(inspection)
}

/// The file beside `main` that has this extension in either case. It may be within a zip file.
fn open_part(main: &Path, extension: &str) -> Option<(PathBuf, VirtualFile)> {
    let paths = [main.with_extension(extension), main.with_extension(extension.to_uppercase())];
    paths.into_iter().find_map(|path| VirtualFile::at(&path).map(|file| (path, file)))
}

fn has_unread_crs(main: &Path, info: &LayerInfo) -> bool {
    /// No system has so short a definition, so such a file only says that there is none.
    const MAX_BLANK_BYTES: u64 = 4;
    let has_text = |(_, file): (PathBuf, VirtualFile)| file.size().is_ok_and(|size| size > MAX_BLANK_BYTES);
    info.geometry_fields.iter().any(|field| field.crs.is_none()) && open_part(main, "prj").is_some_and(has_text)
}

struct DbaseCorrection {
    /// It is opened for each reading, since a folder may hold more tables than can be open at once.
    path: PathBuf,
    info: LayerInfo,
    columns: Vec<ColumnReading>,
    /// GDAL stops at the last shape, though more rows may follow.
    shapes: u64,
}

struct ColumnReading {
    reading: Reading,
    /// Whether GDAL reads it as well.
    is_read_right: bool,
}

impl DbaseCorrection {
    /// `None` if GDAL reads all of the table as it is.
    fn survey(path: &Path, file: VirtualFile, layer: &Layer, unread: &mut Vec<String>) -> Result<Option<Self>> {
        let name = path.file_name().unwrap_or_default().display();
        let refusal = |cause: String| Error::input(format!("has a table {name} {cause}")).remedy(KEEP_BYTES);
        let header = Header::read(&file)?.ok_or_else(|| refusal("whose header is damaged".into()))?;
        if header.is_level_7 {
            return Err(refusal("of dBASE 7, which GDAL misreads".into()));
        }
        if header.columns.len() != layer.info.fields.len() {
            return Err(refusal("whose fields GDAL cannot read".into()));
        }
        let shapes = layer.known_count().unwrap_or(header.rows);
        if shapes > header.rows {
            return Err(refusal(format!("of {} for {}", counted(header.rows, "row"), counted(shapes, "shape"))));
        }
        let held_rows = header.rows_within(file.size()?);
        if held_rows < header.rows {
            return Err(refusal("that is truncated".into()));
        }
        if held_rows > header.rows && header.has_uncounted_row(&file)? {
            unread.push(format!("the rows beyond the {} that the header of {name} counts", header.rows));
        }

        let mut surveys: Vec<ColumnSurvey> = header.columns.iter().map(ColumnSurvey::new).collect();
        let mut table = Table::new(file, header.clone());
        let mut deleted = 0;
        for number in 0..header.rows {
            match table.row(number)? {
                Some(row) => surveys.iter_mut().for_each(|survey| survey.add(row)),
                None => deleted += 1,
            }
        }
        if deleted > 0 {
            unread.push(format!("{} marked as deleted", counted(deleted, "row")));
        }
        if shapes < header.rows {
            unread.push(format!(
                "shapes for the last {}, since the index lists none",
                counted(header.rows - shapes, "row")
            ));
        }

        let has_memos = MemoFile::beside(path)?.is_some();
        let mut info = layer.info.clone();
        let mut columns = Vec::new();
        for (survey, field) in surveys.iter().zip(&mut info.fields) {
            columns.push(survey.conclude(field, has_memos, unread));
        }
        let is_read_right = shapes == header.rows && columns.iter().all(|column| column.is_read_right);
        Ok((!is_read_right).then(|| Self { path: path.to_owned(), info, columns, shapes }))
    }

    /// With `reads_all`, also the cells that GDAL would read right. Returns whether the row has not been deleted.
    fn fill(&self, files: &mut Files, feature: &mut Feature, reads_all: bool) -> Result<bool> {
        let Some(row) = files.table.row(feature.id as u64)? else { return Ok(false) };
        for ((column, own), value) in files.header.columns.iter().zip(&self.columns).zip(&mut feature.values) {
            if reads_all || !own.is_read_right {
                *value = own.reading.value(column.cell(row), files.memos.as_ref())?;
            }
        }
        Ok(true)
    }
}

struct Files {
    header: Header,
    table: Table,
    memos: Option<MemoFile>,
}

impl Correction for DbaseCorrection {
    fn info(&self) -> &LayerInfo {
        &self.info
    }

    fn apply<'a>(&'a self, features: Features<'a>) -> Result<Features<'a>> {
        let file = VirtualFile::at(&self.path).ok_or_else(|| Error::input("changed while it was read"))?;
        let header = Header::read(&file)?.ok_or_else(|| Error::input("changed while it was read"))?;
        let without_shape = |row: u64| Feature {
            id: row as i64,
            values: vec![Value::Unset; self.info.columns()],
            geometries: vec![Geometry::default(); self.info.geometry_fields.len()],
        };
        let features = features.chain((self.shapes..header.rows).map(without_shape).map(Ok));
        let mut files = Files { table: Table::new(file, header.clone()), header, memos: MemoFile::beside(&self.path)? };
        let mut correct = move |mut feature: Feature| {
            let is_ours = feature.id as u64 >= self.shapes;
            Ok(self.fill(&mut files, &mut feature, is_ours)?.then_some(feature))
        };
        Ok(Box::new(features.filter_map(move |feature| feature.and_then(&mut correct).transpose())))
    }
}
