//! Writes the layers of a GPX file as one again. A route or a track is in two of them, as a line and as its points, so
//! the lines wait for the points and give only their own fields.

use super::paths::{insert, is_name};
use super::{LayerKind, METADATA_DOMAIN, fields};
use crate::geojson::value_text;
use crate::text_formats::native_lines;
use crate::text_formats::xml::Element;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::Point;
use mapchain_format::map::vector::{Domain, Feature, Field, LayerInfo, Value};
use mapchain_format::map::{Tags, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

/// For the fields that have no place of their own. GDAL uses it too.
const EXTENSION_NAMESPACE: (&str, &str) = ("xmlns:ogr", "http://osgeo.org/gdal");

/// A route or a track.
struct Line {
    head: Element,
    /// A route has one.
    segments: Vec<Vec<Point>>,
}

/// The route or track whose points are being written.
struct OpenLine {
    kind: LayerKind,
    id: i64,
    /// The number of the segment that is open.
    segment: Option<i64>,
    /// How many the track has, with those that are empty.
    segments: usize,
}

pub struct GpxWriter {
    out: BufWriter<File>,
    /// The children of the root that are not features.
    metadata: Element,
    layer: Option<LayerKind>,
    /// The fields of the layer, each with its path.
    fields: Vec<(Field, String)>,
    routes: BTreeMap<i64, Line>,
    tracks: BTreeMap<i64, Line>,
    open: Option<OpenLine>,
    lost: BTreeSet<String>,
}

impl GpxWriter {
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            out: BufWriter::new(File::create(path)?),
            metadata: Element::default(),
            layer: None,
            fields: Vec::new(),
            routes: BTreeMap::new(),
            tracks: BTreeMap::new(),
            open: None,
            lost: BTreeSet::new(),
        })
    }

    fn write_element(&mut self, element: &Element) -> Result<()> {
        let mut text = String::new();
        element.put(&mut text);
        Ok(writeln!(self.out, "{text}")?)
    }

    /// Leaves the element open.
    fn write_start(&mut self, element: &Element) -> Result<()> {
        let mut text = String::new();
        element.put_start_tag(&mut text);
        element.put_content(&mut text);
        Ok(writeln!(self.out, "{text}")?)
    }

    /// `notes` are a layer's native tags.
    fn write_root(&mut self, notes: &[(String, String)]) -> Result<()> {
        let mut root = Element::named("gpx");
        let given = notes.iter().filter_map(|(key, value)| Some((key.strip_prefix('@')?.to_owned(), value.clone())));
        root.attributes.extend(given.filter(|(key, _)| is_name(key)));
        let version = root.attribute("version").unwrap_or("1.1").to_owned();
        let namespace = format!("http://www.topografix.com/GPX/{}", version.replace('.', "/"));
        let needed = [("version", version.as_str()), ("creator", "mapchain"), ("xmlns", &namespace)];
        for (key, value) in needed.into_iter().chain(notes.is_empty().then_some(EXTENSION_NAMESPACE)) {
            if root.attribute(key).is_none() {
                root.attributes.push((key.into(), value.into()));
            }
        }
        // Extensions follow the features.
        let is_before = |child: &mut Element| child.name != "extensions" && !child.name.contains(':');
        root.children.extend(self.metadata.children.extract_if(.., is_before));
        writeln!(self.out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
        self.write_start(&root)
    }

    fn element_of(&mut self, layer: LayerKind, feature: &Feature) -> Element {
        let mut element = Element::named(layer.element());
        if !layer.is_line() {
            let point = feature.geometries.first().and_then(|geometry| geometry.points.first());
            element = point_element(layer, point.unwrap_or(&Point::default()));
        }
        for ((field, path), value) in self.fields.iter().zip(&feature.values).skip(layer.place_fields().len()) {
            let text = shown(&value_text(field, value)).into_owned();
            if !matches!(value, Value::Unset | Value::Null) && insert(&mut element, path, text).is_none() {
                self.lost.insert(format!("the field {}", shown(&field.name)));
            }
        }
        let order = fields::children_of(layer);
        element.children.sort_by_key(|child| order.iter().position(|name| *name == child.name).unwrap_or(order.len()));
        element
    }

    fn waiting(&mut self, kind: LayerKind) -> &mut BTreeMap<i64, Line> {
        if kind == LayerKind::Routes { &mut self.routes } else { &mut self.tracks }
    }

    /// Writes the lines before the id `end`, for which no points have come. They have them all the same if their
    /// layer was chosen alone, and `is_alone` says so.
    fn write_waiting(&mut self, kind: LayerKind, end: i64, is_alone: bool) -> Result<()> {
        self.close_line()?;
        let later = self.waiting(kind).split_off(&end);
        for Line { mut head, segments } in std::mem::replace(self.waiting(kind), later).into_values() {
            for points in &segments {
                let points = points.iter().filter(|_| is_alone);
                if kind == LayerKind::Routes {
                    head.children.extend(points.map(|point| point_element(LayerKind::RoutePoints, point)));
                } else {
                    let children = points.map(|point| point_element(LayerKind::TrackPoints, point)).collect();
                    head.children.push(Element { children, ..Element::named("trkseg") });
                }
            }
            self.write_element(&head)?;
        }
        Ok(())
    }

    fn enter_line(&mut self, kind: LayerKind, id: i64) -> Result<()> {
        if self.open.as_ref().is_some_and(|open| open.kind == kind && open.id == id) {
            return Ok(());
        }
        self.write_waiting(kind, id, false)?;
        let line = self.waiting(kind).remove(&id);
        let Line { head, segments } =
            line.unwrap_or(Line { head: Element::named(kind.element()), segments: Vec::new() });
        self.open = Some(OpenLine { kind, id, segment: None, segments: segments.len() });
        self.write_start(&head)
    }

    /// Ends the open segment, writes the empty ones that follow it, and begins the `next`, if any.
    fn change_segment(&mut self, next: Option<i64>) -> Result<()> {
        let Some(open) = self.open.as_mut().filter(|open| open.kind == LayerKind::Tracks) else { return Ok(()) };
        let last = std::mem::replace(&mut open.segment, next);
        if last == next && next.is_some() {
            return Ok(());
        }
        if last.is_some() {
            writeln!(self.out, "</trkseg>")?;
        }
        let first_empty = last.map_or(0, |last| last.max(0).saturating_add(1));
        for _ in first_empty..next.unwrap_or(i64::MAX).min(open.segments as i64) {
            writeln!(self.out, "<trkseg/>")?;
        }
        if next.is_some() {
            writeln!(self.out, "<trkseg>")?;
        }
        Ok(())
    }

    fn close_line(&mut self) -> Result<()> {
        self.change_segment(None)?;
        if let Some(open) = self.open.take() {
            writeln!(self.out, "</{}>", open.kind.element())?;
        }
        Ok(())
    }
}

