//! Entry points for fuzzing: each feeds bytes to a family of parsers, with no checksum in the way. Any result is
//! fine but a panic, a hang or a runaway allocation. `fuzz/` runs them under libFuzzer, and the tests run them on
//! seeded mutations.

mod seeds;

pub use seeds::seeds;

use crate::chain::{Connectivity, borders, lines, paths};
use crate::codec::raster::{self, BlockFormat, Stored, Trees};
use crate::codec::tiles::{bundle, decode_entries, patch};
use crate::codec::vector::{Grid, Group, LayerHead};
use crate::codec::{chains, files, metadata};
use crate::container::salvage::Salvage;
use crate::container::section::{FIRST_OFFSET, Frame};
use crate::container::{Container, PartKind, Writer};
use crate::entropy::wire::Cursor;
use crate::error::Result;
use crate::formats::netpbm;
use crate::formats::tiles::TileSource;
use crate::map::SampleType;
use crate::map::raster::Stack;
use crate::map::vector::{Field, GeometryField, LayerInfo};
use crate::pipeline::info::Info;
use crate::pipeline::raster::RasterReader;
use crate::pipeline::{Warnings, check};
use crate::symbols::context_tree::Tree;
use std::sync::Arc;

/// Feeds some bytes to parsers, and says whether they were taken.
pub type Target = fn(&[u8]) -> Result<()>;

/// Each target with its name.
pub const TARGETS: [(&str, Target); 8] = [
    ("container", container),
    ("description", description),
    ("tree", tree),
    ("raster", raster_block),
    ("vector", vector_group),
    ("tiles", tile_sections),
    ("chains", chain_codes),
    ("inputs", inputs),
];

const SAMPLES: [SampleType; 16] = {
    use SampleType::*;
    [U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64, ComplexI16, ComplexI32, ComplexF16, ComplexF32, ComplexF64]
};

/// Runs the target of this name.
pub fn run(name: &str, bytes: &[u8]) {
    TARGETS.iter().filter(|target| target.0 == name).for_each(|target| drop(target.1(bytes)));
}

/// A whole file, with the checksums of its sections put right.
fn container(bytes: &[u8]) -> Result<()> {
    let (mut file, mut offset) = (bytes.to_vec(), FIRST_OFFSET as usize);
    for ordinal in 0.. {
        let frame = Frame::read(&mut Cursor(file.get(offset..).unwrap_or_default())).ok();
        let Some((frame, stored)) =
            frame.and_then(|frame| Some((frame, file.get_mut(offset..offset + frame.stored_length() as usize)?)))
        else {
            break;
        };
        let (opening, payload) = (frame.opening(), stored[frame.opening().len()..][..frame.length].to_vec());
        stored.copy_from_slice(&[opening, payload.clone(), frame.closing(&payload, ordinal).to_vec()].concat());
        offset += stored.len();
    }
    let file = Arc::new(file);
    drop(Salvage::of(file.clone()));
    let container = Container::open(file)?;
    container.guard.iter().for_each(|guard| guard.scrub());
    container
        .parts
        .iter()
        .try_for_each(|part| (0..part.blocks.len()).try_for_each(|block| container.with_block(part, block, |_| Ok(()))))
}

/// A part's kind, its head before compression, and its blocks with their keys.
fn description(bytes: &[u8]) -> Result<()> {
    let (mut cursor, mut file) = (Cursor(bytes), Vec::new());
    let (mut writer, kind, head) = (Writer::new(&mut file)?, PartKind::of(cursor.byte()?)?, cursor.counted()?);
    writer.begin_part(
        kind,
        &if kind == PartKind::File { head.to_vec() } else { crate::symbols::bytes::pack(head, metadata::PRIMER) },
    )?;
    while !cursor.is_empty() {
        writer.block(cursor.counted()?, cursor.counted()?)?;
    }
    writer.finish()?;
    let container = Arc::new(Container::open(Arc::new(file))?);
    let info = Info::of(&container, container.size);
    // Large blocks are within the limits, but would leave the fuzzer little time.
    if kind == PartKind::Raster && RasterReader::new(&container, 0)?.head.info.whole().area() > 1 << 14 {
        return info.map(drop);
    }
    check::fingerprints(&container, &Warnings::default()).map(drop)
}

fn tree(bytes: &[u8]) -> Result<()> {
    let layouts = [
        borders::LAYOUT,
        lines::layout(Connectivity::Four),
        lines::layout(Connectivity::Eight),
        paths::layout(Connectivity::Eight),
    ];
    let mut cursor = Cursor(bytes);
    let layout = layouts[usize::from(cursor.byte()?) % layouts.len()];
    Tree::read(cursor.rest(), layout).map(drop)
}

