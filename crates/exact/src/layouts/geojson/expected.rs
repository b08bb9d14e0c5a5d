//! The JSON value that a feature is expected to have been read from.

use super::scalars::Scalar;
use super::strings::unescape;
use super::{channel, json};
use mapchain_format::map::geometry::{Geometry, GeometryType, Node, Point};
use mapchain_format::map::vector::{DateTime, Feature, Field, FieldKind, LayerInfo, Value};
use std::borrow::Cow;

/// By their WKB codes, from 1.
pub const GEOMETRY_TYPES: [&str; 7] =
    ["Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"];
const COLLECTION: u32 = 7;
/// GDAL's `OFSTBoolean`.
const BOOLEAN_SUBTYPE: u32 = 1;

const NULL: Expected = Expected::Scalar(Scalar::Raw(b"null"));

pub enum Expected<'a> {
    Scalar(Scalar<'a>),
    /// A string whose escapes have been undone.
    Unescaped(Cow<'a, [u8]>),
    /// A field's text, which GDAL also makes of objects, and of any value in a field of mixed types.
    FieldText(&'a [u8]),
    /// With two or three numbers.
    Position(&'a [f64]),
    /// Positions with so many numbers.
    Path(&'a [Point], usize),
    Array(Vec<Expected<'a>>),
    Object(Vec<Member<'a>>, Option<ObjectKind>),
}

/// The objects whose order of members the features do not tell.
#[derive(Clone, Copy)]
pub enum ObjectKind {
    Feature,
    Geometry,
    Properties,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    Certain,
    Usual,
    Rare,
}

pub struct Member<'a> {
    pub key: Cow<'a, [u8]>,
    pub value: Expected<'a>,
    pub presence: Presence,
    /// Of the value, if not that of the object.
    pub channel: Option<usize>,
}

fn member<'a>(key: &'a str, presence: Presence, channel: Option<usize>, value: Expected<'a>) -> Member<'a> {
    Member { key: key.as_bytes().into(), value, presence, channel }
}

fn text(text: &str) -> Expected<'_> {
    Expected::Scalar(Scalar::Text(text.as_bytes()))
}

fn real<'a>(real: f64) -> Expected<'a> {
    Expected::Scalar(Scalar::Real(real))
}

impl<'a> Expected<'a> {
    pub fn of_feature(feature: &'a Feature, info: &'a LayerInfo) -> Self {
        let fields = || (channel::FIELDS..).zip(info.fields.iter().zip(&feature.values));
        // GDAL shows an id that is not a number as a field.
        let named_id = fields().find(|(_, (field, value))| field.name == b"id" && matches!(value, Value::Bytes(_)));
        let id =
            named_id.map_or(Self::Scalar(Scalar::Integer(feature.id)), |(_, (field, id))| Self::of_value(field, id));
        let properties = fields().filter(|(_, (_, value))| **value != Value::Unset).map(|(channel, (field, value))| {
            let presence = if field.name == b"id" { Presence::Usual } else { Presence::Certain };
            Member { key: field.name[..].into(), value: Self::of_value(field, value), presence, channel: Some(channel) }
        });
        let properties = Self::Object(properties.collect(), Some(ObjectKind::Properties));
        let mut members = vec![
            member("type", Presence::Usual, None, text("Feature")),
            member("id", Presence::Rare, None, id),
            member("properties", Presence::Usual, Some(channel::PROPERTIES), properties),
            bounding_box(feature.geometries.first()),
            member("geometry", Presence::Usual, Some(channel::GEOMETRY), Self::of_geometry(feature)),
        ];

        // What the map holds as JSON is nearer to the file than GDAL's values are.
        if let Some(Value::Bytes(foreign)) = feature.values.get(info.foreign_column())
            && let Some(Self::Object(foreign, _)) = Self::of_json(foreign, Numbers::AsWritten)
        {
            let usual = members.len();
            for foreign in foreign {
                match members[..usual].iter_mut().find(|member| member.key == foreign.key) {
                    Some(member) => *member = Member { channel: member.channel, ..foreign },
                    None => members.push(foreign),
                }
            }
        }
        Self::Object(members, Some(ObjectKind::Feature))
    }

    pub fn of_geometry(feature: &'a Feature) -> Self {
        let Some(geometry) = feature.geometries.first() else { return NULL };
        let mut reader = GeometryReader { nodes: &geometry.nodes, points: &geometry.points };
        reader.object(0, Some(geometry)).unwrap_or(NULL)
    }

    fn of_value(field: &Field, value: &'a Value) -> Self {
        let integer = |integer: i64| match (field.subtype, integer) {
            (BOOLEAN_SUBTYPE, 0) => Self::Scalar(Scalar::Raw(b"false")),
            (BOOLEAN_SUBTYPE, _) => Self::Scalar(Scalar::Raw(b"true")),
            _ => Self::Scalar(Scalar::Integer(integer)),
        };
        let bytes = match value {
            Value::Unset | Value::Null => return NULL,
            Value::Integer(number) => return integer(*number),
            Value::Real(bits) => return real(f64::from_bits(*bits)),
            Value::Bytes(bytes) => bytes,
        };
        match field.kind {
            FieldKind::Date | FieldKind::Time | FieldKind::DateTime => {
                Self::Scalar(Scalar::Moment(DateTime::from_bytes(bytes), field.kind))
            }
            FieldKind::IntegerList => Self::of_list(bytes, |item| integer(i32::from_le_bytes(item).into())),
            FieldKind::Integer64List => Self::of_list(bytes, |item| integer(i64::from_le_bytes(item))),
            FieldKind::RealList => Self::of_list(bytes, |item| real(f64::from_le_bytes(item))),
            FieldKind::TextList => {
                let terminated = bytes.split_inclusive(|&byte| byte == 0);
                Self::Array(terminated.map(|text| Self::Scalar(Scalar::Text(&text[..text.len() - 1]))).collect())
            }
            _ => Self::FieldText(bytes),
        }
    }

    fn of_list<const BYTES: usize>(bytes: &[u8], item: impl Fn([u8; BYTES]) -> Self) -> Self {
        Self::Array(bytes.as_chunks().0.iter().copied().map(item).collect())
    }

    /// `None` unless `text` is one valid value.
    pub fn of_json(text: &'a [u8], numbers: Numbers) -> Option<Self> {
        // This also limits the depth.
        json::is_valid(text).then(|| Self::parse(text, numbers))?.map(|(value, _)| value)
    }

    fn parse(text: &'a [u8], numbers: Numbers) -> Option<(Self, &'a [u8])> {
        if !matches!(text, [b'[' | b'{', ..]) {
            let (token, rest) = json::split_value(text)?;
            return Some((Self::of_token(token, numbers), rest));
        }
        let mut items = Vec::new();
        let mut members = Vec::new();
        let rest = json::read_container(text, |key, text| {
            let (value, rest) = Self::parse(text, numbers)?;
            if key.is_empty() {
                items.push(value);
            } else {
                members.push(Member { key: unescape(key), value, presence: Presence::Certain, channel: None });
            }
            Some(rest)
        })?;
        Some((if text[0] == b'[' { Self::Array(items) } else { Self::Object(members, None) }, rest))
    }

    fn of_token(token: &'a [u8], numbers: Numbers) -> Self {
        if token.starts_with(b"\"") {
            return Self::Unescaped(unescape(token));
        }
        let is_respelled = numbers == Numbers::Respelled && token.iter().any(|byte| b".eE".contains(byte));
        let number = is_respelled.then(|| str::from_utf8(token).ok()?.parse().ok()).flatten();
        number.map_or(Self::Scalar(Scalar::Raw(token)), real)
    }

    pub fn is_container(&self) -> bool {
        matches!(self, Self::Position(_) | Self::Path(..) | Self::Array(_) | Self::Object(..))
    }
}

/// What has become of the reals in JSON text that the map holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Numbers {
    AsWritten,
    Respelled,
}

fn dimensions(kind: GeometryType) -> usize {
    if kind.axes().contains(&2) { 3 } else { 2 }
}

fn bounding_box(geometry: Option<&Geometry>) -> Member<'static> {
    let mut limits = Vec::new();
    if let Some(Geometry { nodes, points }) = geometry
        && let (Some(node), Some(&first)) = (nodes.first(), points.first())
    {
        // By comparisons, since `f64::min` may give either of the two zeros.
        let mut corners = [first; 2];
        for point in points {
            for (axis, &value) in point.iter().enumerate() {
                if value < corners[0][axis] {
                    corners[0][axis] = value;
                } else if value > corners[1][axis] {
                    corners[1][axis] = value;
                }
            }
        }
        limits.extend(corners.iter().flat_map(|corner| &corner[..dimensions(node.kind)]).copied().map(real));
    }
    member("bbox", Presence::Rare, Some(channel::GEOMETRY), Expected::Array(limits))
}

/// What is left of a geometry. Its methods give `None` if that is too little, or of a type that GeoJSON lacks.
struct GeometryReader<'a> {
    nodes: &'a [Node],
    points: &'a [Point],
}

impl<'a> GeometryReader<'a> {
    /// Only the `whole` geometry is expected to have a box.
    fn object(&mut self, depth: usize, whole: Option<&Geometry>) -> Option<Expected<'a>> {
        let node = *self.nodes.first()?;
        let name = GEOMETRY_TYPES.get((node.kind.base() as usize).checked_sub(1)?)?;
        let key = if node.kind.base() == COLLECTION { "geometries" } else { "coordinates" };
        let mut members = vec![member("type", Presence::Certain, None, text(name))];
        members.extend(whole.map(|geometry| bounding_box(Some(geometry))));
        members.push(member(key, Presence::Certain, None, self.content(depth)?));
        Some(Expected::Object(members, Some(ObjectKind::Geometry)))
    }

    fn content(&mut self, depth: usize) -> Option<Expected<'a>> {
        let node = *self.nodes.split_off_first().filter(|_| depth <= Geometry::MAX_NESTING)?;
        if !node.kind.is_path() {
            let is_collection = node.kind.base() == COLLECTION;
            let child = |_| if is_collection { self.object(depth + 1, None) } else { self.content(depth + 1) };
            return (0..node.count).map(child).collect::<Option<_>>().map(Expected::Array);
        }
        let points = self.points.split_off(..node.count)?;
        Some(match points {
            [point] if node.kind.base() == GeometryType::POINT => Expected::Position(&point[..dimensions(node.kind)]),
            _ => Expected::Path(points, dimensions(node.kind)),
        })
    }
}
