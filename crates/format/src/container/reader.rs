//! Opens a file by its index, and reads single sections, checking each.

use super::directory::{self, MIN_PAGED_INDEX_BYTES, PagedBlocks};
use super::protection::{Damage, ProtectedStorage, Protection};
use super::section::{FIRST_OFFSET, Frame, Label, MAGIC, MAX_PAYLOAD, PartKind, SectionKind, VERSION};
use crate::Storage;
use crate::wire::{Budget, Head};
use mapchain_codec::entropy::wire::Cursor;
use mapchain_codec::error::{Error, Result, ensure_valid};
use std::sync::Arc;

pub(super) const REPAIR: &str = "`mapchain repair` saves what is intact";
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

#[derive(Clone, Debug, PartialEq)]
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
    /// All its blocks, unless it has pixels and the index is paged. [`entry`](Self::entry) gives those of any part.
    pub listed: Vec<BlockEntry>,
    paged: Option<PagedBlocks>,
    lost: usize,
    /// Its share of the memory that a file's heads may take.
    pub(crate) budget: Budget,
}

impl Part {
    /// Within this part's share of the memory that a file's heads may take.
    pub fn read_head<H: Head>(&self) -> Result<H> {
        H::read(&self.head, self.budget)
    }

    pub fn block_count(&self) -> usize {
        self.paged.as_ref().map_or(self.listed.len(), |paged| paged.count)
    }

    pub fn entry(&self, number: usize) -> Result<&BlockEntry> {
        self.paged.as_ref().map_or_else(|| Ok(&self.listed[number]), |paged| paged.entry(number, &*self.storage))
    }

    /// A paged index has no lost blocks.
    pub fn is_lost(&self, number: usize) -> bool {
        self.listed.get(number).is_some_and(BlockEntry::is_lost)
    }

    /// How many blocks `repair` has marked as lost.
    pub fn lost_blocks(&self) -> usize {
        self.lost
    }

    /// Reads a block and hands it to `decode`, or `None` for a block that is marked as lost. Any error names the block.
    pub fn with_block<T>(&self, number: usize, decode: impl FnOnce(Option<&[u8]>) -> Result<T>) -> Result<T> {
        let decoded = self.entry(number).and_then(|entry| {
            let payload = entry.section.read(&*self.storage)?;
            let mut cursor = Cursor(&payload);
            let label = Label::read(&mut cursor)?;
            ensure_valid(label.number == number && label.key == entry.key, "label")?;
            decode((!entry.is_lost()).then(|| cursor.rest()))
        });
        decoded.map_err(|error| self.of_block(number, error))
    }

    /// Names a block in an error.
    pub fn of_block(&self, number: usize, error: Error) -> Error {
        error.of(format_args!("block {} of {}", number + 1, self.block_count()))
    }

    /// The model that a block was coded with; empty if it has none.
    pub fn model(&self, number: usize) -> Result<Vec<u8>> {
        self.entry(number)?.read_model(&*self.storage)
    }
}

fn missing() -> Error {
    Error::damaged("is truncated, or damaged at its end (no valid index)").remedy(REPAIR)
}

