//! The schema of an SQLite database.

/// Each of a table's columns is held as two: its values, and beside them the numbers of the blobs that are tiles.
pub const VALUES_PER_COLUMN: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub struct Schema {
    pub application_id: i32,
    pub user_version: i32,
    pub tables: Vec<Table>,
    pub others: Vec<SchemaObject>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub name: String,
    pub sql: String,
    /// With the row id first, unless a column is the row id or the table has none.
    pub columns: Vec<String>,
}

/// An index, view, trigger or virtual table, as `sqlite_master` has it.
#[derive(Clone, Debug, PartialEq)]
pub struct SchemaObject {
    pub kind: String,
    pub name: String,
    pub table: String,
    pub sql: String,
}
