//! Tells a layer's encoding from its texts.

use super::{UTF_8, to_utf8};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use mapchain_codec::error::{Error, Result};

/// Fails unless `name` is an encoding that text can be converted from.
pub fn check_known(name: &str) -> Result<()> {
    let unknown = || {
        Error::input(format!("the encoding {name} is not known"))
            .remedy("use a name such as UTF-8, ISO-8859-1, CP1251 or CP850")
    };
    to_utf8(b"a", name).filter(|text| text == b"a").map(drop).ok_or_else(unknown)
}

/// What a layer's texts say about their encoding.
#[derive(Default)]
pub struct Evidence {
    /// Texts that are not ASCII, one a line.
    sample: Vec<u8>,
    valid: usize,
    invalid: usize,
}

impl Evidence {
    pub fn add(&mut self, text: &[u8]) {
        if text.is_ascii() {
            return;
        }
        // A field of fixed width may end in the middle of a character.
        match str::from_utf8(text) {
            Err(error) if error.error_len().is_some() || text[..error.valid_up_to()].is_ascii() => self.invalid += 1,
            _ => self.valid += 1,
        }
        if self.sample.len() < 1 << 16 {
            self.sample.extend(text.iter().chain(b"\n"));
        }
    }

    pub fn has_any(&self) -> bool {
        !self.sample.is_empty()
    }

    /// The `declared` encoding, unless there is none or the texts contradict it.
    pub fn conclude(&self, declared: &str) -> String {
        let is_utf8 = Encoding::for_label(declared.as_bytes()) == Some(encoding_rs::UTF_8);
        if self.valid > 8 * self.invalid || self.invalid == 0 && declared.is_empty() {
            return UTF_8.into();
        }
        if self.invalid == 0 || !is_utf8 && !declared.is_empty() && !self.is_gibberish_in(declared) {
            return declared.into();
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&self.sample, true);
        detector.guess(None, Utf8Detection::Deny).name().replace("windows-1", "CP1")
    }

    /// Cyrillic or Greek read as Western text comes out as words of nothing but accented letters.
    fn is_gibberish_in(&self, encoding: &str) -> bool {
        let Some(text) = to_utf8(&self.sample, encoding) else { return true };
        let letters: Vec<char> = String::from_utf8_lossy(&text).chars().collect();
        let is_accented = |letter: &char| ('\u{C0}'..='\u{FF}').contains(letter);
        4 * letters.windows(4).filter(|run| run.iter().all(is_accented)).count()
            > letters.iter().filter(|letter| !letter.is_ascii()).count()
    }
}
