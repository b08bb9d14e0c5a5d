//! Field values and geometries, to and from GDAL's features.

use super::geometry::{OwnedGeometry, export, export_straightened};
use crate::gdal::api as c;
use crate::gdal::messages::checked;
use crate::gdal::strings::{StringList, array, c_string, text, texts};
use crate::geojson;
use bytemuck::{Pod, cast_slice, pod_collect_to_vec};
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::Geometry;
use mapchain_format::map::vector::{DateTime, Feature, FieldKind, LayerInfo, Value};
use std::ffi::c_int;

/// Where the values of one of our fields go in a feature of GDAL's.
#[derive(Clone, Copy)]
pub struct FieldSlot {
    pub kind: FieldKind,
    /// `None` if the format has not taken the field.
    pub index: Option<c_int>,
}

/// A live feature of GDAL's that is ours to free.
pub struct OwnedFeature(pub c::OGRFeatureH);

impl Drop for OwnedFeature {
    fn drop(&mut self) {
        // SAFETY: the feature is ours.
        unsafe { c::OGR_F_Destroy(self.0) };
    }
}

impl OwnedFeature {
    /// With `straighten`, arcs become lines.
    pub fn read(&self, info: &LayerInfo, straighten: bool) -> Result<Feature> {
        // SAFETY: the feature is live, and owns the string.
        let style = unsafe { text(c::OGR_F_GetStyleString(self.0)) };
        // SAFETY: as above.
        let native = unsafe { text(c::OGR_F_GetNativeData(self.0)) };
        let mut values = Vec::with_capacity(info.columns());
        values.extend((0..).zip(&info.fields).map(|(index, field)| self.value(index, field.kind)));
        let geometries = (0..info.geometry_fields.len()).map(|index| self.geometry(index as c_int, straighten));
        let geometries: Vec<Geometry> = geometries.collect::<Result<_>>()?;
        let foreign_members = geojson::foreign_members(&native, &info.fields, &values, geometries.first(), !straighten);
        for extra in [style, foreign_members] {
            values.push(if extra.is_empty() { Value::Unset } else { Value::Bytes(extra) });
        }
        // SAFETY: the feature is live.
        let id = unsafe { c::OGR_F_GetFID(self.0) };
        Ok(Feature { id, values, geometries })
    }

    /// GDAL checks the index `field`, and converts if `kind` is not the field's.
    fn value(&self, field: c_int, kind: FieldKind) -> Value {
        let feature = self.0;
        // SAFETY: the feature is live, and what is borrowed from it is copied at once.
        unsafe {
            if c::OGR_F_IsFieldSetAndNotNull(feature, field) == 0 {
                return if c::OGR_F_IsFieldNull(feature, field) == 0 { Value::Unset } else { Value::Null };
            }
            match kind {
                FieldKind::Integer | FieldKind::Integer64 => {
                    Value::Integer(c::OGR_F_GetFieldAsInteger64(feature, field))
                }
                FieldKind::Real => Value::Real(c::OGR_F_GetFieldAsDouble(feature, field).to_bits()),
                FieldKind::Text => Value::Bytes(text(c::OGR_F_GetFieldAsString(feature, field))),
                FieldKind::Binary => list_value(|count| c::OGR_F_GetFieldAsBinary(feature, field, count)),
                FieldKind::IntegerList => list_value(|count| c::OGR_F_GetFieldAsIntegerList(feature, field, count)),
                FieldKind::Integer64List => list_value(|count| c::OGR_F_GetFieldAsInteger64List(feature, field, count)),
                FieldKind::RealList => list_value(|count| c::OGR_F_GetFieldAsDoubleList(feature, field, count)),
                FieldKind::TextList => {
                    let texts = texts(c::OGR_F_GetFieldAsStringList(feature, field).cast());
                    Value::Bytes(texts.into_iter().flat_map(|text| text.into_iter().chain([0])).collect())
                }
                FieldKind::Date => Value::Bytes(DateTime { zone: 0, ..self.date_time(field) }.to_bytes()),
                FieldKind::Time | FieldKind::DateTime => Value::Bytes(self.date_time(field).to_bytes()),
            }
        }
    }

    fn date_time(&self, field: c_int) -> DateTime {
        let mut year = 0;
        let mut parts = [0; 4];
        let mut second = 0.0;
        let mut zone = 0;
        let [month, day, hour, minute] = &mut parts;
        // SAFETY: the feature is live.
        unsafe {
            c::OGR_F_GetFieldAsDateTimeEx(self.0, field, &mut year, month, day, hour, minute, &mut second, &mut zone);
        }
        DateTime { year: year as i16, parts: parts.map(|part| part as u8), second, zone: zone as u8 }
    }

