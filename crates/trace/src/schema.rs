//! Contours as the features of a layer.

use crate::contour::{Contour, PixelValue};
use crate::input::Legend;
use crate::options::{Mode, TraceOptions};
use mapchain_codec::chain::Connectivity;
use mapchain_format::map::geometry::GeometryType;
use mapchain_format::map::vector::{Field, FieldKind, GeometryField, LayerInfo, Value};
use mapchain_format::map::{Crs, Text};

/// GDAL's `OFSTBoolean`.
const BOOLEAN_SUBTYPE: u32 = 1;
/// Its number in well-known binary.
const MULTI_LINE: u32 = 5;

/// A field of a traced layer.
#[derive(Clone, Copy, PartialEq)]
enum Attribute {
    Value(FieldKind),
    Name,
    Colour,
    Level,
    LevelMax,
    Index,
    Width,
    Bridged,
}

impl Attribute {
    fn field(self) -> Field {
        let (name, kind) = match self {
            Self::Value(kind) => ("value", kind),
            Self::Name => ("name", FieldKind::Text),
            Self::Colour => ("color", FieldKind::Text),
            Self::Level => ("level", FieldKind::Real),
            Self::LevelMax => ("level_max", FieldKind::Real),
            Self::Index => ("index", FieldKind::Integer),
            Self::Width => ("width", FieldKind::Real),
            Self::Bridged => ("bridged", FieldKind::Real),
        };
        let subtype = if self == Self::Index { BOOLEAN_SUBTYPE } else { 0 };
        Field { name: name.into(), kind, subtype, ..Field::default() }
    }

    fn of(self, contour: &Contour) -> Option<Value> {
        let real = |number: f64| Value::Real(number.to_bits());
        let text = |text: String| Value::Bytes(text.into_bytes());
        Some(match self {
            Self::Value(FieldKind::Text) => text(contour.value?.to_string()),
            Self::Value(_) => match contour.value? {
                PixelValue::Integer(value) => Value::Integer(value as i64),
                PixelValue::Real(value) => real(value),
            },
            Self::Name => text(contour.name.clone()?),
            Self::Colour => {
                let [red, green, blue] = contour.colour?;
                text(format!("#{red:02x}{green:02x}{blue:02x}"))
            }
            Self::Level => real(contour.level?),
            Self::LevelMax => real(contour.level_max?),
            Self::Index => Value::Integer(contour.is_index?.into()),
            Self::Width => real(contour.width?),
            Self::Bridged => real(contour.bridged?),
        })
    }
}

/// The type of geometry that all contours of a trace have.
pub(crate) fn geometry_type(options: &TraceOptions) -> u32 {
    match options.mode {
        Mode::Polygons if options.connectivity == Connectivity::Four && !options.dissolve => GeometryType::POLYGON,
        Mode::Polygons | Mode::Bands(_) => GeometryType::MULTI_POLYGON,
        _ if options.dissolve => MULTI_LINE,
        Mode::Isolines(_) | Mode::CentreLines => GeometryType::LINE,
    }
}

pub struct ContourLayer {
    pub info: LayerInfo,
    attributes: Vec<Attribute>,
}

impl ContourLayer {
    pub(crate) fn new(name: Text, crs: Option<Crs>, options: &TraceOptions, legend: &Legend) -> Self {
        let mut attributes = Vec::new();
        match options.mode {
            Mode::Isolines(_) => attributes.push(Attribute::Level),
            Mode::Bands(_) => attributes.extend([Attribute::Level, Attribute::LevelMax]),
            Mode::Polygons | Mode::CentreLines => {
                attributes.push(Attribute::Value(legend.value_kind()));
                if legend.has_names() {
                    attributes.push(Attribute::Name);
                }
                if legend.has_colours() {
                    attributes.push(Attribute::Colour);
                }
                if options.traces_printed_lines() && !options.dissolve {
                    attributes.extend([Attribute::Width, Attribute::Bridged]);
                }
            }
        }
        attributes.extend(options.index.map(|_| Attribute::Index));
        let info = LayerInfo {
            name,
            fields: attributes.iter().map(|attribute| attribute.field()).collect(),
            geometry_fields: vec![GeometryField { kind: geometry_type(options), crs, ..GeometryField::default() }],
            ..LayerInfo::default()
        };
        Self { info, attributes }
    }

    /// Whether the pixels' values are floating-point numbers.
    pub fn has_real_values(&self) -> bool {
        self.attributes.contains(&Attribute::Value(FieldKind::Real))
    }

    /// One for each field.
    pub fn values(&self, contour: &Contour) -> Vec<Value> {
        self.attributes.iter().map(|attribute| attribute.of(contour).unwrap_or(Value::Null)).collect()
    }
}
