//! Raster attribute tables. A `.mapc` file has columns of integers, reals and texts; GDAL 3.12 has three more types,
//! which are read as the nearest of those, with a warning.

use crate::gdal::api as c;
use crate::gdal::messages::warn;
use crate::gdal::strings::{c_string, text};
use mapchain_format::map::raster::{AttributeTable, TableCells, TableColumn};
use mapchain_format::map::shown;
use std::ffi::c_int;

/// `band_number` is for warnings, and counts from 1.
///
/// # Safety
/// `band` is live.
pub unsafe fn read(band: c::GDALRasterBandH, band_number: usize) -> Option<AttributeTable> {
    // SAFETY: the caller's promise; the band owns the table, and the columns are below their count.
    unsafe {
        let table = c::GDALGetDefaultRAT(band);
        if table.is_null() {
            return None;
        }
        let mut first = 0.0;
        let mut step = 0.0;
        let is_binned = c::GDALRATGetLinearBinning(table, &mut first, &mut step) != 0;
        Some(AttributeTable {
            kind: c::GDALRATGetTableType(table),
            binning: is_binned.then_some([first, step]),
            columns: (0..c::GDALRATGetColumnCount(table))
                .map(|column| read_column(table, column, band_number))
                .collect(),
        })
    }
}

/// # Safety
/// `table` is live, and has the column.
unsafe fn read_column(table: c::GDALRasterAttributeTableH, column: c_int, band_number: usize) -> TableColumn {
    // SAFETY: the caller's promise; the rows are below their count, and strings are copied at once.
    unsafe {
        let name = text(c::GDALRATGetNameOfCol(table, column));
        let column_type = c::GDALRATGetTypeOfCol(table, column);
        if let Some(change) = change_of_type(column_type) {
            warn(format!("the column {} of band {band_number}'s attribute table holds {change}", shown(&name)));
        }
        let rows = 0..c::GDALRATGetRowCount(table);
        let cells = match column_type {
            c::GFT_Integer | c::GFT_Boolean => {
                TableCells::Integers(rows.map(|row| c::GDALRATGetValueAsInt(table, row, column)).collect())
            }
            c::GFT_Real => TableCells::Reals(rows.map(|row| c::GDALRATGetValueAsDouble(table, row, column)).collect()),
            _ => TableCells::Texts(rows.map(|row| text(c::GDALRATGetValueAsString(table, row, column))).collect()),
        };
        TableColumn { name, usage: c::GDALRATGetUsageOfCol(table, column), cells }
    }
}

fn change_of_type(column_type: c::GDALRATFieldType) -> Option<&'static str> {
    match column_type {
        c::GFT_Integer | c::GFT_Real | c::GFT_String => None,
        c::GFT_Boolean => Some("booleans, which are stored as the integers 0 and 1"),
        c::GFT_DateTime => Some("dates and times, which are stored as ISO 8601 text"),
        c::GFT_WKBGeometry => Some("geometries, which are stored as WKT text of 15 digits, without any M"),
        _ => Some("a type that this release does not know, which is stored as text"),
    }
}

/// # Safety
/// `band` is live.
pub unsafe fn write(band: c::GDALRasterBandH, source: &AttributeTable) {
    // SAFETY: the caller's promise. The table is ours and GDAL copies it. A file may hold any number for a kind or a
    // usage, but GDAL is given only its own.
    unsafe {
        let table = c::GDALCreateRasterAttributeTable();
        c::GDALRATSetTableType(table, source.kind.min(c::GRTT_ATHEMATIC));
        if let Some([first, step]) = source.binning {
            c::GDALRATSetLinearBinning(table, first, step);
        }
        for column in &source.columns {
            let column_type = match column.cells {
                TableCells::Integers(_) => c::GFT_Integer,
                TableCells::Reals(_) => c::GFT_Real,
                TableCells::Texts(_) => c::GFT_String,
            };
            let usage = column.usage.min(c::GFU_AlphaMax);
            c::GDALRATCreateColumn(table, c_string(&column.name).as_ptr(), column_type, usage);
        }
        let rows = source.columns.iter().map(|column| column.cells.rows()).min().unwrap_or(0);
        c::GDALRATSetRowCount(table, rows as c_int);
        for (number, column) in (0..).zip(&source.columns) {
            write_cells(table, number, &column.cells);
        }
        c::GDALSetDefaultRAT(band, table);
        c::GDALDestroyRasterAttributeTable(table);
    }
}

/// # Safety
/// `table` is live and has the column, and no more rows than `cells`.
unsafe fn write_cells(table: c::GDALRasterAttributeTableH, column: c_int, cells: &TableCells) {
    // SAFETY: the caller's promise; GDAL copies the strings.
    unsafe {
        for row in 0..c::GDALRATGetRowCount(table) {
            let index = row as usize;
            match cells {
                TableCells::Integers(cells) => c::GDALRATSetValueAsInt(table, row, column, cells[index]),
                TableCells::Reals(cells) => c::GDALRATSetValueAsDouble(table, row, column, cells[index]),
                TableCells::Texts(cells) => {
                    c::GDALRATSetValueAsString(table, row, column, c_string(&cells[index]).as_ptr());
                }
            }
        }
    }
}
