//! Finds from all cells of a column how it has to be read, and whether GDAL reads it so.

use super::ColumnReading;
use super::cell::{self, Reading};
use super::number::NumberCell;
use super::table::Column;
use mapchain_format::map::shown;
use mapchain_format::map::vector::{Field, FieldKind};

/// From here on, reals skip integers.
const MAX_EXACT_REAL: f64 = (1u64 << 53) as f64;
/// Any integer of so many digits fits 32 bits.
const MAX_NARROW_DIGITS: u32 = 9;
/// The widest number that a .dbf file has.
const MAX_WIDTH: u32 = 255;
/// Of Visual FoxPro's money.
const CURRENCY_WIDTH: u32 = 21;
const CURRENCY_DECIMALS: u32 = 4;

pub struct ColumnSurvey<'a> {
    column: &'a Column,
    /// What its type says.
    declared: Reading,
    /// Whether some cell is not of that type.
    has_misfit: bool,
    /// Whether some cell is, but is spelt in a way that GDAL misreads.
    has_odd_spelling: bool,
    numbers: Numbers,
}

#[derive(Default)]
struct Numbers {
    max_whole_digits: u32,
    max_decimals: u32,
    has_special: bool,
    /// Whether any is written with more than a sign and digits.
    has_point: bool,
    exceeds_exact_reals: bool,
    exceeds_integers: bool,
    has_lost_digits: bool,
}

fn declared_reading(column: &Column) -> Reading {
    match (column.kind, column.place.len()) {
        (b'N' | b'F', _) => Reading::Real,
        (b'D', _) => Reading::Date,
        (b'L', 1) => Reading::Logical,
        (b'I', 4) => Reading::Int32,
        (b'B', 8) => Reading::Double,
        (b'Y', 8) => Reading::Currency,
        (b'T' | b'@', 8) => Reading::Timestamp,
        (b'M', 4 | 10) => Reading::TextMemo,
        (b'B' | b'G' | b'P' | b'W', 4 | 10) => Reading::BinaryMemo,
        (b'0' | b'+' | b'O' | b'Q', _) => Reading::Bytes,
        _ => Reading::Text,
    }
}

impl<'a> ColumnSurvey<'a> {
    pub fn new(column: &'a Column) -> Self {
        let declared = declared_reading(column);
        Self { column, declared, has_misfit: false, has_odd_spelling: false, numbers: Numbers::default() }
    }

    pub fn add(&mut self, row: &[u8]) {
        let raw = self.column.cell(row);
        match self.declared {
            // GDAL takes the blanks off both ends.
            Reading::Text => self.has_odd_spelling |= raw.starts_with(b" ") && !cell::without_padding(raw).is_empty(),
            Reading::Real => self.add_number(cell::trimmed(raw)),
            Reading::Date => self.add_date(cell::trimmed(raw)),
            Reading::Logical => {
                let text = cell::trimmed(raw);
                self.has_misfit |= cell::logical(text).is_none() && !matches!(text, b"" | b"?");
            }
            Reading::TextMemo | Reading::BinaryMemo => {
                let has_block = cell::memo_block(raw).is_some();
                self.has_odd_spelling |= has_block;
                self.has_misfit |= !has_block && !raw.iter().all(|byte| b" 0\0".contains(byte));
            }
            Reading::Currency => self.add_number(cell::currency(raw).unwrap_or_default().as_bytes()),
            Reading::Timestamp => {
                let is_blank = raw.iter().take(4).all(|byte| b" \0".contains(byte));
                self.has_misfit |= !is_blank && cell::timestamp(raw).is_none();
            }
            _ => {}
        }
    }

    fn add_number(&mut self, text: &[u8]) {
        let numbers = &mut self.numbers;
        match NumberCell::of(text) {
            NumberCell::Null => self.has_odd_spelling |= matches!(text, b"." | b","),
            NumberCell::Text => self.has_misfit = true,
            NumberCell::Special(_) => {
                numbers.has_special = true;
                self.has_odd_spelling = true;
            }
            NumberCell::Decimal(decimal) => {
                self.has_odd_spelling |= text.contains(&b',');
                numbers.has_point |= !text[1..].iter().all(u8::is_ascii_digit);
                numbers.max_whole_digits = numbers.max_whole_digits.max(decimal.whole_digits());
                numbers.max_decimals = numbers.max_decimals.max(decimal.decimals());
                numbers.has_lost_digits |= !decimal.is_held_by_real();
                if decimal.real.abs() >= MAX_EXACT_REAL {
                    numbers.exceeds_exact_reals = true;
                    numbers.exceeds_integers |= decimal.integer().is_none();
                }
            }
        }
    }

