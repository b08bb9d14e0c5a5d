//! The head of a part of recipes. The order and the types of the fields are part of the format.

use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_codec::symbols::bytes;
use mapchain_format::map::Text;
use mapchain_format::wire::{Budget, Head};
use serde::{Deserialize, Serialize};

const MAX_HEAD_BYTES: usize = 1 << 24;
/// The layout of a file that is all remainder.
pub const NO_LAYOUT: u8 = 0;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct RecipeHead {
    pub steps: Vec<Step>,
}

/// Rebuilds some files. Files are numbered through all steps.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Step {
    pub layout: u8,
    pub files: Vec<FileRecord>,
    /// The length of each stream of the recipe. In the pool they come before the remainder.
    pub streams: Vec<u64>,
    pub remainder: u64,
    /// Each counts among all parts that hold pixels.
    pub images: Vec<u32>,
    /// Each counts among the parts that hold layers.
    pub layers: Vec<u32>,
    /// Files of earlier steps.
    pub members: Vec<u32>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct FileRecord {
    /// A member of another file has none.
    pub name: Option<Text>,
    pub size: u64,
    /// The CRC-32, little-endian.
    pub checksum: [u8; 4],
}

impl RecipeHead {
    /// The files that are written out.
    pub fn named_files(&self) -> impl Iterator<Item = (&Text, &FileRecord)> {
        self.steps.iter().flat_map(|step| &step.files).filter_map(|file| Some((file.name.as_ref()?, file)))
    }

    /// The names of the layouts in use, the outermost first.
    pub fn layout_names(&self) -> Vec<&'static str> {
        let mut names = Vec::new();
        for layout in self.steps.iter().rev().filter_map(|step| crate::layouts::numbered(step.layout).ok()) {
            if !names.contains(&layout.name()) {
                names.push(layout.name());
            }
        }
        names
    }
}

impl Head for RecipeHead {
    fn to_bytes(&self) -> Result<Vec<u8>> {
        let plain = postcard::to_stdvec(self).map_err(|_| Error::malformed("recipe"))?;
        ensure_valid(plain.len() <= MAX_HEAD_BYTES, "recipe")?;
        Ok(bytes::pack(&plain, &[]))
    }

    /// A file has one recipe, whose own limit keeps it within what any head may take.
    fn read(packed: &[u8], _: Budget) -> Result<Self> {
        postcard::from_bytes(&bytes::unpack(packed, &[], MAX_HEAD_BYTES)?).map_err(|_| Error::malformed("recipe"))
    }
}
