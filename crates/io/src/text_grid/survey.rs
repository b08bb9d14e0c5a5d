//! Reads cells, and finds the narrowest type that holds them all.

use super::lines::quoted;
use super::number::{Number, is_missing};
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::SampleType;
use mapchain_format::observer::Observer;

/// Beyond this magnitude a value for no data is a type's limit, which writers print with any number of digits.
pub const HUGE: f64 = 1e30;
/// A float of 32 bits that rounds to a number of so few digits is known by them.
const SINGLE_DIGITS: usize = 7;
/// If so many longer numbers all turn out to be floats of 32 bits, rounded, then that is what they were printed from.
const MIN_PRINTED_SINGLES: usize = 32;
/// In units of the last digit: a half, and a little for the rounding of the comparison itself.
const MAX_ROUNDING: f64 = 0.501;
/// Every whole number below this is a float of 64 bits.
const MAX_EXACT_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A cell that a message points to.
struct Example {
    line: u64,
    text: String,
}

/// How points, or commas, are used.
#[derive(Default)]
struct MarkUse {
    /// Whether one stands where only a decimal mark can.
    is_decimal: bool,
    /// The first that might also separate thousands.
    doubtful: Option<Example>,
}

/// Reads numbers, and watches that their decimal marks can be trusted.
#[derive(Default)]
pub struct NumberReader {
    points: MarkUse,
    commas: MarkUse,
    /// Whether a number shows that thousands are not separated.
    has_plain_thousands: bool,
}

impl NumberReader {
    /// `None` for a word that stands for no value.
    pub fn read(&mut self, cell: &[u8], line: u64) -> Result<Option<Number>> {
        let Some(number) = Number::parse(cell) else {
            return if is_missing(cell) { Ok(None) } else { Err(not_a_number(cell, line)) };
        };
        self.has_plain_thousands |= number.value.abs() >= 1000.0;
        if let Some(mark) = number.mark {
            let usage = if mark == b',' { &mut self.commas } else { &mut self.points };
            if number.may_be_grouped {
                usage.doubtful.get_or_insert_with(|| Example { line, text: quoted(cell) });
            } else {
                usage.is_decimal = true;
            }
        }
        Ok(Some(number))
    }

    /// Fails where a mark that was taken for a decimal one probably separates thousands, and warns where it may.
    pub fn check_marks(&self, observer: &dyn Observer) -> Result<()> {
        for (usage, other) in [(&self.commas, &self.points), (&self.points, &self.commas)] {
            if let Some(Example { line, text }) = &usage.doubtful
                && !usage.is_decimal
                && (other.is_decimal || other.doubtful.is_some())
            {
                let cause = format!("has both points and commas in its numbers, so {text} on line {line} is ambiguous");
                return Err(Error::input(cause).remedy("save it without separators between thousands"));
            }
        }
        if let Some(Example { line, text }) = &self.commas.doubtful
            && !self.commas.is_decimal
            && !self.has_plain_thousands
        {
            observer.warn_of_loss(format!(
                "the comma in numbers such as {text} on line {line} is read as a decimal mark; \
                 if it separates thousands, save the file without it"
            ));
        }
        Ok(())
    }
}

pub fn not_a_number(cell: &[u8], line: u64) -> Error {
    Error::input(format!("has {} on line {line}, where a number belongs", quoted(cell)))
        .remedy("write a plain number there, without a unit or separators between thousands, or NA for no value")
}

/// What the values of a grid have in common.
pub struct Survey {
    /// The least and the greatest, NaN aside.
    pub min: f64,
    pub max: f64,
    /// Whether any is spelled as a real number.
    pub has_reals: bool,
    /// Whether any is not a whole number.
    pub has_fractions: bool,
    /// Whether a word stands for any.
    pub has_missing: bool,
    needs_doubles: bool,
    /// The first few floats of 32 bits that were given with more digits than they need, but not with all.
    printed_singles: Vec<f32>,
    /// The first whole number that not even 64 bits hold.
    rounded: Option<Example>,
}

impl Survey {
    pub fn new() -> Self {
        Self {
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            has_reals: false,
            has_fractions: false,
            has_missing: false,
            needs_doubles: false,
            printed_singles: Vec::new(),
            rounded: None,
        }
    }

