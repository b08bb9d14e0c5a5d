//! Reads all that GDAL knows about a raster besides its pixels.

use super::attribute_table;
use super::overviews::overview_factor;
use super::types::sample_type;
use crate::gdal::crs::read_crs;
use crate::gdal::messages::quietly;
use crate::gdal::metadata::{self, read_tags};
use crate::gdal::strings::{array, text, texts};
use crate::gdal::{Dataset, api as c};
use mapchain_codec::error::Result;
use mapchain_format::map::raster::{BandInfo, ControlPoint, Nodata, Palette, RasterInfo};
use mapchain_format::map::{SampleType, shown};
use std::ffi::{CStr, c_int};

impl Dataset {
    pub fn raster_info(&self) -> Result<RasterInfo> {
        let [width, height] = self.size();
        // SAFETY: the handle is open, and there is room for six numbers.
        unsafe {
            let mut transform = [0.0; 6];
            Ok(RasterInfo {
                width,
                height,
                control_points: self.control_points(),
                control_crs: read_crs(c::GDALGetGCPSpatialRef(self.handle))?,
                bands: (0..self.band_count()).map(|band| self.band_info(band)).collect::<Result<_>>()?,
                shared_mask: c::GDALGetMaskFlags(self.band(0)) == c::GMF_PER_DATASET,
                transform: (c::GDALGetGeoTransform(self.handle, transform.as_mut_ptr()) == c::CE_None)
                    .then_some(transform),
                crs: read_crs(c::GDALGetSpatialRef(self.handle))?,
                tags: self.tags(),
                overviews: self.overview_factors(),
            })
        }
    }

    /// GDAL reads a geotransform when it is first needed, and warns of its faults only then.
    pub(crate) fn load_georeferencing(&self) {
        if self.band_count() > 0 {
            // SAFETY: the handle is open, and there is room for six numbers.
            unsafe { c::GDALGetGeoTransform(self.handle, [0.0; 6].as_mut_ptr()) };
        }
    }

    fn control_points(&self) -> Vec<ControlPoint> {
        // SAFETY: the handle is open, and the points and their strings are copied at once.
        unsafe {
            let copy = |point: &c::GDAL_GCP| ControlPoint {
                id: text(point.pszId),
                note: text(point.pszInfo),
                pixel: [point.dfGCPPixel, point.dfGCPLine],
                ground: [point.dfGCPX, point.dfGCPY, point.dfGCPZ],
            };
            array(c::GDALGetGCPs(self.handle), c::GDALGetGCPCount(self.handle)).iter().map(copy).collect()
        }
    }

    fn overview_factors(&self) -> Vec<u32> {
        // These offer reduced sizes that the file does not hold.
        if ["JPEG", "PDF", "VRT"].contains(&self.driver().name().as_str()) && !self.has_overview_file() {
            return Vec::new();
        }
        let factor_of = |band| {
            // SAFETY: the band is live.
            let size = unsafe { [c::GDALGetRasterBandXSize(band), c::GDALGetRasterBandYSize(band)] };
            overview_factor(self.size(), size.map(|side| side.max(1) as usize))
        };
        let mut factors: Vec<u32> = self.overview_bands().into_iter().map(factor_of).collect();
        factors.retain(|&factor| factor > 1);
        factors
    }

    fn has_overview_file(&self) -> bool {
        self.files().iter().filter_map(|file| file.extension()).any(|extension| extension.eq_ignore_ascii_case("ovr"))
    }

    fn band_info(&self, index: usize) -> Result<BandInfo> {
        let band = self.band(index);
        // SAFETY: the band is live, and all that is borrowed from it is copied at once.
        unsafe {
            let structure = |key: &CStr| metadata::item(band.into(), c"IMAGE_STRUCTURE", key);
            let mut sample = sample_type(c::GDALGetRasterDataType(band))?;
            // From 3.7 on, GDAL warns whoever asks for this tag.
            if sample == SampleType::U8 && quietly(|| structure(c"PIXELTYPE")) == b"SIGNEDBYTE" {
                sample = SampleType::I8;
            }
            Ok(BandInfo {
                sample,
                interpretation: c::GDALGetRasterColorInterpretation(band),
                nodata: match sample {
                    SampleType::I64 => if_set(band, c::GDALGetRasterNoDataValueAsInt64).map(Nodata::Signed),
                    SampleType::U64 => if_set(band, c::GDALGetRasterNoDataValueAsUInt64).map(Nodata::Unsigned),
                    _ => if_set(band, c::GDALGetRasterNoDataValue).map(Nodata::Real),
                },
                own_mask: c::GDALGetMaskFlags(band) == 0,
                palette: read_palette(band),
                categories: texts(c::GDALGetRasterCategoryNames(band).cast()),
                table: attribute_table::read(band, index + 1),
                scale: if_set(band, c::GDALGetRasterScale).filter(|&scale| scale != 1.0),
                offset: if_set(band, c::GDALGetRasterOffset).filter(|&offset| offset != 0.0),
                unit: text(c::GDALGetRasterUnitType(band)),
                description: text(c::GDALGetDescription(band.into())),
                tags: read_tags(band.into()),
                bits: shown(&structure(c"NBITS")).parse().ok(),
            })
        }
    }
}

/// # Safety
/// `band` is live, and `get` is one of GDAL's functions that say whether the value that they return is set.
unsafe fn if_set<T>(band: c::GDALRasterBandH, get: unsafe fn(c::GDALRasterBandH, *mut c_int) -> T) -> Option<T> {
    let mut is_set = 0;
    // SAFETY: the caller's promise.
    let value = unsafe { get(band, &mut is_set) };
    (is_set != 0).then_some(value)
}

/// # Safety
/// `band` is live.
unsafe fn read_palette(band: c::GDALRasterBandH) -> Option<Palette> {
    // SAFETY: the caller's promise; the band owns the table, and the indices are below its count.
    unsafe {
        let table = c::GDALGetRasterColorTable(band);
        if table.is_null() {
            return None;
        }
        let entry = |index| match c::GDALGetColorEntry(table, index).as_ref() {
            Some(entry) => [entry.c1, entry.c2, entry.c3, entry.c4],
            None => [0; 4],
        };
        Some(Palette {
            interpretation: c::GDALGetPaletteInterpretation(table),
            entries: (0..c::GDALGetColorEntryCount(table)).map(entry).collect(),
        })
    }
}