fn point_element(layer: LayerKind, point: &Point) -> Element {
    let attributes = vec![("lat".into(), point[1].to_string()), ("lon".into(), point[0].to_string())];
    Element { attributes, ..Element::named(layer.element()) }
}

fn key_and_value(line: &[u8]) -> (String, String) {
    let line = shown(line);
    let (key, value) = line.split_once('=').unwrap_or((&line, ""));
    (key.into(), value.into())
}

impl FeatureSink for GpxWriter {
    fn describe(&mut self, tags: &[Tags], domains: &[Domain]) -> Vec<String> {
        for Tags { domain, lines } in tags {
            for (path, value) in lines.iter().map(|line| key_and_value(line)) {
                if domain != METADATA_DOMAIN || insert(&mut self.metadata, &path, value).is_none() {
                    self.lost.insert(format!("the tag {path}"));
                }
            }
        }
        domains.iter().map(|domain| shown(&domain.name).into_owned()).collect()
    }

    fn begin_layer(&mut self, info: &LayerInfo, _: &LayerCreation) -> Result<()> {
        let layer = LayerKind::ALL.into_iter().find(|layer| layer.name().as_bytes() == info.name);
        let layer = layer.ok_or_else(|| Error::input(format!("has a layer {} that GPX lacks", shown(&info.name))))?;
        let notes: Vec<(String, String)> = native_lines(info).map(|line| key_and_value(line)).collect();
        if self.layer.replace(layer).is_none() {
            self.write_root(&notes)?;
        }
        if layer == LayerKind::TrackPoints {
            self.write_waiting(LayerKind::Routes, i64::MAX, false)?;
        }
        let standard = [fields::standard(layer, false), fields::standard(layer, true)].concat();
        let path_of = |field: &Field| {
            let name = shown(&field.name);
            let noted = notes.iter().find(|(key, _)| *key == name).map(|(_, path)| path);
            let known = noted.or(standard.iter().find(|(_, known)| known.name == field.name).map(|(path, _)| path));
            known.cloned().unwrap_or_else(|| format!("extensions/ogr:{name}"))
        };
        self.fields = info.fields.iter().map(|field| (field.clone(), path_of(field))).collect();
        Ok(())
    }

    fn write(&mut self, feature: &Feature) -> Result<()> {
        let layer = self.layer.expect("a layer has been begun");
        let element = self.element_of(layer, feature);
        let place =
            |field: usize| if let Some(&Value::Integer(number)) = feature.values.get(field) { number } else { 0 };
        match layer {
            LayerKind::Routes | LayerKind::Tracks => {
                let paths = feature.geometries.iter().flat_map(|geometry| geometry.parts());
                let segments =
                    paths.filter(|(node, _)| node.kind.is_path()).map(|(_, points)| points.to_vec()).collect();
                self.waiting(layer).insert(feature.id, Line { head: element, segments });
                return Ok(());
            }
            LayerKind::Waypoints => {}
            LayerKind::RoutePoints => self.enter_line(LayerKind::Routes, place(0))?,
            LayerKind::TrackPoints => {
                self.enter_line(LayerKind::Tracks, place(0))?;
                self.change_segment(Some(place(1)))?;
            }
        }
        self.write_element(&element)
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<String>> {
        if self.layer.is_none() {
            self.write_root(&[])?;
        }
        let is_alone = self.layer.is_some_and(LayerKind::is_line);
        self.write_waiting(LayerKind::Routes, i64::MAX, is_alone)?;
        self.write_waiting(LayerKind::Tracks, i64::MAX, is_alone)?;
        for extensions in std::mem::take(&mut self.metadata.children) {
            self.write_element(&extensions)?;
        }
        writeln!(self.out, "</gpx>")?;
        self.out.flush()?;
        Ok(self.lost.into_iter().collect())
    }
}
