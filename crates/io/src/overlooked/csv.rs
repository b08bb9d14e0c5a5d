//! The cells of a CSV file that GDAL drops.

use mapchain_codec::error::Result;
use std::io::BufRead;

const SEPARATORS: [u8; 3] = *b",;\t";
const COMMA: usize = 0;

/// How often each of the separators stands in a row, outside quotation marks.
type SeparatorCounts = [usize; SEPARATORS.len()];

struct HeaderRow {
    /// Its place in `SEPARATORS`.
    separator: usize,
    count: usize,
}

impl HeaderRow {
    fn new(counts: SeparatorCounts) -> Self {
        let used: Vec<usize> = (0..counts.len()).filter(|&separator| counts[separator] > 0).collect();
        // A header with two kinds of separator is split at its commas.
        let separator = if let [only] = used[..] { only } else { COMMA };
        Self { separator, count: counts[separator] }
    }
}

/// The first row with more cells than the header, split as GDAL splits it.
pub fn unread_cells(text: impl BufRead) -> Result<Option<String>> {
    let mut header = None;
    let mut is_quoted = false;
    let mut counts = SeparatorCounts::default();
    for (number, line) in (1u64..).zip(text.split(b'\n')) {
        let line = line?;
        for &byte in line.trim_ascii_end() {
            is_quoted ^= byte == b'"';
            for (count, separator) in counts.iter_mut().zip(SEPARATORS) {
                *count += usize::from(byte == separator && !is_quoted);
            }
        }
        if is_quoted {
            // The row goes on in the next line.
            continue;
        }
        let header = header.get_or_insert_with(|| HeaderRow::new(counts));
        // Spreadsheets write this line before the header, and GDAL takes it for the header.
        let is_separator_hint = number == 1 && line.starts_with(b"sep=");
        if is_separator_hint || counts[header.separator] > header.count {
            return Ok(Some(format!("cells that have no name in its first line, from line {number} on")));
        }
        counts = SeparatorCounts::default();
    }
    Ok(is_quoted.then(|| "the rows after a quotation mark that is never closed".into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_headers_separator_outside_quotes_makes_a_cell() {
        let check = |text: &str| unread_cells(text.as_bytes()).unwrap();
        assert_eq!(check("a;b\n1,5;2,5\n\"x;\ny\";3\n"), None);
        assert!(check("a;b\n1;2\n1;2;3\n").unwrap().contains("line 3"));
        assert!(check("a,b\n1,\"2\n3,4\n").unwrap().contains("never closed"));
    }
}
