//! The ways in which a number can be spelled.

use super::decimal::Decimal;
pub use super::decimal::Rounding;
use serde::{Deserialize, Serialize};

/// Text with no more significant digits than this is its double's shortest form, but for zeros.
const SAFE_DIGITS: usize = 15;
/// So many significant digits tell all doubles apart.
const FULL_DIGITS: u8 = 17;
/// A writer that spells out one of these exponents most likely spells out all.
const EVERYDAY_EXPONENTS: std::ops::Range<i16> = -3..6;

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Integer(i64),
    Real(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct NumberStyle {
    pub rounding: Rounding,
    /// Zeros are added up to so many decimals.
    pub min_decimals: u8,
    /// `.5` for `0.5`.
    pub omits_zero: bool,
    pub scientific: Option<Scientific>,
}

/// When and how exponents are written.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scientific {
    /// Numbers whose exponent is at least the one and less than the other are written without it.
    plain_from: i16,
    plain_until: i16,
    min_decimals: u8,
    is_upper_case: bool,
    has_plus: bool,
    min_exponent_digits: u8,
}

impl Scientific {
    /// That of C's `%.17g`, and nearly that of Python.
    pub const C: Self = Self {
        plain_from: -4,
        plain_until: 17,
        min_decimals: 0,
        is_upper_case: false,
        has_plus: true,
        min_exponent_digits: 2,
    };
    pub const JAVASCRIPT: Self = Self { plain_from: -6, plain_until: 21, min_exponent_digits: 1, ..Self::C };

    fn is_plain(&self, exponent: i32) -> bool {
        (self.plain_from.into()..self.plain_until.into()).contains(&exponent)
    }

    /// With the least change by which numbers with this exponent are written without it.
    fn including(self, exponent: i16) -> Self {
        let plain_until = self.plain_until.max(exponent.saturating_add(1));
        Self { plain_from: self.plain_from.min(exponent), plain_until, ..self }
    }

    /// With the least change by which they are written with it.
    fn excluding(self, exponent: i16) -> Self {
        if exponent < 0 {
            Self { plain_from: self.plain_from.max(exponent + 1), ..self }
        } else {
            Self { plain_until: self.plain_until.min(exponent), ..self }
        }
    }

    /// With the exponent written like `text`, which starts with its letter.
    fn spelled_like(self, text: &[u8]) -> Self {
        let digits = text.iter().filter(|byte| byte.is_ascii_digit()).count();
        let is_padded = text.iter().find(|byte| byte.is_ascii_digit()) == Some(&b'0');
        Self {
            is_upper_case: text.starts_with(b"E"),
            has_plus: text.contains(&b'+') || (text.contains(&b'-') && self.has_plus),
            min_exponent_digits: if is_padded { small(digits) } else { small(digits).min(self.min_exponent_digits) },
            ..self
        }
    }
}

impl NumberStyle {
    pub const fn new(rounding: Rounding, min_decimals: u8, scientific: Option<Scientific>) -> Self {
        Self { rounding, min_decimals, omits_zero: false, scientific }
    }

    /// As C's `%f`.
    pub const fn fixed(decimals: u8) -> Self {
        Self::new(Rounding::Decimals { decimals, max_digits: u8::MAX }, decimals, None)
    }

    pub fn print(&self, number: Number, out: &mut Vec<u8>) {
        match number {
            Number::Integer(integer) => self.lay_out(&Decimal::of_integer(integer), out),
            Number::Real(real) if real.is_finite() => self.lay_out(&Decimal::of_real(real, self.rounding), out),
            Number::Real(f64::INFINITY) => out.extend(b"Infinity"),
            Number::Real(f64::NEG_INFINITY) => out.extend(b"-Infinity"),
            Number::Real(_) => out.extend(b"NaN"),
        }
    }