    /// Takes in a cell that was read as `number`, and gives its value.
    pub fn add(&mut self, number: Option<Number>, cell: &[u8], line: u64) -> Option<f64> {
        self.has_missing |= number.is_none();
        let number = number?;
        let value = number.value;
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        self.has_reals |= number.is_real;
        self.has_fractions |= number.last_place < 0 || !value.is_finite();
        self.needs_doubles = self.needs_doubles || !self.fits_single(number);
        if !number.is_real
            && value.abs() >= MAX_EXACT_INTEGER
            && self.rounded.is_none()
            && !cell.ends_with(format!("{:.0}", value.abs()).as_bytes())
        {
            self.rounded = Some(Example { line, text: quoted(cell) });
        }
        Some(value)
    }

    /// Whether the nearest float of 32 bits gives the number's digits again.
    fn fits_single(&mut self, number: Number) -> bool {
        let single = number.value as f32;
        let error = (f64::from(single) - number.value).abs();
        if error == 0.0 || !number.value.is_finite() {
            return true;
        }
        let rounds_to_number = error <= MAX_ROUNDING * 10f64.powi(number.last_place);
        if rounds_to_number && (number.digits <= SINGLE_DIGITS || self.printed_singles.len() == MIN_PRINTED_SINGLES) {
            return true;
        }
        if number.is_real && single.to_string().parse() == Ok(number.value) {
            return true;
        }
        if rounds_to_number && !self.printed_singles.contains(&single) {
            self.printed_singles.push(single);
        }
        rounds_to_number
    }

    pub fn lies_within(&self, min: impl Into<f64>, max: impl Into<f64>) -> bool {
        self.min >= min.into() && self.max <= max.into()
    }

    /// The narrower type of float that loses no digit.
    pub fn float_type(&self) -> SampleType {
        // Many writers print a float's limit for no data, and so show nothing about the other values.
        let telling = self.printed_singles.iter().filter(|single| single.abs() < HUGE as f32).count();
        let may_be_chance = telling > 0 && self.printed_singles.len() < MIN_PRINTED_SINGLES;
        if self.needs_doubles || may_be_chance { SampleType::F64 } else { SampleType::F32 }
    }

    pub fn warn_of_rounding(&self, observer: &dyn Observer) {
        if let Some(Example { line, text }) = &self.rounded {
            observer.warn_of_loss(format!(
                "values such as {text} on line {line} are rounded to floats of 64 bits; --exact keeps every digit"
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::observer::Warnings;

    fn float_type(cells: impl IntoIterator<Item = impl AsRef<str>>) -> SampleType {
        let mut survey = Survey::new();
        for cell in cells {
            let cell = cell.as_ref().as_bytes();
            survey.add(Number::parse(cell), cell, 1);
        }
        survey.float_type()
    }

    #[test]
    fn doubles_are_taken_only_where_singles_would_change_a_digit() {
        assert_eq!(float_type(["0.1", "1234.560000", "1234.5679", "-3.40282346639e+38", "nan"]), SampleType::F32);
        for cell in ["1234.56789", "123456.789", "16777217", "1e39", "1e-50"] {
            assert_eq!(float_type([cell]), SampleType::F64, "{cell}");
        }
    }

    #[test]
    fn singles_that_were_printed_with_spare_digits_stay_singles() {
        assert_eq!(float_type((1..200).map(|n| format!("{:.6}", 1000.0 + n as f32 / 7.0))), SampleType::F32);
        assert_eq!(float_type((1..200).map(|n| format!("{:.6}", 1000.0 + f64::from(n) / 7.0))), SampleType::F64);
    }

    #[test]
    fn a_comma_that_may_separate_thousands_is_never_taken_in_silence() {
        let warnings = |cells: &str| {
            let mut reader = NumberReader::default();
            for cell in cells.split(' ') {
                reader.read(cell.as_bytes(), 1).unwrap();
            }
            let warnings = Warnings::default();
            reader.check_marks(&warnings).ok().map(|()| warnings.take().len())
        };
        assert_eq!(warnings("1,234 2,5"), Some(0));
        assert_eq!(warnings("1,234 -9999"), Some(0));
        assert_eq!(warnings("1.234 999"), Some(0));
        assert_eq!(warnings("1,234 999"), Some(1));
        assert_eq!(warnings("1,234 2.5"), None);
        assert_eq!(warnings("1.234 2,5"), None);
    }
}
