//! Gives a new raster its description. What the format refuses is found afterwards, by reading it back.

use crate::gdal::description::{System, write_tags};
use crate::gdal::messages::quietly;
use crate::gdal::strings::{StringList, c_string};
use crate::gdal::warp::as_gcp;
use crate::gdal::{Dataset, api as c};
use gdal_sys::GDALColorEntry;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::{AttributeTable, BandInfo, Nodata, RasterInfo, TableCells};
use std::ffi::c_void;

/// The last values of GDAL's enumerations. A file may hold any number, but GDAL must be given none beyond these.
const LAST_INTERPRETATION: u32 = 39;
const LAST_PALETTE_KIND: u32 = 3;
const LAST_COLUMN_USAGE: u32 = 17;

impl Dataset {
    /// With `one_georeferencing`, a raster that has both control points and a geotransform gets only the control points.
    pub(in crate::gdal) fn describe(&self, info: &RasterInfo, one_georeferencing: bool) -> Result<()> {
        let (system, control_system) = (System::new(info.crs.as_ref())?, System::new(info.control_crs.as_ref())?);
        let texts: Vec<_> = info.control_points.iter().map(|point| [&point.id, &point.note].map(c_string)).collect();
        let points: Vec<_> =
            info.control_points.iter().zip(&texts).map(|(point, [id, note])| as_gcp(point, id, note)).collect();
        // SAFETY: the handle is open, and GDAL copies all that it is given.
        quietly(|| unsafe {
            write_tags(self.0, &info.tags);
            if !points.is_empty() {
                c::GDALSetGCPs2(self.0, points.len() as i32, points.as_ptr(), control_system.0);
            }
            if points.is_empty() || !one_georeferencing {
                info.transform.inspect(|transform| _ = c::GDALSetGeoTransform(self.0, transform.as_ptr().cast_mut()));
                if info.crs.is_some() {
                    c::GDALSetSpatialRef(self.0, system.0);
                }
            }
            info.bands.iter().enumerate().for_each(|(i, band)| describe_band(self.band(i), band));
        });
        Ok(())
    }
}

/// # Safety
/// `band` is a live band.
unsafe fn describe_band(band: *mut c_void, info: &BandInfo) {
    // SAFETY: the caller's promise; GDAL copies all that it is given.
    unsafe {
        match info.nodata {
            Some(Nodata::Real(value)) => c::GDALSetRasterNoDataValue(band, value),
            Some(Nodata::Signed(value)) => c::GDALSetRasterNoDataValueAsInt64(band, value),
            Some(Nodata::Unsigned(value)) => c::GDALSetRasterNoDataValueAsUInt64(band, value),
            None => 0,
        };
        if let Some(palette) = &info.palette {
            let table = c::GDALCreateColorTable(palette.interpretation.min(LAST_PALETTE_KIND));
            for (i, &[c1, c2, c3, c4]) in palette.entries.iter().enumerate() {
                c::GDALSetColorEntry(table, i as i32, &GDALColorEntry { c1, c2, c3, c4 });
            }
            c::GDALSetRasterColorTable(band, table);
            c::GDALDestroyColorTable(table);
        }
        if (1..=LAST_INTERPRETATION).contains(&info.interpretation)
            && c::GDALGetRasterColorInterpretation(band) != info.interpretation
        {
            c::GDALSetRasterColorInterpretation(band, info.interpretation);
        }
        if !info.categories.is_empty() {
            c::GDALSetRasterCategoryNames(band, StringList::new(&info.categories).as_ptr());
        }
        info.table.iter().for_each(|table| set_attribute_table(band, table));
        info.scale.inspect(|&scale| _ = c::GDALSetRasterScale(band, scale));
        info.offset.inspect(|&offset| _ = c::GDALSetRasterOffset(band, offset));
        if !info.unit.is_empty() {
            c::GDALSetRasterUnitType(band, c_string(&info.unit).as_ptr());
        }
        if !info.description.is_empty() {
            c::GDALSetDescription(band, c_string(&info.description).as_ptr());
        }
        write_tags(band, &info.tags);
    }
}

/// # Safety
/// `band` is a live band.
unsafe fn set_attribute_table(band: *mut c_void, source: &AttributeTable) {
    // SAFETY: the caller's promise; the table is ours, and has room for every row and column that is set.
    unsafe {
        let table = c::GDALCreateRasterAttributeTable();
        c::GDALRATSetTableType(table, source.kind.min(1));
        source.binning.inspect(|&[first, step]| _ = c::GDALRATSetLinearBinning(table, first, step));
        for column in &source.columns {
            let kind = match column.cells {
                TableCells::Integers(_) => 0,
                TableCells::Reals(_) => 1,
                TableCells::Texts(_) => 2,
            };
            c::GDALRATCreateColumn(table, c_string(&column.name).as_ptr(), kind, column.usage.min(LAST_COLUMN_USAGE));
        }
        c::GDALRATSetRowCount(table, source.columns.iter().map(|column| column.cells.rows()).min().unwrap_or(0) as i32);
        for (at, column) in (0..).zip(&source.columns) {
            let rows = 0..c::GDALRATGetRowCount(table);
            match &column.cells {
                TableCells::Integers(cells) => {
                    rows.zip(cells).for_each(|(row, &cell)| c::GDALRATSetValueAsInt(table, row, at, cell))
                }
                TableCells::Reals(cells) => {
                    rows.zip(cells).for_each(|(row, &cell)| c::GDALRATSetValueAsDouble(table, row, at, cell))
                }
                TableCells::Texts(cells) => rows
                    .zip(cells)
                    .for_each(|(row, cell)| c::GDALRATSetValueAsString(table, row, at, c_string(cell).as_ptr())),
            }
        }
        c::GDALSetDefaultRAT(band, table);
        c::GDALDestroyRasterAttributeTable(table);
    }
}
