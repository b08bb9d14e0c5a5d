//! Codes a bit from what several hashed contexts have seen, in a light and a heavy form.

use super::logistic::{squash, stretch};
use super::mixer::{Mixer, UNIT_WEIGHT};
use super::simd::Lanes;
use super::{BitCoder, Counter};

/// Folds `value` into a context.
#[inline(always)]
pub fn hash(context: u32, value: u64) -> u32 {
    let mixed = (value ^ u64::from(context).wrapping_mul(0xD6E8_FEB8_6659_FD93)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ mixed >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

/// A predictor of bits from hashed contexts.
pub trait Blend {
    /// The most contexts it takes. Models list their contexts by worth, and a light blend gets only the first.
    const CONTEXTS: usize;

    /// A blend with `2^bits` slots, and with `sets[i]` weight sets for selector `i`.
    fn new(bits: u32, sets: [usize; 3]) -> Self;

    /// Codes a bit. `contexts` are well-mixed hashes; `selectors` choose the weights.
    fn code<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        contexts: &[u32; N],
        selectors: [usize; 3],
        bit: bool,
    ) -> bool;
}

const BIAS: i32 = 256;

#[inline(always)]
fn salted(context: u32, input: usize) -> u32 {
    context.wrapping_add((input as u32).wrapping_mul(0x9E37_79B9))
}

/// One counter for each context, in a table that stays in the cache, and one mixer.
pub struct LightBlend {
    counters: Vec<Counter>,
    shift: u32,
    mixer: Mixer<1>,
}

impl Blend for LightBlend {
    const CONTEXTS: usize = 6;

    fn new(bits: u32, sets: [usize; 3]) -> Self {
        let bits = bits.min(18);
        Self {
            counters: vec![Counter::EVEN; 1 << bits],
            shift: 32 - bits,
            mixer: Mixer::new(sets[0], UNIT_WEIGHT / 4, 6),
        }
    }

    #[inline(always)]
    fn code<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        contexts: &[u32; N],
        selectors: [usize; 3],
        bit: bool,
    ) -> bool {
        let used = N.min(Self::CONTEXTS);
        let mut inputs = [[0, 0, 0, 0, 0, 0, 0, BIAS]];
        let mut slots = [0; Self::CONTEXTS];
        for i in 0..used {
            slots[i] = (salted(contexts[i], i) >> self.shift) as usize;
            inputs[0][i] = stretch(self.counters[slots[i]].chance());
        }
        let mixed = self.mixer.mix(selectors[0], &inputs);
        let bit = coder.code(bit, squash(mixed));
        self.mixer.learn(selectors[0], &inputs, mixed, bit);
        for &slot in &slots[..used] {
            self.counters[slot].learn(bit, 255);
        }
        bit
    }
}

#[derive(Clone, Copy)]
struct Slot {
    counter: Counter,
    /// Tells this context from the others that hash to the slot.
    check: u16,
    /// The last bits seen, up to seven, after a leading one.
    history: u8,
}

/// Two inputs for each of up to `4 * L - 1` contexts, three mixers, and a fourth that mixes those.
pub struct HeavyBlend<const L: usize> {
    slots: Vec<Slot>,
    shift: u32,
    /// What has followed each bit history, for each context: this learns how far a young slot can be trusted.
    outcomes: Vec<[Counter; 256]>,
    first: [Mixer<L>; 3],
    second: Mixer<1>,
}

impl<const L: usize> Blend for HeavyBlend<L> {
    const CONTEXTS: usize = 4 * L - 1;

    fn new(bits: u32, sets: [usize; 3]) -> Self {
        Self {
            slots: vec![Slot { counter: Counter::EVEN, check: 0, history: 1 }; 1 << bits],
            shift: 32 - bits,
            outcomes: vec![[Counter::EVEN; 256]; Self::CONTEXTS],
            first: sets.map(|sets| Mixer::new(sets, UNIT_WEIGHT / (5 * L as i32), 3)),
            second: Mixer::new(1, UNIT_WEIGHT / 3, 2),
        }
    }

    #[inline(never)]
    fn code<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        contexts: &[u32; N],
        selectors: [usize; 3],
        bit: bool,
    ) -> bool {
        let used = N.min(Self::CONTEXTS);
        let mut inputs: [Lanes; L] = [[0; 8]; L];
        let flat = inputs.as_flattened_mut();
        // Loading every slot before looking at any lets the cache misses overlap.
        let places: [usize; N] = std::array::from_fn(|i| (salted(contexts[i], i) >> self.shift) as usize);
        let mut found = places.map(|place| self.slots[place]);
        for i in 0..used {
            let check = salted(contexts[i], i) as u16;
            let fresh = Slot { counter: Counter::EVEN, check, history: 1 };
            found[i] = std::hint::select_unpredictable(found[i].check == check, found[i], fresh);
            flat[2 * i] = stretch(found[i].counter.chance());
            flat[2 * i + 1] = stretch(self.outcomes[i][usize::from(found[i].history)].chance());
        }
        flat[8 * L - 1] = BIAS;

        let mut opinions = [[0; 8]];
        for (i, mixer) in self.first.iter().enumerate() {
            opinions[0][i] = mixer.mix(selectors[i], &inputs);
        }
        let mixed = self.second.mix(0, &opinions);
        let bit = coder.code(bit, squash(mixed));

        self.second.learn(0, &opinions, mixed, bit);
        for (i, mixer) in self.first.iter_mut().enumerate() {
            mixer.learn(selectors[i], &inputs, opinions[0][i], bit);
        }
        for i in 0..used {
            let slot = &mut found[i];
            self.outcomes[i][usize::from(slot.history)].learn(bit, 1023);
            slot.counter.learn(bit, 1023);
            slot.history = slot.history & 0x80 | slot.history << 1 | u8::from(bit);
            self.slots[places[i]] = *slot;
        }
        bit
    }
}
