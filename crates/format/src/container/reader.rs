//! Opens a file by its index, and reads single sections, checking each.

use super::protection::{Damage, ProtectedStorage, Protection};
use super::section::{FIRST_OFFSET, Frame, Label, MAGIC, MAX_PAYLOAD, PartKind, SectionKind, VERSION};
use crate::Storage;
use crate::wire::{Budget, Head};
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::{Error, Result, ensure_valid};
use std::sync::Arc;

const REPAIR: &str = "`mapchain repair` saves what is intact";
/// The file ends with the length of its index.
const TRAILER_BYTES: usize = 4;

/// Where a section lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    pub offset: u64,
    pub frame: Frame,
    pub ordinal: u32,
}

impl Section {
    pub(super) fn end(self) -> u64 {
        self.offset + self.frame.stored_length()
    }

    /// The payload, checked.
    pub(super) fn read(self, storage: &dyn Storage) -> Result<Vec<u8>> {
        let stored = storage.read(self.offset, self.frame.stored_length() as usize)?;
        match self.frame.open(&stored) {
            Some((payload, ordinal)) if ordinal == self.ordinal => Ok(payload.to_vec()),
            _ => Err(Error::damaged("is damaged (checksum mismatch)").remedy(REPAIR)),
        }
    }
}

/// A section as the index lists it. Only blocks have keys.
pub(super) struct IndexEntry {
    pub section: Section,
    pub key: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct BlockEntry {
    pub section: Section,
    pub model: Option<Section>,
    pub key: Vec<u8>,
}

impl BlockEntry {
    pub fn is_lost(&self) -> bool {
        self.section.frame.kind == SectionKind::Lost
    }

    /// The model that the block was coded with; empty if it has none.
    pub(super) fn read_model(&self, storage: &dyn Storage) -> Result<Vec<u8>> {
        let Some(section) = self.model else { return Ok(Vec::new()) };
        section.read(storage).map_err(|error| error.of("has a context tree that"))
    }
}

pub struct Part {
    storage: Arc<dyn Storage>,
    pub kind: PartKind,
    pub head: Vec<u8>,
    pub blocks: Vec<BlockEntry>,
    budget: Budget,
}

impl Part {
    /// Within this part's share of the memory that a file's heads may take.
    pub fn read_head<H: Head>(&self) -> Result<H> {
        H::read(&self.head, self.budget)
    }

    /// How many blocks `repair` has marked as lost.
    pub fn lost_blocks(&self) -> usize {
        self.blocks.iter().filter(|block| block.is_lost()).count()
    }

    /// Reads a block and hands it to `decode`, or `None` for a block that is marked as lost. Any error names the block.
    pub fn with_block<T>(&self, number: usize, decode: impl FnOnce(Option<&[u8]>) -> Result<T>) -> Result<T> {
        let entry = &self.blocks[number];
        let decoded = entry.section.read(&*self.storage).and_then(|payload| {
            let mut cursor = Cursor(&payload);
            let label = Label::read(&mut cursor)?;
            ensure_valid(label.number == number && label.key == entry.key, "label")?;
            decode((!entry.is_lost()).then(|| cursor.rest()))
        });
        decoded.map_err(|error| error.of(format_args!("block {} of {}", number + 1, self.blocks.len())))
    }

    /// The model that a block was coded with; empty if it has none.
    pub fn model(&self, number: usize) -> Result<Vec<u8>> {
        self.blocks[number].read_model(&*self.storage)
    }
}

/// A file's sections, with any protection taken off.
pub(super) struct Body {
    pub storage: Arc<dyn Storage>,
    pub protected: Option<Arc<ProtectedStorage>>,
    pub size: u64,
}

impl Body {
    pub fn of(file: Arc<dyn Storage>) -> Result<Self> {
        let protected = ProtectedStorage::detect(&file)?.map(Arc::new);
        let storage = protected.clone().map_or(file, |protected| protected as _);
        Ok(Self { size: storage.size()?, storage, protected })
    }

    pub fn check_signature(&self) -> Result<()> {
        let start = self.storage.read(0, self.size.min(FIRST_OFFSET) as usize)?;
        match start.split_at_checked(MAGIC.len()) {
            _ if start.is_empty() => Err(Error::input("is empty")),
            Some((magic, [VERSION])) if magic == MAGIC => Ok(()),
            Some((magic, [version])) if magic == MAGIC => Err(Error::too_new(format_args!("format version {version}"))),
            _ if MAGIC.starts_with(&start) => Err(Error::damaged("is truncated")),
            _ => Err(Error::damaged("is not a .mapc file, or is damaged at its start")),
        }
    }

