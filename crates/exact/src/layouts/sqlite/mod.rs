//! SQLite databases that hold layers: GeoPackage, SpatiaLite, and tables with WKB.
//!
//! A table's rows follow from its layer's features, its indexes and R-trees from those rows, and pages from the entries
//! of their trees. The recipe corrects each of these steps where it goes wrong. Free pages and those that are unsound
//! are left to the remainder.

// Each module uses only those above it.
mod phrases;
mod remaining;

mod channel;

mod record;

mod page;

mod pointer_map;

mod survey;

mod forecast;

mod patch;
mod placement;
mod stale;

mod pager;

mod btree;

mod geometry;
mod spelling;

mod column;

mod index;
mod replay;
mod rows;

mod rtree;
mod sql;

mod table;

mod schema;

#[cfg(test)]
mod tests;

use crate::coverage::Coverage;
use crate::layout::{Explained, Ingredients, LayerSet, Layout, Plan, Subject};
use crate::output::Output;
use channel::{Channel, Literal, Topic, malformed, whole_stream};
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::map::vector::LayerInfo;
use mapchain_format::vector::Features;
use page::PageFormat;
use pager::Pager;
use record::RecordFormat;
use remaining::Remaining;
use schema::Schema;
use std::cell::Cell;
use survey::Database;
use table::{TableCoder, TablePlan, TableTrees};

pub const LAYOUTS: &[&dyn Layout] = &[&Sqlite];

const SCHEMA_ROOT: u32 = 1;

struct Sqlite;

impl Layout for Sqlite {
    fn number(&self) -> u8 {
        30
    }

    fn name(&self) -> &'static str {
        "SQLite"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let Some(file) = subject.files.first() else { return Ok(None) };
        let Some(layers) = subject.layers.filter(|layers| layers.count() > 0) else { return Ok(None) };
        let Some(database) = Database::open(&*file.bytes)? else { return Ok(None) };
        let layers = WatchedLayers { layers, has_failed: Cell::new(false) };
        let plan = plan_database(subject, &database, &layers);
        if layers.has_failed.get() { Ok(None) } else { plan }
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let output = outputs.first_mut().ok_or_else(malformed)?;
        let coded = whole_stream(ingredients, 0)?;
        let mut channel = Channel::reading(&coded, ingredients)?;
        let (format, records) = code_formats(&mut channel, None)?;
        let size = output.size();
        let mut write = |offset: u64, page: &[u8]| output.write_at(offset, page);
        let layers = ingredients.layers()?;
        let pager = Pager::new(&mut channel, format, size, &mut write, None)?;
        let unread = Remaining::new(layers.count());
        let mut coder = TableCoder { channel, pager, records, layers, unread, scratch: ingredients.scratch };
        code_schema_table(&mut coder, None)?;
        while coder.channel.flag(Topic::Present, 0, false) {
            coder.code_table(&TablePlan::default(), None)?;
        }
        coder.pager.code_pointer_map(&mut coder.channel, None)?;
        coder.channel.check()
    }
}

fn plan_database<'a>(subject: &Subject, database: &Database, layers: &dyn LayerSet) -> Result<Option<Plan<'a>>> {
    let Some(schema_tree) = database.survey(SCHEMA_ROOT, false)? else { return Ok(None) };
    let mut schema = Schema::read(&schema_tree, layers)?;
    let mut channel = Channel::writing(subject.scratch);
    let (format, records) = code_formats(&mut channel, Some(database))?;
    let mut covered = Coverage::default();
    let mut cover = |offset: u64, page: &[u8]| ensure_valid(covered.claim(offset..offset + page.len() as u64), "page");
    let pager = Pager::new(&mut channel, format, subject.files[0].bytes.size()?, &mut cover, Some(database))?;
    let unread = Remaining::new(layers.count());
    let mut coder = TableCoder { channel, pager, records, layers, unread, scratch: subject.scratch };

    code_schema_table(&mut coder, Some(&TableTrees { rows: schema_tree, indexes: Vec::new(), rtrees: Vec::new() }))?;
    while let Some((plan, trees)) = schema.next_table(layers)? {
        coder.channel.flag(Topic::Present, 0, true);
        coder.code_table(&plan, Some(&trees))?;
    }
    coder.channel.flag(Topic::Present, 0, false);
    coder.pager.code_pointer_map(&mut coder.channel, Some(database))?;
    // Views are part of the map too, so they must be readable.
    while let Some(layer) = coder.unread.take(0) {
        layers.features(layer).try_for_each(|feature| feature.map(drop))?;
    }
    let (recipe, members) = coder.channel.finish()?;
    Ok(Some(Plan {
        files: vec![Explained { file: 0, covered }],
        recipe,
        uses_layers: true,
        members,
        ..Plan::default()
    }))
}

fn code_formats(channel: &mut Channel, actual: Option<&Database>) -> Result<(PageFormat, RecordFormat)> {
    let size_bits = actual.map_or(0, |database| database.format.size.ilog2() as usize);
    let reserved = actual.map_or(0, |database| database.format.size - database.format.usable);
    let size = 1 << channel.count(Topic::Setting, 0, size_bits, 16)?;
    let reserved = channel.count(Topic::Setting, 0, reserved, u8::MAX.into())?;
    let has_constants = channel.flag(Topic::Setting, 0, actual.is_some_and(|database| database.records.has_constants));
    Ok((PageFormat::new(size, reserved).ok_or_else(malformed)?, RecordFormat { has_constants }))
}

/// Its stale bytes are SQL, and so go with the text.
fn code_schema_table(coder: &mut TableCoder, actual: Option<&TableTrees>) -> Result<()> {
    coder.pager.stale_stream = Literal::Text;
    coder.code_table(&TablePlan::default(), actual)?;
    coder.pager.stale_stream = Literal::Binary;
    Ok(())
}

/// Notes whether a layer could not be read, which is a reason to decline and not an error.
struct WatchedLayers<'a> {
    layers: &'a dyn LayerSet,
    has_failed: Cell<bool>,
}

impl LayerSet for WatchedLayers<'_> {
    fn count(&self) -> usize {
        self.layers.count()
    }

    fn info(&self, layer: usize) -> &LayerInfo {
        self.layers.info(layer)
    }

    fn features(&self, layer: usize) -> Features<'_> {
        let note = |feature: &Result<_>| self.has_failed.set(self.has_failed.get() || feature.is_err());
        Box::new(self.layers.features(layer).inspect(note))
    }
}
