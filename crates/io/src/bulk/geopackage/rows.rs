//! Inserts many rows with each statement, since starting one costs SQLite more than a small row does.

use crate::tiles::database::{Connection, Sql, quoted};
use mapchain_codec::error::Result;
use rusqlite::{Statement, ToSql};

pub struct Inserter<'a> {
    single: Statement<'a>,
    batch: Statement<'a>,
    batch_rows: usize,
    columns: usize,
}

impl<'a> Inserter<'a> {
    pub fn new(
        connection: &'a Connection,
        table: &str,
        columns: &[impl AsRef<str>],
        batch_rows: usize,
    ) -> Result<Self> {
        let names: Vec<String> = columns.iter().map(|name| quoted(name.as_ref())).collect();
        let row = format!("({})", vec!["?"; columns.len()].join(","));
        // OR FAIL spares SQLite the journal by which it would take back half a statement.
        let head = format!("INSERT OR FAIL INTO {} ({}) VALUES", quoted(table), names.join(","));
        let prepare = |rows: usize| connection.prepare(&format!("{head} {}", vec![&*row; rows].join(","))).sql();
        Ok(Self { single: prepare(1)?, batch: prepare(batch_rows)?, batch_rows, columns: columns.len() })
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// `cell` is given the numbers of a row and a column.
    pub fn insert<T: ToSql>(&mut self, rows: usize, cell: impl Fn(usize, usize) -> T) -> Result<()> {
        let mut first = 0;
        while first < rows {
            let is_full = rows - first >= self.batch_rows;
            let (statement, count) = if is_full { (&mut self.batch, self.batch_rows) } else { (&mut self.single, 1) };
            for row in 0..count {
                for column in 0..self.columns {
                    statement.raw_bind_parameter(1 + row * self.columns + column, cell(first + row, column)).sql()?;
                }
            }
            statement.raw_execute().sql()?;
            first += count;
        }
        Ok(())
    }
}
