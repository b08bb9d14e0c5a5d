//! Tells a layer's encoding from its texts.

use super::{UTF_8, before_cut, to_utf8, web_encoding};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use mapchain_codec::error::{Error, Result};

/// The sample stops growing at this size.
const SAMPLE_BYTES: usize = 1 << 16;
/// Other encodings are seldom valid UTF-8 by chance, so this many valid texts outweigh one that is not.
const VALID_PER_INVALID: usize = 8;
/// Western words hardly ever have this many accented letters in a row.
const GIBBERISH_RUN: usize = 4;
/// The encodings besides UTF-8 in which a field can end within a character.
const MULTIBYTE: [&Encoding; 5] =
    [encoding_rs::GBK, encoding_rs::SHIFT_JIS, encoding_rs::EUC_KR, encoding_rs::BIG5, encoding_rs::EUC_JP];

/// Fails unless `name` is an encoding that text can be converted from.
pub fn check_known(name: &str) -> Result<()> {
    if to_utf8(b"a", name).is_some_and(|text| text == b"a") {
        return Ok(());
    }
    Err(Error::input(format!("the encoding {name} is not known"))
        .remedy("use a name such as UTF-8, ISO-8859-1, CP1251 or CP850"))
}

/// What a layer's texts say about their encoding.
#[derive(Default)]
pub struct Evidence {
    /// Texts that are not ASCII.
    sample: Vec<Vec<u8>>,
    sample_bytes: usize,
    /// How many of all such texts are UTF-8, and how many are not.
    valid: usize,
    invalid: usize,
    /// How many are ASCII up to their last byte, which may be an accent or the start of a character that was cut off.
    doubtful: usize,
}

impl Evidence {
    pub fn add(&mut self, text: &[u8]) {
        if text.is_ascii() {
            return;
        }
        match (str::from_utf8(text), before_cut(text, encoding_rs::UTF_8)) {
            (Ok(_), _) => self.valid += 1,
            (_, Some(whole)) if !whole.is_ascii() => self.valid += 1,
            // It speaks neither for UTF-8 nor against it.
            (_, Some(_)) => {}
            (Err(error), None) if error.error_len().is_none() => self.doubtful += 1,
            (Err(_), None) => self.invalid += 1,
        }
        if self.sample_bytes < SAMPLE_BYTES {
            self.sample_bytes += text.len();
            self.sample.push(text.to_vec());
        }
    }

    /// Whether any text was not ASCII.
    pub fn has_any(&self) -> bool {
        !self.sample.is_empty()
    }

    /// The `declared` encoding, unless there is none or the texts contradict it.
    pub fn conclude(&self, declared: &str) -> String {
        let claims_utf8 = web_encoding(declared) == Some(encoding_rs::UTF_8);
        let is_utf8 = self.valid > VALID_PER_INVALID * self.invalid && self.valid >= self.doubtful;
        let is_uncontradicted = self.invalid == 0 && (self.valid > 0 || self.doubtful == 0);
        if is_utf8 || claims_utf8 && is_uncontradicted && self.has_any() {
            return UTF_8.into();
        }
        if !self.has_any() {
            return if declared.is_empty() { UTF_8 } else { declared }.into();
        }
        if !declared.is_empty() && !claims_utf8 && !self.is_gibberish_in(declared) {
            return declared.into();
        }
        // The detector rules an encoding out for a single cut character, so each gets its chance without them.
        let is_found_when_trimmed = |&encoding: &&'static Encoding| {
            let has_cut = self.sample.iter().any(|text| before_cut(text, encoding).is_some());
            has_cut && guess(self.whole_texts(Some(encoding))) == encoding
        };
        let guess = MULTIBYTE.into_iter().find(is_found_when_trimmed).unwrap_or_else(|| guess(self.whole_texts(None)));
        // GDAL's name for windows-1251 is CP1251.
        guess.name().replace("windows-1", "CP1")
    }

    /// The sample, without the characters that are cut off in this encoding.
    fn whole_texts(&self, encoding: Option<&'static Encoding>) -> impl Iterator<Item = &[u8]> {
        self.sample.iter().map(move |text| encoding.and_then(|encoding| before_cut(text, encoding)).unwrap_or(text))
    }

    /// Cyrillic or Greek read as Western text comes out as words of nothing but accented letters.
    fn is_gibberish_in(&self, encoding: &str) -> bool {
        let fitting: Vec<_> = self.whole_texts(web_encoding(encoding)).filter_map(|t| to_utf8(t, encoding)).collect();
        let misfits = self.sample.len() - fitting.len();
        let letters: Vec<char> = String::from_utf8_lossy(&fitting.join(&b'\n')).chars().collect();
        let is_accented = |letter: &char| ('À'..='ÿ').contains(letter);
        let runs = letters.windows(GIBBERISH_RUN).filter(|run| run.iter().all(is_accented)).count();
        let not_ascii = letters.iter().filter(|letter| !letter.is_ascii()).count();
        not_ascii == 0 || VALID_PER_INVALID * misfits > fitting.len() || GIBBERISH_RUN * runs > not_ascii
    }
}

fn guess<'a>(texts: impl Iterator<Item = &'a [u8]>) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for text in texts {
        detector.feed(text, false);
        detector.feed(b"\n", false);
    }
    detector.feed(b"", true);
    detector.guess(None, Utf8Detection::Deny)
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
        assert_eq!(before_cut(&"Москва".as_bytes()[..5], encoding_rs::UTF_8), Some("Мо".as_bytes()));
        assert_eq!(before_cut(b"caf\xE9", encoding_rs::UTF_8), None);
        assert_eq!(conclusion("café,Fuß", WINDOWS_1252, "UTF-8"), "CP1252");
    }
}
