//! The head of a layer, and the keys of its groups.

use super::description::{CrsRecord, TagsRecord};
use super::packing::packed_head;
use super::record::record;
use crate::map::Text;
use crate::map::geometry::Bounds;
use crate::map::vector::{Field, FieldKind, GeometryField, Grid, LayerHead, LayerInfo};
use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::error::Result;
use mapchain_codec::table::MAX_CELLS;

packed_head!(LayerHead as LayerHeadRecord);

record! {
    struct LayerHeadRecord for LayerHead {
        info: LayerRecord,
        grid: Option<GridRecord>,
    }
}

record! {
    struct GridRecord for Grid {
        origin: [f64; 2],
        size: f64,
    }
}

record! {
    struct LayerRecord for LayerInfo {
        name: Text,
        id_column: Text,
        fields: Vec<FieldRecord>,
        geometry_fields: Vec<GeometryFieldRecord>,
        tags: Vec<TagsRecord>,
    }
}

record! {
    struct FieldRecord for Field {
        name: Text,
        kind: FieldKindRecord,
        subtype: u32,
        width: u32,
        precision: u32,
        required: bool,
        unique: bool,
        default: Text,
        alias: Text,
        domain: Text,
    }
}

record! {
    enum FieldKindRecord for FieldKind {
        Integer,
        Integer64,
        Real,
        Text,
        Binary,
        Date,
        Time,
        DateTime,
        IntegerList,
        Integer64List,
        RealList,
        TextList,
    }
}

record! {
    struct GeometryFieldRecord for GeometryField {
        name: Text,
        kind: u32,
        crs: Option<CrsRecord>,
        required: bool,
    }
}

/// What the index says about a group of features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GroupKey {
    pub features: usize,
    pub bounds: Bounds,
}

impl GroupKey {
    /// The box is rounded outwards to single precision.
    pub fn to_bytes(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes.put_varint(self.features as u64);
        if !self.bounds.is_empty() {
            let [west, south, east, north] = self.bounds.0.map(|edge| edge as f32);
            let edges = [west.next_down(), south.next_down(), east.next_up(), north.next_up()];
            bytes.extend(edges.map(f32::to_le_bytes).as_flattened());
        }
        bytes
    }

    pub fn read(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        let features = cursor.count(MAX_CELLS)?;
        let mut bounds = Bounds::EMPTY;
        for (edge, bytes) in bounds.0.iter_mut().zip(cursor.rest().as_chunks().0) {
            *edge = f32::from_le_bytes(*bytes).into();
        }
        Ok(Self { features, bounds })
    }
}
