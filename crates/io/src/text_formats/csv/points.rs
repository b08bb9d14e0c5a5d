//! Points that are made from a table's columns when it is decoded. Storing them as well would double its size.

use super::native;
use super::places::Place;
use crate::gdal::parse_crs;
use crate::geojson::value_text;
use mapchain_codec::error::Result;
use mapchain_format::map::geometry::GeometryType;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Feature, Field, GeometryField, LayerInfo};
use serde::{Deserialize, Serialize};

/// The key of the native tag that has a [`PointNote`] as JSON.
pub(super) const POINTS_KEY: &str = "POINTS";

#[derive(Serialize, Deserialize)]
pub(super) struct PointNote {
    /// The numbers of the two fields, from 0.
    pub x: usize,
    pub y: usize,
    pub is_in_degrees: bool,
    pub has_decimal_commas: bool,
    /// Whether they are in WGS 84, where no `.prj` file has said otherwise.
    pub is_wgs_84: bool,
}

pub struct PointColumns {
    note: PointNote,
    /// Those of x and y.
    fields: [Field; 2],
    pub geometry_field: GeometryField,
}

impl PointColumns {
    /// `None` unless the layer is a table with columns of coordinates.
    pub fn of(info: &LayerInfo) -> Option<Self> {
        let note = native(info, POINTS_KEY).filter(|_| info.geometry_fields.is_empty())?;
        let note: PointNote = serde_json::from_slice(note).ok()?;
        let given = native(info, "prj").and_then(|text| parse_crs(&shown(text)));
        let crs = given.or_else(|| note.is_wgs_84.then(|| parse_crs("EPSG:4326"))?);
        Some(Self {
            fields: [info.fields.get(note.x)?.clone(), info.fields.get(note.y)?.clone()],
            geometry_field: GeometryField { kind: GeometryType::POINT, crs, ..GeometryField::default() },
            note,
        })
    }

    pub fn add_point(&self, feature: &mut Feature) -> Result<()> {
        let PointNote { x, y, is_in_degrees, has_decimal_commas, .. } = self.note;
        let cells = [value_text(&self.fields[0], &feature.values[x]), value_text(&self.fields[1], &feature.values[y])];
        let found = Place::Point { x: 0, y: 1, is_in_degrees }.read(&cells, has_decimal_commas);
        feature.geometries.push(found.into_geometry(false)?);
        Ok(())
    }
}
