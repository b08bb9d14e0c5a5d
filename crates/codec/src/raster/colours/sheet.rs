//! What the two models of many-coloured pictures share: the scan of a sheet, and the memory of what followed what.

use super::gamut::{Colour, Gamut};
use crate::entropy::{BitCoder, Counter};

const MARGIN: usize = 2;
const SPAN: usize = 16;

/// West, north, north-west, north-east, two west, two north, and then the six next nearest.
pub type Neighbours = [Colour; 12];

/// What is known before a pixel that is not simply part of a flat area.
pub struct Setting<'a> {
    pub neighbours: &'a Neighbours,
    /// Which of west, north and north-east were looked up in the gamut.
    pub escapes: u32,
    pub not_west: bool,
    pub gamut: &'a Gamut,
}

pub trait Model {
    /// A pixel is in a flat area if this many of its neighbours are alike.
    const FLAT: usize;

    fn new(area_bits: u32) -> Self;

    /// Returns the colour, and whether it had to be looked up in the gamut.
    fn code_pixel(&mut self, coder: &mut impl BitCoder, colour: Colour, setting: Setting) -> (Colour, bool);
}

pub struct Scanner<M> {
    model: M,
    /// Whether a pixel among neighbours of one colour has it too, by the colour.
    flat: [Counter; 1 << 9],
    /// Whether a whole span does, where the rows above it are flat.
    spans: [Counter; 1 << 9],
}

impl<M: Model> Scanner<M> {
    pub fn new(area_bits: u32) -> Self {
        Self { model: M::new(area_bits), flat: [Counter::EVEN; 1 << 9], spans: [Counter::EVEN; 1 << 9] }
    }

    pub fn code_sheet<C: BitCoder>(&mut self, coder: &mut C, sheet: &mut [Colour], width: usize, gamut: &Gamut) {
        if let Some(only) = gamut.only_colour() {
            return sheet.fill(only);
        }
        // The two rows above, with their margins.
        let (mut above, mut above2): (Vec<Colour>, Vec<Colour>) =
            (vec![0; width + 2 * MARGIN], vec![0; width + 2 * MARGIN]);
        let mut escaped = vec![false; width + 2];
        let slot = |colour: Colour, is_calm: bool| {
            (colour.wrapping_mul(0x9E37_79B1) >> 24) as usize * 2 + usize::from(is_calm)
        };
        let all_are = |pixels: &[Colour], colour: Colour| {
            pixels.iter().fold(0, |differences, pixel| differences | (pixel ^ colour)) == 0
        };
        for pixels in sheet.chunks_mut(width) {
            let (mut west, mut west2, mut was_escape, mut was_plain) = (above[MARGIN], above[MARGIN], false, false);
            for (start, span) in (0..).step_by(SPAN).zip(pixels.chunks_mut(SPAN)) {
                let [ups, ups2] = [&above, &above2].map(|row| &row[start..start + span.len() + 2 * MARGIN]);
                was_plain = (west == west2) & (west == ups[MARGIN])
                    && all_are(ups, west) & all_are(ups2, west)
                    && self.spans[slot(west, was_plain)].code(coder, C::WRITES && all_are(span, west));
                if was_plain {
                    span.fill(west);
                    continue;
                }
                for (((pixel, up), up2), x) in span.iter_mut().zip(ups.windows(5)).zip(ups2.windows(5)).zip(start..) {
                    let neighbours =
                        [west, up[2], up[1], up[3], west2, up2[2], up[4], up2[3], up[0], up2[1], up2[0], up2[4]];
                    let is_flat = all_are(&neighbours[..M::FLAT], west);
                    (*pixel, was_escape) = if is_flat
                        && self.flat[slot(west, (up[4] == west) & (up2[3] == west))].code(coder, *pixel == west)
                    {
                        (west, false)
                    } else {
                        let escapes =
                            u32::from(was_escape) | u32::from(escaped[x + 1]) << 1 | u32::from(escaped[x + 2]) << 2;
                        self.model.code_pixel(
                            coder,
                            *pixel,
                            Setting { neighbours: &neighbours, escapes, not_west: is_flat, gamut },
                        )
                    };
                    (west, west2, escaped[x + 1]) = (*pixel, west, was_escape);
                }
            }
            above2[..MARGIN].fill(above[MARGIN]);
            above2[MARGIN..][..width].copy_from_slice(pixels);
            above2[MARGIN + width..].fill(west);
            std::mem::swap(&mut above, &mut above2);
        }
    }
}

/// The colour that last followed a context, and how often in a row it has.
#[derive(Clone, Copy, Default)]
pub struct Follower {
    pub colour: Colour,
    check: u16,
    /// 0 if there is none.
    pub streak: u16,
}

pub struct Followers(Vec<Follower>);

impl Followers {
    pub fn new(bits: u32) -> Self {
        Self(vec![Follower::default(); 1 << bits])
    }

    #[inline(always)]
    fn slot(&self, key: u32) -> usize {
        (key >> 12) as usize & (self.0.len() - 1)
    }

    #[inline(always)]
    pub fn get(&self, key: u32, gamut: &Gamut) -> Follower {
        let found = self.0[self.slot(key)];
        Follower {
            streak: if (found.check == key as u16) & gamut.may_hold(found.colour) { found.streak } else { 0 },
            ..found
        }
    }

    /// `old` is what `get` gave.
    #[inline(always)]
    pub fn learn(&mut self, key: u32, old: Follower, colour: Colour) {
        let (slot, agrees, stays) = (self.slot(key), old.colour == colour, old.streak > 2);
        let streak = if agrees {
            (old.streak + 1).min(15)
        } else if stays {
            old.streak / 2
        } else {
            1
        };
        self.0[slot] = Follower { colour: if stays { old.colour } else { colour }, check: key as u16, streak };
    }
}

/// A signed logarithmic scale from 0 to 15.
#[inline(always)]
pub fn signed_class(value: i32) -> u32 {
    let size = ((value ^ value >> 31) as u32 * 2 + 1).ilog2().min(7) as i32;
    (8 + (size ^ value >> 31)) as u32
}
