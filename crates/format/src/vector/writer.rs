//! Encodes a layer, streaming groups of features through the thread pool.

use super::snapping::{Harm, Snapping, declare_linear_types};
use crate::container::{PartKind, Writer};
use crate::map::geometry::{Bounds, Geometry};
use crate::map::origin::{Ids, LayerMetadata};
use crate::map::shown;
use crate::map::vector::{Feature, Grid, LayerHead, LayerInfo, Value};
use crate::observer::Observer;
use crate::parallel::{Footprint, in_order};
use crate::wire::{GroupKey, Head};
use mapchain_codec::error::Result;
use mapchain_codec::vector::{Group, Outlines};
use mapchain_codec::{Effort, Options};

// A group's size is reckoned in vertices. These say how much else counts as one.
const CELLS_PER_VERTEX: f64 = 8.0;
const VALUE_BYTES_PER_VERTEX: f64 = 32.0;
const VERTICES_PER_FEATURE: f64 = 2.0;

pub struct WrittenLayer {
    /// A hash of what each block holds.
    pub fingerprints: Vec<u64>,
    /// All but the encoding of its text.
    pub metadata: LayerMetadata,
}

/// Adds a layer part. With `snapping`, the features must have no arcs.
pub fn write_layer(
    writer: &mut Writer,
    info: &LayerInfo,
    features: impl Iterator<Item = Result<Feature>>,
    snapping: Option<Snapping>,
    options: &Options,
    observer: &dyn Observer,
) -> Result<WrittenLayer> {
    let mut head = LayerHead { info: info.clone(), grid: snapping.map(|snapping| snapping.grid) };
    head.check()?;
    if snapping.is_some() {
        declare_linear_types(&mut head.info);
    }
    writer.begin_part(PartKind::Layer, &head.to_bytes()?)?;

    let mut survey = Survey::new(info);
    let surveyed = features.map(|feature| {
        let feature = feature?;
        survey.add(&feature);
        Ok(feature)
    });
    let mut features = surveyed.fuse();
    let first = next_group(&mut features, info, None, Effort::Default)?;
    let outlines = match &snapping {
        Some(snapping) => Outlines::Cells(snapping.choose_chains(&first, options)?),
        None => Outlines::Exact,
    };
    let chain_grid = if matches!(outlines, Outlines::Cells(Some(_))) { head.grid } else { None };
    let mut features = first.into_iter().map(Ok).chain(features);
    let groups = std::iter::from_fn(move || match next_group(&mut features, info, chain_grid, options.effort) {
        Ok(group) if group.is_empty() => None,
        group => Some(group),
    });

    let memory = if options.effort == Effort::Best { 64 << 20 } else { 24 << 20 };
    let encode = |features| encode_group(Group::of(features, info.layout()), snapping, outlines, options);
    let mut fingerprints = Vec::new();
    let mut harm = Harm::default();
    in_order(groups, Footprint { working: 4 * memory, waiting: memory }, encode, |group| {
        harm.add(group.harm);
        fingerprints.push(group.fingerprint);
        observer.advance(group.key.features as u64);
        writer.block(&group.key.to_bytes(), &group.bytes)
    })?;
    harm.report(&shown(&info.name), observer);
    Ok(WrittenLayer { fingerprints, metadata: survey.metadata })
}

/// Takes features until the group is full. With `chain_grid`, the cells that edges cross count too.
fn next_group(
    features: &mut impl Iterator<Item = Result<Feature>>,
    info: &LayerInfo,
    chain_grid: Option<Grid>,
    effort: Effort,
) -> Result<Vec<Feature>> {
    let value_size = |value: &Value| if let Value::Bytes(bytes) = value { 16 + bytes.len() } else { 8 };
    let geometry_size = |geometry: &Geometry| {
        let cells = chain_grid.map_or(0.0, |grid| grid.length_in_cells(geometry));
        (geometry.points.len() + geometry.nodes.len()) as f64 + cells / CELLS_PER_VERTEX
    };
    let max_features = info.layout().max_features();
    let mut room = f64::from(if effort == Effort::Best { 1 << 19 } else { 1 << 17 });
    let mut group = Vec::new();
    while room > 0.0
        && group.len() < max_features
        && let Some(feature) = features.next().transpose()?
    {
        let vertices: f64 = feature.geometries.iter().map(geometry_size).sum();
        let value_bytes: usize = feature.values.iter().map(value_size).sum();
        room -= vertices + VERTICES_PER_FEATURE + value_bytes as f64 / VALUE_BYTES_PER_VERTEX;
        group.push(feature);
    }
    Ok(group)
}

struct EncodedGroup {
    key: GroupKey,
    bytes: Vec<u8>,
    fingerprint: u64,
    harm: Harm,
}

fn encode_group(
    mut group: Group,
    snapping: Option<Snapping>,
    outlines: Outlines,
    options: &Options,
) -> Result<EncodedGroup> {
    let mut harm = Harm::default();
    let mut bounds = Bounds::EMPTY;
    if let (Some(snapping), Outlines::Cells(chains)) = (snapping, outlines) {
        let snapped = snapping.grid.snap(&group.geometries, chains)?;
        for (before, after) in group.geometries.iter().zip(&snapped) {
            harm.add(snapping.harm(before, after));
            bounds = bounds.union(Bounds::of(&snapping.grid.place(after)));
        }
        group.geometries = snapped;
    } else {
        bounds = group.geometries.iter().map(Bounds::of).fold(bounds, Bounds::union);
    }
    let key = GroupKey { features: group.features(), bounds };
    let fingerprint = group.fingerprint();
    Ok(EncodedGroup { key, bytes: group.encode(outlines, options)?, fingerprint, harm })
}

/// Gathers a layer's metadata as its features go by.
struct Survey<'a> {
    info: &'a LayerInfo,
    metadata: LayerMetadata,
    last_id: i64,
}

impl<'a> Survey<'a> {
    fn new(info: &'a LayerInfo) -> Self {
        Self { info, metadata: LayerMetadata { ids: Ids::Counted, ..LayerMetadata::default() }, last_id: -1 }
    }

    fn add(&mut self, feature: &Feature) {
        self.metadata.ids = match self.metadata.ids {
            Ids::Counted if feature.id.checked_sub(1) == Some(self.last_id) => Ids::Counted,
            Ids::Counted | Ids::Rising if feature.id > self.last_id => Ids::Rising,
            _ => Ids::Unordered,
        };
        self.last_id = feature.id;
        for (field, geometry) in self.info.geometry_fields.iter().zip(&feature.geometries) {
            if let Some(node) = geometry.nodes.first() {
                self.metadata.is_mixed |= field.base_type() != 0 && field.base_type() != node.kind.base();
            }
        }
    }
}
