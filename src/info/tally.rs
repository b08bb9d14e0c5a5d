//! Counts the bytes, methods and coders of a file's blocks.

use super::Bytes;
use crate::{Coder, Result};
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::raster::{Stored, chain_share};
use mapchain_codec::symbols::SymbolStream;
use mapchain_codec::tiles::bundle;
use mapchain_codec::vector::split_group;
use mapchain_format::container::{Part, PartKind};
use mapchain_format::parallel::in_order;
use mapchain_format::raster::{RasterReader, Record, stacks_of};
use mapchain_format::wire::TileKey;
use std::collections::BTreeMap;
use std::sync::Arc;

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
    pub fn add_part(&mut self, part: &Arc<Part>) -> Result<()> {
        let mut last_model = None;
        for number in 0..part.block_count() {
            let model = part.entry(number)?.model;
            if let Some(model) = model.filter(|_| model != last_model) {
                self.bytes.tree += model.frame.length as u64;
            }
            last_model = model;
        }
        if part.kind.has_pixels() {
            return self.add_raster(&RasterReader::new(part)?);
        }
        for (number, block) in part.listed.iter().enumerate() {
            part.with_block(number, |bytes| {
                bytes.map_or(Ok(()), |bytes| self.add_block(part.kind, &block.key, bytes))
            })?;
        }
        Ok(())
    }

    fn add_raster(&mut self, raster: &RasterReader) -> Result<()> {
        let tally_record = |_, record: Option<Record>| {
            let mut tally = Self::default();
            let Some(Record { stored, format, trees }) = record else { return Ok(tally) };
            tally.add_record(&stored)?;
            if let Some(share) = chain_share(&stored, format, trees)? {
                let all_bytes = std::mem::take(&mut tally.bytes.fallback);
                tally.bytes.chain_codes = ((share.bits / 8.0).round() as u64).min(all_bytes);
                tally.bytes.starts = all_bytes - tally.bytes.chain_codes;
                tally.chain_symbols = share.symbols;
                tally.coders.insert(Coder::Tree.name(), 1);
            }
            Ok(tally)
        };
        let blocks = (0..raster.part.block_count()).map(Ok);
        in_order(
            blocks,
            raster.footprint(),
            |block| raster.map_records(block, tally_record),
            |tallies| {
                tallies.into_iter().for_each(|tally| self.add_tally_of_record(tally));
                Ok(())
            },
        )
    }

    fn add_tally_of_record(&mut self, other: Self) {
        self.bytes.starts += other.bytes.starts;
        self.bytes.chain_codes += other.bytes.chain_codes;
        self.bytes.fallback += other.bytes.fallback;
        self.chain_symbols = self.chain_symbols.saturating_add(other.chain_symbols);
        for (counts, others) in [(&mut self.methods, other.methods), (&mut self.coders, other.coders)] {
            for (name, count) in others {
                *counts.entry(name).or_default() += count;
            }
        }
    }

    fn add_block(&mut self, kind: PartKind, key: &[u8], bytes: &[u8]) -> Result<()> {
        match kind {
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
            // Pixels are counted by their records.
            PartKind::Raster | PartKind::Image | PartKind::Overview => {}
            PartKind::Tiles | PartKind::Origin | PartKind::Reference => {}
        }
        Ok(())
    }

    fn add_stacks(&mut self, bytes: &[u8]) -> Result<()> {
        stacks_of(bytes)?.iter().try_for_each(|stored| self.add_record(stored))
    }

    fn add_record(&mut self, stored: &Stored) -> Result<()> {
        *self.methods.entry(stored.coding.method()).or_default() += 1;
        self.bytes.starts += length(stored.starts);
        self.bytes.fallback += length(stored.pixels);
        self.add_chains(stored.chains)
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
