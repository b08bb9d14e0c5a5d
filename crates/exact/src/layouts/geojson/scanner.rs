//! Finds the features in a file, holding only one at a time.

use super::expected::GEOMETRY_TYPES;
use super::json;
use crate::stream::StreamReader;
use mapchain_codec::error::Result;
use mapchain_format::Storage;

/// More than this between two features is left to the remainder.
pub const MAX_SEPARATOR_BYTES: usize = 256;
/// Scanning ends at a longer object, which GDAL would refuse too.
const MAX_OBJECT_BYTES: usize = 1 << 28;
const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
/// Starts each feature of a sequence as RFC 8142 has it.
const RECORD_SEPARATOR: u8 = 0x1E;

pub struct FeatureText {
    pub offset: u64,
    /// A valid JSON object.
    pub text: Vec<u8>,
    /// The first bytes of those between the object before and this one.
    pub separator: Vec<u8>,
}

#[derive(PartialEq)]
enum State {
    /// The first object may yet turn out to be a collection.
    Start,
    Sequence,
    Collection,
}

pub struct Scanner<'a> {
    reader: StreamReader<'a>,
    state: State,
}

impl<'a> Scanner<'a> {
    /// `None` unless the file starts with an object.
    pub fn new(file: &'a dyn Storage) -> Result<Option<Self>> {
        let start = file.read(0, file.size()?.min(MAX_SEPARATOR_BYTES as u64) as usize)?;
        let mut start = start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&start).iter();
        if start.find(|&&byte| !byte.is_ascii_whitespace() && byte != RECORD_SEPARATOR) != Some(&b'{') {
            return Ok(None);
        }
        Ok(Some(Self { reader: StreamReader::new(file)?, state: State::Start }))
    }

    /// Known once a feature has been found.
    pub fn is_collection(&self) -> bool {
        self.state == State::Collection
    }

    /// Passes over the objects that GDAL passes over. Not to be called again after `None`.
    pub fn next_feature(&mut self) -> Result<Option<FeatureText>> {
        while let Some(object) = self.next_object()? {
            // GDAL makes a feature of any object in a collection.
            let counts = if self.is_collection() { json::is_valid } else { is_feature_or_geometry };
            if counts(&object.text) {
                return Ok(Some(object));
            }
        }
        Ok(None)
    }

    fn next_byte(&mut self) -> Result<Option<u8>> {
        (!self.reader.is_empty()).then(|| self.reader.byte()).transpose()
    }

    fn next_object(&mut self) -> Result<Option<FeatureText>> {
        let mut separator = Vec::new();
        loop {
            match self.next_byte()? {
                Some(b'{') => break,
                Some(b']') if self.is_collection() => return Ok(None),
                Some(byte) if separator.len() < MAX_SEPARATOR_BYTES => separator.push(byte),
                Some(_) => {}
                None => return Ok(None),
            }
        }
        let offset = self.reader.position() - 1;
        let mut text = vec![b'{'];
        let mut depth = 1;
        let mut is_in_string = false;
        while depth > 0 {
            let Some(byte) = self.next_byte()?.filter(|_| text.len() < MAX_OBJECT_BYTES) else { return Ok(None) };
            if byte == b'[' && depth == 1 && !is_in_string && self.state == State::Start && ends_in_features(&text) {
                self.state = State::Collection;
                return self.next_object();
            }
            text.push(byte);
            match byte {
                b'"' => is_in_string = !is_in_string,
                b'\\' if is_in_string => text.extend(self.next_byte()?),
                b'{' if !is_in_string => depth += 1,
                b'}' if !is_in_string => depth -= 1,
                _ => {}
            }
        }
        if self.state == State::Start {
            self.state = State::Sequence;
        }
        Ok(Some(FeatureText { offset, text, separator }))
    }
}

fn is_feature_or_geometry(object: &[u8]) -> bool {
    let Some([b'"', name @ .., b'"']) = json::type_of(object) else { return false };
    name == b"Feature" || GEOMETRY_TYPES.iter().any(|known| known.as_bytes() == name)
}

fn ends_in_features(text: &[u8]) -> bool {
    text.trim_ascii_end().strip_suffix(b":").is_some_and(|key| key.trim_ascii_end().ends_with(b"\"features\""))
}
