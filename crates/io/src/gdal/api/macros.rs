//! Macros that declare GDAL's interface. In tests, each also lists what it has declared, for `header_check`.

/// Declares a table of C functions, and a Rust function that calls each. One with `#[since]` is missing from earlier
/// releases, and must not be called there.
macro_rules! functions {
    (
        $field:ident: $table:ident;
        $(
            $(#[since($major:literal, $minor:literal)])?
            fn $name:ident($($parameter:ident: $type:ty),*) $(-> $result:ty)?;
        )*
    ) => {
        pub(super) struct $table {
            $(pub $name: Option<unsafe extern "C" fn($($type),*) $(-> $result)?>,)*
        }

        impl $table {
            #[allow(unused_variables, reason = "not every table has a function that depends on the version")]
            pub fn resolve(
                version: super::Version,
                symbol: &dyn Fn(&std::ffi::CStr) -> mapchain_codec::error::Result<std::ptr::NonNull<c_void>>,
            ) -> mapchain_codec::error::Result<Self> {
                Ok(Self {$(
                    $name: if true $(&& version >= super::Version($major, $minor))? {
                        type Function = unsafe extern "C" fn($($type),*) $(-> $result)?;
                        let name = std::ffi::CStr::from_bytes_until_nul(concat!(stringify!($name), "\0").as_bytes());
                        let address = symbol(name.unwrap_or_default())?;
                        // SAFETY: the function has this signature in GDAL's headers, as `header_check` finds.
                        Some(unsafe { std::mem::transmute::<std::ptr::NonNull<c_void>, Function>(address) })
                    } else {
                        None
                    },
                )*})
            }

            #[cfg(test)]
            pub fn assertions() -> Vec<String> {
                use super::header_check::*;
                vec![$(since(
                    &[$($major, $minor)?],
                    function(stringify!($name), &[$(stringify!($type)),*], stringify!($($result)?)),
                )),*]
            }
        }

        $(
            #[inline]
            pub unsafe fn $name($($parameter: $type),*) $(-> $result)? {
                let function = super::loaded().$field.$name.expect("the caller has checked GDAL's version");
                // SAFETY: the caller keeps the C function's contract.
                unsafe { function($($parameter),*) }
            }
        )*
    };
}

/// Declares a type for each kind of opaque pointer, so that one cannot be passed for another.
macro_rules! handles {
    ($($name:ident),* $(,)?) => {$(
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name(pub *mut c_void);

        #[allow(dead_code, reason = "not every kind of handle is ever null")]
        impl $name {
            pub const NULL: Self = Self(std::ptr::null_mut());

            pub fn is_null(self) -> bool {
                self.0.is_null()
            }
        }
    )*};
}

/// Declares enumerations as plain numbers, since a later GDAL may give values that we do not know.
macro_rules! enumerations {
    ($(
        type $type:ident = $number:ty {
            $($(#[since($major:literal, $minor:literal)])? $name:ident = $value:literal),* $(,)?
        }
    )*) => {
        $(
            pub type $type = $number;
            $(pub const $name: $type = $value;)*
        )*

        #[cfg(test)]
        pub(super) fn enumeration_assertions() -> Vec<String> {
            use super::header_check::*;
            vec![$(
                layout::<$type>(stringify!($type)),
                $(since(&[$($major, $minor)?], constant(stringify!($name), $value)),)*
            )*]
        }
    };
}

/// Declares C structures.
macro_rules! structures {
    ($(struct $name:ident { $($field:ident: $type:ty),* $(,)? })*) => {
        $(
            #[repr(C)]
            pub struct $name {
                $(pub $field: $type),*
            }
        )*

        #[cfg(test)]
        pub(super) fn structure_assertions() -> Vec<String> {
            use super::header_check::*;
            use std::mem::offset_of;
            vec![$(
                layout::<$name>(stringify!($name)),
                $(field(stringify!($name), stringify!($field), stringify!($type), offset_of!($name, $field)),)*
            )*]
        }
    };
}

/// Declares the types of function pointers, which may be null.
macro_rules! callbacks {
    ($(type $name:ident = fn($($parameter:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        $(pub type $name = Option<unsafe extern "C" fn($($parameter: $type),*) $(-> $result)?>;)*

        #[cfg(test)]
        pub(super) fn callback_assertions() -> Vec<String> {
            use super::header_check::callback;
            vec![$(callback(stringify!($name), &[$(stringify!($type)),*], stringify!($($result)?))),*]
        }
    };
}
