//! ESRI's JSON. GDAL reads it, and this names what it passes over.

use crate::text_formats::decoding::open_text;
use crate::text_formats::unread::Unread;
use crate::text_formats::{Reading, open_dataset};
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use serde::Deserialize;
use serde::de::IgnoredAny;
use std::collections::BTreeMap;
use std::path::Path;

pub const DRIVER: &str = "ESRIJSON";

type Names = BTreeMap<String, IgnoredAny>;

/// GDAL holds the whole of it in memory too.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct FeatureSet {
    fields: Vec<FieldDefinition>,
    features: Vec<Feature>,
    exceeded_transfer_limit: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct FieldDefinition {
    domain: Option<IgnoredAny>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Feature {
    attributes: Option<Names>,
    geometry: Option<Names>,
}

pub fn read(path: &Path) -> Result<Reading> {
    let dataset = open_dataset(path, &[], "ESRI JSON")?;
    let fields = dataset.layers()?.swap_remove(0).info.fields;
    let set: FeatureSet = serde_json::from_reader(open_text(path)?).unwrap_or_default();
    let mut unread = Unread::default();
    for feature in &set.features {
        for name in feature.attributes.iter().flat_map(Names::keys) {
            if !fields.iter().any(|field| shown(&field.name).eq_ignore_ascii_case(name)) {
                unread.add(format!("the attribute {name}"));
            }
        }
        if feature.geometry.iter().flat_map(Names::keys).any(|member| member.starts_with("curve")) {
            unread.add("the geometries that have curves");
        }
    }
    if set.fields.iter().any(|field| field.domain.is_some()) {
        unread.add("the domains of its fields");
    }
    if set.exceeded_transfer_limit {
        unread.add("its note that the server has more features than these");
    }
    Ok(Reading::new(dataset, DRIVER, unread))
}
