//! A layer's fields, to and from GDAL's definitions.

use crate::gdal::api as c;
use crate::gdal::description::{System, missing_tags, read_crs, read_tags, same_crs};
use crate::gdal::messages::checked;
use crate::gdal::strings::{c_string, text};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Field, FieldKind, GeometryField, LayerInfo};
use std::ffi::c_void;

/// Each kind with its `OGRFieldType`.
const KINDS: [(FieldKind, u32); 12] = {
    use FieldKind::*;
    [
        (Integer, 0),
        (IntegerList, 1),
        (Real, 2),
        (RealList, 3),
        (Text, 4),
        (TextList, 5),
        (Binary, 8),
        (Date, 9),
        (Time, 10),
        (DateTime, 11),
        (Integer64, 12),
        (Integer64List, 13),
    ]
};
const LAST_SUBTYPE: u32 = 5;

pub fn field_kind(field_type: u32) -> Result<FieldKind> {
    let known = KINDS.iter().find(|kind| kind.1 == field_type).map(|kind| kind.0);
    known.ok_or_else(|| {
        Error::input(format!("has a field of GDAL's type {field_type}, which this release does not know"))
    })
}

pub fn field_type(kind: FieldKind) -> u32 {
    KINDS.iter().find(|known| known.0 == kind).map_or(4, |known| known.1)
}

pub fn subtype(number: u32) -> u32 {
    if number <= LAST_SUBTYPE { number } else { 0 }
}

/// # Safety
/// `layer` is a live layer.
pub unsafe fn read_schema(layer: *mut c_void) -> Result<LayerInfo> {
    // SAFETY: the caller's promise; indices are below their counts, and strings are copied at once.
    unsafe {
        let definition = c::OGR_L_GetLayerDefn(layer);
        let field = |field| {
            Ok(Field {
                name: text(c::OGR_Fld_GetNameRef(field)),
                kind: field_kind(c::OGR_Fld_GetType(field))?,
                subtype: c::OGR_Fld_GetSubType(field),
                width: c::OGR_Fld_GetWidth(field) as u32,
                precision: c::OGR_Fld_GetPrecision(field) as u32,
                required: c::OGR_Fld_IsNullable(field) == 0,
                unique: c::OGR_Fld_IsUnique(field) != 0,
                default: text(c::OGR_Fld_GetDefault(field)),
                alias: text(c::OGR_Fld_GetAlternativeNameRef(field)),
                domain: text(c::OGR_Fld_GetDomainName(field)),
            })
        };
        let geometry_field = |field| {
            Ok(GeometryField {
                name: text(c::OGR_GFld_GetNameRef(field)),
                kind: c::OGR_GFld_GetType(field),
                crs: read_crs(c::OGR_GFld_GetSpatialRef(field))?,
                required: c::OGR_GFld_IsNullable(field) == 0,
            })
        };
        Ok(LayerInfo {
            name: text(c::OGR_L_GetName(layer)),
            id_column: text(c::OGR_L_GetFIDColumn(layer)),
            fields: (0..c::OGR_FD_GetFieldCount(definition))
                .map(|i| field(c::OGR_FD_GetFieldDefn(definition, i)))
                .collect::<Result<_>>()?,
            geometry_fields: (0..c::OGR_FD_GetGeomFieldCount(definition))
                .map(|i| geometry_field(c::OGR_FD_GetGeomFieldDefn(definition, i)))
                .collect::<Result<_>>()?,
            tags: read_tags(layer),
        })
    }
}

/// A new definition, which the caller destroys. GDAL must have been started.
pub fn field_definition(field: &Field) -> *mut c_void {
    // SAFETY: the definition is new, and GDAL copies the strings.
    unsafe {
        let definition = c::OGR_Fld_Create(c_string(&field.name).as_ptr(), field_type(field.kind));
        c::OGR_Fld_SetSubType(definition, subtype(field.subtype));
        c::OGR_Fld_SetWidth(definition, field.width as i32);
        c::OGR_Fld_SetPrecision(definition, field.precision as i32);
        c::OGR_Fld_SetNullable(definition, (!field.required).into());
        c::OGR_Fld_SetUnique(definition, field.unique.into());
        c::OGR_Fld_SetAlternativeName(definition, c_string(&field.alias).as_ptr());
        c::OGR_Fld_SetDomainName(definition, c_string(&field.domain).as_ptr());
        if is_plain_default(&field.default) {
            c::OGR_Fld_SetDefault(definition, c_string(&field.default).as_ptr());
        }
        definition
    }
}

