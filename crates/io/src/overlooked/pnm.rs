//! What a Netpbm file has besides a bare header and one picture.

use super::raster::Findings;
use crate::netpbm::Header;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use mapchain_format::map::raster::RasterInfo;

const MAX_HEADER_BYTES: u64 = 1 << 16;
/// A line's end may follow the picture.
const SPARE_BYTES: u64 = 2;

pub fn inspect(file: &dyn Storage, info: &RasterInfo, findings: &mut Findings) -> Result<()> {
    let size = file.size()?;
    let start = file.read(0, size.min(MAX_HEADER_BYTES) as usize)?;
    let header = Header::parse(&start).ok();
    if start[..header.as_ref().map_or(start.len(), |header| header.length)].contains(&b'#') {
        findings.add("its comments");
    }
    let Some(header) = header else { return Ok(()) };
    if !header.has_usual_maximum() {
        findings.add(format!("the mark that its brightest value is {}", header.max_value));
    }
    let picture_bytes = (info.whole().area() as u64).saturating_mul(info.pixel_bytes() as u64);
    if header.has_raw_samples() && size.saturating_sub(picture_bytes) > header.length as u64 + 1 + SPARE_BYTES {
        findings.add("the pictures after its first");
    }
    Ok(())
}
