//! Groups of features: their geometries, exact or on a grid, and their attributes.

mod axis;
mod lattice;
mod lattice_search;
mod measures;
mod network;
mod outlines;
mod shapes;
mod snap;
mod steps;
mod structure;
mod validity;

pub use shapes::{Outlines, Shapes};
pub use snap::Grid;
pub use validity::has_valid_polygons;

use super::{Options, table};
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result, expect_sound};
use crate::map::geometry::{Bounds, Geometry};
use crate::map::vector::{Feature, LayerInfo, Value};
use serde::{Deserialize, Serialize};

/// The most fields, and the most geometry fields, in a layer.
pub const MOST_FIELDS: usize = 1 << 16;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LayerHead {
    pub info: LayerInfo,
    /// With a grid, the groups hold whole numbers of cells.
    pub grid: Option<Grid>,
}

impl LayerHead {
    pub fn check(&self) -> Result<()> {
        match self.info.fields.len().max(self.info.geometry_fields.len()) > MOST_FIELDS {
            true => Err(Error::input(format!("has a layer of more than {MOST_FIELDS} fields"))),
            false => Ok(()),
        }
    }

    /// The most features that a group may hold.
    pub fn most_features(&self) -> usize {
        table::MOST_CELLS / (self.info.columns() + 1 + 2 * self.info.geometry_fields.len())
    }
}

/// What the index says about a group.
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
        for (i, &edge) in self.bounds.0.iter().enumerate().filter(|_| !self.bounds.is_empty()) {
            bytes.extend((if i < 2 { (edge as f32).next_down() } else { (edge as f32).next_up() }).to_le_bytes());
        }
        bytes
    }

    pub fn read(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        let (features, mut bounds) = (cursor.count(table::MOST_CELLS)?, Bounds::EMPTY);
        bounds
            .0
            .iter_mut()
            .zip(cursor.rest().as_chunks().0)
            .for_each(|(edge, bytes)| *edge = f32::from_le_bytes(*bytes).into());
        Ok(Self { features, bounds })
    }
}

/// A group with its geometries and its values apart, as they are coded.
pub struct Group {
    /// For each feature, its geometries.
    pub geometries: Vec<Geometry>,
    /// The ids, then each column.
    columns: Vec<Vec<Value>>,
}

impl Group {
    pub fn of(features: Vec<Feature>, info: &LayerInfo) -> Self {
        let mut group =
            Self { geometries: Vec::new(), columns: vec![Vec::with_capacity(features.len()); info.columns() + 1] };
        for Feature { id, values, geometries } in features {
            group
                .columns
                .iter_mut()
                .zip([Value::Integer(id)].into_iter().chain(values))
                .for_each(|(column, value)| column.push(value));
            group.geometries.extend(geometries);
        }
        group
    }

    pub fn features(&self) -> usize {
        self.columns[0].len()
    }

    pub fn into_features(self, info: &LayerInfo) -> Vec<Feature> {
        let count = self.features();
        let mut columns: Vec<_> = self.columns.into_iter().map(Vec::into_iter).collect();
        let mut geometries = self.geometries.into_iter();
        let feature = |_| Feature {
            id: if let Some(Value::Integer(id)) = columns[0].next() { id } else { -1 },
            values: columns[1..].iter_mut().filter_map(Iterator::next).collect(),
            geometries: geometries.by_ref().take(info.geometry_fields.len()).collect(),
        };
        (0..count).map(feature).collect()
    }

    pub fn fingerprint(&self) -> u64 {
        let mut hasher = xxhash_rust::xxh3::Xxh3::new();
        std::hash::Hash::hash(&self.columns, &mut hasher);
        self.geometries.iter().for_each(|geometry| std::hash::Hash::hash(&geometry.to_wkb(), &mut hasher));
        hasher.digest()
    }

    pub fn encode(self, outlines: Outlines, options: &Options) -> Result<Vec<u8>> {
        let size = |value: &Value| if let Value::Bytes(bytes) = value { bytes.len() } else { 0 };
        if self.columns.iter().flatten().map(size).sum::<usize>() > table::MOST_BYTES {
            return Err(Error::input("has a feature with more than 1 GiB of attributes"));
        }
        let mut out = Vec::new();
        out.put_counted(&encode_shapes(&self.geometries, outlines, options)?);
        out.extend(table::encode(self.columns)?);
        Ok(out)
    }

    pub fn decode(bytes: &[u8], head: &LayerHead, features: usize) -> Result<Self> {
        expect_sound(features <= head.most_features(), "group")?;
        let (shapes, attributes) = split_group(bytes)?;
        Ok(Self {
            geometries: shapes.decode(features * head.info.geometry_fields.len())?,
            columns: table::decode(attributes, head.info.columns() + 1, features)?,
        })
    }
}

pub use shapes::encode as encode_shapes;

/// A stored group's geometries and attributes.
pub fn split_group(bytes: &[u8]) -> Result<(Shapes<'_>, &[u8])> {
    let mut cursor = Cursor(bytes);
    Ok((Shapes::read(cursor.counted()?)?, cursor.rest()))
}
