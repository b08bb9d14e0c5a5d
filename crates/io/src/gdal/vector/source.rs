//! Reads the layers of a data set.

use super::feature::OwnedFeature;
use super::schema::read_schema;
use crate::encoding::UTF_8;
use crate::gdal::crs::read_crs;
use crate::gdal::messages::watched;
use crate::gdal::strings::{c_string, text};
use crate::gdal::{Dataset, DatasetKind, api as c, metadata};
use crate::os::path_of;
use crate::shapefile;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Domain, Feature, LayerInfo};
use mapchain_format::map::{Tags, Text, shown};
use mapchain_format::vector::{Features, LayerSource, VectorSource};
use std::ffi::{CStr, c_int, c_void};
use std::ptr::null;

#[derive(Clone)]
pub struct Layer<'a> {
    /// `None` where a host program has opened it, in whatever way it chose.
    own_dataset: Option<&'a Dataset>,
    handle: c::OGRLayerH,
    pub info: LayerInfo,
}

/// A pass over a layer's features.
struct Reading {
    layer: c::OGRLayerH,
    /// The one that owns `layer`, if that is not the layer's own.
    _dataset: Option<Dataset>,
}

impl Dataset {
    pub fn layers(&self) -> Result<Vec<Layer<'_>>> {
        (0..self.layer_count()).map(|index| self.layer(index)).collect()
    }

    fn layer(&self, index: usize) -> Result<Layer<'_>> {
        // SAFETY: the handle is open, and the index is below the count.
        let handle = watched("be read", || unsafe { c::GDALDatasetGetLayer(self.handle, index as c_int) })?;
        if handle.is_null() {
            return Err(Error::input(format!("has a layer {} that cannot be read", index + 1)));
        }
        // SAFETY: the layer lives as long as the data set.
        let layer = unsafe { Layer::borrowed(handle.0) }?;
        Ok(Layer { own_dataset: self.is_owned.then_some(self), ..layer })
    }
}

impl Layer<'_> {
    /// A layer that stays the host program's. Any filters that it has set apply.
    ///
    /// # Safety
    /// `handle` is an `OGRLayerH` of the GDAL that is loaded. While the result lives, so does the layer, and no other
    /// thread uses it.
    pub unsafe fn borrowed(handle: *mut c_void) -> Result<Self> {
        let handle = c::OGRLayerH(handle);
        // SAFETY: the caller's promise.
        let mut info = watched("be read", || unsafe { read_schema(handle) })??;
        // Some drivers, such as that of MIF files, tell the system only when the layer itself is asked.
        if let Some(field) = info.geometry_fields.first_mut().filter(|field| field.crs.is_none()) {
            // SAFETY: the caller's promise; the layer owns the reference.
            field.crs = watched("be read", || unsafe { read_crs(c::OGR_L_GetSpatialRef(handle)) })??;
        }
        Ok(Self { own_dataset: None, handle, info })
    }

    /// The features from the first on. With `straighten`, arcs become lines.
    pub fn features(&self, straighten: bool) -> impl Iterator<Item = Result<Feature>> {
        let mut reading = Some(self.begin_reading());
        std::iter::from_fn(move || match reading.as_ref()? {
            // A failed read would otherwise look like the end of the layer.
            Ok(Reading { layer, .. }) => {
                watched("be read", || self.next_feature(*layer, straighten)).flatten().transpose()
            }
            Err(_) => reading.take()?.err().map(Err),
        })
    }

    fn begin_reading(&self) -> Result<Reading> {
        let Some(shared) = self.own_dataset.filter(|dataset| dataset.driver().name() == "OSM") else {
            // SAFETY: the layer is live.
            unsafe { c::OGR_L_ResetReading(self.handle) };
            return Ok(Reading { layer: self.handle, _dataset: None });
        };
        // The OpenStreetMap driver piles up the other layers' features unless it is told which one is wanted. It then
        // drops for good what only the others need, so each layer takes a data set of its own.
        // SAFETY: the handle is open, and its name is copied at once.
        let name = unsafe { text(c::GDALGetDescription(shared.handle.into())) };
        let changed = || Error::input("changed while it was read");
        let dataset = Dataset::open(path_of(&name), DatasetKind::Vectors, &[])?.ok_or_else(changed)?;
        let layer =
            dataset.layers()?.iter().find(|layer| layer.info.name == self.info.name).ok_or_else(changed)?.handle;
        // Its layer names are the driver's own, not the user's.
        let request = c_string(format!("SET interest_layers = {}", shown(&self.info.name)));
        // SAFETY: the handle is open, and this request has no result to free.
        unsafe { c::GDALDatasetExecuteSQL(dataset.handle, request.as_ptr(), c::OGRGeometryH::NULL, null()) };
        Ok(Reading { layer, _dataset: Some(dataset) })
    }

    fn next_feature(&self, layer: c::OGRLayerH, straighten: bool) -> Result<Option<Feature>> {
        // SAFETY: the layer is live, and the feature is ours.
        let handle = unsafe { c::OGR_L_GetNextFeature(layer) };
        if handle.is_null() {
            return Ok(None);
        }
        OwnedFeature(handle).read(&self.info, straighten).map(Some)
    }

    /// What GDAL has found out about a Shapefile's encoding.
    fn shapefile_metadata(&self, key: &CStr) -> Text {
        // `ogr2ogr` copies it to other formats, where it no longer holds.
        if self.own_dataset.is_some_and(|dataset| dataset.driver().name() != shapefile::DRIVER) {
            return Text::new();
        }
        // SAFETY: the layer is live.
        unsafe { metadata::item(self.handle.into(), c"SHAPEFILE", key) }
    }

    /// We open a Shapefile so that its text keeps its bytes, but a host program seldom does.
    fn is_recoded(&self) -> bool {
        self.own_dataset.is_none() && !self.shapefile_metadata(c"SOURCE_ENCODING").is_empty()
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

/// A layer alone, without what its data set says.
impl VectorSource for Layer<'_> {
    fn layers(&self) -> Result<Vec<Box<dyn LayerSource + '_>>> {
        Ok(vec![Box::new(self.clone())])
    }

    fn tags(&self) -> Vec<Tags> {
        Vec::new()
    }

    fn domains(&self) -> Result<Vec<Domain>> {
        Ok(Vec::new())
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
        let count = unsafe { c::OGR_L_GetFeatureCount(self.handle, false.into()) };
        count.try_into().ok()
    }

    fn declared_encoding(&self) -> TextEncoding {
        if self.is_recoded() {
            return TextEncoding { encoding: UTF_8.into(), code_page: UTF_8.into(), language: 0 };
        }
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
