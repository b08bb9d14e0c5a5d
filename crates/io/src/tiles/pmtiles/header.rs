//! The header of 127 bytes.

use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::{Error, Result};

pub const MAGIC: &[u8] = b"PMTiles";
const VERSION: u8 = 3;
pub const HEADER_BYTES: usize = 127;
pub const DESCRIPTION_BYTES: usize = 29;

// The codes for compression.
pub const UNKNOWN_COMPRESSION: u8 = 0;
pub const UNCOMPRESSED: u8 = 1;
pub const GZIP: u8 = 2;
pub const ZSTD: u8 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ByteRange {
    pub offset: u64,
    pub length: u64,
}

impl ByteRange {
    pub fn end(self) -> u64 {
        self.offset.saturating_add(self.length)
    }

    /// The range of that length that follows this one.
    pub fn followed_by(self, length: u64) -> Self {
        Self { offset: self.end(), length }
    }

    /// The place in the file of a range that is counted from the start of `section`.
    pub fn within(self, section: Self) -> Self {
        Self { offset: section.offset.saturating_add(self.offset), ..self }
    }
}

pub struct PmTilesHeader {
    pub root: ByteRange,
    pub metadata: ByteRange,
    pub leaves: ByteRange,
    pub tile_data: ByteRange,
    pub addressed_tiles: u64,
    pub tile_entries: u64,
    pub distinct_tiles: u64,
    /// Whether the tiles' bytes lie in the order of their ids.
    pub is_clustered: bool,
    /// Of the directories and the metadata.
    pub internal_compression: u8,
    /// The rest, as it stands: the tiles' compression and type, the zoom levels, the bounds and the centre.
    pub description: Vec<u8>,
}

impl PmTilesHeader {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        cursor.take(MAGIC.len())?;
        let version = cursor.byte()?;
        if version != VERSION {
            return Err(Error::input(format!("is PMTiles version {version}, and only version {VERSION} is read")));
        }
        Ok(Self {
            root: read_range(&mut cursor)?,
            metadata: read_range(&mut cursor)?,
            leaves: read_range(&mut cursor)?,
            tile_data: read_range(&mut cursor)?,
            addressed_tiles: read_u64(&mut cursor)?,
            tile_entries: read_u64(&mut cursor)?,
            distinct_tiles: read_u64(&mut cursor)?,
            is_clustered: cursor.byte()? != 0,
            internal_compression: cursor.byte()?,
            description: cursor.take(DESCRIPTION_BYTES)?.to_vec(),
        })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.push(VERSION);
        for range in [self.root, self.metadata, self.leaves, self.tile_data] {
            bytes.extend(range.offset.to_le_bytes());
            bytes.extend(range.length.to_le_bytes());
        }
        for count in [self.addressed_tiles, self.tile_entries, self.distinct_tiles] {
            bytes.extend(count.to_le_bytes());
        }
        bytes.push(self.is_clustered.into());
        bytes.push(self.internal_compression);
        bytes.extend(&self.description);
        bytes
    }
}

fn read_u64(cursor: &mut Cursor) -> Result<u64> {
    cursor.array().map(u64::from_le_bytes)
}

fn read_range(cursor: &mut Cursor) -> Result<ByteRange> {
    Ok(ByteRange { offset: read_u64(cursor)?, length: read_u64(cursor)? })
}
