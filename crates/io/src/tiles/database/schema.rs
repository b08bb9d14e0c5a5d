//! Reads a database's schema, and creates it again from stored SQL that cannot be trusted.

use super::connection::{Sql, all_rows, has_rows, open, quoted};
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::map::database::{Schema, SchemaObject, Table};
use rusqlite::Connection;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use std::path::Path;

/// SQLite makes this table itself, and fills it as rows go into the others.
pub const SEQUENCE_TABLE: &str = "sqlite_sequence";
const ROW_ID: &str = "_rowid_";

/// All but the query planner's statistics, and the indexes that constraints imply.
const DEFINED_OBJECTS: &str = r"
    SELECT type, name, tbl_name, sql, rootpage FROM sqlite_master
    WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite\_stat%' ESCAPE '\'";

/// Counts all but what GDAL writes for any GeoPackage and any layer.
const COUNT_OWN_OBJECTS: &str = "
    SELECT count(*) FROM sqlite_master
    WHERE sql IS NOT NULL AND name NOT GLOB 'rtree_*' AND name NOT GLOB 'sqlite_*'
    AND name NOT GLOB 'trigger_*_feature_count_*' AND name NOT GLOB 'gpkg_*'";

/// Whether a GeoPackage has nothing but that many layers: no view, index or table that GDAL would not write again.
pub fn holds_only_layers(path: &Path, layers: usize, scratch: &Path) -> Result<bool> {
    let connection = open(path, scratch)?;
    if has_rows(&connection, "SELECT 1 FROM sqlite_master WHERE type = 'view'", [])? {
        return Ok(false);
    }
    let objects: i64 = connection.query_row(COUNT_OWN_OBJECTS, [], |row| row.get(0)).sql()?;
    Ok(objects == layers as i64)
}

pub fn read_schema(connection: &Connection) -> Result<Schema> {
    let pragma = |name: &str| connection.pragma_query_value(None, name, |row| row.get(0)).sql();
    let mut schema = Schema {
        application_id: pragma("application_id")?,
        user_version: pragma("user_version")?,
        tables: Vec::new(),
        others: Vec::new(),
    };
    let objects = all_rows(connection, DEFINED_OBJECTS, [], |row| {
        let object = SchemaObject { kind: row.get(0)?, name: row.get(1)?, table: row.get(2)?, sql: row.get(3)? };
        let root_page: Option<i64> = row.get(4)?;
        Ok((object, root_page.unwrap_or(0)))
    })?;
    for (object, root_page) in objects {
        // A virtual table has no pages, and so no rows of its own.
        if object.kind == "table" && root_page != 0 {
            let columns = stored_columns(connection, &object.name)?;
            schema.tables.push(Table { name: object.name, sql: object.sql, columns });
        } else {
            schema.others.push(object);
        }
    }
    // Its own rows come last, after those that change it.
    schema.tables.sort_by_key(|table| table.name == SEQUENCE_TABLE);
    Ok(schema)
}

struct DeclaredColumn {
    name: String,
    is_integer: bool,
    is_in_key: bool,
}

/// The declared columns, after the row id if the table has one that none of them stands for.
fn stored_columns(connection: &Connection, table: &str) -> Result<Vec<String>> {
    let sql = "SELECT name, upper(type) = 'INTEGER', pk > 0 FROM pragma_table_info(?)";
    let declared = all_rows(connection, sql, [table], |row| {
        Ok(DeclaredColumn { name: row.get(0)?, is_integer: row.get(1)?, is_in_key: row.get(2)? })
    })?;
    let key: Vec<&DeclaredColumn> = declared.iter().filter(|column| column.is_in_key).collect();
    let key_is_row_id = matches!(key[..], [only] if only.is_integer);
    let is_name_taken = declared.iter().any(|column| column.name == ROW_ID);
    let has_row_ids = connection.prepare(&format!("SELECT {ROW_ID} FROM {}", quoted(table))).is_ok();
    let mut columns = Vec::new();
    if has_row_ids && !key_is_row_id && !is_name_taken {
        columns.push(ROW_ID.to_owned());
    }
    columns.extend(declared.into_iter().map(|column| column.name));
    Ok(columns)
}

pub fn create_tables(connection: &Connection, schema: &Schema) -> Result<()> {
    connection.pragma_update(None, "application_id", schema.application_id).sql()?;
    connection.pragma_update(None, "user_version", schema.user_version).sql()?;
    for table in schema.tables.iter().filter(|table| table.name != SEQUENCE_TABLE) {
        define(connection, &table.sql)?;
    }
    Ok(())
}

/// Comes after the rows, so that no trigger fires.
pub fn create_others(connection: &Connection, schema: &Schema) -> Result<()> {
    let (virtual_tables, rest): (Vec<_>, Vec<_>) = schema.others.iter().partition(|other| other.kind == "table");
    for object in rest {
        define(connection, &object.sql)?;
    }
    // Their data is in ordinary tables, which are filled already; creating them anew would want those empty.
    connection.execute_batch("PRAGMA writable_schema = ON").sql()?;
    for SchemaObject { kind, name, table, sql } in virtual_tables {
        connection.execute("INSERT INTO sqlite_master VALUES (?, ?, ?, 0, ?)", [kind, name, table, sql]).sql()?;
    }
    Ok(())
}

/// Runs one stored definition. SQLite never stores one that makes a table from a query, which could run for ever.
fn define(connection: &Connection, sql: &str) -> Result<()> {
    ensure_valid(sql.starts_with("CREATE ") && !sql.starts_with("CREATE VIRTUAL"), "database schema")?;
    connection.authorizer(Some(deny_queries));
    let outcome = connection.execute(sql, []);
    connection.authorizer(None::<fn(AuthContext<'_>) -> Authorization>);
    outcome.sql()?;
    Ok(())
}

fn deny_queries(context: AuthContext<'_>) -> Authorization {
    match context.action {
        AuthAction::Select | AuthAction::Recursive => Authorization::Deny,
        _ => Authorization::Allow,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_row_id_is_stored_only_where_no_column_stands_for_it() {
        let connection = Connection::open_in_memory().unwrap();
        let cases = [
            ("(a INTEGER PRIMARY KEY, b)", false),
            ("(a TEXT PRIMARY KEY, b) WITHOUT ROWID", false),
            ("(a TEXT PRIMARY KEY, b)", true),
            ("(a INTEGER, b INTEGER, PRIMARY KEY (a, b))", true),
            ("(a INTEGER, b)", true),
        ];
        for (definition, needs_row_id) in cases {
            connection.execute_batch(&format!("DROP TABLE IF EXISTS t; CREATE TABLE t {definition}")).unwrap();
            let expected: &[&str] = if needs_row_id { &["_rowid_", "a", "b"] } else { &["a", "b"] };
            assert_eq!(read_schema(&connection).unwrap().tables[0].columns, expected, "{definition}");
        }
    }

    #[test]
    fn stored_sql_may_define_but_not_query() {
        let connection = Connection::open_in_memory().unwrap();
        define(&connection, "CREATE TABLE t (a)").unwrap();
        define(&connection, "CREATE VIEW v AS SELECT a FROM t").unwrap();
        assert!(define(&connection, "CREATE TABLE u AS SELECT 1").is_err());
        assert!(define(&connection, "DROP TABLE t").is_err());
    }
}
