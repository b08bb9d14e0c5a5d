//! The nodes of an ERDAS IMAGINE file that GDAL skips.

use super::raster::{Findings, bytes_at};
use foldhash::HashSet;
use mapchain_format::Storage;

const HEADER_POINTER: u64 = 16;
const ROOT_POINTER: u64 = 8;
// The offsets of a node's fields.
const NEXT: u64 = 0;
const CHILD: u64 = 12;
const NAME: u64 = 24;
const TYPE: u64 = 88;
const MAX_NODES: usize = 1 << 16;

/// How the types begin of the nodes that hold pixels, georeferencing, statistics and tables.
const READ_TYPES: [&[u8]; 20] = [
    b"root",
    b"Calibration",
    b"Edms_",
    b"Edsc_",
    b"Efga_",
    b"Ehfa_Layer",
    b"Eimg_DependentFile",
    b"Eimg_DependentLayerName",
    b"Eimg_Layer",
    b"Eimg_MapInformation",
    b"Eimg_NonInitializedValue",
    b"Eimg_RRDNamesList",
    b"Eimg_StatisticsParameters",
    b"Eprj_",
    b"Esta_Statistics",
    b"Exfr_",
    b"GM_PolyPair",
    b"Camera_ModelX",
    b"ImgExternalRaster",
    b"ImgFormatInfo",
];

pub fn inspect(file: &dyn Storage, findings: &mut Findings) {
    let pointer = |offset| bytes_at(file, offset).map_or(0, |bytes| u64::from(u32::from_le_bytes(bytes)));
    let mut waiting = vec![pointer(pointer(HEADER_POINTER) + ROOT_POINTER)];
    let mut seen = HashSet::from_iter([0]);
    while seen.len() < MAX_NODES
        && let Some(node) = waiting.pop()
    {
        if !seen.insert(node) {
            continue;
        }
        let (Some(name), Some(kind)) = (bytes_at::<64>(file, node + NAME), bytes_at::<32>(file, node + TYPE)) else {
            continue;
        };
        waiting.push(pointer(node + NEXT));
        if READ_TYPES.iter().any(|known| kind.starts_with(known)) {
            waiting.push(pointer(node + CHILD));
        } else {
            let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
            findings.add(format!("the node {}", name.escape_ascii()));
        }
    }
}
