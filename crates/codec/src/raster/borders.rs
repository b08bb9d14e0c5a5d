//! The borders method: regions by the chain codes of their borders.

use super::indexed::{Indexed, tags};
use super::stored::{Coding, Draft, Stored};
use super::{BlockFormat, Trees};
use crate::Options;
use crate::chain::borders::{BorderWalk, LAYOUT, MAX_COLOURS};
use crate::chain::{Canvas, Connectivity};
use crate::entropy::{Decoder, Encoder};
use crate::error::{Result, ensure_valid};
use crate::symbols::SymbolStream;

pub fn encode(indexed: &Indexed, form: BlockFormat, options: &Options) -> Result<Draft> {
    let connectivity = options.connectivity.unwrap_or(Connectivity::Eight);
    let (mut side, tags) = (Encoder::default(), tags(&indexed.palette, form.stack.pixel_bytes()));
    let walk = BorderWalk {
        side: &mut side,
        width: form.width,
        height: form.height,
        truth: &indexed.canvas.cells,
        tags: &tags,
        connectivity,
    };
    let (chains, _) = SymbolStream::write(walk, LAYOUT, options.chain_coder(), 2 * (indexed.runs + form.width))?;
    Ok(Draft {
        table: indexed.palette.clone(),
        starts: side.finish(),
        chains: Some(chains),
        ..Draft::new(Coding::Borders(connectivity))
    })
}

pub fn decode(stored: &Stored, form: BlockFormat, connectivity: Connectivity, trees: &Trees) -> Result<Canvas> {
    let tags = tags(stored.table, form.stack.pixel_bytes());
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
    SymbolStream::read(walk, LAYOUT, stored.chains, trees.for_coding(stored.coding), form.area())
}
