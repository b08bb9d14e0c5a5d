//! Shapefiles and dBASE tables, predicted from their features. See `docs/format/shapefile.md`.

mod cells;
mod change;
mod extents;
mod hidden;
mod padding;
mod parts;
pub(super) mod prediction;
mod records;
mod shape;
mod source;
mod table;
#[cfg(test)]
mod tests;

use crate::coverage::Coverage;
use crate::layout::{Explained, Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::map::vector::{Feature, LayerInfo};
use prediction::corrections::{CorrectionReader, CorrectionWriter};
use records::{RecordPlanner, RecordRebuilder};
use source::Roles;
use table::{TablePlanner, TableRebuilder};

pub const LAYOUTS: &[&dyn Layout] = &[&Shapefile];

/// The channels of the corrections.
mod channel {
    pub const HEADERS: usize = 0;
    pub const RECORDS: usize = 1;
    pub const PARTS: usize = 2;
    /// The first of three: boxes, ranges of Z, and ranges of M.
    pub const EXTENTS: usize = 3;
    pub const MEASURES: usize = 6;
    pub const PATCHES: usize = 7;
    /// The first of the table's: the deletion mark, the fields, and what follows them in a row.
    pub const COLUMNS: usize = 8;

    pub fn count(info: &super::LayerInfo) -> usize {
        COLUMNS + info.fields.len() + 2
    }
}

// The roles of the files, as the recipe numbers them.
const SHP: u8 = 0;
const SHX: u8 = 1;
const DBF: u8 = 2;

struct Shapefile;

impl Layout for Shapefile {
    fn number(&self) -> u8 {
        20
    }

    fn name(&self) -> &'static str {
        "Shapefile"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let Some(layers) = subject.layers.filter(|layers| layers.count() == 1) else { return Ok(None) };
        let info = layers.info(0);
        let Some(roles) = Roles::of(subject.files, info)? else { return Ok(None) };
        let file = |index: usize| &*subject.files[index].bytes;
        let listed = roles.in_order();

        let mut corrections = CorrectionWriter::new(subject.scratch, channel::count(info));
        corrections.correct(channel::HEADERS).put_counted(&listed.iter().map(|&(_, role)| role).collect::<Vec<_>>());
        let records = roles.shp.map(|shp| RecordPlanner::new(file(shp), roles.shx.map(file), &mut corrections));
        let mut records = records.transpose()?;
        let mut table = roles.dbf.map(|dbf| TablePlanner::new(file(dbf), info, &mut corrections)).transpose()?;
        let mut rows = RowNumbers::default();
        for feature in layers.features(0) {
            let Ok(feature) = feature else { return Ok(None) };
            let Some(row) = rows.of(&feature) else { return Ok(None) };
            if let Some(records) = &mut records {
                records.add(row, &feature, &mut corrections)?;
            }
            if let Some(table) = &mut table {
                table.add(row, &feature, &mut corrections)?;
            }
            corrections.end_feature()?;
        }

        let [shp, shx] = records.map(|records| records.finish(&mut corrections)).transpose()?.unwrap_or_default();
        let mut covered: [Coverage; 3] = [shp, shx, table.map(TablePlanner::finish).unwrap_or_default()];
        let explained = |(file, role)| Explained { file, covered: std::mem::take(&mut covered[usize::from(role)]) };
        let files = listed.into_iter().map(explained).collect();
        Ok(Some(Plan { files, recipe: vec![corrections.finish()?], uses_layers: true, ..Plan::default() }))
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let malformed = || Error::malformed("recipe");
        let layers = ingredients.layers()?;
        ensure_valid(layers.count() == 1, "recipe")?;
        let info = layers.info(0);
        let mut corrections = CorrectionReader::new(ingredients, channel::count(info))?;

        let mut by_role = [None, None, None];
        let roles = corrections.next(channel::HEADERS)?.ok_or_else(malformed)?.counted(by_role.len())?;
        ensure_valid(roles.len() == outputs.len(), "recipe")?;
        for (role, output) in roles.into_iter().zip(outputs) {
            let slot = by_role.get_mut(usize::from(role)).ok_or_else(malformed)?;
            ensure_valid(slot.replace(output).is_none(), "recipe")?;
        }
        let [shp, shx, dbf] = by_role;
        let mut records = shp.map(|shp| RecordRebuilder::new(shp, shx, &mut corrections)).transpose()?;
        let mut table = dbf.map(|dbf| TableRebuilder::new(dbf, info, &mut corrections)).transpose()?;
        let mut rows = RowNumbers::default();
        for feature in layers.features(0) {
            let feature = feature?;
            let row = rows.of(&feature).ok_or_else(malformed)?;
            if let Some(records) = &mut records {
                records.add(row, &feature, &mut corrections)?;
            }
            if let Some(table) = &mut table {
                table.add(row, &feature, &mut corrections)?;
            }
            corrections.end_feature()?;
        }
        records.map_or(Ok(()), |records| records.finish(&mut corrections))
    }
}

/// A feature's id is the number of its row and its record, from 0. Deleted rows have no feature.
#[derive(Default)]
struct RowNumbers {
    last: Option<u32>,
}

impl RowNumbers {
    /// `None` unless the ids rise.
    fn of(&mut self, feature: &Feature) -> Option<u32> {
        let row = u32::try_from(feature.id).ok().filter(|&row| Some(row) > self.last)?;
        self.last = Some(row);
        self.last
    }
}
