//! Writes a file from front to back.

use super::section::{Frame, Label, MAGIC, MAX_PAYLOAD, PartKind, SectionKind, VERSION};
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::{Error, Result};
use std::io::Write;

/// What the writers of parts take. A reference to any [`ContainerWriter`] becomes one to this.
pub type Writer<'a> = ContainerWriter<dyn Write + 'a>;

pub struct ContainerWriter<W: ?Sized> {
    index: Vec<u8>,
    sections: u32,
    /// The ordinals of the current part's head and model.
    head: u32,
    model: Option<u32>,
    /// The number of blocks in the current part.
    blocks: usize,
    out: W,
}

impl<W: Write> ContainerWriter<W> {
    pub fn new(mut out: W) -> Result<Self> {
        out.write_all(MAGIC)?;
        out.write_all(&[VERSION])?;
        Ok(Self { out, index: Vec::new(), sections: 0, head: 0, model: None, blocks: 0 })
    }

    /// Writes the index, and flushes.
    pub fn finish(mut self) -> Result<W> {
        let index = std::mem::take(&mut self.index);
        self.section(SectionKind::Index, &index)?;
        self.out.write_all(&(index.len() as u32).to_le_bytes())?;
        self.out.flush()?;
        Ok(self.out)
    }
}

impl<W: Write + ?Sized> ContainerWriter<W> {
    pub fn begin_part(&mut self, kind: PartKind, head: &[u8]) -> Result<()> {
        self.head = self.sections;
        self.model = None;
        self.blocks = 0;
        self.section(SectionKind::Head, &[&[kind as u8], head].concat())
    }

    /// Sets the model of the blocks that follow.
    pub fn model(&mut self, bytes: &[u8]) -> Result<()> {
        self.model = Some(self.sections);
        self.section(SectionKind::Model, bytes)
    }

    pub fn block(&mut self, key: &[u8], bytes: &[u8]) -> Result<()> {
        self.labelled(SectionKind::Block, key, bytes)
    }

    pub fn lost_block(&mut self, key: &[u8]) -> Result<()> {
        self.labelled(SectionKind::Lost, key, &[])
    }

    fn labelled(&mut self, kind: SectionKind, key: &[u8], bytes: &[u8]) -> Result<()> {
        let model_back = self.model.map_or(0, |model| self.sections - model);
        let mut payload = Vec::with_capacity(bytes.len() + 32);
        Label { head: self.head, model_back, number: self.blocks, key: key.to_vec() }.put(&mut payload);
        payload.extend_from_slice(bytes);
        self.blocks += 1;
        self.section(kind, &payload)?;
        self.index.put_counted(key);
        Ok(())
    }

    fn section(&mut self, kind: SectionKind, payload: &[u8]) -> Result<()> {
        if payload.len() > MAX_PAYLOAD || self.sections == u32::MAX {
            return Err(Error::input("holds a single piece of more than 1 GiB, or more than 2^32 pieces"));
        }
        let frame = Frame { kind, length: payload.len() };
        self.out.write_all(&frame.header())?;
        self.out.write_all(payload)?;
        self.out.write_all(&frame.checksum(payload, self.sections))?;
        frame.put(&mut self.index);
        self.sections += 1;
        Ok(())
    }
}
