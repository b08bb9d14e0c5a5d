//! Bytes that are not range coded: LEB128 varints, and strings with their length in front.

use crate::error::{Error, Result};

/// Numbers 0, -1, 1, -2, … as 0, 1, 2, 3, …
#[inline]
pub fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

#[inline]
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// Appends to a byte string what [`Cursor`] reads.
pub trait Put {
    fn put_varint(&mut self, value: u64);
    fn put_counted(&mut self, bytes: &[u8]);
}

impl Put for Vec<u8> {
    fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    fn put_counted(&mut self, bytes: &[u8]) {
        self.put_varint(bytes.len() as u64);
        self.extend_from_slice(bytes);
    }
}

/// Reads untrusted bytes from front to back.
#[derive(Clone, Copy)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| Error::malformed("length"))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes = self.take(N)?;
        Ok(std::array::from_fn(|i| bytes[i]))
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Error::malformed("varint"))
    }

    /// A varint that is at most `limit`.
    pub fn count(&mut self, limit: usize) -> Result<usize> {
        match usize::try_from(self.varint()?) {
            Ok(count) if count <= limit => Ok(count),
            _ => Err(Error::malformed("count")),
        }
    }

    /// What [`Put::put_counted`] wrote.
    pub fn counted(&mut self) -> Result<&'a [u8]> {
        let count = self.count(self.0.len())?;
        self.take(count)
    }

    pub fn rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.0)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_are_leb128() {
        let mut bytes = Vec::new();
        bytes.put_varint(624_485);
        assert_eq!(bytes, [0xE5, 0x8E, 0x26]);
    }

    #[test]
    fn varints_come_back_whole_and_are_refused_when_cut_short() {
        for value in (0..64).flat_map(|bits| [1 << bits, (1 << bits) - 1, u64::MAX >> bits]) {
            let mut bytes = Vec::new();
            bytes.put_varint(value);
            assert_eq!(Cursor(&bytes).varint().unwrap(), value);
            assert!(Cursor(&bytes[..bytes.len() - 1]).varint().is_err());
        }
        assert!(Cursor(&[0x80; 11]).varint().is_err());
    }

    #[test]
    fn zigzag_alternates_signs_and_is_undone() {
        for (signed, unsigned) in [(0, 0), (-1, 1), (1, 2), (i64::MAX, u64::MAX - 1), (i64::MIN, u64::MAX)] {
            assert_eq!(zigzag(signed), unsigned);
            assert_eq!(unzigzag(unsigned), signed);
        }
    }

    #[test]
    fn a_length_is_not_cut_to_32_bits() {
        let mut bytes = Vec::new();
        bytes.put_varint(1 << 32 | 1);
        bytes.push(7);
        assert!(Cursor(&bytes).counted().is_err());
    }
}
