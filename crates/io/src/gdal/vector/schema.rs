//! A layer's fields, to and from GDAL's definitions.

use crate::gdal::api::{self as c, Version};
use crate::gdal::crs::{SpatialReference, read_crs};
use crate::gdal::messages::{checked, warn};
use crate::gdal::metadata::read_tags;
use crate::gdal::strings::{c_string, text};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Field, FieldKind, GeometryField, LayerInfo};
use mapchain_format::wording::listed;
use std::ffi::c_int;

const FIELD_TYPES: [(FieldKind, c::OGRFieldType); 12] = [
    (FieldKind::Integer, c::OFTInteger),
    (FieldKind::IntegerList, c::OFTIntegerList),
    (FieldKind::Real, c::OFTReal),
    (FieldKind::RealList, c::OFTRealList),
    (FieldKind::Text, c::OFTString),
    (FieldKind::TextList, c::OFTStringList),
    (FieldKind::Binary, c::OFTBinary),
    (FieldKind::Date, c::OFTDate),
    (FieldKind::Time, c::OFTTime),
    (FieldKind::DateTime, c::OFTDateTime),
    (FieldKind::Integer64, c::OFTInteger64),
    (FieldKind::Integer64List, c::OFTInteger64List),
];

/// The defaults that are neither quoted nor numbers, but are safe to pass on. In capitals.
const DEFAULT_KEYWORDS: [&str; 7] = [
    "CURRENT_TIMESTAMP",
    "CURRENT_DATE",
    "CURRENT_TIME",
    "NULL",
    "TRUE",
    "FALSE",
    "(STRFTIME('%Y-%M-%DT%H:%M:%FZ','NOW'))",
];

pub fn field_kind(field_type: c::OGRFieldType) -> Result<FieldKind> {
    match FIELD_TYPES.iter().find(|&&(_, known)| known == field_type) {
        Some(&(kind, _)) => Ok(kind),
        None => Err(Error::input(format!("has a field of GDAL's type {field_type}, which this release does not know"))),
    }
}

pub fn field_type(kind: FieldKind) -> c::OGRFieldType {
    FIELD_TYPES.iter().find(|&&(known, _)| known == kind).map_or(c::OFTString, |&(_, field_type)| field_type)
}

/// A file may hold any number, but GDAL must be given only its own.
pub fn known_subtype(subtype: u32) -> c::OGRFieldSubType {
    if subtype <= c::OFSTUUID { subtype } else { c::OFSTNone }
}

/// As [`known_subtype`], for the type of a geometry field.
pub fn known_geometry_type(field: &GeometryField) -> c::OGRwkbGeometryType {
    // The thousands, up to 3, say which of Z and M it has.
    let is_known = field.kind & !GeometryField::Z_FLAG < 4000 && field.base_type() <= c::wkbTriangle;
    if is_known { field.kind } else { c::wkbUnknown }
}

/// # Safety
/// `layer` is live.
pub unsafe fn read_schema(layer: c::OGRLayerH) -> Result<LayerInfo> {
    // SAFETY: the caller's promise; indices are below their counts, and strings are copied at once.
    unsafe {
        let definition = c::OGR_L_GetLayerDefn(layer);
        let fields: Vec<_> =
            (0..c::OGR_FD_GetFieldCount(definition)).map(|index| c::OGR_FD_GetFieldDefn(definition, index)).collect();
        let geometry_fields =
            (0..c::OGR_FD_GetGeomFieldCount(definition)).map(|index| c::OGR_FD_GetGeomFieldDefn(definition, index));
        let name = text(c::OGR_L_GetName(layer));
        warn_of_comments(&name, &fields);
        Ok(LayerInfo {
            name,
            id_column: text(c::OGR_L_GetFIDColumn(layer)),
            fields: fields.iter().map(|&field| read_field(field)).collect::<Result<_>>()?,
            geometry_fields: geometry_fields.map(|field| read_geometry_field(field)).collect::<Result<_>>()?,
            tags: read_tags(layer.into()),
        })
    }
}

/// # Safety
/// `field` is live.
unsafe fn read_field(field: c::OGRFieldDefnH) -> Result<Field> {
    // SAFETY: the caller's promise; strings are copied at once.
    unsafe {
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
    }
}

/// # Safety
/// `field` is live.
unsafe fn read_geometry_field(field: c::OGRGeomFieldDefnH) -> Result<GeometryField> {
    // SAFETY: the caller's promise; strings are copied at once.
    unsafe {
        Ok(GeometryField {
            name: text(c::OGR_GFld_GetNameRef(field)),
            kind: c::OGR_GFld_GetType(field),
            crs: read_crs(c::OGR_GFld_GetSpatialRef(field))?,
            required: c::OGR_GFld_IsNullable(field) == 0,
        })
    }
}

