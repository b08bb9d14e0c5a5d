//! The fields for GPX's own elements, as GDAL names and orders them.

use super::LayerKind;
use crate::text_formats::typing::field;
use mapchain_format::map::vector::{Field, FieldKind};

/// The children of a point, in the order that the schemas demand.
const POINT: [&str; 22] = [
    "ele",
    "time",
    "course",
    "speed",
    "magvar",
    "geoidheight",
    "name",
    "cmt",
    "desc",
    "src",
    "url",
    "urlname",
    "link",
    "sym",
    "type",
    "fix",
    "sat",
    "hdop",
    "vdop",
    "pdop",
    "ageofdgpsdata",
    "dgpsid",
];
const LINE: [&str; 9] = ["name", "cmt", "desc", "src", "url", "urlname", "link", "number", "type"];
const REALS: [&str; 9] = ["ele", "course", "speed", "magvar", "geoidheight", "hdop", "vdop", "pdop", "ageofdgpsdata"];
const INTEGERS: [&str; 3] = ["sat", "dgpsid", "number"];
/// The links that have fields even where there are none.
const USUAL_LINKS: usize = 2;
const LINK_PARTS: [&str; 3] = ["@href", "text", "type"];

pub fn children_of(layer: LayerKind) -> &'static [&'static str] {
    if layer.is_line() { &LINE } else { &POINT }
}

/// Each with its path.
pub fn standard(layer: LayerKind, is_version_1_0: bool) -> Vec<(String, Field)> {
    let mut fields: Vec<_> =
        layer.place_fields().iter().map(|&name| (format!("#{name}"), field(name, FieldKind::Integer))).collect();
    let has_urls = is_version_1_0 && !layer.is_line();
    for &name in children_of(layer) {
        let kind = match name {
            "course" | "speed" if !is_version_1_0 || layer != LayerKind::TrackPoints => continue,
            "url" | "urlname" if !has_urls => continue,
            "link" => {
                for number in (1..=USUAL_LINKS).filter(|_| !has_urls) {
                    fields.extend(LINK_PARTS.map(|part| link_field(number, part)));
                }
                continue;
            }
            "time" => FieldKind::DateTime,
            _ if REALS.contains(&name) => FieldKind::Real,
            _ if INTEGERS.contains(&name) => FieldKind::Integer,
            _ => FieldKind::Text,
        };
        fields.push((name.into(), field(name, kind)));
    }
    fields
}

fn link_field(number: usize, part: &str) -> (String, Field) {
    let step = if number == 1 { "link".into() } else { format!("link[{number}]") };
    (format!("{step}/{part}"), field(format!("link{number}_{}", part.trim_start_matches('@')), FieldKind::Text))
}

/// The name for the field of any other path: `gpxtpx_hr` for `extensions/gpxtpx:TrackPointExtension/gpxtpx:hr`.
pub fn name_for(path: &str) -> String {
    let steps: Vec<&str> = path.split('/').collect();
    let is_vague = steps[0].starts_with("link") || path.contains('@');
    let telling = &steps[steps.len().saturating_sub(1 + usize::from(is_vague))..];
    telling.join("_").replace(['@', '[', ']'], "").replace([':', '-', '.'], "_")
}
