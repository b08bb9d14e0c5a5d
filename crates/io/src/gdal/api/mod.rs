//! The part of GDAL's C interface that we call. It is declared here and looked up at run time, so that building needs
//! no headers and one binary serves every GDAL. `header_check` compares the declarations with the headers.

#![allow(
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    clippy::too_many_arguments,
    clippy::upper_case_acronyms,
    reason = "the names and signatures are GDAL's"
)]

#[macro_use]
mod macros;

mod cpl;
mod gdal;
#[cfg(test)]
mod header_check;
mod ogr;
mod osr;
mod types;

pub use {cpl::*, gdal::*, ogr::*, osr::*, types::*};

use super::loader::{Found, unusable};
use super::strings::text;
use crate::os::Library;
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use std::ffi::{CStr, c_char, c_void};
use std::fmt;
use std::path::PathBuf;
use std::ptr::NonNull;
use std::sync::OnceLock;

/// A release of GDAL: the major and the minor number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(u32, u32);

/// The first release with each thing that not all have.
impl Version {
    pub const CLOSE_VERDICT: Self = Self(3, 7);
    pub const FIELD_COMMENTS: Self = Self(3, 7);
    pub const INT8: Self = Self(3, 7);
    pub const SPECTRAL_BANDS: Self = Self(3, 10);
    pub const FLOAT16: Self = Self(3, 11);

    fn of(library: &Library) -> Result<Self> {
        type VersionInfo = unsafe extern "C" fn(*const c_char) -> *const c_char;
        let address = library.symbol(c"GDALVersionInfo").ok_or_else(|| unusable("has no function GDALVersionInfo"))?;
        // SAFETY: the function has had this signature in every release, and owns the string.
        let number = unsafe {
            let version_info = std::mem::transmute::<NonNull<c_void>, VersionInfo>(address);
            text(version_info(c"VERSION_NUM".as_ptr()))
        };
        // 3.12.4 is 3120400.
        let number: u32 = shown(&number).parse().map_err(|_| unusable("does not tell its version"))?;
        Ok(Self(number / 1_000_000, number / 10_000 % 100))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}.{}", self.0, self.1)
    }
}

/// The one GDAL of this process.
pub struct Api {
    pub version: Version,
    /// Whether the program has it for its own use too. Its error handler is then not ours to replace.
    pub is_hosted: bool,
    /// Where the user said that it is.
    pub path: Option<PathBuf>,
    cpl: CplTable,
    gdal: GdalTable,
    ogr: OgrTable,
    osr: OsrTable,
}

impl Api {
    fn resolve(Found { library, is_hosted, path }: Found) -> Result<Self> {
        let version = Version::of(&library)?;
        let symbol = |name: &CStr| {
            let missing =
                || unusable(format!("is of version {version}, and has no function {}", name.to_string_lossy()));
            library.symbol(name).ok_or_else(missing)
        };
        Ok(Self {
            version,
            is_hosted,
            path,
            cpl: CplTable::resolve(version, &symbol)?,
            gdal: GdalTable::resolve(version, &symbol)?,
            ogr: OgrTable::resolve(version, &symbol)?,
            osr: OsrTable::resolve(version, &symbol)?,
        })
    }

    /// Whether this is the GDAL whose `GDALOpenEx` lies in `library`.
    pub fn is_from(&self, library: &Library) -> bool {
        let theirs = library.symbol(c"GDALOpenEx").map(|address| address.addr().get());
        self.gdal.GDALOpenEx.map(|ours| ours as usize) == theirs
    }
}

static API: OnceLock<Result<Api>> = OnceLock::new();

/// Looks up the functions in the library that `find` gives, unless that has been tried before.
pub fn load(find: impl FnOnce() -> Result<Found>) -> Result<&'static Api> {
    API.get_or_init(|| Api::resolve(find()?)).as_ref().map_err(Clone::clone)
}

#[inline]
pub fn if_loaded() -> Option<&'static Api> {
    API.get()?.as_ref().ok()
}

#[inline]
fn loaded() -> &'static Api {
    if_loaded().expect("every handle comes from a call made after `load`")
}

/// GDAL must have been loaded.
pub fn version() -> Version {
    loaded().version
}
