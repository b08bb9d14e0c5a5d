//! A placemark or a ground overlay as a feature.

use super::fields::{Schemas, alias_of, standard_name};
use super::geometry::{Shapes, is_geometry, setting};
use super::note_unread;
use super::style::Styles;
use crate::text_formats::collected::{Draft, Record};
use crate::text_formats::typing::{TypeSurvey, field};
use crate::text_formats::unread::Unread;
use crate::text_formats::xml::{Element, XmlReader};
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Field, FieldKind};

/// What GDAL gives where a placemark says nothing.
const DEFAULTS: [(&str, &str); 3] = [("tessellate", "-1"), ("extrude", "0"), ("visibility", "-1")];

const MAX_REPEATS: usize = 16;

pub struct Placemark<'a> {
    layer: &'a mut Draft,
    schemas: &'a Schemas,
    styles: &'a Styles,
    unread: &'a mut Unread,
    record: Record,
}

impl<'a> Placemark<'a> {
    pub fn new(layer: &'a mut Draft, schemas: &'a Schemas, styles: &'a Styles, unread: &'a mut Unread) -> Self {
        Self { layer, schemas, styles, unread, record: Record::default() }
    }

    pub fn read(mut self, placemark: &Element, xml: &XmlReader) -> Result<Record> {
        for child in placemark.children.iter().filter(|child| !is_geometry(child)) {
            self.read_property(child)?;
        }
        let mut shapes = Shapes::new(xml, self.unread);
        self.record.geometry = shapes.read(placemark)?;
        for (name, text) in shapes.properties {
            if self.cell(name).is_none() {
                self.set_text(name, text)?;
            }
        }
        // The author's own fields come last, so that they take a standard field only where it is free.
        for data in placemark.children_named("ExtendedData").flat_map(|data| &data.children) {
            self.read_data(data)?;
        }
        if let Some(id) = placemark.attribute("id").filter(|id| !self.is_generated(id)) {
            self.set_text("id", id.into())?;
        }
        for (name, text) in DEFAULTS {
            if self.cell(name).is_none() {
                self.set_text(name, text.into())?;
            }
        }
        if placemark.local_name() == "GroundOverlay" {
            self.unread.add("the pictures of ground overlays");
        }
        self.record.style = self.styles.of_placemark(placemark);
        Ok(self.record)
    }

    /// GDAL writes the layer's name and the feature's number.
    fn is_generated(&self, id: &str) -> bool {
        id.rsplit_once('.').is_some_and(|(_, number)| number.parse() == Ok(self.layer.count + 1))
    }

    fn read_property(&mut self, element: &Element) -> Result<()> {
        match element.local_name() {
            "name" => self.set_text("Name", element.content())?,
            name @ ("description" | "address" | "phoneNumber") => self.set_text(name, element.content())?,
            "Snippet" | "snippet" if !element.is_empty() => self.set_text("snippet", element.content())?,
            name @ ("visibility" | "drawOrder" | "altitudeMode") => self.set_text(name, setting(element))?,
            "Icon" => self.set_text("icon", element.child_text("href").unwrap_or_default().into())?,
            "TimeStamp" | "TimeSpan" => {
                for (child, name) in [("when", "timestamp"), ("begin", "begin"), ("end", "end")] {
                    if let Some(time) = element.child_text(child) {
                        self.set_text(name, time.into())?;
                    }
                }
            }
            "ExtendedData" | "open" => {}
            _ => note_unread(element, self.unread),
        }
        Ok(())
    }

    fn read_data(&mut self, data: &Element) -> Result<()> {
        let name_of = |element: &Element| element.attribute("name").unwrap_or("data").to_owned();
        match data.local_name() {
            "Data" => {
                let declared = Field { alias: alias_of(data).into(), ..field(name_of(data), FieldKind::Text) };
                self.set(&declared, data.child("value").unwrap_or(&Element::default()).content())?;
            }
            "SchemaData" => {
                let fields = self.schemas.fields_of(data);
                // Fields keep the order of their schema, even those that have no values.
                for declared in fields {
                    self.column(declared, 0)?;
                }
                for value in &data.children {
                    if value.local_name() != "SimpleData" {
                        note_unread(value, self.unread);
                        continue;
                    }
                    let name = name_of(value);
                    match fields.iter().find(|declared| declared.name == name.as_bytes()) {
                        Some(declared) => self.set(declared, value.content())?,
                        None => self.set_text(&name, value.content())?,
                    }
                }
            }
            name if data.children.is_empty() && data.attributes.is_empty() => self.set_text(name, data.content())?,
            _ => self.unread.add(format!("<{}>", data.name)),
        }
        Ok(())
    }

    fn cell(&self, standard_name: &str) -> Option<&String> {
        self.cell_in(self.layer.known_column(standard_name)?)
    }

    fn cell_in(&self, column: usize) -> Option<&String> {
        self.record.cells.iter().find(|(taken, _)| *taken == column).map(|(_, text)| text)
    }

    /// The column for a name, or for one of its `repeats` within a placemark.
    fn column(&mut self, declared: &Field, repeats: usize) -> Result<usize> {
        let name = shown(&declared.name);
        let key = standard_name(&name).unwrap_or(&name);
        let key = if repeats == 0 { key } else { &format!("{key}\0{repeats}") };
        self.layer
            .column(key, |layer| TypeSurvey::new(Field { name: layer.free_name(&name).into(), ..declared.clone() }))
    }

    fn set_text(&mut self, name: &str, text: String) -> Result<()> {
        self.set(&field(name, FieldKind::Text), text)
    }

    /// A second value of the same name gets a field of its own.
    fn set(&mut self, declared: &Field, text: String) -> Result<()> {
        for repeats in 0..MAX_REPEATS {
            let column = self.column(declared, repeats)?;
            if self.cell_in(column).is_none() {
                self.record.cells.push((column, text));
                return Ok(());
            }
            if self.cell_in(column) == Some(&text) {
                return Ok(());
            }
        }
        self.unread.add(format!("more than {MAX_REPEATS} values of {} in one placemark", shown(&declared.name)));
        Ok(())
    }
}
