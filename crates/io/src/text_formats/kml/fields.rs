//! The fields that every KML layer has, and those that a document declares.

use crate::text_formats::typing::{BOOLEAN_SUBTYPE, field};
use crate::text_formats::unread::Unread;
use crate::text_formats::xml::Element;
use foldhash::HashMap;
use mapchain_format::map::vector::{Field, FieldKind};

/// As GDAL has them, whose writer turns them back into elements.
const STANDARD: [(&str, FieldKind); 11] = [
    ("Name", FieldKind::Text),
    ("description", FieldKind::Text),
    ("timestamp", FieldKind::DateTime),
    ("begin", FieldKind::DateTime),
    ("end", FieldKind::DateTime),
    ("altitudeMode", FieldKind::Text),
    ("tessellate", FieldKind::Integer),
    ("extrude", FieldKind::Integer),
    ("visibility", FieldKind::Integer),
    ("drawOrder", FieldKind::Integer),
    ("icon", FieldKind::Text),
];

pub fn standard() -> impl Iterator<Item = (String, Field)> {
    STANDARD.into_iter().map(|(name, kind)| (name.into(), field(name, kind)))
}

/// The standard field that has this name in any case.
pub fn standard_name(name: &str) -> Option<&'static str> {
    STANDARD.into_iter().map(|(name, _)| name).find(|known| known.eq_ignore_ascii_case(name))
}

/// The fields of each `Schema`, by its id and by its name.
#[derive(Default)]
pub struct Schemas(HashMap<String, Vec<Field>>);

impl Schemas {
    pub fn add(&mut self, schema: &Element, unread: &mut Unread) {
        let fields: Vec<Field> = schema.children_named("SimpleField").map(declared_field).collect();
        if schema.attribute("parent").is_some_and(|parent| parent == "Placemark") {
            unread.add("the placemarks of its own kinds, which KML 2.0 allowed");
        }
        for key in ["name", "id"].into_iter().filter_map(|key| schema.attribute(key)) {
            self.0.insert(key.into(), fields.clone());
        }
    }

    pub fn fields_of(&self, data: &Element) -> &[Field] {
        let id = data.attribute("schemaUrl").and_then(|url| url.rsplit('#').next());
        id.and_then(|id| self.0.get(id)).map_or(&[], Vec::as_slice)
    }
}

fn declared_field(element: &Element) -> Field {
    let name = element.attribute("name").unwrap_or_default();
    let declared = element.attribute("type").unwrap_or_default();
    let mut field = match declared.trim_start_matches("xsd:") {
        "int" | "short" | "ushort" => field(name, FieldKind::Integer),
        "uint" => field(name, FieldKind::Integer64),
        "float" | "double" => field(name, FieldKind::Real),
        "bool" | "boolean" => Field { subtype: BOOLEAN_SUBTYPE, ..field(name, FieldKind::Integer) },
        _ => field(name, FieldKind::Text),
    };
    field.alias = alias_of(element).into();
    field
}

/// The `displayName` of a `SimpleField` or a `Data`, unless it is only the name again, as it often is in bold.
pub fn alias_of(element: &Element) -> &str {
    let alias = element.child_text("displayName").unwrap_or_default();
    let plain = alias.trim_start_matches("<b>").trim_end_matches("</b>");
    if Some(plain) == element.attribute("name") { "" } else { alias }
}
