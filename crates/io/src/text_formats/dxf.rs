//! DXF drawings. GDAL reads the shapes of most entities, and this names the rest.

use super::decoding::{convert, head_of, open_text};
use super::unread::Unread;
use super::{Input, Reading, malformed, open_dataset};
use crate::gdal::{ThreadOption, settle_datums};
use encoding_rs::UTF_8;
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use std::io::{self, BufRead};
use std::ops::RangeInclusive;

const DRIVER: &str = "DXF";
const BINARY_MAGIC: &[u8] = b"AutoCAD Binary DXF";
/// The entities that come through as they are, and the marks within them.
const PLAIN: [&str; 12] = [
    "POINT",
    "LINE",
    "POLYLINE",
    "LWPOLYLINE",
    "VERTEX",
    "SEQEND",
    "3DFACE",
    "SOLID",
    "TRACE",
    "TEXT",
    "MTEXT",
    "ENDSEC",
];
const CURVES: &str = "its curves (they become lines)";

// Group codes.
const ENTITY: &[u8] = b"0";
const NAME: &[u8] = b"2";
const BULGE: &[u8] = b"42";
const APPLICATION: &[u8] = b"1001";
/// Coordinates, lengths and angles.
const REALS: RangeInclusive<u32> = 10..=59;

pub fn read(input: Input) -> Result<Reading> {
    let is_binary = head_of(input.path, BINARY_MAGIC.len() as u64)? == BINARY_MAGIC;
    // Drawings are in UTF-8 from AutoCAD 2007 on, but go on naming a code page, which GDAL believes.
    let is_utf_8 = !is_binary && convert(open_text(input.path)?, UTF_8, &mut io::sink())?;
    settle_datums()?;
    let encoding = is_utf_8.then(|| ThreadOption::set(c"DXF_ENCODING", c"UTF-8"));
    let dataset = open_dataset(input.path, &[], "a DXF drawing")?;
    drop(encoding);
    let mut unread = Unread::default();
    if is_binary {
        unread.add("any true curves, blocks, tables and extended data that it has");
    } else {
        audit(open_text(input.path)?, &mut unread)?;
    }
    Ok(Reading::new(dataset, DRIVER, unread))
}

/// A drawing is pairs of lines: a group code, and its value.
fn audit(text: impl BufRead, unread: &mut Unread) -> Result<()> {
    let mut lines = text.split(b'\n');
    let mut section = String::new();
    let mut entity = String::new();
    let mut line: u64 = 0;
    while let (Some(code), Some(value)) = (lines.next().transpose()?, lines.next().transpose()?) {
        let value = shown(value.trim_ascii());
        line += 2;
        if value.contains(',') && shown(code.trim_ascii()).parse().is_ok_and(|code| REALS.contains(&code)) {
            return Err(malformed(format!("has a comma in the number {value} on line {line}, where DXF has a point")));
        }
        match (code.trim_ascii(), section.as_str()) {
            (NAME, _) if entity == "SECTION" => section = value.into_owned(),
            (ENTITY, _) => {
                entity = value.into_owned();
                if entity == "ENDSEC" {
                    section.clear();
                } else if section == "ENTITIES" {
                    note_entity(&entity, unread);
                }
            }
            (NAME, "TABLES") if entity == "LAYER" && value != "0" => unread.add("its table of layers"),
            (NAME, "BLOCKS") if entity == "BLOCK" && !value.starts_with(['*', '$']) => {
                unread.add("its blocks (they are copied to where they are inserted)");
            }
            (BULGE, "ENTITIES") if matches!(entity.as_str(), "LWPOLYLINE" | "VERTEX") && value.parse() != Ok(0.0) => {
                unread.add(CURVES);
            }
            (APPLICATION, "ENTITIES") => unread.add("the extended data of entities"),
            _ => {}
        }
    }
    Ok(())
}

fn note_entity(entity: &str, unread: &mut Unread) {
    match entity {
        _ if PLAIN.contains(&entity) => {}
        "ARC" | "CIRCLE" | "ELLIPSE" | "SPLINE" => unread.add(CURVES),
        "INSERT" => {}
        "ATTRIB" | "ATTDEF" => unread.add("the names of its blocks' attributes"),
        "HATCH" => unread.add("the patterns of hatches"),
        "DIMENSION" | "LEADER" | "MLEADER" | "MULTILEADER" | "MLINE" => {
            unread.add("its dimensions and leaders (they become lines and texts)");
        }
        _ => unread.add(format!("its {entity} entities")),
    }
}
