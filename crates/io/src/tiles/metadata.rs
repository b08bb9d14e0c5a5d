//! A tile set's metadata, between the names and values of MBTiles and the JSON object of folders and PMTiles.

use crate::plain_text::UTF_8_BOM;
use serde_json::{Map, Value};

/// The name under which MBTiles keeps all that is not plain text, as one JSON object.
const NESTED: &str = "json";
/// The arrays that MBTiles writes as numbers between commas.
const NUMBER_LISTS: [&str; 2] = ["bounds", "center"];

/// Nothing, unless `json` is an object.
pub fn metadata_from_json(json: &[u8]) -> Vec<(String, String)> {
    let json = json.strip_prefix(UTF_8_BOM).unwrap_or(json);
    let object: Map<String, Value> = serde_json::from_slice(json).unwrap_or_default();
    let mut metadata = Vec::new();
    let mut nested = Map::new();
    for (name, value) in object {
        match value {
            Value::String(text) => metadata.push((name, text)),
            Value::Number(number) => metadata.push((name, number.to_string())),
            Value::Array(numbers) if NUMBER_LISTS.contains(&name.as_str()) => {
                let numbers: Vec<String> = numbers.iter().map(Value::to_string).collect();
                metadata.push((name, numbers.join(",")));
            }
            other => {
                nested.insert(name, other);
            }
        }
    }
    if !nested.is_empty() {
        metadata.push((NESTED.into(), Value::Object(nested).to_string()));
    }
    metadata
}

/// The reverse of `metadata_from_json`, except that numbers stay text.
pub fn metadata_to_json(metadata: Vec<(String, String)>) -> Map<String, Value> {
    let mut object = Map::new();
    for (name, value) in metadata {
        if name == NESTED
            && let Ok(nested) = serde_json::from_str::<Map<String, Value>>(&value)
        {
            object.extend(nested);
        } else {
            object.insert(name, value.into());
        }
    }
    object
}

/// Whether the metadata has that name with that value.
pub fn has_entry(metadata: &[(String, String)], name: &str, value: &str) -> bool {
    metadata.iter().any(|(own_name, own_value)| own_name == name && own_value == value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn nested_values_travel_under_json_and_come_back() {
        let metadata = metadata_from_json(br#"{"maxzoom": 4, "center": [8.5, 47, 2], "vector_layers": [{"id": "a"}]}"#);
        assert!(has_entry(&metadata, "json", r#"{"vector_layers":[{"id":"a"}]}"#));
        let expected = json!({"maxzoom": "4", "center": "8.5,47,2", "vector_layers": [{"id": "a"}]});
        assert_eq!(Value::Object(metadata_to_json(metadata)), expected);
    }
}