    fn lay_out(&self, decimal: &Decimal, out: &mut Vec<u8>) {
        if decimal.is_negative {
            out.push(b'-');
        }
        let exponent = decimal.exponent();
        let Some(scientific) = self.scientific.filter(|scientific| !scientific.is_plain(exponent)) else {
            let point = if decimal.digits.is_empty() && self.min_decimals > 0 { 0 } else { decimal.point };
            if point <= 0 && !self.omits_zero {
                out.push(b'0');
            }
            return put_digits(out, decimal, point, self.min_decimals);
        };
        put_digits(out, decimal, 1, scientific.min_decimals);
        out.push(if scientific.is_upper_case { b'E' } else { b'e' });
        if exponent < 0 {
            out.push(b'-');
        } else if scientific.has_plus {
            out.push(b'+');
        }
        let width = usize::from(scientific.min_exponent_digits);
        out.extend(format!("{:0width$}", exponent.unsigned_abs()).as_bytes());
    }

    /// Styles near this one that spell `number` as `text` when cut to `width`, the likeliest first.
    pub fn adapted_to(&self, number: Number, text: &[u8], width: usize) -> Vec<Self> {
        let letter = text.iter().position(|byte| byte.eq_ignore_ascii_case(&b'e')).unwrap_or(text.len());
        let (mantissa, exponent) = text.split_at(letter);
        let decimals = small(mantissa.iter().skip_while(|&&byte| byte != b'.').skip(1).count());
        let digits = mantissa.iter().filter(|byte| byte.is_ascii_digit()).skip_while(|&&digit| digit == b'0').count();
        let unsigned = mantissa.strip_prefix(b"-").unwrap_or(mantissa);
        let omits_zero = unsigned.starts_with(b".") || (self.omits_zero && !unsigned.starts_with(b"0."));

        let mut styles = Vec::new();
        let mut printed = Vec::new();
        for rounding in self.roundings_for(digits, decimals) {
            let decimal = match number {
                Number::Integer(integer) => Decimal::of_integer(integer),
                Number::Real(real) if real.is_finite() => Decimal::of_real(real, rounding),
                Number::Real(_) => break,
            };
            let style = Self { rounding, omits_zero, ..*self };
            for min_decimals in [0, 1, decimals] {
                for style in style.notations(decimal.exponent() as i16, exponent, min_decimals) {
                    printed.clear();
                    style.lay_out(&decimal, &mut printed);
                    printed.truncate(width);
                    if printed == text && !styles.contains(&style) {
                        styles.push(style);
                    }
                }
            }
        }
        styles
    }

    /// Those that may have given a text with so many significant digits and decimals.
    fn roundings_for(&self, digits: usize, decimals: u8) -> Vec<Rounding> {
        let mut roundings = vec![self.rounding, Rounding::Shortest];
        if digits > SAFE_DIGITS {
            roundings.extend([
                Rounding::Digits(FULL_DIGITS),
                Rounding::Decimals { decimals, max_digits: u8::MAX },
                Rounding::Decimals { decimals, max_digits: FULL_DIGITS },
                Rounding::Digits(small(digits)),
                Rounding::Digits(FULL_DIGITS - 1),
            ]);
        }
        roundings.dedup();
        roundings
    }

    /// Two styles by which a number with this `exponent` ends in `exponent_text`: a slight change and a thorough one.
    fn notations(self, exponent: i16, exponent_text: &[u8], min_decimals: u8) -> [Self; 2] {
        if exponent_text.is_empty() {
            let widened = self.scientific.map(|scientific| scientific.including(exponent));
            return [widened, None].map(|scientific| Self { min_decimals, scientific, ..self });
        }
        let spelled =
            Scientific { min_decimals, ..self.scientific.unwrap_or(Scientific::C).spelled_like(exponent_text) };
        let always = Scientific { plain_from: 0, plain_until: 0, ..spelled };
        let seldom = spelled.excluding(exponent);
        let notations = if EVERYDAY_EXPONENTS.contains(&exponent) { [always, seldom] } else { [seldom, always] };
        notations.map(|scientific| Self { scientific: Some(scientific), ..self })
    }
}

/// Writes the digits with a point after the first `point` of them, unless no decimals follow.
fn put_digits(out: &mut Vec<u8>, decimal: &Decimal, point: i32, min_decimals: u8) {
    out.extend((0..point).map(|index| decimal.digit(index)));
    let end = (decimal.digits.len() as i32).max(point + i32::from(min_decimals));
    if end > point {
        out.push(b'.');
        out.extend((point..end).map(|index| decimal.digit(index)));
    }
}

fn small(count: usize) -> u8 {
    count.try_into().unwrap_or(u8::MAX)
}
