//! Fills the layers of a GeoPackage through SQLite. GDAL has made them empty beforehand, so their tables, triggers and
//! coordinate systems are just as that release of GDAL would have them.

mod rows;
mod rtree;

use super::{BulkFeature, BulkFeatures, BulkTarget, Writeback};
use crate::tiles::database::{self, Connection, Sql, all_rows, has_table, quoted};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::vector::Value;
use rows::Inserter;
use rtree::RTreeLoader;
use rusqlite::config::DbConfig;
use rusqlite::types::{ToSqlOutput, ValueRef};

/// GDAL's name of the format.
pub const DRIVER: &str = "GPKG";

/// SQLite makes a system call for each page, so they are four times its usual size. The file needs no journal, and is
/// synced as a whole before it gets its name.
const BEGIN_FILLING: &str = "
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    PRAGMA temp_store = MEMORY;
    PRAGMA page_size = 16384;
    VACUUM;
    BEGIN";
const LAYERS: &str = "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns ORDER BY rowid";
const TRIGGERS: &str = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?";
const FIELDS: &str = "SELECT name FROM pragma_table_info(?) WHERE NOT pk AND name != ? ORDER BY cid";
const SET_EXTENT: &str = "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?";
const SET_COUNT: &str = "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?";

/// The magic number, version 0, and the flags for little-endian numbers and an envelope of x and y.
const BLOB_START: [u8; 4] = [b'G', b'P', 0, 0b11];
/// Rows are inserted this many at a time, unless they have more bytes than `BATCH_BYTES`.
const BATCH_ROWS: usize = 64;
const BATCH_BYTES: usize = 64 << 10;

struct Table {
    name: String,
    geometry_column: String,
    srs_id: i32,
}

pub struct GeoPackageFiller<'a> {
    target: BulkTarget<'a>,
    connection: Connection,
    /// In the order that they were made.
    tables: Vec<Table>,
}

/// Rows that wait to be inserted.
#[derive(Default)]
struct Batch {
    /// The geometries, one after another.
    blobs: Vec<u8>,
    /// Where each of those ends.
    ends: Vec<usize>,
    values: Vec<Value>,
}

impl<'a> GeoPackageFiller<'a> {
    pub fn open(target: BulkTarget<'a>) -> Result<Self> {
        let connection = Connection::open(std::path::absolute(target.path)?).sql()?;
        // Some builds of SQLite guard the tables behind an R-tree unless they are told not to.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, false).sql()?;
        connection.execute_batch(BEGIN_FILLING).sql()?;
        let tables = all_rows(&connection, LAYERS, [], |row| {
            Ok(Table { name: row.get(0)?, geometry_column: row.get(1)?, srs_id: row.get(2)? })
        })?;
        Ok(Self { target, connection, tables })
    }

    /// Gives a layer all its features, which get the ids from 1 on.
    pub fn fill(&self, layer: usize, features: BulkFeatures) -> Result<()> {
        let connection = &self.connection;
        let table = self.tables.get(layer).ok_or_else(|| Error::input("did not take all layers"))?;
        // They would index and count the rows one by one, with functions that only GDAL has.
        let triggers: Vec<(String, String)> = all_rows(connection, TRIGGERS, [&table.name], |row| row.try_into())?;
        for (name, _) in &triggers {
            connection.execute(&format!("DROP TRIGGER {}", quoted(name)), []).sql()?;
        }

        let mut rtree = RTreeLoader::new(self.target);
        let extent = self.insert(table, features, &mut rtree)?;
        if !extent.is_empty() {
            let [west, south, east, north] = extent.0;
            connection.execute(SET_EXTENT, (west, south, east, north, &table.name)).sql()?;
        }
        if has_table(connection, "gpkg_ogr_contents")? {
            connection.execute(SET_COUNT, (rtree.count() as i64, &table.name)).sql()?;
        }
        // A GDAL whose SQLite lacks R-trees has made none.
        let index = format!("rtree_{}_{}", table.name, table.geometry_column);
        if has_table(connection, &index)? {
            rtree.load(connection, &index)?;
        }
        for (_, definition) in &triggers {
            connection.execute(definition, []).sql()?;
        }
        Ok(())
    }

    /// Returns the features' extent.
    fn insert(&self, table: &Table, features: BulkFeatures, rtree: &mut RTreeLoader) -> Result<Bounds> {
        let mut columns = vec![table.geometry_column.clone()];
        columns.extend(all_rows(&self.connection, FIELDS, (&table.name, &table.geometry_column), |row| row.get(0))?);
        let mut inserter = Inserter::new(&self.connection, &table.name, &columns, BATCH_ROWS)?;
        let mut writeback = Writeback::new(self.target.path);
        let mut batch = Batch::default();
        let mut extent = Bounds::EMPTY;
        for feature in features {
            let feature = feature?;
            let bounds = feature.bounds();
            extent = extent.union(bounds);
            rtree.push(bounds)?;
            batch.push(feature, bounds, table.srs_id);
            if batch.ends.len() == BATCH_ROWS || batch.blobs.len() >= BATCH_BYTES {
                writeback.add(batch.blobs.len());
                batch.drain_into(&mut inserter)?;
            }
        }
        batch.drain_into(&mut inserter)?;
        Ok(extent)
    }

    pub fn finish(self) -> Result<()> {
        database::finish(self.connection)
    }
}

impl Batch {
    fn push(&mut self, feature: BulkFeature, Bounds([west, south, east, north]): Bounds, srs_id: i32) {
        self.blobs.extend_from_slice(&BLOB_START);
        self.blobs.extend_from_slice(&srs_id.to_le_bytes());
        self.blobs.extend_from_slice([west, east, south, north].map(f64::to_le_bytes).as_flattened());
        feature.put_wkb(&mut self.blobs);
        self.ends.push(self.blobs.len());
        self.values.extend(feature.values);
    }

    fn drain_into(&mut self, inserter: &mut Inserter) -> Result<()> {
        let fields = inserter.columns() - 1;
        inserter.insert(self.ends.len(), |row, column| {
            let start = if row == 0 { 0 } else { self.ends[row - 1] };
            ToSqlOutput::Borrowed(match column {
                0 => ValueRef::Blob(&self.blobs[start..self.ends[row]]),
                _ => cell_of(&self.values[row * fields + column - 1]),
            })
        })?;
        self.blobs.clear();
        self.ends.clear();
        self.values.clear();
        Ok(())
    }
}

fn cell_of(value: &Value) -> ValueRef<'_> {
    match value {
        Value::Unset | Value::Null => ValueRef::Null,
        Value::Integer(integer) => ValueRef::Integer(*integer),
        Value::Real(bits) => ValueRef::Real(f64::from_bits(*bits)),
        Value::Bytes(text) => ValueRef::Text(text),
    }
}
