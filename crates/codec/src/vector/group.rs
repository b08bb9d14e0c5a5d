//! The features of one block, as their geometries and a table of their ids and values.

use super::shapes::{self, Outlines, Shapes};
use crate::data::geometry::Geometry;
use crate::data::{Feature, Value};
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result, ensure_valid};
use crate::{Options, table};
use std::hash::Hash;

/// The id of a feature that has none.
const NO_ID: i64 = -1;

/// How many values and geometries each feature of a layer has.
#[derive(Clone, Copy, Debug)]
pub struct FeatureLayout {
    pub values: usize,
    pub geometries: usize,
}

impl FeatureLayout {
    /// The most features that a group may hold.
    pub fn max_features(self) -> usize {
        // A geometry counts as two cells.
        table::MAX_CELLS / self.columns().saturating_add(self.geometries.saturating_mul(2))
    }

    /// The columns of the table: the id and the values.
    fn columns(self) -> usize {
        self.values.saturating_add(1)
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
        let mut geometries = Vec::new();
        let mut columns = vec![Vec::with_capacity(features.len()); layout.columns()];
        for feature in features {
            columns[0].push(Value::Integer(feature.id));
            for (column, value) in columns[1..].iter_mut().zip(feature.values) {
                column.push(value);
            }
            geometries.extend(feature.geometries);
        }
        Self { geometries, columns }
    }

    /// The number of features.
    pub fn features(&self) -> usize {
        self.columns[0].len()
    }

    pub fn into_features(self, layout: FeatureLayout) -> Vec<Feature> {
        let count = self.features();
        let mut columns: Vec<_> = self.columns.into_iter().map(Vec::into_iter).collect();
        let mut geometries = self.geometries.into_iter();
        let mut features = Vec::with_capacity(count);
        for _ in 0..count {
            let id = match columns[0].next() {
                Some(Value::Integer(id)) => id,
                _ => NO_ID,
            };
            let values = columns[1..].iter_mut().filter_map(Iterator::next).collect();
            let geometries = geometries.by_ref().take(layout.geometries).collect();
            features.push(Feature { id, values, geometries });
        }
        features
    }

    /// A hash of the content. It depends on the machine, so it is for comparing and not for storing.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = xxhash_rust::xxh3::Xxh3::new();
        self.columns.hash(&mut hasher);
        for geometry in &self.geometries {
            geometry.to_wkb().hash(&mut hasher);
        }
        hasher.digest()
    }

    pub fn encode(self, outlines: Outlines, options: &Options) -> Result<Vec<u8>> {
        let attribute_bytes: usize = self.columns.iter().flatten().map(table::text_length).sum();
        if attribute_bytes > table::MAX_BYTES {
            return Err(Error::input("has a feature with more than 1 GiB of attributes"));
        }
        let mut out = Vec::new();
        out.put_counted(&shapes::encode(&self.geometries, outlines, options)?);
        out.extend(table::encode(self.columns)?);
        Ok(out)
    }

    pub fn decode(bytes: &[u8], layout: FeatureLayout, features: usize) -> Result<Self> {
        ensure_valid(features <= layout.max_features(), "group")?;
        let (shapes, attributes) = split_group(bytes)?;
        let geometries = shapes.decode(features * layout.geometries)?;
        let columns = table::decode(attributes, layout.columns(), features)?;
        Ok(Self { geometries, columns })
    }
}

/// A stored group's geometries and attributes.
pub fn split_group(bytes: &[u8]) -> Result<(Shapes<'_>, &[u8])> {
    let mut cursor = Cursor(bytes);
    let shapes = Shapes::read(cursor.counted()?)?;
    Ok((shapes, cursor.rest()))
}

#[cfg(test)]
mod tests {
    use super::super::testing::{line, random_geometry};
    use super::*;
    use fastrand::Rng;

    #[test]
    fn features_come_back_with_any_number_of_values_and_geometries() {
        let mut random = Rng::with_seed(1);
        for (values, geometries, count) in [(0, 0, 5), (2, 0, 5), (0, 1, 5), (3, 2, 20), (3, 2, 0)] {
            let layout = FeatureLayout { values, geometries };
            let mut features = Vec::new();
            for _ in 0..count {
                features.push(Feature {
                    id: random.i64(..),
                    values: (0..values).map(|_| Value::Integer(random.i64(0..9))).collect(),
                    geometries: (0..geometries).map(|_| random_geometry(&mut random, Rng::f64)).collect(),
                });
            }
            let stored = Group::of(features.clone(), layout).encode(Outlines::Exact, &Options::default()).unwrap();
            assert_eq!(Group::decode(&stored, layout, count).unwrap().into_features(layout), features);
        }
    }

    #[test]
    fn a_fingerprint_tells_apart_ids_values_and_the_two_zeros() {
        let fingerprint = |id, value, x| {
            let feature = Feature { id, values: vec![value], geometries: vec![line(&[[x, 1.0]])] };
            Group::of(vec![feature], FeatureLayout { values: 1, geometries: 1 }).fingerprint()
        };
        let original = fingerprint(1, Value::Null, 0.0);
        assert_eq!(original, fingerprint(1, Value::Null, 0.0));
        assert_ne!(original, fingerprint(2, Value::Null, 0.0));
        assert_ne!(original, fingerprint(1, Value::Unset, 0.0));
        assert_ne!(original, fingerprint(1, Value::Null, -0.0));
    }

    #[test]
    fn more_features_than_a_group_may_hold_are_refused() {
        let layout = FeatureLayout { values: 5, geometries: 1 };
        assert_eq!(layout.max_features(), 1 << 20);
        let error = Group::decode(&[], layout, (1 << 20) + 1).err().unwrap();
        assert_eq!(error.to_string(), Error::malformed("group").to_string());
        assert_eq!(FeatureLayout { values: usize::MAX, geometries: usize::MAX }.max_features(), 0);
    }
}
