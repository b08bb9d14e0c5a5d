//! What a database holds besides the rows of its layers.

use super::{definition, table_of};
use crate::tiles::database::{Connection, all_rows, has_rows, quoted};
use foldhash::HashMap;
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use mapchain_format::map::vector::LayerInfo;
use mapchain_format::wording::listed;

/// How the names begin of the tables and views in which SQLite, GeoPackage and SpatiaLite keep their books.
const BOOKKEEPING: [&str; 21] = [
    "sqlite_",
    "gpkg_",
    "rtree_",
    "ogr_empty_table",
    "st_spatial_ref_sys",
    "st_geometry_columns",
    "spatial_ref_sys",
    "geometry_columns",
    "geom_cols_ref_sys",
    "views_geometry_columns",
    "virts_geometry_columns",
    "vector_layers",
    "layer_statistics",
    "views_layer_statistics",
    "virts_layer_statistics",
    "spatialite_history",
    "sql_statements_log",
    "data_licenses",
    "spatialindex",
    "elementarygeometries",
    "knn",
];
/// The same for those that the extensions make, such as for styles. They matter only if they have rows.
const OF_EXTENSIONS: [&str; 11] = [
    "gpkgext_",
    "se_",
    "raster_coverages",
    "vector_coverages",
    "wms_",
    "iso_metadata",
    "topologies",
    "networks",
    "stored_procedures",
    "stored_variables",
    "rl2map_",
];
/// The same for the triggers that keep a layer's spatial index, count and geometry type.
const USUAL_TRIGGERS: [&str; 15] = [
    "rtree_",
    "trigger_insert_feature_count_",
    "trigger_delete_feature_count_",
    "fgti_",
    "fgtu_",
    "fgsi_",
    "fgsu_",
    "ggi_",
    "ggu_",
    "gii_",
    "giu_",
    "gid_",
    "tmi_",
    "tmu_",
    "tmd_",
];
/// Each query has a row if a GeoPackage has such a thing. GDAL's own records are the tags, which are stored.
const RECORDS: [(&str, &str); 2] = [
    ("the metadata records", "SELECT 1 FROM gpkg_metadata WHERE md_standard_uri != 'http://gdal.org'"),
    (
        "the titles and descriptions of columns",
        "SELECT 1 FROM gpkg_data_columns WHERE title != '' OR description != '' OR mime_type != 'application/json'",
    ),
];

struct Object {
    kind: String,
    name: String,
    /// That of an index or a trigger, in lower case.
    table: String,
    sql: String,
}

fn begins_as(name: &str, beginnings: &[&str]) -> bool {
    let name = name.to_ascii_lowercase();
    beginnings.iter().any(|beginning| name.starts_with(beginning))
}

pub fn unread(connection: &Connection, layers: &[LayerInfo]) -> Result<Vec<String>> {
    let mut by_table = HashMap::default();
    for layer in layers {
        by_table.extend(table_of(connection, layer)?.map(|table| (table.to_ascii_lowercase(), layer)));
    }
    let sql = "SELECT type, name, lower(tbl_name), sql FROM sqlite_master WHERE sql IS NOT NULL";
    let objects = all_rows(connection, sql, [], |row| {
        let text = |index| row.get_ref(index).map(|cell| shown(cell.as_bytes().unwrap_or_default()).into_owned());
        Ok(Object { kind: text(0)?, name: text(1)?, table: text(2)?, sql: text(3)? })
    })?;
    let indexes_of_layers: Vec<String> = layers.iter().flat_map(spatialite_indexes).collect();
    // A table that is missing, or of a module that only GDAL's connection has, shows no rows.
    let has_any = |sql: &str| has_rows(connection, sql, []).unwrap_or(false);

    let mut found = Found::default();
    for Object { kind, name, table, sql } in objects {
        let layer = by_table.get(&table);
        let is_filled_table = || kind == "table" && has_any(&format!("SELECT 1 FROM {}", quoted(&name)));
        match (kind.as_str(), layer) {
            ("table", Some(layer)) => found.definitions.extend(definition::unread(connection, &name, &sql, layer)?),
            ("view", Some(_)) => found.stored_views.push(name),
            ("index", Some(_)) => found.indexes.push(name),
            ("trigger", Some(_)) if !begins_as(&name, &USUAL_TRIGGERS) => found.triggers.push(name),
            _ if begins_as(&name, &BOOKKEEPING) => {}
            _ if indexes_of_layers.iter().any(|index| table.starts_with(index)) => {}
            _ if begins_as(&name, &OF_EXTENSIONS) && !is_filled_table() => {}
            ("view", None) => found.views.push(name),
            ("table", None) => found.tables.push(name),
            _ => {}
        }
    }
    let mut unread = found.named();
    unread.extend(RECORDS.iter().filter(|(_, sql)| has_any(sql)).map(|(what, _)| what.to_string()));
    if has_unread_alias(connection, &by_table) {
        unread.push("the other names of columns".into());
    }
    Ok(unread)
}

/// How the names begin of the tables of a layer's spatial indexes.
fn spatialite_indexes(layer: &LayerInfo) -> impl Iterator<Item = String> {
    let table = shown(&layer.name);
    layer.geometry_fields.iter().map(move |field| format!("idx_{table}_{}", shown(&field.name)).to_ascii_lowercase())
}

/// GDAL reads them from 3.7 on.
fn has_unread_alias(connection: &Connection, by_table: &HashMap<String, &LayerInfo>) -> bool {
    let sql = "SELECT lower(table_name), name FROM gpkg_data_columns WHERE name != column_name AND name != ''";
    let aliases = all_rows(connection, sql, [], |row| <(String, String)>::try_from(row)).unwrap_or_default();
    aliases.iter().any(|(table, alias)| {
        by_table.get(table).is_some_and(|layer| layer.fields.iter().all(|field| field.alias != alias.as_bytes()))
    })
}

/// Names are gathered by their kind, so that many of one kind do not crowd the others out of a message.
#[derive(Default)]
struct Found {
    tables: Vec<String>,
    views: Vec<String>,
    /// Those whose rows are stored as a layer.
    stored_views: Vec<String>,
    indexes: Vec<String>,
    triggers: Vec<String>,
    definitions: Vec<String>,
}

impl Found {
    fn named(self) -> Vec<String> {
        let kinds = [
            (self.tables, "the table", "the tables"),
            (self.views, "the view", "the views"),
            (self.stored_views, "the query of the view", "the queries of the views"),
            (self.indexes, "the index", "the indexes"),
            (self.triggers, "the trigger", "the triggers"),
        ];
        let mut named = Vec::new();
        for (names, one, several) in kinds {
            match &names[..] {
                [] => {}
                [name] => named.push(format!("{one} {name}")),
                _ => named.push(format!("{several} ({})", listed(&names))),
            }
        }
        named.extend(self.definitions);
        named
    }
}
