//! The frame around each section.

use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result};

pub const MAGIC: &[u8; 4] = b"MAPC";
pub const VERSION: u8 = 1;
pub const FIRST_OFFSET: u64 = 5;
pub const MAX_PAYLOAD: usize = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionKind {
    /// Opens a part, and describes it.
    Head,
    /// What the blocks that follow it share.
    Model,
    Block,
    /// Stands where `repair` could not save a block.
    Lost,
    Index,
}

/// What a part holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    Raster,
    Layer,
    Tiles,
    Database,
    File,
    Chains,
    /// What the source was, and what became known of it only by reading it all.
    Origin,
}

impl PartKind {
    pub fn of(number: u8) -> Result<Self> {
        let all = [Self::Raster, Self::Layer, Self::Tiles, Self::Database, Self::File, Self::Chains, Self::Origin];
        all.get(usize::from(number)).copied().ok_or_else(|| Error::too_new(format!("a part of kind {number}")))
    }
}

/// A section's kind and the length of its payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub kind: SectionKind,
    pub length: usize,
}

impl Frame {
    pub fn put(self, out: &mut Vec<u8>) {
        out.put_varint((self.length as u64) << 3 | self.kind as u64);
    }

    pub fn read(cursor: &mut Cursor) -> Result<Self> {
        use SectionKind::{Block, Head, Index, Lost, Model};
        let word = cursor.count(MAX_PAYLOAD << 3 | 7)?;
        let kind = [Head, Model, Block, Lost, Index].get(word & 7).copied();
        Ok(Self {
            kind: kind.ok_or_else(|| Error::too_new(format!("a section of kind {}", word & 7)))?,
            length: word >> 3,
        })
    }

    /// The bytes before the payload. The last checks the others, so that a search for sections goes fast.
    pub fn opening(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes);
        bytes.push(crc32fast::hash(&bytes) as u8);
        bytes
    }

    pub fn stored_length(self) -> u64 {
        let word = (self.length as u64) << 3 | 7;
        u64::from(word.ilog2() / 7 + 1) + 1 + self.length as u64 + 4
    }

    /// The bytes after the payload. With the section's ordinal in them, a section in the wrong place fails too.
    pub fn closing(self, payload: &[u8], ordinal: u32) -> [u8; 4] {
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&self.opening());
        checksum.update(payload);
        (checksum.finalize() ^ ordinal).to_le_bytes()
    }

    /// Splits a stored section into its payload and the ordinal that would make its checksum right.
    pub fn open(self, stored: &[u8]) -> Option<(&[u8], u32)> {
        let (payload, closing) = stored.strip_prefix(self.opening().as_slice())?.split_last_chunk::<4>()?;
        Some((payload, u32::from_le_bytes(*closing) ^ u32::from_le_bytes(self.closing(payload, 0))))
    }
}

/// What a block says about itself, so that it can be placed even when the index is gone.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    /// The ordinal of its part's head.
    pub head: u32,
    /// How many sections back its model lies, or 0.
    pub model_back: u32,
    pub number: usize,
    /// What a reader chooses blocks by: a bounding box, or a range of tiles.
    pub key: Vec<u8>,
}

impl Label {
    pub fn put(&self, out: &mut Vec<u8>) {
        [self.head.into(), self.model_back.into(), self.number as u64]
            .into_iter()
            .for_each(|field| out.put_varint(field));
        out.put_counted(&self.key);
    }

    pub fn read(cursor: &mut Cursor) -> Result<Self> {
        let mut field = || cursor.count(u32::MAX as usize);
        Ok(Self {
            head: field()? as u32,
            model_back: field()? as u32,
            number: field()?,
            key: cursor.counted()?.to_vec(),
        })
    }
}
