//! Parts that hold files byte for byte: small ones together, and large ones in pieces.

use crate::container::{Container, Part, PartKind, Writer};
use crate::map::Text;
use crate::map::files::{Piece, Purpose, Role};
use crate::observer::Observer;
use crate::parallel::{Footprint, in_order};
use crate::wire::Head;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::tiles::bundle::{Item, MAX_ITEMS, fingerprint, pixels_in};
use mapchain_codec::{Options, files};
use std::sync::Arc;

/// A block closes at this many bytes, so files are best cut into pieces of this size.
pub const PIECE_BYTES: usize = 8 << 20;
const BLOCK_PIXELS: usize = 1 << 21;
const WORKING_MEMORY: usize = 128 << 20;

/// Adds a part of files, and returns a hash of what each block holds.
pub fn write_files(
    writer: &mut Writer,
    purpose: &Purpose,
    mut pieces: impl Iterator<Item = Result<Piece>>,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Vec<u64>> {
    writer.begin_part(PartKind::File, &purpose.to_bytes()?)?;
    observer.begin("storing", 0);
    let blocks = std::iter::from_fn(|| next_block(&mut pieces).transpose());
    let encode = |mut block: Vec<Piece>| {
        for piece in &mut block {
            if let Item::Bytes(bytes) = &mut piece.content {
                piece.content = Item::parse(std::mem::take(bytes), true).0;
            }
        }
        let fingerprint = fingerprint(&block);
        Ok((files::encode(block, options)?, fingerprint))
    };
    let footprint = Footprint { working: WORKING_MEMORY, waiting: 2 * PIECE_BYTES };
    let mut fingerprints = Vec::new();
    in_order(blocks, footprint, encode, |(bytes, fingerprint)| {
        observer.advance(1);
        fingerprints.push(fingerprint);
        writer.block(&[], &bytes)
    })?;
    Ok(fingerprints)
}

fn next_block(pieces: &mut impl Iterator<Item = Result<Piece>>) -> Result<Option<Vec<Piece>>> {
    let mut block = Vec::new();
    let mut bytes = 0;
    let mut pixels = 0;
    while bytes < PIECE_BYTES
        && pixels < BLOCK_PIXELS
        && block.len() < MAX_ITEMS
        && let Some(piece) = pieces.next().transpose()?
    {
        if let Item::Bytes(content) = &piece.content {
            bytes += content.len();
            pixels += pixels_in(content);
        }
        block.push(piece);
    }
    Ok((!block.is_empty()).then_some(block))
}

pub struct FilesReader {
    pub part: Arc<Part>,
    pub purpose: Purpose,
}

impl FilesReader {
    pub fn new(part: &Arc<Part>) -> Result<Self> {
        Ok(Self { part: part.clone(), purpose: part.read_head::<Purpose>()? })
    }

    /// Every part of files in a file.
    pub fn all(container: &Container) -> Result<Vec<Self>> {
        container.parts_of(PartKind::File).map(Self::new).collect()
    }

    /// Nothing for a block that is marked as lost.
    pub fn pieces(&self, block: usize) -> Result<Vec<Piece>> {
        self.part.with_block(block, |bytes| bytes.map_or(Ok(Vec::new()), files::decode))
    }

    /// The names of the files, folders and links.
    pub fn names(&self) -> Result<Vec<Text>> {
        let mut names = Vec::new();
        for block in 0..self.part.block_count() {
            for piece in self.pieces(block)? {
                if matches!(piece.role, Role::File | Role::Folder | Role::Link) {
                    names.push(piece.name);
                }
            }
        }
        Ok(names)
    }

    /// Hands out every piece in order, with the bytes of its content. It fails at once if any has been lost.
    pub fn for_each_piece(
        &self,
        observer: &dyn Observer,
        mut consume: impl FnMut(Piece, Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        if self.part.lost_blocks() > 0 {
            return Err(Error::damaged(
                "had lost some of its files before it was repaired, and no partial file is written",
            ));
        }
        observer.begin("writing", self.part.block_count() as u64);
        let decode = |block: usize| -> Result<Vec<_>> {
            self.pieces(block)?.into_iter().map(|piece| Ok((piece.content.to_bytes()?, piece))).collect()
        };
        let footprint = Footprint { working: WORKING_MEMORY, waiting: 4 * PIECE_BYTES };
        in_order((0..self.part.block_count()).map(Ok), footprint, decode, |pieces| {
            observer.advance(1);
            pieces.into_iter().try_for_each(|(bytes, piece)| consume(piece, bytes))
        })
    }
}
