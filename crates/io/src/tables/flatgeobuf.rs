//! What a FlatGeobuf header says that GDAL does not pass on. The header is a FlatBuffers table.

use crate::gdal::{Dataset, Layer};
use crate::os::FileStorage;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::shown;
use mapchain_format::map::vector::Value;
use std::path::Path;

/// The header's length follows the magic bytes.
const LENGTH_OFFSET: u64 = 8;
/// GDAL's limit.
const MAX_HEADER_BYTES: usize = 10 << 20;

// The numbers of the header's fields.
const HAS_TIMES: [usize; 2] = [5, 6];
const COLUMNS: usize = 7;
/// Each with the tag that GDAL makes of it from 3.9 on.
const TEXTS: [(usize, &str); 2] = [(11, "TITLE="), (12, "DESCRIPTION=")];
const METADATA: usize = 13;

// Those of a column's.
const COLUMN_TYPE: usize = 1;
const COLUMN_TITLE: usize = 2;
const COLUMN_DESCRIPTION: usize = 3;
const COLUMN_METADATA: usize = 10;
/// GDAL reads this type as a real.
const UNSIGNED_LONG: u8 = 8;
/// From here on, reals skip integers.
const MAX_EXACT_REAL: f64 = (1u64 << 53) as f64;

pub fn unread(dataset: &Dataset, path: &Path) -> Result<Vec<String>> {
    let file = FileStorage::open(path)?;
    let length = offset_at(&file.read(LENGTH_OFFSET, 4)?, 0).unwrap_or(0);
    let bytes = file.read(LENGTH_OFFSET + 4, length.min(MAX_HEADER_BYTES))?;
    let layers = dataset.layers()?;
    let (Some(header), [layer]) = (Table::referred_to(&bytes, 0), &layers[..]) else { return Ok(Vec::new()) };

    let tags: Vec<_> = layer.info.tags.iter().flat_map(|tags| &tags.lines).map(|line| shown(line)).collect();
    let lacks_text = |&(field, key): &(usize, &str)| header.has_text(field) && !tags.iter().any(|t| t.starts_with(key));
    let has_other_tags = tags.iter().any(|tag| !TEXTS.iter().any(|(_, key)| tag.starts_with(key)));
    let mut unread = Vec::new();
    if TEXTS.iter().any(lacks_text) || header.has_text(METADATA) && !has_other_tags {
        unread.push("the title, description or metadata in its header".into());
    }
    if HAS_TIMES.iter().any(|&field| header.byte(field) != 0) {
        unread.push("the times of its vertices".into());
    }
    for (index, (column, field)) in header.tables(COLUMNS).zip(&layer.info.fields).enumerate() {
        let name = shown(&field.name);
        let lacks_title = column.has_text(COLUMN_TITLE) && field.alias.is_empty();
        if lacks_title || column.has_text(COLUMN_DESCRIPTION) || column.has_text(COLUMN_METADATA) {
            unread.push(format!("the description of the field {name}"));
        }
        if column.byte(COLUMN_TYPE) == UNSIGNED_LONG && has_rounded_integer(layer, index)? {
            unread.push(format!("the last digits of the largest values in the field {name}"));
        }
    }
    Ok(unread)
}

fn has_rounded_integer(layer: &Layer, field: usize) -> Result<bool> {
    for feature in layer.features(false) {
        if matches!(feature?.values[field], Value::Real(bits) if f64::from_bits(bits) >= MAX_EXACT_REAL) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn array_at<const N: usize>(bytes: &[u8], place: usize) -> Option<[u8; N]> {
    bytes.get(place..)?.first_chunk().copied()
}

fn offset_at(bytes: &[u8], place: usize) -> Option<usize> {
    Some(u32::from_le_bytes(array_at(bytes, place)?) as usize)
}

#[derive(Clone, Copy)]
struct Table<'a> {
    bytes: &'a [u8],
    start: usize,
}

impl<'a> Table<'a> {
    fn referred_to(bytes: &'a [u8], place: usize) -> Option<Self> {
        Some(Self { bytes, start: place + offset_at(bytes, place)? })
    }

    /// `None` for a field that has its default.
    fn place_of(self, field: usize) -> Option<usize> {
        let distance = i32::from_le_bytes(array_at(self.bytes, self.start)?);
        let vtable = self.start.checked_add_signed(-(distance as isize))?;
        let entry = |place| array_at(self.bytes, vtable + place).map(|bytes| usize::from(u16::from_le_bytes(bytes)));
        // The first two entries are the sizes of the vtable and of the table.
        let slot = 2 * (2 + field);
        if slot >= entry(0)? {
            return None;
        }
        entry(slot).filter(|&offset| offset > 0).map(|offset| self.start + offset)
    }

    fn byte(self, field: usize) -> u8 {
        self.place_of(field).and_then(|place| self.bytes.get(place).copied()).unwrap_or(0)
    }

    /// The place of the first item of a vector or a string, and their number.
    fn items(self, field: usize) -> Option<(usize, usize)> {
        let start = Self::referred_to(self.bytes, self.place_of(field)?)?.start;
        Some((start + 4, offset_at(self.bytes, start)?))
    }

    fn has_text(self, field: usize) -> bool {
        self.items(field).is_some_and(|(_, length)| length > 0)
    }

    fn tables(self, field: usize) -> impl Iterator<Item = Self> {
        let (first, count) = self.items(field).unwrap_or_default();
        (0..count).map_while(move |index| Self::referred_to(self.bytes, first + 4 * index))
    }
}
