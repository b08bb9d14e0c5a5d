//! A block's palette: the first so many colours of its model's, and then its own.

use super::StaticMethod;
use super::channel::{Channel, Question};
use crate::chain::borders::MAX_COLOURS as MAX_BORDER_COLOURS;
use crate::error::{Result, ensure_valid};
use crate::raster::indexed::{MAX_PALETTE_COLOURS, Runs};

#[derive(Default)]
pub struct BlockPalette {
    shared: usize,
    own: Vec<u8>,
    /// This index and 0 change places, since lines are drawn on 0.
    background: u8,
}

pub fn max_colours(method: StaticMethod) -> usize {
    if method == StaticMethod::Borders { MAX_BORDER_COLOURS } else { MAX_PALETTE_COLOURS }
}

impl BlockPalette {
    /// The palette for `runs`, and the index in it of each of their colours.
    pub fn fitted(runs: &Runs, method: StaticMethod, model_palette: &[u8]) -> (Self, [u8; MAX_PALETTE_COLOURS]) {
        let colours = 0..runs.areas.len();
        let model_colours = model_palette.chunks(runs.pixel(0).len());
        let rank_of = |colour| model_colours.clone().position(|pixel| pixel == runs.pixel(colour));
        let ranks: Vec<usize> = colours.clone().map(|colour| rank_of(colour).unwrap_or(usize::MAX)).collect();
        let mut shared = model_colours.len();
        while shared + ranks.iter().filter(|&&rank| rank >= shared).count() > max_colours(method) {
            shared -= 1;
        }
        let mut by_area: Vec<usize> = colours.collect();
        by_area.sort_by_key(|&colour| std::cmp::Reverse(runs.areas[colour]));

        let mut palette = Self { shared, ..Self::default() };
        let mut indices = [0; MAX_PALETTE_COLOURS];
        let mut next_own = shared;
        for &colour in &by_area {
            indices[colour] = ranks[colour] as u8;
            if ranks[colour] >= shared {
                palette.own.extend_from_slice(runs.pixel(colour));
                indices[colour] = next_own as u8;
                next_own += 1;
            }
        }
        if method == StaticMethod::Lines {
            let background = indices[by_area[0]];
            palette.background = background;
            indices = indices.map(|index| {
                if index == background {
                    0
                } else if index == 0 {
                    background
                } else {
                    index
                }
            });
        }
        (palette, indices)
    }

    /// Writes the palette or reads one, and returns its pixels.
    pub fn code(
        mut self,
        channel: &mut impl Channel,
        method: StaticMethod,
        model_palette: &[u8],
        pixel_bytes: usize,
    ) -> Result<Vec<u8>> {
        let all_shared = model_palette.len() / pixel_bytes;
        let is_usual = self.shared == all_shared && self.own.is_empty() && self.background == 0;
        let mut pixels = model_palette[..all_shared * pixel_bytes].to_vec();
        if channel.ask_whether(Question::UsualPalette, 0, is_usual) {
            ensure_valid((1..=max_colours(method)).contains(&all_shared), "palette")?;
            return Ok(pixels);
        }
        let shared = channel.pick_below(self.shared as u32, all_shared.min(max_colours(method)) as u32 + 1) as usize;
        let own = channel.pick_below((self.own.len() / pixel_bytes) as u32, (max_colours(method) - shared) as u32 + 1)
            as usize;
        ensure_valid(shared + own > 0, "palette")?;
        pixels.truncate(shared * pixel_bytes);
        self.own.resize(own * pixel_bytes, 0);
        pixels.extend(self.own.iter().map(|&byte| channel.pick_below(byte.into(), 256) as u8));
        if method == StaticMethod::Lines {
            let background = channel.pick_below(self.background.into(), (shared + own) as u32) as usize;
            for byte in 0..pixel_bytes {
                pixels.swap(byte, background * pixel_bytes + byte);
            }
        }
        Ok(pixels)
    }
}
