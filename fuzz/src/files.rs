//! Targets that open whole .mapc files.

use mapchain::info::Info;
use mapchain::{Result, Warnings};
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::symbols::bytes;
use mapchain_format::check;
use mapchain_format::container::salvage::Salvage;
use mapchain_format::container::section::{FIRST_OFFSET, Frame};
use mapchain_format::container::{Container, ContainerWriter, PartKind};
use mapchain_format::raster::RasterReader;
use mapchain_format::wire::PRIMER;
use std::sync::Arc;

/// Larger rasters are within the limits, but would leave the fuzzer little time.
pub const MAX_PIXELS: usize = 1 << 14;

/// A whole file, with the checksums of its sections put right.
pub fn container(bytes: &[u8]) -> Result<()> {
    let file = Arc::new(with_sound_checksums(bytes));
    drop(Salvage::of(file.clone()));
    let container = Container::open(file)?;
    container.scrub();
    for part in &container.parts {
        for block in 0..part.block_count() {
            part.with_block(block, |_| Ok(()))?;
        }
    }
    Ok(())
}

fn with_sound_checksums(bytes: &[u8]) -> Vec<u8> {
    let mut file = bytes.to_vec();
    let mut rest = file.get_mut(FIRST_OFFSET as usize..).unwrap_or_default();
    let mut ordinal = 0;
    while let Ok(frame) = Frame::read(&mut Cursor(rest))
        && let Some(stored) = rest.split_off_mut(..frame.stored_length() as usize)
    {
        let header = frame.header();
        let payload = &stored[header.len()..][..frame.length];
        let sound = [&header, payload, &frame.checksum(payload, ordinal)].concat();
        stored.copy_from_slice(&sound);
        ordinal += 1;
    }
    file
}

/// A part's kind, its head before compression, and its blocks with their keys.
pub fn description(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    let kind = PartKind::of(cursor.byte()?)?;
    let head = cursor.counted()?;
    let mut writer = ContainerWriter::new(Vec::new())?;
    let is_plain = matches!(kind, PartKind::File | PartKind::Overview);
    writer.begin_part(kind, &if is_plain { head.to_vec() } else { bytes::pack(head, PRIMER) })?;
    while !cursor.is_empty() {
        writer.block(cursor.counted()?, cursor.counted()?)?;
    }
    let file = Arc::new(writer.finish()?);
    let container = Container::open(file.clone())?;
    let info = Info::of_storage(file, &Warnings::default());
    if kind.has_pixels() && RasterReader::new(&container.parts[0])?.head.info.whole().area() > MAX_PIXELS {
        return info.map(drop);
    }
    check::fingerprints(&container, &Warnings::default()).map(drop)
}
