//! What a file holds, and where its bytes go.

mod content;
mod picture;
mod tally;

use crate::{ContentKind, Observer, Result, Storage, mapc_file};
use mapchain_codec::error::InFile;
use mapchain_format::archive::Archived;
use mapchain_format::container::{Container, VERSION};
use mapchain_format::content::Content;
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::Path;

/// Where a file's bytes go. These add up to its size.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Bytes {
    /// Where chains start, and the colours along them.
    pub starts: u64,
    /// Context trees.
    pub tree: u64,
    /// The turns of chains.
    pub chain_codes: u64,
    /// All that pixel coders wrote.
    pub fallback: u64,
    /// Coordinates that are not chain codes.
    pub vertices: u64,
    /// The values of fields, and the rows of databases.
    pub attributes: u64,
    /// Files and tiles that are kept byte for byte.
    pub verbatim: u64,
    /// Parity, and the frames of packets.
    pub protection: u64,
    /// All the rest: descriptions, palettes, lists of tiles, checksums and the index.
    pub metadata: u64,
}

/// A summary of a file. It serialises to what `mapchain info --json` prints, which also describes the map.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// The version of the format.
    pub version: u8,
    /// What the file holds.
    pub kind: ContentKind,
    /// What is particular to the kind.
    #[serde(flatten)]
    content: serde_json::Map<String, serde_json::Value>,
    /// The size of the file.
    pub file_bytes: u64,
    /// The name of its protection.
    pub protection: Option<&'static str>,
    /// The number of blocks, in all parts.
    pub blocks: usize,
    /// How many of them a repair has marked as lost.
    pub lost_blocks: usize,
    /// How many blocks use each method.
    pub methods: BTreeMap<&'static str, u64>,
    /// How many blocks use each coder of chain codes.
    pub coders: BTreeMap<&'static str, u64>,
    /// The number of turns in all chains.
    pub chain_symbols: u64,
    /// Of the whole file, if it is a raster.
    pub bits_per_pixel: Option<f64>,
    /// Of the chain codes, if there are any.
    pub bits_per_symbol: Option<f64>,
    /// Where the bytes go.
    pub bytes: Bytes,
}

impl Info {
    /// Reads every block of a file on disk, without decoding any. `observer` is warned of damage that was corrected.
    pub fn of_file(path: &Path, observer: &dyn Observer) -> Result<Self> {
        let container = mapc_file::open(path)?;
        let info = Self::of(&container).in_file(path)?;
        mapc_file::warn_of_corrections(&container, observer);
        Ok(info)
    }

    /// As [`of_file`](Self::of_file), wherever the file is.
    pub fn of_storage(storage: impl Storage + 'static, observer: &dyn Observer) -> Result<Self> {
        let container = mapc_file::open_storage(storage)?;
        let info = Self::of(&container)?;
        mapc_file::warn_of_corrections(&container, observer);
        Ok(info)
    }

    fn of(container: &Container) -> Result<Self> {
        let file_bytes = container.stored_size;
        // Every file of an archive is exact, so there the kind of its map says more.
        let content =
            if Archived::of(container)?.is_some() { Content::as_map(container) } else { Content::of(container) };
        let kind = match content? {
            Content::Raster(_) => ContentKind::Raster,
            Content::Layers => ContentKind::Vector,
            Content::Tiles(_) => ContentKind::Tiles,
            Content::Files(..) => ContentKind::Exact,
            Content::Chains => ContentKind::Chains,
        };
        let mut description = content::Description::new(container)?;
        let mut tally = tally::Tally::default();
        for part in &container.parts {
            description.add_part(part)?;
            tally.add_part(part)?;
        }
        let tally::Tally { mut bytes, methods, coders, chain_symbols } = tally;
        let Bytes { starts, tree, chain_codes, fallback, vertices, attributes, verbatim, .. } = bytes;
        bytes.metadata = container.size - (starts + tree + chain_codes + fallback + vertices + attributes + verbatim);
        bytes.protection = file_bytes.saturating_sub(container.size);
        Ok(Self {
            version: VERSION,
            kind,
            content: description.members,
            file_bytes,
            protection: container.protection().map(|protection| protection.name()),
            blocks: container.parts.iter().map(|part| part.block_count()).sum(),
            lost_blocks: container.lost_blocks(),
            methods,
            coders,
            chain_symbols,
            bits_per_pixel: description.pixels.map(|pixels| 8.0 * file_bytes as f64 / pixels),
            bits_per_symbol: (chain_symbols > 0).then(|| 8.0 * chain_codes as f64 / chain_symbols as f64),
            bytes,
        })
    }
}

/// Draws a file's map as a PNG picture, with each block's method and cost over it. With `force`, an output that exists
/// is replaced.
pub fn draw_blocks(input: &Path, output: &Path, force: bool) -> Result<()> {
    let destination = mapchain_io::staging::Destination { path: output.to_owned(), force };
    picture::draw(&mapc_file::open(input)?, input, &destination)
}
