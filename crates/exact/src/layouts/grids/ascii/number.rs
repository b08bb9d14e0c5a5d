//! Prints a cell's value as its writer did.

use super::decimal::{Decimal, Expansion, MAX_DIGITS};
use mapchain_format::map::SampleType;
use serde::{Deserialize, Serialize};

/// C's `%g` gives smaller numbers an exponent.
const MIN_PLAIN_POWER: i32 = -4;
/// Python gives numbers an exponent from this power on.
const SHORTEST_PLAIN_POWERS: i32 = 16;

/// The types of a grid's image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellType {
    I32,
    F32,
    F64,
}

impl CellType {
    pub fn of(sample: SampleType) -> Option<Self> {
        [Self::I32, Self::F32, Self::F64].into_iter().find(|cell_type| cell_type.sample() == sample)
    }

    pub fn sample(self) -> SampleType {
        match self {
            Self::I32 => SampleType::I32,
            Self::F32 => SampleType::F32,
            Self::F64 => SampleType::F64,
        }
    }

    /// The bits of the sample that GDAL makes of a number.
    pub fn bits_of(self, number: f64) -> u64 {
        match self {
            Self::I32 => (number as i32 as u32).into(),
            Self::F32 => (number.clamp(f32::MIN.into(), f32::MAX.into()) as f32).to_bits().into(),
            Self::F64 => number.to_bits(),
        }
    }

    pub fn value_of(self, bits: u64) -> f64 {
        self.sample().component().to_f64(bits)
    }
}

