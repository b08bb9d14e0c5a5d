//! `repair`: a sound file from a damaged one, with whatever cannot be saved marked as lost.

use super::staging::{Destination, Staging};
use super::{Observer, check, stored};
use crate::codec::metadata;
use crate::codec::raster::Trees;
use crate::codec::raster::grid::RasterHead;
use crate::codec::tiles::TileKey;
use crate::codec::vector::{GroupKey, LayerHead};
use crate::container::salvage::{Salvage, SavedPart};
use crate::container::{BlockEntry, PartKind, Writer};
use crate::error::{Error, InFile, Result};
use crate::map::shown;
use crate::map::tiles::Address;
use std::path::Path;
use std::sync::Arc;

pub struct Repaired {
    pub saved_blocks: usize,
    /// Each loss, in words.
    pub losses: Vec<String>,
}

pub fn repair(input: &Path, destination: &Destination, observer: &dyn Observer) -> Result<Repaired> {
    let salvage = Salvage::of(Arc::new(stored::open_file(input)?)).in_file(input)?;
    if salvage.parts.iter().all(|part| part.kind == PartKind::Origin) {
        return Err(Error::damaged("has lost its description, without which no block can be read").in_file(input));
    }
    let staging = Staging::new(destination, &[input.to_owned()])?;
    let mut repaired = Repaired {
        saved_blocks: 0,
        losses: Vec::from_iter(salvage.lacks_parts.then(|| "a layer or another part, with its description".to_owned())),
    };
    let protection = salvage.container.guard.as_ref().map(|guard| guard.protection());
    stored::write(&staging, protection, |writer| {
        salvage.parts.iter().try_for_each(|part| copy_part(&salvage, part, writer, &mut repaired))
    })
    .in_file(input)?;
    stored::open(&staging.path())
        .and_then(|container| check::fingerprints(&container, observer))
        .map_err(|error| Error::damaged(error.cause()).in_file(input))?;
    staging.publish()?;
    Ok(repaired)
}

fn copy_part(salvage: &Salvage, part: &SavedPart, writer: &mut Writer, repaired: &mut Repaired) -> Result<()> {
    writer.begin_part(part.kind, &part.head)?;
    let raster = (part.kind == PartKind::Raster).then(|| metadata::unpack::<RasterHead>(&part.head)).transpose()?;
    raster.as_ref().map(RasterHead::check).transpose()?;
    let known = part.blocks.last_key_value().map_or(0, |(&last, _)| last + 1);
    // Where the end is gone, one lost block stands for however many there were.
    let count = raster
        .as_ref()
        .map_or(known + usize::from(!part.is_closed && part.kind != PartKind::Origin), RasterHead::blocks);
    let layer = (part.kind == PartKind::Layer).then(|| metadata::unpack::<LayerHead>(&part.head)).transpose()?;
    let mut model = None;
    for number in 0..count {
        let entry = part.blocks.get(&number);
        if let Some(entry) = entry.filter(|entry| !entry.is_lost()) {
            let bytes = salvage.block(entry)?;
            if entry.model != model {
                model = entry.model;
                let trees = salvage.container.model(entry)?;
                Trees::read(&trees).and_then(|_| writer.model(&trees))?;
            }
            writer.block(&entry.key, &bytes)?;
            repaired.saved_blocks += 1;
            continue;
        }
        writer.lost_block(entry.map_or(&[], |entry| &entry.key))?;
        repaired.losses.push(match (&raster, &layer) {
            (Some(head), _) => {
                let window = head.window_of(number);
                format!(
                    "the area {} {} {} {} (x, y, width and height in pixels)",
                    window.x, window.y, window.width, window.height
                )
            }
            (_, Some(head)) => match entry.and_then(|entry| GroupKey::read(&entry.key).ok()) {
                Some(key) => {
                    format!("{} features of layer {}, within {:?}", key.features, shown(&head.info.name), key.bounds.0)
                }
                None => format!(
                    "any features of layer {} in group {} {}",
                    shown(&head.info.name),
                    number + 1,
                    if number < known { "" } else { "and later" }
                )
                .trim()
                .into(),
            },
            _ => other_loss(part.kind, entry),
        });
    }
    Ok(())
}

fn other_loss(kind: PartKind, entry: Option<&BlockEntry>) -> String {
    match (kind, entry.and_then(|entry| TileKey::read(&entry.key).ok())) {
        (PartKind::Tiles, Some(TileKey::Tiles { first, count })) => {
            format!("{count} distinct tiles, from number {first} in the order of addresses")
        }
        (PartKind::Tiles, Some(TileKey::Entries { first, last, .. })) => {
            let [first, last] = [first, last].map(|(_, zoom, place)| Address { zoom, place });
            format!("the tiles from {first} to {last}")
        }
        (PartKind::Tiles, _) => "an unknown number of tiles".into(),
        (PartKind::Database, _) => "rows of the database around the tiles".into(),
        _ => "files that were kept byte for byte".into(),
    }
}
