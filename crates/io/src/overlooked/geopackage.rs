//! SQLite lets a column hold any value, and GDAL reads each as the column's type.

use crate::tiles::database::{self, Sql, quoted};
use mapchain_codec::error::Result;
use std::path::Path;

const ATTRIBUTE_COLUMNS: &str = "
    SELECT table_name, name, upper(type) FROM gpkg_contents, pragma_table_info(table_name)
    WHERE data_type IN ('features', 'attributes') AND NOT pk";

pub fn mistyped_columns(path: &Path, scratch: &Path) -> Result<Vec<String>> {
    let connection = database::open(path, scratch)?;
    let mut query = connection.prepare(ATTRIBUTE_COLUMNS).sql()?;
    let columns = query.query_map([], |row| <(String, String, String)>::try_from(row)).sql()?;
    let mut findings = Vec::new();
    for (table, column, kind) in columns.flatten() {
        let Some(condition) = mistyped_condition(&quoted(&column), &kind) else { continue };
        let sql = format!("SELECT 1 FROM {} WHERE {condition}", quoted(&table));
        // A view may call functions that only GDAL's connection has, so a query that fails finds nothing.
        if database::has_rows(&connection, &sql, []).unwrap_or(false) {
            findings.push(format!("the values in {table}.{column} that are not of GDAL's type {kind}"));
        }
    }
    Ok(findings)
}

/// In SQL, that a value in a column of that declared type would be changed.
fn mistyped_condition(column: &str, kind: &str) -> Option<String> {
    match kind {
        // GDAL keeps only milliseconds.
        "DATETIME" => Some(format!("{column} GLOB '*.[0-9][0-9][0-9]*[1-9]Z'")),
        "REAL" | "DOUBLE" | "FLOAT" => Some(format!("typeof({column}) IN ('text', 'blob')")),
        _ if kind.contains("INT") && !kind.contains("POINT") => {
            Some(format!("typeof({column}) NOT IN ('integer', 'null')"))
        }
        _ => None,
    }
}
