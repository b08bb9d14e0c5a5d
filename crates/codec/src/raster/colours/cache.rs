//! A colour cache indexed by context, as in LZP: it predicts the colour that last followed the same neighbours.

use super::colour::Colour;
use super::tree::ColourTree;

const MAX_CONFIDENCE: u16 = 15;
/// An entry whose confidence is above this keeps its colour after a miss.
const MAX_REPLACED_CONFIDENCE: u16 = 2;
/// The slot comes from the bits of a context above this many, which leaves 20.
const SLOT_SHIFT: u32 = 12;

#[derive(Clone, Copy, Default)]
pub struct CachedColour {
    pub colour: Colour,
    /// The low bits of the context, to tell it from the others that share its slot.
    check: u16,
    /// How often in a row the colour has followed the context; 0 if there is no colour.
    pub confidence: u16,
}

pub struct ColourCache(Vec<CachedColour>);

impl ColourCache {
    pub const MAX_BITS: u32 = u32::BITS - SLOT_SHIFT;

    /// A cache of `2^bits` entries.
    pub fn new(bits: u32) -> Self {
        Self(vec![CachedColour::default(); 1 << bits])
    }

    #[inline(always)]
    fn slot(&self, context: u32) -> usize {
        (context >> SLOT_SHIFT) as usize & (self.0.len() - 1)
    }

    /// The cache outlives a sheet, so a colour that `tree` lacks gets no confidence.
    #[inline(always)]
    pub fn get(&self, context: u32, tree: &ColourTree) -> CachedColour {
        let entry = self.0[self.slot(context)];
        let is_valid = (entry.check == context as u16) & tree.may_contain(entry.colour);
        CachedColour { confidence: if is_valid { entry.confidence } else { 0 }, ..entry }
    }

    /// Learns that `colour` followed `context`, for which `get` gave `old`.
    #[inline(always)]
    pub fn update(&mut self, context: u32, old: CachedColour, colour: Colour) {
        let slot = self.slot(context);
        let keeps_colour = old.confidence > MAX_REPLACED_CONFIDENCE;
        let confidence = if old.colour == colour {
            (old.confidence + 1).min(MAX_CONFIDENCE)
        } else if keeps_colour {
            old.confidence / 2
        } else {
            1
        };
        let colour = if keeps_colour { old.colour } else { colour };
        self.0[slot] = CachedColour { colour, check: context as u16, confidence };
    }
}
