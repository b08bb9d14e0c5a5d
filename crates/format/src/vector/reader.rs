//! Decodes the groups of a layer.

use crate::container::{Container, Part, PartKind};
use crate::map::geometry::Bounds;
use crate::map::origin::{LayerMetadata, Origin};
use crate::map::vector::{Feature, LayerHead};
use crate::wire::GroupKey;
use mapchain_codec::error::Result;
use mapchain_codec::vector::Group;
use std::sync::Arc;

pub struct LayerReader {
    pub part: Arc<Part>,
    pub head: LayerHead,
    /// Where `repair` could not tell what a lost group held, it has no features and no bounds.
    pub keys: Vec<GroupKey>,
    /// The default unless the reader came from [`LayerReader::all`].
    pub metadata: LayerMetadata,
}

impl LayerReader {
    pub fn new(part: &Arc<Part>) -> Result<Self> {
        let head = part.read_head::<LayerHead>()?;
        head.check()?;
        let read_key = |key: &[u8]| match key {
            [] => Ok(GroupKey { features: 0, bounds: Bounds::EMPTY }),
            key => GroupKey::read(key),
        };
        let keys = part.listed.iter().map(|block| read_key(&block.key)).collect::<Result<_>>()?;
        Ok(Self { part: part.clone(), head, keys, metadata: LayerMetadata::default() })
    }

    /// Every layer of a file, each with what `origin` says of it.
    pub fn all(container: &Container, origin: &Origin) -> Result<Vec<Self>> {
        let mut layers: Vec<Self> = container.parts_of(PartKind::Layer).map(Self::new).collect::<Result<_>>()?;
        // Once a layer has been lost, there is no telling which entry is whose.
        if origin.layers.len() == layers.len() {
            for (layer, metadata) in layers.iter_mut().zip(&origin.layers) {
                layer.metadata = metadata.clone();
            }
        }
        Ok(layers)
    }

    /// `None` for a group that is marked as lost.
    pub fn group(&self, number: usize) -> Result<Option<Group>> {
        let decode = |bytes: &[u8]| Group::decode(bytes, self.head.info.layout(), self.keys[number].features);
        self.part.with_block(number, |bytes| bytes.map(decode).transpose())
    }

    /// A group's features, in map units.
    pub fn features(&self, number: usize) -> Result<Vec<Feature>> {
        let Some(mut group) = self.group(number)? else { return Ok(Vec::new()) };
        if let Some(grid) = self.head.grid {
            for geometry in &mut group.geometries {
                *geometry = grid.place(geometry);
            }
        }
        Ok(group.into_features(self.head.info.layout()))
    }

    /// Without the features that have been lost.
    pub fn feature_count(&self) -> u64 {
        let intact = self.keys.iter().zip(&self.part.listed).filter(|(_, block)| !block.is_lost());
        intact.map(|(key, _)| key.features as u64).sum()
    }

    pub fn bounds(&self) -> Bounds {
        self.keys.iter().map(|key| key.bounds).fold(Bounds::EMPTY, Bounds::union)
    }
}
