//! The numbers in a .dbf file, which are text, and may have more digits than a real holds.

/// A real holds any number of so many digits.
const SAFE_DIGITS: usize = 15;
/// With more decimals, the product of a real's mantissa and their power of ten overflows 128 bits.
const MAX_SCALED_DECIMALS: i32 = 22;
const MANTISSA_BITS: u32 = 52;
/// Of a real whose mantissa is taken as an integer.
const EXPONENT_BIAS: i32 = 1075;

#[derive(Debug, PartialEq)]
pub enum NumberCell {
    Null,
    Decimal(Decimal),
    /// Infinite, or not a number.
    Special(f64),
    Text,
}

/// `digits` times ten to the `exponent`.
#[derive(Debug, PartialEq)]
pub struct Decimal {
    /// The nearest real.
    pub real: f64,
    /// Without zeros at either end.
    digits: Vec<u8>,
    exponent: i32,
}

impl NumberCell {
    /// `cell` has no padding.
    pub fn of(cell: &[u8]) -> Self {
        // dBASE writes a blank number with its point, and stars where one did not fit.
        if matches!(cell, [] | [b'*', ..] | b"." | b",") {
            return Self::Null;
        }
        let Ok(text) = str::from_utf8(cell) else { return Self::Text };
        // Some programs write the decimal comma of their locale.
        let text = if text.contains(',') { &text.replacen(',', ".", 1) } else { text };
        match text.parse::<f64>() {
            Ok(real) if real.is_finite() => Decimal::new(text, real).map_or(Self::Text, Self::Decimal),
            Ok(real) if !cell.iter().any(u8::is_ascii_digit) => Self::Special(real),
            _ => Self::of_microsoft_word(text),
        }
    }

    /// As Microsoft's C library spells what is not finite, such as `-1.#INF00`.
    fn of_microsoft_word(text: &str) -> Self {
        match text.split_once(".#") {
            Some(("1", word)) if word.starts_with("INF") => Self::Special(f64::INFINITY),
            Some(("-1", word)) if word.starts_with("INF") => Self::Special(f64::NEG_INFINITY),
            Some(("1" | "-1", _)) => Self::Special(f64::NAN),
            _ => Self::Text,
        }
    }
}

impl Decimal {
    fn new(text: &str, real: f64) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        let mut digits: Vec<u8> = mantissa.bytes().filter(u8::is_ascii_digit).skip_while(|&d| d == b'0').collect();
        let zeros = digits.iter().rev().take_while(|&&digit| digit == b'0').count();
        digits.truncate(digits.len() - zeros);
        let exponent = i32::from(exponent.parse::<i16>().ok()?) - decimals as i32 + zeros as i32;
        Some(Self { real, exponent: if digits.is_empty() { 0 } else { exponent }, digits })
    }

    /// How many digits it needs after the point.
    pub fn decimals(&self) -> u32 {
        self.exponent.min(0).unsigned_abs()
    }

    /// How many it needs before.
    pub fn whole_digits(&self) -> u32 {
        (self.digits.len() as i32 + self.exponent).max(1) as u32
    }

    fn significand(&self) -> Option<u128> {
        self.digits.iter().try_fold(0u128, |number, digit| number.checked_mul(10)?.checked_add((digit - b'0').into()))
    }

    /// `None` unless it is whole, and fits.
    pub fn integer(&self) -> Option<i64> {
        let scale = 10u128.checked_pow(self.exponent.try_into().ok()?)?;
        let magnitude = i128::try_from(self.significand()?.checked_mul(scale)?).ok()?;
        (if self.real < 0.0 { -magnitude } else { magnitude }).try_into().ok()
    }

    /// Whether its real has all its digits. The last may have been rounded or cut off, as programs do either.
    pub fn is_held_by_real(&self) -> bool {
        if self.digits.len() <= SAFE_DIGITS {
            return true;
        }
        if let (Some(significand), Some(cut)) = (self.significand(), self.scaled_real()) {
            return significand == cut || significand == cut + 1;
        }
        let printed = |count: usize| {
            let text = format!("{:.*e}", count - 1, self.real.abs());
            text.bytes().filter(u8::is_ascii_digit).take(self.digits.len()).collect::<Vec<_>>()
        };
        printed(self.digits.len()) == self.digits || printed(2 * self.digits.len()) == self.digits
    }

    /// The whole part of the real's magnitude in units of the last digit, where that is much faster than printing.
    fn scaled_real(&self) -> Option<u128> {
        if !(-MAX_SCALED_DECIMALS..0).contains(&self.exponent) {
            return None;
        }
        let bits = self.real.abs().to_bits();
        let mantissa = bits & ((1 << MANTISSA_BITS) - 1) | 1 << MANTISSA_BITS;
        let shift = u32::try_from(EXPONENT_BIAS - (bits >> MANTISSA_BITS) as i32).ok()?;
        (u128::from(mantissa) * 10u128.pow(self.decimals())).checked_shr(shift)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(text: &str) -> Decimal {
        match NumberCell::of(text.as_bytes()) {
            NumberCell::Decimal(decimal) => decimal,
            other => panic!("{text} is {other:?}"),
        }
    }

    #[test]
    fn whatever_was_printed_from_a_real_is_held_by_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let real = (random.f64() - 0.5) * 10f64.powi(random.i32(-8..22));
            let fixed = format!("{real:.*}", random.usize(..30));
            let cut = &fixed[..fixed.len().min(24)];
            for text in [&fixed, cut, &format!("{real:e}"), &format!("{real:.16e}")] {
                assert!(decimal(text).is_held_by_real(), "{text}");
            }
        }
    }

    #[test]
    fn digits_beyond_a_real_are_found() {
        for text in ["9007199254740993", "12345678901234567.89", "0.12345678901234567890123", "-1234567890.123456789"] {
            assert!(!decimal(text).is_held_by_real(), "{text}");
        }
    }

    #[test]
    fn whole_numbers_are_integers_however_they_are_spelt() {
        let integers = ["-9223372036854775808", "9223372036854775808", "12,00", "1.2e3", "-0.0", "0.5"];
        assert_eq!(
            integers.map(|text| decimal(text).integer()),
            [Some(i64::MIN), None, Some(12), Some(1200), Some(0), None]
        );
    }
}
