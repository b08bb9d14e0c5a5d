//! Follows a recipe.
//!
//! Where a compressed chunk lies follows from the lengths of all before it, and a COG has its overviews before the
//! image that they are made of. So such chunks wait in scratch room until all have been made.

use super::assembly::{Extras, make_chunks};
use super::feed::Supplies;
use super::placement::{self, Place};
use super::recipe::{self, Chunk, DETAILS, DirectoryRecipe, Making, PADDING, STRUCTURE};
use crate::layout::Ingredients;
use crate::output::Output;
use crate::stream::{StreamReader, StreamWriter};
use mapchain_codec::error::{Result, ensure_valid};
use std::ops::Range;

pub fn rebuild(ingredients: &Ingredients, output: &mut Output) -> Result<()> {
    let mut structure = ingredients.stream(STRUCTURE)?;
    let directories = recipe::read_directories(&mut structure)?;
    let nothing = Vec::new();
    let optional =
        |number: usize| StreamReader::new(ingredients.recipe.get(number).map_or(&nothing, |stream| &**stream));
    let mut extras = Extras { details: optional(DETAILS)?, padding: optional(PADDING)? };

    let mut places = per_chunk(&directories);
    let plain_bytes = |number: usize, chunk, making: &Making| {
        directories[number].head.grid.content_bytes(chunk, making.has_other_height) as u64
    };
    place_group(&directories, true, plain_bytes, &mut structure, &mut places)?;

    let mut supplies = Supplies::new(ingredients, &directories);
    let mut spool = StreamWriter::new(ingredients.scratch);
    let mut spooled: Vec<Vec<Range<u64>>> = per_chunk(&directories);
    for (number, directory) in directories.iter().enumerate() {
        let mut feed = supplies.feed(number)?;
        make_chunks(directory, feed.as_mut(), &mut extras, |chunk, bytes| {
            if directory.head.codec.is_plain() {
                return places[number][chunk].write(bytes, output);
            }
            spooled[number][chunk] = spool.size()..spool.size() + bytes.len() as u64;
            ensure_valid(spooled[number][chunk].end <= output.size(), "recipe")?;
            spool.bytes(bytes)
        })?;
        feed.map_or(Ok(()), |feed| supplies.finish(feed))?;
    }

    let spool = spool.finish()?;
    let spooled_bytes = |number: usize, chunk: usize| spooled[number][chunk].end - spooled[number][chunk].start;
    let made_bytes = |number, chunk, _: &Making| spooled_bytes(number, chunk);
    let mut members = place_group(&directories, false, made_bytes, &mut structure, &mut places)?;
    members.sort_by_key(|&(number, chunk)| places[number][chunk].extent.offset);
    for (number, chunk) in members {
        let bytes = spool.read(spooled[number][chunk].start, spooled_bytes(number, chunk) as usize)?;
        places[number][chunk].write(&bytes, output)?;
    }
    directories
        .iter()
        .zip(&places)
        .try_for_each(|(directory, places)| placement::write_tables(directory, places, output))
}

fn per_chunk<T: Clone + Default>(directories: &[DirectoryRecipe]) -> Vec<Vec<T>> {
    directories.iter().map(|directory| vec![T::default(); directory.chunks.len()]).collect()
}

/// Reads the places of a group's members, and returns the members.
fn place_group(
    directories: &[DirectoryRecipe],
    is_plain: bool,
    made_bytes: impl Fn(usize, usize, &Making) -> u64,
    structure: &mut StreamReader,
    places: &mut [Vec<Place>],
) -> Result<Vec<(usize, usize)>> {
    let members = placement::group(directories, is_plain);
    let length = |&(number, chunk): &(usize, usize)| match &directories[number].chunks[chunk] {
        Chunk::Made(making) => made_bytes(number, chunk, making).saturating_add(making.ending.surplus),
        Chunk::Kept { length } => *length,
        Chunk::Same(_) | Chunk::Stated { .. } => 0,
    };
    let lengths: Vec<u64> = members.iter().map(length).collect();
    for (&(number, chunk), place) in members.iter().zip(placement::read(&lengths, structure)?) {
        places[number][chunk] = place;
    }
    Ok(members)
}
