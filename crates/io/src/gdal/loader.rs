//! Loads GDAL when it is first needed. Linking it would cost every run some 60 ms, also the runs that only read a
//! tile or check a file; and a decoder can be at work while it loads.

use mapchain_codec::error::{Error, Result};
use std::ffi::{CStr, CString, c_void};
use std::os::unix::ffi::OsStringExt;

/// The versions of the shared library whose C interface has all that we call: GDAL 3.6 and later.
const VERSIONS: std::ops::RangeInclusive<u32> = 32..=60;

pub struct Library(*mut c_void);

impl Library {
    /// `path` names the library of the program that we are a plugin of.
    pub fn open(path: Option<&std::ffi::OsStr>) -> Result<Self> {
        let names: Vec<Vec<u8>> = match path.map(Into::into).or_else(|| std::env::var_os("MAPCHAIN_GDAL")) {
            Some(path) => vec![path.into_vec()],
            None => {
                let versioned = VERSIONS.rev().map(|version| format!("libgdal.so.{version}"));
                ["libgdal.so", "libgdal.dylib"]
                    .map(String::from)
                    .into_iter()
                    .chain(versioned)
                    .map(String::into_bytes)
                    .collect()
            }
        };
        // SAFETY: the name is a C string. Loading runs GDAL's initialisers, as linking it would.
        let load = |name: CString| unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_GLOBAL) };
        let handle =
            names.into_iter().filter_map(|name| CString::new(name).ok()).map(load).find(|handle| !handle.is_null());
        handle.map(Self).ok_or_else(|| unusable("cannot be loaded"))
    }

    pub fn symbol(&self, name: &CStr) -> Result<*mut c_void> {
        // SAFETY: the handle came from `dlopen` and is never closed.
        let address = unsafe { libc::dlsym(self.0, name.as_ptr()) };
        if address.is_null() {
            Err(unusable(&format!("has no function {}", name.to_string_lossy())))
        } else {
            Ok(address)
        }
    }
}

fn unusable(cause: &str) -> Error {
    Error::input(format!("needs GDAL, whose library {cause}"))
        .remedy("install GDAL 3.6 or later, or set MAPCHAIN_GDAL to the path of libgdal")
}

/// Declares the C functions that are looked up by `load`, and a Rust function that calls each.
macro_rules! functions {
    ($($(#[$check:meta])? fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        struct Table {
            $($name: unsafe extern "C" fn($($type),*) $(-> $result)?,)*
        }

        static TABLE: std::sync::OnceLock<mapchain_codec::error::Result<Table>> = std::sync::OnceLock::new();

        pub fn load(path: Option<&std::ffi::OsStr>) -> mapchain_codec::error::Result<()> {
            let resolve = || {
                let library = super::loader::Library::open(path)?;
                Ok(Table {$($name: {
                    let name = std::ffi::CStr::from_bytes_until_nul(concat!(stringify!($name), "\0").as_bytes());
                    let address = library.symbol(name.unwrap_or_default())?;
                    // SAFETY: the function has this signature in GDAL's headers, which the test build checks.
                    unsafe { std::mem::transmute::<*mut c_void, unsafe extern "C" fn($($type),*) $(-> $result)?>(address) }
                },)*})
            };
            TABLE.get_or_init(resolve).as_ref().map(|_| ()).map_err(Clone::clone)
        }

        $(
            #[cfg(test)]
            $(#[$check])?
            const _: unsafe extern "C" fn($($type),*) $(-> $result)? = gdal_sys::$name;

            #[inline]
            pub unsafe fn $name($($argument: $type),*) $(-> $result)? {
                let Some(Ok(table)) = TABLE.get() else { unreachable!("every handle comes from a call made after `load`") };
                // SAFETY: the caller keeps the C function's contract.
                unsafe { (table.$name)($($argument),*) }
            }
        )*
    };
}

pub(super) use functions;
