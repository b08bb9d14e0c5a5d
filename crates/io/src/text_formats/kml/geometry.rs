//! The geometry of a placemark, and the outline of a ground overlay.

use super::note_unread;
use crate::text_formats::unread::Unread;
use crate::text_formats::xml::{Element, XmlReader};
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::{Geometry, GeometryType, Point};

const GEOMETRIES: [&str; 9] =
    ["Point", "LineString", "LinearRing", "Polygon", "MultiGeometry", "Track", "MultiTrack", "LatLonBox", "LatLonQuad"];
const SETTINGS: [&str; 4] = ["altitudeMode", "tessellate", "extrude", "drawOrder"];
// WKB's codes.
const MULTI_OFFSET: u32 = 3;
const COLLECTION: u32 = 7;
const Z_OFFSET: u32 = 1000;

pub fn is_geometry(element: &Element) -> bool {
    GEOMETRIES.contains(&element.local_name())
}

/// The text of a setting, with booleans as numbers.
pub fn setting(element: &Element) -> String {
    match element.text.trim_ascii() {
        "true" => "1",
        "false" => "0",
        other => other,
    }
    .into()
}

pub struct Shapes<'a> {
    xml: &'a XmlReader,
    unread: &'a mut Unread,
    geometry: Geometry,
    has_z: bool,
    /// What the geometry says for the standard fields.
    pub properties: Vec<(&'static str, String)>,
}

impl<'a> Shapes<'a> {
    pub fn new(xml: &'a XmlReader, unread: &'a mut Unread) -> Self {
        Self { xml, unread, geometry: Geometry::default(), has_z: false, properties: Vec::new() }
    }

    pub fn read(&mut self, placemark: &Element) -> Result<Geometry> {
        let mut shapes = placemark.children.iter().filter(|child| is_geometry(child));
        match (shapes.next(), shapes.next()) {
            (None, _) => {}
            (Some(only), None) => self.add(only, 0)?,
            _ => self.add_members(placemark, 0)?,
        }
        if self.has_z {
            self.geometry.nodes.iter_mut().for_each(|node| node.kind.0 += Z_OFFSET);
        }
        Ok(std::mem::take(&mut self.geometry))
    }

    fn add(&mut self, shape: &Element, depth: usize) -> Result<()> {
        self.read_settings(shape);
        match shape.local_name() {
            "Point" => match self.coordinates(shape)?[..] {
                [] => self.add_path(GeometryType::POINT, vec![[f64::NAN, f64::NAN, 0.0, 0.0]]),
                [only] => self.add_path(GeometryType::POINT, vec![only]),
                _ => return Err(self.xml.fault(shape.offset, "a point with several positions")),
            },
            "LineString" | "LinearRing" => {
                let points = self.coordinates(shape)?;
                self.add_path(GeometryType::LINE, points);
            }
            "Polygon" => self.add_polygon(shape)?,
            "Track" => self.add_track(shape)?,
            "LatLonBox" | "LatLonQuad" => self.add_outline(shape)?,
            _ => self.add_members(shape, depth)?,
        }
        Ok(())
    }

    fn add_path(&mut self, base: u32, points: Vec<Point>) {
        self.geometry.add_path(GeometryType(base), points);
    }

    /// Members of one simple type make that type's multi-geometry.
    fn add_members(&mut self, parent: &Element, depth: usize) -> Result<()> {
        if depth + 2 >= Geometry::MAX_NESTING {
            return Err(self.xml.fault(parent.offset, "geometries that are nested too deeply"));
        }
        let place = self.geometry.nodes.len();
        self.geometry.open(COLLECTION, 0);
        let mut kinds = Vec::new();
        for member in parent.children.iter().filter(|child| is_geometry(child)) {
            let first = self.geometry.nodes.len();
            self.add(member, depth + 1)?;
            kinds.push(self.geometry.nodes[first].kind.0);
        }
        self.geometry.nodes[place].count = kinds.len();
        kinds.dedup();
        if let [simple @ ..=GeometryType::POLYGON] = kinds[..] {
            self.geometry.nodes[place].kind.0 = simple + MULTI_OFFSET;
        }
        Ok(())
    }

