//! Parsers for the values of flags.

use mapchain::tiles::TileId;
use mapchain::trace::Selection;

type Parsed<T> = Result<T, &'static str>;

pub fn finite(text: &str) -> Parsed<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or("expected a number")
}

pub fn not_negative(text: &str) -> Parsed<f64> {
    finite(text).ok().filter(|&number| number >= 0.0).ok_or("expected a number that is not negative")
}

pub fn positive(text: &str) -> Parsed<f64> {
    finite(text).ok().filter(|&number| number > 0.0 && number.is_normal()).ok_or("expected a number above 0")
}

pub fn number_as_typed(text: &str) -> Parsed<String> {
    text.parse::<f64>().ok().filter(|number| !number.is_nan()).map(|_| text.to_owned()).ok_or("expected a number")
}

pub fn ink(text: &str) -> Result<Selection, String> {
    let named = |_| text.parse().map(Selection::Named).map_err(|error| format!("{error}, or RRGGBB in hexadecimal"));
    colour(text).map(Selection::Colour).or_else(named)
}

fn colour(text: &str) -> Parsed<[u8; 3]> {
    let digits = Some(text.strip_prefix('#').unwrap_or(text))
        .filter(|digits| digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
    let [_, r, g, b] = digits
        .and_then(|digits| u32::from_str_radix(digits, 16).ok())
        .ok_or("expected RRGGBB, six hexadecimal digits")?
        .to_be_bytes();
    Ok([r, g, b])
}

pub fn creation_option(text: &str) -> Parsed<String> {
    text.split_once('=').filter(|(key, _)| !key.is_empty()).map(|_| text.to_owned()).ok_or("expected KEY=VALUE")
}

pub fn tile(text: &str) -> Parsed<TileId> {
    text.parse().map_err(|_| "expected Z/X/Y, three whole numbers")
}

pub fn shard(text: &str) -> Parsed<(u64, u64)> {
    let numbers = text.split_once('/').and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
    numbers.filter(|(number, count)| number < count).ok_or("expected I/N, with I from 0 to N - 1")
}
