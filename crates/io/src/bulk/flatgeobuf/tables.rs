//! The header and the features of FlatGeobuf, as flat buffers with their size in front.

use super::index::NODE_SIZE;
use crate::bulk::feature::{Parts, rings_of};
use crate::bulk::{BulkFeature, is_boolean};
use crate::gdal::{authority_code, crs_named, same_crs};
use flatbuffers::{FlatBufferBuilder, WIPOffset};
use flatgeobuf::{
    Column, ColumnArgs, ColumnType, CrsArgs, Feature, FeatureArgs, Geometry, GeometryArgs, GeometryType, Header,
    HeaderArgs,
};
use geo::{CoordsIter, LineString};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::vector::{Field, FieldKind, LayerInfo, Value};
use mapchain_format::map::{Crs, shown};

/// A flat buffer has at most 2 GiB. This leaves room for Z, and for the tables of parts that are all triangles.
const MAX_VERTICES: usize = 50_000_000;

fn column_type(field: &Field) -> ColumnType {
    match field.kind {
        _ if is_boolean(field) => ColumnType::Bool,
        FieldKind::Integer => ColumnType::Int,
        FieldKind::Integer64 => ColumnType::Long,
        FieldKind::Real => ColumnType::Double,
        _ => ColumnType::String,
    }
}

/// The authority and the number of a layer's system. Readers go by them and ignore the definition, so there are none
/// unless the two agree.
pub fn crs_code(layer: &LayerInfo) -> Option<(String, i32)> {
    let crs = layer.geometry_fields[0].crs.as_ref()?;
    let (authority, code) = authority_code(crs)?;
    let registered = crs_named(&format!("{authority}:{code}")).ok()?;
    same_crs(Some(crs), Some(&registered)).then_some((authority, code.parse().ok()?))
}

pub fn header(layer: &LayerInfo, crs_code: Option<(String, i32)>, features: u64, extent: Bounds) -> Vec<u8> {
    let mut builder = FlatBufferBuilder::new();
    let mut columns = Vec::new();
    for field in &layer.fields {
        let name = Some(builder.create_string(&shown(&field.name)));
        let column = ColumnArgs { name, type_: column_type(field), ..ColumnArgs::default() };
        columns.push(Column::create(&mut builder, &column));
    }
    let geometry = &layer.geometry_fields[0];
    let header = HeaderArgs {
        name: Some(builder.create_string(&shown(&layer.name))),
        envelope: (!extent.is_empty()).then(|| builder.create_vector(&extent.0)),
        geometry_type: GeometryType(geometry.base_type() as u8),
        has_z: geometry.kind != geometry.base_type(),
        columns: Some(builder.create_vector(&columns)),
        features_count: features,
        index_node_size: if features == 0 { 0 } else { NODE_SIZE },
        crs: geometry.crs.as_ref().map(|crs| add_crs(&mut builder, crs, crs_code)),
        ..HeaderArgs::default()
    };
    let header = Header::create(&mut builder, &header);
    builder.finish_size_prefixed(header, None);
    builder.finished_data().to_vec()
}

fn add_crs<'a>(
    builder: &mut FlatBufferBuilder<'a>,
    crs: &Crs,
    code: Option<(String, i32)>,
) -> WIPOffset<flatgeobuf::Crs<'a>> {
    let wkt = match crs.epoch {
        Some(epoch) => format!("COORDINATEMETADATA[{},EPOCH[{epoch:?}]]", shown(&crs.wkt)),
        None => shown(&crs.wkt).into_owned(),
    };
    let mut table = CrsArgs { wkt: Some(builder.create_string(&wkt)), ..CrsArgs::default() };
    if let Some((authority, code)) = code {
        table.org = Some(builder.create_string(&authority));
        table.code = code;
    }
    flatgeobuf::Crs::create(builder, &table)
}

/// Keeps its buffers from one feature to the next.
pub struct FeatureEncoder {
    builder: FlatBufferBuilder<'static>,
    columns: Vec<ColumnType>,
    properties: Vec<u8>,
    positions: Vec<[f64; 2]>,
    ends: Vec<u32>,
}

