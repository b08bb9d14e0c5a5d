//! Reads all that GDAL knows about a raster besides its pixels.

use super::band::sample_type;
use crate::gdal::description::{read_crs, read_tags};
use crate::gdal::strings::{array, text, texts};
use crate::gdal::{Dataset, api as c};
use mapchain_codec::error::Result;
use mapchain_format::map::raster::{
    AttributeTable, BandInfo, ControlPoint, Nodata, Palette, RasterInfo, TableCells, TableColumn,
};
use mapchain_format::map::{SampleType, shown};
use std::ffi::{CStr, c_int, c_void};

pub const PER_DATASET_MASK: i32 = 2;

impl Dataset {
    pub fn raster_info(&self) -> Result<RasterInfo> {
        let [width, height] = self.size();
        // SAFETY: the handle is open, and all that is borrowed from it is copied at once.
        unsafe {
            let mut transform = [0.0; 6];
            let points = array(c::GDALGetGCPs(self.0), c::GDALGetGCPCount(self.0)).iter().map(|point| ControlPoint {
                id: text(point.pszId),
                note: text(point.pszInfo),
                pixel: [point.dfGCPPixel, point.dfGCPLine],
                ground: [point.dfGCPX, point.dfGCPY, point.dfGCPZ],
            });
            Ok(RasterInfo {
                width,
                height,
                control_points: points.collect(),
                control_crs: read_crs(c::GDALGetGCPSpatialRef(self.0))?,
                bands: (0..self.band_count()).map(|band| band_info(self.band(band))).collect::<Result<_>>()?,
                shared_mask: c::GDALGetMaskFlags(self.band(0)) == PER_DATASET_MASK,
                transform: (c::GDALGetGeoTransform(self.0, transform.as_mut_ptr()) == 0).then_some(transform),
                crs: read_crs(c::GDALGetSpatialRef(self.0))?,
                tags: read_tags(self.0),
                overviews: self.overview_factors(),
            })
        }
    }

    fn overview_factors(&self) -> Vec<u32> {
        // JPEG's decoder offers reduced sizes that the file does not hold.
        let is_implicit = ["JPEG", "VRT"].contains(&&*self.driver().name())
            && !self.files().iter().any(|file| file.extension().is_some_and(|e| e.eq_ignore_ascii_case("ovr")));
        if is_implicit {
            return Vec::new();
        }
        let ([width, height], band) = (self.size(), self.band(0));
        // SAFETY: the band is live, and the indices are below the count.
        let sizes = unsafe {
            let overviews = (0..c::GDALGetOverviewCount(band))
                .map(|i| c::GDALGetOverview(band, i))
                .filter(|overview| !overview.is_null());
            overviews
                .map(|overview| {
                    [c::GDALGetRasterBandXSize(overview), c::GDALGetRasterBandYSize(overview)]
                        .map(|side| side.max(1) as usize)
                })
                .collect::<Vec<_>>()
        };
        let factor = |[w, h]: [usize; 2]| {
            let rough = if width >= height { (width + w / 2) / w } else { (height + h / 2) / h };
            let gives_size =
                |factor: &usize| *factor > 1 && [width.div_ceil(*factor), height.div_ceil(*factor)] == [w, h];
            [rough.next_power_of_two(), rough, rough + 1].into_iter().find(gives_size).unwrap_or(rough) as u32
        };
        sizes.into_iter().map(factor).filter(|&factor| factor > 1).collect()
    }
}

/// # Safety
/// `band` is a live band.
unsafe fn band_info(band: *mut c_void) -> Result<BandInfo> {
    fn if_set<T>(get: impl FnOnce(*mut c_int) -> T) -> Option<T> {
        let mut is_set = 0;
        let value = get(&mut is_set);
        (is_set != 0).then_some(value)
    }
    // SAFETY: the caller's promise, and all that is borrowed from the band is copied at once.
    unsafe {
        let structure = |key: &CStr| text(c::GDALGetMetadataItem(band, key.as_ptr(), c"IMAGE_STRUCTURE".as_ptr()));
        let sample = match sample_type(c::GDALGetRasterDataType(band))? {
            SampleType::U8 if structure(c"PIXELTYPE") == b"SIGNEDBYTE" => SampleType::I8,
            sample => sample,
        };
        let (palette, table) = (c::GDALGetRasterColorTable(band), c::GDALGetDefaultRAT(band));
        let entry = |i| {
            c::GDALGetColorEntry(palette, i).as_ref().map_or([0; 4], |entry| [entry.c1, entry.c2, entry.c3, entry.c4])
        };
        Ok(BandInfo {
            sample,
            interpretation: c::GDALGetRasterColorInterpretation(band),
            nodata: match sample {
                SampleType::I64 => if_set(|set| c::GDALGetRasterNoDataValueAsInt64(band, set)).map(Nodata::Signed),
                SampleType::U64 => if_set(|set| c::GDALGetRasterNoDataValueAsUInt64(band, set)).map(Nodata::Unsigned),
                _ => if_set(|set| c::GDALGetRasterNoDataValue(band, set)).map(Nodata::Real),
            },
            own_mask: c::GDALGetMaskFlags(band) == 0,
            palette: (!palette.is_null()).then(|| Palette {
                interpretation: c::GDALGetPaletteInterpretation(palette),
                entries: (0..c::GDALGetColorEntryCount(palette)).map(entry).collect(),
            }),
            categories: texts(c::GDALGetRasterCategoryNames(band)),
            table: (!table.is_null()).then(|| attribute_table(table)),
            scale: if_set(|set| c::GDALGetRasterScale(band, set)).filter(|&scale| scale != 1.0),
            offset: if_set(|set| c::GDALGetRasterOffset(band, set)).filter(|&offset| offset != 0.0),
            unit: text(c::GDALGetRasterUnitType(band)),
            description: text(c::GDALGetDescription(band)),
            tags: read_tags(band),
            bits: shown(&structure(c"NBITS")).parse().ok(),
        })
    }
}

/// # Safety
/// `table` is a live attribute table.
unsafe fn attribute_table(table: *mut c_void) -> AttributeTable {
    // SAFETY: the caller's promise, and rows and columns are below their counts.
    unsafe {
        let rows = 0..c::GDALRATGetRowCount(table);
        let column = |column| TableColumn {
            name: text(c::GDALRATGetNameOfCol(table, column)),
            usage: c::GDALRATGetUsageOfCol(table, column),
            cells: match c::GDALRATGetTypeOfCol(table, column) {
                0 => {
                    TableCells::Integers(rows.clone().map(|row| c::GDALRATGetValueAsInt(table, row, column)).collect())
                }
                1 => {
                    TableCells::Reals(rows.clone().map(|row| c::GDALRATGetValueAsDouble(table, row, column)).collect())
                }
                _ => TableCells::Texts(
                    rows.clone().map(|row| text(c::GDALRATGetValueAsString(table, row, column))).collect(),
                ),
            },
        };
        let (mut first, mut step) = (0.0, 0.0);
        AttributeTable {
            kind: c::GDALRATGetTableType(table),
            binning: (c::GDALRATGetLinearBinning(table, &mut first, &mut step) != 0).then_some([first, step]),
            columns: (0..c::GDALRATGetColumnCount(table)).map(column).collect(),
        }
    }
}