    fn geometry(&self, field: c_int, straighten: bool) -> Result<Geometry> {
        // SAFETY: the feature is live, and owns its geometry.
        unsafe {
            let geometry = c::OGR_F_GetGeomFieldRef(self.0, field);
            if straighten && !geometry.is_null() && c::OGR_G_HasCurveGeometry(geometry, 0) != 0 {
                export_straightened(geometry)
            } else {
                export(geometry)
            }
        }
    }
}

/// # Safety
/// `get` gives null, or items of which it sets the count.
unsafe fn list_value<T: Pod>(get: impl FnOnce(&mut c_int) -> *const T) -> Value {
    let mut count = 0;
    let items = get(&mut count);
    // SAFETY: the caller's promise.
    Value::Bytes(cast_slice(unsafe { array(items, count) }).to_vec())
}

/// Sets all but the id. `slots` has one for each of the feature's fields.
///
/// # Safety
/// `target` is live, and has the fields that `slots` name.
pub unsafe fn fill(
    target: c::OGRFeatureH,
    slots: impl ExactSizeIterator<Item = FieldSlot>,
    feature: &Feature,
) -> Result<()> {
    let style = feature.values.get(slots.len());
    // SAFETY: the caller's promise. GDAL copies the string, and takes over a geometry whether or not it succeeds.
    unsafe {
        for (slot, value) in slots.zip(&feature.values) {
            if let Some(field) = slot.index {
                set_value(target, field, slot.kind, value);
            }
        }
        if let Some(Value::Bytes(style)) = style {
            c::OGR_F_SetStyleString(target, c_string(style).as_ptr());
        }
        for (field, geometry) in (0..c::OGR_F_GetGeomFieldCount(target)).zip(&feature.geometries) {
            if !geometry.nodes.is_empty() {
                let handle = OwnedGeometry::new(geometry)?.into_handle();
                checked("take a geometry", || c::OGR_F_SetGeomFieldDirectly(target, field, handle) == c::OGRERR_NONE)?;
            }
        }
    }
    Ok(())
}

/// # Safety
/// `target` is live, and has the field.
unsafe fn set_value(target: c::OGRFeatureH, field: c_int, kind: FieldKind, value: &Value) {
    // SAFETY: the caller's promise.
    unsafe {
        match value {
            Value::Unset => {}
            Value::Null => c::OGR_F_SetFieldNull(target, field),
            Value::Integer(number) => c::OGR_F_SetFieldInteger64(target, field, *number),
            Value::Real(bits) => c::OGR_F_SetFieldDouble(target, field, f64::from_bits(*bits)),
            Value::Bytes(bytes) => set_bytes(target, field, kind, bytes),
        }
    }
}

/// # Safety
/// `target` is live, and has the field.
unsafe fn set_bytes(target: c::OGRFeatureH, field: c_int, kind: FieldKind, bytes: &[u8]) {
    // SAFETY: the caller's promise; counts are those of the arrays, and GDAL copies all that it is given.
    unsafe {
        match kind {
            FieldKind::Binary if c::OGR_Fld_GetType(c::OGR_F_GetFieldDefnRef(target, field)) == c::OFTBinary => {
                c::OGR_F_SetFieldBinary(target, field, bytes.len() as c_int, bytes.as_ptr().cast());
            }
            // Formats without binary fields get hexadecimal text, as from ogr2ogr.
            FieldKind::Binary => c::OGR_F_SetFieldString(target, field, c_string(geojson::hex(bytes)).as_ptr()),
            FieldKind::IntegerList => set_list(target, field, bytes, c::OGR_F_SetFieldIntegerList),
            FieldKind::Integer64List => set_list(target, field, bytes, c::OGR_F_SetFieldInteger64List),
            FieldKind::RealList => set_list(target, field, bytes, c::OGR_F_SetFieldDoubleList),
            FieldKind::TextList => {
                let list = StringList::new(bytes.split_inclusive(|&byte| byte == 0));
                c::OGR_F_SetFieldStringList(target, field, list.as_ptr());
            }
            FieldKind::Date | FieldKind::Time | FieldKind::DateTime => {
                let DateTime { year, parts, second, zone } = DateTime::from_bytes(bytes);
                let [month, day, hour, minute] = parts.map(c_int::from);
                c::OGR_F_SetFieldDateTimeEx(target, field, year.into(), month, day, hour, minute, second, zone.into());
            }
            _ => c::OGR_F_SetFieldString(target, field, c_string(bytes).as_ptr()),
        }
    }
}

/// # Safety
/// `target` is live, and `set` is one of GDAL's functions that copy a count of numbers into a field.
unsafe fn set_list<T: Pod>(
    target: c::OGRFeatureH,
    field: c_int,
    bytes: &[u8],
    set: unsafe fn(c::OGRFeatureH, c_int, c_int, *const T),
) {
    let aligned: Vec<T> = pod_collect_to_vec(bytes);
    let count = bytes.len() / size_of::<T>();
    // SAFETY: the caller's promise, and there are at least that many numbers.
    unsafe { set(target, field, count as c_int, aligned.as_ptr()) };
}