/// A block's size and type, its trees, and one stack.
fn raster_block(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    let [width, height, sample, planes] = cursor.array()?.map(usize::from);
    let sample = SAMPLES[sample % SAMPLES.len()];
    let stack = Stack::of(sample, (planes % 4 + 1).min(Stack::MAX_BYTES / sample.bytes()));
    let (form, trees) =
        (BlockFormat { width: width % 128 + 1, height: height % 128 + 1, stack }, Trees::read(cursor.counted()?)?);
    let pixels = raster::decode(&Stored::read(&mut cursor)?, form, &trees)?;
    assert_eq!(pixels.len(), form.area() * stack.pixel_bytes());
    Ok(())
}

/// The numbers of features, fields and geometry fields, and a group.
fn vector_group(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    let [features, fields, geometries] = cursor.array()?.map(usize::from);
    let info = LayerInfo {
        fields: vec![Field::default(); fields % 32],
        geometry_fields: vec![GeometryField::default(); geometries % 3],
        ..LayerInfo::default()
    };
    for geometry in Group::decode(cursor.rest(), &LayerHead { info, grid: None }, features)?.geometries {
        assert!(geometry.nodes.is_empty() || crate::map::geometry::Geometry::from_wkb(&geometry.to_wkb())? == geometry);
        Grid { origin: [0.0; 2], size: 1.0 }.place(&geometry);
    }
    Ok(())
}

/// Which kind of section, how many items it has, and the section.
fn tile_sections(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    match cursor.array()?.map(usize::from) {
        [0, count] => bundle::decode(cursor.rest(), count)?.iter().try_for_each(|item| item.to_bytes().map(drop)),
        [1, count] => decode_entries(cursor.rest(), count).map(drop),
        [2, _] => files::decode(cursor.rest()).map(drop),
        _ => patch::put_back([cursor.counted()?, cursor.rest()], 1 << 20, |tile| Ok(vec![0; tile as usize % 4096]))
            .map(drop),
    }
}

fn chain_codes(bytes: &[u8]) -> Result<()> {
    chains::decode(bytes).map(drop)
}

/// The formats of other people that we parse ourselves.
fn inputs(bytes: &[u8]) -> Result<()> {
    if netpbm::is_netpbm(bytes) {
        return netpbm::read(bytes).map(drop);
    }
    if bytes.starts_with(b"PMTiles") {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, bytes)?;
        let Some(mut source) = TileSource::open(file.path(), bytes, None, &std::env::temp_dir())? else {
            return Ok(());
        };
        return source.tiles.iter().take(64).try_for_each(|tile| (source.fetch)(tile).map(drop));
    }
    // A PNG's chunks have checksums too.
    let (mut file, mut offset) = (bytes.to_vec(), 8);
    while let Ok(length) =
        Cursor(file.get(offset..).unwrap_or_default()).array().map(|length| u32::from_be_bytes(length) as usize)
        && let Some(chunk) = file.get_mut(offset + 4..offset + 12 + length)
    {
        let checksum = crc32fast::hash(&chunk[..4 + length]).to_be_bytes();
        chunk[4 + length..].copy_from_slice(&checksum);
        offset += 12 + length;
    }
    for exact in [false, true].into_iter().filter(|_| bundle::pixels_in(&file) <= 1 << 14) {
        let items = vec![bundle::Item::parse(file.clone(), exact).0];
        let stored = bundle::encode(items.clone(), &crate::codec::Options::default())?;
        assert!(bundle::decode(&stored, 1).is_ok_and(|decoded| decoded == items), "what is encoded must decode");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mutated_input_never_makes_a_parser_panic() {
        let seeds = seeds(std::path::Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen"))).unwrap();
        let mut random = fastrand::Rng::with_seed(9);
        for (name, target) in TARGETS {
            let own: Vec<&Vec<u8>> = seeds.iter().filter(|seed| seed.0 == name).map(|seed| &seed.1).collect();
            assert!(own.iter().any(|seed| target(seed).is_ok()), "{name} has no seed that gets through");
            let mut refused = 0;
            for _ in 0..400 {
                let mut bytes = own[random.usize(..own.len())].clone();
                for _ in 0..random.usize(1..4) {
                    let at = random.usize(..bytes.len()) >> random.u32(..6);
                    bytes[at] = [bytes[at] ^ 1 << random.u32(..8), random.u8(..), 0, 255][random.usize(..4)];
                }
                bytes.truncate(if random.u8(..8) == 0 { random.usize(..bytes.len()) } else { bytes.len() });
                refused += usize::from(target(&bytes).is_err());
            }
            assert!(refused > 0, "{name} refused nothing");
        }
    }
}
