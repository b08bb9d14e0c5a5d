//! Text that is not UTF-8. Its bytes are stored as they are; the encoding matters only for handing it out.

#[cfg(feature = "formats")]
mod detection;

#[cfg(feature = "formats")]
pub use detection::{Evidence, check_known};

use encoding_rs::Encoding;
use mapchain_format::map::Text;
use mapchain_format::map::origin::TextEncoding;
use mapchain_format::map::vector::{Feature, FieldKind, LayerInfo, Value};
use std::sync::atomic::{AtomicUsize, Ordering};

pub const UTF_8: &str = "UTF-8";

/// `None` if the bytes are not text in that encoding.
pub fn to_utf8(bytes: &[u8], encoding: &str) -> Option<Text> {
    match Encoding::for_label_no_replacement(encoding.as_bytes()) {
        Some(known) => Some(known.decode_without_bom_handling_and_without_replacement(bytes)?.as_bytes().to_vec()),
        // The web's list lacks the DOS code pages that old Shapefiles use.
        #[cfg(feature = "formats")]
        None => crate::gdal::recode_to_utf8(bytes, encoding),
        #[cfg(not(feature = "formats"))]
        None => None,
    }
}

/// Converts a layer's text to UTF-8.
pub struct Recoder {
    pub encoding: String,
    misfits: AtomicUsize,
}

impl Recoder {
    pub fn new(text: &TextEncoding) -> Self {
        let encoding = if text.encoding.is_empty() { UTF_8 } else { &text.encoding };
        Self { encoding: encoding.into(), misfits: AtomicUsize::new(0) }
    }

    /// How many texts were not in the encoding, and had their stray bytes read as Latin-1.
    pub fn misfits(&self) -> usize {
        self.misfits.load(Ordering::Relaxed)
    }

    pub fn layer(&self, info: &mut LayerInfo) {
        for field in &mut info.fields {
            self.text(&mut field.name);
        }
    }

    pub fn feature(&self, feature: &mut Feature, info: &LayerInfo) {
        for (field, value) in info.fields.iter().zip(&mut feature.values) {
            if let (FieldKind::Text | FieldKind::TextList, Value::Bytes(text)) = (field.kind, value) {
                self.text(text);
            }
        }
    }

    fn text(&self, text: &mut Text) {
        if text.is_ascii() {
            return;
        }
        *text = to_utf8(text, &self.encoding).unwrap_or_else(|| {
            self.misfits.fetch_add(1, Ordering::Relaxed);
            let mut mended = String::new();
            for chunk in text.utf8_chunks() {
                mended.push_str(chunk.valid());
                mended.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
            }
            mended.into_bytes()
        });
    }
}
