//! TIFF and BigTIFF, including GeoTIFF and COG. The pixels of each directory become an image, and the recipe makes
//! its strips or tiles, and the tables of their offsets and sizes. The tags stay in the remainder.

// Each module uses only those above it.
mod predictor;
mod samples;
mod sequence;

mod grid;

mod codec;
mod padding;

mod ifd;
mod recipe;

mod damage;
mod direct;
mod directory;
mod finder;
mod placement;
mod second_opinion;

mod image;
mod survey;

mod map;
mod overview;

mod assembly;
mod feed;

mod plan;
mod rebuild;

#[cfg(test)]
mod tests;

pub use damage::find_tiff_damage;
pub use direct::DirectTiff;
pub use ifd::{Array, Ifd, TiffFile};
pub use second_opinion::find_misread_window;

use crate::layout::{Ingredients, Layout, Plan, Subject};
use crate::output::Output;
use mapchain_codec::error::{Error, Result};

pub const LAYOUTS: &[&dyn Layout] = &[&Tiff];

struct Tiff;

impl Layout for Tiff {
    fn number(&self) -> u8 {
        1
    }

    fn name(&self) -> &'static str {
        "TIFF"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        plan::plan(subject)
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let [output] = outputs else { return Err(Error::malformed("recipe")) };
        rebuild::rebuild(ingredients, output)
    }
}
