//! Draws layers and their groups.

use super::block_bytes;
use super::sheet::Sheet;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::vector::split_group;
use mapchain_format::container::{Container, PartKind};
use mapchain_format::map::geometry::{Bounds, Point};
use mapchain_format::vector::LayerReader;

pub fn draw(container: &Container) -> Result<Sheet> {
    let layers = container.parts_of(PartKind::Layer).map(LayerReader::new).collect::<Result<Vec<_>>>()?;
    let whole = layers.iter().map(LayerReader::bounds).fold(Bounds::EMPTY, Bounds::union);
    if whole.is_empty() {
        return Err(Error::input("has no geometry to draw"));
    }
    let [west, south, east, north] = whole.0;
    let mut sheet = Sheet::new([east - west, north - south]);
    let groups = || layers.iter().flat_map(|layer| (0..layer.keys.len()).map(move |group| (layer, group)));
    for (layer, group) in groups() {
        for geometry in layer.features(group)?.iter().flat_map(|feature| &feature.geometries) {
            for edge in geometry.parts().flat_map(|(_, points)| edges_of(points)) {
                sheet.line(edge.map(|point| [point[0] - west, north - point[1]]));
            }
        }
    }
    for (layer, group) in groups() {
        let key = &layer.keys[group];
        if key.bounds.is_empty() {
            continue;
        }
        let [left, bottom, right, top] = key.bounds.0;
        let edges = [left - west, north - top, right - west, north - bottom];
        let method = layer.part.with_block(group, |bytes| bytes.map_or(Ok("lost"), method_of))?;
        sheet.block(edges, method, block_bytes(&layer.part, group)?, format!("{} features", key.features));
    }
    Ok(sheet)
}

fn method_of(group: &[u8]) -> Result<&'static str> {
    let (shapes, _) = split_group(group)?;
    Ok(shapes.method())
}

/// A lone point is an edge to itself.
fn edges_of(points: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    let ends = points.iter().skip(usize::from(points.len() > 1));
    let edges = points.iter().zip(ends).map(|(&from, &to)| [from, to]);
    edges.filter(|[from, to]| (from[0] + from[1] + to[0] + to[1]).is_finite())
}
