//! Context mixing in two layers, for when size matters more than time.

use super::logistic::{clamp_odds, squash, stretch};
use super::mixer::{Mixer, UNIT_WEIGHT};
use super::simd::Lanes;
use super::{BitCoder, Counter};

const BIAS: i32 = 256;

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
}

/// Two inputs from each of up to `4 * L - 1` contexts and one from them all, three mixers, and a fourth that mixes
/// those.
pub struct HeavyMixer<const L: usize> {
    slots: Vec<Slot>,
    shift: u32,
    /// What has followed each bit history, for each context: this learns how far a young slot can be trusted.
    outcomes: Vec<[Counter; 256]>,
    first: [Mixer<L>; 3],
    second: Mixer<1>,
}

impl<const L: usize> HeavyMixer<L> {
    /// A blend with `2^bits` slots, and with `sets[i]` weight sets for selector `i`.
    pub fn new(bits: u32, sets: [usize; 3]) -> Self {
        Self {
            slots: vec![Slot::FRESH; 1 << bits],
            shift: 32 - bits,
            outcomes: vec![[Counter::EVEN; 256]; 4 * L - 1],
            first: sets.map(|sets| Mixer::new(sets, UNIT_WEIGHT / (5 * L as i32), 3)),
            second: Mixer::new(1, UNIT_WEIGHT / 4, 2),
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
        let keys: [u32; N] = std::array::from_fn(|i| contexts[i].wrapping_add((i as u32).wrapping_mul(0x9E37_79B9)));
        // Loading every slot before looking at any lets the cache misses overlap.
        let mut found = keys.map(|key| self.slots[(key >> self.shift) as usize]);
        let (mut inputs, mut votes): ([Lanes; L], i32) = ([[0; 8]; L], 0);
        let flat = inputs.as_flattened_mut();
        for i in 0..N {
            found[i] = std::hint::select_unpredictable(
                found[i].check == keys[i] as u8,
                found[i],
                Slot { check: keys[i] as u8, ..Slot::FRESH },
            );
            flat[2 * i] = stretch(found[i].counter.chance());
            flat[2 * i + 1] = stretch(self.outcomes[i][usize::from(found[i].history)].chance());
            votes += i32::from(found[i].vote);
        }
        let votes = clamp_odds(votes >> 4);
        (flat[8 * L - 2], flat[8 * L - 1]) = (votes, BIAS);

        let mut opinions = [[0, 0, 0, votes, 0, 0, 0, 0]];
        for (i, mixer) in self.first.iter().enumerate() {
            opinions[0][i] = mixer.mix(selectors[i], &inputs);
        }
        let mixed = self.second.mix(0, &opinions);
        let bit = coder.code(bit, squash(mixed));

        self.second.learn(0, &opinions, mixed, bit);
        for (i, mixer) in self.first.iter_mut().enumerate() {
            mixer.learn(selectors[i], &inputs, opinions[0][i], bit);
        }
        let error = (i32::from(bit) << 16) - squash(votes).get() as i32;
        // A context that has seen much moves its vote more slowly.
        let steps = [(error + 128) >> 8, (error + 512) >> 10];
        for (i, mut slot) in found.into_iter().enumerate() {
            self.outcomes[i][usize::from(slot.history)].learn(bit, 1023);
            slot.vote = slot.vote.saturating_add(steps[usize::from(slot.counter.seen() > 255)] as i16);
            slot.counter.learn(bit, 1023);
            slot.history = slot.history & 0x80 | slot.history << 1 | u8::from(bit);
            self.slots[(keys[i] >> self.shift) as usize] = slot;
        }
        bit
    }
}
