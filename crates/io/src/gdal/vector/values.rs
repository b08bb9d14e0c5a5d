//! Field values and geometries, to and from GDAL's features.

use crate::gdal::api as c;
use crate::gdal::messages::checked;
use crate::gdal::strings::{StringList, array, c_string, text, texts};
use bytemuck::{cast_slice, pod_collect_to_vec};
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::{Geometry, GeometryType};
use mapchain_format::map::vector::{DateTime, Feature, FieldKind, Value};
use std::ffi::c_void;
use std::ptr::null_mut;

/// A feature of our own.
pub struct Handle(pub *mut c_void);

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the feature is ours; GDAL accepts null.
        unsafe { c::OGR_F_Destroy(self.0) };
    }
}

impl Handle {
    /// GDAL checks the index `field`, and converts if `kind` is not the field's.
    pub fn value(&self, field: i32, kind: FieldKind) -> Value {
        let (feature, mut count) = (self.0, 0);
        // SAFETY: the feature is live, and what is borrowed from it is copied at once.
        unsafe {
            if c::OGR_F_IsFieldSetAndNotNull(feature, field) == 0 {
                return if c::OGR_F_IsFieldNull(feature, field) == 0 { Value::Unset } else { Value::Null };
            }
            Value::Bytes(match kind {
                FieldKind::Integer | FieldKind::Integer64 => {
                    return Value::Integer(c::OGR_F_GetFieldAsInteger64(feature, field));
                }
                FieldKind::Real => return Value::Real(c::OGR_F_GetFieldAsDouble(feature, field).to_bits()),
                FieldKind::Text => text(c::OGR_F_GetFieldAsString(feature, field)),
                FieldKind::Binary => array(c::OGR_F_GetFieldAsBinary(feature, field, &mut count), count).to_vec(),
                FieldKind::IntegerList => {
                    cast_slice(array(c::OGR_F_GetFieldAsIntegerList(feature, field, &mut count), count)).to_vec()
                }
                FieldKind::Integer64List => {
                    cast_slice(array(c::OGR_F_GetFieldAsInteger64List(feature, field, &mut count), count)).to_vec()
                }
                FieldKind::RealList => {
                    cast_slice(array(c::OGR_F_GetFieldAsDoubleList(feature, field, &mut count), count)).to_vec()
                }
                FieldKind::TextList => texts(c::OGR_F_GetFieldAsStringList(feature, field))
                    .into_iter()
                    .flat_map(|text| text.into_iter().chain([0]))
                    .collect(),
                FieldKind::Date | FieldKind::Time | FieldKind::DateTime => {
                    let ([mut year, mut month, mut day, mut hour, mut minute, mut zone], mut second) = ([0; 6], 0.0);
                    c::OGR_F_GetFieldAsDateTimeEx(
                        feature,
                        field,
                        &mut year,
                        &mut month,
                        &mut day,
                        &mut hour,
                        &mut minute,
                        &mut second,
                        &mut zone,
                    );
                    DateTime {
                        year: year as i16,
                        parts: [month, day, hour, minute].map(|part| part as u8),
                        second,
                        zone: if kind == FieldKind::Date { 0 } else { zone as u8 },
                    }
                    .to_bytes()
                }
            })
        }
    }

    /// `fields` gives each of the feature's fields its kind and its index here.
    pub fn fill(&self, fields: &[(FieldKind, Option<i32>)], feature: &Feature) -> Result<()> {
        for (&(kind, index), value) in fields.iter().zip(&feature.values) {
            index.inspect(|&index| self.set_value(index, kind, value));
        }
        // SAFETY: the feature is live, and GDAL copies the string.
        unsafe {
            if let Some(Value::Bytes(style)) = feature.values.get(fields.len()) {
                c::OGR_F_SetStyleString(self.0, c_string(style).as_ptr());
            }
            (0..c::OGR_F_GetGeomFieldCount(self.0))
                .zip(&feature.geometries)
                .try_for_each(|(i, geometry)| self.set_geometry(i, geometry))
        }
    }

