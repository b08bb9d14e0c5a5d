//! Context mixing in two layers, in the manner of PAQ, for when size matters more than time.
//!
//! Each context has one slot in a hash table. A context that finds another's check there takes the slot over.

use super::logistic::{clamp_odds, squash, stretch};
use super::mixer::{Mixer, UNIT_WEIGHT};
use super::simd::Lanes;
use super::{BitCoder, Counter};
use std::hint::select_unpredictable;

/// The constant input, in 256ths of log-odds.
const BIAS: i32 = 256;
/// Keeps equal contexts of different inputs apart.
const INPUT_SALT: u32 = 0x9E37_79B9;
const FIRST_LAYER_RATE: i32 = 3;
const SECOND_LAYER_RATE: i32 = 2;
/// A context that has seen more bits than this moves its vote more slowly.
const EXPERIENCED_AFTER: u32 = 255;

#[derive(Clone, Copy)]
struct Slot {
    counter: Counter,
    /// Log-odds in 4096ths, which the contexts learn together so that their sum predicts the bit.
    vote: i16,
    /// Tells this context from the others that hash to the slot.
    check: u8,
    /// The last bits seen, up to seven, after a leading one.
    history: u8,
}

impl Slot {
    const FRESH: Self = Self { counter: Counter::EVEN, vote: 0, check: 0, history: 1 };

    #[inline(always)]
    fn learn(&mut self, bit: bool, vote_step: i32) {
        self.vote = self.vote.saturating_add(vote_step as i16);
        self.counter.learn(bit, Counter::MAX_SEEN);
        // Once the leading one has reached the top, it stays there.
        self.history = self.history & 0x80 | self.history << 1 | u8::from(bit);
    }
}

/// Two inputs from each of up to `4 * L - 1` contexts and one from them all, three mixers, and a fourth that mixes
/// those.
#[derive(Clone)]
pub struct HeavyMixer<const L: usize> {
    slots: Vec<Slot>,
    /// Brings a key down to the index of its slot.
    index_shift: u32,
    /// What has followed each bit history, for each context: this learns how far a young slot can be trusted.
    state_maps: Vec<[Counter; 256]>,
    first_layer: [Mixer<L>; 3],
    second_layer: Mixer<1>,
}

impl<const L: usize> HeavyMixer<L> {
    /// A mixer with `2^table_bits` slots, and with `sets[i]` weight sets for selector `i`.
    pub fn new(table_bits: u32, sets: [usize; 3]) -> Self {
        let starting_weight = UNIT_WEIGHT / (5 * L as i32);
        Self {
            slots: vec![Slot::FRESH; 1 << table_bits],
            index_shift: 32 - table_bits,
            state_maps: vec![[Counter::EVEN; 256]; 4 * L - 1],
            first_layer: sets.map(|sets| Mixer::new(sets, starting_weight, FIRST_LAYER_RATE)),
            second_layer: Mixer::new(1, UNIT_WEIGHT / 4, SECOND_LAYER_RATE),
        }
    }

    /// Codes a bit. `contexts` are well-mixed hashes; `selectors` choose the weights.
    #[inline(never)]
    pub fn code<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        contexts: [u32; N],
        selectors: [usize; 3],
        bit: bool,
    ) -> bool {
        const { assert!(N < 4 * L) };
        let keys: [u32; N] = std::array::from_fn(|i| contexts[i].wrapping_add((i as u32).wrapping_mul(INPUT_SALT)));
        // Loading every slot before looking at any lets the cache misses overlap.
        let mut found = keys.map(|key| self.slots[(key >> self.index_shift) as usize]);

        let mut inputs: [Lanes; L] = [[0; 8]; L];
        let flat_inputs = inputs.as_flattened_mut();
        let mut votes = 0;
        for i in 0..N {
            let check = keys[i] as u8;
            found[i] = select_unpredictable(found[i].check == check, found[i], Slot { check, ..Slot::FRESH });
            flat_inputs[2 * i] = stretch(found[i].counter.chance());
            flat_inputs[2 * i + 1] = stretch(self.state_maps[i][usize::from(found[i].history)].chance());
            votes += i32::from(found[i].vote);
        }
        let votes = clamp_odds(votes >> 4);
        flat_inputs[8 * L - 2] = votes;
        flat_inputs[8 * L - 1] = BIAS;

        let mut second_inputs = [[0, 0, 0, votes, 0, 0, 0, 0]];
        for (i, mixer) in self.first_layer.iter().enumerate() {
            second_inputs[0][i] = mixer.mix(selectors[i], &inputs);
        }
        let mixed = self.second_layer.mix(0, &second_inputs);
        let bit = coder.code(bit, squash(mixed));

        self.second_layer.learn(0, &second_inputs, mixed, bit);
        for (i, mixer) in self.first_layer.iter_mut().enumerate() {
            mixer.learn(selectors[i], &inputs, second_inputs[0][i], bit);
        }
        let error = squash(votes).error(bit);
        let vote_steps = [(error + 128) >> 8, (error + 512) >> 10];
        for (i, mut slot) in found.into_iter().enumerate() {
            self.state_maps[i][usize::from(slot.history)].learn(bit, Counter::MAX_SEEN);
            let is_experienced = slot.counter.seen() > EXPERIENCED_AFTER;
            slot.learn(bit, vote_steps[usize::from(is_experienced)]);
            self.slots[(keys[i] >> self.index_shift) as usize] = slot;
        }
        bit
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::testing::BitSource;

    #[test]
    fn bits_come_back_within_two_percent_of_their_entropy() {
        let source = BitSource::new(1);
        let mut model = HeavyMixer::<1>::new(12, [1; 3]);
        let bytes = source.encode(|encoder, contexts, bit| model.code(encoder, contexts, [0; 3], bit));
        assert!(source.redundancy(&bytes) < 0.02, "{}", source.redundancy(&bytes));

        let mut model = HeavyMixer::<1>::new(12, [1; 3]);
        assert!(source.decodes_from(&bytes, |decoder, contexts| model.code(decoder, contexts, [0; 3], false)));
    }
}
