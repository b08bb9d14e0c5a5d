//! SQLite lets a column hold any value, and GDAL reads each as the type that it has guessed for the column.

use super::times::is_read_exactly;
use mapchain_format::map::vector::{Field, FieldKind, Value};
use rusqlite::types::ValueRef;

/// From here on, reals skip integers.
const MAX_EXACT_REAL: u64 = 1 << 53;

pub enum Verdict {
    ReadRight,
    /// We read every value, in a type that stands for the declared one.
    Corrected,
    /// We read every value, but in another type.
    Retyped,
    /// Some values have no place in the column's type.
    Incomplete,
}

/// What the cells of a column are.
#[derive(Clone, Default)]
pub struct ColumnSurvey {
    /// The least and the greatest.
    integers: Option<[i64; 2]>,
    has_real: bool,
    has_text: bool,
    has_empty_text: bool,
    has_blob: bool,
    /// GDAL ends a text at its first zero byte.
    has_zero_byte: bool,
    has_misread_time: bool,
}

impl ColumnSurvey {
    pub fn add(&mut self, cell: ValueRef, kind: FieldKind) {
        match cell {
            ValueRef::Null => {}
            ValueRef::Integer(integer) => {
                let [least, greatest] = self.integers.unwrap_or([integer; 2]);
                self.integers = Some([least.min(integer), greatest.max(integer)]);
            }
            ValueRef::Real(_) => self.has_real = true,
            ValueRef::Text([]) => self.has_empty_text = true,
            ValueRef::Text(text) => {
                self.has_text = true;
                self.has_zero_byte |= text.contains(&0);
                self.has_misread_time |= is_time(kind) && !is_read_exactly(text, kind);
            }
            ValueRef::Blob(_) => self.has_blob = true,
        }
    }

    fn has_numbers(&self) -> bool {
        self.integers.is_some() || self.has_real
    }

    fn integers_within(&self, least: i64, greatest: i64) -> bool {
        self.integers.is_none_or(|range| least <= range[0] && range[1] <= greatest)
    }

    fn has_long_integer(&self) -> bool {
        self.integers.is_some_and(|range| range.iter().any(|integer| integer.unsigned_abs() > MAX_EXACT_REAL))
    }

    /// The type that holds all cells best.
    fn natural_kind(&self) -> FieldKind {
        if self.has_blob || self.has_zero_byte {
            FieldKind::Binary
        } else if self.has_text || self.has_empty_text || !self.has_numbers() {
            FieldKind::Text
        } else if !self.has_real {
            FieldKind::Integer64
        } else if self.has_long_integer() {
            FieldKind::Text
        } else {
            FieldKind::Real
        }
    }

    /// Gives a type to a column that GDAL has passed over.
    pub fn fit_unread(&self, field: &mut Field) -> Verdict {
        field.kind = self.natural_kind();
        let is_mixed = self.has_numbers() && matches!(field.kind, FieldKind::Text | FieldKind::Binary);
        if is_mixed { Verdict::Retyped } else { Verdict::Corrected }
    }

    /// Changes `field` from what GDAL has made of the column to what holds its values.
    pub fn fit(&self, field: &mut Field, reads_julian_days: bool) -> Verdict {
        let is_retyped = match field.kind {
            FieldKind::Integer | FieldKind::Integer64 | FieldKind::Real => return self.fit_numbers(field),
            FieldKind::Text => self.has_blob || self.has_zero_byte || self.has_numbers(),
            FieldKind::Binary if self.has_text || self.has_numbers() => {
                // A column without a type is read as binary if its first cell is.
                if self.has_blob {
                    return Verdict::Retyped;
                }
                true
            }
            kind if is_time(kind) => {
                let has_misread_number = self.integers.is_some() || self.has_real && !reads_julian_days;
                self.has_misread_time || has_misread_number || self.has_blob || self.has_empty_text
            }
            _ => false,
        };
        if !is_retyped {
            return Verdict::ReadRight;
        }
        // Numbers in a column without a type are no more than that.
        let is_untyped = field.kind == FieldKind::Text && !self.has_text && !self.has_empty_text && !self.has_blob;
        retype(field, self.natural_kind());
        if is_untyped && field.kind != FieldKind::Text { Verdict::Corrected } else { Verdict::Retyped }
    }

    fn fit_numbers(&self, field: &mut Field) -> Verdict {
        if self.has_text || self.has_blob || self.has_real && self.has_long_integer() {
            retype(field, self.natural_kind());
            return Verdict::Retyped;
        }
        let fits = match (field.kind, field.subtype) {
            (FieldKind::Real, _) => !self.has_long_integer(),
            _ if self.has_real => false,
            (FieldKind::Integer, Field::BOOLEAN) => self.integers_within(0, 1),
            (FieldKind::Integer, Field::INT16) => self.integers_within(i16::MIN.into(), i16::MAX.into()),
            (FieldKind::Integer, _) => self.integers_within(i32::MIN.into(), i32::MAX.into()),
            _ => true,
        };
        if !fits {
            retype(field, if self.has_real { FieldKind::Real } else { FieldKind::Integer64 });
        }
        // An import from CSV leaves empty texts for missing numbers. They become nulls, and not GDAL's zeros.
        match (self.has_empty_text, fits) {
            (true, _) => Verdict::Incomplete,
            (false, true) => Verdict::ReadRight,
            (false, false) => Verdict::Corrected,
        }
    }
}

fn is_time(kind: FieldKind) -> bool {
    matches!(kind, FieldKind::Date | FieldKind::Time | FieldKind::DateTime)
}

/// A default or a domain of the old type would not fit the new one.
fn retype(field: &mut Field, kind: FieldKind) {
    let is_number = |kind| matches!(kind, FieldKind::Integer | FieldKind::Integer64 | FieldKind::Real);
    if !(is_number(kind) && is_number(field.kind)) {
        field.default.clear();
        field.domain.clear();
    }
    *field = Field { kind, subtype: 0, width: 0, precision: 0, ..std::mem::take(field) };
}

/// A cell as a value of the type that its column was given.
pub fn value(cell: ValueRef, kind: FieldKind) -> Value {
    let holds_bytes = matches!(kind, FieldKind::Text | FieldKind::Binary);
    match cell {
        ValueRef::Integer(integer) if holds_bytes => Value::Bytes(integer.to_string().into()),
        ValueRef::Integer(integer) if kind == FieldKind::Real => Value::Real((integer as f64).to_bits()),
        ValueRef::Integer(integer) => Value::Integer(integer),
        ValueRef::Real(real) if holds_bytes => Value::Bytes(format!("{real:?}").into()),
        ValueRef::Real(real) => Value::Real(real.to_bits()),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) if holds_bytes => Value::Bytes(bytes.to_vec()),
        ValueRef::Null | ValueRef::Text(_) | ValueRef::Blob(_) => Value::Null,
    }
}
