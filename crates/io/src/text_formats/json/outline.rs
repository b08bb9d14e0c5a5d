//! A quick look over JSON, byte by byte. It takes whatever GDAL does, such as NaN and text in any encoding.

use std::io::{self, BufRead};
use std::ops::Range;

/// Integers of so many digits may be too long for a real.
const LONG_DIGITS: usize = 16;
/// No name that matters here is longer.
const MAX_NAME_BYTES: usize = 32;
const ZERO_ESCAPE: &[u8] = b"u0000";
const MAX_MEMBERS: usize = 32;

/// What the first value in a text is.
#[derive(Default)]
pub struct Outline {
    pub is_array: bool,
    /// The names of its members.
    pub members: Vec<Vec<u8>>,
    /// Its member `type`.
    pub kind: Vec<u8>,
    /// Where the items of its member `features` are, and how many are objects.
    pub features: Option<Range<usize>>,
    pub feature_count: u64,
    pub has_long_integer: bool,
    /// GDAL ends a text there.
    pub has_zero_character: bool,
    pub is_complete: bool,
    /// Whether anything but blanks follows it.
    pub has_more: bool,

    offset: usize,
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
    /// How much of [`ZERO_ESCAPE`] has just been read.
    zero_escape: usize,
    /// The last string among the value's own members.
    string: Vec<u8>,
    /// The member whose value is at hand.
    member: Vec<u8>,
    digits: usize,
    is_fraction: bool,
}

impl Outline {
    pub fn of(mut text: impl BufRead) -> io::Result<Self> {
        let mut outline = Self::default();
        while let piece @ [_, ..] = text.fill_buf()? {
            piece.iter().for_each(|&byte| outline.push(byte));
            let length = piece.len();
            text.consume(length);
        }
        Ok(outline)
    }

    pub fn has_member(&self, name: &str) -> bool {
        self.members.iter().any(|member| member == name.as_bytes())
    }

    pub fn push(&mut self, byte: u8) {
        self.offset += 1;
        if self.is_complete {
            self.has_more |= !byte.is_ascii_whitespace();
        } else if self.is_in_string {
            self.push_in_string(byte);
        } else if byte.is_ascii_digit() {
            self.digits += 1;
        } else {
            self.has_long_integer |= self.digits >= LONG_DIGITS && !self.is_fraction && byte != b'.';
            self.digits = 0;
            self.is_fraction = byte == b'.';
            self.push_mark(byte);
        }
    }

    fn push_in_string(&mut self, byte: u8) {
        let goes_on = (self.is_escaped || self.zero_escape > 0) && ZERO_ESCAPE.get(self.zero_escape) == Some(&byte);
        self.zero_escape = if goes_on { self.zero_escape + 1 } else { 0 };
        self.has_zero_character |= self.zero_escape == ZERO_ESCAPE.len();
        self.is_in_string = byte != b'"' || self.is_escaped;
        self.is_escaped = byte == b'\\' && !self.is_escaped;
        if self.depth != 1 {
            return;
        }
        if self.is_in_string && self.string.len() < MAX_NAME_BYTES {
            self.string.push(byte);
        } else if !self.is_in_string && self.member == b"type" {
            self.kind.clone_from(&self.string);
        }
    }

    fn push_mark(&mut self, byte: u8) {
        match (byte, self.depth) {
            (b'"', _) => {
                self.is_in_string = true;
                self.string.clear();
            }
            (b':', 1) => {
                self.member.clone_from(&self.string);
                if self.members.len() < MAX_MEMBERS {
                    self.members.push(self.member.clone());
                }
            }
            (b',', 1) => self.member.clear(),
            (b'{' | b'[', depth) => {
                self.is_array |= byte == b'[' && depth == 0;
                if self.member == b"features" && depth == 1 {
                    self.features = Some(self.offset..self.offset);
                }
                self.feature_count += u64::from(self.member == b"features" && depth == 2 && byte == b'{');
                self.depth += 1;
            }
            (b'}' | b']', depth @ 1..) => {
                if let Some(features) = self.features.as_mut().filter(|_| self.member == b"features" && depth == 2) {
                    features.end = self.offset - 1;
                }
                self.depth -= 1;
                self.is_complete = depth == 1;
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_and_inner_objects_do_not_mislead() {
        let text = r#"{"a": {"type": "x", "features": [{}]}, "features": [{"b": "}\"[\\"}, {}], "type": "Y"} "#;
        let outline = Outline::of(text.as_bytes()).unwrap();
        assert_eq!((outline.kind.as_slice(), outline.feature_count), (&b"Y"[..], 2));
        assert_eq!(&text[outline.features.unwrap()], r#"{"b": "}\"[\\"}, {}"#);
        assert!(outline.is_complete && !outline.has_more);
    }

    #[test]
    fn only_integers_count_as_long() {
        let is_long = |text: &str| Outline::of(text.as_bytes()).unwrap().has_long_integer;
        assert!(is_long("[-9007199254740993]"));
        assert!(!is_long(r#"[0.30000000000000004, "9007199254740993", 9007199254740993.5]"#));
    }
}
