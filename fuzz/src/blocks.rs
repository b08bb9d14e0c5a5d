//! Targets that decode single blocks.

use mapchain::{Connectivity, Result, SampleType};
use mapchain_codec::chain::{borders, lines, paths};
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::raster::{self, BlockFormat, Stored, Trees};
use mapchain_codec::symbols::context_tree::Tree;
use mapchain_codec::tiles::{bundle, decode_entries, patch};
use mapchain_codec::vector::{Grid, Group};
use mapchain_codec::{chains, files};
use mapchain_format::map::geometry::Geometry;
use mapchain_format::map::raster::Stack;
use mapchain_format::map::vector::{Field, GeometryField, LayerInfo};

pub const SAMPLES: [SampleType; 16] = {
    use SampleType::*;
    [U8, I8, U16, I16, U32, I32, U64, I64, F16, F32, F64, ComplexI16, ComplexI32, ComplexF16, ComplexF32, ComplexF64]
};
pub const MAX_SIDE: usize = 128;

/// Which walk it is for, and a context tree.
pub fn tree(bytes: &[u8]) -> Result<()> {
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
pub fn raster_block(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    let [width, height, sample, planes] = cursor.array()?.map(usize::from);
    let sample = SAMPLES[sample % SAMPLES.len()];
    let stack = Stack::of(sample, (planes % 4 + 1).min(Stack::MAX_BYTES / sample.bytes()));
    let format = BlockFormat { width: width % MAX_SIDE + 1, height: height % MAX_SIDE + 1, stack };
    let trees = Trees::read(cursor.counted()?)?;
    let pixels = raster::decode(&Stored::read(&mut cursor)?, format, &trees)?;
    assert_eq!(pixels.len(), format.area() * stack.pixel_bytes());
    Ok(())
}

/// The numbers of features, fields and geometry fields, and a group.
pub fn vector_group(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    let [features, fields, geometries] = cursor.array()?.map(usize::from);
    let info = LayerInfo {
        fields: vec![Field::default(); fields % 32],
        geometry_fields: vec![GeometryField::default(); geometries % 3],
        ..LayerInfo::default()
    };
    for geometry in Group::decode(cursor.rest(), info.layout(), features)?.geometries {
        assert!(geometry.nodes.is_empty() || Geometry::from_wkb(&geometry.to_wkb())? == geometry);
        Grid { origin: [0.0; 2], size: 1.0 }.place(&geometry);
    }
    Ok(())
}

/// Which kind of section, how many items it has, and the section.
pub fn tile_section(bytes: &[u8]) -> Result<()> {
    let mut cursor = Cursor(bytes);
    match cursor.array()?.map(usize::from) {
        [0, count] => bundle::decode(cursor.rest(), count)?.iter().try_for_each(|item| item.to_bytes().map(drop)),
        [1, count] => decode_entries(cursor.rest(), count).map(drop),
        [2, _] => files::decode(cursor.rest()).map(drop),
        _ => {
            let any_tile = |tile: u32| Ok(vec![0; tile as usize % 4096]);
            patch::put_back([cursor.counted()?, cursor.rest()], 1 << 20, any_tile).map(drop)
        }
    }
}

pub fn chain_codes(bytes: &[u8]) -> Result<()> {
    chains::decode(bytes).map(drop)
}
