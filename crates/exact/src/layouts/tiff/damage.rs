//! Damage that a TIFF shows by itself. Readers pass over much of it: they check no checksum, and open no overview.

use super::codec::{Compression, Findings, ZLIB_HEADER_BYTES};
use super::directory::{self, Directory};
use super::ifd::TiffFile;
use crate::compression::deflate::adler32;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::parallel::{Footprint, in_order};

/// What is wrong with a file, if it is a TIFF. Unless it `is_thorough`, only the places of its chunks are looked at.
pub fn find_tiff_damage(bytes: &dyn Storage, is_thorough: bool) -> Result<Option<&'static str>> {
    let Some(file) = TiffFile::open(bytes)? else { return Ok(None) };
    let directories = directory::read_all(&file, false)?;
    let mut extents = directories.iter().flat_map(|directory| &directory.extents);
    // Some writers state the size of a last strip as if it were whole.
    let is_cut_off = |extent: &super::grid::Extent| extent.length > 0 && extent.offset >= file.size;
    if extents.any(is_cut_off) {
        return Ok(Some("has strips or tiles beyond its end"));
    }
    let mut is_sound = true;
    for directory in directories.iter().filter(|directory| is_thorough && directory.codec.has_pixels()) {
        let chunks = (0..directory.extents.len()).filter(|&chunk| directory.extents[chunk].length > 0).map(Ok);
        let footprint = Footprint { working: 2 * directory.grid.chunk_bytes(), waiting: 1 };
        in_order(
            chunks,
            footprint,
            |chunk| decodes(&file, directory, chunk),
            |decodes| {
                is_sound &= decodes;
                Ok(())
            },
        )?;
    }
    Ok((!is_sound).then_some("has a strip or a tile that does not decode"))
}

fn decodes(file: &TiffFile, Directory { codec, grid, extents, .. }: &Directory, chunk: usize) -> Result<bool> {
    let mut extent = extents[chunk];
    extent.length = extent.length.min(file.size - extent.offset);
    let bytes = codec.read(file.bytes, grid, extent)?;
    Ok(match codec.decode(grid, chunk, &bytes) {
        Some(decoded) if codec.compression == Compression::Deflate => match decoded.findings {
            Findings::Deflate { stream_bytes } => {
                let checksum = bytes.get(ZLIB_HEADER_BYTES + stream_bytes..).and_then(<[u8]>::first_chunk);
                checksum.is_none_or(|&checksum| u32::from_be_bytes(checksum) == adler32(&decoded.content))
            }
            _ => false,
        },
        decoded => decoded.is_some(),
    })
}
