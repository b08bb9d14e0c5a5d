//! A MapInfo table. Its `.id` file says where each shape is in its `.map` file, and a shape's first byte is its type.

use super::{CURVES, DRIVER, TEXT_BOXES};
use crate::os::read_at;
use crate::text_formats::decoding::read_sidecar;
use crate::text_formats::unread::Unread;
use crate::text_formats::{Input, Reading, open_dataset};
use mapchain_codec::error::Result;
use std::fs::File;
use std::io::{BufReader, Read};

// Each with short coordinates and with long ones.
const CURVE_TYPES: [u8; 6] = [0x0A, 0x0B, 0x16, 0x17, 0x19, 0x1A];
const TEXT_TYPES: [u8; 2] = [0x10, 0x11];
/// MapInfo notes these of any table.
const USUAL_KEYS: [&str; 2] = ["\"\\IsReadOnly\"", "\"\\MapInfo"];

/// `None` for a table without shapes, such as one that places a raster.
pub fn read(input: Input) -> Result<Option<Reading>> {
    let (Some(index), Some(map)) = (input.sidecar("id"), input.sidecar("map")) else { return Ok(None) };
    let dataset = open_dataset(input.path, &[], "a MapInfo table")?;
    let mut unread = Unread::default();
    let mut index = BufReader::new(File::open(index)?);
    let map = File::open(map)?;
    let mut offset = [0; 4];
    while index.read_exact(&mut offset).is_ok() {
        let mut kind = [0];
        // A row without a shape has the offset 0, and GDAL tells of any that is wrong.
        if offset == [0; 4] || read_at(&map, u32::from_le_bytes(offset).into(), &mut kind).is_err() {
            continue;
        }
        if CURVE_TYPES.contains(&kind[0]) {
            unread.add(CURVES);
        } else if TEXT_TYPES.contains(&kind[0]) {
            unread.add(TEXT_BOXES);
        }
    }
    let is_own_key = |line: &str| line.starts_with("\"\\") && !USUAL_KEYS.iter().any(|key| line.starts_with(key));
    if read_sidecar(input.path)?.lines().map(str::trim).any(is_own_key) {
        unread.add("the metadata in its .tab file");
    }
    let sidecars = dataset.files().into_iter().filter(|file| file != input.path).collect();
    Ok(Some(Reading { sidecars, ..Reading::new(dataset, DRIVER, unread) }))
}
