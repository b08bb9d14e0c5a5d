//! JSON's strings, and which of their characters a writer escapes.

use std::borrow::Cow;

/// The characters that have an escape of one letter, with that letter.
const SHORT_ESCAPES: [(u8, u8); 7] =
    [(b'"', b'"'), (b'\\', b'\\'), (0x08, b'b'), (0x0C, b'f'), (b'\n', b'n'), (b'\r', b'r'), (b'\t', b't')];

/// What is escaped besides the characters that must be.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Escapes(pub u8);

impl Escapes {
    const SLASH: u8 = 1;
    const NON_ASCII: u8 = 2;
    const UPPER_CASE_HEX: u8 = 4;
    /// `<`, `>` and `&`, as by Go.
    const HTML: u8 = 8;
    /// `'` and `=`, as by Gson.
    const ATTRIBUTES: u8 = 16;
    const COMBINATIONS: u8 = 32;

    fn has(self, flag: u8) -> bool {
        self.0 & flag != 0
    }

    /// With its quotes. Bytes that are not UTF-8 stay as they are.
    pub fn print(self, text: &[u8], out: &mut Vec<u8>) {
        out.push(b'"');
        if self.has(Self::NON_ASCII) && !text.is_ascii() {
            for chunk in text.utf8_chunks() {
                for unit in chunk.valid().encode_utf16() {
                    match u8::try_from(unit) {
                        Ok(byte) if byte.is_ascii() => self.put_byte(byte, out),
                        _ => self.put_unit(unit, out),
                    }
                }
                out.extend(chunk.invalid());
            }
        } else {
            text.iter().for_each(|&byte| self.put_byte(byte, out));
        }
        out.push(b'"');
    }

    #[inline]
    fn put_byte(self, byte: u8, out: &mut Vec<u8>) {
        match byte {
            ..b' ' | b'"' | b'\\' => match SHORT_ESCAPES.iter().find(|&&(plain, _)| plain == byte) {
                Some(&(_, letter)) => out.extend([b'\\', letter]),
                None => self.put_unit(byte.into(), out),
            },
            b'/' if self.has(Self::SLASH) => out.extend(b"\\/"),
            b'<' | b'>' | b'&' if self.has(Self::HTML) => self.put_unit(byte.into(), out),
            b'\'' | b'=' if self.has(Self::ATTRIBUTES) => self.put_unit(byte.into(), out),
            _ => out.push(byte),
        }
    }

    fn put_unit(self, unit: u16, out: &mut Vec<u8>) {
        let digits = if self.has(Self::UPPER_CASE_HEX) { b"0123456789ABCDEF" } else { b"0123456789abcdef" };
        out.extend(b"\\u");
        out.extend([12, 8, 4, 0].map(|shift| digits[usize::from(unit >> shift & 15)]));
    }

    /// The least change by which `text` is printed as `actual`.
    pub fn adapted_to(self, text: &[u8], actual: &[u8]) -> Option<Self> {
        if unescape(actual) != text {
            return None;
        }
        let mut printed = Vec::new();
        let fitting = (0..Self::COMBINATIONS).map(Self).filter(|escapes| {
            printed.clear();
            escapes.print(text, &mut printed);
            printed == actual
        });
        fitting.min_by_key(|escapes| (escapes.0 ^ self.0).count_ones())
    }
}

/// What a string in its quotes stands for.
pub fn unescape(string: &[u8]) -> Cow<'_, [u8]> {
    let mut rest = string.get(1..string.len().saturating_sub(1)).unwrap_or_default();
    if !rest.contains(&b'\\') {
        return rest.into();
    }
    let mut text = Vec::with_capacity(rest.len());
    loop {
        let units = std::iter::from_fn(|| take_unit(&mut rest));
        for character in char::decode_utf16(units) {
            text.extend(character.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(&mut [0; 4]).as_bytes());
        }
        rest = match rest {
            [] => return text.into(),
            [b'\\', letter, after @ ..] => {
                text.push(SHORT_ESCAPES.iter().find(|(_, known)| known == letter).map_or(*letter, |&(plain, _)| plain));
                after
            }
            [byte, after @ ..] => {
                text.push(*byte);
                after
            }
        };
    }
}

/// Takes `\u` and four hexadecimal digits off the front.
fn take_unit(text: &mut &[u8]) -> Option<u16> {
    let (digits, rest) = text.strip_prefix(b"\\u")?.split_at_checked(4)?;
    let unit = digits.iter().try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16))?;
    *text = rest;
    Some(unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_escaping_is_recognised_and_undone() {
        let text = ["a/é\u{1F5FA}\"\\u0041\n\u{1B}<=".as_bytes(), b"\xFF"].concat();
        for escapes in (0..Escapes::COMBINATIONS).map(Escapes) {
            let mut printed = Vec::new();
            escapes.print(&text, &mut printed);
            assert_eq!(unescape(&printed), text);
            assert!(Escapes::default().adapted_to(&text, &printed) == Some(escapes));
        }
    }
}
