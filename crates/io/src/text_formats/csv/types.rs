//! The `.csvt` file, in which GDAL and QGIS give the types of a table's columns.

use super::places::Place;
use super::rows::Rows;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Field, FieldKind};

/// GDAL's names of its `OGRFieldSubType`, from 1.
const SUBTYPES: [&str; 5] = ["boolean", "int16", "float32", "json", "uuid"];

/// One for each column, in lower case, such as `real(10.2)`.
#[derive(Default)]
pub struct DeclaredTypes(Vec<String>);

impl DeclaredTypes {
    pub fn parse(text: &str) -> Self {
        let text = text.replace([';', '\t'], ",").to_lowercase();
        let first = Rows::new(text.as_bytes(), Some(b',')).find_map(Result::ok);
        Self(first.iter().flat_map(|row| &row.cells).map(|cell| shown(cell).replace(' ', "")).collect())
    }

    /// Without its name.
    pub fn field(&self, column: usize) -> Field {
        let declared = self.0.get(column).map_or("", String::as_str);
        let (name, detail) = declared.trim_end_matches(')').split_once('(').unwrap_or((declared, ""));
        let kind = match name {
            "integer" => FieldKind::Integer,
            "integer64" => FieldKind::Integer64,
            "real" | "coordx" | "coordy" | "coordz" | "point" => FieldKind::Real,
            "date" => FieldKind::Date,
            "time" => FieldKind::Time,
            "datetime" => FieldKind::DateTime,
            "jsonintegerlist" => FieldKind::IntegerList,
            "jsoninteger64list" => FieldKind::Integer64List,
            "jsonreallist" => FieldKind::RealList,
            "jsonstringlist" => FieldKind::TextList,
            _ => FieldKind::Text,
        };
        let subtype = (1..).zip(SUBTYPES).find(|&(_, known)| known == detail).map_or(0, |(subtype, _)| subtype);
        let (width, precision) = detail.split_once('.').unwrap_or((detail, ""));
        Field {
            kind,
            subtype,
            width: width.parse().unwrap_or(0),
            precision: precision.parse().unwrap_or(0),
            ..Field::default()
        }
    }

    pub fn is_geometry(&self, column: usize) -> bool {
        self.0.get(column).is_some_and(|declared| declared == "wkt")
    }

    pub fn point(&self) -> Option<Place> {
        let find = |names: [&str; 2]| self.0.iter().position(|declared| names.contains(&declared.as_str()));
        Some(Place::Point { x: find(["coordx", "point(x)"])?, y: find(["coordy", "point(y)"])?, is_in_degrees: false })
    }
}