    /// Every section but the index itself.
    pub fn read_index(&self) -> Result<Vec<IndexEntry>> {
        let missing = || Error::damaged("is truncated, or damaged at its end (no valid index)").remedy(REPAIR);
        let end = self.size.saturating_sub(TRAILER_BYTES as u64);
        if end <= FIRST_OFFSET {
            return Err(missing());
        }
        let length = u32::from_le_bytes(Cursor(&self.storage.read(end, TRAILER_BYTES)?).array()?) as usize;
        let frame = Frame { kind: SectionKind::Index, length };
        if length > MAX_PAYLOAD || frame.stored_length() > end {
            return Err(missing());
        }
        let start = end - frame.stored_length();
        let header = frame.header();
        if self.storage.read(start, header.len())? != header {
            return Err(missing());
        }
        let stored = self.storage.read(start, frame.stored_length() as usize)?;
        let (index, ordinal) = frame.open(&stored).ok_or_else(missing)?;
        if ordinal as usize > length {
            return Err(missing());
        }

        let mut cursor = Cursor(index);
        let mut offset = FIRST_OFFSET;
        let mut entries = Vec::new();
        while !cursor.is_empty() && offset < start {
            let section = Section { offset, frame: Frame::read(&mut cursor)?, ordinal: entries.len() as u32 };
            let has_key = matches!(section.frame.kind, SectionKind::Block | SectionKind::Lost);
            let key = if has_key { cursor.counted()?.to_vec() } else { Vec::new() };
            offset = section.end();
            entries.push(IndexEntry { section, key });
        }
        let is_whole = offset == start && cursor.is_empty() && ordinal as usize == entries.len();
        if is_whole { Ok(entries) } else { Err(missing()) }
    }
}

#[derive(Clone)]
pub struct Container {
    protected: Option<Arc<ProtectedStorage>>,
    pub parts: Vec<Arc<Part>>,
    /// Without the protection.
    pub size: u64,
    /// With it.
    pub stored_size: u64,
}

impl Container {
    pub fn open(file: Arc<dyn Storage>) -> Result<Self> {
        let stored_size = file.size()?;
        let body = Body::of(file)?;
        body.check_signature()?;
        let mut parts: Vec<Part> = Vec::new();
        let mut model = None;
        let index = body.read_index()?;
        let heads = index.iter().map(|entry| entry.section.frame).filter(|frame| frame.kind == SectionKind::Head);
        let head_bytes = heads.map(|frame| frame.length.saturating_sub(1) as u64).sum();
        for IndexEntry { section, key } in index {
            match (section.frame.kind, parts.last_mut()) {
                (SectionKind::Head, _) => {
                    let mut head = section.read(&*body.storage).map_err(|error| error.of("its description"))?;
                    ensure_valid(!head.is_empty(), "description")?;
                    let kind = PartKind::of(head.remove(0))?;
                    let budget = Budget::share(head.len(), head_bytes);
                    parts.push(Part { storage: body.storage.clone(), kind, head, blocks: Vec::new(), budget });
                    model = None;
                }
                (SectionKind::Model, Some(_)) => model = Some(section),
                (SectionKind::Block | SectionKind::Lost, Some(part)) => {
                    part.blocks.push(BlockEntry { section, model, key });
                }
                _ => return Err(Error::malformed("index")),
            }
        }
        ensure_valid(!parts.is_empty(), "index")?;
        Ok(Self {
            protected: body.protected,
            parts: parts.into_iter().map(Arc::new).collect(),
            size: body.size,
            stored_size,
        })
    }

    /// How many blocks `repair` has marked as lost.
    pub fn lost_blocks(&self) -> usize {
        self.parts.iter().map(|part| part.lost_blocks()).sum()
    }

    pub fn parts_of(&self, kind: PartKind) -> impl Iterator<Item = &Arc<Part>> {
        self.parts.iter().filter(move |part| part.kind == kind)
    }

    /// The first part of a kind.
    pub fn part(&self, kind: PartKind) -> Option<&Arc<Part>> {
        self.parts_of(kind).next()
    }

    pub fn protection(&self) -> Option<Protection> {
        self.protected.as_ref().map(|protected| protected.protection())
    }

    /// Reads every packet of a protected file, so that `damage` is complete.
    pub fn scrub(&self) {
        if let Some(protected) = &self.protected {
            protected.scrub();
        }
    }

    /// What protection has met so far.
    pub fn damage(&self) -> Damage {
        self.protected.as_ref().map(|protected| protected.damage()).unwrap_or_default()
    }
}
