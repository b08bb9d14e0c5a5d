//! The values that a column has not had before. Whatever is a whole number in disguise, such as a decimal fraction or
//! a numeral, is coded as that number: delta coded or as it is, whichever suits the column.

use super::text_pool::TextPool;
use crate::data::Value;
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, code_bits, log_class};
use crate::error::{Error, Result, ensure_valid};

/// The most decimal places that a column can have.
const MAX_DIGITS: u32 = 15;
/// A column's style is chosen on this many of its first values.
const SAMPLE_ROWS: usize = 512;
/// About what a real takes that is no decimal.
const RAW_REAL_BITS: u32 = 58;

const MANTISSA_BITS: u32 = 52;
/// The sign and exponent of 1, near which most reals lie.
const EXPONENT_OF_ONE: i64 = 1023;

/// A number's context is how many of these the one before exceeds, as it was coded.
const MAGNITUDE_STEPS: [u64; 2] = [2, 256];

/// How a value is written. Its number is the format.
#[derive(Clone, Copy, Default, PartialEq)]
enum LiteralKind {
    #[default]
    Text = 0,
    Integer = 1,
    /// A real that is a whole number of the column's decimal units.
    Decimal = 2,
    /// A text that is an integer as it is usually written.
    Numeral = 3,
    /// Any other real, by its bits.
    RawReal = 4,
    Null = 5,
    Unset = 6,
}

impl LiteralKind {
    fn from_number(number: u64) -> Option<Self> {
        let all = [Self::Text, Self::Integer, Self::Decimal, Self::Numeral, Self::RawReal, Self::Null, Self::Unset];
        all.into_iter().find(|&kind| kind as u64 == number)
    }
}

/// A value as it is written.
struct Literal<'a> {
    kind: LiteralKind,
    /// The whole number, or the bits of a raw real, if the kind has either.
    number: i64,
    /// Empty for other kinds than text.
    text: &'a [u8],
}

impl<'a> Literal<'a> {
    fn of(value: &'a Value, digits: u32) -> Self {
        let numeric = |kind, number| Self { kind, number, text: &[] };
        match *value {
            Value::Unset => numeric(LiteralKind::Unset, 0),
            Value::Null => numeric(LiteralKind::Null, 0),
            Value::Integer(number) => numeric(LiteralKind::Integer, number),
            Value::Real(bits) => match to_decimal(bits, digits) {
                Some(units) => numeric(LiteralKind::Decimal, units),
                None => numeric(LiteralKind::RawReal, bits as i64),
            },
            Value::Bytes(ref text) => match parse_numeral(text) {
                Some(number) => numeric(LiteralKind::Numeral, number),
                None => Self { kind: LiteralKind::Text, number: 0, text },
            },
        }
    }
}

/// The number of units of `10^-digits` that gives a real's very bits, if there is one.
fn to_decimal(bits: u64, digits: u32) -> Option<i64> {
    let units = (f64::from_bits(bits) * 10u64.pow(digits) as f64).round() as i64;
    (from_decimal(units, digits) == bits).then_some(units)
}

fn from_decimal(units: i64, digits: u32) -> u64 {
    (units as f64 / 10u64.pow(digits) as f64).to_bits()
}

/// The integer that is written as this very text, if there is one.
fn parse_numeral(text: &[u8]) -> Option<i64> {
    let number: i64 = str::from_utf8(text).ok()?.parse().ok()?;
    (number.to_string().as_bytes() == text).then_some(number)
}

/// How a column's numbers are written.
#[derive(Clone, Copy, Default)]
struct ColumnStyle {
    /// The decimal places of its reals.
    digits: u32,
    is_delta_coded: bool,
}

impl ColumnStyle {
    /// The style that makes a sample of the column cheapest.
    fn best_for(column: &[Value]) -> Self {
        let has_reals = column.iter().any(|value| matches!(value, Value::Real(_)));
        let max_digits = if has_reals { MAX_DIGITS } else { 0 };
        let sample = &column[..column.len().min(SAMPLE_ROWS)];
        let both_ways = |digits| [false, true].map(|is_delta_coded| Self { digits, is_delta_coded });
        (0..=max_digits).flat_map(both_ways).min_by_key(|style| style.cost(sample)).unwrap_or_default()
    }

    /// Roughly the bits that the numbers among some values take.
    fn cost(self, values: &[Value]) -> u32 {
        let mut bits = 0;
        let mut base = 0;
        for value in values {
            let Literal { kind, number, .. } = Literal::of(value, self.digits);
            match kind {
                LiteralKind::Integer | LiteralKind::Decimal | LiteralKind::Numeral => {
                    bits += log_class(zigzag(number.wrapping_sub(base)));
                    if self.is_delta_coded {
                        base = number;
                    }
                }
                LiteralKind::RawReal => bits += RAW_REAL_BITS,
                LiteralKind::Text | LiteralKind::Null | LiteralKind::Unset => {}
            }
        }
        bits
    }
}

/// The model of the literals of a whole table.
#[derive(Default)]
pub struct LiteralModel {
    styles: NumberModel,
    kinds: NumberModel,
    column: ColumnLiterals,
}

/// What starts afresh with each column.
#[derive(Default)]
struct ColumnLiterals {
    style: ColumnStyle,
    last_kind: LiteralKind,
    is_same_kind: Counter,
    last_number: i64,
    last_magnitude: usize,
    /// By `last_magnitude`.
    numbers: [NumberModel; MAGNITUDE_STEPS.len() + 1],
    exponents: NumberModel,
}

