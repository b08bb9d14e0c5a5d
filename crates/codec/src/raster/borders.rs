//! The borders method: regions by the chain codes of their borders. It takes at most [`MAX_COLOURS`] colours.

use super::indexed::Indexed;
use super::stored::{Coding, Draft, Stored};
use super::{BlockFormat, Trees};
use crate::Options;
use crate::chain::borders::{BorderWalk, LAYOUT, MAX_COLOURS};
use crate::chain::{Canvas, Connectivity};
use crate::entropy::{Decoder, Encoder, hash};
use crate::error::{Result, ensure_valid};
use crate::symbols::SymbolStream;

pub fn encode(indexed: &Indexed, form: BlockFormat, connectivity: Connectivity, options: &Options) -> Result<Draft> {
    let tags = colour_tags(&indexed.palette, form.stack.pixel_bytes());
    let mut side = Encoder::default();
    let walk = BorderWalk {
        side: &mut side,
        width: form.width,
        height: form.height,
        truth: &indexed.canvas.cells,
        tags: &tags,
        connectivity,
    };
    let expected_symbols = 2 * (indexed.runs + form.width);
    let (chains, _) = SymbolStream::write(walk, LAYOUT, options.chain_coder(), expected_symbols)?;
    Ok(Draft {
        table: indexed.palette.clone(),
        starts: side.finish(),
        chains: Some(chains),
        ..Draft::new(Coding::Borders(connectivity))
    })
}

pub fn decode(stored: &Stored, form: BlockFormat, connectivity: Connectivity, trees: &Trees) -> Result<Canvas> {
    let tags = colour_tags(stored.table, form.stack.pixel_bytes());
    ensure_valid(tags.len() <= MAX_COLOURS, "palette")?;
    let walk = BorderWalk {
        side: &mut Decoder::new(stored.starts),
        width: form.width,
        height: form.height,
        truth: &[],
        tags: &tags,
        connectivity,
    };
    // Each symbol tells at least one pixel.
    let max_symbols = form.area();
    SymbolStream::read(walk, LAYOUT, stored.chains, trees.for_coding(stored.coding), max_symbols)
}

/// For each colour of a palette, four bits that depend on its value alone.
fn colour_tags(palette: &[u8], pixel_bytes: usize) -> Vec<u8> {
    let digest = |pixel: &[u8]| match pixel {
        [value] => value ^ value >> 4,
        _ => pixel.iter().fold(0, |digest, &byte| hash(digest, byte.into())) as u8,
    };
    palette.chunks(pixel_bytes).map(|pixel| digest(pixel) & 0xF).collect()
}