fn head_bytes(heads: impl Iterator<Item = Section>) -> u64 {
    heads.map(|head| head.frame.length.saturating_sub(1) as u64).sum()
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

    /// Where the index lies, by the file's last bytes.
    fn find_index(&self) -> Result<(u64, Frame)> {
        let end = self.size.saturating_sub(TRAILER_BYTES as u64);
        if end <= FIRST_OFFSET {
            return Err(missing());
        }
        let length = u32::from_le_bytes(Cursor(&self.storage.read(end, TRAILER_BYTES)?).array()?) as usize;
        let frame = Frame { kind: SectionKind::Index, length };
        if length > MAX_PAYLOAD || frame.stored_length() > end {
            return Err(missing());
        }
        Ok((end - frame.stored_length(), frame))
    }

    /// The parts, if there is a sound directory. It ends where the index begins.
    fn parts_by_directory(&self) -> Option<Vec<Part>> {
        const TAIL_BYTES: u64 = 8;
        let (end, index) = self.find_index().ok().filter(|(_, index)| index.length >= MIN_PAGED_INDEX_BYTES)?;
        let length =
            u32::from_le_bytes(*self.storage.read(end.checked_sub(TAIL_BYTES)?, TRAILER_BYTES).ok()?.first_chunk()?);
        let frame = Frame {
            kind: SectionKind::Directory,
            length: Some(length as usize).filter(|&length| length <= MAX_PAYLOAD)?,
        };
        let start = end.checked_sub(frame.stored_length())?;
        if self.storage.read(start, frame.header().len()).ok()? != frame.header() {
            return None;
        }
        let stored = self.storage.read(start, frame.stored_length() as usize).ok()?;
        let (payload, ordinal) = frame.open(&stored)?;
        let listed =
            directory::read(payload.split_last_chunk::<TRAILER_BYTES>()?.0, ordinal, start, index.length).ok()?;

        let head_bytes = head_bytes(listed.iter().map(|part| part.head));
        let mut parts = Vec::new();
        for listed in listed {
            let mut part = self.part_at(listed.head, head_bytes).ok()?;
            let paged = PagedBlocks::new(listed, end + index.header().len() as u64);
            if part.kind.has_pixels() {
                part.paged = Some(paged);
            } else {
                let entry = |number| paged.entry(number, &*self.storage).ok().cloned();
                part.listed = (0..paged.count).map(entry).collect::<Option<_>>()?;
            }
            parts.push(part);
        }
        Some(parts)
    }

    fn parts_by_index(&self) -> Result<Vec<Part>> {
        let mut parts: Vec<Part> = Vec::new();
        let mut model = None;
        let index = self.read_index()?;
        let head_bytes = head_bytes(
            index.iter().map(|entry| entry.section).filter(|section| section.frame.kind == SectionKind::Head),
        );
        for IndexEntry { section, key } in index {
            match (section.frame.kind, parts.last_mut()) {
                (SectionKind::Head, _) => {
                    parts.push(self.part_at(section, head_bytes)?);
                    model = None;
                }
                (SectionKind::Model, Some(_)) => model = Some(section),
                (SectionKind::Block | SectionKind::Lost, Some(part)) => {
                    part.lost += usize::from(section.frame.kind == SectionKind::Lost);
                    part.listed.push(BlockEntry { section, model, key });
                }
                (SectionKind::Directory, _) => {}
                _ => return Err(Error::malformed("index")),
            }
        }
        Ok(parts)
    }

    /// A part with no blocks yet. All heads together have `head_bytes`.
    fn part_at(&self, section: Section, head_bytes: u64) -> Result<Part> {
        let mut head = section.read(&*self.storage).map_err(|error| error.of("its description"))?;
        ensure_valid(!head.is_empty(), "description")?;
        let kind = PartKind::of(head.remove(0))?;
        let budget = Budget::share(head.len(), head_bytes);
        Ok(Part { storage: self.storage.clone(), kind, head, listed: Vec::new(), paged: None, lost: 0, budget })
    }

    /// Every section but the index itself.
    pub fn read_index(&self) -> Result<Vec<IndexEntry>> {
        let (start, frame) = self.find_index()?;
        let length = frame.length;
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
    storage: Arc<dyn Storage>,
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
        let parts = body.parts_by_directory().map_or_else(|| body.parts_by_index(), Ok)?;
        ensure_valid(!parts.is_empty(), "index")?;
        Ok(Self {
            storage: body.storage,
            protected: body.protected,
            parts: parts.into_iter().map(Arc::new).collect(),
            size: body.size,
            stored_size,
        })
    }

    /// Checks what opening has spared itself: the whole of a long index, and that its directory agrees with it.
    pub fn check_index(&self) -> Result<()> {
        let body = Body { storage: self.storage.clone(), protected: None, size: self.size };
        for entry in body.read_index()?.iter().filter(|entry| entry.section.frame.kind == SectionKind::Directory) {
            entry.section.read(&*self.storage).map_err(|error| error.of("its directory"))?;
        }
        let Some(paged_parts) = body.parts_by_directory() else { return Ok(()) };
        let parts = body.parts_by_index()?;
        ensure_valid(parts.len() == paged_parts.len(), "directory")?;
        for (part, paged) in parts.iter().zip(&paged_parts) {
            ensure_valid(part.head == paged.head && part.listed.len() == paged.block_count(), "directory")?;
            for (number, entry) in part.listed.iter().enumerate() {
                ensure_valid(paged.entry(number)? == entry, "directory")?;
            }
        }
        Ok(())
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
