//! Reads a GPX file in one pass.

use super::paths::Flattener;
use super::{DRIVER, LayerKind, METADATA_DOMAIN, fields};
use crate::gdal::{crs_of_epsg_code, settle_datums};
use crate::text_formats::collected::{Collector, Draft, Record};
use crate::text_formats::typing::{TypeSurvey, field};
use crate::text_formats::unread::Unread;
use crate::text_formats::xml::{Document, Element, XmlReader};
use crate::text_formats::{EPSG_WGS_84, Input, Reading, native_tags, unrecognised};
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::{Geometry, GeometryType, Point};
use mapchain_format::map::vector::{FieldKind, GeometryField, LayerInfo};
use mapchain_format::map::{Tags, Text};

const MULTI_LINE: u32 = 5;

struct GpxReader {
    xml: XmlReader,
    collector: Collector,
    root: Element,
    /// For each layer, the fields that are not standard, each as `NAME=PATH`.
    paths: [Vec<Text>; LayerKind::ALL.len()],
    unread: Unread,
}

pub fn read(input: Input) -> Result<Reading> {
    settle_datums()?;
    let document = Document::open(input)?;
    let (xml, root) = XmlReader::open(&document)?;
    if root.local_name() != "gpx" {
        return Err(unrecognised(&format!("GPX, since its root is <{}>", root.name)));
    }
    let mut collector = Collector::new(input.scratch)?;
    collector.note_encoding(&document);
    let is_version_1_0 = root.attribute("version") == Some("1.0");
    collector.layers.extend(LayerKind::ALL.map(|layer| new_layer(layer, is_version_1_0)));
    GpxReader { xml, collector, root, paths: Default::default(), unread: Unread::default() }.read()
}

fn new_layer(layer: LayerKind, is_version_1_0: bool) -> Draft {
    let kind = match layer {
        LayerKind::Routes => GeometryType::LINE,
        LayerKind::Tracks => MULTI_LINE,
        _ => GeometryType::POINT,
    };
    let geometry = GeometryField { kind, crs: crs_of_epsg_code(EPSG_WGS_84), ..GeometryField::default() };
    let info = LayerInfo { name: layer.name().into(), geometry_fields: vec![geometry], ..LayerInfo::default() };
    Draft::new(info, 0, fields::standard(layer, is_version_1_0))
}

impl GpxReader {
    fn read(mut self) -> Result<Reading> {
        let mut metadata = Element::default();
        while let Some(child) = self.xml.next_child()? {
            match child.local_name() {
                "wpt" => _ = self.read_point(LayerKind::Waypoints, child, &[])?,
                "rte" => self.read_route(child)?,
                "trk" => self.read_track(child)?,
                _ => metadata.children.push(self.xml.complete(child)?),
            }
        }
        let line = |(path, value): (String, String)| format!("{path}={value}").into_bytes();
        let lines: Vec<Text> = self.values_of(metadata).into_iter().map(line).collect();
        if !lines.is_empty() {
            self.collector.tags.push(Tags { domain: METADATA_DOMAIN.into(), lines });
        }
        self.xml.finish()?;
        for (layer, paths) in self.collector.layers.iter_mut().zip(self.paths) {
            let root = self.root.attributes.iter().map(|(key, value)| format!("@{key}={value}").into_bytes());
            layer.info.tags.extend(native_tags(root.chain(paths).collect()));
        }
        Ok(Reading::new(self.collector.finish()?, DRIVER, self.unread))
    }

    fn values_of(&mut self, mut element: Element) -> Vec<(String, String)> {
        if let Some(prefix) = self.root.name.strip_suffix("gpx").filter(|prefix| !prefix.is_empty()) {
            remove_prefix(&mut element, prefix);
        }
        Flattener { root: &mut self.root.attributes, unread: &mut self.unread }.values_of(&element)
    }

    /// The number that the layer's next feature will have.
    fn next_id(&self, layer: LayerKind) -> usize {
        self.collector.layers[layer as usize].count as usize
    }

    fn read_route(&mut self, mut route: Element) -> Result<()> {
        let id = self.next_id(LayerKind::Routes);
        let mut points = Vec::new();
        while let Some(child) = self.xml.next_child()? {
            if child.local_name() == "rtept" {
                points.push(self.read_point(LayerKind::RoutePoints, child, &[id, points.len()])?);
            } else {
                route.children.push(self.xml.complete(child)?);
            }
        }
        let mut geometry = Geometry::default();
        geometry.add_path(GeometryType(GeometryType::LINE), points);
        self.push(LayerKind::Routes, route, &[], geometry)
    }

    fn read_track(&mut self, mut track: Element) -> Result<()> {
        let id = self.next_id(LayerKind::Tracks);
        let mut geometry = Geometry::default();
        geometry.open(MULTI_LINE, 0);
        while let Some(child) = self.xml.next_child()? {
            if child.local_name() == "trkseg" {
                let points = self.read_segment(id, geometry.nodes[0].count)?;
                geometry.add_path(GeometryType(GeometryType::LINE), points);
                geometry.nodes[0].count += 1;
            } else {
                track.children.push(self.xml.complete(child)?);
            }
        }
        self.push(LayerKind::Tracks, track, &[], geometry)
    }

    fn read_segment(&mut self, track: usize, segment: usize) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        while let Some(child) = self.xml.next_child()? {
            if child.local_name() == "trkpt" {
                points.push(self.read_point(LayerKind::TrackPoints, child, &[track, segment, points.len()])?);
            } else if !self.xml.complete(child)?.is_empty() {
                self.unread.add("the extensions of track segments");
            }
        }
        Ok(points)
    }

    /// `place` has the values of the layer's place fields.
    fn read_point(&mut self, layer: LayerKind, start: Element, place: &[usize]) -> Result<Point> {
        let mut element = self.xml.complete(start)?;
        let degrees = |key: &str| {
            let text = element.attribute(key).unwrap_or_default();
            // Devices that are set to a language with decimal commas have been known to write them.
            let degrees = text.trim_ascii().replacen(',', ".", 1).parse();
            degrees.map_err(|_| self.xml.fault(element.offset, format!("a point whose {key} \"{text}\" is no number")))
        };
        let point = [degrees("lon")?, degrees("lat")?, 0.0, 0.0];
        element.attributes.retain(|(key, _)| key != "lon" && key != "lat");
        let mut geometry = Geometry::default();
        geometry.add_path(GeometryType(GeometryType::POINT), [point]);
        self.push(layer, element, place, geometry)?;
        Ok(point)
    }

    fn push(&mut self, layer: LayerKind, element: Element, place: &[usize], geometry: Geometry) -> Result<()> {
        let mut cells: Vec<(usize, String)> = place.iter().map(usize::to_string).enumerate().collect();
        for (path, value) in self.values_of(element) {
            let column = self.collector.layers[layer as usize].column(&path, |draft| {
                let name = draft.free_name(&fields::name_for(&path));
                self.paths[layer as usize].push(format!("{name}={path}").into());
                if path.starts_with("link") {
                    TypeSurvey::new(field(name, FieldKind::Text))
                } else {
                    TypeSurvey::of_numbers(&name)
                }
            })?;
            cells.push((column, value));
        }
        self.collector.push(layer as usize, Record { cells, geometry, ..Record::default() })
    }
}

/// For a file that gives GPX's own elements a prefix.
fn remove_prefix(element: &mut Element, prefix: &str) {
    for child in &mut element.children {
        if let Some(name) = child.name.strip_prefix(prefix) {
            child.name = name.into();
        }
        remove_prefix(child, prefix);
    }
}
