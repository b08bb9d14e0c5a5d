//! Working with the GDAL of a host program, which has loaded us as a plugin or has linked GDAL itself: filling in the
//! objects that it owns. Its error handler and its settings are left alone.

pub use super::raster::types::{data_type, held_type, tags_signed_bytes};

use super::metadata::write_tags;
use super::vector::feature::{FieldSlot, fill};
use super::vector::schema::{FieldDefinition, GeometryDefinition};
use super::{Dataset, api as c, loader};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::Tags;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::vector::{Domain, Feature, LayerInfo};
use std::ffi::c_void;

/// Takes the GDAL that has a function at this address as the one of this process. It fails if another is in use.
pub fn attach(function: *const c_void) -> Result<()> {
    let api = c::load(|| loader::of_host(function))?;
    if !api.is_from(&loader::of_host(function)?.library) {
        return Err(Error::input("cannot use the program's GDAL, since another has been loaded already")
            .remedy("set MAPCHAIN_GDAL to the path of the program's libgdal"));
    }
    Ok(())
}

/// `dataset` has the bands that `info` has.
pub fn describe_raster(dataset: &Dataset, info: &RasterInfo) -> Result<()> {
    assert_eq!(dataset.band_count(), info.bands.len());
    dataset.describe(info)
}

pub fn describe_vectors(dataset: &Dataset, tags: &[Tags], domains: &[Domain]) {
    // SAFETY: the handle is open.
    unsafe { write_tags(dataset.handle.into(), tags) };
    for domain in domains {
        dataset.add_domain(domain);
    }
}

/// # Safety
/// `layer` is a live `OGRLayerH` whose definition is still empty, and not sealed.
pub unsafe fn describe_layer(layer: *mut c_void, info: &LayerInfo) -> Result<()> {
    let layer = c::OGRLayerH(layer);
    // SAFETY: the caller's promise; GDAL copies each definition.
    unsafe {
        let definition = c::OGR_L_GetLayerDefn(layer);
        for field in &info.fields {
            c::OGR_FD_AddFieldDefn(definition, FieldDefinition::new(field).0);
        }
        for field in &info.geometry_fields {
            c::OGR_FD_AddGeomFieldDefn(definition, GeometryDefinition::new(field)?.0);
        }
        write_tags(layer.into(), &info.tags);
    }
    Ok(())
}

/// # Safety
/// `target` is a live `OGRFeatureH` of a layer that [`describe_layer`] was given `info` for.
pub unsafe fn fill_feature(target: *mut c_void, info: &LayerInfo, feature: &Feature) -> Result<()> {
    let target = c::OGRFeatureH(target);
    let slots =
        info.fields.iter().enumerate().map(|(index, field)| FieldSlot { kind: field.kind, index: Some(index as i32) });
    // SAFETY: the caller's promise.
    unsafe {
        c::OGR_F_SetFID(target, feature.id);
        fill(target, slots, feature)
    }
}
