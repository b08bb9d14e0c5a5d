//! `mapchain info`.

use super::Done;
use super::console::{Console, as_text, grouped};
use clap::Args;
use mapchain::info;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Args)]
pub struct Info {
    #[arg(value_name = "IN.mapc")]
    input: PathBuf,
    /// Also draw the map, with each block's method and cost over it
    #[arg(long, value_name = "OUT.png")]
    picture: Option<PathBuf>,
}

impl Info {
    pub fn run(self, console: &Console) -> Done {
        console.about(&self.input);
        let info = info::Info::of_file(&self.input, console)?;
        if let Some(picture) = &self.picture {
            info::draw_blocks(&self.input, picture, console.common.force)?;
        }
        let mut object = json!({"file": as_text(&self.input)});
        if let Value::Object(members) = json!(info) {
            for (name, value) in members {
                object[name] = value;
            }
        }
        console.result(object.clone(), || table(&object, info.file_bytes));
        Ok(true)
    }
}

fn is_blank(value: &Value) -> bool {
    value.is_null() || *value == json!(0) || *value == json!(false) || *value == json!([]) || *value == json!({})
}

fn in_words(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => number.as_u64().map_or_else(|| number.to_string(), grouped),
        Value::Array(items) if items.iter().all(Value::is_number) => {
            items.iter().map(Value::to_string).collect::<Vec<_>>().join(" ")
        }
        Value::Array(items) => mapchain::wording::listed(&items.iter().map(in_words).collect::<Vec<_>>()),
        Value::Object(members) => {
            members.iter().map(|(name, value)| format!("{name} {}", in_words(value))).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}

/// An object's members, without what is absent. A nodata value of 0 is there.
fn members_of(object: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let members = object.as_object().into_iter().flatten().map(|(name, value)| (name.as_str(), value));
    members.filter(|&(name, value)| !is_blank(value) || name == "nodata" && !value.is_null())
}

/// The JSON object as lines of a name and a value.
fn table(object: &Value, file_bytes: u64) -> String {
    let line = |name: &str, value: String| format!("{:18}{value}", name.replace('_', " "));
    let mut lines = Vec::new();
    for (name, value) in members_of(object) {
        match (name, value) {
            ("layers", Value::Array(layers)) => {
                for (name, value) in layers.iter().flat_map(members_of) {
                    let label = if name == "name" { "layer".into() } else { format!("  {name}") };
                    lines.push(line(&label, in_words(value)));
                }
            }
            ("bytes", _) => {
                lines.push("bytes in".into());
                for (name, bytes) in members_of(value) {
                    let bytes = bytes.as_u64().unwrap_or_default();
                    let percent = 100.0 * bytes as f64 / file_bytes as f64;
                    lines.push(line(&format!("  {name}"), format!("{:>13}  {percent:5.1}%", grouped(bytes))));
                }
            }
            ("bits_per_pixel" | "bits_per_symbol", _) => {
                lines.push(line(name, format!("{:.4}", value.as_f64().unwrap_or_default())));
            }
            _ => lines.push(line(name, in_words(value))),
        }
    }
    lines.join("\n")
}
