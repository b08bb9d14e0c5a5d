//! C strings and lists of them, kept as bytes so that no text is changed on the way.

use mapchain_format::map::Text;
use std::ffi::{CStr, CString, c_char, c_int};

/// Text up to its first NUL; text that came from GDAL has none.
pub fn c_string(text: impl AsRef<[u8]>) -> CString {
    CString::new(text.as_ref().split(|&byte| byte == 0).next().unwrap_or_default()).unwrap_or_default()
}

/// # Safety
/// `pointer` is null or a C string.
pub unsafe fn text(pointer: *const c_char) -> Text {
    // SAFETY: the caller's promise.
    if pointer.is_null() { Text::new() } else { unsafe { CStr::from_ptr(pointer) }.to_bytes().to_vec() }
}

/// # Safety
/// `list` is null or a null-terminated array of C strings.
pub unsafe fn texts(list: *const *mut c_char) -> Vec<Text> {
    // SAFETY: the caller's promise; reading stops at the null.
    (0..).map_while(|i| unsafe { (!list.is_null() && !(*list.add(i)).is_null()).then(|| text(*list.add(i))) }).collect()
}

/// # Safety
/// `items` is null or points to `count` items that outlive `'a`.
pub unsafe fn array<'a, T>(items: *const T, count: c_int) -> &'a [T] {
    // SAFETY: the caller's promise.
    if items.is_null() || count <= 0 { &[] } else { unsafe { std::slice::from_raw_parts(items, count as usize) } }
}

/// A null-terminated array of C strings.
pub struct StringList {
    _strings: Vec<CString>,
    pointers: Vec<*const c_char>,
}

impl StringList {
    pub fn new(items: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let strings: Vec<CString> = items.into_iter().map(c_string).collect();
        let pointers = strings.iter().map(|string| string.as_ptr()).chain([std::ptr::null()]).collect();
        Self { _strings: strings, pointers }
    }

    /// GDAL declares many lists as mutable that it only reads.
    pub fn as_ptr(&self) -> *mut *mut c_char {
        self.pointers.as_ptr().cast_mut().cast()
    }
}

/// The `KEY=VALUE` options that were `given`, and those of `ours` whose keys they leave open.
pub fn merged(given: &[String], ours: impl Iterator<Item = String>) -> Vec<String> {
    let key = |option: &str| option.split('=').next().unwrap_or_default().to_uppercase();
    given.iter().cloned().chain(ours.filter(|option| given.iter().all(|other| key(other) != key(option)))).collect()
}
