//! The values of fields.

use super::FieldType;
use crate::description::text_of;
use crate::{Error, Result};
use mapchain_format::map::shown;
use mapchain_format::map::vector as stored;

/// GDAL's flag of a time zone counts quarter hours from this, which stands for UTC. 0 and 1 mean that it is not known.
const UTC_ZONE: i16 = 100;
const MINUTES_PER_ZONE: i16 = 15;

/// The value of a field.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is for the field types of its name")]
pub enum Value {
    /// The feature does not have the field at all, which some formats tell from null.
    Unset,
    Null,
    Boolean(bool),
    Integer(i64),
    Real(f64),
    Text(String),
    Binary(Vec<u8>),
    /// Also for a date alone, and for a time alone.
    DateTime(DateTime),
    IntegerList(Vec<i64>),
    RealList(Vec<f64>),
    TextList(Vec<String>),
}

/// A date and a time of day. What a field's type does not have is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it all")]
pub struct DateTime {
    pub year: i16,
    /// From 1.
    pub month: u8,
    /// From 1.
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: f32,
    /// The minutes east of UTC, a multiple of 15; `None` if the zone is not known.
    pub utc_offset: Option<i16>,
}

impl DateTime {
    /// The start of a day, in no known zone.
    pub fn date(year: i16, month: u8, day: u8) -> Self {
        Self { year, month, day, ..Self::default() }
    }

    /// The same day at another time.
    pub fn at(self, hour: u8, minute: u8, second: f32) -> Self {
        Self { hour, minute, second, ..self }
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        let stored::DateTime { year, parts: [month, day, hour, minute], second, zone } =
            stored::DateTime::from_bytes(bytes);
        let utc_offset = (zone > 1).then(|| (i16::from(zone) - UTC_ZONE) * MINUTES_PER_ZONE);
        Self { year, month, day, hour, minute, second, utc_offset }
    }

    /// `None` if it is no date or time, or has more than a field of that type holds.
    fn to_bytes(self, field_type: FieldType) -> Option<Vec<u8>> {
        let Self { year, month, day, hour, minute, second, utc_offset } = self;
        let is_date_right = match field_type {
            FieldType::Time => (year, month, day) == (0, 0, 0),
            _ => (1..=12).contains(&month) && (1..=31).contains(&day),
        };
        let is_time_right = match field_type {
            FieldType::Date => self == Self::date(year, month, day),
            _ => hour < 24 && minute < 60 && (0.0..61.0).contains(&second),
        };
        let zone = match utc_offset {
            None => 0,
            Some(offset @ -1440..=1440) if offset % MINUTES_PER_ZONE == 0 => {
                (UTC_ZONE + offset / MINUTES_PER_ZONE) as u8
            }
            Some(_) => return None,
        };
        let date_time = stored::DateTime { year, parts: [month, day, hour, minute], second, zone };
        (is_date_right && is_time_right).then(|| date_time.to_bytes())
    }
}

macro_rules! value_from {
    ($($variant:ident: $($type:ty),*;)*) => {$($(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*)*};
}

value_from! {
    Boolean: bool;
    Integer: u8, i16, u16, i32, u32, i64;
    Real: f32, f64;
    Text: &str, String;
    DateTime: DateTime;
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl Value {
    pub(super) fn of(value: &stored::Value, field_type: FieldType) -> Self {
        let bytes = match value {
            stored::Value::Unset => return Self::Unset,
            stored::Value::Null => return Self::Null,
            stored::Value::Integer(number) if field_type == FieldType::Boolean => return Self::Boolean(*number != 0),
            stored::Value::Integer(number) => return Self::Integer(*number),
            stored::Value::Real(bits) => return Self::Real(f64::from_bits(*bits)),
            stored::Value::Bytes(bytes) => bytes,
        };
        match field_type {
            FieldType::Binary => Self::Binary(bytes.clone()),
            FieldType::Date | FieldType::Time | FieldType::DateTime => Self::DateTime(DateTime::from_bytes(bytes)),
            FieldType::IntegerList => Self::IntegerList(numbers(bytes, |item| i32::from_le_bytes(item).into())),
            FieldType::Integer64List => Self::IntegerList(numbers(bytes, i64::from_le_bytes)),
            FieldType::RealList => Self::RealList(numbers(bytes, f64::from_le_bytes)),
            FieldType::TextList => {
                let texts = bytes.split_inclusive(|&byte| byte == 0);
                Self::TextList(texts.map(|text| shown(text.strip_suffix(b"\0").unwrap_or(text)).into()).collect())
            }
            _ => Self::Text(shown(bytes).into()),
        }
    }

    /// Fails unless a field of that type holds the value as it is.
    pub(super) fn stored(&self, field_type: FieldType) -> Result<stored::Value> {
        use stored::Value::{Bytes, Integer, Null, Real, Unset};
        let stored = match (self, field_type) {
            (Self::Unset, _) => Some(Unset),
            (Self::Null, _) => Some(Null),
            (&Self::Boolean(truth), FieldType::Boolean) => Some(Integer(truth.into())),
            (&Self::Integer(number), FieldType::Integer) => i32::try_from(number).is_ok().then_some(Integer(number)),
            (&Self::Integer(number), FieldType::Integer64) => Some(Integer(number)),
            (&Self::Integer(number), FieldType::Real) => {
                let real = number as f64;
                (real as i128 == i128::from(number)).then_some(Real(real.to_bits()))
            }
            (Self::Real(real), FieldType::Real) => Some(Real(real.to_bits())),
            (Self::Text(text), FieldType::Text) => Some(Bytes(text_of(text)?)),
            (Self::Binary(bytes), FieldType::Binary) => Some(Bytes(bytes.clone())),
            (Self::DateTime(date_time), FieldType::Date | FieldType::Time | FieldType::DateTime) => {
                date_time.to_bytes(field_type).map(Bytes)
            }
            (Self::IntegerList(list), FieldType::IntegerList) => {
                let items: Option<Vec<_>> =
                    list.iter().map(|&item| Some(i32::try_from(item).ok()?.to_le_bytes())).collect();
                items.map(|items| Bytes(items.into_flattened()))
            }
            (Self::IntegerList(list), FieldType::Integer64List) => {
                Some(Bytes(list.iter().flat_map(|item| item.to_le_bytes()).collect()))
            }
            (Self::RealList(list), FieldType::RealList) => {
                Some(Bytes(list.iter().flat_map(|item| item.to_le_bytes()).collect()))
            }
            (Self::TextList(list), FieldType::TextList) => {
                let mut bytes = Vec::new();
                for text in list {
                    bytes.extend(text_of(text)?);
                    bytes.push(0);
                }
                Some(Bytes(bytes))
            }
            _ => None,
        };
        stored.ok_or_else(|| Error::input(format!("a field of the type {field_type:?} cannot hold {self:?}")))
    }
}

fn numbers<const N: usize, T>(bytes: &[u8], read: impl Fn([u8; N]) -> T) -> Vec<T> {
    bytes.as_chunks().0.iter().copied().map(read).collect()
}
