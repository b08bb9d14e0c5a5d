//! A feature of lines or polygons that all lie at one height.

use geo::{LineString, Polygon};
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::{Bounds, Geometry, GeometryType};
use mapchain_format::map::vector::{Feature, LayerInfo, Value};
use std::{iter, slice};

const MULTI_LINE: u32 = 5;
/// What ISO's codes add for a type with Z.
const WITH_Z: u32 = 1000;
const LITTLE_ENDIAN: u8 = 1;

/// The features of one layer. An error ends the writing.
pub type BulkFeatures<'a> = &'a mut dyn Iterator<Item = Result<BulkFeature>>;

pub struct BulkFeature {
    /// A `LineString` or a `Polygon`, or several of either.
    pub geometry: geo::Geometry,
    /// The Z of every vertex, if the layer has Z.
    pub z: Option<f64>,
    /// One for each field: null, an integer, a real or text.
    pub values: Vec<Value>,
}

/// A geometry's members, of which it may have just one.
#[derive(Clone, Copy)]
pub(super) enum Parts<'a> {
    Lines(&'a [LineString]),
    Polygons(&'a [Polygon]),
}

/// What WKB says of a geometry, in its order.
enum Element<'a> {
    Collection { code: u32, members: usize },
    Path { code: u32, line: &'a LineString },
}

/// The shell, then the holes.
pub(super) fn rings_of(polygon: &Polygon) -> impl Iterator<Item = &LineString> + Clone {
    iter::once(polygon.exterior()).chain(polygon.interiors())
}

impl BulkFeature {
    pub(super) fn parts(&self) -> Parts<'_> {
        match &self.geometry {
            geo::Geometry::LineString(line) => Parts::Lines(slice::from_ref(line)),
            geo::Geometry::MultiLineString(lines) => Parts::Lines(&lines.0),
            geo::Geometry::Polygon(polygon) => Parts::Polygons(slice::from_ref(polygon)),
            geo::Geometry::MultiPolygon(polygons) => Parts::Polygons(&polygons.0),
            _ => unreachable!("no tracer gives other geometries"),
        }
    }

    /// The WKB code without Z.
    pub(super) fn base_type(&self) -> u32 {
        match &self.geometry {
            geo::Geometry::LineString(_) => GeometryType::LINE,
            geo::Geometry::MultiLineString(_) => MULTI_LINE,
            geo::Geometry::Polygon(_) => GeometryType::POLYGON,
            _ => GeometryType::MULTI_POLYGON,
        }
    }

    pub(super) fn bounds(&self) -> Bounds {
        match self.parts() {
            Parts::Lines(lines) => lines.iter().fold(Bounds::EMPTY, including),
            Parts::Polygons(polygons) => polygons.iter().map(Polygon::exterior).fold(Bounds::EMPTY, including),
        }
    }

    fn for_each_element(&self, mut take: impl FnMut(Element)) {
        let axes = if self.z.is_some() { WITH_Z } else { 0 };
        let members = match self.parts() {
            Parts::Lines(lines) => lines.len(),
            Parts::Polygons(polygons) => polygons.len(),
        };
        if self.base_type() >= MULTI_LINE {
            take(Element::Collection { code: self.base_type() + axes, members });
        }
        match self.parts() {
            Parts::Lines(lines) => {
                for line in lines {
                    take(Element::Path { code: GeometryType::LINE + axes, line });
                }
            }
            Parts::Polygons(polygons) => {
                for polygon in polygons {
                    let members = 1 + polygon.interiors().len();
                    take(Element::Collection { code: GeometryType::POLYGON + axes, members });
                    for line in rings_of(polygon) {
                        take(Element::Path { code: GeometryType::RING + axes, line });
                    }
                }
            }
        }
    }

    /// Appends the geometry as ISO WKB.
    pub(super) fn put_wkb(&self, out: &mut Vec<u8>) {
        let put_head = |out: &mut Vec<u8>, code: u32, count: usize| {
            if GeometryType(code).base() != GeometryType::RING {
                out.push(LITTLE_ENDIAN);
                out.extend_from_slice(&code.to_le_bytes());
            }
            out.extend_from_slice(&(count as u32).to_le_bytes());
        };
        self.for_each_element(|element| match element {
            Element::Collection { code, members } => put_head(out, code, members),
            Element::Path { code, line } => {
                put_head(out, code, line.0.len());
                match self.z {
                    None => put_vertices(out, line, |x, y| [x, y]),
                    Some(z) => put_vertices(out, line, |x, y| [x, y, z]),
                }
            }
        });
    }

    /// The feature as the writers of all other formats take it.
    pub fn into_feature(self, id: i64, layer: &LayerInfo) -> Feature {
        let z = self.z.unwrap_or(0.0);
        let mut geometry = Geometry::default();
        self.for_each_element(|element| match element {
            Element::Collection { code, members } => geometry.open(code, members),
            Element::Path { code, line } => {
                geometry.add_path(GeometryType(code), line.0.iter().map(|at| [at.x, at.y, z, 0.0]));
            }
        });
        let mut values = self.values;
        values.resize(layer.columns(), Value::Unset);
        Feature { id, values, geometries: vec![geometry] }
    }
}

/// `f64::min` has to look out for NaN, which takes several times as long as these comparisons.
fn including(bounds: Bounds, line: &LineString) -> Bounds {
    let [mut west, mut south, mut east, mut north] = bounds.0;
    for at in &line.0 {
        west = if at.x < west { at.x } else { west };
        south = if at.y < south { at.y } else { south };
        east = if at.x > east { at.x } else { east };
        north = if at.y > north { at.y } else { north };
    }
    Bounds([west, south, east, north])
}

fn put_vertices<const AXES: usize>(out: &mut Vec<u8>, line: &LineString, vertex: impl Fn(f64, f64) -> [f64; AXES]) {
    let start = out.len();
    out.resize(start + line.0.len() * AXES * size_of::<f64>(), 0);
    let (numbers, _) = out[start..].as_chunks_mut();
    let (vertices, _) = numbers.as_chunks_mut();
    for (bytes, at) in vertices.iter_mut().zip(&line.0) {
        *bytes = vertex(at.x, at.y).map(f64::to_le_bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use geo::wkt;

    #[test]
    fn both_forms_of_every_type_say_the_same() {
        let geometries: [geo::Geometry; 4] = [
            wkt!(LINESTRING(0. 0., 1. 2.)).into(),
            wkt!(MULTILINESTRING((0. 0., 1. 2.), (3. 3., 4. 4., 5. 3.))).into(),
            wkt!(POLYGON((0. 0., 9. 0., 9. 9., 0. 0.), (5. 1., 8. 4., 8. 1., 5. 1.))).into(),
            wkt!(MULTIPOLYGON(((0. 0., 1. 0., 1. 1., 0. 0.)), ((2. 2., 3. 2., 3. 3., 2. 2.)))).into(),
        ];
        for (geometry, code) in geometries.into_iter().zip([2, 5, 3, 6]) {
            for (z, axes) in [(None, 0), (Some(7.5), WITH_Z)] {
                let feature = BulkFeature { geometry: geometry.clone(), z, values: Vec::new() };
                let mut wkb = Vec::new();
                feature.put_wkb(&mut wkb);
                let read = Geometry::from_wkb(&wkb).unwrap();
                assert_eq!(read.nodes[0].kind.0, code + axes);
                assert_eq!(Bounds::of(&read), feature.bounds());
                assert_eq!(read, feature.into_feature(0, &LayerInfo::default()).geometries[0]);
            }
        }
    }
}
