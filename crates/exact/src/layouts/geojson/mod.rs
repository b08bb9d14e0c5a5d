//! GeoJSON and sequences of it, predicted from their features. See `docs/format/geojson.md`.
//!
//! Each feature gives the JSON value that it is [`expected`] to have been read from. One [`walk`] over that value
//! serves both directions: a plan compares each prediction with the file, and a rebuild writes it.

mod blanks;
mod dates;
mod expected;
mod json;
mod order;
mod scalars;
mod scanner;
mod sides;
mod strings;
#[cfg(test)]
mod tests;
mod walk;

use super::shapefile::prediction;
use crate::coverage::Coverage;
use crate::layout::{Explained, Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::map::vector::LayerInfo;
use prediction::corrections::{CorrectionReader, CorrectionWriter};
use scanner::{FeatureText, MAX_SEPARATOR_BYTES, Scanner};
use sides::{Planning, Rebuilding};
use walk::Walker;

pub const LAYOUTS: &[&dyn Layout] = &[&GeoJson];

/// The channels of the corrections.
mod channel {
    pub const PLACES: usize = 0;
    pub const BLANKS: usize = 1;
    pub const FEATURE: usize = 2;
    pub const GEOMETRY: usize = 3;
    pub const HEIGHTS: usize = 4;
    pub const PROPERTIES: usize = 5;
    /// That of the first field.
    pub const FIELDS: usize = 6;

    pub fn count(info: &super::LayerInfo) -> usize {
        FIELDS + info.fields.len()
    }
}

// What stands before a feature, if not the same separator as before.
const NEW_SEPARATOR: u8 = 0;
const REMAINDER: u8 = 1;
/// The file has no text for the feature.
const NO_TEXT: u8 = 2;

/// A recipe that is longer than this, and than most of its file, shows that the features are not those of the text.
const MAX_NEEDLESS_RECIPE_BYTES: u64 = 1 << 10;

struct GeoJson;

impl Layout for GeoJson {
    fn number(&self) -> u8 {
        21
    }

    fn name(&self) -> &'static str {
        "GeoJSON"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let Some(layers) = subject.layers.filter(|layers| layers.count() == 1) else { return Ok(None) };
        let Some(file) = subject.files.first().map(|file| &*file.bytes) else { return Ok(None) };
        let Some(mut scanner) = Scanner::new(file)? else { return Ok(None) };
        let Some(first) = scanner.next_feature()? else { return Ok(None) };
        // Esri's JSON has an array of features too.
        if json::type_of(&first.text).or_else(|| json::member(&first.text, b"\"properties\"")).is_none() {
            return Ok(None);
        }
        let info = layers.info(0);

        let mut corrections = CorrectionWriter::new(subject.scratch, channel::count(info));
        corrections.correct(channel::PLACES).push(scanner.is_collection().into());
        let mut walker = Walker::new(info, scanner.is_collection());
        let mut places = Places::default();
        let mut next = Some(first);
        for feature in layers.features(0) {
            let Ok(feature) = feature else { return Ok(None) };
            if let Some(found) = next.take() {
                places.add(&found, &mut corrections);
                walker.feature(&mut Planning::new(&found.text, &mut corrections), &feature)?;
                next = scanner.next_feature()?;
            } else {
                corrections.correct(channel::PLACES).push(NO_TEXT);
            }
            corrections.end_feature()?;
        }
        let recipe = corrections.finish()?;
        if places.end == 0 || recipe.size()? > MAX_NEEDLESS_RECIPE_BYTES.max(file.size()? / 4 * 3) {
            return Ok(None);
        }
        let files = vec![Explained { file: 0, covered: places.covered }];
        Ok(Some(Plan { files, recipe: vec![recipe], uses_layers: true, ..Plan::default() }))
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let malformed = || Error::malformed("recipe");
        let [output] = outputs else { return Err(malformed()) };
        let layers = ingredients.layers()?;
        ensure_valid(layers.count() == 1, "recipe")?;
        let info = layers.info(0);

        let mut corrections = CorrectionReader::new(ingredients, channel::count(info))?;
        let is_collection = corrections.next(channel::PLACES)?.ok_or_else(malformed)?.byte()? != 0;
        let mut walker = Walker::new(info, is_collection);
        let mut separator = Vec::new();
        for feature in layers.features(0) {
            let feature = feature?;
            if go_to_feature(output, &mut separator, &mut corrections)? {
                walker.feature(&mut Rebuilding::new(output, &mut corrections), &feature)?;
            }
            corrections.end_feature()?;
        }
        Ok(())
    }
}

/// Where the features so far lie in the file.
#[derive(Default)]
struct Places {
    covered: Coverage,
    end: u64,
    separator: Vec<u8>,
}

impl Places {
    fn add(&mut self, found: &FeatureText, corrections: &mut CorrectionWriter) {
        let mut start = self.end;
        if found.offset - self.end != found.separator.len() as u64 {
            let out = corrections.correct(channel::PLACES);
            out.push(REMAINDER);
            out.put_varint(found.offset - self.end);
            start = found.offset;
        } else if found.separator != self.separator {
            let out = corrections.correct(channel::PLACES);
            out.push(NEW_SEPARATOR);
            out.put_counted(&found.separator);
            self.separator.clone_from(&found.separator);
        } else {
            corrections.pass(channel::PLACES);
        }
        self.end = found.offset + found.text.len() as u64;
        self.covered.claim(start..self.end);
    }
}

/// Undoes [`Places::add`]. Returns whether the feature has a text.
fn go_to_feature(output: &mut Output, separator: &mut Vec<u8>, corrections: &mut CorrectionReader) -> Result<bool> {
    if let Some(correction) = corrections.next(channel::PLACES)? {
        match correction.byte()? {
            NEW_SEPARATOR => *separator = correction.counted(MAX_SEPARATOR_BYTES)?,
            REMAINDER => {
                output.write_at(output.position().saturating_add(correction.varint()?), &[])?;
                return Ok(true);
            }
            NO_TEXT => return Ok(false),
            _ => return Err(Error::malformed("recipe")),
        }
    }
    output.append(separator)?;
    Ok(true)
}
