//! Finds the intact sections of a damaged file, with the index or without it.

use super::BlockEntry;
use super::protection::Protection;
use super::reader::{Body, IndexEntry, Section};
use super::section::{FIRST_OFFSET, Frame, Label, PartKind, SectionKind};
use crate::Storage;
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::{ErrorKind, Result};
use std::collections::BTreeMap;
use std::sync::Arc;

/// How far a section's ordinal may jump without a second section to vouch for it.
const SMALL_JUMP: u32 = 4;
const MIN_SECTION_BYTES: u64 = 6;
/// Enough for any frame's header.
const HEADER_ROOM: usize = 16;
/// After damage, this many offsets are searched with one read.
const SEARCH_STRETCH: usize = 1 << 16;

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
    body: Body,
    pub parts: Vec<SavedPart>,
    /// Whether some part is gone with its head.
    pub lacks_parts: bool,
}

impl Salvage {
    pub fn of(file: Arc<dyn Storage>) -> Result<Self> {
        let body = Body::of(file)?;
        let index = body.read_index().ok();
        let has_index = index.is_some();
        let entries = match index {
            Some(entries) => entries,
            None => scan(&body)?.into_iter().map(|section| IndexEntry { section, key: Vec::new() }).collect(),
        };
        // An intact file of a later version must not be "repaired" into this one.
        if let Err(error) = body.check_signature()
            && (error.kind() == ErrorKind::TooNew || entries.is_empty())
        {
            return Err(error);
        }
        let mut assembly = Assembly::default();
        for entry in entries {
            assembly.add(entry, &body)?;
        }
        let mut parts: Vec<SavedPart> = assembly.parts.into_values().collect();
        for part in &mut parts {
            part.is_closed |= has_index;
        }
        Ok(Self { body, parts, lacks_parts: assembly.lacks_parts })
    }

    pub fn protection(&self) -> Option<Protection> {
        self.body.protected.as_ref().map(|protected| protected.protection())
    }

    /// An intact block's bytes, without its label.
    pub fn block(&self, entry: &BlockEntry) -> Result<Vec<u8>> {
        let payload = entry.section.read(&*self.body.storage)?;
        let mut cursor = Cursor(&payload);
        Label::read(&mut cursor)?;
        Ok(cursor.rest().to_vec())
    }

    /// An intact block's model.
    pub fn model(&self, entry: &BlockEntry) -> Result<Vec<u8>> {
        entry.read_model(&*self.body.storage)
    }
}

/// Puts sections together into parts. Parts and models are known by their ordinals.
#[derive(Default)]
struct Assembly {
    parts: BTreeMap<u32, SavedPart>,
    models: BTreeMap<u32, Section>,
    lacks_parts: bool,
    /// The part that the section before belonged to.
    current: Option<u32>,
    next_ordinal: u32,
}

impl Assembly {
    fn current_part(&mut self) -> Option<&mut SavedPart> {
        self.parts.get_mut(&self.current?)
    }

    fn add(&mut self, entry: IndexEntry, body: &Body) -> Result<()> {
        let section = entry.section;
        let payload = section.read(&*body.storage).ok();
        match section.frame.kind {
            SectionKind::Head => {
                self.close_part(section);
                self.add_head(section, payload)?;
            }
            SectionKind::Index | SectionKind::Directory => self.close_part(section),
            SectionKind::Model if payload.is_some() => {
                self.models.insert(section.ordinal, section);
            }
            SectionKind::Model => {}
            SectionKind::Block | SectionKind::Lost => {
                let label = payload.and_then(|payload| Label::read(&mut Cursor(&payload)).ok());
                self.add_block(entry, label, body.size);
            }
        }
        self.next_ordinal = section.ordinal.wrapping_add(1);
        Ok(())
    }

    fn close_part(&mut self, next: Section) {
        let follows = next.ordinal == self.next_ordinal;
        if let Some(part) = self.current_part() {
            part.is_closed = follows;
        }
        self.current = Some(next.ordinal);
    }

