//! DXF drawings. GDAL reads the shapes of most entities, and this names the rest.

use super::decoding::{head_of, open_text};
use super::unread::Unread;
use super::{Input, Reading, open_dataset};
use mapchain_codec::error::Result;
use mapchain_format::map::shown;
use std::io::BufRead;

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

pub fn read(input: Input) -> Result<Reading> {
    let dataset = open_dataset(input.path, &[], "a DXF drawing")?;
    let mut unread = Unread::default();
    if head_of(input.path, BINARY_MAGIC.len() as u64)? == BINARY_MAGIC {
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
    while let (Some(code), Some(value)) = (lines.next().transpose()?, lines.next().transpose()?) {
        let value = shown(value.trim_ascii());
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
