//! All that a layer holds besides its features.

use crate::description::{crs_of, metadata, set_metadata, text_of, wkt_of};
use crate::{Error, Result};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{self as stored, Domain, Field, FieldKind, GeometryField};
use std::borrow::Cow;
use std::sync::Arc;

/// GDAL's `OFSTBoolean`.
const BOOLEAN_SUBTYPE: u32 = 1;

/// What a field's values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are GDAL's")]
pub enum FieldType {
    Boolean,
    /// Of 32 bits.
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

impl FieldType {
    pub(super) fn of(field: &Field) -> Self {
        match field.kind {
            FieldKind::Integer if field.subtype == BOOLEAN_SUBTYPE => Self::Boolean,
            FieldKind::Integer => Self::Integer,
            FieldKind::Integer64 => Self::Integer64,
            FieldKind::Real => Self::Real,
            FieldKind::Text => Self::Text,
            FieldKind::Binary => Self::Binary,
            FieldKind::Date => Self::Date,
            FieldKind::Time => Self::Time,
            FieldKind::DateTime => Self::DateTime,
            FieldKind::IntegerList => Self::IntegerList,
            FieldKind::Integer64List => Self::Integer64List,
            FieldKind::RealList => Self::RealList,
            FieldKind::TextList => Self::TextList,
        }
    }

    fn kind(self) -> FieldKind {
        match self {
            Self::Boolean | Self::Integer => FieldKind::Integer,
            Self::Integer64 => FieldKind::Integer64,
            Self::Real => FieldKind::Real,
            Self::Text => FieldKind::Text,
            Self::Binary => FieldKind::Binary,
            Self::Date => FieldKind::Date,
            Self::Time => FieldKind::Time,
            Self::DateTime => FieldKind::DateTime,
            Self::IntegerList => FieldKind::IntegerList,
            Self::Integer64List => FieldKind::Integer64List,
            Self::RealList => FieldKind::RealList,
            Self::TextList => FieldKind::TextList,
        }
    }
}

/// The type of geometry that a layer declares, leaving Z and M aside. Its features may yet have others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are those of simple features")]
pub enum GeometryType {
    /// Also stands for the curves and surfaces.
    Any = 0,
    Point = 1,
    LineString = 2,
    Polygon = 3,
    MultiPoint = 4,
    MultiLineString = 5,
    MultiPolygon = 6,
    GeometryCollection = 7,
}

/// The description of a layer. One that came from a file also keeps what has no method here, such as widths, defaults
/// and domains, so that a copy loses nothing. It is cheap to clone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LayerInfo {
    pub(crate) stored: Arc<stored::LayerInfo>,
    /// Those that its fields name.
    pub(crate) domains: Arc<[Domain]>,
}

impl LayerInfo {
    /// A layer without fields, whose features have one geometry of any type.
    pub fn new(name: &str) -> Result<Self> {
        let geometry_fields = vec![GeometryField::default()];
        Ok(Self::of(stored::LayerInfo { name: text_of(name)?, geometry_fields, ..Default::default() }, &[]))
    }

    pub(crate) fn of(stored: stored::LayerInfo, domains: &[Domain]) -> Self {
        let is_used = |domain: &&Domain| stored.fields.iter().any(|field| field.domain == domain.name);
        Self { domains: domains.iter().filter(is_used).cloned().collect(), stored: Arc::new(stored) }
    }

    fn edit(&mut self) -> &mut stored::LayerInfo {
        Arc::make_mut(&mut self.stored)
    }

    fn first_geometry_field(&mut self) -> &mut GeometryField {
        let fields = &mut self.edit().geometry_fields;
        fields.resize_with(fields.len().max(1), GeometryField::default);
        &mut fields[0]
    }

    pub(super) fn place_of(&self, field: &str) -> Option<usize> {
        self.stored.fields.iter().position(|known| known.name == field.as_bytes())
    }

    /// The layer's name.
    pub fn name(&self) -> Cow<'_, str> {
        shown(&self.stored.name)
    }

    /// The name of the source's column of feature ids; empty if it had none.
    pub fn id_column(&self) -> Cow<'_, str> {
        shown(&self.stored.id_column)
    }

    /// The name and the type of each field.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (Cow<'_, str>, FieldType)> {
        self.stored.fields.iter().map(|field| (shown(&field.name), FieldType::of(field)))
    }

    /// Adds a field. It fails if the name is empty or taken.
    pub fn with_field(mut self, name: &str, field_type: FieldType) -> Result<Self> {
        if name.is_empty() || self.place_of(name).is_some() {
            return Err(Error::input(format!("the field name {name:?} is empty or taken")));
        }
        let subtype = if field_type == FieldType::Boolean { BOOLEAN_SUBTYPE } else { 0 };
        self.edit().fields.push(Field { name: text_of(name)?, kind: field_type.kind(), subtype, ..Field::default() });
        Ok(self)
    }

    /// The declared type of the first geometry; `None` for a plain table.
    pub fn geometry_type(&self) -> Option<GeometryType> {
        use GeometryType::*;
        let code = self.stored.geometry_fields.first()?.base_type();
        let simple = [Point, LineString, Polygon, MultiPoint, MultiLineString, MultiPolygon, GeometryCollection];
        Some(simple.into_iter().find(|&known| known as u32 == code).unwrap_or(Any))
    }

    /// Declares the type of the first geometry, or with `None` makes the layer a plain table.
    pub fn with_geometry_type(mut self, geometry_type: Option<GeometryType>) -> Self {
        match geometry_type {
            Some(geometry_type) => self.first_geometry_field().kind = geometry_type as u32,
            None => self.edit().geometry_fields.clear(),
        }
        self
    }

    /// The coordinate reference system of the first geometry, as WKT.
    pub fn crs(&self) -> Option<&str> {
        wkt_of(self.stored.geometry_fields.first()?.crs.as_ref())
    }

    /// Sets the coordinate reference system from WKT of either version. x is east and y north, whatever the system's
    /// own order.
    pub fn with_crs(mut self, wkt: &str) -> Result<Self> {
        self.first_geometry_field().crs = Some(crs_of(wkt)?);
        Ok(self)
    }

    /// The keys and values of GDAL's default metadata domain.
    pub fn metadata(&self) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
        metadata(&self.stored.tags)
    }

    /// Sets one metadata item.
    pub fn with_metadata(mut self, key: &str, value: &str) -> Result<Self> {
        set_metadata(&mut self.edit().tags, key, value)?;
        Ok(self)
    }
}
