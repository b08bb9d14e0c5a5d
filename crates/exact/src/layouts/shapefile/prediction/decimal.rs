//! The decimal digits of a number, rounded as various writers round them.

use serde::{Deserialize, Serialize};

/// A double's 53 bits times ten to this power still fit in 127 bits.
const MAX_QUICK_DECIMALS: u8 = 22;
/// All whole numbers below this are doubles, and have too few digits for any writer to round them.
const MAX_PLAIN_INTEGER: f64 = 1e15;
/// The decimals that GDAL gives to coordinates.
const GDAL_DECIMALS: u8 = 15;
/// The significant digits that GDAL gives to the values of fields.
const GDAL_DIGITS: u8 = 17;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Rounding {
    /// To the fewest digits that read back as the same double.
    Shortest,
    /// To so many significant digits, as by `%g` and `%e`.
    Digits(u8),
    /// As by `%f`. Some C libraries give only zeros after `max_digits`.
    Decimals { decimals: u8, max_digits: u8 },
    /// As `%.15f`, unless the last digits look like a rounding error. From GDAL 3.1 on, fewer endings do.
    GdalCoordinate { is_old: bool },
    /// As `%.17g`, unless a few digits fewer avoid a run of zeros or nines.
    GdalValue,
}

/// The number `0.digits * 10^point`. The digits are ASCII, with no zeros at either end. Zero has none, and `point` 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Decimal {
    pub is_negative: bool,
    pub digits: Vec<u8>,
    pub point: i32,
}

impl Decimal {
    pub fn of_integer(number: i64) -> Self {
        Self { is_negative: number < 0, ..Self::scaled(number.unsigned_abs().to_string(), 0) }
    }

    /// `number` must be finite.
    pub fn of_real(number: f64, rounding: Rounding) -> Self {
        let size = number.abs();
        let decimal = match rounding {
            _ if size < MAX_PLAIN_INTEGER && size == size as u64 as f64 => Self::of_integer(size as i64),
            Rounding::Shortest => Self::shortest(size),
            Rounding::Digits(digits) => Self::with_digits(size, digits),
            Rounding::Decimals { decimals, max_digits } => {
                let decimal = Self::with_decimals(size, decimals);
                if decimal.digits.len() > max_digits.into() { Self::with_digits(size, max_digits) } else { decimal }
            }
            Rounding::GdalCoordinate { is_old } => Self::as_gdal_coordinate(size, is_old),
            Rounding::GdalValue => Self::as_gdal_value(size),
        };
        Self { is_negative: number.is_sign_negative(), ..decimal }
    }

    /// The power of ten of the first digit.
    pub fn exponent(&self) -> i32 {
        self.point - 1
    }

    /// The digit with this index, or a zero if there is none.
    pub fn digit(&self, index: i32) -> u8 {
        usize::try_from(index).ok().and_then(|index| self.digits.get(index)).copied().unwrap_or(b'0')
    }

    /// The whole number `digits`, divided by `10^decimals`.
    fn scaled(digits: String, decimals: i32) -> Self {
        let mut digits = digits.into_bytes();
        digits.drain(..digits.iter().take_while(|&&digit| digit == b'0').count());
        let point = if digits.is_empty() { 1 } else { digits.len() as i32 - decimals };
        while digits.pop_if(|digit| *digit == b'0').is_some() {}
        Self { is_negative: false, digits, point }
    }

    /// From what Rust's `{:e}` prints.
    fn of_scientific(mut text: String) -> Self {
        let letter = text.rfind('e').unwrap_or(text.len());
        let exponent: i32 = text.get(letter + 1..).and_then(|exponent| exponent.parse().ok()).unwrap_or(0);
        text.truncate(letter);
        if text.len() > 1 {
            text.remove(1);
        }
        let decimals = text.len() as i32 - 1 - exponent;
        Self::scaled(text, decimals)
    }

