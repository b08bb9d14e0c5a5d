//! The digits of a grid in text that do not fit the 32 bits in which GDAL reads it.

use mapchain_codec::error::Result;
use mapchain_format::map::{SampleType, shown};
use std::io::BufRead;

/// The first value that `sample` cannot hold. Each line starts with that many `coordinates`, which do not count.
pub fn rounded_value(text: impl BufRead, coordinates: usize, sample: SampleType) -> Result<Option<String>> {
    for line in text.split(b'\n') {
        let line = line?;
        let line = shown(&line);
        let cells = line.split([' ', '\t', '\r', ',', ';']).filter(|cell| !cell.is_empty());
        // A line of the header starts with a word, and so yields nothing.
        let numbers = cells.map_while(|cell| cell.parse::<f64>().ok());
        for value in numbers.skip(coordinates) {
            if value.is_finite() && !survives(value, sample) {
                return Ok(Some(format!("all digits of values such as {value}, which GDAL reads in 32 bits")));
            }
        }
    }
    Ok(None)
}

fn survives(value: f64, sample: SampleType) -> bool {
    match sample {
        SampleType::F32 => {
            let narrow = value as f32;
            // No float is exactly 0.1, but the nearest one prints so.
            f64::from(narrow) == value || narrow.to_string().parse() == Ok(value)
        }
        SampleType::I32 => f64::from(value as i32) == value,
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_values_that_print_otherwise_from_32_bits_are_named() {
        let check = |text: &str, coordinates| rounded_value(text.as_bytes(), coordinates, SampleType::F32).unwrap();
        assert_eq!(check("xllcorner 500000.123456\n0.1 1234.5\n", 0), None);
        assert_eq!(check("500000.123456 4000000.123456 0.1\n", 2), None);
        assert!(check("0.1 1234.56789\n", 0).unwrap().contains("1234.56789"));
    }
}
