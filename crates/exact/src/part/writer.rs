//! Gathers plans and plain files, and writes them as one part.

use super::checksum::Checksum;
use super::head::{FileRecord, NO_LAYOUT, RecipeHead, Step};
use crate::coverage::Coverage;
use crate::general::PoolWriter;
use crate::layout::{Layout, NamedFile, Plan};
use mapchain_codec::Effort;
use mapchain_codec::error::Result;
use mapchain_format::container::{PartKind, Writer};
use mapchain_format::observer::Observer;
use mapchain_format::wire::Head;
use std::ops::Range;

pub type FileNumber = u32;

/// Where the caller has stored what a plan draws on.
#[derive(Default)]
pub struct StoredMaps {
    /// Among all parts that hold pixels.
    pub images: Range<u32>,
    pub layers: Range<u32>,
    pub members: Vec<FileNumber>,
}

#[derive(Default)]
pub struct RecipeWriter {
    head: RecipeHead,
    pool: PoolWriter,
    files: FileNumber,
}

impl RecipeWriter {
    /// Adds a file for the general coder alone. One that `is_member` is not written out, but goes into another.
    pub fn add_plain(&mut self, file: &NamedFile, is_member: bool) -> Result<FileNumber> {
        let mut step = Step { layout: NO_LAYOUT, ..Step::default() };
        let number = self.add_file(&mut step, file, &Coverage::default(), is_member)?;
        self.head.steps.push(step);
        Ok(number)
    }

    /// `files` are those of the plan's subject. Returns a number for each that the plan explains.
    pub fn add_plan(
        &mut self,
        layout: &dyn Layout,
        plan: &Plan,
        files: &[NamedFile],
        maps: StoredMaps,
        are_members: bool,
    ) -> Result<Vec<FileNumber>> {
        let StoredMaps { images, layers, members } = maps;
        let mut step = Step {
            layout: layout.number(),
            images: images.collect(),
            layers: layers.collect(),
            members,
            ..Step::default()
        };
        for stream in &plan.recipe {
            step.streams.push(self.pool.add(stream, Coverage::default().gaps(stream.size()?)));
        }
        let mut numbers = Vec::new();
        for explained in &plan.files {
            numbers.push(self.add_file(&mut step, &files[explained.file], &explained.covered, are_members)?);
        }
        self.head.steps.push(step);
        Ok(numbers)
    }

    fn add_file(
        &mut self,
        step: &mut Step,
        file: &NamedFile,
        covered: &Coverage,
        is_member: bool,
    ) -> Result<FileNumber> {
        let size = file.bytes.size()?;
        let name = (!is_member).then(|| file.name.clone());
        step.files.push(FileRecord { name, size, checksum: Checksum::of(&*file.bytes)? });
        step.remainder += self.pool.add(&file.bytes, covered.gaps(size));
        self.files += 1;
        Ok(self.files - 1)
    }

    pub fn finish(self, writer: &mut Writer, effort: Effort, observer: &dyn Observer) -> Result<()> {
        writer.begin_part(PartKind::Recipe, &self.head.to_bytes()?)?;
        self.pool.write(writer, effort, observer)
    }
}
