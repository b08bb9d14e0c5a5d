//! GeoPackage, SpatiaLite and plain SQLite files, whose tables are read once ahead of GDAL.

mod cells;
mod definition;
mod objects;
mod times;

use super::{Correction, Inspection};
use crate::gdal::{Dataset, with_own_cells};
use crate::tiles::database::{Connection, Sql, all_rows, quoted};
use cells::{ColumnSurvey, Verdict};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Feature, Field, LayerInfo, Value};
use mapchain_format::vector::Features;
use rusqlite::OpenFlags;
use std::path::Path;
use std::rc::Rc;

/// GDAL can store a column's texts as blobs that only it unpacks.
const COMPRESSED_COLUMNS: &str = "SELECT name FROM pragma_table_info(?) WHERE type LIKE '%deflate%'";

/// Reading `path` must leave nothing beside it.
pub(super) fn inspect(dataset: &Dataset, path: &Path) -> Result<Inspection> {
    let connection = Connection::open_with_flags(std::path::absolute(path)?, OpenFlags::SQLITE_OPEN_READ_ONLY).sql()?;
    connection.execute_batch("PRAGMA trusted_schema = OFF").sql()?;
    let connection = Rc::new(connection);
    let layers: Vec<LayerInfo> = with_own_cells(|| dataset.layers())?.into_iter().map(|layer| layer.info).collect();
    let reads_julian_days = dataset.driver().name() != "GPKG";
    let mut inspection = Inspection::default();
    for (number, layer) in layers.iter().enumerate() {
        let Some(table) = Table::of(&connection, layer)? else { continue };
        match table.survey(&connection, layer, reads_julian_days, &mut inspection.unread) {
            Ok(correction) => drop(inspection.checked.insert(number, correction.map(|found| Box::new(found) as _))),
            // A view may call functions that only GDAL's connection has. Its warnings are then all that we have.
            Err(_) => inspection.unread.push(format!("any values in {} that GDAL misreads", table.name)),
        }
    }
    inspection.unread.extend(objects::unread(&connection, &layers)?);
    Ok(inspection)
}

/// The name of the table or view of a layer, as the database spells it.
fn table_of(connection: &Connection, layer: &LayerInfo) -> Result<Option<String>> {
    let sql = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name = ? COLLATE NOCASE";
    let named = |name: &str| Ok(all_rows(connection, sql, [name], |row| row.get(0))?.pop());
    let name = shown(&layer.name);
    // GDAL may make a layer `table(column)` of each geometry column.
    match (named(&name)?, name.rsplit_once('(')) {
        (None, Some((table, _))) => named(table.trim_end()),
        (table, _) => Ok(table),
    }
}

struct Table {
    name: String,
    /// If it has none, we cannot follow GDAL from row to row, and only name what it misreads.
    has_row_ids: bool,
}

impl Table {
    fn of(connection: &Connection, layer: &LayerInfo) -> Result<Option<Self>> {
        let Some(name) = table_of(connection, layer)? else { return Ok(None) };
        let sql = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND rootpage > 0 AND name = ?";
        let is_stored = connection.prepare(sql).sql()?.exists([&name]).sql()?;
        let has_row_ids = is_stored && connection.prepare(&format!("SELECT _rowid_ FROM {}", quoted(&name))).is_ok();
        Ok(Some(Self { name, has_row_ids }))
    }

    /// The columns that GDAL has no field for, since it does not know their types.
    fn skipped_columns(&self, connection: &Connection, layer: &LayerInfo) -> Result<Vec<String>> {
        let sql = "SELECT name FROM pragma_table_xinfo(?) WHERE hidden != 1";
        let mut names: Vec<String> = all_rows(connection, sql, [&self.name], |row| row.get(0))?;
        let fields = layer.fields.iter().map(|field| &field.name);
        let read = fields.chain(layer.geometry_fields.iter().map(|field| &field.name)).chain([&layer.id_column]);
        names.retain(|name| !read.clone().any(|other| other.eq_ignore_ascii_case(name.as_bytes())));
        Ok(names)
    }

