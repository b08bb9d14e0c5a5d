//! Codes of up to 32 bits, packed into bytes from the high bit or from the low bit on.

pub const HIGH_FIRST: bool = true;
pub const LOW_FIRST: bool = false;

/// Reads zeros beyond the end of its bytes.
pub struct BitReader<'a, const ORDER: bool> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a, const ORDER: bool> BitReader<'a, ORDER> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The number of bits read.
    pub fn position(&self) -> usize {
        self.position
    }

    pub fn overran(&self) -> bool {
        self.position.div_ceil(8) > self.bytes.len()
    }

    #[inline]
    pub fn peek(&self, count: u32) -> u32 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = rest.first_chunk().copied();
        let word = word.unwrap_or_else(|| std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
        let skipped = self.position % 8;
        if ORDER == HIGH_FIRST {
            (u64::from_be_bytes(word) << skipped >> 32 >> (32 - count)) as u32
        } else {
            (u64::from_le_bytes(word) >> skipped & ((1 << count) - 1)) as u32
        }
    }

    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.position += count;
    }

    #[inline]
    pub fn take(&mut self, count: u32) -> u32 {
        let code = self.peek(count);
        self.skip(count as usize);
        code
    }
}

#[derive(Default)]
pub struct BitWriter<const ORDER: bool> {
    bytes: Vec<u8>,
    /// The bits that do not fill a byte yet.
    pending: u64,
    pending_bits: u32,
}

impl<const ORDER: bool> BitWriter<ORDER> {
    /// `code` must fit `count` bits.
    #[inline]
    pub fn put(&mut self, code: u32, count: u32) {
        if ORDER == HIGH_FIRST {
            self.pending = self.pending << count | u64::from(code);
        } else {
            self.pending |= u64::from(code) << self.pending_bits;
        }
        self.pending_bits += count;
        while self.pending_bits >= 8 {
            self.pending_bits -= 8;
            if ORDER == HIGH_FIRST {
                self.bytes.push((self.pending >> self.pending_bits) as u8);
            } else {
                self.bytes.push(self.pending as u8);
                self.pending >>= 8;
            }
        }
    }

    /// How many bits the last byte lacks.
    pub fn missing_bits(&self) -> u32 {
        (8 - self.pending_bits) % 8
    }

    /// Takes away the bytes that are complete.
    pub fn drain(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }

    /// Fills the last byte with zeros.
    pub fn finish(mut self) -> Vec<u8> {
        self.put(0, self.missing_bits());
        self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed<const ORDER: bool>(codes: &[(u32, u32)]) -> Vec<u8> {
        let mut writer = BitWriter::<ORDER>::default();
        codes.iter().for_each(|&(code, count)| writer.put(code, count));
        let bytes = writer.finish();
        let mut reader = BitReader::<ORDER>::new(&bytes);
        assert!(codes.iter().all(|&(code, count)| reader.take(count) == code) && !reader.overran());
        assert!(reader.take(8) == 0 && reader.overran());
        bytes
    }

    #[test]
    fn codes_come_back_in_either_order() {
        let codes = [(1, 1), (0, 0), (0x8000_0001, 32), (5, 3)];
        assert_eq!(packed::<HIGH_FIRST>(&codes), [0xC0, 0, 0, 0, 0xD0]);
        assert_eq!(packed::<LOW_FIRST>(&codes), [0x03, 0, 0, 0, 0x0B]);
    }
}
