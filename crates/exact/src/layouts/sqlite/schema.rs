//! Reads a source's schema, and finds what each table has to do with the layers.

use super::column::Source;
use super::index::KeyColumn;
use super::record::{Datum, MAX_COLUMNS};
use super::rtree::SHADOW_TABLES;
use super::sql::{Name, TableDefinition, index_columns, table_definition};
use super::survey::{Database, Tree};
use super::table::{MAX_INDEXES, MAX_KEY_COLUMNS, MAX_RTREES, TablePlan, TableTrees};
use crate::layout::LayerSet;
use foldhash::HashMap;
use mapchain_codec::error::Result;
use mapchain_format::map::vector::LayerInfo;

/// The trees that a longer schema goes on to name are left to the remainder.
const MAX_SCHEMA_BYTES: usize = 1 << 26;
/// A longer definition is not read.
const MAX_SQL_BYTES: usize = 1 << 18;
/// Of the R-trees of GeoPackage and of SpatiaLite.
const RTREE_PREFIXES: [&[u8]; 2] = [b"rtree", b"idx"];

struct Object {
    name: Name,
    root: u32,
    /// Empty for an index that a constraint implies.
    sql: Vec<u8>,
}

pub struct Schema<'a> {
    database: &'a Database<'a>,
    /// Those that have not been handed out, with the next one last.
    tables: Vec<Object>,
    /// By the name of their table.
    indexes: HashMap<Name, Vec<Object>>,
    /// Of the tables that may be those of an R-tree, by name.
    shadow_roots: HashMap<Name, u32>,
    /// Those that no table has been found for, by name.
    layers: HashMap<Name, usize>,
}

impl<'a> Schema<'a> {
    pub fn read(tree: &Tree<'a>, layers: &dyn LayerSet) -> Result<Self> {
        let layers = (0..layers.count()).map(|layer| (layers.info(layer).name.to_ascii_lowercase(), layer)).collect();
        let database = tree.database;
        let mut schema = Self {
            database,
            tables: Vec::new(),
            indexes: HashMap::default(),
            shadow_roots: HashMap::default(),
            layers,
        };
        let mut shadows = Vec::new();
        let mut entries = tree.entries();
        let mut size = 0;
        while size < MAX_SCHEMA_BYTES
            && let Some(entry) = entries.next_entry()?
        {
            size += entry.payload.len();
            let values = database.records.read(&entry.payload).unwrap_or_default();
            let [kind, name, table, Datum::Integer(root), sql] = &values[..] else { continue };
            let sql = if sql.bytes().len() <= MAX_SQL_BYTES { sql.bytes().to_vec() } else { Vec::new() };
            let object = Object { name: name.bytes().to_ascii_lowercase(), root: *root as u32, sql };
            match kind.bytes() {
                b"table" if SHADOW_TABLES.iter().any(|suffix| object.name.ends_with(suffix)) => {
                    schema.shadow_roots.insert(object.name.clone(), object.root);
                    shadows.push(object);
                }
                b"table" => schema.tables.push(object),
                b"index" => schema.indexes.entry(table.bytes().to_ascii_lowercase()).or_default().push(object),
                _ => {}
            }
        }
        // An R-tree's tables come last, by when its layer has taken their pages.
        schema.tables.append(&mut shadows);
        schema.tables.reverse();
        Ok(schema)
    }

    pub fn next_table(&mut self, layers: &dyn LayerSet) -> Result<Option<(TablePlan, TableTrees<'a>)>> {
        while let Some(table) = self.tables.pop() {
            let Some(rows) = self.database.survey(table.root, false)? else { continue };
            let mut definition = table_definition(&table.sql);
            definition.columns.truncate(MAX_COLUMNS);
            let mut plan = TablePlan { layer: self.layers.remove(&table.name), ..TablePlan::default() };
            let mut trees = TableTrees { rows, indexes: Vec::new(), rtrees: Vec::new() };
            if let Some(layer) = plan.layer {
                plan.sources = sources_of(layers.info(layer), &definition.columns);
                if layers.info(layer).id_column.is_empty() {
                    plan.id_offset = id_offset(&trees.rows, layers, layer)?;
                }
            }
            self.add_indexes(&table.name, &definition, &mut plan, &mut trees)?;
            self.add_rtrees(&table.name, &definition, &mut plan, &mut trees)?;
            return Ok(Some((plan, trees)));
        }
        Ok(None)
    }

    fn add_indexes(
        &mut self,
        table: &Name,
        definition: &TableDefinition,
        plan: &mut TablePlan,
        trees: &mut TableTrees<'a>,
    ) -> Result<()> {
        let key_column = |name: &Name| match definition.rowid_alias.as_ref() == Some(name) {
            true => Some(None),
            false => definition.columns.iter().position(|column| column == name).map(Some),
        };
        let mut implied = definition.keys.iter().cloned();
        for index in self.indexes.remove(table).unwrap_or_default().into_iter().take(MAX_INDEXES) {
            let names =
                if index.sql.is_empty() { implied.next().unwrap_or_default() } else { index_columns(&index.sql) };
            if (1..=MAX_KEY_COLUMNS).contains(&names.len())
                && let Some(columns) = names.iter().map(key_column).collect::<Option<Vec<KeyColumn>>>()
                && let Some(tree) = self.database.survey(index.root, true)?
            {
                plan.indexes.push(columns);
                trees.indexes.push(tree);
            }
        }
        Ok(())
    }

    fn add_rtrees(
        &self,
        table: &Name,
        definition: &TableDefinition,
        plan: &mut TablePlan,
        trees: &mut TableTrees<'a>,
    ) -> Result<()> {
        let geometry_columns =
            (0..plan.sources.len()).filter(|&place| matches!(plan.sources[place], Source::Geometry(_)));
        for place in geometry_columns.take(MAX_RTREES) {
            let survey = |suffix: &[u8]| {
                let name = |prefix| [prefix, &b"_"[..], table, b"_", &definition.columns[place], suffix].concat();
                let root = RTREE_PREFIXES.iter().find_map(|prefix| self.shadow_roots.get(&name(prefix)));
                root.map_or(Ok(None), |&root| self.database.survey(root, false))
            };
            let [nodes, rowids, parents] = SHADOW_TABLES.map(survey);
            let shadows = [nodes?, rowids?, parents?];
            if shadows.iter().any(Option::is_some) {
                plan.rtrees.push(place);
                trees.rtrees.push(shadows);
            }
        }
        Ok(())
    }
}

fn sources_of(info: &LayerInfo, columns: &[Name]) -> Vec<Source> {
    let fields = info.fields.iter().enumerate().map(|(place, field)| (&field.name, Source::Field(place, field.kind)));
    let geometries =
        info.geometry_fields.iter().enumerate().map(|(place, field)| (&field.name, Source::Geometry(place)));
    let sources: HashMap<Name, Source> =
        fields.chain(geometries).map(|(name, source)| (name.to_ascii_lowercase(), source)).collect();
    columns.iter().map(|name| sources.get(name).copied().unwrap_or_default()).collect()
}

fn id_offset(rows: &Tree, layers: &dyn LayerSet, layer: usize) -> Result<i64> {
    let row = rows.entries().next_entry()?;
    let feature = layers.features(layer).next().transpose()?;
    Ok(row.zip(feature).map_or(0, |(row, feature)| row.rowid.wrapping_sub(feature.id)))
}
