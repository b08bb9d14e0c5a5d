//! Gives a column of texts a type only if that type holds every one of them.

use mapchain_format::map::vector::{DateTime, Field, FieldKind, Value};

// GDAL's `OGRFieldSubType`.
pub const BOOLEAN_SUBTYPE: u32 = 1;
const INT16_SUBTYPE: u32 = 2;
const FLOAT32_SUBTYPE: u32 = 3;

/// GDAL's time zone of UTC. The others count quarter hours from it.
const UTC: i32 = 100;
/// GDAL keeps milliseconds.
const MAX_SECOND_DECIMALS: usize = 3;

pub fn field(name: impl Into<Vec<u8>>, kind: FieldKind) -> Field {
    Field { name: name.into(), kind, ..Field::default() }
}

/// The types that a column may still have.
#[derive(Clone)]
pub struct TypeSurvey {
    declared: Field,
    /// The best first. Text comes after them all.
    candidates: Vec<Field>,
}

impl TypeSurvey {
    /// For a column that should have the type of `declared`.
    pub fn new(declared: Field) -> Self {
        let others: &[FieldKind] = match declared.kind {
            FieldKind::Text => return Self { declared, candidates: Vec::new() },
            FieldKind::Integer => &[FieldKind::Integer, FieldKind::Integer64],
            FieldKind::Real => &[FieldKind::Real],
            FieldKind::DateTime => &[FieldKind::Date],
            _ => &[],
        };
        let others = others.iter().map(|&kind| with_kind(&declared, kind)).filter(|other| *other != declared);
        Self { candidates: std::iter::once(declared.clone()).chain(others).collect(), declared }
    }

    /// For a column that holds numbers, if its texts say so.
    pub fn of_numbers(name: &str) -> Self {
        let candidates = [FieldKind::Integer, FieldKind::Integer64, FieldKind::Real].map(|kind| field(name, kind));
        Self { declared: field(name, FieldKind::Text), candidates: candidates.into() }
    }

    pub fn add(&mut self, text: &[u8]) {
        self.candidates.retain(|field| parse(field.kind, field.subtype, text).is_some());
    }

    pub fn declared(&self) -> &Field {
        &self.declared
    }

    pub fn conclude(&self) -> Field {
        match self.candidates.first() {
            Some(best) => best.clone(),
            None if self.declared.kind == FieldKind::Text => self.declared.clone(),
            None => with_kind(&self.declared, FieldKind::Text),
        }
    }
}

fn with_kind(declared: &Field, kind: FieldKind) -> Field {
    Field { alias: declared.alias.clone(), ..field(declared.name.clone(), kind) }
}

/// The value of a text in a field that a survey has concluded.
pub fn value_of(field: &Field, text: Vec<u8>) -> Value {
    if field.kind == FieldKind::Text {
        return Value::Bytes(text);
    }
    parse(field.kind, field.subtype, &text).unwrap_or(Value::Null)
}

/// `None` unless the value says all that the text does. A blank text is null.
pub fn parse(kind: FieldKind, subtype: u32, text: &[u8]) -> Option<Value> {
    let text = str::from_utf8(text).ok()?.trim_ascii();
    if text.is_empty() {
        return Some(Value::Null);
    }
    Some(match kind {
        FieldKind::Integer if subtype == BOOLEAN_SUBTYPE => Value::Integer(boolean(text)?.into()),
        FieldKind::Integer if subtype == INT16_SUBTYPE => Value::Integer(quantity(text)?.parse::<i16>().ok()?.into()),
        FieldKind::Real if subtype == FLOAT32_SUBTYPE => Value::Real(real(text).filter(fits_32_bits)?.to_bits()),
        FieldKind::Integer => Value::Integer(quantity(text)?.parse::<i32>().ok()?.into()),
        FieldKind::Integer64 => Value::Integer(quantity(text)?.parse().ok()?),
        FieldKind::Real => Value::Real(real(text)?.to_bits()),
        FieldKind::Date => Value::Bytes(date(text)?.to_bytes()),
        FieldKind::Time => Value::Bytes(with_time(DateTime::default(), text)?.to_bytes()),
        FieldKind::DateTime => Value::Bytes(date_time(text)?.to_bytes()),
        FieldKind::IntegerList => list(text, i32::to_le_bytes)?,
        FieldKind::Integer64List => list(text, i64::to_le_bytes)?,
        FieldKind::RealList => list(text, f64::to_le_bytes)?,
        FieldKind::TextList => list(text, |item: String| item.into_bytes().into_iter().chain([0]))?,
        FieldKind::Text | FieldKind::Binary => return None,
    })
}

/// Whether GDAL would take the text for a number, and lose something of it.
pub fn is_spoilt_as_number(text: &str) -> bool {
    let text = text.trim_ascii();
    let is_numeric = text.bytes().any(|byte| byte.is_ascii_digit()) && text.parse::<f64>().is_ok();
    is_numeric && real(text).is_none()
}

fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "1" | "true" | "t" | "yes" | "y" | "on" => Some(true),
        "0" | "false" | "f" | "no" | "n" | "off" => Some(false),
        _ => None,
    }
}

/// Leading zeros and plus signs belong to codes, such as postcodes and telephone numbers.
fn quantity(text: &str) -> Option<&str> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let is_code = matches!(unsigned.as_bytes(), [b'+', ..] | [b'0', b'0'..=b'9', ..]);
    (!is_code).then_some(text)
}

