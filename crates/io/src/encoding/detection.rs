//! Tells a layer's encoding from its texts.

use super::{UTF_8, to_utf8};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use mapchain_codec::error::{Error, Result};

/// The sample stops growing at this size.
const SAMPLE_BYTES: usize = 1 << 16;
/// Other encodings are seldom valid UTF-8 by chance, so this many valid texts outweigh one that is not.
const VALID_PER_INVALID: usize = 8;
/// Western words hardly ever have this many accented letters in a row.
const GIBBERISH_RUN: usize = 4;

/// Fails unless `name` is an encoding that text can be converted from.
pub fn check_known(name: &str) -> Result<()> {
    if to_utf8(b"a", name).is_some_and(|text| text == b"a") {
        return Ok(());
    }
    Err(Error::input(format!("the encoding {name} is not known"))
        .remedy("use a name such as UTF-8, ISO-8859-1, CP1251 or CP850"))
}

/// A field of fixed width may end in the middle of a character. That passes, if a whole one has come before.
fn looks_like_utf8(text: &[u8]) -> bool {
    let Err(error) = str::from_utf8(text) else { return true };
    let is_cut_short = error.error_len().is_none();
    is_cut_short && !text[..error.valid_up_to()].is_ascii()
}

/// What a layer's texts say about their encoding.
#[derive(Default)]
pub struct Evidence {
    /// Texts that are not ASCII, one a line.
    sample: Vec<u8>,
    /// How many of all such texts are UTF-8, and how many are not.
    valid: usize,
    invalid: usize,
}

impl Evidence {
    pub fn add(&mut self, text: &[u8]) {
        if text.is_ascii() {
            return;
        }
        if looks_like_utf8(text) {
            self.valid += 1;
        } else {
            self.invalid += 1;
        }
        if self.sample.len() < SAMPLE_BYTES {
            self.sample.extend(text);
            self.sample.push(b'\n');
        }
    }

    /// Whether any text was not ASCII.
    pub fn has_any(&self) -> bool {
        !self.sample.is_empty()
    }

    /// The `declared` encoding, unless there is none or the texts contradict it.
    pub fn conclude(&self, declared: &str) -> String {
        if self.valid > VALID_PER_INVALID * self.invalid {
            return UTF_8.into();
        }
        if !self.has_any() {
            return if declared.is_empty() { UTF_8 } else { declared }.into();
        }
        let claims_utf8 = Encoding::for_label(declared.as_bytes()) == Some(encoding_rs::UTF_8);
        if !declared.is_empty() && !claims_utf8 && !self.is_gibberish_in(declared) {
            return declared.into();
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&self.sample, true);
        let guess = detector.guess(None, Utf8Detection::Deny);
        // GDAL's name for windows-1251 is CP1251.
        guess.name().replace("windows-1", "CP1")
    }

    /// Cyrillic or Greek read as Western text comes out as words of nothing but accented letters.
    fn is_gibberish_in(&self, encoding: &str) -> bool {
        let Some(text) = to_utf8(&self.sample, encoding) else { return true };
        let letters: Vec<char> = String::from_utf8_lossy(&text).chars().collect();
        let is_accented = |letter: &char| ('À'..='ÿ').contains(letter);
        let runs = letters.windows(GIBBERISH_RUN).filter(|run| run.iter().all(is_accented)).count();
        let not_ascii = letters.iter().filter(|letter| !letter.is_ascii()).count();
        GIBBERISH_RUN * runs > not_ascii
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use encoding_rs::{WINDOWS_1251, WINDOWS_1252};

    const RUSSIAN: &str = "Москва,Нижний Новгород,Екатеринбург,Ростов-на-Дону,улица Ленина";
    const WESTERN: &str = "Zürich,Genève,Besançon,São Paulo,Málaga";

    fn conclusion(names: &str, encoding: &'static Encoding, declared: &str) -> String {
        let mut evidence = Evidence::default();
        for name in names.split(',') {
            evidence.add(&encoding.encode(name).0);
        }
        evidence.conclude(declared)
    }

    #[test]
    fn a_declared_encoding_stands_unless_the_texts_contradict_it() {
        assert_eq!(conclusion("Bern", WINDOWS_1252, "CP1250"), "CP1250");
        assert_eq!(conclusion(WESTERN, WINDOWS_1252, "ISO-8859-1"), "ISO-8859-1");
        assert_eq!(conclusion(WESTERN, encoding_rs::UTF_8, "ISO-8859-1"), "UTF-8");
        assert_eq!(conclusion(WESTERN, WINDOWS_1252, "UTF-8"), "CP1252");
        assert_eq!(conclusion(RUSSIAN, WINDOWS_1251, "ISO-8859-1"), "CP1251");
    }

    #[test]
    fn an_undeclared_encoding_is_told_from_the_texts() {
        assert_eq!(conclusion("Bern", WINDOWS_1252, ""), "UTF-8");
        assert_eq!(conclusion(RUSSIAN, WINDOWS_1251, ""), "CP1251");
    }

    #[test]
    fn utf_8_that_is_cut_within_a_character_is_told_from_a_final_accent() {
        assert!(looks_like_utf8(&"Москва".as_bytes()[..5]));
        assert!(!looks_like_utf8(b"caf\xE9"));
    }
}
