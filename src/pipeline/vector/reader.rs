//! Decodes the groups of a layer.

use crate::codec::metadata;
use crate::codec::vector::{Group, GroupKey, LayerHead};
use crate::container::{Container, Part};
use crate::error::Result;
use crate::map::geometry::Bounds;
use crate::map::vector::Feature;

pub struct LayerReader<'a> {
    container: &'a Container,
    pub part: &'a Part,
    pub head: LayerHead,
    /// Where `repair` could not tell what a lost group held, it has no features and no bounds.
    pub keys: Vec<GroupKey>,
}

impl<'a> LayerReader<'a> {
    pub fn new(container: &'a Container, part: &'a Part) -> Result<Self> {
        let head: LayerHead = metadata::unpack(&part.head)?;
        head.check()?;
        let key = |key: &[u8]| GroupKey::read(if key.is_empty() { &[0] } else { key });
        Ok(Self {
            container,
            part,
            head,
            keys: part.blocks.iter().map(|block| key(&block.key)).collect::<Result<_>>()?,
        })
    }

    /// `None` for a group that is marked as lost.
    pub fn group(&self, number: usize) -> Result<Option<Group>> {
        self.container.with_block(self.part, number, |bytes| {
            bytes.map(|bytes| Group::decode(bytes, &self.head, self.keys[number].features)).transpose()
        })
    }

    /// A group's features, in map units.
    pub fn features(&self, number: usize) -> Result<Vec<Feature>> {
        let Some(mut group) = self.group(number)? else { return Ok(Vec::new()) };
        if let Some(grid) = self.head.grid {
            group.geometries.iter_mut().for_each(|geometry| *geometry = grid.place(geometry));
        }
        Ok(group.into_features(&self.head.info))
    }

    pub fn feature_count(&self) -> u64 {
        self.keys
            .iter()
            .zip(&self.part.blocks)
            .filter(|(_, block)| !block.is_lost())
            .map(|(key, _)| key.features as u64)
            .sum()
    }

    pub fn bounds(&self) -> Bounds {
        self.keys.iter().fold(Bounds::EMPTY, |bounds, key| bounds.union(key.bounds))
    }
}
