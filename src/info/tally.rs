//! Counts the bytes, methods and coders of a file's blocks.

use super::Bytes;
use crate::Result;
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::symbols::SymbolStream;
use mapchain_codec::tiles::bundle;
use mapchain_codec::vector::split_group;
use mapchain_format::container::{Part, PartKind};
use mapchain_format::raster::stacks_of;
use mapchain_format::wire::TileKey;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Tally {
    /// Without metadata and protection.
    pub bytes: Bytes,
    pub methods: BTreeMap<&'static str, u64>,
    pub coders: BTreeMap<&'static str, u64>,
    pub chain_symbols: u64,
}

fn length(bytes: &[u8]) -> u64 {
    bytes.len() as u64
}

impl Tally {
    pub fn add_part(&mut self, part: &Part) -> Result<()> {
        let mut models: Vec<_> = part.blocks.iter().filter_map(|block| block.model).collect();
        models.dedup();
        self.bytes.tree += models.iter().map(|model| model.frame.length as u64).sum::<u64>();
        for (number, block) in part.blocks.iter().enumerate() {
            part.with_block(number, |bytes| {
                bytes.map_or(Ok(()), |bytes| self.add_block(part.kind, &block.key, bytes))
            })?;
        }
        Ok(())
    }

    fn add_block(&mut self, kind: PartKind, key: &[u8], bytes: &[u8]) -> Result<()> {
        match kind {
            PartKind::Raster | PartKind::Image | PartKind::Overview => self.add_stacks(bytes)?,
            PartKind::Layer => {
                let (shapes, attributes) = split_group(bytes)?;
                *self.methods.entry(shapes.method()).or_default() += 1;
                if shapes.head.chains.is_some() {
                    self.bytes.starts += length(shapes.side);
                } else {
                    self.bytes.vertices += length(shapes.side);
                }
                self.bytes.tree += length(shapes.tree);
                self.bytes.attributes += length(attributes);
                self.add_chains(shapes.chains)?;
            }
            PartKind::Tiles if matches!(TileKey::read(key)?, TileKey::Tiles { .. }) => {
                let parts = bundle::Parts::of(bytes)?;
                self.bytes.verbatim += length(parts.pool);
                self.bytes.tree += length(parts.trees);
                self.add_stacks(parts.stacks)?;
            }
            PartKind::Database => self.bytes.attributes += length(bytes),
            PartKind::File | PartKind::Recipe | PartKind::Manifest => self.bytes.verbatim += length(bytes),
            PartKind::Chains => {
                let mut cursor = Cursor(bytes);
                self.bytes.starts += length(cursor.counted()?);
                self.bytes.tree += length(cursor.counted()?);
                self.add_chains(cursor.counted()?)?;
            }
            PartKind::Tiles | PartKind::Origin | PartKind::Reference => {}
        }
        Ok(())
    }

    fn add_stacks(&mut self, bytes: &[u8]) -> Result<()> {
        for stored in stacks_of(bytes)? {
            *self.methods.entry(stored.coding.method()).or_default() += 1;
            self.bytes.starts += length(stored.starts);
            self.bytes.fallback += length(stored.pixels);
            self.add_chains(stored.chains)?;
        }
        Ok(())
    }

    fn add_chains(&mut self, stream: &[u8]) -> Result<()> {
        if !stream.is_empty() {
            let head = SymbolStream::head(&mut Cursor(stream))?;
            self.chain_symbols = self.chain_symbols.saturating_add(head.symbols);
            self.bytes.chain_codes += length(stream);
            *self.coders.entry(head.coder.name()).or_default() += 1;
        }
        Ok(())
    }
}
