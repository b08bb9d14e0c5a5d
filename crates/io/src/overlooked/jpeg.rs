//! The segments of a JPEG file that GDAL skips, and the colours that it converts.

use super::raster::{Findings, bytes_at, has_domain, has_tag};
use mapchain_format::Storage;
use mapchain_format::map::raster::RasterInfo;

const START_OF_IMAGE_BYTES: u64 = 2;
const MARKER: u8 = 0xFF;
const START_OF_SCAN: u8 = 0xDA;
const END_OF_IMAGE: [u8; 2] = [MARKER, 0xD9];
const APP0: u8 = 0xE0;
const APP15: u8 = 0xEF;
const COMMENT: u8 = 0xFE;
/// Enough of a segment to tell what it is.
const LABEL_BYTES: u64 = 32;
const TAIL_BYTES: u64 = 64;
const CENTIMETRES_AN_INCH: f64 = 2.54;

pub fn inspect(file: &dyn Storage, info: &RasterInfo, findings: &mut Findings) {
    let mut has_comment = false;
    let mut offset = START_OF_IMAGE_BYTES;
    while let Some([MARKER, kind, high, low]) = bytes_at(file, offset)
        && kind != START_OF_SCAN
    {
        // Any number of these may stand before a marker.
        if kind == MARKER {
            offset += 1;
            continue;
        }
        let length = u64::from(u16::from_be_bytes([high, low]));
        let start = file.read(offset + 4, length.saturating_sub(2).min(LABEL_BYTES) as usize).unwrap_or_default();
        offset += 2 + length;
        match kind {
            APP0..=APP15 => inspect_application_segment(kind - APP0, &start, info, findings),
            COMMENT if std::mem::replace(&mut has_comment, true) => findings.add("all but one of its comments"),
            // A frame's header, which gives the number of components last.
            0xC0..=0xC3 | 0xC9..=0xCB if start.get(5) == Some(&4) && info.bands.len() < 4 => {
                findings.add("its CMYK colours, which GDAL reads as RGB");
            }
            _ => {}
        }
    }
    // GDAL keeps a mask after the picture.
    if !info.shared_mask && has_trailer(file).unwrap_or(false) {
        findings.add("the bytes after its picture");
    }
}

fn inspect_application_segment(number: u8, start: &[u8], info: &RasterInfo, findings: &mut Findings) {
    let is = |label: &[u8]| start.starts_with(label);
    let mut unless_read = |is_read: bool, finding: &str| {
        if !is_read {
            findings.add(finding);
        }
    };
    match *start {
        [b'J', b'F', b'I', b'F', 0, _, _, unit, high, low, ..] => {
            let density = f64::from(u16::from_be_bytes([high, low]));
            match unit {
                _ if has_tag(info, "EXIF_XResolution") => {}
                1 => findings.add_resolution(density),
                2 => findings.add_resolution(density * CENTIMETRES_AN_INCH),
                _ => {}
            }
        }
        _ if is(b"Exif\0") => unless_read(has_tag(info, "EXIF_"), "its EXIF tags"),
        _ if is(b"http://ns.adobe.com/xap/") => unless_read(has_domain(info, "xml:XMP"), "its XMP metadata"),
        _ if is(b"ICC_PROFILE\0") => unless_read(has_domain(info, "COLOR_PROFILE"), "its colour profile"),
        _ if is(b"http://ns.adobe.com/xmp/") => findings.add("its extended XMP metadata"),
        _ if is(b"Photoshop ") => findings.add("its IPTC and Photoshop metadata"),
        _ if is(b"MPF\0") => findings.add("its further pictures"),
        // It says only how the colours are coded.
        _ if is(b"Adobe") => {}
        _ => findings.add(format!("the JPEG segment APP{number}")),
    }
}

/// Whether the file ends with anything but a picture's end, and padding.
fn has_trailer(file: &dyn Storage) -> Option<bool> {
    let size = file.size().ok()?;
    let tail = file.read(size.saturating_sub(TAIL_BYTES), size.min(TAIL_BYTES) as usize).ok()?;
    let last = tail.iter().rposition(|byte| !b"\0\xFF\r\n".contains(byte))?;
    Some(!tail[..=last].ends_with(&END_OF_IMAGE))
}
