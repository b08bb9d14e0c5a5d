//! Open data sets, and the drivers that read and write them.

use super::api as c;
use super::messages::{checked, quietly, start, watched};
use super::strings::{StringList, c_string, text, texts};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::{Text, shown};
use std::ffi::{CStr, c_void};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DatasetKind {
    Rasters,
    Vectors,
    Either,
}

impl DatasetKind {
    fn flags(self) -> u32 {
        match self {
            Self::Rasters => 2,
            Self::Vectors => 4,
            Self::Either => 6,
        }
    }
}

pub struct Dataset(pub(super) *mut c_void);

// SAFETY: GDAL lets a data set move between threads, as long as only one uses it at a time.
unsafe impl Send for Dataset {}

impl Dataset {
    /// `None` if no driver knows the format. `name` is a path, or anything else that GDAL opens.
    pub fn open(name: &Path, holds: DatasetKind, options: &[String]) -> Result<Option<Self>> {
        start()?;
        let (name, options) = (c_string(name.as_os_str().as_encoded_bytes()), StringList::new(options));
        // SAFETY: the arguments are a C string and lists that outlive the call.
        let open = || unsafe { c::GDALOpenEx(name.as_ptr(), holds.flags(), null(), options.as_ptr() as _, null()) };
        let mut dataset = None;
        let outcome = watched("be opened", || dataset = Self::wrap(open()));
        // A driver may fail before another succeeds, or complain of a part that is not needed.
        if dataset.is_some() { Ok(dataset) } else { outcome.map(|()| None) }
    }

    pub(super) fn wrap(handle: *mut c_void) -> Option<Self> {
        (!handle.is_null()).then(|| Self(handle))
    }

    pub fn driver(&self) -> Driver {
        // SAFETY: the handle is open.
        Driver(unsafe { c::GDALGetDatasetDriver(self.0) })
    }

    pub fn band_count(&self) -> usize {
        // SAFETY: the handle is open.
        unsafe { c::GDALGetRasterCount(self.0) as usize }
    }

    pub fn layer_count(&self) -> usize {
        // SAFETY: the handle is open.
        unsafe { c::GDALDatasetGetLayerCount(self.0) as usize }
    }

    /// The names by which GDAL opens the rasters within this data set.
    pub fn subdatasets(&self) -> Vec<Text> {
        // SAFETY: the handle is open, and GDAL owns the list.
        let lines = unsafe { texts(c::GDALGetMetadata(self.0, c"SUBDATASETS".as_ptr())) };
        let name = |line: &Text| {
            line.split_at_checked(line.iter().position(|&b| b == b'=')? + 1)
                .filter(|(key, _)| key.ends_with(b"_NAME="))
                .map(|(_, name)| name.to_vec())
        };
        lines.iter().filter_map(name).collect()
    }

    pub fn tags(&self) -> Vec<mapchain_format::map::Tags> {
        // SAFETY: the handle is open.
        unsafe { super::description::read_tags(self.0) }
    }

    /// The files that make up the data set.
    pub fn files(&self) -> Vec<PathBuf> {
        // SAFETY: the handle is open, and the list is ours to free.
        let names = quietly(|| unsafe {
            let list = c::GDALGetFileList(self.0);
            let names = texts(list);
            c::CSLDestroy(list);
            names
        });
        names.iter().map(|name| crate::os::path_of(name).into()).collect()
    }

    pub(super) fn structure(&self, key: &CStr) -> Text {
        // SAFETY: the handle is open, and GDAL owns the string.
        unsafe { text(c::GDALGetMetadataItem(self.0, key.as_ptr(), c"IMAGE_STRUCTURE".as_ptr())) }
    }

    /// Closes a data set that was written. Before GDAL 3.7 only the error handler hears of a full disk.
    pub fn close(self) -> Result<()> {
        watched("be written", || drop(self))
    }
}

impl Drop for Dataset {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { c::GDALClose(self.0) };
    }
}

#[derive(Clone, Copy)]
pub struct Driver(pub(super) *mut c_void);

impl Driver {
    pub fn named(name: &str) -> Result<Self> {
        start()?;
        // SAFETY: the name is a C string.
        let handle = unsafe { c::GDALGetDriverByName(c_string(name).as_ptr()) };
        let unknown = || {
            Error::input(format!("GDAL has no format named {name}"))
                .remedy("`gdalinfo --formats` and `ogrinfo --formats` list them")
        };
        (!handle.is_null()).then_some(Self(handle)).ok_or_else(unknown)
    }

