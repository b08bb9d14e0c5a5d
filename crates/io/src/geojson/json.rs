//! The pieces of JSON, appended to a buffer.

use serde::Serialize;

pub fn put_json(out: &mut Vec<u8>, value: &(impl Serialize + ?Sized)) {
    // Writing to memory cannot fail, and the values are strings and numbers.
    let _ = serde_json::to_writer(out, value);
}

/// With the fewest digits that read back as the same number. The words for the others are not JSON, but GDAL reads
/// them.
pub fn put_real(out: &mut Vec<u8>, value: f64) {
    if value.is_finite() {
        put_json(out, &value);
    } else if value.is_nan() {
        out.extend(b"NaN");
    } else if value > 0.0 {
        out.extend(b"Infinity");
    } else {
        out.extend(b"-Infinity");
    }
}

pub fn put_list<T>(out: &mut Vec<u8>, items: impl IntoIterator<Item = T>, mut put_item: impl FnMut(&mut Vec<u8>, T)) {
    out.push(b'[');
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        put_item(out, item);
    }
    out.push(b']');
}

/// Begins a member of the object that is open.
pub fn put_key(out: &mut Vec<u8>, key: &str) {
    if !out.ends_with(b"{") {
        out.extend(b", ");
    }
    put_json(out, key);
    out.extend(b": ");
}

pub fn put_member(out: &mut Vec<u8>, key: &str, value: &(impl Serialize + ?Sized)) {
    put_key(out, key);
    put_json(out, value);
}
