//! Opens a file by its index, and reads single sections, checking each.

use super::Storage;
use super::protection::ProtectedStorage;
use super::section::{FIRST_OFFSET, Frame, Label, MAGIC, MAX_PAYLOAD, PartKind, SectionKind, VERSION};
use crate::entropy::wire::Cursor;
use crate::error::{Error, Result, ensure_valid};
use std::sync::Arc;

/// Where a section lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub offset: u64,
    pub frame: Frame,
    pub ordinal: u32,
}

#[derive(Clone, Debug)]
pub struct BlockEntry {
    pub place: Place,
    pub model: Option<Place>,
    pub key: Vec<u8>,
}

impl BlockEntry {
    pub fn is_lost(&self) -> bool {
        self.place.frame.kind == SectionKind::Lost
    }
}

pub struct Part {
    pub kind: PartKind,
    pub head: Vec<u8>,
    pub blocks: Vec<BlockEntry>,
}

pub struct Container {
    storage: Arc<dyn Storage>,
    /// The outer layer, if the file is protected.
    pub guard: Option<Arc<ProtectedStorage>>,
    pub parts: Vec<Part>,
    /// Without the protection.
    pub size: u64,
}

const REPAIR: &str = "`mapchain repair` saves what is intact";

impl Part {
    pub fn lost_blocks(&self) -> usize {
        self.blocks.iter().filter(|block| block.is_lost()).count()
    }
}

impl Container {
    pub fn open(file: Arc<dyn Storage>) -> Result<Self> {
        let mut container = Self::unread(file)?;
        check_signature(&*container.storage)?;
        let mut model = None;
        for (place, key) in container.read_index()? {
            match (place.frame.kind, container.parts.last_mut()) {
                (SectionKind::Head, _) => {
                    let mut head = container.section(place).map_err(|error| error.of("its description"))?;
                    ensure_valid(!head.is_empty(), "description")?;
                    container.parts.push(Part { kind: PartKind::of(head.remove(0))?, head, blocks: Vec::new() });
                    model = None;
                }
                (SectionKind::Model, Some(_)) => model = Some(place),
                (SectionKind::Block | SectionKind::Lost, Some(part)) => {
                    part.blocks.push(BlockEntry { place, model, key })
                }
                _ => return Err(Error::malformed("index")),
            }
        }
        ensure_valid(!container.parts.is_empty(), "index")?;
        Ok(container)
    }

    /// A container whose parts are not listed yet.
    pub(super) fn unread(file: Arc<dyn Storage>) -> Result<Self> {
        let guard = ProtectedStorage::detect(&file)?.map(Arc::new);
        let storage = guard.clone().map_or(file, |guard| guard as _);
        Ok(Self { size: storage.size()?, storage, guard, parts: Vec::new() })
    }

    pub(super) fn storage(&self) -> &dyn Storage {
        &*self.storage
    }

    /// Every section but the index itself, with the key of each block.
    pub(super) fn read_index(&self) -> Result<Vec<(Place, Vec<u8>)>> {
        let missing = || Error::damaged("is truncated, or damaged at its end (no valid index)").remedy(REPAIR);
        let end = self.size.checked_sub(4).filter(|&end| end > FIRST_OFFSET).ok_or_else(missing)?;
        let length = u32::from_le_bytes(Cursor(&self.storage.read(end, 4)?).array()?) as usize;
        let frame = Frame { kind: SectionKind::Index, length };
        let start = end.checked_sub(frame.stored_length()).filter(|_| length <= MAX_PAYLOAD).ok_or_else(missing)?;
        let opening = frame.opening();
        if self.storage.read(start, opening.len())? != opening {
            return Err(missing());
        }
        let stored = self.storage.read(start, frame.stored_length() as usize)?;
        let (index, ordinal) =
            frame.open(&stored).filter(|(_, ordinal)| *ordinal as usize <= length).ok_or_else(missing)?;

        let (mut cursor, mut offset, mut sections) = (Cursor(index), FIRST_OFFSET, Vec::new());
        while !cursor.is_empty() && offset < start {
            let frame = Frame::read(&mut cursor)?;
            let has_key = matches!(frame.kind, SectionKind::Block | SectionKind::Lost);
            sections.push((
                Place { offset, frame, ordinal: sections.len() as u32 },
                if has_key { cursor.counted()?.to_vec() } else { Vec::new() },
            ));
            offset += frame.stored_length();
        }
        if offset == start && cursor.is_empty() && ordinal as usize == sections.len() {
            Ok(sections)
        } else {
            Err(missing())
        }
    }

    pub fn section(&self, place: Place) -> Result<Vec<u8>> {
        let stored = self.storage.read(place.offset, place.frame.stored_length() as usize)?;
        match place.frame.open(&stored) {
            Some((payload, ordinal)) if ordinal == place.ordinal => Ok(payload.to_vec()),
            _ => Err(Error::damaged("is damaged (checksum mismatch)").remedy(REPAIR)),
        }
    }

    /// Reads a block and hands it to `decode`, or `None` for a block that `repair` marked as lost. Any error names
    /// the block.
    pub fn with_block<T>(
        &self,
        part: &Part,
        number: usize,
        decode: impl FnOnce(Option<&[u8]>) -> Result<T>,
    ) -> Result<T> {
        let entry = &part.blocks[number];
        let decoded = self.section(entry.place).and_then(|payload| {
            let mut cursor = Cursor(&payload);
            let label = Label::read(&mut cursor)?;
            ensure_valid(label.number == number && label.key == entry.key, "label")?;
            decode((!entry.is_lost()).then(|| cursor.rest()))
        });
        decoded.map_err(|error| error.of(format_args!("block {} of {}", number + 1, part.blocks.len())))
    }

    /// The model that a block was coded with; empty if it has none.
    pub fn model(&self, entry: &BlockEntry) -> Result<Vec<u8>> {
        entry
            .model
            .map_or(Ok(Vec::new()), |place| self.section(place).map_err(|error| error.of("has a context tree that")))
    }

    /// How many blocks `repair` has marked as lost.
    pub fn lost_blocks(&self) -> usize {
        self.parts.iter().map(Part::lost_blocks).sum()
    }

    pub fn parts_of(&self, kind: PartKind) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(move |part| part.kind == kind)
    }
}

pub(super) fn check_signature(storage: &dyn Storage) -> Result<()> {
    let start = storage.read(0, storage.size()?.min(FIRST_OFFSET) as usize)?;
    match start.split_at_checked(MAGIC.len()) {
        _ if start.is_empty() => Err(Error::input("is empty")),
        Some((magic, [VERSION])) if magic == MAGIC => Ok(()),
        Some((magic, [version])) if magic == MAGIC => Err(Error::too_new(format_args!("format version {version}"))),
        _ if MAGIC.starts_with(&start) => Err(Error::damaged("is truncated")),
        _ => Err(Error::damaged("is not a .mapc file, or is damaged at its start")),
    }
}