    /// `None` if GDAL reads all cells as they are.
    fn survey(
        &self,
        connection: &Rc<Connection>,
        layer: &LayerInfo,
        reads_julian_days: bool,
        unread: &mut Vec<String>,
    ) -> Result<Option<SqliteCorrection>> {
        let mut info = layer.clone();
        let skipped = self.skipped_columns(connection, layer)?;
        info.fields.extend(skipped.into_iter().map(|name| Field { name: name.into(), ..Field::default() }));
        if info.fields.is_empty() {
            return Ok(None);
        }
        let table = quoted(&self.name);
        // Without its table, SQLite would take the name of a column that is not there for a text.
        let qualified = |field: &Field| format!("{table}.{}", quoted(&shown(&field.name)));
        let names: Vec<String> = info.fields.iter().map(qualified).collect();
        let mut surveys = vec![ColumnSurvey::default(); names.len()];
        let mut query = connection.prepare(&format!("SELECT {} FROM {table}", names.join(", "))).sql()?;
        let mut rows = query.query([]).sql()?;
        while let Some(row) = rows.next().sql()? {
            for (index, (survey, field)) in surveys.iter_mut().zip(&info.fields).enumerate() {
                survey.add(row.get_ref(index).sql()?, field.kind);
            }
        }

        let compressed = all_rows(connection, COMPRESSED_COLUMNS, [&self.name], |row| row.get::<_, String>(0))?;
        let mut corrected = Vec::new();
        for (index, (survey, field)) in surveys.iter().zip(&mut info.fields).enumerate() {
            if compressed.iter().any(|name| name.as_bytes() == field.name) {
                continue;
            }
            let column = format!("{}.{}", self.name, shown(&field.name));
            let is_skipped = index >= layer.fields.len();
            let verdict = if is_skipped { survey.fit_unread(field) } else { survey.fit(field, reads_julian_days) };
            let finding = match verdict {
                Verdict::ReadRight => continue,
                _ if !self.has_row_ids => Some(format!("the values in {column} that GDAL misreads")),
                Verdict::Corrected => None,
                Verdict::Retyped => Some(format!("the type of {column}, whose values are kept in one that holds them")),
                Verdict::Incomplete => Some(format!("the values in {column} that are not of its type")),
            };
            unread.extend(finding);
            corrected.push(index);
        }
        if corrected.is_empty() || !self.has_row_ids {
            return Ok(None);
        }
        let names: Vec<&str> = corrected.iter().map(|&index| &*names[index]).collect();
        let sql =
            format!("SELECT {}, _rowid_ FROM {table} WHERE _rowid_ >= ? ORDER BY _rowid_ LIMIT 1", names.join(", "));
        let added_fields = info.fields.len() - layer.fields.len();
        Ok(Some(SqliteCorrection { connection: connection.clone(), info, corrected, added_fields, sql }))
    }
}

struct SqliteCorrection {
    connection: Rc<Connection>,
    info: LayerInfo,
    /// The numbers of the fields that we read.
    corrected: Vec<usize>,
    /// So many of the last fields are not GDAL's.
    added_fields: usize,
    /// Gives their cells and the id of the first row from some id on.
    sql: String,
}

impl Correction for SqliteCorrection {
    fn info(&self) -> &LayerInfo {
        &self.info
    }

    fn apply<'a>(&'a self, features: Features<'a>) -> Result<Features<'a>> {
        // Without a transaction, each query would lock the file anew.
        let transaction = self.connection.is_autocommit().then(|| self.connection.unchecked_transaction());
        let transaction = transaction.transpose().sql()?;
        let mut query = self.connection.prepare(&self.sql).sql()?;
        let mut next_id = i64::MIN;
        let mut correct = move |mut feature: Feature| {
            let _held = &transaction;
            // GDAL reads a table in the order of its row ids, though it may number its features otherwise.
            let mut rows = query.query([next_id]).sql()?;
            let row = rows.next().sql()?.ok_or_else(|| Error::input("changed while it was read"))?;
            next_id = row.get::<_, i64>(self.corrected.len()).sql()?.saturating_add(1);
            let end = self.info.fields.len() - self.added_fields;
            feature.values.splice(end..end, vec![Value::Null; self.added_fields]);
            for (column, &field) in self.corrected.iter().enumerate() {
                let kind = self.info.fields[field].kind;
                feature.values[field] = cells::value(row.get_ref(column).sql()?, kind);
            }
            Ok(feature)
        };
        Ok(Box::new(features.map(move |feature| feature.and_then(&mut correct))))
    }
}