    fn add_head(&mut self, section: Section, payload: Option<Vec<u8>>) -> Result<()> {
        let Some((&kind, head)) = payload.as_ref().and_then(|payload| payload.split_first()) else {
            self.lacks_parts = true;
            return Ok(());
        };
        let kind = PartKind::of(kind)?;
        let part = SavedPart { kind, head: head.to_vec(), blocks: BTreeMap::new(), is_closed: false };
        self.parts.insert(section.ordinal, part);
        Ok(())
    }

    /// A block without a label, or without its model, is lost.
    fn add_block(&mut self, IndexEntry { section, key }: IndexEntry, label: Option<Label>, file_size: u64) {
        let mut block = BlockEntry { section, model: None, key };
        let mut number = None;
        let mut is_intact = label.is_some();
        if let Some(label) = label {
            self.current = Some(label.head);
            number = Some(label.number);
            block.key = label.key;
            if label.model_back > 0 {
                block.model = self.models.get(&section.ordinal.wrapping_sub(label.model_back)).copied();
                is_intact = block.model.is_some();
            }
        }
        if !is_intact {
            block.section.frame.kind = SectionKind::Lost;
        }
        let Some(part) = self.current_part() else {
            self.lacks_parts = true;
            return;
        };
        let number = number.unwrap_or(part.blocks.len());
        // Each section takes several bytes, which bounds the number that a true block can have.
        if number as u64 <= file_size {
            part.blocks.insert(number, block);
        }
    }
}

/// Walks from section to section, and after damage searches byte by byte for the next.
fn scan(body: &Body) -> Result<Vec<Section>> {
    let mut found: Vec<Section> = Vec::new();
    let mut offset = FIRST_OFFSET;
    while offset < body.size {
        let last = found.last().copied();
        let is_in_step = offset == last.map_or(FIRST_OFFSET, Section::end);
        let candidates = if is_in_step { 1 } else { SEARCH_STRETCH };
        let stretch = read_up_to(body, offset, candidates + HEADER_ROOM)?;
        let candidates = candidates.min(stretch.len());
        let next = (0..candidates)
            .filter_map(|skip| section_at(body, offset + skip as u64, &stretch[skip..]))
            .find(|&section| is_plausible(body, section, last));
        offset = next.map_or(offset + candidates as u64, Section::end);
        found.extend(next);
    }
    Ok(found)
}

fn read_up_to(body: &Body, offset: u64, length: usize) -> Result<Vec<u8>> {
    body.storage.read(offset, (body.size - offset).min(length as u64) as usize)
}

/// Any checksum is right for some ordinal, so the ordinal is what tells a true section from chance.
fn is_plausible(body: &Body, section: Section, last: Option<Section>) -> bool {
    let jump = section.ordinal.wrapping_sub(last.map_or(0, |last| last.ordinal.wrapping_add(1)));
    let gap = section.offset - last.map_or(FIRST_OFFSET, Section::end);
    if u64::from(jump) * MIN_SECTION_BYTES > gap {
        return false;
    }
    if jump <= SMALL_JUMP || section.frame.kind == SectionKind::Index {
        return true;
    }
    let Ok(bytes) = read_up_to(body, section.end(), HEADER_ROOM) else { return false };
    section_at(body, section.end(), &bytes).is_some_and(|next| next.ordinal == section.ordinal.wrapping_add(1))
}

