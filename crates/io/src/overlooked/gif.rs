//! The blocks of a GIF file that GDAL skips. It reads the frames that are as large as the first one as bands.

use super::raster::{Findings, has_domain};
use mapchain_codec::error::Result;
use mapchain_exact::stream::StreamReader;
use mapchain_format::Storage;
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::wording::counted;

const SIGNATURE_BYTES: usize = 6;
const SCREEN_BYTES: usize = 7;
const FRAME_HEADER_BYTES: usize = 9;
const EXTENSION: u8 = b'!';
const FRAME: u8 = b',';
const GRAPHIC_CONTROL: u8 = 0xF9;
const COMMENT: u8 = 0xFE;
const HAS_PALETTE: u8 = 0x80;

pub fn inspect(file: &dyn Storage, info: &RasterInfo, findings: &mut Findings) -> Result<()> {
    let mut frames = 0;
    // What a file that is cut off has shown so far still counts.
    let _ = walk(&mut StreamReader::new(file)?, info, &mut frames, findings);
    if frames > info.bands.len() {
        findings.add(format!("{} of the animation", counted(frames - info.bands.len(), "frame")));
    } else if frames > 1 {
        findings.add("the timing of the animation, whose frames become bands");
    }
    Ok(())
}

fn walk(reader: &mut StreamReader, info: &RasterInfo, frames: &mut usize, findings: &mut Findings) -> Result<()> {
    reader.take_bytes(SIGNATURE_BYTES)?;
    let screen = reader.take_bytes(SCREEN_BYTES)?;
    skip_palette(reader, screen[4])?;
    loop {
        match reader.byte()? {
            FRAME => {
                let header = reader.take_bytes(FRAME_HEADER_BYTES)?;
                if *frames == 0 && header[4..8] != screen[..4] {
                    findings.add("the place of its picture on a larger canvas");
                }
                *frames += 1;
                skip_palette(reader, header[8])?;
                // The size of the codes.
                reader.byte()?;
                first_sub_block(reader)?;
            }
            EXTENSION => match (reader.byte()?, first_sub_block(reader)?) {
                (GRAPHIC_CONTROL, _) => {}
                (COMMENT, _) => findings.add("its comments"),
                (_, label) if label.starts_with(b"NETSCAPE") => {}
                (_, label) if label.starts_with(b"XMP Data") && has_domain(info, "xml:XMP") => {}
                _ => findings.add("its text and application blocks"),
            },
            _ => return Ok(()),
        }
    }
}

fn skip_palette(reader: &mut StreamReader, flags: u8) -> Result<()> {
    if flags & HAS_PALETTE != 0 {
        reader.take_bytes(3 * (2 << (flags & 7)))?;
    }
    Ok(())
}

/// Reads past all the sub-blocks.
fn first_sub_block(reader: &mut StreamReader) -> Result<Vec<u8>> {
    let mut first = None;
    while let length @ 1.. = reader.byte()? {
        first.get_or_insert(reader.take_bytes(length.into())?);
    }
    Ok(first.unwrap_or_default())
}
