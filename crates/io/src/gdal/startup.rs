//! Makes GDAL ready for use, once for the process.

use super::strings::{StringList, c_path};
use super::{api as c, config, loader, messages, offline};
use mapchain_codec::error::Result;
use std::ffi::CStr;
use std::path::Path;
use std::sync::Once;

/// Settings that apply unless the user's environment says otherwise.
const DEFAULTS: &[(&CStr, &CStr)] = &[
    (c"GDAL_CACHEMAX", c"160"),
    // Kelvins would otherwise be read as degrees Celsius.
    (c"GRIB_NORMALIZE_UNITS", c"NO"),
    // A truncated JPEG is otherwise padded with grey.
    (c"GDAL_ERROR_ON_LIBJPEG_WARNING", c"YES"),
    (c"GDAL_TIFF_INTERNAL_MASK", c"YES"),
    // This would leave a sidecar beside the input.
    (c"CPL_VSIL_GZIP_WRITE_PROPERTIES", c"NO"),
    (c"OGR_GEOJSON_MAX_OBJ_SIZE", c"0"),
    // Outputs are synced once, before they are renamed.
    (c"OGR_SQLITE_SYNCHRONOUS", c"OFF"),
    // In MiB. A spatial index is built all over its pages.
    (c"OGR_SQLITE_CACHE", c"64"),
];

/// Makes GDAL's functions callable. It changes nothing in a GDAL that the program itself uses.
pub fn load() -> Result<()> {
    static PREPARED: Once = Once::new();
    let api = c::load(loader::find)?;
    if !api.is_hosted {
        PREPARED.call_once(|| {
            messages::catch_all();
            if let Some(library) = &api.path {
                use_data_of_wheel(library);
            }
        });
    }
    Ok(())
}

/// Makes GDAL ready to open and create files.
pub fn start() -> Result<()> {
    static STARTED: Once = Once::new();
    load()?;
    STARTED.call_once(|| {
        for (key, value) in DEFAULTS {
            config::set_default(key, value);
        }
        // SAFETY: GDAL is loaded.
        unsafe { c::GDALAllRegister() };
        offline::apply();
    });
    Ok(())
}

/// A Python wheel has its libraries in `NAME.libs`, and the data of GDAL and PROJ in its package beside that. Only the
/// package's Python code would tell them so, and the system's PROJ database may be too old for them.
fn use_data_of_wheel(library: &Path) {
    let Ok(library) = library.canonicalize() else { return };
    let Some(libraries) = library.parent() else { return };
    if libraries.extension().is_none_or(|extension| extension != "libs") {
        return;
    }
    // The first places are those of rasterio, pyogrio and Fiona, the second those of wheels of GDAL's own bindings.
    let package = libraries.with_extension("");
    let osgeo = libraries.with_file_name("osgeo/data");
    let places = [(package.join("gdal_data"), package.join("proj_data")), (osgeo.join("gdal"), osgeo.join("proj"))];
    let Some((gdal_data, proj_data)) = places.iter().find(|(_, proj_data)| proj_data.is_dir()) else { return };

    config::set_default(c"GDAL_DATA", &c_path(gdal_data));
    if ["PROJ_DATA", "PROJ_LIB"].iter().all(|key| std::env::var_os(key).is_none()) {
        let folders = StringList::new([proj_data.as_os_str().as_encoded_bytes()]);
        // SAFETY: GDAL is loaded, and copies the list.
        unsafe { c::OSRSetPROJSearchPaths(folders.as_ptr()) };
    }
}
