//! The drivers that read and write each format.

use super::messages::quietly;
use super::startup::start;
use super::strings::{StringList, c_path, c_string, key_of, text};
use super::{Dataset, DatasetKind, api as c, metadata};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::shown;
use std::ffi::{CStr, c_int};
use std::path::Path;
use std::ptr::{null, null_mut};

/// The drivers that write no file. GDAL 3.11 has merged Memory, for layers, into MEM.
const IN_MEMORY: [&str; 2] = ["MEM", "Memory"];

/// A driver, which lives for ever. It is null for a data set that has none.
#[derive(Clone, Copy)]
pub struct Driver(pub(super) c::GDALDriverH);

/// The pixels of a new data set.
#[derive(Clone, Copy)]
pub(super) struct RasterLayout {
    pub width: usize,
    pub height: usize,
    pub bands: usize,
    pub data_type: c::GDALDataType,
}

impl RasterLayout {
    pub const NONE: Self = Self { width: 0, height: 0, bands: 0, data_type: c::GDT_Unknown };
}

impl Driver {
    pub fn named(name: &str) -> Result<Self> {
        start()?;
        Self::if_registered(name).ok_or_else(|| {
            Error::input(format!("GDAL has no format named {name}"))
                .remedy("`gdalinfo --formats` and `ogrinfo --formats` list them")
        })
    }

    /// GDAL must have been loaded.
    pub(super) fn if_registered(name: &str) -> Option<Self> {
        // SAFETY: the name is a C string.
        let handle = unsafe { c::GDALGetDriverByName(c_string(name).as_ptr()) };
        (!handle.is_null()).then_some(Self(handle))
    }

    /// The driver that would open `path`, found without opening it.
    pub fn identify(path: &Path) -> Result<Option<Self>> {
        start()?;
        // SAFETY: the name is a C string.
        let handle = quietly(|| unsafe { c::GDALIdentifyDriverEx(c_path(path).as_ptr(), 0, null(), null()) });
        Ok((!handle.is_null()).then_some(Self(handle)))
    }

    /// GDAL must have been loaded.
    pub(super) fn registered() -> Vec<Self> {
        // SAFETY: the indices are below the count.
        unsafe { (0..c::GDALGetDriverCount()).map(|index| Self(c::GDALGetDriver(index))).collect() }
    }

    /// The driver that writes `path`: the one named `format`, or else the first that claims the path's extension.
    pub fn for_output(path: &Path, format: Option<&str>, kind: DatasetKind) -> Result<Self> {
        let what = if kind == DatasetKind::Rasters { "rasters" } else { "vector layers" };
        if let Some(format) = format {
            let driver = Self::named(format)?;
            if !driver.writes(kind) {
                return Err(Error::input(format!("GDAL does not write {what} as {format}")));
            }
            return Ok(driver);
        }
        start()?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let claims_name =
            |driver: &Self| driver.extensions().iter().any(|extension| name.ends_with(&format!(".{extension}")));
        Self::registered().into_iter().find(|driver| driver.writes(kind) && claims_name(driver)).ok_or_else(|| {
            Error::input(format!("no format for {what} is known by this extension")).remedy("name one with --format")
        })
    }

    pub fn name(self) -> String {
        if self.0.is_null() {
            return String::new();
        }
        // SAFETY: the driver is live, and owns the string.
        shown(&unsafe { text(c::GDALGetDescription(self.0.into())) }).into_owned()
    }

    pub fn extensions(self) -> Vec<String> {
        let listed = self.item(c"DMD_EXTENSIONS");
        listed.split_whitespace().map(|extension| extension.trim_start_matches('.').to_lowercase()).collect()
    }

    /// The extensions that other formats claim, and this one does not.
    pub(crate) fn extensions_of_others(format: &str) -> Result<Vec<String>> {
        let own = Self::named(format)?.extensions();
        Ok(Self::registered().into_iter().flat_map(Self::extensions).filter(|other| !own.contains(other)).collect())
    }

    /// Whether the driver says that it writes fields of the type that GDAL calls `name`.
    pub(crate) fn has_field_type(self, name: &str) -> bool {
        self.item(c"DMD_CREATIONFIELDDATATYPES").split_whitespace().any(|listed| listed == name)
    }

    fn item(self, key: &CStr) -> String {
        if self.0.is_null() {
            return String::new();
        }
        // SAFETY: the driver is live.
        shown(&unsafe { metadata::item(self.0.into(), c"", key) }).into_owned()
    }

    pub fn writes(self, kind: DatasetKind) -> bool {
        let has = |capability| self.item(capability) == "YES";
        let name = self.name();
        if IN_MEMORY.contains(&name.as_str()) {
            return false;
        }
        if kind == DatasetKind::Rasters {
            // A VRT would only point to a temporary file.
            has(c"DCAP_RASTER") && (has(c"DCAP_CREATE") || has(c"DCAP_CREATECOPY")) && name != "VRT"
        } else {
            has(c"DCAP_VECTOR") && has(c"DCAP_CREATE")
        }
    }

    /// Whether the driver has the key of a `KEY=VALUE` among its creation options for data sets.
    pub(super) fn has_dataset_option(self, option: &str) -> bool {
        self.lists(c"DMD_CREATIONOPTIONLIST", option)
    }

    /// The same for layers.
    pub(super) fn has_layer_option(self, option: &str) -> bool {
        self.lists(c"DS_LAYER_CREATIONOPTIONLIST", option)
    }

    fn lists(self, list: &CStr, option: &str) -> bool {
        let xml = self.item(list).to_uppercase().replace('"', "'");
        xml.contains(&format!("NAME='{}'", key_of(option)))
    }

    /// Fails unless all are creation options for data sets. `tool` is the program of GDAL's that lists them.
    pub(super) fn check_options(self, options: &[String], tool: &str) -> Result<()> {
        let Some(unknown) = options.iter().find(|option| !self.has_dataset_option(option)) else { return Ok(()) };
        let format = self.name();
        Err(Error::input(format!("{format} has no creation option {unknown}"))
            .remedy(format!("`{tool} --format {format}` lists them")))
    }

    pub(super) fn create(self, path: &Path, layout: RasterLayout, options: &[String]) -> Result<Dataset> {
        let name = c_path(path);
        let options = StringList::new(options);
        let [width, height, bands] = [layout.width, layout.height, layout.bands].map(|count| count as c_int);
        // SAFETY: the driver is live, and the name and the list outlive the call.
        Dataset::created(|| unsafe {
            c::GDALCreate(self.0, name.as_ptr(), width, height, bands, layout.data_type, options.as_ptr())
        })
    }

    pub(super) fn copy(self, path: &Path, source: &Dataset, options: &[String]) -> Result<Dataset> {
        let name = c_path(path);
        let options = StringList::new(options);
        // SAFETY: as in `create`, and the source is open.
        Dataset::created(|| unsafe {
            c::GDALCreateCopy(self.0, name.as_ptr(), source.handle, 0, options.as_ptr(), None, null_mut())
        })
    }
}
