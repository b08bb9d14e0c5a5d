//! Reads Postcard's wire format within a budget of memory. One stored byte may stand for a list of 24 bytes, and a
//! compressed one for thousands of those.

use mapchain_codec::error::{Error, Result};

/// What all heads of a file may take once they are read, however small they are: for the bytes of their texts, and for
/// the items of their other lists.
const TEXT_BYTES: u64 = 1 << 28;
const ITEM_BYTES: u64 = 1 << 27;
/// Real metadata is far less compressible than this, so it earns the room that it needs.
const BYTES_PER_STORED_BYTE: u64 = 512;
/// The longest varint, that of a `u128`.
const MAX_VARINT_BYTES: u32 = 19;

/// The memory that is left for a head.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    text: u64,
    items: u64,
}

impl Budget {
    /// For a head of `own` stored bytes, in a file whose heads have `total`.
    pub fn share(own: usize, total: u64) -> Self {
        let own = own as u64;
        let share = |whole: u64| whole * own / total.max(own).max(1) + own * BYTES_PER_STORED_BYTE;
        Self { text: share(TEXT_BYTES), items: share(ITEM_BYTES) }
    }

    /// For a head that has its file to itself.
    pub fn whole(head: &[u8]) -> Self {
        Self::share(head.len(), 0)
    }
}

pub struct Reader<'a> {
    bytes: &'a mut dyn Iterator<Item = u8>,
    budget: Budget,
}

pub fn malformed() -> Error {
    Error::malformed("metadata")
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a mut dyn Iterator<Item = u8>, budget: Budget) -> Self {
        Self { bytes, budget }
    }

    pub fn byte(&mut self) -> Result<u8> {
        self.bytes.next().ok_or_else(malformed)
    }

    pub fn unsigned<T: TryFrom<u128>>(&mut self) -> Result<T> {
        let mut number = 0u128;
        for place in 0..MAX_VARINT_BYTES {
            let byte = self.byte()?;
            number |= u128::from(byte & 0x7F) << (7 * place);
            if byte & 0x80 == 0 {
                return number.try_into().map_err(|_| malformed());
            }
        }
        Err(malformed())
    }

    /// In zigzag order.
    pub fn signed<T: TryFrom<i64>>(&mut self) -> Result<T> {
        let folded: u64 = self.unsigned()?;
        ((folded >> 1) as i64 ^ -((folded & 1) as i64)).try_into().map_err(|_| malformed())
    }

    /// The length of a list, once there is known to be room for it. Items of one byte are those of a text.
    pub fn length(&mut self, item_bytes: u64) -> Result<usize> {
        let length: u64 = self.unsigned()?;
        let left = if item_bytes == 1 { &mut self.budget.text } else { &mut self.budget.items };
        *left = length
            .checked_mul(item_bytes)
            .and_then(|bytes| left.checked_sub(bytes))
            .ok_or_else(|| Error::damaged("declares more metadata than a file of its size may hold"))?;
        length.try_into().map_err(|_| malformed())
    }
}
