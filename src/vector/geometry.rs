//! Geometries, to and from WKB and the `geo` types.

use crate::{Error, Result};
use mapchain_format::map::geometry::{self as stored, GeometryType, Node, Point};

const MULTI_POINT: u32 = 4;
const MULTI_LINE: u32 = 5;
const COLLECTION: u32 = 7;
const TRIANGLE: u32 = 17;

/// Any simple-features geometry, with its curves, Z and M. Every `geo` type converts into one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Geometry(pub(crate) stored::Geometry);

impl Geometry {
    /// Reads little-endian ISO WKB.
    pub fn from_wkb(wkb: &[u8]) -> Result<Self> {
        match stored::Geometry::from_wkb(wkb) {
            // The reader trusts the byte order, and stops at the geometry's end.
            Ok(geometry) if geometry.to_wkb() == wkb && is_well_formed(&geometry) => Ok(Self(geometry)),
            _ => Err(Error::input("the bytes are not one geometry in little-endian ISO WKB")),
        }
    }

    /// Little-endian ISO WKB.
    pub fn to_wkb(&self) -> Vec<u8> {
        self.0.to_wkb()
    }

    /// The geometry in x and y, without any Z and M. It fails for curves and surfaces, which `geo` has no types for.
    pub fn to_geo(&self) -> Result<geo::Geometry> {
        let unsuited = || Error::input("has a curve or a surface, which is no `geo` type").remedy("take its WKB");
        next_geometry(&mut self.0.parts()).ok_or_else(unsuited)
    }

    pub(super) fn check_nesting(&self) -> Result<()> {
        let has_collections = self.0.nodes.iter().any(|node| node.kind.base() == COLLECTION);
        if has_collections {
            stored::Geometry::from_wkb(&self.to_wkb())?;
        }
        Ok(())
    }
}

/// Whether each multi-geometry has only its own kind of member.
fn is_well_formed(geometry: &stored::Geometry) -> bool {
    let has_curves = geometry.nodes.iter().any(|node| (COLLECTION + 1..TRIANGLE).contains(&node.kind.base()));
    has_curves || next_geometry(&mut geometry.parts()).is_some()
}

type Parts<'a, 'b> = &'b mut dyn Iterator<Item = (Node, &'a [Point])>;

fn line_of(points: &[Point]) -> geo::LineString {
    points.iter().map(|point| (point[0], point[1])).collect()
}

fn members<T: TryFrom<geo::Geometry>>(parts: Parts, count: usize) -> Option<Vec<T>> {
    (0..count).map(|_| next_geometry(parts)?.try_into().ok()).collect()
}

fn next_geometry(parts: Parts) -> Option<geo::Geometry> {
    let (node, points) = parts.next()?;
    Some(match node.kind.base() {
        GeometryType::POINT => geo::Point::new(points.first()?[0], points.first()?[1]).into(),
        GeometryType::LINE => line_of(points).into(),
        GeometryType::POLYGON | TRIANGLE => {
            let mut rings = parts.take(node.count).map(|(_, points)| line_of(points));
            let shell = rings.next().unwrap_or_else(geo::LineString::empty);
            geo::Polygon::new(shell, rings.collect()).into()
        }
        MULTI_POINT => geo::MultiPoint(members(parts, node.count)?).into(),
        MULTI_LINE => geo::MultiLineString(members(parts, node.count)?).into(),
        GeometryType::MULTI_POLYGON => geo::MultiPolygon(members(parts, node.count)?).into(),
        COLLECTION => geo::Geometry::GeometryCollection(geo::GeometryCollection(members(parts, node.count)?)),
        _ => return None,
    })
}

fn add_path(out: &mut stored::Geometry, base: u32, coords: &[geo::Coord]) {
    out.add_path(GeometryType(base), coords.iter().map(|coord| [coord.x, coord.y, 0.0, 0.0]));
}

fn add_polygon(out: &mut stored::Geometry, polygon: &geo::Polygon) {
    if polygon.exterior().0.is_empty() && polygon.interiors().is_empty() {
        return out.open(GeometryType::POLYGON, 0);
    }
    out.open(GeometryType::POLYGON, 1 + polygon.interiors().len());
    for ring in std::iter::once(polygon.exterior()).chain(polygon.interiors()) {
        add_path(out, GeometryType::RING, &ring.0);
    }
}

fn add_geometry(out: &mut stored::Geometry, geometry: &geo::Geometry) {
    match geometry {
        geo::Geometry::Point(point) => add_path(out, GeometryType::POINT, &[point.0]),
        geo::Geometry::Line(line) => add_path(out, GeometryType::LINE, &[line.start, line.end]),
        geo::Geometry::LineString(line) => add_path(out, GeometryType::LINE, &line.0),
        geo::Geometry::Polygon(polygon) => add_polygon(out, polygon),
        geo::Geometry::Rect(rectangle) => add_polygon(out, &rectangle.to_polygon()),
        geo::Geometry::Triangle(triangle) => add_polygon(out, &triangle.to_polygon()),
        geo::Geometry::MultiPoint(points) => {
            out.open(MULTI_POINT, points.0.len());
            points.iter().for_each(|point| add_path(out, GeometryType::POINT, &[point.0]));
        }
        geo::Geometry::MultiLineString(lines) => {
            out.open(MULTI_LINE, lines.0.len());
            lines.iter().for_each(|line| add_path(out, GeometryType::LINE, &line.0));
        }
        geo::Geometry::MultiPolygon(polygons) => {
            out.open(GeometryType::MULTI_POLYGON, polygons.0.len());
            polygons.iter().for_each(|polygon| add_polygon(out, polygon));
        }
        geo::Geometry::GeometryCollection(collection) => {
            out.open(COLLECTION, collection.len());
            collection.iter().for_each(|member| add_geometry(out, member));
        }
    }
}

impl From<&geo::Geometry> for Geometry {
    fn from(geometry: &geo::Geometry) -> Self {
        let mut stored = stored::Geometry::default();
        add_geometry(&mut stored, geometry);
        Self(stored)
    }
}

impl From<geo::Geometry> for Geometry {
    fn from(geometry: geo::Geometry) -> Self {
        Self::from(&geometry)
    }
}

macro_rules! geometry_from {
    ($($type:ident),*) => {$(
        impl From<geo::$type> for Geometry {
            fn from(geometry: geo::$type) -> Self {
                geo::Geometry::$type(geometry).into()
            }
        }
    )*};
}

geometry_from!(
    Point,
    Line,
    LineString,
    Polygon,
    Rect,
    Triangle,
    MultiPoint,
    MultiLineString,
    MultiPolygon,
    GeometryCollection
);
