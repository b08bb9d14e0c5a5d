//! Naming a colour that the neighbours did not suggest: a yes-or-no question for each likely colour, and then an
//! escape to the bits of its index. There are at most 256 colours, the commonest first.

use crate::entropy::{BitCoder, LightMixer, hash, log_class};

/// In a palette of up to this size, every colour is asked about.
const MAX_FULLY_ASKED: usize = 16;
/// In a larger one, this many are asked about one by one, commonest first; a rarer one is spelt out in bits.
const COMMON_COLOURS: usize = 6;
/// A palette of up to this size has so few contexts that a small table holds them.
const MAX_SMALL_PALETTE: usize = 8;
const SMALL_TABLE_BITS: u32 = 13;
const LARGE_TABLE_BITS: u32 = 16;

pub struct ColourChoice {
    mixer: LightMixer,
    colours: usize,
}

/// The colours that are still possible.
struct Candidates {
    colours: usize,
    ruled_out: [u64; 4],
    remaining: usize,
}

impl Candidates {
    #[inline(always)]
    fn all(colours: usize) -> Self {
        Self { colours, ruled_out: [0; 4], remaining: colours }
    }

    /// Rules `colour` out, and returns whether it was possible.
    #[inline(always)]
    fn remove(&mut self, colour: u8) -> bool {
        let word = &mut self.ruled_out[usize::from(colour / 64)];
        let bit = 1 << (colour % 64);
        let was_possible = usize::from(colour) < self.colours && *word & bit == 0;
        *word |= bit;
        self.remaining -= usize::from(was_possible);
        was_possible
    }
}

impl ColourChoice {
    pub fn new(colours: usize) -> Self {
        let table_bits = if colours <= MAX_SMALL_PALETTE { SMALL_TABLE_BITS } else { LARGE_TABLE_BITS };
        Self { mixer: LightMixer::new(table_bits), colours }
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
        let mut candidates = Candidates::all(self.colours);
        for &colour in excluded {
            candidates.remove(colour);
        }
        // Each comes with its position in `nearby`, from 1, or with 0.
        let near = nearby.iter().enumerate().map(|(i, &colour)| (colour, i as u64 + 1));
        let common_colours = if self.colours <= MAX_FULLY_ASKED { self.colours } else { COMMON_COLOURS };
        let common = (0..common_colours).map(|colour| (colour as u8, 0));

        let [a, b] = beside.map(u64::from);
        let mut questions = 0;
        for (candidate, position) in near.chain(common) {
            if !candidates.remove(candidate) {
                continue;
            }
            if candidates.remaining == 0 {
                return candidate;
            }
            let sightings = nearby.iter().filter(|&&near| near == candidate).count() as u64;
            let seen = sightings.min(2) << 16;
            let asked = u32::from(candidate);
            let contexts = [
                hash(questions.min(2), position << 8 | sightings),
                hash(asked, a << 8 | b | seen),
                hash(asked, a.min(b) << 8 | a.max(b) | seen),
                hash(asked, a | seen),
                hash(asked, b | seen),
                hash(asked, seen),
            ];
            if self.mixer.code(coder, contexts, colour == candidate) {
                return candidate;
            }
            questions += 1;
        }
        self.code_index(coder, colour, [a, b])
    }

    /// Spells `colour` out, the highest bit first.
    #[inline]
    fn code_index(&mut self, coder: &mut impl BitCoder, colour: u8, [a, b]: [u64; 2]) -> u8 {
        // The numbers above bit 20 keep these apart from the contexts of the questions.
        let neighbourhoods = [1 << 20, 2 << 20 | a, 3 << 20 | b, 4 << 20 | a << 8 | b];
        let bits = log_class(self.colours as u64 - 1);
        let mut path = 1;
        for at in (0..bits).rev() {
            let contexts = neighbourhoods.map(|context| hash(path, context));
            let bit = self.mixer.code(coder, contexts, colour >> at & 1 == 1);
            path = path << 1 | u32::from(bit);
        }
        // A damaged stream can spell an index beyond the palette.
        let index = (path - (1 << bits)) as usize;
        index.min(self.colours - 1) as u8
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::{Decoder, Encoder};

    #[test]
    fn every_colour_comes_back_whatever_lies_nearby() {
        let mut random = fastrand::Rng::with_seed(1);
        for colours in [1, 2, 9, 16, 17, 255, 256] {
            let cases: Vec<(u8, [u8; 3])> =
                (0..4 * colours).map(|i| ((i % colours) as u8, std::array::from_fn(|_| random.u8(..)))).collect();
            let mut encoder = Encoder::default();
            let mut choice = ColourChoice::new(colours);
            for &(colour, nearby) in &cases {
                choice.code(&mut encoder, colour, &[colour ^ 1], &nearby, [nearby[0], nearby[1]]);
            }
            let bytes = encoder.finish();
            let mut decoder = Decoder::new(&bytes);
            let mut choice = ColourChoice::new(colours);
            for &(colour, nearby) in &cases {
                assert_eq!(choice.code(&mut decoder, 0, &[colour ^ 1], &nearby, [nearby[0], nearby[1]]), colour);
            }
        }
    }

    #[test]
    fn random_bytes_decode_to_colours_of_the_palette() {
        let mut bytes = [0; 1000];
        fastrand::Rng::with_seed(2).fill(&mut bytes);
        let mut decoder = Decoder::new(&bytes);
        for _ in 0..1000 {
            assert!(ColourChoice::new(17).code(&mut decoder, 0, &[], &[200], [0, 0]) < 17);
        }
    }
}
