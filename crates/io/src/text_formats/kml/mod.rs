//! KML, as the layers and fields that GDAL's LIBKML driver gives: a layer for each folder.

mod fields;
mod geometry;
mod placemark;
mod style;

use super::collected::{Collector, Draft};
use super::unread::Unread;
use super::xml::{Document, Element, XmlReader};
use super::{Input, Reading, unrecognised};
use crate::gdal::{crs_of_epsg_code, settle_datums};
use fields::Schemas;
use foldhash::HashMap;
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::vector::{GeometryField, LayerInfo};
use mapchain_format::map::{Crs, Tags, Text, shown};
use placemark::Placemark;
use std::collections::VecDeque;
use std::path::Path;
use style::Styles;

const DRIVER: &str = "LIBKML";

pub fn read(input: Input) -> Result<Reading> {
    let mut documents = Documents::new(input)?;
    if !documents.add(input.path, &input.stem())?.is_empty() {
        documents.unread.add("network links");
    }
    documents.finish()
}

/// A `Document` or a `Folder`, while it is being read.
#[derive(Default)]
struct Container {
    name: Option<String>,
    description: Option<String>,
    /// It gets one with its first placemark.
    layer: Option<usize>,
    has_containers: bool,
}

/// One document, or those of a KMZ.
pub struct Documents<'a> {
    input: Input<'a>,
    collector: Collector,
    crs: Option<Crs>,
    styles: Styles,
    schemas: Schemas,
    /// How many layers have had each name.
    names: HashMap<String, usize>,
    /// The name for a container that has none.
    default_name: String,
    links: VecDeque<String>,
    pub unread: Unread,
}

impl<'a> Documents<'a> {
    pub fn new(input: Input<'a>) -> Result<Self> {
        settle_datums()?;
        Ok(Self {
            input,
            collector: Collector::new(input.scratch)?,
            crs: crs_of_epsg_code(super::EPSG_WGS_84),
            styles: Styles::default(),
            schemas: Schemas::default(),
            names: HashMap::default(),
            default_name: String::new(),
            links: VecDeque::new(),
            unread: Unread::default(),
        })
    }

    /// Returns what its network links point to.
    pub fn add(&mut self, path: &Path, default_name: &[u8]) -> Result<VecDeque<String>> {
        let document = Document::open(Input { path, ..self.input })?;
        self.collector.note_encoding(&document);
        self.default_name = shown(default_name).into_owned();
        let (mut xml, root) = XmlReader::open(&document)?;
        match root.local_name() {
            "kml" => self.read_container(&mut xml, 0)?,
            "Document" | "Folder" => self.read_container(&mut xml, 1)?,
            "Placemark" => {
                let mut container = Container::default();
                self.read_member(&mut xml, root, &mut container)?;
                self.close(container, 0);
            }
            other => return Err(unrecognised(&format!("KML, since its root is <{other}>"))),
        }
        xml.finish()?;
        Ok(std::mem::take(&mut self.links))
    }

    /// The root has the `depth` 0.
    fn read_container(&mut self, xml: &mut XmlReader, depth: usize) -> Result<()> {
        let mut container = Container::default();
        while let Some(child) = xml.next_child()? {
            if matches!(child.local_name(), "Document" | "Folder") {
                container.has_containers = true;
                if depth > 1 {
                    self.unread.add("the nesting of its folders");
                }
                self.read_container(xml, depth + 1)?;
            } else {
                self.read_member(xml, child, &mut container)?;
            }
        }
        self.close(container, depth);
        Ok(())
    }

