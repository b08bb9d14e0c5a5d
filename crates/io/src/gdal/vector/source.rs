//! Reads the layers of a data set.

use super::schema::read_schema;
use super::values::Handle;
use crate::gdal::messages::watched;
use crate::gdal::strings::{c_string, text};
use crate::gdal::{Dataset, api as c};
use crate::geojson;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Domain, Feature, LayerInfo, Value};
use mapchain_format::map::{Tags, Text, shown};
use mapchain_format::vector::{Features, LayerSource, VectorSource};
use std::ffi::{CStr, c_void};
use std::ptr::{null, null_mut};

pub struct Layer<'a> {
    dataset: &'a Dataset,
    handle: *mut c_void,
    pub info: LayerInfo,
}

impl Dataset {
    pub fn layers(&self) -> Result<Vec<Layer<'_>>> {
        let layer = |i: usize| {
            // SAFETY: the handle is open, the index is below the count, and a null layer is not used.
            let handle = watched("be read", || unsafe { c::GDALDatasetGetLayer(self.0, i as i32) })?;
            if handle.is_null() {
                return Err(Error::input(format!("has a layer {} that cannot be read", i + 1)));
            }
            // SAFETY: the layer is live.
            Ok(Layer { dataset: self, handle, info: watched("be read", || unsafe { read_schema(handle) })?? })
        };
        (0..self.layer_count()).map(layer).collect()
    }
}

impl Layer<'_> {
    /// The features from the first on. With `straighten`, arcs become lines.
    pub fn features(&self, straighten: bool) -> impl Iterator<Item = Result<Feature>> {
        // SAFETY: the handles are live. The OpenStreetMap driver's layer names are its own, not the user's.
        unsafe {
            if self.dataset.driver().name() == "OSM" {
                // It would otherwise pile up the other layers' features.
                let request = c_string(format!("SET interest_layers = {}", shown(&self.info.name)));
                c::GDALDatasetExecuteSQL(self.dataset.0, request.as_ptr(), null_mut(), null());
            }
            c::OGR_L_ResetReading(self.handle);
        }
        // A failed read would otherwise look like the end of the layer.
        std::iter::from_fn(move || watched("be read", || self.next_feature(straighten)).flatten().transpose())
    }

    fn next_feature(&self, straighten: bool) -> Result<Option<Feature>> {
        // SAFETY: the layer is live, and the feature is ours.
        let feature = Handle(unsafe { c::OGR_L_GetNextFeature(self.handle) });
        if feature.0.is_null() {
            return Ok(None);
        }
        // SAFETY: the feature is live.
        let (id, style, native) = unsafe {
            (
                c::OGR_F_GetFID(feature.0),
                text(c::OGR_F_GetStyleString(feature.0)),
                text(c::OGR_F_GetNativeData(feature.0)),
            )
        };
        let values: Vec<_> = (0..).zip(&self.info.fields).map(|(i, field)| feature.value(i, field.kind)).collect();
        let extras = [style, geojson::foreign_members(&native, &self.info.fields, &values, !straighten)]
            .map(|text| if text.is_empty() { Value::Unset } else { Value::Bytes(text) });
        Ok(Some(Feature {
            id,
            values: values.into_iter().chain(extras).collect(),
            geometries: (0..self.info.geometry_fields.len())
                .map(|i| feature.geometry(i as i32, straighten))
                .collect::<Result<_>>()?,
        }))
    }

    /// What GDAL has found out about a Shapefile's encoding.
    fn shapefile_metadata(&self, key: &CStr) -> Text {
        // SAFETY: the layer is live.
        unsafe { text(c::GDALGetMetadataItem(self.handle, key.as_ptr(), c"SHAPEFILE".as_ptr())) }
    }
}

impl VectorSource for Dataset {
    fn layers(&self) -> Result<Vec<Box<dyn LayerSource + '_>>> {
        Ok(Dataset::layers(self)?.into_iter().map(|layer| Box::new(layer) as _).collect())
    }

    fn tags(&self) -> Vec<Tags> {
        Dataset::tags(self)
    }

    fn domains(&self) -> Result<Vec<Domain>> {
        Dataset::domains(self)
    }
}

impl LayerSource for Layer<'_> {
    fn info(&self) -> &LayerInfo {
        &self.info
    }

    fn features(&self, straighten: bool) -> Features<'_> {
        Box::new(Layer::features(self, straighten))
    }

    fn known_count(&self) -> Option<u64> {
        // SAFETY: the layer is live.
        unsafe { c::OGR_L_GetFeatureCount(self.handle, 0) }.try_into().ok()
    }

    fn declared_encoding(&self) -> TextEncoding {
        let mut encoding = self.shapefile_metadata(c"ENCODING_FROM_CPG");
        if encoding.is_empty() {
            encoding = self.shapefile_metadata(c"ENCODING_FROM_LDID");
        }
        TextEncoding {
            encoding: shown(&encoding).into_owned(),
            code_page: self.shapefile_metadata(c"CPG_VALUE"),
            language: shown(&self.shapefile_metadata(c"LDID_VALUE")).parse().unwrap_or(0),
        }
    }
}
