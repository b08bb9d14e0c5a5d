//! Coordinates as people type them.

#[derive(Clone, Copy)]
pub enum Axis {
    Longitude,
    Latitude,
}

const MINUS_SIGN: char = '\u{2212}';
/// What may follow degrees, minutes and seconds. A degree sign in a legacy encoding shows as the last.
const UNIT_MARKS: [char; 11] = ['°', 'º', '\'', '′', '’', '"', '″', '”', ':', ' ', char::REPLACEMENT_CHARACTER];

/// A number with a decimal point or comma. `None` for one such as 1,234, unless the table `has_decimal_commas`.
pub fn number(cell: &[u8], has_decimal_commas: bool) -> Option<f64> {
    let text = str::from_utf8(cell).ok()?.trim();
    let may_count_thousands = text.split_once(',').is_some_and(|(whole, rest)| whole.len() <= 4 && rest.len() == 3);
    if may_count_thousands && !has_decimal_commas {
        return None;
    }
    let parsed = text.parse().or_else(|_| text.replacen(',', ".", 1).replacen(MINUS_SIGN, "-", 1).parse());
    parsed.ok().filter(|number: &f64| number.is_finite())
}

/// Decimal degrees, or such as `47°04'15.2"N` and `W 15 26.5`.
pub fn degrees(cell: &[u8], axis: Axis) -> Option<f64> {
    if let Some(number) = number(cell, true) {
        return Some(number);
    }
    let [positive, negative] = match axis {
        Axis::Longitude => ['E', 'W'],
        Axis::Latitude => ['N', 'S'],
    };
    let text = String::from_utf8_lossy(cell).trim().to_ascii_uppercase();
    let without = |letter: char| text.strip_prefix(letter).or_else(|| text.strip_suffix(letter));
    let (sign, unsigned) = match without(negative).or_else(|| text.strip_prefix(['-', MINUS_SIGN])) {
        Some(rest) => (-1.0, rest),
        None => (1.0, without(positive).unwrap_or(&text)),
    };
    let parts = unsigned.split(UNIT_MARKS).filter(|part| !part.is_empty());
    let parts = parts.map(|part| number(part.as_bytes(), true).filter(|part| part.is_sign_positive()));
    let is_whole = |part: f64| part.fract() == 0.0;
    let size = match parts.collect::<Option<Vec<f64>>>()?[..] {
        [degrees] => degrees,
        [degrees, minutes @ ..60.0] if is_whole(degrees) => degrees + minutes / 60.0,
        [degrees, minutes @ ..60.0, seconds @ ..60.0] if is_whole(degrees) && is_whole(minutes) => {
            degrees + (minutes * 60.0 + seconds) / 3600.0
        }
        _ => return None,
    };
    Some(sign * size)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn degrees_are_read_however_they_are_spelt() {
        for text in ["-47.5", "-47,5", "\u{2212}47.5", "47.5° S", "s 47 30", "47°29'60\"S", "-47°30′00″"] {
            let wanted = (!text.contains("60")).then_some(-47.5);
            assert_eq!(degrees(text.as_bytes(), Axis::Latitude), wanted, "{text}");
        }
        for text in ["47.5 E", "NA", "nan", "-47.5 S", "47.5 15.2", "N"] {
            assert_eq!(degrees(text.as_bytes(), Axis::Latitude), None, "{text}");
        }
    }

    #[test]
    fn a_comma_that_may_count_thousands_is_not_guessed_at() {
        assert_eq!(number(b"537,835", false), None);
        assert_eq!(number(b"537,835", true), Some(537.835));
        assert_eq!(number(b"537835,25", false), Some(537_835.25));
    }
}
