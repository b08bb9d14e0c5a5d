//! Finds GDAL's library, when it is first needed. Linking it would cost every run some 60 ms, also the runs that only
//! read a tile or check a file; and a decoder can be at work while it loads.

use crate::os::Library;
use mapchain_codec::error::{Error, Result};
use std::ffi::c_void;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// The versions of the shared library whose C interface has all that we call. GDAL 3.6 has 32, and 3.13 has 39.
const ABI_VERSIONS: RangeInclusive<u32> = 32..=60;

pub struct Found {
    pub library: Library,
    /// Whether the program had loaded it already.
    pub is_hosted: bool,
    /// Where the user said that it is.
    pub path: Option<PathBuf>,
}

/// The GDAL that the program has linked, or else the one that `MAPCHAIN_GDAL` names, or else the system's.
pub fn find() -> Result<Found> {
    // A second GDAL would have its symbols bound to those of the first.
    if let Some(function) = Library::linked_symbol(c"GDALOpenEx") {
        return of_host(function.as_ptr());
    }
    let path = std::env::var_os("MAPCHAIN_GDAL").filter(|path| !path.is_empty());
    let loaded = match &path {
        Some(path) => Library::load(path),
        None => search(usual_names()),
    };
    let library = loaded.map_err(|cause| unusable(format!("cannot be loaded: {cause}")))?;
    Ok(Found { library, is_hosted: false, path: path.map(PathBuf::from) })
}

/// The GDAL that has a function at this address.
pub fn of_host(function: *const c_void) -> Result<Found> {
    let unreachable = |cause| {
        Error::input(format!("cannot reach the program's GDAL: {cause}")).remedy("link GDAL as a shared library")
    };
    let library = Library::containing(function).map_err(unreachable)?;
    Ok(Found { library, is_hosted: true, path: None })
}

pub fn unusable(cause: impl Display) -> Error {
    Error::input(format!("needs GDAL, whose library {cause}"))
        .remedy("install GDAL 3.6 or later, or set MAPCHAIN_GDAL to the path of libgdal")
}

fn usual_names() -> impl Iterator<Item = String> {
    let versioned = ABI_VERSIONS.rev().map(|version| format!("libgdal.so.{version}"));
    ["libgdal.so".into(), "libgdal.dylib".into()].into_iter().chain(versioned)
}

/// Loads the first library that can be. Failing that, it tells of the first that is there but cannot be loaded.
fn search(names: impl Iterator<Item = String>) -> std::result::Result<Library, String> {
    let mut failures = Vec::new();
    for name in names {
        match Library::load(name.as_ref()) {
            Ok(library) => return Ok(library),
            Err(cause) => failures.push((name, cause)),
        }
    }
    // The system gives no error codes, so it is asked how it words the absence of a library.
    let no_such_name = "libgdal.so.none";
    let absence = Library::load(no_such_name.as_ref()).err().unwrap_or_default();
    let broken = failures.into_iter().find(|(name, cause)| *cause != absence.replace(no_such_name, name));
    Err(match broken {
        Some((name, cause)) if !cause.contains(&name) => format!("{name}: {cause}"),
        Some((_, cause)) => cause,
        None => "no libgdal is on the library path".into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_tells_of_the_broken_library_and_not_of_the_absent_ones() {
        let broken = tempfile::NamedTempFile::new().unwrap();
        let broken = broken.path().to_str().unwrap();
        let failure = |names: &[&str]| search(names.iter().map(ToString::to_string)).err().unwrap();

        let cause = failure(&["libabsent.so.2", broken, "libabsent.so.1"]);
        assert!(cause.contains(broken) && !cause.contains("libabsent"), "{cause}");
        assert_eq!(failure(&["libabsent.so.2", "libabsent.so.1"]), "no libgdal is on the library path");
    }
}