impl FeatureEncoder {
    pub fn new(layer: &LayerInfo) -> Self {
        Self {
            builder: FlatBufferBuilder::new(),
            columns: layer.fields.iter().map(column_type).collect(),
            properties: Vec::new(),
            positions: Vec::new(),
            ends: Vec::new(),
        }
    }

    pub fn encode(&mut self, feature: &BulkFeature) -> Result<&[u8]> {
        if feature.geometry.coords_count() > MAX_VERTICES {
            return Err(Error::input(format!("cannot hold a feature of more than {MAX_VERTICES} vertices"))
                .remedy("add --simplify, or trace the raster in parts with --window"));
        }
        self.builder.reset();
        let geometry = Some(self.add_geometry(feature));
        self.gather_properties(&feature.values);
        let properties = (!self.properties.is_empty()).then(|| self.builder.create_vector(&self.properties));
        let table = Feature::create(&mut self.builder, &FeatureArgs { geometry, properties, columns: None });
        self.builder.finish_size_prefixed(table, None);
        Ok(self.builder.finished_data())
    }

    fn add_geometry(&mut self, feature: &BulkFeature) -> WIPOffset<Geometry<'static>> {
        let kind = GeometryType(feature.base_type() as u8);
        match feature.parts() {
            Parts::Lines(lines) => self.add_paths(kind, lines.iter(), feature.z),
            Parts::Polygons([polygon]) if kind == GeometryType::Polygon => {
                self.add_paths(kind, rings_of(polygon), feature.z)
            }
            Parts::Polygons(polygons) => {
                let add_part = |polygon| self.add_paths(GeometryType::Polygon, rings_of(polygon), feature.z);
                let parts: Vec<_> = polygons.iter().map(add_part).collect();
                let parts = Some(self.builder.create_vector(&parts));
                Geometry::create(&mut self.builder, &GeometryArgs { type_: kind, parts, ..GeometryArgs::default() })
            }
        }
    }

    fn add_paths<'a>(
        &mut self,
        kind: GeometryType,
        paths: impl Iterator<Item = &'a LineString>,
        z: Option<f64>,
    ) -> WIPOffset<Geometry<'static>> {
        self.positions.clear();
        self.ends.clear();
        for path in paths {
            self.positions.extend(path.0.iter().map(|at| [at.x, at.y]));
            self.ends.push(self.positions.len() as u32);
        }
        // The specification lets one path do without, but GDAL 3.6 wants the end of a multi-line's.
        let has_ends = self.ends.len() > 1 || kind == GeometryType::MultiLineString;
        let geometry = GeometryArgs {
            type_: kind,
            xy: Some(self.builder.create_vector(self.positions.as_flattened())),
            z: z.map(|z| self.builder.create_vector(&vec![z; self.positions.len()])),
            ends: has_ends.then(|| self.builder.create_vector(&self.ends)),
            ..GeometryArgs::default()
        };
        Geometry::create(&mut self.builder, &geometry)
    }

    /// Each value follows the number of its column. A null is left out.
    fn gather_properties(&mut self, values: &[Value]) {
        let out = &mut self.properties;
        out.clear();
        for (number, (value, &kind)) in (0u16..).zip(values.iter().zip(&self.columns)) {
            if matches!(value, Value::Null | Value::Unset) {
                continue;
            }
            out.extend_from_slice(&number.to_le_bytes());
            match *value {
                Value::Integer(integer) if kind == ColumnType::Bool => out.push((integer != 0).into()),
                Value::Integer(integer) if kind == ColumnType::Int => {
                    out.extend_from_slice(&(integer as i32).to_le_bytes());
                }
                Value::Integer(integer) => out.extend_from_slice(&integer.to_le_bytes()),
                Value::Real(bits) => out.extend_from_slice(&bits.to_le_bytes()),
                Value::Bytes(ref text) => {
                    out.extend_from_slice(&(text.len() as u32).to_le_bytes());
                    out.extend_from_slice(text);
                }
                Value::Null | Value::Unset => {}
            }
        }
    }
}
