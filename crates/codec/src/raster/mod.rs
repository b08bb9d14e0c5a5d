//! One stack of one raster block, by any method.

mod bilevel;
mod borders;
mod choice;
mod colours;
mod indexed;
mod lines;
mod numeric;
mod palette;
mod stored;
mod trees;

pub use choice::draft;

pub use indexed::Indexed;
pub use stored::{Coding, Draft, Stored};
pub use trees::Trees;

use crate::data::Stack;
use crate::error::{Result, ensure_valid};

/// The most pixels in a block that a decoder accepts.
pub const MAX_BLOCK_PIXELS: usize = 1 << 24;

/// The size and type of some pixels.
#[derive(Clone, Copy)]
pub struct BlockFormat {
    pub width: usize,
    pub height: usize,
    pub stack: Stack,
}

impl BlockFormat {
    /// The longest side of a block.
    pub const MAX_SIDE: usize = 1 << 15;

    pub fn area(self) -> usize {
        self.width * self.height
    }
}

#[derive(Clone, Copy)]
pub struct Pixels<'a> {
    pub form: BlockFormat,
    pub bytes: &'a [u8],
    /// The height of each picture, where the pixels are several pictures one below the other.
    pub sheet_rows: usize,
}

impl<'a> Pixels<'a> {
    pub fn new(form: BlockFormat, bytes: &'a [u8]) -> Self {
        Self { form, bytes, sheet_rows: form.height }
    }

    pub fn rows(self) -> impl Iterator<Item = &'a [u8]> {
        self.bytes.chunks(self.form.width * self.form.stack.pixel_bytes())
    }
}

/// Each pixel coder has a light model for speed and a heavy one for size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    Light,
    Heavy,
}

pub fn decode(stored: &Stored, form: BlockFormat, trees: &Trees) -> Result<Vec<u8>> {
    let size = form.stack.pixel_bytes();
    let colours = stored.table.len() / size;
    let sound_palette =
        || ensure_valid((1..=256).contains(&colours) && colours * size == stored.table.len(), "palette");
    let canvas = match stored.coding {
        Coding::Constant => {
            return ensure_valid(stored.table.len() == size, "block").map(|()| stored.table.repeat(form.area()));
        }
        Coding::Raw => {
            return ensure_valid(stored.pixels.len() == form.area() * size, "block").map(|()| stored.pixels.to_vec());
        }
        Coding::Colours(strength) => return colours::decode(stored.pixels, form, strength),
        Coding::Numeric(_) | Coding::Regional => return numeric::decode(stored.pixels, form, stored.coding),
        Coding::Borders(connectivity) => {
            sound_palette().and_then(|()| borders::decode(stored, form, connectivity, trees))?
        }
        Coding::Lines(connectivity) => {
            sound_palette().and_then(|()| lines::decode(stored, form, connectivity, trees))?
        }
        Coding::Bilevel => sound_palette().and_then(|()| bilevel::decode(stored.pixels, form, colours))?,
        Coding::Palette(strength) => {
            sound_palette().map(|()| palette::decode(stored.pixels, [form.width, form.height], colours, strength))?
        }
    };
    Ok(indexed::paint(&canvas, stored.table, size))
}
