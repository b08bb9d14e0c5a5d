//! What the GDAL driver needs of the GDAL that has loaded it: its files, and filling in the objects that it owns.

pub use super::messages::start_as_guest;
pub use super::raster::band::{data_type, tags_signed_bytes};

use super::description::write_tags;

use super::vector::schema::{field_definition, geometry_definition};
use super::vector::values::Handle;
use super::{Dataset, api as c};
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::Storage;
use mapchain_format::map::Tags;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::vector::{Domain, Feature, LayerInfo};
use std::ffi::{CStr, c_void};
use std::mem::ManuallyDrop;
use std::sync::{Mutex, PoisonError};

/// A file of GDAL's virtual file systems.
pub struct VirtualFile(Mutex<*mut gdal_sys::VSILFILE>);

// SAFETY: the lock lets one thread at a time use the handle, which is all that GDAL asks.
unsafe impl Send for VirtualFile {}
// SAFETY: as above.
unsafe impl Sync for VirtualFile {}

impl VirtualFile {
    pub fn open(name: &CStr) -> Result<Self> {
        // SAFETY: both are C strings.
        let handle = unsafe { c::VSIFOpenL(name.as_ptr(), c"rb".as_ptr()) };
        if handle.is_null() { Err(Error::new(ErrorKind::Io, "cannot be opened")) } else { Ok(Self(Mutex::new(handle))) }
    }
}

impl Storage for VirtualFile {
    fn size(&self) -> Result<u64> {
        let handle = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the handle is open.
        unsafe { (c::VSIFSeekL(*handle, 0, libc::SEEK_END) == 0).then(|| c::VSIFTellL(*handle)) }
            .ok_or_else(|| Error::new(ErrorKind::Io, "cannot be read"))
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        let handle = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the handle is open, and the length is that of the buffer.
        let is_read = unsafe {
            c::VSIFSeekL(*handle, offset, libc::SEEK_SET) == 0
                && c::VSIFReadL(buffer.as_mut_ptr().cast(), 1, buffer.len(), *handle) == buffer.len()
        };
        is_read.then_some(()).ok_or_else(|| Error::new(ErrorKind::Io, "cannot be read"))
    }
}

impl Drop for VirtualFile {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { c::VSIFCloseL(*self.0.get_mut().unwrap_or_else(PoisonError::into_inner)) };
    }
}

/// # Safety
/// `dataset` is a live data set with the bands that `info` has.
pub unsafe fn describe_raster(dataset: *mut c_void, info: &RasterInfo) -> Result<()> {
    ManuallyDrop::new(Dataset(dataset)).describe(info, false)
}

/// # Safety
/// `dataset` is a live data set.
pub unsafe fn describe_vectors(dataset: *mut c_void, tags: &[Tags], domains: &[Domain]) {
    // SAFETY: the caller's promise.
    unsafe { write_tags(dataset, tags) };
    domains.iter().for_each(|domain| _ = ManuallyDrop::new(Dataset(dataset)).add_domain(domain));
}

/// # Safety
/// `layer` is a live layer whose definition is still empty.
pub unsafe fn describe_layer(layer: *mut c_void, info: &LayerInfo) -> Result<()> {
    // SAFETY: the caller's promise; GDAL copies each definition.
    unsafe {
        let definition = c::OGR_L_GetLayerDefn(layer);
        for field in info.fields.iter().map(field_definition) {
            c::OGR_FD_AddFieldDefn(definition, field);
            c::OGR_Fld_Destroy(field);
        }
        for field in &info.geometry_fields {
            let field = geometry_definition(field)?;
            c::OGR_FD_AddGeomFieldDefn(definition, field);
            c::OGR_GFld_Destroy(field);
        }
        write_tags(layer, &info.tags);
    }
    Ok(())
}

/// # Safety
/// `target` is a live feature of a layer that `describe_layer` was given `info` for.
pub unsafe fn fill_feature(target: *mut c_void, info: &LayerInfo, feature: &Feature) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe { c::OGR_F_SetFID(target, feature.id) };
    ManuallyDrop::new(Handle(target))
        .fill(&(0..).zip(&info.fields).map(|(i, field)| (field.kind, Some(i))).collect::<Vec<_>>(), feature)
}
