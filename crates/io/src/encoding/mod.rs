//! Text that is not UTF-8. Its bytes are stored as they are; the encoding matters only for handing it out.

cfg_if::cfg_if! {
    if #[cfg(feature = "formats")] {
        mod detection;

        pub use detection::{Evidence, check_known};

        use crate::gdal::recode_to_utf8;
    } else {
        /// Without GDAL, only the web's encodings are known.
        fn recode_to_utf8(_: &[u8], _: &str) -> Option<Text> {
            None
        }
    }
}

use encoding_rs::Encoding;
use mapchain_format::map::Text;
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Feature, FieldKind, LayerInfo, Value};
use std::sync::atomic::{AtomicUsize, Ordering};

pub const UTF_8: &str = "UTF-8";

/// The most bytes that are left of a character when a field ends within it.
const MAX_CUT_BYTES: usize = 3;
/// The code pages of several bytes a character, by GDAL's names.
const CODE_PAGES: [(&str, &Encoding); 4] = [
    ("CP932", encoding_rs::SHIFT_JIS),
    ("CP936", encoding_rs::GBK),
    ("CP949", encoding_rs::EUC_KR),
    ("CP950", encoding_rs::BIG5),
];

fn web_encoding(name: &str) -> Option<&'static Encoding> {
    let code_page = CODE_PAGES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    code_page.map(|&(_, encoding)| encoding).or_else(|| Encoding::for_label_no_replacement(name.as_bytes()))
}

/// `None` if the bytes are not text in that encoding.
pub fn to_utf8(bytes: &[u8], encoding: &str) -> Option<Text> {
    let Some(known) = web_encoding(encoding) else {
        // The web's list lacks the DOS code pages that old Shapefiles use.
        return recode_to_utf8(bytes, encoding);
    };
    let text = known.decode_without_bom_handling_and_without_replacement(bytes)?;
    Some(text.into_owned().into_bytes())
}

/// All but the last character, if a field of fixed width has ended within that one.
fn before_cut<'a>(bytes: &'a [u8], encoding: &'static Encoding) -> Option<&'a [u8]> {
    if encoding == encoding_rs::UTF_8 {
        let error = str::from_utf8(bytes).err().filter(|error| error.error_len().is_none())?;
        let (whole, rest) = bytes.split_at(error.valid_up_to());
        // A final accent of Latin-1 looks the same, unless it is one that ends no words.
        let is_sure = !whole.is_ascii() || rest.len() > 1 || matches!(rest[0], 0xC2..=0xC5 | 0xCE..=0xD1);
        return is_sure.then_some(whole);
    }
    let fits = |bytes: &[u8]| encoding.decode_without_bom_handling_and_without_replacement(bytes).is_some();
    if encoding.is_single_byte() || fits(bytes) {
        return None;
    }
    (1..=MAX_CUT_BYTES.min(bytes.len())).map(|cut| &bytes[..bytes.len() - cut]).find(|whole| fits(whole))
}

/// Keeps what is UTF-8, and reads the other bytes as Latin-1.
fn with_strays_as_latin_1(bytes: &[u8]) -> Text {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
    text.into_bytes()
}

/// Converts a layer's text to UTF-8.
pub struct Recoder {
    pub encoding: String,
    misfits: AtomicUsize,
    cuts: AtomicUsize,
}

impl Recoder {
    pub fn new(text: &TextEncoding) -> Self {
        let encoding = if text.encoding.is_empty() { UTF_8 } else { &text.encoding };
        Self { encoding: encoding.into(), misfits: AtomicUsize::new(0), cuts: AtomicUsize::new(0) }
    }

    /// How many texts were not in the encoding, and had their stray bytes read as Latin-1.
    pub fn misfits(&self) -> usize {
        self.misfits.load(Ordering::Relaxed)
    }

    /// How many texts ended within a character, and were converted without it.
    pub fn cuts(&self) -> usize {
        self.cuts.load(Ordering::Relaxed)
    }

    /// Converts the names of the fields.
    pub fn layer(&self, info: &mut LayerInfo) {
        for field in &mut info.fields {
            self.text(&mut field.name);
        }
    }

    /// Converts the values of the text fields.
    pub fn feature(&self, feature: &mut Feature, info: &LayerInfo) {
        for (field, value) in info.fields.iter().zip(&mut feature.values) {
            if matches!(field.kind, FieldKind::Text | FieldKind::TextList)
                && let Value::Bytes(text) = value
            {
                self.text(text);
            }
        }
    }

    fn text(&self, text: &mut Text) {
        if text.is_ascii() {
            return;
        }
        if let Some(converted) = to_utf8(text, &self.encoding) {
            *text = converted;
        } else if let Some(whole) = web_encoding(&self.encoding).and_then(|encoding| before_cut(text, encoding))
            && let Some(converted) = to_utf8(whole, &self.encoding)
        {
            self.cuts.fetch_add(1, Ordering::Relaxed);
            *text = converted;
        } else {
            self.misfits.fetch_add(1, Ordering::Relaxed);
            *text = with_strays_as_latin_1(text);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_format::map::vector::Field;

    #[test]
    fn text_fields_are_converted_and_binary_ones_are_not() {
        let recoder = Recoder::new(&TextEncoding { encoding: "CP1251".into(), ..TextEncoding::default() });
        let fields = [FieldKind::Text, FieldKind::Binary].map(|kind| Field { kind, ..Field::default() });
        let stored = Value::Bytes(b"\xCE\xEA\xE0".to_vec());
        let mut feature = Feature { values: vec![stored.clone(); 2], ..Feature::default() };
        recoder.feature(&mut feature, &LayerInfo { fields: fields.to_vec(), ..LayerInfo::default() });
        assert_eq!(feature.values, [Value::Bytes("Ока".into()), stored]);
        assert_eq!(recoder.misfits(), 0);
    }

    #[test]
    fn stray_bytes_are_read_as_latin_1_and_counted() {
        let recoder = Recoder::new(&TextEncoding::default());
        let mut text = b"Z\xC3\xBCrich, Gen\xE8ve".to_vec();
        recoder.text(&mut text);
        assert_eq!(text, "Zürich, Genève".as_bytes());
        assert_eq!(recoder.misfits(), 1);
    }
}