    fn add_date(&mut self, text: &[u8]) {
        if cell::is_blank_date(text) {
            self.has_odd_spelling |= !matches!(text, b"" | b"00000000");
        } else if cell::date(text).is_some() {
            self.has_odd_spelling |= !text[4].is_ascii_digit();
        } else {
            self.has_misfit = true;
        }
    }

    /// Changes `field` from what GDAL has made of the column to what holds its values.
    pub fn conclude(&self, field: &mut Field, has_memos: bool, unread: &mut Vec<String>) -> ColumnReading {
        let name = shown(&field.name).into_owned();
        let reading = self.reading(field.kind, has_memos);
        match (self.declared, reading) {
            (Reading::TextMemo | Reading::BinaryMemo, Reading::TrimmedText) if self.has_odd_spelling => {
                unread.push(format!("the memos of the field {name}, whose .dbt or .fpt file is missing"));
            }
            (Reading::Real | Reading::Date | Reading::Logical, Reading::TrimmedText) => {
                unread.push(format!("the type of the field {name}, whose values are kept as text"));
            }
            (Reading::Timestamp, Reading::Bytes) => {
                unread.push(format!("the type of the field {name}, whose values are kept as bytes"));
            }
            (_, Reading::Real | Reading::Currency) if self.numbers.has_lost_digits => {
                unread.push(format!("the last digits of the field {name}, which has more than a real holds"));
            }
            _ => {}
        }
        let gdal_kind = field.kind;
        self.retype(field, reading);
        let is_gdal_way = match reading {
            Reading::Integer => !self.numbers.has_point,
            Reading::Text | Reading::TrimmedText | Reading::Real | Reading::Date => true,
            _ => false,
        };
        let is_read_right =
            is_gdal_way && field.kind == gdal_kind && !self.has_odd_spelling && !self.column.is_misplaced;
        ColumnReading { reading, is_read_right }
    }

    fn reading(&self, gdal_kind: FieldKind, has_memos: bool) -> Reading {
        match self.declared {
            Reading::Timestamp if self.has_misfit => Reading::Bytes,
            _ if self.has_misfit => Reading::TrimmedText,
            Reading::TextMemo | Reading::BinaryMemo if !has_memos => Reading::TrimmedText,
            Reading::Real => self.numeric_reading(gdal_kind),
            declared => declared,
        }
    }

    fn numeric_reading(&self, gdal_kind: FieldKind) -> Reading {
        let numbers = &self.numbers;
        if numbers.max_decimals > 0 || numbers.has_special {
            return Reading::Real;
        }
        if numbers.exceeds_integers {
            // An id is of no use unless it has all its digits.
            return if numbers.has_lost_digits { Reading::TrimmedText } else { Reading::Real };
        }
        let are_long_integers = numbers.has_lost_digits || numbers.exceeds_exact_reals && self.column.decimals == 0;
        if gdal_kind != FieldKind::Real || are_long_integers { Reading::Integer } else { Reading::Real }
    }

    fn retype(&self, field: &mut Field, reading: Reading) {
        let width = self.column.place.len() as u32;
        let numbers = &self.numbers;
        // With room for a sign.
        let whole_width = numbers.max_whole_digits + 1;
        let (kind, width, precision) = match reading {
            Reading::Text | Reading::TrimmedText => (FieldKind::Text, width, 0),
            Reading::Integer if field.kind == FieldKind::Integer && numbers.max_whole_digits <= MAX_NARROW_DIGITS => {
                return;
            }
            Reading::Integer => (FieldKind::Integer64, width, 0),
            Reading::Real if field.kind == FieldKind::Real => return,
            Reading::Real => {
                let decimals = numbers.max_decimals.max(1);
                (FieldKind::Real, width.max(whole_width + 1 + decimals).min(MAX_WIDTH), decimals)
            }
            Reading::Date => return,
            Reading::Logical => (FieldKind::Integer, 1, 0),
            Reading::TextMemo => (FieldKind::Text, 0, 0),
            Reading::BinaryMemo | Reading::Bytes => (FieldKind::Binary, 0, 0),
            Reading::Int32 => (FieldKind::Integer, 0, 0),
            Reading::Double => (FieldKind::Real, 0, 0),
            Reading::Currency => (FieldKind::Real, CURRENCY_WIDTH, CURRENCY_DECIMALS),
            Reading::Timestamp => (FieldKind::DateTime, 0, 0),
        };
        let subtype = if reading == Reading::Logical { Field::BOOLEAN } else { 0 };
        *field = Field { kind, subtype, width, precision, ..std::mem::take(field) };
    }
}
