//! C strings and lists of them, kept as bytes so that no text is changed on the way.

use super::api as c;
use mapchain_format::map::Text;
use std::ffi::{CStr, CString, c_char, c_int};
use std::path::Path;

/// Text up to its first NUL; text that came from GDAL has none.
pub fn c_string(text: impl AsRef<[u8]>) -> CString {
    let before_nul = text.as_ref().split(|&byte| byte == 0).next().unwrap_or_default();
    CString::new(before_nul).unwrap_or_default()
}

pub fn c_path(path: &Path) -> CString {
    c_string(path.as_os_str().as_encoded_bytes())
}

/// # Safety
/// `pointer` is null or a C string.
pub unsafe fn text(pointer: *const c_char) -> Text {
    if pointer.is_null() {
        return Text::new();
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(pointer) }.to_bytes().to_vec()
}

/// # Safety
/// `list` is null or a null-terminated array of C strings.
pub unsafe fn texts(list: c::CSLConstList) -> Vec<Text> {
    let mut texts = Vec::new();
    // SAFETY: the caller's promise; reading stops at the null.
    unsafe {
        while !list.is_null() && !(*list.add(texts.len())).is_null() {
            texts.push(text(*list.add(texts.len())));
        }
    }
    texts
}

/// As [`texts`], for a list that is ours to free.
///
/// # Safety
/// `list` is null or a list that GDAL has allocated, and is not used again.
pub unsafe fn take_texts(list: *mut *mut c_char) -> Vec<Text> {
    // SAFETY: the caller's promise.
    unsafe {
        let texts = texts(list.cast());
        c::CSLDestroy(list);
        texts
    }
}

/// # Safety
/// `items` is null or points to `count` items that outlive `'a`.
pub unsafe fn array<'a, T>(items: *const T, count: c_int) -> &'a [T] {
    if items.is_null() || count <= 0 {
        return &[];
    }
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(items, count as usize) }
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

    pub fn as_ptr(&self) -> c::CSLConstList {
        self.pointers.as_ptr()
    }
}

/// The key of a `KEY=VALUE` option, in capitals, since GDAL ignores its case.
pub fn key_of(option: &str) -> String {
    option.split('=').next().unwrap_or_default().to_uppercase()
}

/// The options that were `given`, and the `defaults` whose keys they leave open.
pub fn with_defaults(given: &[String], mut defaults: Vec<String>) -> Vec<String> {
    defaults.retain(|default| given.iter().all(|option| key_of(option) != key_of(default)));
    [given, &defaults].concat()
}
