//! Byte-order marks and encodings. Files are converted piece by piece, since they can be large.

use super::Input;
use crate::plain_text::UTF_8_BOM;
use crate::scratch::create_unique_folder;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use mapchain_codec::error::{Error, InFile, Result};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

const UTF_32_BOMS: [&[u8]; 2] = [b"\xFF\xFE\0\0", b"\0\0\xFE\xFF"];
const PIECE_BYTES: usize = 1 << 16;

/// UTF-16 by its mark, or by the zeros that it puts beside ASCII characters.
pub fn utf_16_of(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0xFF, 0, ..] => Some(UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0xFF, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The first character that is not blank, if it is ASCII.
pub fn first_character(start: &[u8]) -> Option<u8> {
    let text = utf_16_of(start).unwrap_or(UTF_8).decode_with_bom_removal(start).0;
    text.trim_ascii_start().bytes().next().filter(u8::is_ascii)
}

pub fn head_of(path: &Path, length: u64) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    File::open(path)?.take(length).read_to_end(&mut head)?;
    Ok(head)
}

/// A reader of the file from behind any mark of UTF-8.
pub fn open_text(path: &Path) -> Result<BufReader<File>> {
    let mut text = BufReader::with_capacity(PIECE_BYTES, File::open(path)?);
    if text.fill_buf()?.starts_with(UTF_8_BOM) {
        text.consume(UTF_8_BOM.len());
    }
    Ok(text)
}

/// A place in the scratch folder for a file of the input's name.
pub fn stand_in(input: Input) -> Result<PathBuf> {
    Ok(create_unique_folder(input.scratch, "text-")?.join(input.path.file_name().unwrap_or_default()))
}

/// The file itself if ASCII is ASCII in it, and else a copy in UTF-8.
pub fn ascii_compatible(input: Input) -> Result<PathBuf> {
    let start = head_of(input.path, 4)?;
    if UTF_32_BOMS.contains(&start.as_slice()) {
        return Err(Error::input("is in UTF-32").remedy("save it as UTF-8"));
    }
    let Some(encoding) = utf_16_of(&start) else { return Ok(input.path.to_owned()) };
    let copy = stand_in(input)?;
    let mut out = BufWriter::new(File::create(&copy)?);
    if !convert(open_text(input.path)?, encoding, &mut out)? {
        return Err(Error::input(format!("starts as {} does, but is not", encoding.name())).remedy("save it as UTF-8"));
    }
    out.flush()?;
    Ok(copy)
}

/// Writes `text` as UTF-8 without a mark. Returns whether it all was in `encoding`.
pub fn convert(mut text: impl BufRead, encoding: &'static Encoding, out: &mut impl Write) -> io::Result<bool> {
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let mut converted = vec![0; PIECE_BYTES];
    loop {
        let piece = text.fill_buf()?;
        let is_last = piece.is_empty();
        let (outcome, read, written) = decoder.decode_to_utf8_without_replacement(piece, &mut converted, is_last);
        text.consume(read);
        out.write_all(&converted[..written])?;
        match outcome {
            DecoderResult::Malformed(..) => return Ok(false),
            DecoderResult::InputEmpty if is_last => return Ok(true),
            _ => {}
        }
    }
}

/// The likeliest encoding of a text that is not UTF-8.
pub fn guess_encoding(mut text: impl BufRead) -> io::Result<&'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    while let piece @ [_, ..] = text.fill_buf()? {
        if !piece.is_ascii() {
            detector.feed(piece, false);
        }
        let length = piece.len();
        text.consume(length);
    }
    Ok(detector.guess(None, Utf8Detection::Deny))
}

/// A short text in any encoding.
pub fn as_utf_8(bytes: &[u8]) -> String {
    let known = utf_16_of(bytes).or(str::from_utf8(bytes).is_ok().then_some(UTF_8));
    let encoding = known.or_else(|| guess_encoding(bytes).ok()).unwrap_or(UTF_8);
    encoding.decode(bytes).0.into_owned()
}

/// The text of a small sidecar.
pub fn read_sidecar(path: &Path) -> Result<String> {
    Ok(as_utf_8(&fs::read(path).in_file(path)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_character_may_straddle_two_pieces() {
        let bytes: Vec<u8> = "\u{FEFF}Åre 🗺".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let mut out = Vec::new();
        assert!(convert(BufReader::with_capacity(3, &bytes[..]), UTF_16LE, &mut out).unwrap());
        assert_eq!(out, "Åre 🗺".as_bytes());
        assert!(!convert(&bytes[..bytes.len() - 1], UTF_16LE, &mut out).unwrap());
    }
}
