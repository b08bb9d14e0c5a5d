//! The frame around each section.

use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::error::{Error, Result, ensure_valid};

pub const MAGIC: &[u8; 4] = b"MAPC";
pub const VERSION: u8 = 1;
pub const FIRST_OFFSET: u64 = 5;
pub const MAX_PAYLOAD: usize = 1 << 30;
/// The low bits of a frame's word hold the kind, and the rest the length.
const KIND_BITS: u32 = 3;
const KIND_MASK: u64 = (1 << KIND_BITS) - 1;
const CHECKSUM_BYTES: usize = 4;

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
    /// Leads to the pages of a long index.
    Directory,
}

impl SectionKind {
    fn of(number: u64) -> Result<Self> {
        let all = [Self::Head, Self::Model, Self::Block, Self::Lost, Self::Index, Self::Directory];
        all.get(number as usize).copied().ok_or_else(|| Error::too_new(format!("a section of kind {number}")))
    }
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
    /// Pixels that only a recipe uses. It has the form of a raster.
    Image,
    /// How files are rebuilt from the other parts.
    Recipe,
    /// Stands for the parts of another file of the same archive.
    Reference,
    /// What an archive holds.
    Manifest,
    /// The raster at a smaller size. It has the form of a raster.
    Overview,
}

impl PartKind {
    pub fn has_pixels(self) -> bool {
        matches!(self, Self::Raster | Self::Image | Self::Overview)
    }

    pub fn of(number: u8) -> Result<Self> {
        use PartKind::*;
        let all = [Raster, Layer, Tiles, Database, File, Chains, Origin, Image, Recipe, Reference, Manifest, Overview];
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
    fn word(self) -> u64 {
        (self.length as u64) << KIND_BITS | self.kind as u64
    }

    pub fn put(self, out: &mut Vec<u8>) {
        out.put_varint(self.word());
    }

    pub fn read(cursor: &mut Cursor) -> Result<Self> {
        // The word takes up to 34 bits, so only its length may become a `usize`.
        let word = cursor.varint()?;
        let length = word >> KIND_BITS;
        ensure_valid(length <= MAX_PAYLOAD as u64, "count")?;
        Ok(Self { kind: SectionKind::of(word & KIND_MASK)?, length: length as usize })
    }

    /// The bytes before the payload. The last checks the others, so that a search for sections goes fast.
    pub fn header(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes);
        bytes.push(crc32fast::hash(&bytes) as u8);
        bytes
    }

    /// The bytes of the header, the payload and the checksum.
    pub fn stored_length(self) -> u64 {
        let varint_bytes = (self.word() | KIND_MASK).ilog2() / 7 + 1;
        u64::from(varint_bytes) + 1 + self.length as u64 + CHECKSUM_BYTES as u64
    }

    /// The bytes after the payload. With the section's ordinal in them, a section in the wrong place fails too.
    pub fn checksum(self, payload: &[u8], ordinal: u32) -> [u8; CHECKSUM_BYTES] {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&self.header());
        hasher.update(payload);
        (hasher.finalize() ^ ordinal).to_le_bytes()
    }

    /// Splits a stored section into its payload and the ordinal that would make its checksum right.
    pub fn open(self, stored: &[u8]) -> Option<(&[u8], u32)> {
        let (payload, checksum) = stored.strip_prefix(self.header().as_slice())?.split_last_chunk()?;
        let ordinal = u32::from_le_bytes(*checksum) ^ u32::from_le_bytes(self.checksum(payload, 0));
        Some((payload, ordinal))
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
        out.put_varint(self.head.into());
        out.put_varint(self.model_back.into());
        out.put_varint(self.number as u64);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_frame_is_read_and_a_larger_is_refused() {
        let read_back = |frame: Frame| Frame::read(&mut Cursor(&frame.header()));
        let largest = Frame { kind: SectionKind::Index, length: MAX_PAYLOAD };
        assert_eq!(read_back(largest).unwrap(), largest);
        assert_eq!(largest.stored_length(), 6 + (1 << 30) + 4);
        assert!(read_back(Frame { length: MAX_PAYLOAD + 1, ..largest }).is_err());
    }
}
