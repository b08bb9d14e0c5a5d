//! ZIP archives, and so KMZ too. Each entry that is stored or deflated, and not empty, becomes a member.

mod directory;
mod entries;
mod records;
#[cfg(test)]
mod tests;

use super::content::{self, Slice, Unpacker, crc_of};
use super::info_zip::Program;
use super::replay::ReplayFinder;
use crate::coverage::Coverage;
use crate::layout::{Explained, Ingredients, Layout, NamedFile, Plan, Subject};
use crate::output::Output;
use crate::stream::{StreamReader, StreamWriter};
use directory::{Directory, MAX_DIRECTORY_BYTES, MAX_ENTRIES};
use entries::{Entry, EntryReader};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::Storage;
use records::{Derived, MAX_RECORD_BYTES};
use serde::{Deserialize, Serialize};

pub struct Zip;

/// The records are masked, and empty where there is none.
#[derive(Serialize, Deserialize)]
struct EntryRecipe {
    /// From the end of the entry before.
    gap: u64,
    is_deflated: bool,
    has_member: bool,
    local: Vec<u8>,
    descriptor: Vec<u8>,
    /// From the end of the last central record.
    central_shift: i64,
    central: Vec<u8>,
}

impl Layout for Zip {
    fn number(&self) -> u8 {
        11
    }

    fn name(&self) -> &'static str {
        "ZIP"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let scratch = subject.scratch;
        let file = &subject.files[0].bytes;
        let mut unpacker = Unpacker::new(&**file, scratch)?;
        let mut reader = EntryReader { file: &**file, unpacker: &mut unpacker };
        let (prefix, entries) = match Directory::read(&**file)? {
            Some(directory) => (directory.prefix, reader.listed(directory.records)?),
            None => (0, reader.unlisted()?),
        };
        let unpacked = unpacker.finish()?;

        let mut writer = RecipeWriter::new(StreamWriter::new(scratch), prefix)?;
        let mut replays = StreamWriter::new(scratch);
        let mut members = Vec::new();
        let mut finder = ReplayFinder::new(Program::Zip, &**file, scratch);
        for entry in entries {
            // A central record may lie within an entry that follows.
            if writer.covered.overlaps(&(entry.offset..entry.end())) {
                continue;
            }
            let mut content = Slice::of(file, entry.stream.clone());
            if let Some(range) = entry.content.clone() {
                content = Slice::of(&unpacked, range);
                let Some(replay) = finder.find(entry.stream.clone(), &*content, entry.speed())? else { continue };
                replay.write(&mut replays)?;
            }
            if content.size()? > 0 {
                members.push(NamedFile { name: entry.name().to_vec(), bytes: content.clone() });
            }
            writer.add(entry, &*content)?;
        }
        if members.is_empty() {
            return Ok(None);
        }
        let files = vec![Explained { file: 0, covered: writer.covered }];
        Ok(Some(Plan { files, recipe: vec![writer.stream.finish()?, replays.finish()?], members, ..Plan::default() }))
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let [output] = outputs else { return Err(Error::malformed("recipe")) };
        let mut recipe = ingredients.stream(0)?;
        let mut replays = ingredients.stream(1)?;
        let mut members = ingredients.members.iter();
        let prefix = recipe.varint()?;
        let mut end: u64 = 0;
        let mut central_end: u64 = 0;
        // These are written last, at one go.
        let mut directory = Vec::new();
        let mut directory_bytes = 0;
        while !recipe.is_empty() {
            let mut entry: EntryRecipe = recipe.record()?;
            directory_bytes += entry.central.len();
            let is_within_limits = directory.len() < MAX_ENTRIES && directory_bytes <= MAX_DIRECTORY_BYTES;
            ensure_valid(is_within_limits && entry.local.len() <= MAX_RECORD_BYTES, "recipe")?;
            let empty: &[u8] = &[];
            let content: &dyn Storage =
                if entry.has_member { &**members.next().ok_or_else(|| Error::malformed("recipe"))? } else { &empty };

            let offset = end.saturating_add(entry.gap);
            let start = offset.saturating_add(entry.local.len() as u64);
            output.write_at(start, &[])?;
            let replay = entry.is_deflated.then_some((Program::Zip, &mut replays));
            let crc = content::append(StreamReader::new(content)?, replay, output)?;
            let stream_bytes = output.position() - start;
            let derived =
                Derived { crc, stream_bytes, content_bytes: content.size()?, offset: offset.wrapping_sub(prefix) };
            derived.mask_descriptor(&mut entry.descriptor);
            output.append(&entry.descriptor)?;
            end = output.position();
            derived.mask_local(&mut entry.local);
            output.write_at(offset, &entry.local)?;

            derived.mask_central(&mut entry.central, &entry.local);
            let central_offset = central_end.wrapping_add_signed(entry.central_shift);
            central_end = central_offset.wrapping_add(entry.central.len() as u64);
            directory.push((central_offset, entry.central));
        }
        directory.iter().try_for_each(|(offset, record)| output.write_at(*offset, record))
    }
}

struct RecipeWriter<'a> {
    stream: StreamWriter<'a>,
    covered: Coverage,
    prefix: u64,
    /// Of the last entry, and of the last central record.
    end: u64,
    central_end: u64,
}

impl<'a> RecipeWriter<'a> {
    fn new(mut stream: StreamWriter<'a>, prefix: u64) -> Result<Self> {
        stream.varint(prefix)?;
        Ok(Self { stream, covered: Coverage::default(), prefix, end: 0, central_end: 0 })
    }

    fn add(&mut self, entry: Entry, content: &dyn Storage) -> Result<()> {
        let derived = Derived {
            crc: crc_of(content)?,
            stream_bytes: entry.stream.end - entry.stream.start,
            content_bytes: content.size()?,
            offset: entry.offset - self.prefix,
        };
        let gap = entry.offset - self.end;
        self.end = entry.end();
        self.covered.claim(entry.offset..self.end);
        let mut recipe = EntryRecipe {
            gap,
            is_deflated: entry.content.is_some(),
            has_member: derived.content_bytes > 0,
            local: entry.local,
            descriptor: entry.descriptor,
            central_shift: 0,
            central: Vec::new(),
        };
        if let Some(record) = entry.central
            && let end = record.offset + record.bytes.len() as u64
            && self.covered.claim(record.offset..end)
        {
            recipe.central_shift = record.offset.wrapping_sub(self.central_end) as i64;
            recipe.central = record.bytes;
            self.central_end = end;
        }
        derived.mask_central(&mut recipe.central, &recipe.local);
        derived.mask_local(&mut recipe.local);
        derived.mask_descriptor(&mut recipe.descriptor);
        self.stream.record(&recipe)
    }
}
