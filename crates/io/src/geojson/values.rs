//! The values of fields as JSON.

use super::json::{put_json, put_list, put_real};
use mapchain_format::map::shown;
use mapchain_format::map::vector::{DateTime, Field, FieldKind, Value};
use serde_json::value::RawValue;

// GDAL's `OGRFieldSubType`.
const BOOLEAN_SUBTYPE: u32 = 1;
const JSON_SUBTYPE: u32 = 4;

// GDAL's time zones. All others count quarter hours east of `UTC`.
const UNKNOWN_ZONE: u8 = 0;
const LOCAL_ZONE: u8 = 1;
const UTC: u8 = 100;

pub fn put_value(out: &mut Vec<u8>, field: &Field, value: &Value) {
    match value {
        Value::Unset | Value::Null => out.extend(b"null"),
        Value::Integer(number) => put_integer(out, field, *number),
        Value::Real(bits) => put_real(out, f64::from_bits(*bits)),
        Value::Bytes(bytes) => put_bytes(out, field, bytes),
    }
}

/// A value as plain text: a string without its quotation marks, and nothing for null.
pub fn value_text(field: &Field, value: &Value) -> Vec<u8> {
    match (field.kind, value) {
        (_, Value::Unset | Value::Null) => Vec::new(),
        (FieldKind::Text, Value::Bytes(text)) => text.clone(),
        // XML's decimals have no exponent.
        (_, &Value::Real(bits)) if (1e-20..1e20).contains(&f64::from_bits(bits).abs()) => {
            f64::from_bits(bits).to_string().into()
        }
        _ => {
            let mut json = Vec::new();
            put_value(&mut json, field, value);
            serde_json::from_slice::<String>(&json).map_or(json, String::into_bytes)
        }
    }
}

fn put_integer(out: &mut Vec<u8>, field: &Field, number: i64) {
    if field.subtype == BOOLEAN_SUBTYPE {
        put_json(out, &(number != 0));
    } else {
        put_json(out, &number);
    }
}

fn put_bytes(out: &mut Vec<u8>, field: &Field, bytes: &[u8]) {
    match field.kind {
        FieldKind::IntegerList => {
            put_list(out, bytes.as_chunks().0, |out, &item| put_integer(out, field, i32::from_le_bytes(item).into()));
        }
        FieldKind::Integer64List => {
            put_list(out, bytes.as_chunks().0, |out, &item| put_integer(out, field, i64::from_le_bytes(item)));
        }
        FieldKind::RealList => put_list(out, bytes.as_chunks().0, |out, &item| put_real(out, f64::from_le_bytes(item))),
        FieldKind::TextList => {
            let terminated = bytes.split_inclusive(|&byte| byte == 0);
            put_list(out, terminated, |out, text| put_json(out, &shown(&text[..text.len() - 1])));
        }
        FieldKind::Date | FieldKind::Time | FieldKind::DateTime => {
            put_json(out, &iso_8601(DateTime::from_bytes(bytes), field.kind));
        }
        FieldKind::Binary => put_json(out, &hex(bytes)),
        _ if field.subtype == JSON_SUBTYPE && is_array_or_object(bytes) => out.extend(bytes),
        _ => put_json(out, &shown(bytes)),
    }
}

fn is_array_or_object(text: &[u8]) -> bool {
    matches!(text, [b'[' | b'{', ..]) && serde_json::from_slice::<&RawValue>(text).is_ok()
}

fn iso_8601(moment: DateTime, kind: FieldKind) -> String {
    let DateTime { year, parts: [month, day, hour, minute], second, zone } = moment;
    let date = format!("{year:04}-{month:02}-{day:02}");
    let padding = if second < 10.0 { "0" } else { "" };
    let time = format!("{hour:02}:{minute:02}:{padding}{second}");
    match kind {
        FieldKind::Date => date,
        FieldKind::Time => time,
        _ => format!("{date}T{time}{}", zone_suffix(zone)),
    }
}

fn zone_suffix(zone: u8) -> String {
    match zone {
        UNKNOWN_ZONE | LOCAL_ZONE => String::new(),
        UTC => "Z".into(),
        _ => {
            let sign = if zone > UTC { '+' } else { '-' };
            let quarters = zone.abs_diff(UTC);
            format!("{sign}{:02}:{:02}", quarters / 4, quarters % 4 * 15)
        }
    }
}

/// Binary values as the text that `ogr2ogr` writes for them.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(kind: FieldKind, value: Value) -> String {
        let mut out = Vec::new();
        put_value(&mut out, &Field { kind, ..Field::default() }, &value);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn every_real_reads_back_as_itself() {
        let mut random = fastrand::Rng::with_seed(1);
        for bits in (0..2000).map(|_| random.u64(..)).filter(|&bits| !f64::from_bits(bits).is_nan()) {
            let text = written(FieldKind::Real, Value::Real(bits));
            assert_eq!(text.parse::<f64>().unwrap().to_bits(), bits, "{text}");
        }
    }

    #[test]
    fn times_carry_their_zone_as_iso_8601_has_it() {
        for (zone, suffix) in [(0, ""), (1, ""), (100, "Z"), (123, "+05:45"), (86, "-03:30")] {
            let moment = DateTime { year: 987, parts: [6, 5, 4, 3], second: 2.5, zone };
            let text = written(FieldKind::DateTime, Value::Bytes(moment.to_bytes()));
            assert_eq!(text, format!("\"0987-06-05T04:03:02.5{suffix}\""));
        }
    }
}
