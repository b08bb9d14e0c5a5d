//! Gives a table that GDAL has written the columns of its source.

use super::table::{BLOCK_BYTES, Header, NAME_BYTES};
use crate::os::{FileStorage, read_at, write_at};
use mapchain_codec::error::Result;
use mapchain_format::map::vector::Field;
use std::fs::File;
use std::path::Path;

const BUFFER_BYTES: usize = 1 << 18;

/// GDAL changes names that are repeated or have eleven bytes, and before 3.9 it writes no logical columns. Each boolean
/// among the `fields` must have been written as a number of one digit.
pub fn restore_columns(dbf: &Path, fields: &[Field]) -> Result<()> {
    let header = Header::read(&FileStorage::open(dbf)?)?;
    let Some(header) = header.filter(|header| header.columns.len() == fields.len()) else { return Ok(()) };
    let file = File::options().read(true).write(true).open(dbf)?;
    let mut logical_cells = Vec::new();
    for (index, (field, column)) in fields.iter().zip(&header.columns).enumerate() {
        let mut descriptor = field.name.clone();
        descriptor.resize(NAME_BYTES, 0);
        if field.subtype == Field::BOOLEAN && column.place.len() == 1 {
            descriptor.push(b'L');
            logical_cells.push(column.place.start);
        }
        write_at(&file, (BLOCK_BYTES * (index + 1)) as u64, &descriptor)?;
    }
    if logical_cells.is_empty() {
        return Ok(());
    }
    let rows_at_once = BUFFER_BYTES / header.row_bytes;
    for first in (0..header.rows).step_by(rows_at_once) {
        let count = (header.rows - first).min(rows_at_once as u64) as usize;
        let mut rows = vec![0; count * header.row_bytes];
        read_at(&file, header.offset_of(first), &mut rows)?;
        for row in rows.chunks_mut(header.row_bytes) {
            for &place in &logical_cells {
                row[place] = match row[place] {
                    b'1' => b'T',
                    b'0' => b'F',
                    _ => b'?',
                };
            }
        }
        write_at(&file, header.offset_of(first), &rows)?;
    }
    Ok(())
}
