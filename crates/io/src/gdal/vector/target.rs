//! Writes layers to any format that GDAL writes.

use super::schema::{create_field, geometry_definition, geometry_type};
use super::values::Handle;
use crate::gdal::description::{System, write_tags};
use crate::gdal::messages::{checked, quietly, set_for_thread};
use crate::gdal::strings::{StringList, c_string, merged};
use crate::gdal::{Dataset, Driver, api as c};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::vector::{Domain, Feature, FieldKind, LayerInfo};
use mapchain_format::map::{Tags, shown};
use mapchain_format::vector::{FeatureSink, LayerCreation};
use std::ffi::c_void;
use std::path::Path;
use std::ptr::null_mut;

pub struct VectorTarget {
    dataset: Dataset,
    driver: Driver,
    layer_options: Vec<String>,
    in_transaction: bool,
    layer: *mut c_void,
    /// For each field of the layer under way, its kind and its index in GDAL's layer.
    fields: Vec<(FieldKind, Option<i32>)>,
    keeps_ids: bool,
}

impl VectorTarget {
    pub fn create(path: &Path, driver: Driver, options: &[String]) -> Result<Self> {
        let (layer_options, others): (Vec<_>, Vec<_>) =
            options.iter().cloned().partition(|option| driver.has_option(c"DS_LAYER_CREATIONOPTIONLIST", option));
        if let Some(unknown) = others.iter().find(|option| !driver.has_option(c"DMD_CREATIONOPTIONLIST", option)) {
            return Err(Error::input(format!("{} has no creation option {unknown}", driver.name()))
                .remedy(format!("`ogrinfo --format {}` lists them", driver.name())));
        }
        let ours = (driver.name() == "GPX").then(|| "GPX_USE_EXTENSIONS=YES".to_owned());
        let dataset = driver.create(path, [0; 3], 0, &merged(&others, ours.into_iter()))?;
        // Outside a transaction, a GeoPackage syncs after every feature.
        // SAFETY: the handle is open.
        let in_transaction = quietly(|| unsafe { c::GDALDatasetStartTransaction(dataset.0, 0) }) == 0;
        Ok(Self {
            dataset,
            driver,
            layer_options,
            in_transaction,
            layer: null_mut(),
            fields: Vec::new(),
            keeps_ids: false,
        })
    }
}

impl FeatureSink for VectorTarget {
    fn describe(&mut self, tags: &[Tags], domains: &[Domain]) -> Vec<String> {
        // SAFETY: the handle is open.
        quietly(|| unsafe { write_tags(self.dataset.0, tags) });
        domains
            .iter()
            .filter(|domain| !self.dataset.add_domain(domain))
            .map(|domain| shown(&domain.name).into_owned())
            .collect()
    }

    fn begin_layer(&mut self, info: &LayerInfo, creation: &LayerCreation) -> Result<()> {
        let (first, format) = (info.geometry_fields.first(), self.driver.name());
        let named = [("FID", &info.id_column), ("GEOMETRY_NAME", first.map_or(&info.id_column, |field| &field.name))];
        let named = named
            .into_iter()
            .take(1 + usize::from(first.is_some()))
            .filter(|(_, name)| !name.is_empty())
            .map(|(key, name)| format!("{key}={}", shown(name)));
        let fixed = match &*format {
            "CSV" => &["GEOMETRY=AS_WKT", "CREATE_CSVT=YES"][..],
            "SQLite" => &["LAUNDER=NO"],
            _ => &["SIGNIFICANT_FIGURES=17"],
        };
        let required = first.is_some_and(|field| field.required).then(|| "GEOMETRY_NULLABLE=NO".to_owned());
        let ours = creation
            .options
            .iter()
            .cloned()
            .chain(named)
            .chain(fixed.iter().map(|&option| option.to_owned()))
            .chain(required);
        let options = StringList::new(merged(
            &self.layer_options,
            ours.filter(|option| self.driver.has_option(c"DS_LAYER_CREATIONOPTIONLIST", option)),
        ));
        set_for_thread(c"SHAPE_REWIND_ON_WRITE", if creation.keeps_rings { c"NO" } else { c"YES" });
        // Some formats make a file of each layer's name.
        let is_database = ["GPKG", "SQLite"].contains(&&*format);
        let name = c_string(
            info.name
                .iter()
                .map(|&byte| if !is_database && b"/\\".contains(&byte) { b'_' } else { byte })
                .collect::<Vec<_>>(),
        );
        let system = System::new(first.and_then(|field| field.crs.as_ref()))?;
        // SAFETY: the handles are live, and GDAL copies all that it is given.
        unsafe {
            checked(&format!("take the layer {}", shown(&info.name)), || {
                self.layer = c::GDALDatasetCreateLayer(
                    self.dataset.0,
                    name.as_ptr(),
                    system.0,
                    first.map_or(100, |field| geometry_type(field.kind)),
                    options.as_ptr(),
                );
                !self.layer.is_null()
            })?;
            for field in info.geometry_fields.iter().skip(1) {
                let definition = geometry_definition(field)?;
                quietly(|| c::OGR_L_CreateGeomField(self.layer, definition, 1));
                c::OGR_GFld_Destroy(definition);
            }
            quietly(|| write_tags(self.layer, &info.tags));
            self.fields = info
                .fields
                .iter()
                .map(|field| Ok((field.kind, create_field(self.layer, field)?)))
                .collect::<Result<_>>()?;
        }
        self.keeps_ids = creation.keeps_ids;
        Ok(())
    }

    fn write(&mut self, feature: &Feature) -> Result<()> {
        assert!(!self.layer.is_null(), "a layer has been begun");
        // SAFETY: the layer is live, the new feature is ours, and GDAL copies the string.
        unsafe {
            let handle = Handle(c::OGR_F_Create(c::OGR_L_GetLayerDefn(self.layer)));
            if self.keeps_ids {
                c::OGR_F_SetFID(handle.0, feature.id);
            }
            handle.fill(&self.fields, feature)?;
            checked("take a feature", || c::OGR_L_CreateFeature(self.layer, handle.0) == 0)
        }
    }

    fn finish(self: Box<Self>) -> Result<Vec<String>> {
        checked("be written", || {
            // SAFETY: the handle is open.
            !self.in_transaction || unsafe { c::GDALDatasetCommitTransaction(self.dataset.0) } == 0
        })?;
        self.dataset.close()?;
        Ok(Vec::new())
    }
}
