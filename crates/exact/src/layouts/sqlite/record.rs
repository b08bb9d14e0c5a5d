//! SQLite's varints and records.

/// SQLite's own limit.
pub const MAX_COLUMNS: usize = 32_767;
/// A page with a longer row is left to the remainder.
pub const MAX_PAYLOAD_BYTES: usize = 1 << 28;

/// The bytes of the integers of serial types 1 to 6.
const INTEGER_BYTES: [usize; 6] = [1, 2, 3, 4, 6, 8];
const REAL_TYPE: u64 = 7;
const ZERO_TYPE: u64 = 8;
const ONE_TYPE: u64 = 9;
const BLOB_TYPE: u64 = 12;
const TEXT_TYPE: u64 = 13;

/// A value as SQLite stores it.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Datum {
    #[default]
    Null,
    Integer(i64),
    /// The bits of an `f64`.
    Real(u64),
    Text(Vec<u8>),
    Blob(Vec<u8>),
}

impl Datum {
    /// Empty unless it is text or a blob.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Text(bytes) | Self::Blob(bytes) => bytes,
            _ => &[],
        }
    }
}

pub fn varint_length(value: u64) -> usize {
    (1..9).find(|length| value >> (7 * length) == 0).unwrap_or(9)
}

/// Big-endian, seven bits a byte, but all eight of a ninth byte.
pub fn put_varint(bytes: &mut Vec<u8>, value: u64) {
    let length = varint_length(value);
    let (high, last) = if length == 9 { (value >> 8, value as u8) } else { (value >> 7, value as u8 & 0x7F) };
    bytes.extend((0..length - 1).rev().map(|group| (high >> (7 * group)) as u8 | 0x80));
    bytes.push(last);
}

/// Refuses a varint that is longer than it need be, since it would not be written again as it was.
pub fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for length in 1..=9 {
        let byte = *bytes.split_off_first()?;
        value = if length == 9 { value << 8 | u64::from(byte) } else { value << 7 | u64::from(byte & 0x7F) };
        if byte < 0x80 || length == 9 {
            return (varint_length(value) == length).then_some(value);
        }
    }
    None
}

/// How a database writes its records.
#[derive(Clone, Copy)]
pub struct RecordFormat {
    /// From schema format 4 on, 0 and 1 have serial types of their own.
    pub has_constants: bool,
}

impl RecordFormat {
    /// `None` unless [`write`](Self::write) gives the very payload back.
    pub fn read(self, payload: &[u8]) -> Option<Vec<Datum>> {
        let mut rest = payload;
        let header_size = usize::try_from(take_varint(&mut rest)?).ok()?;
        let mut types = payload.get(payload.len() - rest.len()..header_size)?;
        if header_size != header_size_for(types.len()) {
            return None;
        }
        let mut body = &payload[header_size..];
        let mut values = Vec::new();
        while !types.is_empty() {
            let serial_type = take_varint(&mut types)?;
            let value = take_value(serial_type, &mut body)?;
            if self.serial_type(&value) != serial_type || values.len() == MAX_COLUMNS {
                return None;
            }
            values.push(value);
        }
        body.is_empty().then_some(values)
    }

    pub fn write(self, values: &[Datum]) -> Vec<u8> {
        let types_size = values.iter().map(|value| varint_length(self.serial_type(value))).sum();
        let header_size = header_size_for(types_size);
        let body_limit: usize = values.iter().map(|value| value.bytes().len().max(8)).sum();
        let mut payload = Vec::with_capacity(header_size + body_limit);
        put_varint(&mut payload, header_size as u64);
        for value in values {
            put_varint(&mut payload, self.serial_type(value));
        }
        for value in values {
            match value {
                Datum::Integer(number) => {
                    let length = INTEGER_BYTES.get(self.serial_type(value) as usize - 1).unwrap_or(&0);
                    payload.extend_from_slice(&number.to_be_bytes()[8 - length..]);
                }
                Datum::Real(bits) => payload.extend(bits.to_be_bytes()),
                _ => payload.extend_from_slice(value.bytes()),
            }
        }
        payload
    }

    fn serial_type(self, value: &Datum) -> u64 {
        match value {
            Datum::Null => 0,
            Datum::Integer(0) if self.has_constants => ZERO_TYPE,
            Datum::Integer(1) if self.has_constants => ONE_TYPE,
            Datum::Integer(number) => {
                let too_short = |&&length: &&usize| !matches!(number >> (8 * length - 1), 0 | -1);
                1 + INTEGER_BYTES.iter().take_while(too_short).count() as u64
            }
            Datum::Real(_) => REAL_TYPE,
            Datum::Blob(bytes) => BLOB_TYPE + 2 * bytes.len() as u64,
            Datum::Text(bytes) => TEXT_TYPE + 2 * bytes.len() as u64,
        }
    }
}

/// A header's size counts the varint that gives it.
fn header_size_for(types_size: usize) -> usize {
    types_size + varint_length((types_size + varint_length(types_size as u64)) as u64)
}

fn take_value(serial_type: u64, body: &mut &[u8]) -> Option<Datum> {
    let mut integer = |length: usize| {
        let bytes = body.split_off(..length)?;
        Some(bytes[1..].iter().fold(i64::from(bytes[0] as i8), |number, &byte| number << 8 | i64::from(byte)))
    };
    Some(match serial_type {
        0 => Datum::Null,
        1..REAL_TYPE => Datum::Integer(integer(INTEGER_BYTES[serial_type as usize - 1])?),
        REAL_TYPE => Datum::Real(integer(8)? as u64),
        ZERO_TYPE => Datum::Integer(0),
        ONE_TYPE => Datum::Integer(1),
        _ => {
            let length = usize::try_from(serial_type.checked_sub(BLOB_TYPE)? / 2).ok()?;
            let bytes = body.split_off(..length)?.to_vec();
            if serial_type.is_multiple_of(2) { Datum::Blob(bytes) } else { Datum::Text(bytes) }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const FORMAT: RecordFormat = RecordFormat { has_constants: true };

    #[test]
    fn varints_of_every_length_come_back_and_padded_ones_are_refused() {
        for value in (0..64).flat_map(|bits| [1 << bits, u64::MAX >> bits]) {
            let mut bytes = Vec::new();
            put_varint(&mut bytes, value);
            assert_eq!(take_varint(&mut &bytes[..]), Some(value));
        }
        assert_eq!(take_varint(&mut &[0x80, 1][..]), None);
    }

    #[test]
    fn a_record_is_written_as_sqlite_writes_it() {
        let values = [Datum::Null, Datum::Integer(1), Datum::Integer(-129), Datum::Text(b"ab".to_vec())];
        assert_eq!(FORMAT.write(&values), [5, 0, 9, 2, 17, 0xFF, 0x7F, b'a', b'b']);
    }

    #[test]
    fn whatever_is_read_is_written_again_as_it_was() {
        let mut random = fastrand::Rng::with_seed(1);
        for width in 0..300 {
            let values: Vec<Datum> = (0..width).map(|_| Datum::Integer(random.i64(..) >> random.u32(..64))).collect();
            let mut payload = FORMAT.write(&values);
            assert_eq!(FORMAT.read(&payload), Some(values));
            let at = random.usize(..payload.len());
            payload[at] = random.u8(..);
            assert!(FORMAT.read(&payload).is_none_or(|values| FORMAT.write(&values) == payload));
        }
    }
}
