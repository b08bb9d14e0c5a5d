//! The head of an origin part.

use super::description::TagsRecord;
use super::packing::packed_head;
use super::record::record;
use super::vector::FieldKindRecord;
use crate::map::Text;
use crate::map::origin::{Ids, LayerMetadata, Origin, TextEncoding};
use crate::map::vector::{Domain, DomainRule};

packed_head!(Origin as OriginRecord);

record! {
    struct OriginRecord for Origin {
        format: String,
        tags: Vec<TagsRecord>,
        domains: Vec<DomainRecord>,
        layers: Vec<LayerMetadataRecord>,
    }
}

record! {
    struct DomainRecord for Domain {
        name: Text,
        description: Text,
        kind: FieldKindRecord,
        subtype: u32,
        rule: DomainRuleRecord,
    }
}

record! {
    enum DomainRuleRecord for DomainRule {
        Coded(codes: Vec<(Text, Option<Text>)>),
        Range(bounds: [Option<(f64, bool)>; 2]),
        Glob(pattern: Text),
    }
}

record! {
    struct LayerMetadataRecord for LayerMetadata {
        text: TextEncodingRecord,
        ids: IdsRecord,
        is_mixed: bool,
    }
}

record! {
    struct TextEncodingRecord for TextEncoding {
        encoding: String,
        code_page: Text,
        language: u8,
    }
}

record! {
    enum IdsRecord for Ids {
        Counted,
        Rising,
        Unordered,
    }
}
