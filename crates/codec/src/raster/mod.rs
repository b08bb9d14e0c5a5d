//! One stack of one raster block, by any method.
//!
//! A block has at most [`MAX_BLOCK_PIXELS`] pixels of at most 16 bytes. So every size and position in these modules
//! fits a 32-bit `usize`, and anything that can be larger is a `u64`.

mod bilevel;
mod borders;
mod choice;
mod colours;
mod indexed;
mod lines;
mod numeric;
mod palette;
mod static_methods;
mod stored;
#[cfg(test)]
mod tests;
mod trees;

pub use choice::{draft, static_draft};
pub use indexed::Indexed;
pub use static_methods::{ChainShare, StaticMethod, is_sparse_line_work};
pub use stored::{Coding, Draft, Stored};
pub use trees::Trees;

use crate::chain::Canvas;
use crate::data::Stack;
use crate::error::{Result, ensure_valid};

/// The most pixels in a block that a decoder accepts.
pub const MAX_BLOCK_PIXELS: usize = 1 << 24;

// No allocation may pass `isize::MAX` bytes, on 32-bit targets too.
const _: () = assert!(MAX_BLOCK_PIXELS as u64 * Stack::MAX_BYTES as u64 <= i32::MAX as u64);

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

    /// The number of pixels. It saturates, so that an oversized block fails a check against a limit whatever the
    /// width of `usize`.
    #[inline]
    pub fn area(self) -> usize {
        self.width.saturating_mul(self.height)
    }
}

/// The pixels of a block, row by row, with their samples interleaved.
#[derive(Clone, Copy)]
pub struct Pixels<'a> {
    pub form: BlockFormat,
    pub bytes: &'a [u8],
    /// The height of each picture, where the pixels are several pictures one below the other.
    pub sheet_rows: usize,
}

impl<'a> Pixels<'a> {
    /// The pixels of one picture.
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

/// The bytes of the pixels in `stored`. The caller has checked `form` against the limits of a block.
pub fn decode(stored: &Stored, form: BlockFormat, trees: &Trees) -> Result<Vec<u8>> {
    let pixel_bytes = form.stack.pixel_bytes();
    match stored.coding {
        Coding::Constant => {
            ensure_valid(stored.table.len() == pixel_bytes, "block")?;
            Ok(stored.table.repeat(form.area()))
        }
        Coding::Raw => {
            ensure_valid(stored.pixels.len() == form.area() * pixel_bytes, "block")?;
            Ok(stored.pixels.to_vec())
        }
        Coding::Borders(connectivity) => {
            decode_indexed(stored, form, |_| borders::decode(stored, form, connectivity, trees))
        }
        Coding::Lines(connectivity) => {
            decode_indexed(stored, form, |colours| lines::decode(stored, form, colours, connectivity, trees))
        }
        Coding::Bilevel => decode_indexed(stored, form, |colours| bilevel::decode(stored.pixels, form, colours)),
        Coding::Palette(strength) => {
            decode_indexed(stored, form, |colours| Ok(palette::decode(stored.pixels, form, colours, strength)))
        }
        Coding::Colours(strength) => colours::decode(stored.pixels, form, strength),
        Coding::Numeric(_) | Coding::Regional => numeric::decode(stored.pixels, form, stored.coding),
        Coding::Static(method) => static_methods::decode(method, stored.pixels, form, trees.static_model(form.stack)?),
    }
}

/// What the chain codes take in a record of static borders or lines. That takes decoding it.
pub fn chain_share(stored: &Stored, form: BlockFormat, trees: &Trees) -> Result<Option<ChainShare>> {
    let Coding::Static(method @ (StaticMethod::Borders | StaticMethod::Lines)) = stored.coding else { return Ok(None) };
    static_methods::chain_share(method, stored.pixels, form, trees.static_model(form.stack)?).map(Some)
}

/// Checks the palette, and looks up in it the indices from `decode_indices`, which is given the number of colours.
fn decode_indexed(
    stored: &Stored,
    form: BlockFormat,
    decode_indices: impl FnOnce(usize) -> Result<Canvas>,
) -> Result<Vec<u8>> {
    let pixel_bytes = form.stack.pixel_bytes();
    let colours = stored.table.len() / pixel_bytes;
    let has_whole_pixels = stored.table.len().is_multiple_of(pixel_bytes);
    ensure_valid(has_whole_pixels && (1..=indexed::MAX_PALETTE_COLOURS).contains(&colours), "palette")?;
    let indices = decode_indices(colours)?;
    Ok(indexed::apply_palette(&indices, stored.table, pixel_bytes))
}
