//! Writes layers to any format that GDAL writes.

use super::feature::{FieldSlot, OwnedFeature, fill};
use super::schema::{GeometryDefinition, create_field, find_field, known_geometry_type};
use crate::gdal::config::ThreadOption;
use crate::gdal::crs::SpatialReference;
use crate::gdal::driver::RasterLayout;
use crate::gdal::messages::{checked, quietly};
use crate::gdal::metadata::write_tags;
use crate::gdal::startup::load;
use crate::gdal::strings::{StringList, c_string, with_defaults};
use crate::gdal::{Dataset, DatasetKind, Driver, api as c};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::vector::{Domain, Feature, Field, LayerInfo, Value};
use mapchain_format::map::{Tags, Text, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use std::path::Path;

/// The drawing formats, whose features have the same few fields in every file.
const DRAWINGS: [&str; 2] = ["DXF", "DGN"];

pub struct VectorTarget {
    dataset: Dataset,
    driver: Driver,
    layer_options: Vec<String>,
    in_transaction: bool,
    layer: Option<OpenLayer>,
}

/// The layer that was begun last.
struct OpenLayer {
    handle: c::OGRLayerH,
    slots: Vec<FieldSlot>,
    keeps_ids: bool,
    /// The field that names an entity's layer in a DXF drawing.
    drawing_layer: Option<usize>,
    _ring_order: ThreadOption,
}

impl VectorTarget {
    /// `options` are creation options, of the data set or of its layers.
    pub fn create(path: &Path, driver: Driver, options: &[String]) -> Result<Self> {
        let (layer_options, dataset_options): (Vec<_>, Vec<_>) =
            options.iter().cloned().partition(|option| driver.has_layer_option(option));
        driver.check_options(&dataset_options, "ogrinfo")?;
        let mut ours = Vec::new();
        if driver.name() == "GPX" {
            ours.push("GPX_USE_EXTENSIONS=YES".into());
        }
        let dataset = driver.create(path, RasterLayout::NONE, &with_defaults(&dataset_options, ours))?;
        Ok(Self { driver, layer_options, ..Self::within(dataset) })
    }

    /// A new data set of GDAL's memory driver, which is `Memory` before 3.11.
    pub fn in_memory() -> Result<Self> {
        load()?;
        let driver = Driver::if_registered("MEM").filter(|driver| driver.writes(DatasetKind::Vectors));
        let driver = driver.or_else(|| Driver::if_registered("Memory"));
        let driver = driver.ok_or_else(|| Error::input("needs GDAL's memory driver"))?;
        Ok(Self::within(driver.create(Path::new(""), RasterLayout::NONE, &[])?))
    }

    /// Commits, and leaves the data set open.
    pub fn into_dataset(mut self) -> Result<Dataset> {
        self.commit()?;
        Ok(self.dataset)
    }

    /// Adds layers to a data set that is open for writing.
    pub fn within(dataset: Dataset) -> Self {
        // Outside a transaction, a GeoPackage syncs after every feature.
        // SAFETY: the handle is open.
        let started = quietly(|| unsafe { c::GDALDatasetStartTransaction(dataset.handle, false.into()) });
        let in_transaction = started == c::OGRERR_NONE;
        Self { driver: dataset.driver(), dataset, layer_options: Vec::new(), in_transaction, layer: None }
    }

    /// The user's options, and ours for whatever those leave open and the format has.
    fn options_for(&self, info: &LayerInfo, creation: &LayerCreation) -> Vec<String> {
        let geometry = info.geometry_fields.first();
        let mut ours = creation.options.clone();
        if !info.id_column.is_empty() {
            ours.push(format!("FID={}", shown(&info.id_column)));
        }
        if let Some(field) = geometry
            && !field.name.is_empty()
        {
            ours.push(format!("GEOMETRY_NAME={}", shown(&field.name)));
        }
        match self.driver.name().as_str() {
            "CSV" => ours.extend(["GEOMETRY=AS_WKT".into(), "CREATE_CSVT=YES".into()]),
            "SQLite" => ours.push("LAUNDER=NO".into()),
            _ => ours.push("SIGNIFICANT_FIGURES=17".into()),
        }
        if geometry.is_some_and(|field| field.required) {
            ours.push("GEOMETRY_NULLABLE=NO".into());
        }
        ours.retain(|option| self.driver.has_layer_option(option));
        with_defaults(&self.layer_options, ours)
    }

    /// Some formats make a file of each layer's name.
    fn name_for(&self, info: &LayerInfo) -> Text {
        if ["GPKG", "SQLite"].contains(&self.driver.name().as_str()) {
            return info.name.clone();
        }
        info.name.iter().map(|&byte| if b"/\\".contains(&byte) { b'_' } else { byte }).collect()
    }

    /// A layer with its first geometry field, if any, and nothing else.
    fn create_layer(&self, info: &LayerInfo, creation: &LayerCreation) -> Result<c::OGRLayerH> {
        let geometry = info.geometry_fields.first();
        let geometry_type = geometry.map_or(c::wkbNone, known_geometry_type);
        let crs = SpatialReference::new(geometry.and_then(|field| field.crs.as_ref()))?;
        let name = c_string(self.name_for(info));
        let options = StringList::new(self.options_for(info, creation));
        let mut layer = c::OGRLayerH::NULL;
        checked(&format!("take the layer {}", shown(&info.name)), || {
            // SAFETY: the handle is open, and GDAL copies all that it is given.
            layer = unsafe {
                c::GDALDatasetCreateLayer(self.dataset.handle, name.as_ptr(), crs.0, geometry_type, options.as_ptr())
            };
            !layer.is_null()
        })?;
        Ok(layer)
    }

    /// Ends the transaction, if the format has them.
    fn commit(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.in_transaction) {
            return Ok(());
        }
        // SAFETY: the handle is open.
        checked("be written", || unsafe { c::GDALDatasetCommitTransaction(self.dataset.handle) == c::OGRERR_NONE })
    }
}

