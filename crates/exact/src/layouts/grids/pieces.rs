//! Lets a layout guess. It lays out *pieces* of its files from the recipe, once to plan and once to rebuild. The plan
//! compares each with the source, and notes in a last stream of *skips* which bytes are left to the remainder.

use super::read_up_to;
use crate::coverage::Coverage;
use crate::layout::{Explained, Ingredients, Plan, Subject};
use crate::output::Output;
use crate::stream::{StreamReader, StreamWriter};
use mapchain_codec::error::{Error, Result};
use mapchain_format::raster::RasterSource;
use std::ops::Range;

pub trait PieceSink {
    /// `file` counts among the plan's files.
    fn put(&mut self, file: usize, offset: u64, piece: &[u8]) -> Result<()>;
}

pub type LayOut = fn(&Ingredients, &mut dyn PieceSink) -> Result<()>;

/// Gives a plan its files and its skips. `files` are numbers of the subject's files.
pub fn verify<'a>(mut plan: Plan<'a>, subject: &Subject, files: &[usize], lay_out: LayOut) -> Result<Plan<'a>> {
    let images: Vec<&dyn RasterSource> = plan.images.iter().map(|image| &**image).collect();
    let members: Vec<_> = plan.members.iter().map(|member| member.bytes.clone()).collect();
    let scratch = subject.scratch;
    let ingredients = Ingredients { recipe: &plan.recipe, images: &images, layers: None, members: &members, scratch };
    let files = files.iter().map(|&file| Explained { file, covered: Coverage::default() }).collect();
    let mut verifier = Verifier { subject, files, skips: StreamWriter::new(scratch), kept: 0 };
    lay_out(&ingredients, &mut verifier)?;
    plan.files = verifier.files;
    plan.recipe.push(verifier.skips.finish()?);
    Ok(plan)
}

/// Writes the pieces of a verified plan.
pub fn rebuild(ingredients: &Ingredients, outputs: &mut [Output], lay_out: LayOut) -> Result<()> {
    let skips = ingredients.stream(ingredients.recipe.len().saturating_sub(1))?;
    lay_out(ingredients, &mut Sieve { outputs, skips, to_keep: 0, to_skip: 0 })
}

struct Verifier<'a> {
    subject: &'a Subject<'a>,
    files: Vec<Explained>,
    skips: StreamWriter<'a>,
    /// The bytes since the last skip.
    kept: u64,
}

impl PieceSink for Verifier<'_> {
    fn put(&mut self, file: usize, offset: u64, piece: &[u8]) -> Result<()> {
        let Explained { file, covered } = &mut self.files[file];
        let actual = read_up_to(&*self.subject.files[*file].bytes, offset, piece.len())?;
        let place = |part: Range<usize>| offset + part.start as u64..offset + part.end as u64;
        let skipped =
            if covered.overlaps(&place(0..actual.len())) { 0..piece.len() } else { wrong_part(piece, &actual) };
        covered.claim(place(0..skipped.start));
        if skipped.end < piece.len() {
            covered.claim(place(skipped.end..piece.len()));
        }
        self.kept += skipped.start as u64;
        if !skipped.is_empty() {
            self.skips.varint(self.kept)?;
            self.skips.varint(skipped.len() as u64)?;
            self.kept = (piece.len() - skipped.end) as u64;
        }
        Ok(())
    }
}

/// From the first wrong byte to the last. With one gap a piece at most, coverage stays small.
fn wrong_part(piece: &[u8], actual: &[u8]) -> Range<usize> {
    if piece == actual {
        return piece.len()..piece.len();
    }
    let is_wrong = |&at: &usize| actual.get(at) != Some(&piece[at]);
    let first = (0..piece.len()).find(is_wrong).unwrap_or(0);
    let last = (first..piece.len()).rfind(is_wrong).unwrap_or(first);
    first..last + 1
}

struct Sieve<'a, 'b> {
    outputs: &'a mut [Output<'b>],
    skips: StreamReader<'a>,
    to_keep: u64,
    to_skip: u64,
}

impl PieceSink for Sieve<'_, '_> {
    fn put(&mut self, file: usize, mut offset: u64, mut piece: &[u8]) -> Result<()> {
        let output = self.outputs.get_mut(file).ok_or_else(|| Error::malformed("recipe"))?;
        while !piece.is_empty() {
            if self.to_keep == 0 && self.to_skip == 0 {
                if self.skips.is_empty() {
                    return output.write_at(offset, piece);
                }
                self.to_keep = self.skips.varint()?;
                self.to_skip = self.skips.varint()?;
            }
            let is_kept = self.to_keep > 0;
            let left = if is_kept { &mut self.to_keep } else { &mut self.to_skip };
            let (part, rest) = piece.split_at((*left).min(piece.len() as u64) as usize);
            if is_kept {
                output.write_at(offset, part)?;
            }
            *left -= part.len() as u64;
            offset = offset.saturating_add(part.len() as u64);
            piece = rest;
        }
        Ok(())
    }
}
