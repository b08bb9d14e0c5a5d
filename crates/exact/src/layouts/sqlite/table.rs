//! A table, and the indexes and R-trees that follow from its rows.

use super::btree::code_tree;
use super::channel::{Channel, Topic, malformed};
use super::column::Source;
use super::forecast::Forecast;
use super::geometry::envelope_of;
use super::index::{IndexRows, KeyColumn, MAX_INDEX_BYTES};
use super::pager::Pager;
use super::record::{Datum, MAX_COLUMNS, RecordFormat};
use super::remaining::Remaining;
use super::rows::TableRows;
use super::rtree::{Boxes, ShadowTrees, code_rtree};
use super::survey::Tree;
use crate::layout::LayerSet;
use crate::scratch::Scratch;
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::map::vector::{Feature, LayerInfo};

/// For each table. More are left to the remainder, or kept as plain tables.
pub const MAX_INDEXES: usize = 64;
pub const MAX_RTREES: usize = 4;
pub const MAX_KEY_COLUMNS: usize = 64;

#[derive(Default)]
pub struct TablePlan {
    pub layer: Option<usize>,
    /// A rowid less its feature's id.
    pub id_offset: i64,
    /// For each column.
    pub sources: Vec<Source>,
    pub indexes: Vec<Vec<KeyColumn>>,
    /// The place of the column that each is for.
    pub rtrees: Vec<usize>,
}

/// The source's trees for a [`TablePlan`].
pub struct TableTrees<'a> {
    pub rows: Tree<'a>,
    pub indexes: Vec<Tree<'a>>,
    pub rtrees: Vec<ShadowTrees<'a>>,
}

pub struct TableCoder<'a> {
    pub channel: Channel<'a>,
    pub pager: Pager<'a>,
    pub records: RecordFormat,
    pub layers: &'a dyn LayerSet,
    /// The layers that no table has drawn on.
    pub unread: Remaining,
    pub scratch: &'a dyn Scratch,
}

impl TableCoder<'_> {
    pub fn code_table(&mut self, actual_plan: &TablePlan, actual: Option<&TableTrees>) -> Result<()> {
        let plan = self.code_plan(actual_plan)?;
        let index_room = MAX_INDEX_BYTES / plan.indexes.len().max(1);
        let mut indexes: Vec<_> =
            plan.indexes.iter().map(|columns| IndexRows::new(self.records, columns, index_room)).collect();
        let mut boxes: Vec<_> = plan.rtrees.iter().map(|_| Boxes::new(self.scratch)).collect();
        let mut observe = |rowid: i64, values: &[Datum], feature: Option<&Feature>| {
            for index in &mut indexes {
                index.add_row(rowid, values);
            }
            for (boxes, &place) in boxes.iter_mut().zip(&plan.rtrees) {
                if let Some(&Source::Geometry(field)) = plan.sources.get(place)
                    && let Some(geometry) = feature.and_then(|feature| feature.geometries.get(field))
                    && let Some(envelope) = values.get(place).and_then(|blob| envelope_of(blob.bytes(), geometry))
                {
                    boxes.push(rowid, envelope)?;
                }
            }
            Ok(rowid)
        };
        let features =
            plan.layer.map_or_else(|| Box::new(std::iter::empty()) as _, |layer| self.layers.features(layer));
        let mut rows = TableRows::new(self.records, features, plan.id_offset, &plan.sources, &mut observe);
        code_tree(&mut self.channel, &mut self.pager, &mut rows, Forecast::default(), actual.map(|trees| &trees.rows))?;
        rows.drain()?;

        for (place, mut index) in indexes.into_iter().enumerate() {
            if index.is_complete() {
                index.sort();
                let tree = actual.map(|trees| &trees.indexes[place]);
                code_tree(&mut self.channel, &mut self.pager, &mut index, Forecast::default(), tree)?;
            }
        }
        for (place, boxes) in boxes.into_iter().enumerate() {
            let shadows = actual.map_or(&[None, None, None], |trees| &trees.rtrees[place]);
            code_rtree(&mut self.channel, &mut self.pager, self.records, &boxes, shadows)?;
        }
        Ok(())
    }

    fn code_plan(&mut self, actual: &TablePlan) -> Result<TablePlan> {
        let channel = &mut self.channel;
        let mut plan = TablePlan::default();
        if channel.flag(Topic::Setting, 1, actual.layer.is_some()) {
            let actual_rank = self.unread.rank(actual.layer.unwrap_or(0));
            let rank = channel.count(Topic::Setting, 1, actual_rank, self.unread.count())?;
            let layer = self.unread.take(rank).ok_or_else(malformed)?;
            plan.layer = Some(layer);
            plan.id_offset = channel.near(Topic::Setting, 2, actual.id_offset, 0);
            plan.sources = code_sources(channel, self.layers.info(layer), &actual.sources)?;
            for place in 0..channel.count(Topic::Setting, 3, actual.rtrees.len(), MAX_RTREES)? {
                let column = actual.rtrees.get(place).copied().unwrap_or(0);
                plan.rtrees.push(channel.count(Topic::Setting, 4, column, MAX_COLUMNS)?);
            }
        }
        for place in 0..channel.count(Topic::Setting, 5, actual.indexes.len(), MAX_INDEXES)? {
            let actual = actual.indexes.get(place).map_or(&[][..], Vec::as_slice);
            let mut columns = Vec::new();
            for place in 0..channel.count(Topic::Setting, 6, actual.len(), MAX_KEY_COLUMNS)? {
                let number = actual.get(place).copied().flatten().map_or(0, |column| column + 1);
                columns.push(channel.count(Topic::Setting, 7, number, MAX_COLUMNS)?.checked_sub(1));
            }
            plan.indexes.push(columns);
        }
        Ok(plan)
    }
}

fn code_sources(channel: &mut Channel, info: &LayerInfo, actual: &[Source]) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    let mut next_field = 0;
    for place in 0..channel.count(Topic::Source, 0, actual.len(), MAX_COLUMNS)? {
        let (kind, index) = match actual.get(place).copied().unwrap_or_default() {
            Source::Field(field, _) => (0, field),
            Source::Geometry(field) => (1, field),
            Source::None => (2, 0),
        };
        sources.push(match channel.count(Topic::Source, 1, kind, 2)? {
            0 => {
                let field = channel.index_near(Topic::Source, 2, index, next_field)?;
                ensure_valid(field < info.fields.len(), "recipe")?;
                next_field = field + 1;
                Source::Field(field, info.fields[field].kind)
            }
            1 => Source::Geometry(channel.count(Topic::Source, 3, index, info.geometry_fields.len())?),
            _ => Source::None,
        });
    }
    Ok(sources)
}
