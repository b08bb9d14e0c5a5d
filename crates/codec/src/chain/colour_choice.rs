//! Naming a colour that the neighbours did not suggest.

use crate::entropy::{BitCoder, LightMixer, hash, log_class};

/// This many colours are asked about one by one, commonest first; a rarer one is spelt out in bits.
const ASKED: usize = 6;

pub struct ColourChoice {
    blend: LightMixer,
    colours: usize,
}

impl ColourChoice {
    pub fn new(colours: usize) -> Self {
        Self { blend: LightMixer::new(if colours > 8 { 16 } else { 13 }), colours }
    }

    /// Codes a `colour` that is none of `excluded`, asking first about those of `nearby` that are colours at all.
    /// `beside` identifies the two neighbouring colours that tell most about it.
    pub fn code(
        &mut self,
        coder: &mut impl BitCoder,
        colour: u8,
        excluded: &[u8],
        nearby: &[u8],
        beside: [u8; 2],
    ) -> u8 {
        let mut ruled_out = [0u64; 4];
        let mut left = self.colours;
        let mut rule_out = |candidate: u8| {
            let (word, bit) = (&mut ruled_out[usize::from(candidate >> 6)], 1 << (candidate & 63));
            let open = usize::from(candidate) < self.colours && *word & bit == 0;
            *word |= bit;
            left -= usize::from(open);
            open.then_some(left)
        };
        excluded.iter().for_each(|&colour| _ = rule_out(colour));
        let [a, b] = beside.map(u64::from);
        let near = nearby.iter().enumerate().map(|(i, &colour)| (colour, i as u64 + 1));
        let common = (0..self.colours.min(if self.colours > 16 { ASKED } else { 16 })).map(|colour| (colour as u8, 0));
        let mut asked = 0;
        for (candidate, place) in near.chain(common) {
            let Some(others) = rule_out(candidate) else { continue };
            let (c, sightings) =
                (u32::from(candidate), nearby.iter().filter(|&&near| near == candidate).count() as u64);
            let seen = sightings.min(2) << 16;
            let contexts = [
                hash(asked.min(2), place << 8 | sightings),
                hash(c, a << 8 | b | seen),
                hash(c, a.min(b) << 8 | a.max(b) | seen),
                hash(c, a | seen),
                hash(c, b | seen),
                hash(c, seen),
            ];
            if others == 0 || self.blend.code(coder, contexts, colour == candidate) {
                return candidate;
            }
            asked += 1;
        }
        let mut path = 1;
        let bits = log_class(self.colours as u64 - 1);
        for at in (0..bits).rev() {
            let contexts = [1 << 20, a | 2 << 20, b | 3 << 20, a << 8 | b | 4 << 20].map(|context| hash(path, context));
            path = path << 1 | u32::from(self.blend.code(coder, contexts, colour >> at & 1 == 1));
        }
        ((path - (1 << bits)) as usize).min(self.colours - 1) as u8
    }
}