/// As [`field_definition`], for a geometry field.
pub fn geometry_definition(field: &GeometryField) -> Result<gdal_sys::OGRGeomFieldDefnH> {
    let system = System::new(field.crs.as_ref())?;
    // SAFETY: the definition is new, and takes a reference of its own to the system.
    unsafe {
        let definition = c::OGR_GFld_Create(c_string(&field.name).as_ptr(), geometry_type(field.kind));
        c::OGR_GFld_SetSpatialRef(definition, system.0);
        c::OGR_GFld_SetNullable(definition, (!field.required).into());
        Ok(definition)
    }
}

/// A file may hold any number, but GDAL must be given only its own.
pub fn geometry_type(kind: u32) -> u32 {
    let plain = kind & 0x7FFF_FFFF;
    if plain < 4000 && plain % 1000 <= 17 { kind } else { 0 }
}

/// Adds a field, and returns its index if the layer took it.
///
/// # Safety
/// `layer` is a live layer.
pub unsafe fn create_field(layer: *mut c_void, field: &Field) -> Result<Option<i32>> {
    // SAFETY: the caller's promise; the definition is ours, and GDAL copies it and the strings.
    unsafe {
        let count = || c::OGR_FD_GetFieldCount(c::OGR_L_GetLayerDefn(layer));
        let (before, name, definition) = (count(), c_string(&field.name), field_definition(field));
        let created = checked(&format!("take the field {}", shown(&field.name)), || {
            c::OGR_L_CreateField(layer, definition, 1) == 0
        });
        c::OGR_Fld_Destroy(definition);
        // Formats with a fixed schema, such as GPX, have the field already.
        let existing =
            || Some(c::OGR_FD_GetFieldIndex(c::OGR_L_GetLayerDefn(layer), name.as_ptr())).filter(|&index| index >= 0);
        created.map(|()| if count() > before { Some(before) } else { existing() })
    }
}

/// GDAL pastes a default into SQL as it is, so only literals and the current time are passed on.
fn is_plain_default(default: &[u8]) -> bool {
    let default = shown(default);
    let is_quoted = default
        .strip_prefix('\'')
        .and_then(|rest| rest.strip_suffix('\''))
        .is_some_and(|inner| !inner.replace("''", "").contains('\''));
    let is_now = [
        "CURRENT_TIMESTAMP",
        "CURRENT_DATE",
        "CURRENT_TIME",
        "NULL",
        "TRUE",
        "FALSE",
        "(STRFTIME('%Y-%M-%DT%H:%M:%FZ','NOW'))",
    ]
    .contains(&&*default.to_uppercase());
    is_quoted || is_now || default.parse::<f64>().is_ok()
}

/// Names each thing in `wanted` that `found` does not have alike. `places` says where each wanted field is found.
pub fn layer_differences(wanted: &LayerInfo, found: &LayerInfo, places: &[Option<usize>]) -> Vec<String> {
    type Check = fn(&Field, &Field) -> bool;
    let checks: [(&str, Check); 5] = [
        ("name", |a, b| a.name == b.name),
        ("type", |a, b| (a.kind, a.subtype) == (b.kind, b.subtype)),
        ("width", |a, b| a.width == 0 || (a.width, a.precision) == (b.width, b.precision)),
        ("constraints", |a, b| {
            (a.required, a.unique, &a.default, &a.domain) == (b.required, b.unique, &b.default, &b.domain)
        }),
        ("alias", |a, b| a.alias == b.alias),
    ];
    let pairs = || wanted.fields.iter().zip(places.iter().map(|place| found.fields.get((*place)?)));
    let mut lost: Vec<String> =
        pairs().filter(|pair| pair.1.is_none()).map(|pair| format!("the field {}", shown(&pair.0.name))).collect();
    for (what, is_alike) in checks {
        let names: Vec<_> = pairs()
            .filter(|(field, other)| other.is_some_and(|other| !is_alike(field, other)))
            .map(|pair| shown(&pair.0.name))
            .collect();
        lost.extend(
            (!names.is_empty()).then(|| {
                format!("the {what} of the field{} {}", if names.len() > 1 { "s" } else { "" }, names.join("/"))
            }),
        );
    }
    let keeps_crs = |(field, other): (&GeometryField, &GeometryField)| {
        field.crs.is_none() || same_crs(field.crs.as_ref(), other.crs.as_ref())
    };
    if !wanted.geometry_fields.iter().zip(&found.geometry_fields).all(keeps_crs) {
        lost.push("the coordinate system".into());
    }
    let tags = missing_tags(&wanted.tags, &found.tags);
    lost.extend(tags.iter().filter(|tag| *tag != "DBF_DATE_LAST_UPDATE").map(|tag| format!("the tag {tag}")));
    lost
}
