//! A cell's text as a number, with what its spelling tells.

/// What R, pandas, GRASS, databases and spreadsheets write where there is no value.
const MISSING: [&str; 14] =
    ["", "na", "n/a", "#n/a", "<na>", "#nv", "null", "none", "nodata", "missing", "\\n", "*", "-", "--"];
/// Besides the usual one, those of Microsoft's C library.
const NOT_A_NUMBER: [&str; 5] = ["nan", "nan(ind)", "1.#qnan", "1.#snan", "1.#ind"];
const INFINITY: [&str; 3] = ["inf", "infinity", "1.#inf"];
const MINUS_SIGN: &[u8] = "\u{2212}".as_bytes();
const GROUP_DIGITS: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Number {
    pub value: f64,
    /// Whether it has a decimal mark or an exponent, or is not finite.
    pub is_real: bool,
    /// A point or a comma.
    pub mark: Option<u8>,
    /// Whether the mark stands where one between thousands would.
    pub may_be_grouped: bool,
    /// Without zeros at the start, or at the end of the fraction.
    pub digits: usize,
    /// The power of ten of the last of those.
    pub last_place: i32,
}

pub fn is_missing(cell: &[u8]) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether a cell may stand among a grid's values.
pub fn is_value(cell: &[u8]) -> bool {
    is_missing(cell) || Number::parse(cell).is_some()
}

impl Number {
    /// `None` unless the whole cell is one number.
    pub fn parse(cell: &[u8]) -> Option<Self> {
        let magnitude = cell.strip_prefix(b"-").or_else(|| cell.strip_prefix(MINUS_SIGN));
        let unsigned = magnitude.or_else(|| cell.strip_prefix(b"+")).unwrap_or(cell);
        let mut number = Self::of_digits(unsigned).or_else(|| Self::of_word(unsigned))?;
        if magnitude.is_some() && !number.value.is_nan() {
            number.value = -number.value;
        }
        Some(number)
    }

    fn of_digits(text: &[u8]) -> Option<Self> {
        let (whole, rest) = split_digits(text);
        let mark = rest.first().copied().filter(|mark| b".,".contains(mark));
        let (fraction, rest) = split_digits(&rest[usize::from(mark.is_some())..]);
        // A comma at either end separates cells.
        if mark == Some(b',') && (whole.is_empty() || fraction.is_empty()) {
            return None;
        }
        let exponent: i16 = match rest {
            [] => 0,
            // Fortran marks doubles with a D.
            [b'e' | b'E' | b'd' | b'D', exponent @ ..] => str::from_utf8(exponent).ok()?.parse().ok()?,
            _ => return None,
        };
        let value: f64 = if mark == Some(b',') || matches!(rest, [b'd' | b'D', ..]) {
            let usual = |&byte: &u8| match byte {
                b',' => '.',
                b'd' | b'D' => 'e',
                _ => char::from(byte),
            };
            text.iter().map(usual).collect::<String>().parse().ok()?
        } else {
            str::from_utf8(text).ok()?.parse().ok()?
        };
        let decimals = fraction.iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1);
        let starts_as_group = (1..=GROUP_DIGITS).contains(&whole.len()) && whole[0] != b'0';
        value.is_finite().then(|| Self {
            value,
            is_real: whole.len() < text.len(),
            mark,
            may_be_grouped: starts_as_group && fraction.len() == GROUP_DIGITS && rest.is_empty(),
            digits: whole.iter().chain(&fraction[..decimals]).skip_while(|&&digit| digit == b'0').count(),
            last_place: i32::from(exponent) - decimals as i32,
        })
    }

    fn of_word(text: &[u8]) -> Option<Self> {
        // Microsoft's words are padded to the precision that was asked for.
        let word = &text[..=text.iter().rposition(|&byte| byte != b'0')?];
        let is_among = |words: &[&str]| words.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()));
        let value = if is_among(&NOT_A_NUMBER) { f64::NAN } else { is_among(&INFINITY).then_some(f64::INFINITY)? };
        Some(Self { value, is_real: true, ..Self::default() })
    }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(cell: &str) -> Option<f64> {
        Number::parse(cell.as_bytes()).map(|number| number.value)
    }

    #[test]
    fn every_usual_spelling_gives_the_same_value() {
        for cell in ["-12.5", "-12,5", "\u{2212}12.50", "-1.25E+01", "-1,25D1", "-.125e2", "-0012.5"] {
            assert_eq!(value(cell), Some(-12.5), "{cell}");
        }
        assert!(value("-1.#IND00").unwrap().is_nan());
        assert_eq!(value("-Inf"), Some(f64::NEG_INFINITY));
    }

    #[test]
    fn a_number_with_anything_else_is_none() {
        for cell in ["", ".", "-", "e5", "12m", "1,234.5", "1.2.3", "1,", "--1", "+-1", "1e", "1e999", "0x10", "1 2"] {
            assert_eq!(value(cell), None, "{cell}");
        }
    }

    #[test]
    fn zeros_that_pad_a_number_are_not_among_its_digits() {
        let number = Number::parse(b"0.012500e1").unwrap();
        assert_eq!((number.digits, number.last_place), (3, -3));
    }
}
