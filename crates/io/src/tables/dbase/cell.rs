//! The values of the cells of a .dbf file.

use super::memo::MemoFile;
use super::number::NumberCell;
use mapchain_codec::error::Result;
use mapchain_format::map::vector::{DateTime, Value};

/// Visual FoxPro counts money in ten-thousandths.
const CURRENCY_UNITS: i64 = 10_000;
/// The Julian days from the year 1 to the year 9999.
const JULIAN_DAYS: std::ops::RangeInclusive<i64> = 1_721_426..=5_373_484;
const MILLISECONDS_A_DAY: i64 = 86_400_000;

/// How the cells of a column are read.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Text,
    /// A number or a date that only a text can hold.
    TrimmedText,
    Integer,
    Real,
    Date,
    Logical,
    /// These two give the number of a block in the memo file.
    TextMemo,
    BinaryMemo,
    /// These are not text, but little-endian numbers.
    Int32,
    Double,
    Currency,
    Timestamp,
    Bytes,
}

impl Reading {
    pub fn value(self, cell: &[u8], memos: Option<&MemoFile>) -> Result<Value> {
        let text = |text: &[u8]| (!text.is_empty()).then(|| Value::Bytes(text.to_vec()));
        let real = |real: f64| Value::Real(real.to_bits());
        let value = match self {
            Self::Text => text(without_padding(cell)),
            Self::TrimmedText => text(trimmed(cell)),
            Self::Integer | Self::Real => match NumberCell::of(trimmed(cell)) {
                NumberCell::Decimal(decimal) if self == Self::Integer => decimal.integer().map(Value::Integer),
                NumberCell::Decimal(decimal) => Some(real(decimal.real)),
                NumberCell::Special(special) => Some(real(special)),
                NumberCell::Null | NumberCell::Text => None,
            },
            Self::Date => date(trimmed(cell)).map(|date| Value::Bytes(date.to_bytes())),
            Self::Logical => logical(trimmed(cell)).map(|truth| Value::Integer(truth.into())),
            Self::TextMemo | Self::BinaryMemo => match (memos, memo_block(cell)) {
                (Some(memos), Some(block)) if self == Self::TextMemo => text(before_zero(&memos.read(block)?)),
                (Some(memos), Some(block)) => text(&memos.read(block)?),
                _ => None,
            },
            Self::Int32 => cell.try_into().ok().map(|bytes| Value::Integer(i32::from_le_bytes(bytes).into())),
            Self::Double => cell.try_into().ok().map(|bytes| real(f64::from_le_bytes(bytes))),
            Self::Currency => currency(cell).and_then(|amount| amount.parse().ok()).map(real),
            Self::Timestamp => timestamp(cell).map(|moment| Value::Bytes(moment.to_bytes())),
            Self::Bytes => text(cell),
        };
        Ok(value.unwrap_or(Value::Null))
    }
}

/// After a zero byte, some programs leave what their buffer held before.
fn before_zero(cell: &[u8]) -> &[u8] {
    cell.split(|&byte| byte == 0).next().unwrap_or_default()
}

pub fn without_padding(cell: &[u8]) -> &[u8] {
    let text = before_zero(cell);
    &text[..text.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1)]
}

pub fn trimmed(cell: &[u8]) -> &[u8] {
    before_zero(cell).trim_ascii()
}

pub fn logical(cell: &[u8]) -> Option<bool> {
    match cell {
        b"T" | b"t" | b"Y" | b"y" => Some(true),
        b"F" | b"f" | b"N" | b"n" => Some(false),
        _ => None,
    }
}

/// Programs write zeros, stars, or the slashes alone.
pub fn is_blank_date(cell: &[u8]) -> bool {
    cell.iter().all(|byte| b"0 */.-".contains(byte))
}

/// As `YYYYMMDD`, `YYYY-MM-DD` or `MM/DD/YYYY`.
pub fn date(cell: &[u8]) -> Option<DateTime> {
    let [year, month, day] = match cell {
        _ if is_blank_date(cell) => return None,
        [_, _, _, _, _, _, _, _] => [0..4, 4..6, 6..8],
        [_, _, _, _, b'-' | b'/', _, _, b'-' | b'/', _, _] => [0..4, 5..7, 8..10],
        [_, _, b'/', _, _, b'/', _, _, _, _] => [6..10, 0..2, 3..5],
        _ => return None,
    }
    .map(|place| unsigned(&cell[place]));
    let month = month.filter(|month| (1..=12).contains(month))?;
    let day = day.filter(|day| (1..=31).contains(day))?;
    Some(DateTime { year: year? as i16, parts: [month as u8, day as u8, 0, 0], ..DateTime::default() })
}

fn unsigned(digits: &[u8]) -> Option<u32> {
    str::from_utf8(digits).ok().filter(|_| digits.iter().all(u8::is_ascii_digit))?.parse().ok()
}

/// `None` for an empty memo. Visual FoxPro writes the number in four bytes, and the others as text.
pub fn memo_block(cell: &[u8]) -> Option<u32> {
    let block = match <[u8; 4]>::try_from(cell) {
        Ok(bytes) if bytes != *b"    " => Some(u32::from_le_bytes(bytes)),
        _ => unsigned(trimmed(cell)),
    };
    block.filter(|&block| block > 0)
}

/// The amount in decimal digits.
pub fn currency(cell: &[u8]) -> Option<String> {
    let units = i64::from_le_bytes(cell.try_into().ok()?);
    let sign = if units < 0 { "-" } else { "" };
    Some(format!("{sign}{}.{:04}", (units / CURRENCY_UNITS).abs(), (units % CURRENCY_UNITS).abs()))
}

/// A Julian day, and the milliseconds since midnight.
pub fn timestamp(cell: &[u8]) -> Option<DateTime> {
    let (&[day, time], []) = cell.as_chunks() else { return None };
    let [day, time] = [day, time].map(|bytes| i64::from(i32::from_le_bytes(bytes)));
    if !JULIAN_DAYS.contains(&day) || !(0..MILLISECONDS_A_DAY).contains(&time) {
        return None;
    }
    // Richards's algorithm, in which years begin in March.
    let julian = day + 1401 + (4 * day + 274_277) / 146_097 * 3 / 4 - 38;
    let quarters = 4 * julian + 3;
    let fifths = 5 * (quarters % 1461 / 4) + 2;
    let month = (fifths / 153 + 2) % 12 + 1;
    let year = quarters / 1461 - 4716 + (14 - month) / 12;
    let parts = [month, fifths % 153 / 5 + 1, time / 3_600_000, time / 60_000 % 60].map(|part| part as u8);
    Some(DateTime { year: year as i16, parts, second: (time % 60_000) as f32 / 1000.0, zone: 0 })
}
