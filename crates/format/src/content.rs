//! What a file holds, by the way that it is decoded.

use crate::container::{Container, Part, PartKind};
use crate::files::FilesReader;
use crate::map::Text;
use crate::map::files::Purpose;
use crate::tiles::TileReader;
use mapchain_codec::error::{Error, Result};
use std::sync::Arc;

pub enum Content {
    /// There may be layers beside it.
    Raster(Arc<Part>),
    Layers,
    Tiles(TileReader),
    /// Files kept whole, with the name of the main one; a folder has none.
    Files(FilesReader, Option<Text>),
    Chains,
}

impl Content {
    pub fn of(container: &Container) -> Result<Self> {
        let mut folder = None;
        for files in FilesReader::all(container)? {
            match files.purpose.clone() {
                Purpose::Whole(name) => return Ok(Self::Files(files, Some(name))),
                Purpose::Folder => folder = Some(files),
                Purpose::Archive(_) => {}
            }
        }
        if let Some(reader) = TileReader::of(container)? {
            Ok(Self::Tiles(reader))
        } else if let Some(part) = container.part(PartKind::Raster) {
            Ok(Self::Raster(part.clone()))
        } else if container.part(PartKind::Layer).is_some() {
            Ok(Self::Layers)
        } else if let Some(files) = folder {
            Ok(Self::Files(files, None))
        } else if container.part(PartKind::Chains).is_some() {
            Ok(Self::Chains)
        } else {
            Err(Error::damaged("holds no map"))
        }
    }
}
