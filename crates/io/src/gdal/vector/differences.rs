//! What one layer's description lacks of another's.

use crate::gdal::crs::same_crs;
use crate::gdal::missing_tags;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Field, FieldKind, GeometryField, LayerInfo};
use std::borrow::Cow;

type IsAlike = fn(wanted: &Field, found: &Field) -> bool;

const FIELD_CHECKS: [(&str, IsAlike); 5] = [
    ("name", |a, b| a.name == b.name),
    ("type", |a, b| a.kind == b.kind && a.subtype == b.subtype),
    ("width", |a, b| !has_telling_width(a) || a.width == b.width && a.precision == b.precision),
    ("constraints", |a, b| {
        a.required == b.required && a.unique == b.unique && a.default == b.default && a.domain == b.domain
    }),
    ("alias", |a, b| a.alias == b.alias),
];

/// GDAL gives booleans and dates a width of its own choosing.
fn has_telling_width(field: &Field) -> bool {
    field.width > 0 && field.subtype != Field::BOOLEAN && field.kind != FieldKind::Date
}

fn named_fields(names: &[Cow<str>]) -> Option<String> {
    let noun = if names.len() > 1 { "fields" } else { "field" };
    (!names.is_empty()).then(|| format!("{noun} {}", names.join("/")))
}

/// Names each thing in `wanted` that `found` does not have alike. `places` says where each wanted field is found.
pub fn layer_differences(wanted: &LayerInfo, found: &LayerInfo, places: &[Option<usize>]) -> Vec<String> {
    let mut lost = Vec::new();
    let mut pairs = Vec::new();
    let mut missing = Vec::new();
    for (field, place) in wanted.fields.iter().zip(places) {
        match place.and_then(|place| found.fields.get(place)) {
            Some(other) => pairs.push((field, other)),
            None => missing.push(shown(&field.name)),
        }
    }
    lost.extend(named_fields(&missing).map(|fields| format!("the {fields}")));
    for (what, is_alike) in FIELD_CHECKS {
        let differing = pairs.iter().filter(|(field, other)| !is_alike(field, other));
        let names: Vec<_> = differing.map(|(field, _)| shown(&field.name)).collect();
        lost.extend(named_fields(&names).map(|fields| format!("the {what} of the {fields}")));
    }
    let keeps_crs = |(field, other): (&GeometryField, &GeometryField)| {
        field.crs.is_none() || same_crs(field.crs.as_ref(), other.crs.as_ref())
    };
    if !wanted.geometry_fields.iter().zip(&found.geometry_fields).all(keeps_crs) {
        lost.push("the coordinate system".into());
    }
    for key in missing_tags(&wanted.tags, &found.tags) {
        // The date of a Shapefile says nothing about the map.
        if key != "DBF_DATE_LAST_UPDATE" {
            lost.push(format!("the tag {key}"));
        }
    }
    lost
}