/// The section that seems to start at `offset`, where `bytes` were read.
fn section_at(body: &Body, offset: u64, bytes: &[u8]) -> Option<Section> {
    let frame = Frame::read(&mut Cursor(bytes)).ok()?;
    if offset + frame.stored_length() > body.size || !bytes.starts_with(&frame.header()) {
        return None;
    }
    let stored = body.storage.read(offset, frame.stored_length() as usize).ok()?;
    let (_, ordinal) = frame.open(&stored)?;
    Some(Section { offset, frame, ordinal })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::container::{Container, ContainerWriter};
    use std::ops::Range;

    /// Three parts of random blocks, of which the second has a model for each five.
    fn sample(random: &mut fastrand::Rng) -> Vec<u8> {
        let mut writer = ContainerWriter::new(Vec::new()).unwrap();
        for part in 0..3 {
            writer.begin_part(PartKind::Layer, &[part; 20]).unwrap();
            for block in 0..10 {
                if part == 1 && block % 5 == 0 {
                    writer.model(&[block; 30]).unwrap();
                }
                let bytes: Vec<u8> = (0..random.usize(..400)).map(|_| random.u8(..)).collect();
                writer.block(&[part, block], &bytes).unwrap();
            }
        }
        writer.finish().unwrap()
    }

    fn intact_blocks(salvage: &Salvage) -> BTreeMap<Vec<u8>, Vec<u8>> {
        let mut blocks = BTreeMap::new();
        for part in &salvage.parts {
            for (&number, entry) in part.blocks.iter().filter(|(_, entry)| !entry.is_lost()) {
                assert_eq!(entry.key, [part.head[0], number as u8], "a block keeps its part and its number");
                blocks.insert(entry.key.clone(), salvage.block(entry).unwrap());
            }
        }
        blocks
    }

    /// The blocks of which neither the block itself, nor its model, nor its head touches any of `damage`.
    fn untouched_blocks(file: &[u8], damage: &[Range<u64>]) -> BTreeMap<Vec<u8>, Vec<u8>> {
        let file = Arc::new(file.to_vec());
        let index = Body::of(file.clone()).unwrap().read_index().unwrap();
        let heads = index.iter().map(|entry| entry.section).filter(|section| section.frame.kind == SectionKind::Head);
        let is_hit = |section: Section| damage.iter().any(|hit| hit.start < section.end() && section.offset < hit.end);
        let mut blocks = BTreeMap::new();
        for (part, head) in Container::open(file).unwrap().parts.iter().zip(heads) {
            for (number, entry) in part.listed.iter().enumerate() {
                if !is_hit(head) && !is_hit(entry.section) && !entry.model.is_some_and(is_hit) {
                    let bytes = part.with_block(number, |bytes| Ok(bytes.unwrap().to_vec()));
                    blocks.insert(entry.key.clone(), bytes.unwrap());
                }
            }
        }
        blocks
    }

    #[test]
    fn exactly_the_untouched_blocks_are_saved_with_or_without_the_index() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..400 {
            let sound = sample(&mut random);
            let mut file = sound.clone();
            let start = random.usize(FIRST_OFFSET as usize..file.len() / 2);
            let hit = start..start + random.usize(1..900);
            for byte in &mut file[hit.clone()] {
                *byte ^= random.u8(1..);
            }
            if round % 2 == 1 {
                file.pop();
            }
            let wanted = untouched_blocks(&sound, std::slice::from_ref(&(hit.start as u64..hit.end as u64)));
            assert_eq!(intact_blocks(&Salvage::of(Arc::new(file)).unwrap()), wanted, "round {round}");
        }
    }

    #[test]
    fn a_cut_file_keeps_all_before_the_cut_and_its_last_part_stays_open() {
        let sound = sample(&mut fastrand::Rng::with_seed(2));
        for length in (40..sound.len()).step_by(7) {
            let salvage = Salvage::of(Arc::new(sound[..length].to_vec())).unwrap();
            let wanted = untouched_blocks(&sound, std::slice::from_ref(&(length as u64..u64::MAX)));
            assert_eq!(intact_blocks(&salvage), wanted);
            let (last, earlier) = salvage.parts.split_last().unwrap();
            assert!(earlier.iter().all(|part| part.is_closed));
            assert_eq!(last.is_closed, length >= sound.len() - 4);
        }
    }

    #[test]
    fn a_lost_head_is_reported() {
        let mut file = sample(&mut fastrand::Rng::with_seed(3));
        assert!(!Salvage::of(Arc::new(file.clone())).unwrap().lacks_parts);
        file[FIRST_OFFSET as usize + 10] ^= 1;
        let salvage = Salvage::of(Arc::new(file)).unwrap();
        assert!(salvage.lacks_parts);
        assert_eq!(salvage.parts.len(), 2);
    }

    #[test]
    fn a_later_version_is_not_salvaged() {
        let mut file = sample(&mut fastrand::Rng::with_seed(4));
        file[4] = 2;
        assert_eq!(Salvage::of(Arc::new(file)).err().map(|error| error.kind()), Some(ErrorKind::TooNew));
    }
}
