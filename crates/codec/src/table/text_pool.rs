//! The new texts of all columns in one string, so that one model codes them all. Each is ended by a zero, and zeros
//! and ones within a text are escaped by a one.

use crate::error::{Error, Result};

const END: u8 = 0;
const ESCAPE: u8 = 1;
/// Added to an escaped byte. It leaves the lowest bit, which is all that a reader looks at.
const ESCAPE_SHIFT: u8 = 2;

#[derive(Default)]
pub struct TextPool {
    bytes: Vec<u8>,
    /// How many of the bytes have been read.
    position: usize,
}

impl TextPool {
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self { bytes, position: 0 }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn write(&mut self, text: &[u8]) {
        for &byte in text {
            match byte {
                END | ESCAPE => self.bytes.extend([ESCAPE, byte + ESCAPE_SHIFT]),
                _ => self.bytes.push(byte),
            }
        }
        self.bytes.push(END);
    }

    pub fn read(&mut self) -> Result<Vec<u8>> {
        let rest = &self.bytes[self.position..];
        let length = rest.iter().position(|&byte| byte == END).ok_or_else(|| Error::malformed("table"))?;
        self.position += length + 1;
        let mut escaped = rest[..length].iter();
        let mut text = Vec::with_capacity(length);
        while let Some(&byte) = escaped.next() {
            if byte == ESCAPE {
                text.push(escaped.next().map_or(0, |next| next & 1));
            } else {
                text.push(byte);
            }
        }
        Ok(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_are_escaped_as_the_specification_says_and_come_back() {
        let texts = [&b"a\x00\x01\x02"[..], b"", b"b"];
        let mut pool = TextPool::default();
        for text in texts {
            pool.write(text);
        }
        assert_eq!(pool.as_bytes(), b"a\x01\x02\x01\x03\x02\0\0b\0");
        for text in texts {
            assert_eq!(pool.read().unwrap(), text);
        }
        assert!(pool.read().is_err());
    }

    #[test]
    fn a_lone_escape_is_zero_and_a_text_must_have_its_end() {
        let mut pool = TextPool::from_bytes(b"a\x01\0b".to_vec());
        assert_eq!(pool.read().unwrap(), b"a\0");
        assert!(pool.read().is_err());
    }
}
