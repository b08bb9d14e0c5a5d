//! Tells what a format has changed in a layer, from running hashes of what was written and of what is read back. No
//! feature is held, so it names the kind of change and the field, but not the feature.

use crate::gdal::layer_differences;
use foldhash::quality::FixedState;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Feature, Field, FieldKind, LayerInfo, Value};
use std::hash::{BuildHasher, Hash};

/// A layer's description, and running hashes of its features.
pub struct LayerDigest {
    pub info: LayerInfo,
    pub features: u64,
    /// `None` where ids are of no interest.
    ids: Option<u64>,
    shapes: u64,
    coordinates: u64,
    /// Empty until the first feature.
    columns: Vec<ColumnDigest>,
}

#[derive(Clone, Default)]
struct ColumnDigest {
    /// Unset values count as null here, so that a format which has only one of the two gets a finding of its own.
    hash: u64,
    /// The same, with empty texts as null too, and a text that spells a number as that number.
    loose_hash: u64,
    unset: u64,
    /// The values that are neither null nor empty.
    filled: u64,
}

impl ColumnDigest {
    fn add(&mut self, value: &Value, kind: Option<FieldKind>) {
        let plain = |value: &Value| whole_number(value).map(Value::Integer);
        self.unset += u64::from(*value == Value::Unset);
        let value = if *value == Value::Unset { &Value::Null } else { value };
        let exact = plain(value);
        let exact = exact.as_ref().unwrap_or(value);
        mix_into(&mut self.hash, exact);
        let spelt = match value {
            Value::Bytes(text) if text.is_empty() => Some(Value::Null),
            Value::Bytes(text) if kind == Some(FieldKind::Text) => number_in(text),
            _ => None,
        };
        let spelt = spelt.map(|spelt| plain(&spelt).unwrap_or(spelt));
        let loose = spelt.as_ref().unwrap_or(exact);
        mix_into(&mut self.loose_hash, loose);
        self.filled += u64::from(*loose != Value::Null);
    }

    /// Whether `copy` has other values. A field of another type is named as such, so here only what it means counts.
    fn differs_from(&self, copy: &Self, fields: [&Field; 2]) -> bool {
        let kinds = fields.map(|field| field.kind);
        let is_quantity = |field: &Field| is_number(field.kind) && field.subtype != Field::BOOLEAN;
        if kinds[0] == kinds[1] || kinds.into_iter().all(is_number) {
            self.hash != copy.hash
        } else if kinds.contains(&FieldKind::Text) && fields.into_iter().any(is_quantity) {
            self.loose_hash != copy.loose_hash
        } else {
            self.filled != copy.filled
        }
    }
}

fn number_in(text: &[u8]) -> Option<Value> {
    let text = str::from_utf8(text).ok()?;
    text.parse().map(Value::Integer).ok().or_else(|| text.parse().map(|real: f64| Value::Real(real.to_bits())).ok())
}

fn mix_into(hash: &mut u64, value: impl Hash) {
    *hash = FixedState::with_seed(*hash).hash_one(value);
}

/// A whole real counts as its integer, so that numbers can be compared where a format has changed their type.
fn whole_number(value: &Value) -> Option<i64> {
    let Value::Real(bits) = *value else { return None };
    let integer = f64::from_bits(bits) as i64;
    ((integer as f64).to_bits() == bits && integer != i64::MAX).then_some(integer)
}

fn is_number(kind: FieldKind) -> bool {
    matches!(kind, FieldKind::Integer | FieldKind::Integer64 | FieldKind::Real)
}

impl LayerDigest {
    pub fn new(info: LayerInfo, ids_matter: bool) -> Self {
        Self { info, features: 0, ids: ids_matter.then_some(0), shapes: 0, coordinates: 0, columns: Vec::new() }
    }

    pub fn ids_matter(&self) -> bool {
        self.ids.is_some()
    }

    pub fn add(&mut self, feature: &Feature) {
        self.features += 1;
        if let Some(ids) = &mut self.ids {
            mix_into(ids, feature.id);
        }
        for geometry in feature.geometries.iter().filter(|geometry| !geometry.nodes.is_empty()) {
            for node in &geometry.nodes {
                mix_into(&mut self.shapes, (self.features, node.kind.0, node.count));
            }
            mix_into(&mut self.coordinates, bytemuck::cast_slice::<_, u64>(&geometry.points));
        }
        self.columns.resize(feature.values.len(), ColumnDigest::default());
        for (number, (column, value)) in self.columns.iter_mut().zip(&feature.values).enumerate() {
            column.add(value, self.info.fields.get(number).map(|field| field.kind));
        }
    }

