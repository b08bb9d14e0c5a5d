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

pub use shapes::{Outlines, Shapes};
pub use snap::Grid;

use super::{Options, table};
use crate::data::geometry::Geometry;
use crate::data::{Feature, Value};
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result, ensure_valid};

/// How many values and geometries each feature of a layer has.
#[derive(Clone, Copy, Debug)]
pub struct FeatureLayout {
    pub values: usize,
    pub geometries: usize,
}

impl FeatureLayout {
    /// The most features that a group may hold.
    pub fn max_features(self) -> usize {
        table::MAX_CELLS / (self.values + 1 + 2 * self.geometries)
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
    pub fn of(features: Vec<Feature>, layout: FeatureLayout) -> Self {
        let mut group =
            Self { geometries: Vec::new(), columns: vec![Vec::with_capacity(features.len()); layout.values + 1] };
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

    pub fn into_features(self, layout: FeatureLayout) -> Vec<Feature> {
        let count = self.features();
        let mut columns: Vec<_> = self.columns.into_iter().map(Vec::into_iter).collect();
        let mut geometries = self.geometries.into_iter();
        let feature = |_| Feature {
            id: if let Some(Value::Integer(id)) = columns[0].next() { id } else { -1 },
            values: columns[1..].iter_mut().filter_map(Iterator::next).collect(),
            geometries: geometries.by_ref().take(layout.geometries).collect(),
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
        if self.columns.iter().flatten().map(size).sum::<usize>() > table::MAX_BYTES {
            return Err(Error::input("has a feature with more than 1 GiB of attributes"));
        }
        let mut out = Vec::new();
        out.put_counted(&encode_shapes(&self.geometries, outlines, options)?);
        out.extend(table::encode(self.columns)?);
        Ok(out)
    }

    pub fn decode(bytes: &[u8], layout: FeatureLayout, features: usize) -> Result<Self> {
        ensure_valid(features <= layout.max_features(), "group")?;
        let (shapes, attributes) = split_group(bytes)?;
        Ok(Self {
            geometries: shapes.decode(features * layout.geometries)?,
            columns: table::decode(attributes, layout.values + 1, features)?,
        })
    }
}

pub use shapes::encode as encode_shapes;

/// A stored group's geometries and attributes.
pub fn split_group(bytes: &[u8]) -> Result<(Shapes<'_>, &[u8])> {
    let mut cursor = Cursor(bytes);
    Ok((Shapes::read(cursor.counted()?)?, cursor.rest()))
}
