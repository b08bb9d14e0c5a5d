//! What rasters and layers both say about themselves, as callers give and get it.

use crate::{Error, Result};
use mapchain_format::map::{Crs, Tags, Text, shown};
use std::borrow::Cow;

/// Positions are in the order of GIS programs, east before north, whatever the WKT's own order of axes.
pub fn crs_of(wkt: &str) -> Result<Crs> {
    let wkt = wkt.trim();
    let keyword = wkt.split_once('[').map_or("", |(keyword, _)| keyword.trim_end());
    let is_keyword = !keyword.is_empty() && keyword.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_');
    if !is_keyword || !wkt.ends_with(']') {
        return Err(Error::input(format!("the coordinate system {wkt} is not WKT"))
            .remedy("`gdalsrsinfo -o wkt2` prints the WKT of a code such as EPSG:4326"));
    }
    Ok(Crs { wkt: text_of(wkt)?, axes: Vec::new(), epoch: None })
}

pub fn wkt_of(crs: Option<&Crs>) -> Option<&str> {
    str::from_utf8(&crs?.wkt).ok()
}

/// GDAL would cut a text short at a zero byte.
pub fn text_of(text: &str) -> Result<Text> {
    if text.contains('\0') {
        return Err(Error::input(format!("the text {text:?} has a zero byte, which maps cannot hold")));
    }
    Ok(text.into())
}

/// The keys and values of GDAL's default metadata domain.
pub fn metadata(tags: &[Tags]) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
    let lines = tags.iter().filter(|tags| tags.domain.is_empty()).flat_map(|tags| &tags.lines);
    lines.map(|line| {
        let mut halves = line.splitn(2, |&byte| byte == b'=').map(shown);
        (halves.next().unwrap_or_default(), halves.next().unwrap_or_default())
    })
}

pub fn set_metadata(tags: &mut Vec<Tags>, key: &str, value: &str) -> Result<()> {
    if key.is_empty() || key.contains('=') {
        return Err(Error::input(format!("the metadata key {key:?} is empty, or has an equals sign")));
    }
    let line = text_of(&format!("{key}={value}"))?;
    let prefix = &line[..=key.len()];
    match tags.iter_mut().find(|tags| tags.domain.is_empty()) {
        Some(tags) => {
            tags.lines.retain(|old| !old.starts_with(prefix));
            tags.lines.push(line);
        }
        None => tags.insert(0, Tags { domain: Text::new(), lines: vec![line] }),
    }
    Ok(())
}