fn real(text: &str) -> Option<f64> {
    let real: f64 = quantity(text)?.parse().ok()?;
    let is_integer = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
    let is_rounded = is_integer && format!("{real:.0}") != text;
    let has_overflowed = real.is_infinite() && text.bytes().any(|byte| byte.is_ascii_digit());
    (!is_rounded && !has_overflowed).then_some(real)
}

/// Whether a 32-bit real gives the number back, to the 8 digits that GDAL prints of one or to its own fewest.
fn fits_32_bits(real: &f64) -> bool {
    let narrow = *real as f32;
    [format!("{narrow:.7e}"), narrow.to_string()].iter().any(|text| text.parse() == Ok(*real))
}

/// A JSON array, with the bytes of its items one after another.
fn list<T: serde::de::DeserializeOwned, B: IntoIterator<Item = u8>>(text: &str, bytes: fn(T) -> B) -> Option<Value> {
    let items: Vec<T> = serde_json::from_str(text).ok()?;
    Some(Value::Bytes(items.into_iter().flat_map(bytes).collect()))
}

/// A number of just so many digits.
fn digits(text: &str, count: usize) -> Option<u16> {
    (text.len() == count && text.bytes().all(|byte| byte.is_ascii_digit())).then(|| text.parse().ok())?
}

/// As ISO 8601 has it, or with the slashes that GDAL writes.
fn date(text: &str) -> Option<DateTime> {
    let mut parts = text.splitn(3, ['-', '/']);
    let year = digits(parts.next()?, 4)?;
    let month = digits(parts.next()?, 2)?;
    let day = digits(parts.next()?, 2)?;
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let days = match month {
        2 => 28 + u16::from(is_leap),
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => return None,
    };
    let date = DateTime { year: year as i16, parts: [month as u8, day as u8, 0, 0], ..DateTime::default() };
    (1..=days).contains(&day).then_some(date)
}

fn date_time(text: &str) -> Option<DateTime> {
    let (day, rest) = text.split_once(['T', ' '])?;
    let (time, zone_text) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    Some(DateTime { zone: zone(zone_text)?, ..with_time(date(day)?, time)? })
}

fn with_time(date: DateTime, text: &str) -> Option<DateTime> {
    let (whole, decimals) = text.split_once('.').unwrap_or((text, "0"));
    let mut parts = whole.splitn(3, ':');
    let hour = digits(parts.next()?, 2).filter(|&hour| hour < 24)?;
    let minute = digits(parts.next()?, 2).filter(|&minute| minute < 60)?;
    let second = digits(parts.next()?, 2).filter(|&second| second < 60)?;
    if decimals.trim_end_matches('0').len() > MAX_SECOND_DECIMALS || !decimals.bytes().all(|byte| byte.is_ascii_digit())
    {
        return None;
    }
    let second = format!("{second}.{decimals}").parse().ok()?;
    Some(DateTime { parts: [date.parts[0], date.parts[1], hour as u8, minute as u8], second, ..date })
}

fn zone(text: &str) -> Option<u8> {
    let sign = match text.as_bytes() {
        [] => return Some(0),
        b"Z" => return Some(UTC as u8),
        [b'+', ..] => 1,
        [b'-', ..] => -1,
        _ => return None,
    };
    let (hours, minutes) = text[1..].split_at_checked(2)?;
    let hours = digits(hours, 2).filter(|&hours| hours <= 14)?;
    let minutes = if minutes.is_empty() { 0 } else { digits(minutes.trim_start_matches(':'), 2)? };
    (minutes % 15 == 0 && minutes < 60).then(|| (UTC + sign * i32::from(4 * hours + minutes / 15)) as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kind_of(declared: FieldKind, texts: &[&str]) -> FieldKind {
        let mut survey = TypeSurvey::new(field("a", declared));
        texts.iter().for_each(|text| survey.add(text.as_bytes()));
        survey.conclude().kind
    }

    #[test]
    fn a_type_gives_way_to_one_that_holds_every_text() {
        assert_eq!(kind_of(FieldKind::Integer, &["-1", " ", "0"]), FieldKind::Integer);
        assert_eq!(kind_of(FieldKind::Integer, &["1", "3000000000"]), FieldKind::Integer64);
        for code in ["007", "+43", "12345678901234567891", "n/a", "1e999"] {
            assert_eq!(kind_of(FieldKind::Integer, &[code]), FieldKind::Text, "{code}");
            assert_eq!(kind_of(FieldKind::Real, &["0.5", code]), FieldKind::Text, "{code}");
        }
    }

    #[test]
    fn only_a_whole_and_possible_moment_is_one() {
        for moment in ["2020-02-29T23:59:59.125+05:45", "2020/01/02 03:04:05-03", "2020-01-02T03:04:05.100000Z"] {
            assert_eq!(kind_of(FieldKind::DateTime, &[moment]), FieldKind::DateTime, "{moment}");
        }
        for text in ["2021-02-29", "2020-05", "2020-01-02T03:04:05.1234Z", "2020-01-02 03:04:05 rain", "1:50"] {
            assert_eq!(kind_of(FieldKind::DateTime, &[text]), FieldKind::Text, "{text}");
        }
    }
}
