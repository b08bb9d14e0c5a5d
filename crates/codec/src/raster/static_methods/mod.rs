//! The static methods. Their statistics are counted before coding and stored, so a block costs nothing to start and may
//! be small, and many of its pixels can be modelled at once.
//!
//! A block is first drafted. The drafts of a group then train one model for each stack, and are written with it.

mod block_palette;
mod borders;
mod channel;
mod choice;
mod lines;
mod model;
mod naming;
mod palette;
mod shades;
mod starts;
mod stripe;
mod surface;
#[cfg(test)]
mod tests;
mod wavefront;

pub use channel::ChainShare;
pub use choice::{draft, is_sparse_line_work};
pub use model::StaticModel;

use super::indexed::{Runs, apply_palette};
use super::{BlockFormat, colours};
use crate::chain::Canvas;
use crate::entropy::lanes::with_lane_ops;
use crate::entropy::{BitCoder, Decoder, Encoder};
use crate::error::{Result, ensure_valid};
use block_palette::BlockPalette;
use channel::{Channel, Coded, Metered};
use shades::Drawing;

/// In the order of their numbers in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StaticMethod {
    Borders,
    Lines,
    Palette,
    Shades,
    Surface,
}

impl StaticMethod {
    pub const ALL: [Self; 5] = [Self::Borders, Self::Lines, Self::Palette, Self::Shades, Self::Surface];
}

/// One stack of one block, waiting for its model.
pub struct StaticDraft {
    pub method: StaticMethod,
    pub form: BlockFormat,
    content: Content,
    /// Roughly how many questions it has for the trees.
    events: usize,
}

enum Content {
    Runs(Runs),
    Drawing(Drawing),
    /// It needs no model.
    Coded(Vec<u8>),
}

impl StaticDraft {
    /// The bytes that it holds while it waits.
    pub fn memory(&self) -> usize {
        match &self.content {
            Content::Runs(runs) => size_of_val(&runs.runs[..]) + size_of_val(&runs.areas[..]) + runs.palette.len(),
            Content::Drawing(_) => size_of::<u32>() * self.form.area(),
            Content::Coded(bytes) => bytes.len(),
        }
    }

    /// Whether it has been coded, and needs no model.
    pub fn is_coded(&self) -> bool {
        matches!(self.content, Content::Coded(_))
    }

    pub fn to_bytes(&self, model: &StaticModel) -> Vec<u8> {
        if let Content::Coded(bytes) = &self.content {
            return bytes.clone();
        }
        let mut channel = Coded { coder: Encoder::default(), trees: &model.trees };
        self.send(&mut channel, model);
        channel.coder.finish()
    }

    fn send(&self, channel: &mut impl Channel, model: &StaticModel) {
        match &self.content {
            Content::Runs(runs) => {
                let (palette, indices) = BlockPalette::fitted(runs, self.method, &model.palette);
                let written = code_indexed(channel, self.method, palette, runs.draw(&indices), self.form, model);
                debug_assert!(written.is_ok(), "a fitted palette is valid");
            }
            Content::Drawing(drawing) => code_drawing(channel, &mut drawing.clone(), self.form),
            Content::Coded(_) => {}
        }
    }
}

fn code_drawing(channel: &mut impl Channel, drawing: &mut Drawing, form: BlockFormat) {
    with_lane_ops!(ops => drawing.code(ops, channel, form));
}

/// Writes a palette and indices, or reads both. A decoder gives an empty palette and an empty canvas.
fn code_indexed(
    channel: &mut impl Channel,
    method: StaticMethod,
    palette: BlockPalette,
    truth: Canvas,
    form: BlockFormat,
    model: &StaticModel,
) -> Result<(Vec<u8>, Canvas)> {
    let palette = palette.code(channel, method, &model.palette, form.stack.pixel_bytes())?;
    let colours = palette.len() / form.stack.pixel_bytes();
    let canvas = match method {
        StaticMethod::Borders => {
            with_lane_ops!(ops => borders::code(ops, channel, &truth.cells, form, colours, &model.pairs))
        }
        StaticMethod::Lines => {
            with_lane_ops!(ops => lines::code(ops, channel, &truth.cells, form, colours, &model.pairs))
        }
        _ => {
            let mut canvas = if truth.width == 0 { Canvas::new(form.width, form.height) } else { truth };
            with_lane_ops!(ops => palette::code(ops, channel, &mut canvas, colours, &model.pairs));
            canvas
        }
    };
    Ok((palette, canvas))
}

pub fn decode(method: StaticMethod, bytes: &[u8], form: BlockFormat, model: &StaticModel) -> Result<Vec<u8>> {
    let mut channel = Coded { coder: Decoder::new(bytes), trees: &model.trees };
    let pixels = match method {
        StaticMethod::Surface => return surface::decode(bytes, form),
        StaticMethod::Shades => {
            ensure_valid(colours::supports(form), "block")?;
            let mut drawing = Drawing::blank(form);
            code_drawing(&mut channel, &mut drawing, form);
            drawing.into_bytes(form.stack.planes)
        }
        _ => {
            let (palette, indices) =
                code_indexed(&mut channel, method, BlockPalette::default(), Canvas::new(0, 0), form, model)?;
            apply_palette(&indices, &palette, form.stack.pixel_bytes())
        }
    };
    ensure_valid(!channel.coder.overran(), "block")?;
    Ok(pixels)
}

/// Decodes a record of borders or of lines, to find what its chain codes take.
pub fn chain_share(method: StaticMethod, bytes: &[u8], form: BlockFormat, model: &StaticModel) -> Result<ChainShare> {
    let coded = Coded { coder: Decoder::new(bytes), trees: &model.trees };
    let mut channel = Metered { coded, share: ChainShare::default() };
    code_indexed(&mut channel, method, BlockPalette::default(), Canvas::new(0, 0), form, model)?;
    Ok(channel.share)
}