    /// The driver that would open `path`, found without opening it.
    pub fn identify(path: &Path) -> Result<Option<Self>> {
        start()?;
        // SAFETY: the name is a C string.
        let handle = quietly(|| unsafe {
            c::GDALIdentifyDriverEx(c_string(path.as_os_str().as_encoded_bytes()).as_ptr(), 0, null(), null())
        });
        Ok((!handle.is_null()).then_some(Self(handle)))
    }

    /// GDAL must have been loaded.
    pub(super) fn registered() -> Vec<Self> {
        // SAFETY: the indices are below the count.
        unsafe { (0..c::GDALGetDriverCount()).map(|i| Self(c::GDALGetDriver(i))).collect() }
    }

    /// The driver that writes `path`: the one named `format`, or else the first that claims the path's extension.
    pub fn for_output(path: &Path, format: Option<&str>, holds: DatasetKind) -> Result<Self> {
        let what = if holds == DatasetKind::Rasters { "rasters" } else { "vector layers" };
        if let Some(format) = format {
            return Some(Self::named(format)?)
                .filter(|driver| driver.writes(holds))
                .ok_or_else(|| Error::input(format!("GDAL does not write {what} as {format}")));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let claims = |driver: &Self| {
            driver.writes(holds) && driver.extensions().iter().any(|extension| name.ends_with(&format!(".{extension}")))
        };
        let unknown = || {
            Error::input(format!("no format for {what} is known by this extension")).remedy("name one with --format")
        };
        start()?;
        Self::registered().into_iter().find(claims).ok_or_else(unknown)
    }

    pub fn name(self) -> String {
        if self.0.is_null() {
            String::new()
        } else {
            // SAFETY: drivers live for ever; GDAL gives null for a null one.
            shown(&unsafe { text(c::GDALGetDescription(self.0)) }).into_owned()
        }
    }

    pub fn extensions(self) -> Vec<String> {
        self.item(c"DMD_EXTENSIONS")
            .split_whitespace()
            .map(|extension| extension.trim_start_matches('.').to_lowercase())
            .collect()
    }

    pub(super) fn item(self, key: &CStr) -> String {
        // SAFETY: drivers live for ever.
        shown(&unsafe { text(c::GDALGetMetadataItem(self.0, key.as_ptr(), null())) }).into_owned()
    }

    pub fn writes(self, holds: DatasetKind) -> bool {
        let has = |key| self.item(key) == "YES";
        match holds {
            // A VRT would only point to a temporary file.
            DatasetKind::Rasters => {
                has(c"DCAP_RASTER")
                    && (has(c"DCAP_CREATE") || has(c"DCAP_CREATECOPY"))
                    && !["VRT", "MEM"].contains(&&*self.name())
            }
            _ => has(c"DCAP_VECTOR") && has(c"DCAP_CREATE") && self.name() != "Memory",
        }
    }

    /// Whether the driver has a creation option of this name, for data sets or for layers.
    pub(super) fn has_option(self, list: &CStr, option: &str) -> bool {
        let (list, key) = (
            self.item(list).to_uppercase().replace('"', "'"),
            option.split('=').next().unwrap_or(option).to_uppercase(),
        );
        list.contains(&format!("NAME='{key}'"))
    }

    pub(super) fn create(
        self,
        path: &Path,
        [width, height, bands]: [usize; 3],
        data_type: u32,
        options: &[String],
    ) -> Result<Dataset> {
        let (name, options) = (c_string(path.as_os_str().as_encoded_bytes()), StringList::new(options));
        // SAFETY: the arguments are a driver, a C string and a list that outlive the call.
        Self::created(|| unsafe {
            c::GDALCreate(self.0, name.as_ptr(), width as i32, height as i32, bands as i32, data_type, options.as_ptr())
        })
    }

    pub(super) fn copy(self, path: &Path, source: &Dataset, options: &[String]) -> Result<Dataset> {
        let (name, options) = (c_string(path.as_os_str().as_encoded_bytes()), StringList::new(options));
        // SAFETY: as in `create`, and the source is open.
        Self::created(|| unsafe {
            c::GDALCreateCopy(self.0, name.as_ptr(), source.0, 0, options.as_ptr(), None, null_mut())
        })
    }

    fn created(create: impl FnOnce() -> *mut c_void) -> Result<Dataset> {
        let mut dataset = None;
        checked("be written", || {
            dataset = Dataset::wrap(create());
            dataset.is_some()
        })?;
        dataset.ok_or_else(|| Error::input("cannot be written"))
    }
}
