//! The headers of ESRI's, GRASS's and Surfer's grids in text.

/// A header ends within this many bytes.
pub const MAX_HEADER_BYTES: usize = 2048;
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
const SURFER_SIGNATURE: &[u8] = b"DSAA";
/// The signature, the size, and the ranges of x, y and z.
const SURFER_LINES: usize = 5;
/// Cells that look like a keyword.
const WORDS_FOR_VALUES: [&str; 4] = ["nan", "inf", "null", "na"];

#[derive(Debug, PartialEq)]
pub struct Header {
    pub width: usize,
    pub height: usize,
    pub is_bottom_up: bool,
    /// The end of its last word.
    pub end: u64,
}

impl Header {
    pub fn parse(start: &[u8]) -> Option<Self> {
        let text = start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(start);
        let is_surfer = text.starts_with(SURFER_SIGNATURE);
        let mut offset = start.len() - text.len();
        let mut header = Self { width: 0, height: 0, is_bottom_up: is_surfer, end: 0 };
        let mut lines = 0;
        for line in text.split_inclusive(|byte| b"\r\n".contains(byte)) {
            let line_start = offset;
            offset += line.len();
            let words = line.split(|&byte| byte.is_ascii_whitespace() || byte == b':').filter(|word| !word.is_empty());
            let mut words = words.map(|word| String::from_utf8_lossy(word).to_ascii_lowercase());
            let Some(first) = words.next() else { continue };
            let is_keyword = first.starts_with(char::is_alphabetic) && !WORDS_FOR_VALUES.contains(&first.as_str());
            if if is_surfer { lines == SURFER_LINES } else { !is_keyword } {
                break;
            }
            let mut number = || words.next()?.parse().ok();
            match first.as_str() {
                "ncols" | "cols" => header.width = number()?,
                "nrows" | "rows" => header.height = number()?,
                _ if is_surfer && lines == 1 => {
                    header.width = first.parse().ok()?;
                    header.height = number()?;
                }
                _ => {}
            }
            header.end = (line_start + line.trim_ascii_end().len()) as u64;
            lines += 1;
        }
        (header.width > 0 && header.height > 0).then_some(header)
    }
}
