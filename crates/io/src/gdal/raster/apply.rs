//! Gives a new raster its description. What the format refuses is found afterwards, by reading it back.

use super::attribute_table;
use crate::gdal::Dataset;
use crate::gdal::api::{self as c, Version};
use crate::gdal::crs::SpatialReference;
use crate::gdal::messages::quietly;
use crate::gdal::metadata::write_tags;
use crate::gdal::strings::{StringList, c_string};
use crate::gdal::warp::as_gcp;
use mapchain_codec::error::Result;
use mapchain_format::map::raster::{BandInfo, Nodata, Palette, RasterInfo};
use std::ffi::c_int;

impl Dataset {
    pub(in crate::gdal) fn describe(&self, info: &RasterInfo) -> Result<()> {
        let crs = SpatialReference::new(info.crs.as_ref())?;
        let control_crs = SpatialReference::new(info.control_crs.as_ref())?;
        let labels: Vec<_> = info.control_points.iter().map(|point| [&point.id, &point.note].map(c_string)).collect();
        let points: Vec<_> =
            info.control_points.iter().zip(&labels).map(|(point, [id, note])| as_gcp(point, id, note)).collect();
        // SAFETY: the handle is open, and GDAL copies all that it is given.
        quietly(|| unsafe {
            write_tags(self.handle.into(), &info.tags);
            if !points.is_empty() {
                c::GDALSetGCPs2(self.handle, points.len() as c_int, points.as_ptr(), control_crs.0);
            }
            if let Some(mut transform) = info.transform {
                c::GDALSetGeoTransform(self.handle, transform.as_mut_ptr());
            }
            if info.crs.is_some() {
                c::GDALSetSpatialRef(self.handle, crs.0);
            }
            for (number, band) in info.bands.iter().enumerate() {
                describe_band(self.band(number), band);
            }
        });
        Ok(())
    }
}

/// A file may hold any number, but GDAL must be given only those that it has.
fn is_known_interpretation(interpretation: u32) -> bool {
    let last = if c::version() >= Version::SPECTRAL_BANDS { c::GCI_SAR_End } else { c::GCI_YCbCr_CrBand };
    (c::GCI_GrayIndex..=last).contains(&interpretation)
}

/// # Safety
/// `band` is live.
unsafe fn describe_band(band: c::GDALRasterBandH, info: &BandInfo) {
    // SAFETY: the caller's promise; GDAL copies all that it is given.
    unsafe {
        match info.nodata {
            Some(Nodata::Real(value)) => c::GDALSetRasterNoDataValue(band, value),
            Some(Nodata::Signed(value)) => c::GDALSetRasterNoDataValueAsInt64(band, value),
            Some(Nodata::Unsigned(value)) => c::GDALSetRasterNoDataValueAsUInt64(band, value),
            None => c::CE_None,
        };
        if let Some(palette) = &info.palette {
            set_palette(band, palette);
        }
        if is_known_interpretation(info.interpretation)
            && c::GDALGetRasterColorInterpretation(band) != info.interpretation
        {
            c::GDALSetRasterColorInterpretation(band, info.interpretation);
        }
        if !info.categories.is_empty() {
            c::GDALSetRasterCategoryNames(band, StringList::new(&info.categories).as_ptr());
        }
        if let Some(table) = &info.table {
            attribute_table::write(band, table);
        }
        if let Some(scale) = info.scale {
            c::GDALSetRasterScale(band, scale);
        }
        if let Some(offset) = info.offset {
            c::GDALSetRasterOffset(band, offset);
        }
        if !info.unit.is_empty() {
            c::GDALSetRasterUnitType(band, c_string(&info.unit).as_ptr());
        }
        if !info.description.is_empty() {
            c::GDALSetDescription(band.into(), c_string(&info.description).as_ptr());
        }
        write_tags(band.into(), &info.tags);
    }
}

/// # Safety
/// `band` is live.
unsafe fn set_palette(band: c::GDALRasterBandH, palette: &Palette) {
    // SAFETY: the caller's promise; the table is ours, of a kind that GDAL has, and GDAL copies it.
    unsafe {
        let table = c::GDALCreateColorTable(palette.interpretation.min(c::GPI_HLS));
        for (index, &[c1, c2, c3, c4]) in (0..).zip(&palette.entries) {
            c::GDALSetColorEntry(table, index, &c::GDALColorEntry { c1, c2, c3, c4 });
        }
        c::GDALSetRasterColorTable(band, table);
        c::GDALDestroyColorTable(table);
    }
}
