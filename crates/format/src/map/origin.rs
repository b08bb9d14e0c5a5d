//! What a vector source was, and what became known of it only by reading it all.

use super::vector::Domain;
use super::{Tags, Text};

#[derive(Clone, Debug, Default)]
pub struct Origin {
    /// GDAL's name of the format.
    pub format: String,
    pub tags: Vec<Tags>,
    pub domains: Vec<Domain>,
    pub layers: Vec<LayerMetadata>,
}

#[derive(Clone, Debug, Default)]
pub struct LayerMetadata {
    pub text: TextEncoding,
    pub ids: Ids,
    /// Whether some geometry is not of the type that its layer declares.
    pub is_mixed: bool,
}

/// How a layer's text is encoded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TextEncoding {
    pub encoding: String,
    /// What a Shapefile's .cpg file says, and its .dbf file's language byte, rightly or not.
    pub code_page: Text,
    pub language: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Ids {
    /// 0, 1, 2 and so on, as formats without ids give them.
    Counted,
    Rising,
    #[default]
    Unordered,
}
