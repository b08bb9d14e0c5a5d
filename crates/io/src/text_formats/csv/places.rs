//! The columns of a table that say where a row is.

use super::coordinates::{self, Axis};
use crate::gdal::{ParsedGeometry, as_simple_features, parse_geometry};
use mapchain_codec::error::Result;
use mapchain_format::map::Text;
use mapchain_format::map::geometry::{Geometry, GeometryType};

// All names are in lower case, without units or anything else that is not a letter or a digit.
const GEOMETRY_NAMES: [&str; 9] =
    ["wkt", "geometry", "geom", "thegeom", "wktgeom", "geomwkt", "geometrywkt", "wkbgeometry", "shape"];
/// Letters beyond ASCII are left out too, as in `Längengrad`.
const LONGITUDES: [&str; 14] = [
    "longitude",
    "lon",
    "lng",
    "long",
    "decimallongitude",
    "longitudedeg",
    "londeg",
    "londd",
    "longitud",
    "longitudine",
    "lngengrad",
    "laengengrad",
    "lengtegraad",
    "geogrlnge",
];
const LATITUDES: [&str; 11] = [
    "latitude",
    "lat",
    "decimallatitude",
    "latitudedeg",
    "latdeg",
    "latdd",
    "latitud",
    "latitudine",
    "breitengrad",
    "breedtegraad",
    "geogrbreite",
];
/// The words for the two that may begin or end a longer name.
const DEGREE_WORDS: [[&str; 2]; 4] = [["longitude", "latitude"], ["lon", "lat"], ["long", "lat"], ["lng", "lat"]];
/// Others may be minutes, errors or limits.
const DEGREE_SUFFIXES: [&str; 9] = ["wgs84", "wgs", "84", "4326", "dd", "deg", "dec", "decimal", "gps"];
const EASTINGS: [&str; 4] = ["x", "easting", "pointx", "xcoord"];
const NORTHINGS: [&str; 4] = ["y", "northing", "pointy", "ycoord"];
const WKT_TYPES: [&str; 11] = [
    "SRID=",
    "POINT",
    "LINESTRING",
    "POLYGON",
    "MULTI",
    "GEOMETRYCOLLECTION",
    "CIRCULARSTRING",
    "COMPOUNDCURVE",
    "CURVEPOLYGON",
    "TRIANGLE",
    "POLYHEDRALSURFACE",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// A column of WKT, hexadecimal WKB or GeoJSON.
    Geometry(usize),
    Point {
        x: usize,
        y: usize,
        is_in_degrees: bool,
    },
}

/// What a row has in the columns of a place.
pub enum Found {
    Blank,
    Unreadable,
    Geometry(ParsedGeometry),
}

impl Place {
    /// `has_decimal_commas` settles whether 1,234 is a fraction.
    pub fn read(self, cells: &[Text], has_decimal_commas: bool) -> Found {
        let cell = |column: usize| cells.get(column).map_or(&b""[..], |cell| cell.trim_ascii());
        let parsed = match self {
            Self::Geometry(column) if cell(column).is_empty() => return Found::Blank,
            Self::Point { x, y, .. } if cell(x).is_empty() && cell(y).is_empty() => return Found::Blank,
            Self::Geometry(column) => parse_geometry(cell(column)),
            Self::Point { x, y, is_in_degrees: true } => {
                point(coordinates::degrees(cell(x), Axis::Longitude), coordinates::degrees(cell(y), Axis::Latitude))
            }
            Self::Point { x, y, .. } => point(
                coordinates::number(cell(x), has_decimal_commas),
                coordinates::number(cell(y), has_decimal_commas),
            ),
        };
        parsed.map_or(Found::Unreadable, Found::Geometry)
    }
}

impl Found {
    /// With `straighten`, arcs become lines.
    pub fn into_geometry(self, straighten: bool) -> Result<Geometry> {
        let Self::Geometry(ParsedGeometry { geometry, .. }) = self else { return Ok(Geometry::default()) };
        let has_curves = geometry.nodes.iter().any(|node| node.kind.base() > GeometryType::MULTI_POLYGON + 1);
        if straighten && has_curves { as_simple_features(&geometry) } else { Ok(geometry) }
    }
}

fn point(x: Option<f64>, y: Option<f64>) -> Option<ParsedGeometry> {
    let mut geometry = Geometry::default();
    geometry.add_path(GeometryType(GeometryType::POINT), [[x?, y?, 0.0, 0.0]]);
    Some(ParsedGeometry { geometry, epsg_code: None })
}

/// `Latitude (°N)` is `latitude`.
fn plain_name(name: &[u8]) -> String {
    let before_unit = name.iter().take_while(|byte| !b"([".contains(byte));
    before_unit.filter(|byte| byte.is_ascii_alphanumeric()).map(|&byte| char::from(byte.to_ascii_lowercase())).collect()
}

pub fn is_geometry_name(name: &[u8]) -> bool {
    is_gdals_geometry_name(name) || GEOMETRY_NAMES.contains(&plain_name(name).as_str())
}

/// The names by which GDAL knows a column of geometries, whatever is in it.
pub fn is_gdals_geometry_name(name: &[u8]) -> bool {
    name.eq_ignore_ascii_case(b"WKT") || name.to_ascii_uppercase().starts_with(b"_WKT")
}

pub fn starts_as_wkt(cell: &[u8]) -> bool {
    let starts_as =
        |word: &&str| cell.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
    let is_number_in_brackets =
        |pair: &[u8]| pair[0] == b'(' && (pair[1].is_ascii_digit() || b"-( ".contains(&pair[1]));
    WKT_TYPES.iter().any(starts_as) && cell.windows(2).any(is_number_in_brackets)
}

pub fn names_a_place(names: &[Text]) -> bool {
    names.iter().any(|name| is_gdals_geometry_name(name.trim_ascii())) || !named_points(names).is_empty()
}

/// The pairs of columns whose names say that they are coordinates, the likeliest first.
pub fn named_points(names: &[Text]) -> Vec<Place> {
    let names: Vec<String> = names.iter().map(|name| plain_name(name)).collect();
    let find = |known: &[&str]| known.iter().find_map(|known| names.iter().position(|name| name == known));
    let pair = |x: Option<usize>, y: Option<usize>, is_in_degrees| Some(Place::Point { x: x?, y: y?, is_in_degrees });
    let mut pairs =
        vec![pair(find(&LONGITUDES), find(&LATITUDES), true), pair(find(&EASTINGS), find(&NORTHINGS), false)];
    // Such as stop_lon and stop_lat, GPSLongitude and GPSLatitude, or lon_wgs84 and lat_wgs84.
    for [longitude, latitude] in DEGREE_WORDS {
        for (x, name) in names.iter().enumerate().filter(|(_, name)| *name != longitude) {
            let partner = match (name.strip_suffix(longitude), name.strip_prefix(longitude)) {
                (Some(before), _) => format!("{before}{latitude}"),
                (_, Some(after)) if DEGREE_SUFFIXES.contains(&after) => format!("{latitude}{after}"),
                _ => continue,
            };
            pairs.push(pair(Some(x), find(&[&partner]), true));
        }
    }
    pairs.into_iter().flatten().collect()
}
