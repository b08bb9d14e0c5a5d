//! Writes a file from front to back.

use super::directory::{self, MIN_PAGED_INDEX_BYTES, PAGE_BLOCKS, Page, PagedPart};
use super::reader::Section;
use super::section::{FIRST_OFFSET, Frame, Label, MAGIC, MAX_PAYLOAD, PartKind, SectionKind, VERSION};
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::{Error, Result};
use std::io::Write;

/// What the writers of parts take. A reference to any [`ContainerWriter`] becomes one to this.
pub type Writer<'a> = ContainerWriter<dyn Write + 'a>;

pub struct ContainerWriter<W: ?Sized> {
    index: Vec<u8>,
    sections: u32,
    /// Of the next section.
    offset: u64,
    /// The last is the current one.
    parts: Vec<PagedPart>,
    model: Option<Section>,
    /// The bytes of the index that list blocks of pixels, which are all that a reader can do without at first.
    deferrable_bytes: usize,
    has_pixels: bool,
    has_lost_blocks: bool,
    out: W,
}

impl<W: Write> ContainerWriter<W> {
    pub fn new(mut out: W) -> Result<Self> {
        out.write_all(MAGIC)?;
        out.write_all(&[VERSION])?;
        Ok(Self {
            out,
            index: Vec::new(),
            sections: 0,
            offset: FIRST_OFFSET,
            parts: Vec::new(),
            model: None,
            deferrable_bytes: 0,
            has_pixels: false,
            has_lost_blocks: false,
        })
    }

    /// Writes the index, and flushes.
    pub fn finish(mut self) -> Result<W> {
        if self.deferrable_bytes >= MIN_PAGED_INDEX_BYTES && !self.has_lost_blocks {
            self.section(SectionKind::Directory, &directory::to_bytes(&self.parts, self.sections, &self.index))?;
        }
        let index = std::mem::take(&mut self.index);
        self.section(SectionKind::Index, &index)?;
        self.out.write_all(&(index.len() as u32).to_le_bytes())?;
        self.out.flush()?;
        Ok(self.out)
    }
}

impl<W: Write + ?Sized> ContainerWriter<W> {
    pub fn begin_part(&mut self, kind: PartKind, head: &[u8]) -> Result<()> {
        self.model = None;
        self.has_pixels = kind.has_pixels();
        let head = self.section(SectionKind::Head, &[&[kind as u8], head].concat())?;
        self.parts.push(PagedPart { head, blocks: 0, pages: Vec::new() });
        Ok(())
    }

    /// Sets the model of the blocks that follow.
    pub fn model(&mut self, bytes: &[u8]) -> Result<()> {
        self.model = Some(self.section(SectionKind::Model, bytes)?);
        Ok(())
    }

    pub fn block(&mut self, key: &[u8], bytes: &[u8]) -> Result<()> {
        self.labelled(SectionKind::Block, key, bytes)
    }

    pub fn lost_block(&mut self, key: &[u8]) -> Result<()> {
        self.labelled(SectionKind::Lost, key, &[])
    }

    fn labelled(&mut self, kind: SectionKind, key: &[u8], bytes: &[u8]) -> Result<()> {
        let model_back = self.model.map_or(0, |model| self.sections - model.ordinal);
        let (head, number) = self.parts.last().map_or((0, 0), |part| (part.head.ordinal, part.blocks));
        let mut payload = Vec::with_capacity(bytes.len() + 32);
        Label { head, model_back, number, key: key.to_vec() }.put(&mut payload);
        payload.extend_from_slice(bytes);
        let start = self.index.len();
        let section = self.section(kind, &payload)?;
        self.index.put_counted(key);

        self.has_lost_blocks |= kind == SectionKind::Lost;
        self.deferrable_bytes += if self.has_pixels { self.index.len() - start } else { 0 };
        if let Some(part) = self.parts.last_mut() {
            part.blocks += 1;
            match part.pages.last_mut() {
                Some(page) if !number.is_multiple_of(PAGE_BLOCKS) => page.bytes.end = self.index.len(),
                _ => part.pages.push(Page {
                    first_block: section,
                    model: self.model,
                    bytes: start..self.index.len(),
                    checksum: 0,
                }),
            }
        }
        Ok(())
    }

    fn section(&mut self, kind: SectionKind, payload: &[u8]) -> Result<Section> {
        if payload.len() > MAX_PAYLOAD || self.sections == u32::MAX {
            return Err(Error::input("holds a single piece of more than 1 GiB, or more than 2^32 pieces"));
        }
        let frame = Frame { kind, length: payload.len() };
        self.out.write_all(&frame.header())?;
        self.out.write_all(payload)?;
        self.out.write_all(&frame.checksum(payload, self.sections))?;
        frame.put(&mut self.index);
        let section = Section { offset: self.offset, frame, ordinal: self.sections };
        self.sections += 1;
        self.offset = section.end();
        Ok(section)
    }
}
