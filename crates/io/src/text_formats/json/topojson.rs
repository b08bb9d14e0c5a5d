//! Writes the objects of a topology as GeoJSON. GDAL drops heights, collections and objects without a geometry.

use crate::text_formats::malformed;
use crate::text_formats::unread::Unread;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::Geometry;
use serde::de::{DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, Write};

pub const DRIVER: &str = "TopoJSON";

type Position = Vec<f64>;

/// Any object may use any arc, so the whole is in memory.
#[derive(Deserialize)]
pub struct Topology {
    objects: Objects,
    #[serde(default)]
    arcs: Vec<Vec<Position>>,
    transform: Option<Transform>,
    crs: Option<Box<RawValue>>,
}

/// In the order of the file.
struct Objects(Vec<(String, Object)>);

/// Its members, of which the properties keep their text.
type Object = BTreeMap<String, Box<RawValue>>;

impl<'de> Deserialize<'de> for Objects {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Objects {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("objects by their names")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

#[derive(Deserialize)]
struct Transform {
    scale: [f64; 2],
    translate: [f64; 2],
}

fn invalid(cause: impl fmt::Display) -> Error {
    malformed(format!("is not valid TopoJSON: {cause}"))
}

fn member<T: DeserializeOwned>(object: &Object, name: &str) -> Result<T> {
    let json = object.get(name).map_or("null", |json| json.get());
    serde_json::from_str(json).map_err(|_| invalid(format!("an object has no proper \"{name}\"")))
}

impl Topology {
    pub fn parse(text: &str) -> Result<Self> {
        let mut topology: Self = serde_json::from_str(text).map_err(invalid)?;
        let mut arcs = std::mem::take(&mut topology.arcs);
        for arc in arcs.iter_mut().filter(|_| topology.transform.is_some()) {
            // Each position is a step from the one before.
            let mut sums = [0.0; 2];
            for position in arc {
                for (sum, step) in sums.iter_mut().zip(position.iter_mut()) {
                    *sum += *step;
                    *step = *sum;
                }
                topology.place(position);
            }
        }
        Ok(Self { arcs, ..topology })
    }

    fn place(&self, position: &mut Position) {
        let Some(Transform { scale, translate }) = &self.transform else { return };
        for (axis, number) in position.iter_mut().take(2).enumerate() {
            *number = *number * scale[axis] + translate[axis];
        }
    }

    pub fn layer_count(&self) -> usize {
        self.objects.0.len()
    }

    pub fn has_crs(&self) -> bool {
        self.crs.is_some()
    }

    /// Writes an object as a collection of its name.
    pub fn write_layer(&self, layer: usize, out: &mut impl Write, unread: &mut Unread) -> Result<()> {
        let (name, object) = &self.objects.0[layer];
        write!(out, "{{\"type\": \"FeatureCollection\", \"name\": {}", json!(name))?;
        if let Some(crs) = &self.crs {
            write!(out, ", \"crs\": {crs}")?;
        }
        write!(out, ", \"features\": [")?;
        if member::<Option<String>>(object, "type")?.as_deref() == Some("GeometryCollection") {
            for (number, feature) in member::<Vec<Object>>(object, "geometries")?.iter().enumerate() {
                out.write_all(if number > 0 { b",\n" } else { b"\n" })?;
                self.write_feature(feature, out)?;
            }
            for name in object.keys().filter(|name| !["type", "geometries", "bbox"].contains(&name.as_str())) {
                unread.add(format!("the member {name} of its collections"));
            }
        } else {
            self.write_feature(object, out)?;
        }
        Ok(writeln!(out, "]}}")?)
    }

    fn write_feature(&self, object: &Object, out: &mut impl Write) -> Result<()> {
        write!(out, "{{\"type\": \"Feature\"")?;
        for (name, json) in object {
            if !["type", "arcs", "coordinates", "geometries"].contains(&name.as_str()) {
                write!(out, ", {}: {json}", json!(name))?;
            }
        }
        write!(out, ", \"geometry\": ")?;
        serde_json::to_writer(&mut *out, &self.geometry(object, 0)?).map_err(io::Error::from)?;
        Ok(write!(out, "}}")?)
    }

    fn geometry(&self, object: &Object, depth: usize) -> Result<Value> {
        let Some(kind) = member::<Option<String>>(object, "type")? else { return Ok(Value::Null) };
        let placed = |mut position: Position| {
            self.place(&mut position);
            position
        };
        let lines = |lines: Vec<Vec<i64>>| lines.iter().map(|arcs| self.line(arcs)).collect::<Result<Vec<_>>>();
        let coordinates = match kind.as_str() {
            "Point" => json!(placed(member(object, "coordinates")?)),
            "MultiPoint" => member::<Vec<Position>>(object, "coordinates")?.into_iter().map(placed).collect(),
            "LineString" => json!(self.line(&member::<Vec<i64>>(object, "arcs")?)?),
            "MultiLineString" | "Polygon" => json!(lines(member(object, "arcs")?)?),
            "MultiPolygon" => {
                let polygons: Vec<Vec<Vec<i64>>> = member(object, "arcs")?;
                json!(polygons.into_iter().map(lines).collect::<Result<Vec<_>>>()?)
            }
            "GeometryCollection" if depth < Geometry::MAX_NESTING => {
                let parts: Vec<Object> = member(object, "geometries")?;
                let parts: Vec<Value> =
                    parts.iter().map(|part| self.geometry(part, depth + 1)).collect::<Result<_>>()?;
                return Ok(json!({"type": kind, "geometries": parts}));
            }
            _ => return Err(invalid(format!("an object has the type {kind}"))),
        };
        Ok(json!({"type": kind, "coordinates": coordinates}))
    }

    /// A negative number stands for the arc of its complement, backwards. Each arc starts where the last has ended.
    fn line(&self, arcs: &[i64]) -> Result<Vec<&Position>> {
        let mut line = Vec::new();
        for &number in arcs {
            let arc = self.arcs.get(number.max(!number) as usize);
            let arc = arc.ok_or_else(|| invalid(format!("there is no arc {number}")))?;
            let shared = usize::from(!line.is_empty());
            if number < 0 {
                line.extend(arc.iter().rev().skip(shared));
            } else {
                line.extend(arc.iter().skip(shared));
            }
        }
        Ok(line)
    }
}