impl LiteralModel {
    /// Codes the style of a column.
    pub fn begin_column<C: BitCoder>(&mut self, coder: &mut C, column: &[Value]) -> Result<()> {
        let style = if C::WRITES { ColumnStyle::best_for(column) } else { ColumnStyle::default() };
        let code = self.styles.code(coder, u64::from(style.digits) << 1 | u64::from(style.is_delta_coded));
        let digits = code >> 1;
        ensure_valid(digits <= MAX_DIGITS.into(), "table")?;
        let style = ColumnStyle { digits: digits as u32, is_delta_coded: code & 1 == 1 };
        self.column = ColumnLiterals { style, ..ColumnLiterals::default() };
        Ok(())
    }

    pub fn code<C: BitCoder>(&mut self, coder: &mut C, value: &Value, texts: &mut TextPool) -> Result<Value> {
        let column = &mut self.column;
        let digits = column.style.digits;
        let Literal { kind, number, text } = Literal::of(value, digits);
        if !column.is_same_kind.code(coder, kind == column.last_kind) {
            let kind = self.kinds.code(coder, kind as u64);
            column.last_kind = LiteralKind::from_number(kind).ok_or_else(|| Error::malformed("table"))?;
        }
        Ok(match column.last_kind {
            LiteralKind::Text if C::WRITES => {
                texts.write(text);
                value.clone()
            }
            LiteralKind::Text => Value::Bytes(texts.read()?),
            LiteralKind::Integer => Value::Integer(column.code_number(coder, number)),
            LiteralKind::Decimal => Value::Real(from_decimal(column.code_number(coder, number), digits)),
            LiteralKind::Numeral => Value::Bytes(column.code_number(coder, number).to_string().into_bytes()),
            LiteralKind::RawReal => Value::Real(column.code_raw_real(coder, number as u64)),
            LiteralKind::Null => Value::Null,
            LiteralKind::Unset => Value::Unset,
        })
    }
}

impl ColumnLiterals {
    fn code_number(&mut self, coder: &mut impl BitCoder, number: i64) -> i64 {
        let base = if self.style.is_delta_coded { self.last_number } else { 0 };
        let coded = self.numbers[self.last_magnitude].code(coder, zigzag(number.wrapping_sub(base)));
        self.last_magnitude = MAGNITUDE_STEPS.iter().filter(|&&step| coded > step).count();
        self.last_number = base.wrapping_add(unzigzag(coded));
        self.last_number
    }

    fn code_raw_real(&mut self, coder: &mut impl BitCoder, bits: u64) -> u64 {
        let from_one = (bits >> MANTISSA_BITS) as i64 - EXPONENT_OF_ONE;
        let from_one = unzigzag(self.exponents.code(coder, zigzag(from_one)));
        let sign_and_exponent = from_one.wrapping_add(EXPONENT_OF_ONE) as u64;
        sign_and_exponent << MANTISSA_BITS | code_bits(coder, bits, MANTISSA_BITS)
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::round_trip;
    use super::*;
    use crate::entropy::{Decoder, Encoder};

    fn real(value: f64) -> Value {
        Value::Real(value.to_bits())
    }

    #[test]
    fn values_that_only_look_like_whole_numbers_come_back_as_they_were() {
        let reals = [0.0, -0.0, 0.25, 0.1 + 0.2, f64::NAN, -f64::NAN, f64::INFINITY, f64::MAX, 5e-324, 2f64.powi(63)];
        let texts = ["7", "007", "+7", "-7", "-0", "7 ", "7.0", "", "-9223372036854775808", "9223372036854775808"];
        let mut column = reals.map(real).to_vec();
        column.extend(texts.map(|text| Value::Bytes(text.into())));
        column.extend([i64::MIN, i64::MAX, 7].map(Value::Integer));
        round_trip(&[column]);
    }

    #[test]
    fn decimals_and_numerals_cost_what_their_integers_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let numbers: Vec<i32> = (0..500).map(|_| random.i32(0..1_000_000)).collect();
        let size = |value: fn(i32) -> Value| round_trip(&[numbers.iter().copied().map(value).collect()]);
        let integers = size(|number| Value::Integer(number.into()));
        assert!(size(|number| real(f64::from(number) / 1000.0)) <= integers + 2);
        assert!(size(|number| Value::Bytes(number.to_string().into_bytes())) <= integers + 2);
    }

    #[test]
    fn ids_that_count_up_are_all_but_free() {
        assert!(round_trip(&[(5_000_000..5_002_000).map(Value::Integer).collect()]) < 40);
    }

    #[test]
    fn unknown_styles_and_kinds_are_refused() {
        let decode = |style: u64, kind: u64| {
            let mut encoder = Encoder::default();
            let mut model = LiteralModel::default();
            model.styles.code(&mut encoder, style);
            model.column.is_same_kind.code(&mut encoder, false);
            model.kinds.code(&mut encoder, kind);
            let bytes = encoder.finish();
            let mut decoder = Decoder::new(&bytes);
            let mut model = LiteralModel::default();
            model.begin_column(&mut decoder, &[])?;
            model.code(&mut decoder, &Value::Unset, &mut TextPool::default())
        };
        assert_eq!(decode(31, 5).unwrap(), Value::Null);
        for (style, kind) in [(32, 5), (1 << 33, 5), (0, 7), (0, 1 << 32 | 5)] {
            assert!(decode(style, kind).is_err());
        }
    }
}
