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
                Purpose::Folder if container.part(PartKind::Recipe).is_some() => return Ok(Self::Files(files, None)),
                Purpose::Folder => folder = Some(files),
                Purpose::Archive(_) => {}
            }
        }
        if let Some(reader) = TileReader::of(container)? {
            Ok(Self::Tiles(reader))
        } else if let Some(map) = Self::raster_or_layers(container) {
            Ok(map)
        } else if let Some(files) = folder {
            Ok(Self::Files(files, None))
        } else if container.part(PartKind::Chains).is_some() {
            Ok(Self::Chains)
        } else if container.part(PartKind::Reference).is_some() {
            Err(Error::input("only refers to another file of its archive")
                .remedy("open it by its path, in the archive"))
        } else {
            Err(Error::damaged("holds no map"))
        }
    }

    /// As [`of`](Self::of), but files that were kept whole count as the map that their recipe draws on, if it does.
    pub fn as_map(container: &Container) -> Result<Self> {
        Ok(match Self::of(container)? {
            files @ Self::Files(..) => Self::raster_or_layers(container).unwrap_or(files),
            other => other,
        })
    }

    fn raster_or_layers(container: &Container) -> Option<Self> {
        let raster = container.part(PartKind::Raster).map(|part| Self::Raster(part.clone()));
        raster.or_else(|| container.part(PartKind::Layer).map(|_| Self::Layers))
    }
}
