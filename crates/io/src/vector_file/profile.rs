//! What each vector format can hold, as far as it has to be known before writing. The rest is found by reading back.

use crate::gdal::Driver;
use crate::{geojson, shapefile};
use mapchain_format::map::vector::{Field, FieldKind};

pub const GPX: &str = "GPX";
pub const DXF: &str = "DXF";
pub const DGN: &str = "DGN";
const GEODATABASE: &str = "OpenFileGDB";
pub const MAPINFO: &str = "MapInfo File";
const GEOJSON_FORMATS: [&str; 2] = [geojson::DRIVER, "GeoJSONSeq"];
/// The fields from which GDAL fills the elements that GPX, KML and GeoRSS have for times.
const TIME_ELEMENTS: [&str; 7] = ["time", "timestamp", "begin", "end", "pubDate", "published", "updated"];

#[derive(Clone, Copy)]
pub struct Profile {
    pub driver: Driver,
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

    /// Whether a field's name may have this byte. GDAL replaces the others, and may so make two names alike.
    pub fn allows_in_names(self, byte: u8) -> bool {
        match self.name().as_str() {
            shapefile::DRIVER => byte != b':',
            "GML" | GPX | "GeoRSS" => !byte.is_ascii() || byte.is_ascii_alphanumeric() || b"_.-".contains(&byte),
            MAPINFO => !byte.is_ascii() || byte.is_ascii_alphanumeric() || b"_#".contains(&byte),
            _ => true,
        }
    }

    /// What sets the name of one of a database's own columns apart from a field's. For a geodatabase, GDAL gives a
    /// field of that name the underscore.
    pub fn own_column_suffix(self) -> &'static str {
        if self.is(&[GEODATABASE]) { "_1" } else { "_" }
    }

    /// Whether a layer holds only points, only lines or only polygons.
    pub fn has_typed_layers(self) -> bool {
        self.is(&[shapefile::DRIVER, GEODATABASE, GPX])
    }

    /// Whether it has no place for a feature without a geometry.
    pub fn needs_geometries(self) -> bool {
        self.is(&[GPX, DXF, DGN, "OGR_GMT"])
    }

    /// GDAL takes KML to WGS 84 itself.
    pub fn needs_wgs_84(self) -> bool {
        self.is_geojson() || self.is(&[GPX, "GeoRSS"])
    }

    /// Whether it has only longitudes and latitudes.
    pub fn is_in_degrees(self) -> bool {
        self.is(&[GPX, "GeoRSS", "KML", "LIBKML"])
    }

    /// GDAL would refuse such a field.
    pub fn lacks_long_integers(self) -> bool {
        self.is(&[MAPINFO]) && !self.driver.has_field_type("Integer64")
    }

    /// Whether the field has to become text. GDAL would refuse it, drop a part of each value, or write them in a
    /// notation of its own.
    pub fn lacks_type_of(self, field: &Field) -> bool {
        let is_time_element = TIME_ELEMENTS.iter().any(|element| field.name.eq_ignore_ascii_case(element.as_bytes()));
        let name = match field.kind {
            FieldKind::Integer | FieldKind::Integer64 | FieldKind::Real | FieldKind::Text => return false,
            _ if self.is_geojson() => return false,
            FieldKind::Binary => "Binary",
            FieldKind::IntegerList => "IntegerList",
            FieldKind::Integer64List => "Integer64List",
            FieldKind::RealList => "RealList",
            FieldKind::TextList => "StringList",
            _ if is_time_element && self.is(&[GPX, "GeoRSS", "KML", "LIBKML"]) => return false,
            FieldKind::Date => "Date",
            FieldKind::Time => "Time",
            FieldKind::DateTime => "DateTime",
        };
        !self.driver.has_field_type(name)
    }
}
