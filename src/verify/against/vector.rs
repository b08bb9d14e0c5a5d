//! Compares stored layers with a source.

use crate::Result;
use mapchain_codec::vector::{Group, split_group};
use mapchain_format::container::{Container, PartKind};
use mapchain_format::map::origin::Origin;
use mapchain_format::map::shown;
use mapchain_format::vector::{LayerReader, LayerSource, VectorSource};
use mapchain_io::gdal::layer_differences;

pub fn differences(container: &Container, source: Option<&dyn VectorSource>) -> Result<Vec<String>> {
    let layers = source.map(VectorSource::layers).transpose()?.unwrap_or_default();
    if layers.len() != container.parts_of(PartKind::Layer).count() {
        return Ok(vec!["the number of layers".into()]);
    }
    let mut found = Vec::new();
    if let Some(source) = source {
        let domains = source.domains()?;
        if Origin::read(container).is_ok_and(|origin| origin.domains != domains) {
            found.push("the field domains".into());
        }
    }
    for (part, in_same_place) in container.parts_of(PartKind::Layer).zip(&layers) {
        let reader = LayerReader::new(part)?;
        let name = &reader.head.info.name;
        let layer = layers.iter().find(|layer| layer.info().name == *name).unwrap_or(in_same_place);
        for what in of_layer(&reader, &**layer)? {
            found.push(format!("{what} in layer {}", shown(name)));
        }
    }
    Ok(found)
}

fn of_layer(reader: &LayerReader, layer: &dyn LayerSource) -> Result<Vec<String>> {
    let ours = &reader.head.info;
    let theirs = layer.info();
    let same_places: Vec<_> = (0..ours.fields.len()).map(Some).collect();
    let mut found = layer_differences(ours, theirs, &same_places);
    if ours.fields.len() != theirs.fields.len() || ours.geometry_fields.len() != theirs.geometry_fields.len() {
        found.push("the number of fields".into());
    } else {
        found.extend(first_differing_feature(reader, layer)?);
    }
    Ok(found)
}

/// A layer on a grid is compared with the source snapped to the same grid.
fn first_differing_feature(reader: &LayerReader, layer: &dyn LayerSource) -> Result<Option<String>> {
    let layout = reader.head.info.layout();
    let mut features = layer.features(reader.head.grid.is_some()).fuse();
    let mut done = 0;
    for (block, key) in reader.keys.iter().enumerate() {
        let mut theirs = Group::of(features.by_ref().take(key.features).collect::<Result<_>>()?, layout);
        if let Some(grid) = reader.head.grid {
            let chains = reader.part.with_block(block, |bytes| {
                Ok(bytes.map(split_group).transpose()?.and_then(|(shapes, _)| shapes.head.chains))
            })?;
            theirs.geometries = grid.snap(&theirs.geometries, chains)?;
        }
        let theirs = theirs.into_features(layout);
        let ours = reader.group(block)?.map(|group| group.into_features(layout)).unwrap_or_default();
        if ours != theirs {
            let same = ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count();
            return Ok(Some(format!("feature number {}", done + same + 1)));
        }
        done += key.features;
    }
    Ok(features.next().map(|_| "the number of features".into()))
}
