//! Open data sets.

use super::messages::{checked, quietly, warn, watched};
use super::startup::start;
use super::strings::{StringList, c_path, take_texts, texts};
use super::{Driver, api as c, metadata};
use mapchain_codec::error::Result;
use mapchain_format::map::{Tags, Text};
use std::ffi::c_void;
use std::path::{Path, PathBuf};
use std::ptr::null;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DatasetKind {
    Rasters,
    Vectors,
    Either,
}

impl DatasetKind {
    fn flags(self) -> c::OpenFlags {
        match self {
            Self::Rasters => c::GDAL_OF_RASTER,
            Self::Vectors => c::GDAL_OF_VECTOR,
            Self::Either => c::GDAL_OF_RASTER | c::GDAL_OF_VECTOR,
        }
    }
}

pub struct Dataset {
    pub(super) handle: c::GDALDatasetH,
    /// Whether it is ours to close, and not a host program's.
    pub(super) is_owned: bool,
}

// SAFETY: GDAL lets a data set move between threads, as long as only one uses it at a time.
unsafe impl Send for Dataset {}

impl Dataset {
    /// `None` if no driver knows the format. `name` is a path, or anything else that GDAL opens.
    pub fn open(name: &Path, kind: DatasetKind, options: &[String]) -> Result<Option<Self>> {
        start()?;
        let name = c_path(name);
        // A GML file would get a .gfs file beside it. The @ keeps other drivers from warning of the option.
        let options = StringList::new(options.iter().map(String::as_str).chain(["@WRITE_GFS=NO"]));
        let mut handle = c::GDALDatasetH::NULL;
        let outcome = watched("be opened", || {
            // SAFETY: the name and the list outlive the call.
            handle = unsafe { c::GDALOpenEx(name.as_ptr(), kind.flags(), null(), options.as_ptr(), null()) };
        });
        if handle.is_null() {
            outcome?;
            return Ok(None);
        }
        // GDAL opens what it can, so this may be all that tells of a layer or a sidecar that it has left out.
        if let Err(error) = outcome {
            warn(format!("a part of it {}", error.cause()));
        }
        Ok(Some(Self { handle, is_owned: true }))
    }

    /// Opens a raster that we are writing.
    pub(super) fn open_to_update(path: &Path) -> Result<Self> {
        let name = c_path(path);
        // SAFETY: the name outlives the call.
        Self::created(|| unsafe {
            c::GDALOpenEx(name.as_ptr(), c::GDAL_OF_RASTER | c::GDAL_OF_UPDATE, null(), null(), null())
        })
    }

    /// The data set that `create` makes. Any failure that GDAL reports meanwhile counts.
    pub(super) fn created(create: impl FnOnce() -> c::GDALDatasetH) -> Result<Self> {
        let mut dataset = Self { handle: c::GDALDatasetH::NULL, is_owned: false };
        checked("be written", || {
            dataset.handle = create();
            dataset.is_owned = !dataset.handle.is_null();
            dataset.is_owned
        })?;
        Ok(dataset)
    }

    /// A data set that stays the host program's.
    ///
    /// # Safety
    /// `handle` is a `GDALDatasetH` of the GDAL that [`attach`](super::host::attach) was given. While the result lives,
    /// it stays open and no other thread uses it.
    pub unsafe fn borrowed(handle: *mut c_void) -> Self {
        Self { handle: c::GDALDatasetH(handle), is_owned: false }
    }

    /// Hands the `GDALDatasetH` over to the caller, who closes it.
    pub fn into_raw(mut self) -> *mut c_void {
        self.is_owned = false;
        self.handle.0
    }

    pub fn driver(&self) -> Driver {
        // SAFETY: the handle is open.
        Driver(unsafe { c::GDALGetDatasetDriver(self.handle) })
    }

    pub fn band_count(&self) -> usize {
        // SAFETY: the handle is open.
        unsafe { c::GDALGetRasterCount(self.handle) as usize }
    }

    pub fn layer_count(&self) -> usize {
        // SAFETY: the handle is open.
        unsafe { c::GDALDatasetGetLayerCount(self.handle) as usize }
    }

    /// The names by which GDAL opens the rasters within this data set.
    pub fn subdatasets(&self) -> Vec<Text> {
        // SAFETY: the handle is open, and GDAL owns the list.
        let lines = unsafe { texts(c::GDALGetMetadata(self.handle.into(), c"SUBDATASETS".as_ptr())) };
        let mut names = Vec::new();
        for line in lines {
            if let Some(equals) = line.iter().position(|&byte| byte == b'=')
                && line[..equals].ends_with(b"_NAME")
            {
                names.push(line[equals + 1..].to_vec());
            }
        }
        names
    }

    pub fn tags(&self) -> Vec<Tags> {
        // SAFETY: the handle is open.
        unsafe { metadata::read_tags(self.handle.into()) }
    }

    /// The files that make up the data set.
    pub fn files(&self) -> Vec<PathBuf> {
        // SAFETY: the handle is open, and the list is ours to free.
        let names = quietly(|| unsafe { take_texts(c::GDALGetFileList(self.handle)) });
        names.iter().map(|name| crate::os::path_of(name).into()).collect()
    }

    /// Closes a data set that was written. Before GDAL 3.7 only the error handler hears of a full disk.
    pub fn close(mut self) -> Result<()> {
        if !std::mem::take(&mut self.is_owned) {
            return Ok(());
        }
        // SAFETY: the handle is open, and is not used again.
        checked("be written", || unsafe { c::close_with_verdict(self.handle) } < c::CE_Failure)
    }
}

impl Drop for Dataset {
    fn drop(&mut self) {
        if self.is_owned {
            // SAFETY: the handle is open, and is not used again.
            unsafe { c::GDALClose(self.handle) };
        }
    }
}
