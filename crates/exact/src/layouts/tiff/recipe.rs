//! The records of a recipe, all of which are part of the format.

use super::codec::{Codec, Coding};
use super::grid::{Grid, MAX_CHUNKS};
use super::ifd::{Array, MAX_DIRECTORIES};
use super::padding::Fill;
use super::sequence;
use crate::compression::deflate::Replay;
use crate::stream::{StreamReader, StreamWriter};
use mapchain_codec::error::{Result, ensure_valid};
use mapchain_format::raster::resampling::Method;
use mapchain_format::raster::resampling::Resampler;
use serde::{Deserialize, Serialize};

/// The numbers of the streams. Empty ones at the end are left out.
pub const STRUCTURE: usize = 0;
pub const DETAILS: usize = 1;
pub const PADDING: usize = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Head {
    pub grid: Grid,
    pub codec: Codec,
    pub source: Source,
    /// The tables that the recipe writes.
    pub offsets: Option<Array>,
    pub byte_counts: Option<Array>,
}

/// Where a directory's pixels come from.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Source {
    Nowhere,
    /// The bands of the next image.
    Image,
    /// The mask of the first image.
    Mask,
    /// The next image, added to a prediction.
    Difference(Prediction),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prediction {
    /// How many directories back the larger image is.
    pub distance: usize,
    pub method: Method,
    pub nodata: Option<u64>,
}

impl Prediction {
    /// `None` unless `grid` can be an overview of `parent`.
    pub fn resampler(self, parent: &Grid, grid: &Grid) -> Option<Resampler> {
        let Self { method, nodata, .. } = self;
        let component = grid.samples.kind.component();
        let resampler = Resampler { method, source: parent.whole(), target: grid.whole(), component, nodata };
        (parent.samples == grid.samples && resampler.is_valid()).then_some(resampler)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Chunk {
    Made(Making),
    /// Its bytes are in the remainder.
    Kept {
        length: u64,
    },
    /// The tables give it the same bytes as the earlier chunk of this number.
    Same(usize),
    /// It has no bytes of its own in the file. A sparse chunk has zeros here.
    Stated {
        offset: u64,
        length: u64,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Making {
    pub coding: Coding,
    pub has_details: bool,
    /// A tile that ends with the image, or a last strip that does not.
    pub has_other_height: bool,
    /// To the right, and below.
    pub fills: [Fill; 2],
    pub ending: Ending,
}

/// How the chunk in the file ends otherwise than the one that is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ending {
    /// Bytes to drop.
    pub cut: u8,
    /// Bytes that follow, in the remainder.
    pub surplus: u64,
}

impl Chunk {
    pub fn is_placed(&self) -> bool {
        matches!(self, Self::Made(_) | Self::Kept { .. })
    }

    fn is_valid(&self) -> bool {
        match self {
            Self::Made(Making { coding: Coding::Deflate { replay: Some(Replay::Corrected(_)), .. }, .. }) => false,
            Self::Made(making) => making.fills.iter().all(Fill::is_valid),
            _ => true,
        }
    }
}

pub struct DirectoryRecipe {
    pub head: Head,
    pub chunks: Vec<Chunk>,
}

pub fn write_directories(directories: &[DirectoryRecipe], stream: &mut StreamWriter) -> Result<()> {
    stream.varint(directories.len() as u64)?;
    for directory in directories {
        stream.record(&directory.head)?;
        sequence::write(&directory.chunks, stream)?;
    }
    Ok(())
}

pub fn read_directories(stream: &mut StreamReader) -> Result<Vec<DirectoryRecipe>> {
    let mut directories = Vec::new();
    let mut total = 0;
    for _ in 0..stream.count(MAX_DIRECTORIES)? {
        let head: Head = stream.record()?;
        ensure_valid(head.grid.is_valid() && head.codec.predictor.suits(head.grid.samples.bits), "recipe")?;
        total += head.grid.chunks();
        ensure_valid(total <= MAX_CHUNKS, "recipe")?;
        let chunks = sequence::read(head.grid.chunks(), stream, Chunk::is_valid)?;
        directories.push(DirectoryRecipe { head, chunks });
    }
    Ok(directories)
}
