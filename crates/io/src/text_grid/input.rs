//! The text of a file as bytes that are ASCII where it is, whether it is UTF-16, gzipped, or within a zip file.

use crate::gdal::VirtualFile;
use crate::open::has_extension;
use crate::os::open_file;
use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use mapchain_codec::error::Result;
use mapchain_format::Storage;
use std::ffi::OsString;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

/// GDAL's names for what lies within a local file.
const WITHIN_FILES: [&str; 3] = ["/vsizip/", "/vsigzip/", "/vsitar/"];
const GZIP_MAGIC: &[u8] = b"\x1F\x8B";
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
/// A header, and enough lines to show how they are laid out.
const START_BYTES: u64 = 1 << 16;

pub struct Input {
    /// The first bytes of the text.
    pub start: Vec<u8>,
    rest: Box<dyn Read>,
}

impl Input {
    /// `None` if it is no text. `magic` is the start of the file, if `path` is one.
    pub fn open(path: &Path, magic: &[u8]) -> Result<Option<Self>> {
        let bytes: Option<Box<dyn Read>> = if magic.is_empty() {
            open_virtual(path)
        } else if magic.starts_with(GZIP_MAGIC) {
            Some(Box::new(flate2::read::MultiGzDecoder::new(open_file(path)?)))
        } else if magic.starts_with(ZIP_MAGIC) && has_extension(path, &["zip"]) {
            // GDAL opens a zip file as its member if it has only one.
            let mut name = OsString::from("/vsizip/");
            name.push(path);
            open_virtual(name.as_ref())
        } else {
            Some(Box::new(open_file(path)?))
        };
        let Some(bytes) = bytes else { return Ok(None) };
        // Whoever reads the file next will say what is wrong with it.
        let Ok(mut rest) = decoded(bytes) else { return Ok(None) };
        let mut start = Vec::new();
        if rest.by_ref().take(START_BYTES).read_to_end(&mut start).is_err() {
            return Ok(None);
        }
        // Some writers fill their last block with zeros.
        let length = start.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace() && *byte != 0x1A;
        Ok((length > 0 && !start[..length].iter().any(is_binary)).then_some(Self { start, rest }))
    }

    pub fn into_text(self) -> impl io::BufRead {
        BufReader::with_capacity(START_BYTES as usize, Cursor::new(self.start).chain(self.rest))
    }
}

/// Without a byte-order mark, and as UTF-8 if it was UTF-16.
pub fn decoded(mut bytes: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let mut first = Vec::new();
    bytes.by_ref().take(4).read_to_end(&mut first)?;
    let unmarked = match first[..] {
        [1..=127, 0, 1..=127, 0] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127] => Some(UTF_16BE),
        _ => None,
    };
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(unmarked).utf8_passthru(true).strip_bom(true);
    Ok(Box::new(builder.build(Cursor::new(first).chain(bytes))))
}

/// A file on disk, or one that GDAL finds within another.
pub fn open_any(path: &Path) -> Option<Box<dyn Read>> {
    match open_file(path) {
        Ok(file) => Some(Box::new(file)),
        Err(_) => open_virtual(path),
    }
}

fn open_virtual(path: &Path) -> Option<Box<dyn Read>> {
    let name = path.as_os_str().as_encoded_bytes();
    WITHIN_FILES.iter().find(|prefix| name.starts_with(prefix.as_bytes()))?;
    let file = VirtualFile::at(path)?;
    Some(Box::new(VirtualReader { size: file.size().ok()?, file, offset: 0 }))
}

struct VirtualReader {
    file: VirtualFile,
    size: u64,
    offset: u64,
}

impl Read for VirtualReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = (self.size - self.offset).min(buffer.len() as u64) as usize;
        self.file.read_into(self.offset, &mut buffer[..length]).map_err(io::Error::other)?;
        self.offset += length as u64;
        Ok(length)
    }
}
