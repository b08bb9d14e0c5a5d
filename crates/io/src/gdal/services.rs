//! GDAL's helpers that are not about a data set: archives, text encodings, coordinate systems, control points.

use super::api as c;
use super::description::System;
use super::messages::{quietly, start};
use super::strings::{c_string, text, texts};
use mapchain_codec::error::Result;
use mapchain_format::map::{Crs, Text, shown};
use std::path::Path;
use std::ptr::null;

/// The names of all files under a folder of GDAL's, such as a zip file.
pub fn list_folder(folder: &Path) -> Result<Vec<Text>> {
    start()?;
    // SAFETY: the name is a C string, and the list is ours to free.
    Ok(quietly(|| unsafe {
        let list = c::VSIReadDirRecursive(c_string(folder.as_os_str().as_encoded_bytes()).as_ptr());
        let names = texts(list);
        c::CSLDestroy(list);
        names
    }))
}

/// `None` if the encoding is unknown, or the text is not in it.
pub fn recode_to_utf8(bytes: &[u8], encoding: &str) -> Option<Text> {
    start().ok()?;
    // SAFETY: the arguments are C strings, and the result is ours to free.
    quietly(|| unsafe {
        c::CPLClearRecodeWarningFlags();
        let recoded = c::CPLRecode(c_string(bytes).as_ptr(), c_string(encoding).as_ptr(), c"UTF-8".as_ptr());
        let result = text(recoded);
        c::VSIFree(recoded.cast());
        Some(result).filter(|result| super::take_warnings().is_empty() && str::from_utf8(result).is_ok())
    })
}

/// The authority and code of a system, such as `EPSG` and `4326`, if it has them or matches a system that has.
pub fn authority_code(crs: &Crs) -> Option<(String, String)> {
    start().ok()?;
    // SAFETY: the system is live, and owns the strings.
    quietly(|| unsafe {
        let system = System::new(Some(crs)).ok()?;
        if c::OSRGetAuthorityCode(system.0, null()).is_null() {
            c::OSRAutoIdentifyEPSG(system.0);
        }
        let [name, code] = [c::OSRGetAuthorityName(system.0, null()), c::OSRGetAuthorityCode(system.0, null())]
            .map(|part| shown(&text(part)).into_owned());
        (!code.is_empty()).then_some((name, code))
    })
}
