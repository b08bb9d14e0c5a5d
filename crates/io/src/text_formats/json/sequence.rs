//! Gathers a sequence or an array of features into one collection. GDAL's reader of collections keeps the text of each
//! feature, and its reader of sequences does not.

use super::RECORD_SEPARATOR;
use super::outline::Outline;
use crate::text_formats::malformed;
use crate::text_formats::unread::Unread;
use mapchain_codec::error::{Error, Result};
use mapchain_format::map::shown;
use std::io::{BufRead, Write};

/// Returns the number of features.
pub fn gather(mut text: impl BufRead, out: &mut impl Write, unread: &mut Unread) -> Result<u64> {
    out.write_all(b"{\"type\": \"FeatureCollection\", \"features\": [\n")?;
    let mut count = 0;
    let mut value = Vec::new();
    let mut outline = Outline::default();
    let mut line = 1;
    let mut first_line = 1;
    let mut is_in_array = false;
    while let piece @ [_, ..] = text.fill_buf()? {
        for &byte in piece {
            line += u64::from(byte == b'\n');
            match byte {
                _ if !value.is_empty() => {}
                b'{' => first_line = line,
                b'[' | b']' if is_in_array == (byte == b']') => {
                    is_in_array = !is_in_array;
                    continue;
                }
                b',' | b' ' | b'\t' | b'\r' | b'\n' | RECORD_SEPARATOR => continue,
                _ => return Err(malformed(format!("has something that is not a feature on line {line}"))),
            }
            value.push(byte);
            outline.push(byte);
            if outline.is_complete {
                count += put_features(&value, &outline, count > 0, out, unread)
                    .map_err(|error| error.of(format!("has an object on line {first_line} that")))?;
                value.clear();
                outline = Outline::default();
            }
        }
        let length = piece.len();
        text.consume(length);
    }
    if !value.is_empty() || is_in_array {
        return Err(malformed(format!("is cut short on line {first_line} or after it")));
    }
    out.write_all(b"\n]}\n")?;
    Ok(count)
}

/// Writes a feature, a geometry as one, or those of a collection. Returns how many they are.
fn put_features(
    value: &[u8],
    outline: &Outline,
    follows: bool,
    out: &mut impl Write,
    unread: &mut Unread,
) -> Result<u64> {
    let is_geometry = outline.has_member("coordinates") || outline.has_member("geometries");
    let (pieces, count): ([&[u8]; 3], u64) = match &outline.features {
        Some(features) if outline.kind != b"Feature" => {
            if outline.has_member("crs") {
                return Err(Error::input("is a collection with a coordinate system of its own")
                    .remedy("give each collection a file, or add --exact to store the bytes as they are"));
            }
            for member in outline.members.iter().filter(|member| !matches!(&member[..], b"type" | b"features")) {
                unread.add(format!("the member {} of its collections", shown(member)));
            }
            ([b"", &value[features.clone()], b""], outline.feature_count)
        }
        _ if outline.kind == b"Feature" => ([b"", value, b""], 1),
        _ if is_geometry => ([b"{\"type\": \"Feature\", \"properties\": {}, \"geometry\": ", value, b"}"], 1),
        _ => return Err(malformed("is neither a \"Feature\" nor a geometry".into())),
    };
    if count > 0 {
        out.write_all(if follows { b",\n" } else { b"" })?;
        pieces.iter().try_for_each(|piece| out.write_all(piece))?;
    }
    Ok(count)
}
