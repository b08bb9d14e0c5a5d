//! The borders method: regions by the chain codes of their borders.

use super::indexed::{Indexed, tags};
use super::stored::{Coding, Draft, Stored};
use super::{Form, Trees};
use crate::chain::borders::{BorderWalk, MOST_COLOURS, SHAPE};
use crate::chain::{Canvas, Connectivity};
use crate::codec::Options;
use crate::entropy::{Decoder, Encoder};
use crate::error::{Result, expect_sound};
use crate::symbols::SymbolStream;

pub fn encode(indexed: &Indexed, form: Form, options: &Options) -> Result<Draft> {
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
    let (chains, _) = SymbolStream::write(walk, SHAPE, options.chain_coder(), 2 * (indexed.runs + form.width))?;
    Ok(Draft {
        table: indexed.palette.clone(),
        starts: side.finish(),
        chains: Some(chains),
        ..Draft::new(Coding::Borders(connectivity))
    })
}

pub fn decode(stored: &Stored, form: Form, connectivity: Connectivity, trees: &Trees) -> Result<Canvas> {
    let tags = tags(stored.table, form.stack.pixel_bytes());
    expect_sound(tags.len() <= MOST_COLOURS, "palette")?;
    let walk = BorderWalk {
        side: &mut Decoder::new(stored.starts),
        width: form.width,
        height: form.height,
        truth: &[],
        tags: &tags,
        connectivity,
    };
    // Each symbol tells at least one pixel.
    SymbolStream::read(walk, SHAPE, stored.chains, trees.for_coding(stored.coding), form.area())
}
