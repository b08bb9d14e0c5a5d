//! Opening, creating and querying SQLite databases.

use crate::files::{ROLLBACK_SUFFIX, WAL_SUFFIX};
use crate::os::{FileStorage, open_file};
use crate::scratch::create_unique_folder;
use crate::staging::with_suffix;
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::Storage;
use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags, Params, Row};
use std::fs::File;
use std::io;
use std::path::{self, Path, PathBuf};

pub const MAGIC: &[u8] = b"SQLite format 3\0";

/// A new file needs no journal, and its rows go in as they were, whatever its constraints say.
const BEGIN_WRITING: &str = "
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    PRAGMA foreign_keys = OFF;
    PRAGMA ignore_check_constraints = ON;
    BEGIN";

/// Turns SQLite's errors into ours.
pub(crate) trait Sql<T> {
    fn sql(self) -> Result<T>;
}

impl<T> Sql<T> for rusqlite::Result<T> {
    fn sql(self) -> Result<T> {
        self.map_err(|error| Error::new(ErrorKind::Io, format!("SQLite: {error}")))
    }
}

/// A name as an identifier of SQL.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Where the header says whether the database keeps a write-ahead log.
const WRITE_VERSION_OFFSET: u64 = 18;
const WAL_VERSION: u8 = 2;

fn has_journal(path: &Path) -> bool {
    [WAL_SUFFIX, ROLLBACK_SUFFIX].iter().any(|suffix| with_suffix(path, suffix).exists())
}

/// A path by which any reader gets the database, and changes nothing at `path` or beside it. Even one that only reads
/// may move a journal into the file, or make a journal; so where either can happen, this is a copy in `scratch`.
pub fn safe_to_read(path: &Path, scratch: &Path) -> Result<PathBuf> {
    let version = FileStorage::open(path)?.read(WRITE_VERSION_OFFSET, 1).unwrap_or_default();
    if !has_journal(path) && version != [WAL_VERSION] {
        return Ok(path.to_owned());
    }
    let copy = create_unique_folder(scratch, "database-")?.join(path.file_name().unwrap_or_default());
    for suffix in ["", WAL_SUFFIX, ROLLBACK_SUFFIX] {
        let original = with_suffix(path, suffix);
        if original.exists() {
            // Unlike `fs::copy`, this leaves the copy writable.
            io::copy(&mut open_file(&original)?, &mut File::create(with_suffix(&copy, suffix))?)?;
        }
    }
    Ok(copy)
}

/// Opens a database for reading without changing it, or leaving anything beside it.
pub fn open(path: &Path, scratch: &Path) -> Result<Connection> {
    // A journal holds changes that are not in the file yet, and only a connection that may write takes them in.
    let (path, query, access) = if has_journal(path) {
        (safe_to_read(path, scratch)?, "", OpenFlags::SQLITE_OPEN_READ_WRITE)
    } else {
        (path::absolute(path)?, "?immutable=1", OpenFlags::SQLITE_OPEN_READ_ONLY)
    };
    let uri = format!("file://{}{query}", percent_encoded(&path));
    let connection = Connection::open_with_flags(uri, access | OpenFlags::SQLITE_OPEN_URI).sql()?;
    connection.execute_batch("PRAGMA trusted_schema = OFF; BEGIN").sql()?;
    Ok(connection)
}

fn percent_encoded(path: &Path) -> String {
    let bytes = path.as_os_str().as_encoded_bytes();
    bytes.iter().map(|&byte| if byte == b'/' { "/".into() } else { format!("%{byte:02X}") }).collect()
}

/// A new database, in a transaction. It is synced as a whole before it gets its name.
pub fn create(path: &Path) -> Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
    let connection = Connection::open_with_flags(path::absolute(path)?, flags).sql()?;
    // Stored SQL must not reach any other file.
    connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0).sql()?;
    connection.execute_batch(BEGIN_WRITING).sql()?;
    Ok(connection)
}

/// Commits and closes what `create` began.
pub fn finish(connection: Connection) -> Result<()> {
    connection.execute_batch("COMMIT").sql()?;
    connection.close().map_err(|(_, error)| error).sql()
}

pub(crate) fn has_rows(connection: &Connection, sql: &str, parameters: impl Params) -> Result<bool> {
    connection.prepare(sql).sql()?.exists(parameters).sql()
}

/// The rows of a query, each as `convert` gives it.
pub(crate) fn all_rows<T>(
    connection: &Connection,
    sql: &str,
    parameters: impl Params,
    convert: impl FnMut(&Row) -> rusqlite::Result<T>,
) -> Result<Vec<T>> {
    let mut query = connection.prepare(sql).sql()?;
    let rows = query.query_map(parameters, convert).sql()?;
    rows.map(Sql::sql).collect()
}

/// A view counts too.
pub fn has_table(connection: &Connection, name: &str) -> Result<bool> {
    let sql = "SELECT 1 FROM sqlite_master WHERE type IN ('table', 'view') AND name = ? COLLATE NOCASE";
    has_rows(connection, sql, [name])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_leaves_nothing_beside_a_database_of_any_name() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("50% ?#é.gpkg");
        Connection::open(&path).unwrap().execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE t (a)").unwrap();
        let connection = open(&path, &std::env::temp_dir()).unwrap();
        assert!(has_table(&connection, "T").unwrap());
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn changes_that_are_still_in_the_journal_are_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.gpkg");
        let editor = Connection::open(&path).unwrap();
        editor.execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE t (a)").unwrap();
        let scratch = tempfile::tempdir().unwrap();
        assert!(has_table(&open(&path, scratch.path()).unwrap(), "t").unwrap());
    }
}
