//! The directory of a long index, which lets a reader fetch just the pages that it needs.

use super::reader::{BlockEntry, Section};
use super::section::{Frame, SectionKind};
use crate::Storage;
use mapchain_codec::entropy::wire::{Cursor, Put};
use mapchain_codec::error::{Error, Result, ensure_valid};
use std::sync::OnceLock;

/// A shorter index is read whole.
pub const MIN_PAGED_INDEX_BYTES: usize = 8 << 10;
pub const PAGE_BLOCKS: usize = 1024;

fn put_section(section: Section, out: &mut Vec<u8>) {
    out.put_varint(section.offset);
    out.put_varint(section.ordinal.into());
    section.frame.put(out);
}

fn read_section(cursor: &mut Cursor, kind: SectionKind, end: u64) -> Result<Section> {
    let offset = cursor.varint()?;
    let ordinal = cursor.count(u32::MAX as usize)? as u32;
    let frame = Frame::read(cursor)?;
    ensure_valid(frame.kind == kind && offset <= end && frame.stored_length() <= end - offset, "directory")?;
    Ok(Section { offset, frame, ordinal })
}

/// A stretch of the index that begins with a block, and lists up to 1,024 with the models among them.
pub struct Page {
    pub first_block: Section,
    /// The model in force at its start.
    pub model: Option<Section>,
    /// Where it lies within the index.
    pub bytes: std::ops::Range<usize>,
    /// Of those bytes. A writer leaves it to [`to_bytes`].
    pub checksum: u32,
}

pub struct PagedPart {
    pub head: Section,
    pub blocks: usize,
    pub pages: Vec<Page>,
}

/// The directory's payload, which ends with its own length.
pub fn to_bytes(parts: &[PagedPart], ordinal: u32, index: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    out.put_varint(ordinal.into());
    for part in parts {
        put_section(part.head, &mut out);
        out.put_varint(part.blocks as u64);
        for page in &part.pages {
            put_section(page.first_block, &mut out);
            out.push(page.model.is_some().into());
            if let Some(model) = page.model {
                put_section(model, &mut out);
            }
            out.put_varint(page.bytes.start as u64);
            out.put_varint(page.bytes.len() as u64);
            out.extend(crc32fast::hash(&index[page.bytes.clone()]).to_le_bytes());
        }
    }
    out.extend((out.len() as u32 + 4).to_le_bytes());
    out
}

/// `listing` is a payload without its length. All sections lie before `end`, and the index has `index_length` bytes.
pub fn read(listing: &[u8], ordinal: u32, end: u64, index_length: usize) -> Result<Vec<PagedPart>> {
    let mut cursor = Cursor(listing);
    // Any checksum is right for some ordinal, so the directory names its own.
    ensure_valid(cursor.varint()? == ordinal.into(), "directory")?;
    let mut parts = Vec::new();
    // Nothing is listed twice, so nothing takes more memory than the whole index would.
    let mut next_offset = 0;
    let mut next_byte = 0;
    while !cursor.is_empty() {
        let head = read_section(&mut cursor, SectionKind::Head, end)?;
        ensure_valid(head.offset >= next_offset, "directory")?;
        next_offset = head.end();
        let blocks = cursor.count(index_length)?;
        let mut pages = Vec::new();
        for _ in 0..blocks.div_ceil(PAGE_BLOCKS) {
            let first_block = read_section(&mut cursor, SectionKind::Block, end)?;
            let model =
                (cursor.byte()? != 0).then(|| read_section(&mut cursor, SectionKind::Model, end)).transpose()?;
            let start = cursor.count(index_length)?;
            ensure_valid(start >= next_byte, "directory")?;
            next_byte = start + cursor.count(index_length - start)?;
            pages.push(Page {
                first_block,
                model,
                bytes: start..next_byte,
                checksum: u32::from_le_bytes(cursor.array()?),
            });
        }
        parts.push(PagedPart { head, blocks, pages });
    }
    Ok(parts)
}

/// The blocks of a part, whose pages are read when they are first needed.
pub struct PagedBlocks {
    pub count: usize,
    /// Of the index's payload within the file.
    index_offset: u64,
    pages: Vec<(Page, OnceLock<Vec<BlockEntry>>)>,
}

impl PagedBlocks {
    pub fn new(part: PagedPart, index_offset: u64) -> Self {
        Self {
            count: part.blocks,
            index_offset,
            pages: part.pages.into_iter().map(|page| (page, OnceLock::new())).collect(),
        }
    }

    pub fn entry(&self, number: usize, storage: &dyn Storage) -> Result<&BlockEntry> {
        let (page, entries) = &self.pages[number / PAGE_BLOCKS];
        let entries = match entries.get() {
            Some(entries) => entries,
            None => {
                let read = self.read_page(page, storage)?;
                entries.get_or_init(|| read)
            }
        };
        entries.get(number % PAGE_BLOCKS).ok_or_else(|| Error::malformed("index"))
    }

    fn read_page(&self, page: &Page, storage: &dyn Storage) -> Result<Vec<BlockEntry>> {
        let bytes = storage.read(self.index_offset + page.bytes.start as u64, page.bytes.len())?;
        if crc32fast::hash(&bytes) != page.checksum {
            return Err(Error::damaged("lies where the index is damaged").remedy(super::reader::REPAIR));
        }
        let mut cursor = Cursor(&bytes);
        let mut entries = Vec::new();
        let mut section = page.first_block;
        let mut model = page.model;
        while !cursor.is_empty() {
            section.frame = Frame::read(&mut cursor)?;
            ensure_valid(section.end() <= self.index_offset && entries.len() < PAGE_BLOCKS, "index")?;
            match section.frame.kind {
                SectionKind::Model => model = Some(section),
                SectionKind::Block => entries.push(BlockEntry { section, model, key: cursor.counted()?.to_vec() }),
                _ => return Err(Error::malformed("index")),
            }
            section.offset = section.end();
            section.ordinal = section.ordinal.wrapping_add(1);
        }
        Ok(entries)
    }
}
