//! The ways in which a field's value may have been stored. A *style* is the number of one of them.

use super::record::Datum;
use mapchain_format::map::vector::{DateTime, FieldKind, Value};

/// SQLite stores a whole real as an integer if that takes at most six bytes.
const MAX_SHORT_INTEGER: f64 = ((1u64 << 47) - 1) as f64;
const MAX_INTEGER: f64 = (1u64 << 63) as f64;
/// GDAL's time zone for UTC. Others differ from it by quarter hours.
const UTC: u8 = 100;

/// The styles below this are worth trying.
pub fn style_count(kind: FieldKind) -> u64 {
    match kind {
        FieldKind::Date | FieldKind::Time | FieldKind::DateTime => 1 << 8,
        _ => 4,
    }
}

pub fn spell(value: &Value, kind: FieldKind, style: u64) -> Datum {
    match value {
        Value::Unset | Value::Null => Datum::Null,
        Value::Integer(number) if style == 1 => Datum::Text(number.to_string().into_bytes()),
        Value::Integer(number) => Datum::Integer(*number),
        Value::Real(bits) => spell_real(*bits, style),
        Value::Bytes(bytes) => match kind {
            FieldKind::Date | FieldKind::Time | FieldKind::DateTime => {
                Datum::Text(spell_time(DateTime::from_bytes(bytes), kind, style).into_bytes())
            }
            FieldKind::IntegerList => {
                spell_list(bytes.as_chunks().0.iter().map(|&n| i32::from_le_bytes(n).into()), style)
            }
            FieldKind::Integer64List => spell_list(bytes.as_chunks().0.iter().map(|&n| i64::from_le_bytes(n)), style),
            FieldKind::TextList => spell_texts(bytes, style),
            _ => spell_bytes(bytes, kind, style),
        },
    }
}

fn spell_real(bits: u64, style: u64) -> Datum {
    let mut real = f64::from_bits(bits);
    if !real.is_finite() {
        return Datum::Real(bits);
    }
    // GDAL rounds the values of a FLOAT column to single precision, but others store them as they were typed.
    if style == 3 {
        let digits = |precision: usize| format!("{real:.precision$e}").parse::<f64>().ok();
        real = (0..9).filter_map(digits).find(|&short| short as f32 == real as f32).unwrap_or(real);
    }
    let is_integer = match style {
        1 => false,
        2 => real.abs() < MAX_INTEGER,
        _ => real.abs() <= MAX_SHORT_INTEGER,
    };
    if is_integer && real.trunc() == real { Datum::Integer(real as i64) } else { Datum::Real(real.to_bits()) }
}

/// A column of text may hold values of any type.
fn spell_bytes(bytes: &[u8], kind: FieldKind, style: u64) -> Datum {
    let text = || str::from_utf8(bytes).ok();
    let number = match style {
        2 => text().and_then(|text| text.parse().ok()).map(Datum::Integer),
        3 => text()
            .and_then(|text| text.parse().ok())
            .filter(|real: &f64| real.is_finite())
            .map(|real| Datum::Real(real.to_bits())),
        _ => None,
    };
    let is_blob = (kind == FieldKind::Binary) != (style == 1);
    number.unwrap_or_else(|| if is_blob { Datum::Blob(bytes.to_vec()) } else { Datum::Text(bytes.to_vec()) })
}

fn spell_list(numbers: impl Iterator<Item = i64>, style: u64) -> Datum {
    joined(numbers.map(|number| number.to_string().into_bytes()).collect(), style)
}

fn spell_texts(bytes: &[u8], style: u64) -> Datum {
    let quote: &[u8] = if style == 2 { b"" } else { b"\"" };
    let texts = bytes.split_inclusive(|&byte| byte == 0).map(|text| [quote, &text[..text.len() - 1], quote].concat());
    joined(texts.collect(), style)
}

/// As JSON with or without spaces, or as older releases of GDAL wrote lists.
fn joined(items: Vec<Vec<u8>>, style: u64) -> Datum {
    let count = format!("({}:", items.len());
    let [start, separator, end] = match style {
        0 if items.is_empty() => ["[", "", " ]"],
        0 => ["[ ", ", ", " ]"],
        2 => [&count, ",", ")"],
        _ => ["[", ",", "]"],
    };
    Datum::Text([start.as_bytes(), &items.join(separator.as_bytes()), end.as_bytes()].concat())
}

/// The style has two bits each for the fraction of a second, the zone, the separators, and the parts that are given.
fn spell_time(time: DateTime, kind: FieldKind, style: u64) -> String {
    let [fraction_style, zone_style, separators, parts] = [0, 2, 4, 6].map(|shift| style >> shift & 3);
    let [month, day, hour, minute] = time.parts;
    let dash = if separators & 2 == 0 { '-' } else { '/' };
    let date = format!("{:04}{dash}{month:02}{dash}{day:02}", time.year);
    if (kind == FieldKind::Date) != (parts & 1 == 1) {
        return date;
    }
    let milliseconds = (f64::from(time.second) * 1000.0 + 0.5) as u32;
    let fraction = milliseconds % 1000;
    let mut clock = format!("{hour:02}:{minute:02}");
    if parts & 2 == 0 {
        clock += &format!(":{:02}", milliseconds / 1000);
        clock += &match fraction_style {
            1 | 2 if fraction == 0 => String::new(),
            2 => format!(".{fraction:03}").trim_end_matches('0').to_owned(),
            3 => format!(".{fraction:03}000"),
            _ => format!(".{fraction:03}"),
        };
    }
    let quarters = time.zone.abs_diff(UTC);
    let sign = if time.zone < UTC { '-' } else { '+' };
    clock += &match (zone_style, time.zone) {
        (2, _) | (0, UTC) => "Z".to_owned(),
        (3, _) | (_, 0 | 1) => String::new(),
        _ => format!("{sign}{:02}:{:02}", quarters / 4, quarters % 4 * 15),
    };
    if kind == FieldKind::Time {
        return clock;
    }
    format!("{date}{}{clock}", if separators & 1 == 0 { 'T' } else { ' ' })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has_style(value: &Value, kind: FieldKind, stored: &Datum) -> bool {
        (0..style_count(kind)).any(|style| spell(value, kind, style) == *stored)
    }

    #[test]
    fn the_usual_spellings_of_a_time_have_styles() {
        let cases = [
            (7.0, UTC, "2021-03-04T05:06:07.000Z"),
            (7.0, UTC, "2021-03-04T05:06:07+00:00"),
            (7.25, 0, "2021-03-04 05:06:07.25"),
            (7.123, 86, "2021-03-04T05:06:07.123-03:30"),
            (7.0, 0, "2021/03/04 05:06:07"),
            (0.0, UTC, "2021-03-04T05:06Z"),
        ];
        for (second, zone, text) in cases {
            let value = Value::Bytes(DateTime { year: 2021, parts: [3, 4, 5, 6], second, zone }.to_bytes());
            assert!(has_style(&value, FieldKind::DateTime, &Datum::Text(text.into())), "{text}");
        }
    }

    #[test]
    fn a_real_that_gdal_rounded_to_single_precision_has_a_style() {
        let value = Value::Real(f64::from(12.34f32).to_bits());
        assert!(has_style(&value, FieldKind::Real, &Datum::Real(12.34f64.to_bits())));
    }
}
