//! What the definition of a layer's table says that GDAL has no place for.

use crate::gdal::is_plain_default;
use crate::tiles::database::{Connection, all_rows, has_rows};
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use mapchain_format::map::vector::LayerInfo;

/// Each query has a row if the table `?1` has such a thing. GDAL keeps a key of one integer, and UNIQUE on one column.
const QUERIES: [(&str, &str); 4] = [
    ("foreign keys", "SELECT 1 FROM pragma_foreign_key_list(?1)"),
    ("primary key", "SELECT 1 FROM pragma_index_list(?1) WHERE origin = 'pk'"),
    (
        "unique constraints",
        "SELECT 1 FROM pragma_index_list(?1) AS list, pragma_index_info(list.name) WHERE origin = 'u' AND seqno > 0",
    ),
    ("formulas of the generated columns", "SELECT 1 FROM pragma_table_xinfo(?1) WHERE hidden > 1"),
];
/// No pragma tells of these.
const KEYWORDS: [(&str, &str); 2] = [("check constraints", "CHECK"), ("collations", "COLLATE")];

/// `sql` is the statement that made the table.
pub fn unread(connection: &Connection, table: &str, sql: &str, layer: &LayerInfo) -> Result<Vec<String>> {
    let mut unread = Vec::new();
    for (what, query) in QUERIES {
        if has_rows(connection, query, [table])? {
            unread.push(format!("the {what} of {table}"));
        }
    }
    for (what, keyword) in KEYWORDS {
        if has_keyword(sql, keyword) {
            unread.push(format!("the {what} of {table}"));
        }
    }
    let defaulted = "SELECT name FROM pragma_table_info(?) WHERE upper(dflt_value) != 'NULL' AND NOT pk";
    for column in all_rows(connection, defaulted, [table], |row| row.get::<_, String>(0))? {
        let field = layer.fields.iter().find(|field| field.name == column.as_bytes());
        if !field.is_some_and(|field| is_plain_default(&shown(&field.default))) {
            unread.push(format!("the default of {table}.{column}"));
        }
    }
    Ok(unread)
}

/// Whether the word stands anywhere but in quotes and comments.
fn has_keyword(sql: &str, keyword: &str) -> bool {
    const ENCLOSURES: [(&str, &str); 6] =
        [("'", "'"), ("\"", "\""), ("`", "`"), ("[", "]"), ("--", "\n"), ("/*", "*/")];
    let mut rest = sql;
    while let Some(first) = rest.chars().next() {
        if let Some((opening, closing)) = ENCLOSURES.iter().find(|(opening, _)| rest.starts_with(opening)) {
            rest = rest[opening.len()..].split_once(closing).map_or("", |(_, after)| after);
            continue;
        }
        let length = rest.find(|sign: char| !sign.is_alphanumeric() && sign != '_').unwrap_or(rest.len());
        if rest[..length].eq_ignore_ascii_case(keyword) {
            return true;
        }
        rest = &rest[length.max(first.len_utf8())..];
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keyword_in_a_name_a_text_or_a_comment_is_none() {
        assert!(has_keyword("CREATE TABLE t (é TEXT DEFAULT 'it''s' check(é != ''))", "CHECK"));
        assert!(!has_keyword("CREATE TABLE t (\"check\" DEFAULT 'check', [check ], check_in /* check */)", "CHECK"));
    }
}
