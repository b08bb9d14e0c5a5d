//! Finds the intact sections of a damaged file, with the index or without it.

use super::reader::{Place, check_signature};
use super::section::{FIRST_OFFSET, Frame, Label, PartKind, SectionKind};
use super::{BlockEntry, Container, Storage};
use crate::entropy::wire::Cursor;
use crate::error::{ErrorKind, Result};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A part whose head is intact.
pub struct SavedPart {
    pub kind: PartKind,
    pub head: Vec<u8>,
    /// By number. A block is intact if it is here and not marked as lost.
    pub blocks: BTreeMap<usize, BlockEntry>,
    /// Whether nothing is missing between its last block here and the next part or the end.
    pub is_closed: bool,
}

pub struct Salvage {
    /// Reads sections, but lists no parts.
    pub container: Container,
    pub parts: Vec<SavedPart>,
    /// Whether some part is gone with its head.
    pub lacks_parts: bool,
}

/// How far a section's ordinal may jump without a second section to vouch for it.
const SMALL_JUMP: u32 = 4;

impl Salvage {
    pub fn of(file: Arc<dyn Storage>) -> Result<Self> {
        let container = Container::unread(file)?;
        let index = container.read_index().ok();
        // An intact file of a later version must not be "repaired" into this one.
        let signature = check_signature(container.storage());
        let sections = match &index {
            Some(index) => index.iter().map(|(place, key)| (*place, key.clone())).collect(),
            None => scan(&container)?.into_iter().map(|place| (place, Vec::new())).collect::<Vec<_>>(),
        };
        if let Some(error) = signature.err().filter(|error| error.kind() == ErrorKind::TooNew || sections.is_empty()) {
            return Err(error);
        }

        let (mut parts, mut models, mut lacks_parts) = (BTreeMap::<u32, SavedPart>::new(), BTreeMap::new(), false);
        // The part that the section before belonged to, and that section's ordinal.
        let (mut current, mut next_ordinal) = (None, 0);
        for (place, key) in sections {
            let (payload, follows) = (container.section(place).ok(), place.ordinal == next_ordinal);
            next_ordinal = place.ordinal + 1;
            let label = payload.as_ref().and_then(|payload| Label::read(&mut Cursor(payload)).ok());
            match place.frame.kind {
                SectionKind::Head | SectionKind::Index => {
                    current.and_then(|head| parts.get_mut(&head)).into_iter().for_each(|part| part.is_closed = follows);
                    current = Some(place.ordinal);
                    match payload.as_ref().and_then(|payload| payload.split_first()) {
                        _ if place.frame.kind == SectionKind::Index => {}
                        Some((&kind, head)) => {
                            _ = parts.insert(
                                place.ordinal,
                                SavedPart {
                                    kind: PartKind::of(kind)?,
                                    head: head.to_vec(),
                                    blocks: BTreeMap::new(),
                                    is_closed: false,
                                },
                            )
                        }
                        None => lacks_parts = true,
                    }
                }
                SectionKind::Model => models.extend(payload.map(|_| (place.ordinal, place))),
                SectionKind::Block | SectionKind::Lost => {
                    current = label.as_ref().map(|label| label.head).or(current);
                    let Some(part) = current.and_then(|head| parts.get_mut(&head)) else {
                        lacks_parts = true;
                        continue;
                    };
                    let model = label
                        .as_ref()
                        .filter(|label| label.model_back > 0)
                        .map(|label| models.get(&place.ordinal.wrapping_sub(label.model_back)).copied());
                    let mut entry = BlockEntry { place, model: model.flatten(), key };
                    if label.is_none() || model == Some(None) {
                        entry.place.frame.kind = SectionKind::Lost;
                    }
                    let number = label.as_ref().map_or(part.blocks.len(), |label| label.number);
                    entry.key = label.map_or(entry.key, |label| label.key);
                    // Each section takes several bytes, which bounds the number that a true block can have.
                    part.blocks.extend((number as u64 <= container.size).then_some((number, entry)));
                }
            }
        }
        parts.values_mut().for_each(|part| part.is_closed |= index.is_some());
        Ok(Self { container, parts: parts.into_values().collect(), lacks_parts })
    }

    /// An intact block's bytes, without its label.
    pub fn block(&self, entry: &BlockEntry) -> Result<Vec<u8>> {
        let payload = self.container.section(entry.place)?;
        let mut cursor = Cursor(&payload);
        Label::read(&mut cursor).map(|_| cursor.rest().to_vec())
    }
}

/// Walks from section to section, and after damage searches byte by byte for the next.
fn scan(container: &Container) -> Result<Vec<Place>> {
    const STRETCH: usize = 1 << 16;
    let (storage, mut found) = (container.storage(), Vec::<Place>::new());
    let (mut offset, mut last_end) = (FIRST_OFFSET, FIRST_OFFSET);
    'stretches: while offset < container.size {
        let stretch = storage.read(
            offset,
            (container.size - offset).min(if offset == last_end { 32 } else { STRETCH as u64 + 16 }) as usize,
        )?;
        let searched = if offset == last_end { 1 } else { STRETCH.min(stretch.len()) };
        for skip in 0..searched {
            let Some(place) = section_at(container, offset + skip as u64, &stretch[skip..]) else { continue };
            let (end, jump) = (
                place.offset + place.frame.stored_length(),
                place.ordinal.wrapping_sub(found.last().map_or(0, |last| last.ordinal + 1)),
            );
            let is_vouched_for = || {
                let next = storage
                    .read(end, (container.size - end).min(16) as usize)
                    .ok()
                    .and_then(|bytes| section_at(container, end, &bytes));
                place.frame.kind == SectionKind::Index
                    || next.is_some_and(|next| next.ordinal == place.ordinal.wrapping_add(1))
            };
            if u64::from(jump) * 6 <= place.offset - last_end && (jump <= SMALL_JUMP || is_vouched_for()) {
                found.push(place);
                (offset, last_end) = (end, end);
                continue 'stretches;
            }
        }
        offset += searched as u64;
    }
    Ok(found)
}

/// The section that seems to start at `offset`, where `bytes` were read.
fn section_at(container: &Container, offset: u64, bytes: &[u8]) -> Option<Place> {
    let frame = Frame::read(&mut Cursor(bytes))
        .ok()
        .filter(|frame| offset + frame.stored_length() <= container.size && bytes.starts_with(&frame.opening()))?;
    let stored = container.storage().read(offset, frame.stored_length() as usize).ok()?;
    frame.open(&stored).map(|(_, ordinal)| Place { offset, frame, ordinal })
}
