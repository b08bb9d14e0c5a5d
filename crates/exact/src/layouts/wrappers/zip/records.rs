//! The records around an entry's data. A recipe holds them *masked*: what can be derived is replaced by bytes that cost
//! nothing. Masking a second time undoes it, whatever the bytes are.

use std::ops::Range;

pub const LOCAL_SIGNATURE: &[u8] = b"PK\x03\x04";
pub const CENTRAL_SIGNATURE: &[u8] = b"PK\x01\x02";
pub const DESCRIPTOR_SIGNATURE: &[u8] = b"PK\x07\x08";
/// Before the name.
pub const LOCAL_BYTES: usize = 30;
pub const CENTRAL_BYTES: usize = 46;
/// A CRC-32, the size of the data, and that of the content.
pub const SUMMARY_BYTES: usize = 12;
pub const LOCAL_NAME_LENGTH: Range<usize> = 26..28;
/// A record with three fields of the greatest length.
pub const MAX_RECORD_BYTES: usize = CENTRAL_BYTES + 3 * 0xFFFF;

/// Stands for the right value of a field.
const MARK: [u8; 4] = [0xFE; 4];

pub fn number(record: &[u8], field: Range<usize>) -> Option<u64> {
    Some(record.get(field)?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

/// What is known of an entry once its data has been written.
#[derive(Clone, Copy)]
pub struct Derived {
    pub crc: u32,
    pub stream_bytes: u64,
    pub content_bytes: u64,
    /// Of the local header, from the start of the archive.
    pub offset: u64,
}

impl Derived {
    pub fn mask_local(self, local: &mut [u8]) {
        self.mask_summary(local, 14);
    }

    pub fn mask_descriptor(self, descriptor: &mut [u8]) {
        self.mask_summary(descriptor, descriptor.len().saturating_sub(SUMMARY_BYTES));
    }

    /// `local` is not masked.
    pub fn mask_central(self, central: &mut [u8], local: &[u8]) {
        self.mask_summary(central, 16);
        swap_mark(central, 42, self.offset as u32);
        let name = LOCAL_BYTES..LOCAL_BYTES + number(local, LOCAL_NAME_LENGTH).unwrap_or(0) as usize;
        // Both have the version, the flags, the method, the time and the name.
        for (start, field) in [(6, 4..14), (28, LOCAL_NAME_LENGTH), (CENTRAL_BYTES, name)] {
            for (byte, same) in central.iter_mut().skip(start).zip(local.get(field).unwrap_or_default()) {
                *byte ^= same;
            }
        }
    }

    fn mask_summary(self, record: &mut [u8], start: usize) {
        for (place, value) in [self.crc, self.stream_bytes as u32, self.content_bytes as u32].into_iter().enumerate() {
            swap_mark(record, start + place * MARK.len(), value);
        }
    }
}

fn swap_mark(record: &mut [u8], start: usize, value: u32) {
    let Some(field) = record.get_mut(start..).and_then(<[u8]>::first_chunk_mut) else { return };
    if *field == MARK {
        *field = value.to_le_bytes();
    } else if *field == value.to_le_bytes() {
        *field = MARK;
    }
}
