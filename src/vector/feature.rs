//! A feature, tied to the description of its layer.

use super::{FieldType, Geometry, LayerInfo, Value};
use crate::{Error, Result};
use mapchain_format::map::vector as stored;

/// GDAL's `OGRNullFID`.
pub(super) const NO_ID: i64 = -1;

/// A feature of a layer. One that came from a file also keeps its style and any foreign GeoJSON members.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Feature {
    pub(crate) info: LayerInfo,
    pub(crate) stored: stored::Feature,
}

impl Feature {
    /// A feature with no id and no geometry, and with every field unset.
    pub fn new(info: &LayerInfo) -> Self {
        let values = vec![stored::Value::Unset; info.stored.columns()];
        let geometries = vec![Default::default(); info.stored.geometry_fields.len()];
        Self { info: info.clone(), stored: stored::Feature { id: NO_ID, values, geometries } }
    }

    /// The id. A feature that is written without one gets the id after that of the feature before, or 0.
    pub fn id(&self) -> Option<i64> {
        (self.stored.id != NO_ID).then_some(self.stored.id)
    }

    /// Sets the id.
    pub fn with_id(mut self, id: i64) -> Self {
        self.stored.id = id;
        self
    }

    fn value_at(&self, place: usize) -> Value {
        Value::of(&self.stored.values[place], FieldType::of(&self.info.stored.fields[place]))
    }

    /// The value of the field of this name; `None` if the layer has no such field.
    pub fn value(&self, field: &str) -> Option<Value> {
        self.info.place_of(field).map(|place| self.value_at(place))
    }

    /// The values, in the order of the layer's fields.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Value> {
        (0..self.info.stored.fields.len()).map(|place| self.value_at(place))
    }

    /// Sets a value. It fails unless the layer has the field, and the field's type holds the value as it is.
    pub fn with_value(mut self, field: &str, value: impl Into<Value>) -> Result<Self> {
        let place = self.info.place_of(field);
        let place = place.ok_or_else(|| Error::input(format!("layer {} has no field {field}", self.info.name())))?;
        let stored = value.into().stored(FieldType::of(&self.info.stored.fields[place]));
        self.stored.values[place] = stored.map_err(|error| error.of(format_args!("field {field}:")))?;
        Ok(self)
    }

    /// The first geometry, unless it is null.
    pub fn geometry(&self) -> Option<Geometry> {
        self.geometries().next().flatten()
    }

    /// One for each geometry field of the layer. Few layers have more than one.
    pub fn geometries(&self) -> impl ExactSizeIterator<Item = Option<Geometry>> {
        self.stored.geometries.iter().map(|geometry| (!geometry.nodes.is_empty()).then(|| Geometry(geometry.clone())))
    }

    /// Sets the first geometry from a [`Geometry`] or any `geo` type. It fails if the layer is a plain table.
    pub fn with_geometry(mut self, geometry: impl Into<Geometry>) -> Result<Self> {
        let geometry = geometry.into();
        geometry.check_nesting()?;
        let Some(first) = self.stored.geometries.first_mut() else {
            return Err(Error::input(format!("layer {} has no geometry field", self.info.name())));
        };
        *first = geometry.0;
        Ok(self)
    }
}