    fn add_polygon(&mut self, polygon: &Element) -> Result<()> {
        // Some programs put all holes in one boundary.
        let rings = |side| polygon.children_named(side).flat_map(|boundary| boundary.children_named("LinearRing"));
        if rings("outerBoundaryIs").count() != 1 && rings("outerBoundaryIs").chain(rings("innerBoundaryIs")).count() > 0
        {
            return Err(self.xml.fault(polygon.offset, "a polygon without just one outer ring"));
        }
        let rings: Vec<&Element> = rings("outerBoundaryIs").chain(rings("innerBoundaryIs")).collect();
        self.geometry.open(GeometryType::POLYGON, rings.len());
        for ring in rings {
            self.read_settings(ring);
            let points = self.coordinates(ring)?;
            self.add_path(GeometryType::RING, points);
        }
        Ok(())
    }

    fn add_track(&mut self, track: &Element) -> Result<()> {
        let mut points = Vec::new();
        // An empty position is a gap in the record.
        for position in track.children_named("coord").filter(|position| !position.is_empty()) {
            points.push(self.position(position.text.split_ascii_whitespace(), position)?);
        }
        self.add_path(GeometryType::LINE, points);
        let times: Vec<String> = track.children_named("when").map(setting).collect();
        if let (Some(first), Some(last)) = (times.first(), times.last()) {
            self.unread.add("the times along tracks");
            self.properties.retain(|(name, _)| *name != "end");
            self.properties.extend([("begin", first.clone()), ("end", last.clone())]);
        }
        Ok(())
    }

    fn add_outline(&mut self, outline: &Element) -> Result<()> {
        let mut corners = self.coordinates(outline)?;
        if outline.local_name() == "LatLonBox" {
            for sides in [["east", "north"], ["east", "south"], ["west", "south"], ["west", "north"]] {
                corners.push(self.position(sides.map(|side| outline.child_text(side).unwrap_or_default()), outline)?);
            }
        }
        corners.extend(corners.first().copied());
        self.geometry.open(GeometryType::POLYGON, 1);
        self.add_path(GeometryType::RING, corners);
        Ok(())
    }

    fn read_settings(&mut self, shape: &Element) {
        for child in shape.children.iter().filter(|child| !is_geometry(child)) {
            if let Some(name) = SETTINGS.into_iter().find(|&name| name == child.local_name()) {
                match self.properties.iter().find(|(known, _)| *known == name) {
                    None => self.properties.push((name, setting(child))),
                    Some((_, first)) if *first == setting(child) => {}
                    Some(_) => self.unread.add(format!("the {name} of each part of a geometry")),
                }
                continue;
            }
            match child.local_name() {
                "coordinates" | "outerBoundaryIs" | "innerBoundaryIs" | "coord" | "when" => {}
                "north" | "south" | "east" | "west" => {}
                "ExtendedData" => self.unread.add("the measurements along tracks"),
                _ => note_unread(child, self.unread),
            }
        }
    }

    fn coordinates(&mut self, shape: &Element) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        for list in shape.children_named("coordinates") {
            // People put blanks around the commas, though KML has them only between positions.
            let text = list.text.split(',').map(str::trim_ascii).collect::<Vec<_>>().join(",");
            for tuple in text.split_ascii_whitespace() {
                points.push(self.position(tuple.trim_end_matches(',').split(','), list)?);
            }
        }
        Ok(points)
    }

    fn position<'t>(&mut self, numbers: impl IntoIterator<Item = &'t str>, element: &Element) -> Result<Point> {
        let texts: Vec<&str> = numbers.into_iter().collect();
        let numbers: Option<Vec<f64>> = texts.iter().map(|text| text.parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[x, y]) => Ok([x, y, 0.0, 0.0]),
            Some(&[x, y, z]) => {
                self.has_z = true;
                Ok([x, y, z, 0.0])
            }
            _ => {
                let found: String = texts.join(",").chars().take(60).collect();
                let wanted = "longitude,latitude[,height] with decimal points";
                Err(self.xml.fault(element.offset, format!("\"{found}\" in place of {wanted}")))
            }
        }
    }
}