/// As GDAL reads a word: what is no number is 0.
pub fn parse(word: &[u8]) -> f64 {
    let Ok(text) = str::from_utf8(word) else { return 0.0 };
    text.parse().or_else(|_| text.replace(',', ".").parse()).unwrap_or(0.0)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Notation {
    /// `%.Nf`
    Fixed(u8),
    /// `%.Nf` without the zeros at its end.
    Trimmed(u8),
    /// `%.Ng`
    General(u8),
    /// `%.Ne`, by its significant digits.
    Scientific(u8),
    /// As few digits as give the same 32 bits again.
    ShortestSingle,
    ShortestDouble,
}

/// What a second image adds where the text has more digits than a sample.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Correction {
    None,
    /// Units of the last digit.
    Decimal,
    /// Steps from one double to the next.
    Binary,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct NumberFormat {
    pub notation: Notation,
    pub correction: Correction,
    pub ties_go_up: bool,
    /// Whether whole numbers end in `.0`.
    pub has_point_zero: bool,
    pub point: u8,
    pub exponent_mark: u8,
    pub exponent_digits: u8,
}

impl NumberFormat {
    pub fn is_valid(&self) -> bool {
        let digits = match self.notation {
            Notation::General(0) | Notation::Scientific(0) => return false,
            Notation::Fixed(digits)
            | Notation::Trimmed(digits)
            | Notation::General(digits)
            | Notation::Scientific(digits) => digits,
            Notation::ShortestSingle | Notation::ShortestDouble => 0,
        };
        i32::from(digits) <= MAX_DIGITS
    }

    /// The correction with which `value` comes closest to `word`.
    pub fn correction_for(&self, value: f64, word: &[u8]) -> i32 {
        let difference = || match self.correction {
            Correction::None => None,
            Correction::Binary => Some(i128::from(parse(word).to_bits()) - i128::from(value.to_bits())),
            Correction::Decimal => {
                let rounded = self.round(value)?;
                let units = i128::try_from(Decimal::parse(word)?.units_at(rounded.exponent)?).ok()?;
                Some(units - rounded.units as i128)
            }
        };
        difference().and_then(|difference| difference.try_into().ok()).unwrap_or(0)
    }

    /// Replaces `word`. It is left empty for a value that is not finite or has too many digits.
    pub fn print(&self, mut value: f64, correction: i32, word: &mut Vec<u8>) {
        word.clear();
        if self.correction == Correction::Binary && value.is_finite() {
            value = f64::from_bits(value.to_bits().wrapping_add_signed(correction.into()));
        }
        let Some(mut number) = self.round(value) else { return };
        if self.correction == Correction::Decimal {
            number.units = number.units.saturating_add_signed(correction.into());
        }
        if value.is_sign_negative() {
            word.push(b'-');
        }
        let power = if number.units == 0 { 0 } else { number.digit_count() - 1 + number.exponent };
        let plain_powers = match self.notation {
            Notation::Fixed(_) | Notation::Trimmed(_) => i32::MIN..i32::MAX,
            Notation::General(digits) => MIN_PLAIN_POWER..digits.into(),
            Notation::Scientific(_) => 0..0,
            Notation::ShortestSingle | Notation::ShortestDouble => MIN_PLAIN_POWER..SHORTEST_PLAIN_POWERS,
        };
        if plain_powers.contains(&power) {
            return self.print_plain(number, self.has_point_zero, word);
        }
        self.print_plain(Decimal { exponent: number.exponent - power, ..number }, false, word);
        word.extend([self.exponent_mark, if power < 0 { b'-' } else { b'+' }]);
        print_digits(power.unsigned_abs().into(), self.exponent_digits.into(), word);
    }

    fn round(&self, value: f64) -> Option<Decimal> {
        if !value.is_finite() {
            return None;
        }
        // Most grids are of whole numbers.
        if self.notation == Notation::Fixed(0) && f64::from(value as i32) == value {
            return Some(Decimal { units: (value as i32).unsigned_abs().into(), exponent: 0 });
        }
        let expansion = Expansion::of(value);
        let shortest = |digits: [u8; 2], is_same: &dyn Fn(&str) -> bool| {
            let fewer = (digits[0]..digits[1]).filter_map(|digits| expansion.round_to(digits, self.ties_go_up));
            let mut fewer = fewer.filter(|number| is_same(&format!("{}e{}", number.units, number.exponent)));
            fewer.next().or_else(|| expansion.round_to(digits[1], self.ties_go_up))
        };
        match self.notation {
            Notation::Fixed(decimals) | Notation::Trimmed(decimals) => {
                expansion.round_at(-i32::from(decimals), self.ties_go_up)
            }
            Notation::General(digits) | Notation::Scientific(digits) => expansion.round_to(digits, self.ties_go_up),
            // Fewer digits than the first of these are found by trimming zeros.
            Notation::ShortestSingle => shortest([6, 9], &|text| text.parse() == Ok(value.abs() as f32)),
            Notation::ShortestDouble => shortest([15, 17], &|text| text.parse() == Ok(value.abs())),
        }
    }

    fn print_plain(&self, number: Decimal, has_point_zero: bool, word: &mut Vec<u8>) {
        let mut decimals = number.exponent.min(0).unsigned_abs() as usize;
        print_digits(number.units, decimals + 1, word);
        word.resize(word.len() + number.exponent.max(0) as usize, b'0');
        let keeps_zeros = matches!(self.notation, Notation::Fixed(_) | Notation::Scientific(_));
        while !keeps_zeros && decimals > 0 && word.last() == Some(&b'0') {
            word.pop();
            decimals -= 1;
        }
        if decimals > 0 {
            word.insert(word.len() - decimals, self.point);
        } else if has_point_zero {
            word.extend([self.point, b'0']);
        }
    }
}

fn print_digits(mut number: u128, min_digits: usize, word: &mut Vec<u8>) {
    let start = word.len();
    // Division is much faster in 64 bits.
    while number > u64::MAX.into() {
        word.push(b'0' + (number % 10) as u8);
        number /= 10;
    }
    let mut number = number as u64;
    while number > 0 || word.len() - start < min_digits {
        word.push(b'0' + (number % 10) as u8);
        number /= 10;
    }
    word[start..].reverse();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notations_print_as_c_and_python_do() {
        let cases: [(Notation, f64, &str); 12] = [
            (Notation::Fixed(0), -9999.0, "-9999"),
            (Notation::Fixed(3), -0.0004, "-0.000"),
            (Notation::Trimmed(4), 120.5, "120.5"),
            (Notation::General(6), 0.0, "0"),
            (Notation::General(6), 999_999.5, "1e+06"),
            (Notation::General(6), 0.000_012_5, "1.25e-05"),
            (Notation::General(20), 0.1f32.into(), "0.10000000149011611938"),
            (Notation::Scientific(4), 0.0, "0.000e+00"),
            (Notation::Scientific(4), 1234.5678, "1.235e+03"),
            (Notation::ShortestSingle, 0.1f32.into(), "0.1"),
            (Notation::ShortestSingle, 12_000_000.0, "12000000"),
            (Notation::ShortestDouble, 0.1 + 0.2, "0.30000000000000004"),
        ];
        for (notation, value, expected) in cases {
            let format = NumberFormat {
                notation,
                correction: Correction::None,
                ties_go_up: false,
                has_point_zero: false,
                point: b'.',
                exponent_mark: b'e',
                exponent_digits: 2,
            };
            let mut word = Vec::new();
            format.print(value, 0, &mut word);
            assert_eq!(str::from_utf8(&word), Ok(expected));
        }
    }
}