/// A `.mapc` file has no place for the comment that a field can have from GDAL 3.7 on.
///
/// # Safety
/// `fields` are live.
unsafe fn warn_of_comments(layer_name: &[u8], fields: &[c::OGRFieldDefnH]) {
    if c::version() < Version::FIELD_COMMENTS {
        return;
    }
    let mut names = Vec::new();
    for &field in fields {
        // SAFETY: the caller's promise; strings are copied at once.
        unsafe {
            if !text(c::OGR_Fld_GetComment(field)).is_empty() {
                names.push(shown(&text(c::OGR_Fld_GetNameRef(field))).into_owned());
            }
        }
    }
    if !names.is_empty() {
        warn(format!("layer {} is stored without the comments on {}", shown(layer_name), listed(&names)));
    }
}

/// A field's definition of our own. GDAL must have been loaded.
pub struct FieldDefinition(pub c::OGRFieldDefnH);

impl FieldDefinition {
    pub fn new(field: &Field) -> Self {
        // SAFETY: the definition is new, and GDAL copies the strings.
        unsafe {
            let definition = c::OGR_Fld_Create(c_string(&field.name).as_ptr(), field_type(field.kind));
            c::OGR_Fld_SetSubType(definition, known_subtype(field.subtype));
            c::OGR_Fld_SetWidth(definition, field.width as c_int);
            c::OGR_Fld_SetPrecision(definition, field.precision as c_int);
            c::OGR_Fld_SetNullable(definition, (!field.required).into());
            c::OGR_Fld_SetUnique(definition, field.unique.into());
            c::OGR_Fld_SetAlternativeName(definition, c_string(&field.alias).as_ptr());
            c::OGR_Fld_SetDomainName(definition, c_string(&field.domain).as_ptr());
            if is_plain_default(&shown(&field.default)) {
                c::OGR_Fld_SetDefault(definition, c_string(&field.default).as_ptr());
            }
            Self(definition)
        }
    }
}

impl Drop for FieldDefinition {
    fn drop(&mut self) {
        // SAFETY: the definition is ours.
        unsafe { c::OGR_Fld_Destroy(self.0) };
    }
}

/// As [`FieldDefinition`], for a geometry field.
pub struct GeometryDefinition(pub c::OGRGeomFieldDefnH);

impl GeometryDefinition {
    pub fn new(field: &GeometryField) -> Result<Self> {
        let crs = SpatialReference::new(field.crs.as_ref())?;
        // SAFETY: the definition is new, and takes a reference of its own to the system.
        unsafe {
            let definition = c::OGR_GFld_Create(c_string(&field.name).as_ptr(), known_geometry_type(field));
            c::OGR_GFld_SetSpatialRef(definition, crs.0);
            c::OGR_GFld_SetNullable(definition, (!field.required).into());
            Ok(Self(definition))
        }
    }
}

impl Drop for GeometryDefinition {
    fn drop(&mut self) {
        // SAFETY: the definition is ours.
        unsafe { c::OGR_GFld_Destroy(self.0) };
    }
}

/// Adds a field, and returns its index if the layer took it.
///
/// # Safety
/// `layer` is live.
pub unsafe fn create_field(layer: c::OGRLayerH, field: &Field) -> Result<Option<c_int>> {
    let definition = FieldDefinition::new(field);
    // SAFETY: the caller's promise; GDAL copies the definition.
    unsafe {
        let count = || c::OGR_FD_GetFieldCount(c::OGR_L_GetLayerDefn(layer));
        let count_before = count();
        checked(&format!("take the field {}", shown(&field.name)), || {
            c::OGR_L_CreateField(layer, definition.0, true.into()) == c::OGRERR_NONE
        })?;
        if count() > count_before {
            return Ok(Some(count_before));
        }
        // Formats with a fixed schema, such as GPX, have the field already.
        Ok(find_field(layer, field))
    }
}

/// The index of the layer's field of that name, in any case.
///
/// # Safety
/// `layer` is live.
pub unsafe fn find_field(layer: c::OGRLayerH, field: &Field) -> Option<c_int> {
    // SAFETY: the caller's promise, and the name is a C string.
    let index = unsafe { c::OGR_FD_GetFieldIndex(c::OGR_L_GetLayerDefn(layer), c_string(&field.name).as_ptr()) };
    (index >= 0).then_some(index)
}

/// GDAL pastes a default into SQL as it is, so only literals and the current time are passed on.
pub fn is_plain_default(default: &str) -> bool {
    let quoted = default.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\''));
    let is_one_string = quoted.is_some_and(|inner| !inner.replace("''", "").contains('\''));
    is_one_string || DEFAULT_KEYWORDS.contains(&default.to_uppercase().as_str()) || default.parse::<f64>().is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_literals_and_the_current_time_pass_as_defaults() {
        for default in ["'it''s'", "''", "-1.5e3", "current_date", "(strftime('%Y-%m-%dT%H:%M:%fZ','now'))"] {
            assert!(is_plain_default(default), "{default}");
        }
        for default in ["", "'", "'a' || 'b'", "1); DROP TABLE roads; --", "(random())"] {
            assert!(!is_plain_default(default), "{default}");
        }
    }
}