    fn shortest(size: f64) -> Self {
        let decimal = Self::of_scientific(format!("{size:e}"));
        // Between two candidates that are equally near, Python and JavaScript take the even one, and Rust need not.
        let (mantissa, exponent) = binary_parts(size);
        let exact_decimals = -(exponent + mantissa.trailing_zeros() as i32);
        if exact_decimals == decimal.digits.len() as i32 - decimal.point + 1 {
            let even = format!("{size:.*e}", decimal.digits.len().saturating_sub(1));
            if even.parse() == Ok(size) {
                return Self::of_scientific(even);
            }
        }
        decimal
    }

    fn with_digits(size: f64, digits: u8) -> Self {
        Self::of_scientific(format!("{size:.*e}", usize::from(digits.saturating_sub(1))))
    }

    fn with_decimals(size: f64, decimals: u8) -> Self {
        let (mantissa, exponent) = binary_parts(size);
        if decimals > MAX_QUICK_DECIMALS || !(-127..0).contains(&exponent) {
            return Self::scaled(format!("{size:.*}", usize::from(decimals)).replace('.', ""), decimals.into());
        }
        // Several times faster than the standard library, which needs long arithmetic for so many digits.
        let product = u128::from(mantissa) * 10u128.pow(decimals.into());
        let shift = exponent.unsigned_abs();
        let below = product >> shift;
        let rest = product - (below << shift);
        let half = 1 << (shift - 1);
        let rounds_up = rest > half || (rest == half && below % 2 == 1);
        Self::scaled((below + u128::from(rounds_up)).to_string(), decimals.into())
    }

    fn as_gdal_coordinate(size: f64, is_old: bool) -> Self {
        let decimal = Self::with_decimals(size, GDAL_DECIMALS);
        let whole_digits = decimal.point.max(1) - i32::from(!is_old);
        let ends_in = |digit: u8| {
            // Places are counted from the last decimal, which is 1.
            let is_at = |place: i32| decimal.digit(decimal.point + i32::from(GDAL_DECIMALS) - place) == digit;
            // The larger the number, the more of its last digits are noise.
            (2..=6).all(is_at) || (whole_digits.clamp(3, 8)..=9).all(is_at)
        };
        // The number was read from what GDAL had left of it, so it has no further digits.
        if ends_in(b'0') || ends_in(b'9') { Self::shortest(size) } else { decimal }
    }

    fn as_gdal_value(size: f64) -> Self {
        let full = Self::with_digits(size, GDAL_DIGITS);
        if !full.has_run() {
            return full;
        }
        let mut shorter = (1..=3).map(|fewer| Self::with_digits(size, GDAL_DIGITS - fewer));
        shorter.find(|decimal| !decimal.fraction().is_empty() && !decimal.has_run()).unwrap_or(full)
    }

    fn fraction(&self) -> &[u8] {
        self.digits.get(self.point.max(0) as usize..).unwrap_or_default()
    }

    fn has_run(&self) -> bool {
        self.fraction().windows(6).any(|digits| digits == b"000000" || digits == b"999999")
    }
}

/// A positive double as `mantissa * 2^exponent`.
fn binary_parts(size: f64) -> (u64, i32) {
    let fraction = size.to_bits() & ((1 << 52) - 1);
    match (size.to_bits() >> 52) as i32 {
        0 => (fraction, -1074),
        biased => (fraction | 1 << 52, biased - 1075),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_to_fixed_decimals_agrees_with_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            // Short mantissas make ties.
            let size = (random.u64(..1 << 53) >> random.u32(..53)) as f64 / 2f64.powi(random.i32(0..90));
            let decimals = random.u8(..26);
            let printed = format!("{size:.*}", usize::from(decimals)).replace('.', "");
            assert_eq!(Decimal::with_decimals(size, decimals), Decimal::scaled(printed, decimals.into()), "{size}");
        }
    }

    #[test]
    fn the_shortest_form_breaks_ties_towards_the_even_digit() {
        let decimal = Decimal::of_real(100.0 + 1.0 / 32768.0, Rounding::Shortest);
        assert_eq!((&decimal.digits[..], decimal.point), (&b"10000003051757812"[..], 3));
    }
}