    fn set_value(&self, field: i32, kind: FieldKind, value: &Value) {
        let feature = self.0;
        // SAFETY: the feature is live, counts are those of the arrays, and GDAL copies all that it is given.
        unsafe {
            match (value, kind) {
                (Value::Unset, _) => {}
                (Value::Null, _) => c::OGR_F_SetFieldNull(feature, field),
                (Value::Integer(number), _) => c::OGR_F_SetFieldInteger64(feature, field, *number),
                (Value::Real(bits), _) => c::OGR_F_SetFieldDouble(feature, field, f64::from_bits(*bits)),
                (Value::Bytes(bytes), FieldKind::Binary) => {
                    // Formats without binary fields get hexadecimal text, as from ogr2ogr.
                    if c::OGR_Fld_GetType(c::OGR_F_GetFieldDefnRef(feature, field))
                        == super::schema::field_type(FieldKind::Binary)
                    {
                        c::OGR_F_SetFieldBinary(feature, field, bytes.len() as i32, bytes.as_ptr().cast());
                    } else {
                        c::OGR_F_SetFieldString(feature, field, c_string(crate::geojson::hex(bytes)).as_ptr());
                    }
                }
                (Value::Bytes(bytes), FieldKind::IntegerList) => c::OGR_F_SetFieldIntegerList(
                    feature,
                    field,
                    (bytes.len() / 4) as i32,
                    pod_collect_to_vec(bytes).as_ptr(),
                ),
                (Value::Bytes(bytes), FieldKind::Integer64List) => c::OGR_F_SetFieldInteger64List(
                    feature,
                    field,
                    (bytes.len() / 8) as i32,
                    pod_collect_to_vec(bytes).as_ptr(),
                ),
                (Value::Bytes(bytes), FieldKind::RealList) => c::OGR_F_SetFieldDoubleList(
                    feature,
                    field,
                    (bytes.len() / 8) as i32,
                    pod_collect_to_vec(bytes).as_ptr(),
                ),
                (Value::Bytes(bytes), FieldKind::TextList) => c::OGR_F_SetFieldStringList(
                    feature,
                    field,
                    StringList::new(bytes.split_inclusive(|&byte| byte == 0)).as_ptr(),
                ),
                (Value::Bytes(bytes), FieldKind::Date | FieldKind::Time | FieldKind::DateTime) => {
                    let moment = DateTime::from_bytes(bytes);
                    let [month, day, hour, minute] = moment.parts.map(i32::from);
                    c::OGR_F_SetFieldDateTimeEx(
                        feature,
                        field,
                        moment.year.into(),
                        month,
                        day,
                        hour,
                        minute,
                        moment.second,
                        moment.zone.into(),
                    );
                }
                (Value::Bytes(bytes), _) => c::OGR_F_SetFieldString(feature, field, c_string(bytes).as_ptr()),
            }
        }
    }

    /// With `straighten`, arcs become lines.
    pub fn geometry(&self, field: i32, straighten: bool) -> Result<Geometry> {
        // SAFETY: the feature is live and owns its geometry; the straightened copy is ours to free.
        unsafe {
            let geometry = c::OGR_F_GetGeomFieldRef(self.0, field);
            if !straighten || geometry.is_null() || c::OGR_G_HasCurveGeometry(geometry, 0) == 0 {
                return export(geometry);
            }
            let straight = Shape(c::OGR_G_GetLinearGeometry(geometry, 0.0, null_mut()));
            export(straight.0)
        }
    }

    fn set_geometry(&self, field: i32, geometry: &Geometry) -> Result<()> {
        if geometry.nodes.is_empty() {
            return Ok(());
        }
        let shape = std::mem::ManuallyDrop::new(Shape::new(geometry)?);
        // SAFETY: the feature is live, and takes over the geometry whether or not it succeeds.
        checked("take a geometry", || unsafe { c::OGR_F_SetGeomFieldDirectly(self.0, field, shape.0) } == 0)
    }
}

/// A geometry of our own.
struct Shape(*mut c_void);

impl Shape {
    fn new(geometry: &Geometry) -> Result<Self> {
        let (wkb, mut shape) = (geometry.to_wkb(), Self(null_mut()));
        checked(
            "take a geometry",
            // SAFETY: the length is that of the bytes.
            || unsafe { c::OGR_G_CreateFromWkbEx(wkb.as_ptr().cast(), null_mut(), &mut shape.0, wkb.len()) } == 0,
        )?;
        Ok(shape)
    }
}

impl Drop for Shape {
    fn drop(&mut self) {
        // SAFETY: the geometry is ours; GDAL accepts null.
        unsafe { c::OGR_G_DestroyGeometry(self.0) };
    }
}

/// # Safety
/// `geometry` is null or live.
unsafe fn export(geometry: *mut c_void) -> Result<Geometry> {
    if geometry.is_null() {
        return Ok(Geometry::default());
    }
    // SAFETY: the caller's promise, and the buffer has the size that GDAL asks for.
    unsafe {
        let mut wkb = vec![0; c::OGR_G_WkbSizeEx(geometry)];
        checked("have a geometry read", || c::OGR_G_ExportToIsoWkb(geometry, 1, wkb.as_mut_ptr()) == 0)?;
        Geometry::from_wkb(&wkb)
    }
}

/// The geometry with its curves as lines, and its triangles and surfaces as polygons.
pub fn as_simple_features(geometry: &Geometry) -> Result<Geometry> {
    crate::gdal::messages::start()?;
    let shape = Shape::new(geometry)?;
    // SAFETY: the shape is live, and the straightened copy is ours to free.
    let mut simple = unsafe { export(Shape(c::OGR_G_GetLinearGeometry(shape.0, 0.0, null_mut())).0) }?;
    for kind in simple.nodes.iter_mut().map(|node| &mut node.kind).filter(|kind| kind.base() >= 15) {
        kind.0 = kind.0 - kind.base()
            + if kind.rings().is_some() { GeometryType::POLYGON } else { GeometryType::MULTI_POLYGON };
    }
    Ok(simple)
}
