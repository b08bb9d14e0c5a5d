//! What each vector format can hold, as far as it has to be known before writing. The rest is found by reading back.

use crate::gdal::Driver;
use crate::{geojson, shapefile};
use mapchain_format::map::vector::FieldKind;

pub const GPX: &str = "GPX";
pub const DXF: &str = "DXF";
const GEODATABASE: &str = "OpenFileGDB";
const MAPINFO: &str = "MapInfo File";
const GEOJSON_FORMATS: [&str; 2] = [geojson::DRIVER, "GeoJSONSeq"];

#[derive(Clone, Copy)]
pub struct Profile {
    driver: Driver,
}

impl Profile {
    pub fn of(driver: Driver) -> Self {
        Self { driver }
    }

    pub fn name(self) -> String {
        self.driver.name()
    }

    pub fn is(self, formats: &[&str]) -> bool {
        formats.contains(&self.name().as_str())
    }

    pub fn is_geojson(self) -> bool {
        self.is(&GEOJSON_FORMATS)
    }

    /// Whether ids and geometries are columns, whose names no field may have.
    pub fn is_database(self) -> bool {
        self.is(&["GPKG", "SQLite", "PGDUMP", GEODATABASE])
    }

    /// The usual names of those two columns.
    pub fn own_columns(self) -> [&'static str; 2] {
        if self.is(&[GEODATABASE]) { ["OBJECTID", "SHAPE"] } else { ["fid", "geom"] }
    }

    /// Whether it takes several layers as a folder, with a file for each.
    pub fn has_file_for_each_layer(self) -> bool {
        self.is(&[shapefile::DRIVER, "CSV", "FlatGeobuf", MAPINFO])
    }

    pub fn holds_one_layer(self) -> bool {
        self.has_file_for_each_layer() || self.is_geojson() || self.is(&["OGR_GMT", "JML", "GeoRSS", "MapML", "WAsP"])
    }

    pub fn max_name_bytes(self) -> usize {
        match self.name().as_str() {
            shapefile::DRIVER => 10,
            MAPINFO => 31,
            _ => usize::MAX,
        }
    }

    /// Whether a layer holds only points, only lines or only polygons.
    pub fn has_typed_layers(self) -> bool {
        self.is(&[shapefile::DRIVER, GEODATABASE, GPX])
    }

    /// Whether it has no place for a feature without a geometry.
    pub fn needs_geometries(self) -> bool {
        self.is(&[GPX, DXF, "DGN", "OGR_GMT"])
    }

    /// GDAL takes KML to WGS 84 itself.
    pub fn needs_wgs_84(self) -> bool {
        self.is_geojson() || self.is(&[GPX, "GeoRSS"])
    }

    /// Whether fields of this kind have to become text. GDAL would refuse them, drop a part of each value, or write
    /// them in a notation of its own.
    pub fn lacks(self, kind: FieldKind) -> bool {
        let name = match kind {
            FieldKind::Integer | FieldKind::Integer64 | FieldKind::Real | FieldKind::Text => return false,
            _ if self.is_geojson() => return false,
            FieldKind::Binary => "Binary",
            FieldKind::IntegerList => "IntegerList",
            FieldKind::Integer64List => "Integer64List",
            FieldKind::RealList => "RealList",
            FieldKind::TextList => "StringList",
            // These have elements for times, which GDAL fills from fields of certain names.
            _ if self.is(&[GPX, "GeoRSS", "KML", "LIBKML"]) => return false,
            FieldKind::Date => "Date",
            FieldKind::Time => "Time",
            FieldKind::DateTime => "DateTime",
        };
        !self.driver.has_field_type(name)
    }
}