    fn read_member(&mut self, xml: &mut XmlReader, start: Element, container: &mut Container) -> Result<()> {
        let member = xml.complete(start)?;
        match member.local_name() {
            "Placemark" | "GroundOverlay" => {
                let layer = *container.layer.get_or_insert_with(|| self.add_layer());
                let draft = &mut self.collector.layers[layer];
                let placemark = Placemark::new(draft, &self.schemas, &self.styles, &mut self.unread);
                let record = placemark.read(&member, xml)?;
                self.collector.push(layer, record)?;
            }
            "name" => container.name = Some(member.content().trim().into()).filter(|_| !member.is_empty()),
            "description" => container.description = Some(member.content()).filter(|_| !member.is_empty()),
            "Schema" => self.schemas.add(&member, &mut self.unread),
            "Style" | "StyleMap" => {
                self.styles.add(&member);
                note_unread(&member, &mut self.unread);
            }
            "NetworkLink" => {
                let link = member.child("Link").or(member.child("Url"));
                self.links.push_back(link.and_then(|link| link.child_text("href")).unwrap_or_default().into());
            }
            // Whether a viewer's list starts unfolded is no part of the map.
            "open" => {}
            "visibility" if member.text.trim() == "1" => {}
            "visibility" => self.unread.add("which folders are hidden"),
            _ => note_unread(&member, &mut self.unread),
        }
        Ok(())
    }

    fn add_layer(&mut self) -> usize {
        let geometry = GeometryField { crs: self.crs.clone(), ..GeometryField::default() };
        let info = LayerInfo { geometry_fields: vec![geometry], ..LayerInfo::default() };
        self.collector.layers.push(Draft::new(info, 1, fields::standard()));
        self.collector.layers.len() - 1
    }

    /// Names the container's layer. What the outermost says of the others becomes the data set's tags.
    fn close(&mut self, container: Container, depth: usize) {
        let Container { name, description, layer, has_containers } = container;
        let is_empty_folder = depth > 0 && !has_containers && self.links.is_empty();
        let Some(layer) = layer.or_else(|| is_empty_folder.then(|| self.add_layer())) else {
            if depth <= 1 && self.collector.tags.is_empty() {
                self.collector.tags.extend(tags([("NAME", name), ("DESCRIPTION", description)]));
            } else if name.is_some() || description.is_some() {
                self.unread.add("the nesting of its folders");
            }
            return;
        };
        let name = name.unwrap_or_else(|| self.default_name.clone());
        // Databases take names alike that differ only in case.
        let uses = self.names.entry(name.to_lowercase()).or_default();
        *uses += 1;
        let info = &mut self.collector.layers[layer].info;
        info.name = if *uses == 1 { name } else { format!("{name} (#{uses})") }.into();
        info.tags.extend(tags([("DESCRIPTION", description)]));
    }

    pub fn finish(self) -> Result<Reading> {
        if self.collector.layers.iter().all(|layer| layer.count == 0) && !self.unread.is_empty() {
            return Err(Error::new(ErrorKind::NotOneMap, format!("holds no placemarks, but only {}", self.unread))
                .remedy("add --exact to keep it as it is"));
        }
        if self.collector.layers.is_empty() {
            return Err(super::without_layers());
        }
        Ok(Reading::new(self.collector.finish()?, DRIVER, self.unread))
    }
}

fn tags<const N: usize>(items: [(&str, Option<String>); N]) -> Option<Tags> {
    let lines: Vec<Text> =
        items.into_iter().filter_map(|(key, value)| Some(format!("{key}={}", value?).into())).collect();
    (!lines.is_empty()).then(|| Tags { domain: Text::new(), lines })
}

/// Names an element that has no place in a layer, unless it says nothing.
fn note_unread(element: &Element, unread: &mut Unread) {
    if element.is_empty() && element.attribute("href").is_none() {
        return;
    }
    match element.local_name() {
        "Style" | "StyleMap" | "CascadingStyle" | "styleUrl" => {
            unread.add("its styles (only colours, widths and icon names are kept)")
        }
        "LookAt" | "Camera" => unread.add("viewpoints"),
        "ScreenOverlay" | "PhotoOverlay" => unread.add("screen and photo overlays"),
        "Tour" => unread.add("tours"),
        "Model" => unread.add("3D models"),
        "TimeStamp" | "TimeSpan" => unread.add("the times of folders"),
        _ => unread.add(format!("<{}>", element.name)),
    }
}