    /// Names what `copy` does not hold of this layer.
    pub fn lost_in(&self, copy: &Self) -> Vec<String> {
        let places: Vec<Option<usize>> = (0..self.info.fields.len()).map(|field| self.place_in(copy, field)).collect();
        if self.features != copy.features {
            let what = if copy.features < self.features { "all features" } else { "the features undivided" };
            let count = format!("{what} (it has {} of {})", copy.features, self.features);
            return [vec![count], layer_differences(&self.info, &copy.info, &places)].concat();
        }
        let mut keeps_unset = true;
        let mut changed_fields = Vec::new();
        for ((field, column), &place) in self.info.fields.iter().zip(&self.columns).zip(&places) {
            let Some(place) = place else { continue };
            keeps_unset &= column.unset == copy.columns[place].unset;
            let other = &copy.columns[place];
            let is_changed = column.differs_from(other, [field, &copy.info.fields[place]]);
            if is_changed && column.filled == 0 && other.filled == 0 {
                keeps_unset = false;
            } else if is_changed {
                changed_fields.push(format!("the exact values of the field {}", shown(&field.name)));
            }
        }
        let checks = [
            ("the exact types and parts of the geometries", self.shapes == copy.shapes),
            ("the exact coordinates, or their order", self.coordinates == copy.coordinates),
            ("the features' ids", self.ids == copy.ids),
            ("the difference between null and unset values", keeps_unset),
            ("the features' styles", self.is_column_kept(copy, LayerInfo::style_column)),
            ("the features' foreign GeoJSON members", self.is_column_kept(copy, LayerInfo::foreign_column)),
        ];
        let mut lost = Vec::new();
        for (what, is_kept) in checks {
            if !is_kept {
                lost.push(what.to_owned());
            }
        }
        lost.extend(changed_fields);
        lost.extend(layer_differences(&self.info, &copy.info, &places));
        lost
    }

    /// Which field of `copy` stands for one of ours: that of its name, or that in its place if none was dropped.
    fn place_in(&self, copy: &Self, field: usize) -> Option<usize> {
        let name = &self.info.fields[field].name;
        let by_name = copy.info.fields.iter().position(|other| other.name == *name);
        // KML has its own spelling of some names, and GPX gives a prefix to those that it does not know.
        let is_alike = |other: &[u8]| other.eq_ignore_ascii_case(name) || other.strip_prefix(b"ogr_") == Some(name);
        let by_name = by_name.or_else(|| copy.info.fields.iter().position(|other| is_alike(&other.name)));
        let by_position = (self.info.fields.len() == copy.info.fields.len()).then_some(field);
        by_name.or(by_position)
    }

    /// For a column that follows the fields. One that we never set cannot be lost.
    fn is_column_kept(&self, copy: &Self, place: fn(&LayerInfo) -> usize) -> bool {
        let Some(own) = self.columns.get(place(&self.info)) else { return true };
        own.unset == self.features || copy.columns.get(place(&copy.info)).is_some_and(|other| other.hash == own.hash)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A layer of one integer field.
    fn digest(values: &[Value]) -> LayerDigest {
        let field = Field { name: b"lanes".to_vec(), kind: FieldKind::Integer, ..Field::default() };
        let mut digest = LayerDigest::new(LayerInfo { fields: vec![field], ..LayerInfo::default() }, false);
        for value in values {
            digest.add(&Feature { values: vec![value.clone(), Value::Unset, Value::Unset], ..Feature::default() });
        }
        digest
    }

    #[test]
    fn each_change_to_a_field_is_named_as_what_it_is() {
        let lost = |copy: &[Value]| digest(&[Value::Integer(2), Value::Unset]).lost_in(&digest(copy));
        assert!(lost(&[Value::Integer(2), Value::Unset]).is_empty());
        assert_eq!(lost(&[Value::Integer(2), Value::Null]), ["the difference between null and unset values"]);
        assert_eq!(lost(&[Value::Unset, Value::Integer(2)]), ["the exact values of the field lanes"]);
        assert_eq!(lost(&[Value::Integer(2)]), ["all features (it has 1 of 2)"]);
    }
}