/// GDAL writes a drawing's texts in Windows-1252, but the names of its layers as they come. `None` if there is nothing
/// to change.
fn in_code_page_of_dxf(feature: &Feature, field: usize) -> Option<Feature> {
    let Value::Bytes(name) = feature.values.get(field)? else { return None };
    let name = str::from_utf8(name).ok().filter(|name| !name.is_ascii())?;
    let (bytes, _, has_misfits) = encoding_rs::WINDOWS_1252.encode(name);
    let mut recoded = feature.clone();
    recoded.values[field] = Value::Bytes(bytes.into_owned());
    (!has_misfits).then_some(recoded)
}

impl FeatureSink for VectorTarget {
    fn describe(&mut self, tags: &[Tags], domains: &[Domain]) -> Vec<String> {
        // SAFETY: the handle is open.
        quietly(|| unsafe { write_tags(self.dataset.handle.into(), tags) });
        let mut refused = Vec::new();
        for domain in domains {
            if !self.dataset.add_domain(domain) {
                refused.push(shown(&domain.name).into_owned());
            }
        }
        refused
    }

    fn begin_layer(&mut self, info: &LayerInfo, creation: &LayerCreation) -> Result<()> {
        // The last layer's option is taken back before this one's is set.
        let last_handle = self.layer.take().map(|layer| layer.handle);
        let is_drawing = DRAWINGS.contains(&self.driver.name().as_str());
        let ring_order = ThreadOption::set(c"SHAPE_REWIND_ON_WRITE", if creation.keeps_rings { c"NO" } else { c"YES" });
        let handle = match last_handle {
            // GDAL sees a drawing as one list of all that is in it.
            Some(handle) if is_drawing => handle,
            _ => self.create_layer(info, creation)?,
        };
        let mut slots = Vec::new();
        // SAFETY: the layer is live, and GDAL copies all that it is given.
        unsafe {
            for field in info.geometry_fields.iter().skip(1) {
                let definition = GeometryDefinition::new(field)?;
                quietly(|| c::OGR_L_CreateGeomField(handle, definition.0, true.into()));
            }
            quietly(|| write_tags(handle.into(), &info.tags));
            for field in &info.fields {
                let index = if is_drawing { find_field(handle, field) } else { create_field(handle, field)? };
                slots.push(FieldSlot { kind: field.kind, index });
            }
        }
        let names_layer = |field: &Field| field.name.eq_ignore_ascii_case(b"Layer");
        let drawing_layer = info.fields.iter().position(names_layer).filter(|_| self.driver.name() == "DXF");
        self.layer =
            Some(OpenLayer { handle, slots, keeps_ids: creation.keeps_ids, drawing_layer, _ring_order: ring_order });
        Ok(())
    }

    fn write(&mut self, feature: &Feature) -> Result<()> {
        let layer = self.layer.as_ref().expect("a layer has been begun");
        let recoded = layer.drawing_layer.and_then(|field| in_code_page_of_dxf(feature, field));
        let feature = recoded.as_ref().unwrap_or(feature);
        // SAFETY: the layer is live, and the new feature is ours and has the layer's fields.
        unsafe {
            let target = OwnedFeature(c::OGR_F_Create(c::OGR_L_GetLayerDefn(layer.handle)));
            if layer.keeps_ids {
                c::OGR_F_SetFID(target.0, feature.id);
            }
            fill(target.0, layer.slots.iter().copied(), feature)?;
            checked("take a feature", || c::OGR_L_CreateFeature(layer.handle, target.0) == c::OGRERR_NONE)
        }
    }

    fn finish(mut self: Box<Self>) -> Result<Vec<String>> {
        self.commit()?;
        self.dataset.close()?;
        Ok(Vec::new())
    }
}
