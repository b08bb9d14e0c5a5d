//! The head of a database part.

use super::packing::packed_head;
use super::record::record;
use crate::map::database::{Schema, SchemaObject, Table};

packed_head!(Schema as SchemaRecord);

record! {
    struct SchemaRecord for Schema {
        application_id: i32,
        user_version: i32,
        tables: Vec<TableRecord>,
        others: Vec<SchemaObjectRecord>,
    }
}

record! {
    struct TableRecord for Table {
        name: String,
        sql: String,
        columns: Vec<String>,
    }
}

record! {
    struct SchemaObjectRecord for SchemaObject {
        kind: String,
        name: String,
        table: String,
        sql: String,
    }
}
