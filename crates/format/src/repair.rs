//! Copies what is intact in a damaged file, and marks the rest as lost.

use crate::container::salvage::{Salvage, SavedPart};
use crate::container::{BlockEntry, PartKind, Writer};
use crate::map::raster::RasterHead;
use crate::map::shown;
use crate::map::tiles::Address;
use crate::map::vector::LayerHead;
use crate::wire::{Budget, GroupKey, Head, TileKey};
use mapchain_codec::error::{Error, Result};
use mapchain_codec::raster::Trees;

/// What a repair saved, and what it could not.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Repaired {
    /// The number of intact blocks.
    pub saved_blocks: usize,
    /// Each loss, in words.
    pub losses: Vec<String>,
}

/// Fails if nothing could be read from what is left.
pub fn check_repairable(salvage: &Salvage) -> Result<()> {
    if salvage.parts.iter().all(|part| part.kind == PartKind::Origin) {
        return Err(Error::damaged("has lost its description, without which no block can be read"));
    }
    Ok(())
}

pub fn copy_intact(salvage: &Salvage, writer: &mut Writer) -> Result<Repaired> {
    let mut repaired = Repaired::default();
    if salvage.lacks_parts {
        repaired.losses.push("a layer or another part, with its description".into());
    }
    for part in &salvage.parts {
        copy_part(salvage, part, writer, &mut repaired)?;
    }
    Ok(repaired)
}

fn copy_part(salvage: &Salvage, part: &SavedPart, writer: &mut Writer, repaired: &mut Repaired) -> Result<()> {
    writer.begin_part(part.kind, &part.head)?;
    let subject = Subject::of(part)?;
    let known = part.blocks.last_key_value().map_or(0, |(&last, _)| last + 1);
    let count = match &subject {
        Subject::Raster { head, .. } => head.blocks(),
        // Where the end is gone, one lost block stands for however many there were.
        _ if !part.is_closed && part.kind != PartKind::Origin => known + 1,
        _ => known,
    };
    let mut model = None;
    for number in 0..count {
        match part.blocks.get(&number) {
            Some(entry) if !entry.is_lost() => {
                let bytes = salvage.block(entry)?;
                if entry.model != model {
                    model = entry.model;
                    let trees = salvage.model(entry)?;
                    Trees::read(&trees)?;
                    writer.model(&trees)?;
                }
                writer.block(&entry.key, &bytes)?;
                repaired.saved_blocks += 1;
            }
            entry => {
                writer.lost_block(entry.map_or(&[], |entry| &entry.key))?;
                repaired.losses.push(subject.loss(number, entry, number >= known));
            }
        }
    }
    Ok(())
}

/// What a part's blocks hold, as far as it takes to name a loss.
enum Subject {
    Raster { head: Box<RasterHead>, is_map: bool },
    Layer { name: String },
    Tiles,
    Database,
    Files,
}

impl Subject {
    fn of(part: &SavedPart) -> Result<Self> {
        Ok(match part.kind {
            PartKind::Raster | PartKind::Image | PartKind::Overview => {
                let head = crate::raster::read_head(part.kind, &part.head, Budget::whole(&part.head))?.raster;
                Self::Raster { head: Box::new(head), is_map: part.kind == PartKind::Raster }
            }
            PartKind::Layer => Self::Layer {
                name: shown(&LayerHead::read(&part.head, Budget::whole(&part.head))?.info.name).into_owned(),
            },
            PartKind::Tiles => Self::Tiles,
            PartKind::Database => Self::Database,
            _ => Self::Files,
        })
    }

    fn loss(&self, number: usize, entry: Option<&BlockEntry>, is_open_end: bool) -> String {
        match self {
            Self::Raster { is_map: false, .. } => "pixels of an overview or another image in the file".into(),
            Self::Raster { head, .. } => {
                format!("the area {} (x, y, width and height in pixels)", head.window_of(number))
            }
            Self::Layer { name } => match entry.and_then(|entry| GroupKey::read(&entry.key).ok()) {
                Some(key) => format!("{} features of layer {name}, within {:?}", key.features, key.bounds.0),
                None if is_open_end => format!("any features of layer {name} in group {} and later", number + 1),
                None => format!("any features of layer {name} in group {}", number + 1),
            },
            Self::Tiles => match entry.and_then(|entry| TileKey::read(&entry.key).ok()) {
                Some(TileKey::Tiles { first, count }) => {
                    format!("{count} distinct tiles, from number {first} in the order of addresses")
                }
                Some(TileKey::Entries { first, last, .. }) => {
                    let [first, last] = [first, last].map(|(_, zoom, place)| Address { zoom, place });
                    format!("the tiles from {first} to {last}")
                }
                None => "an unknown number of tiles".into(),
            },
            Self::Database => "rows of the database around the tiles".into(),
            Self::Files => "files that were kept byte for byte".into(),
        }
    }
}
