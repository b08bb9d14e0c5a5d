//! Logistic regression on hashed contexts, in which each context slows down as it gains experience.

use super::logistic::squash;
use super::{BitCoder, slot_of};

const MAX_BITS: u32 = 18;
/// A bit counts as experience if it had been given at most seven chances in eight.
const SURPRISE: i32 = 1 << 13;

static RATES: [i32; 64] = {
    let (mut rates, mut surprises) = ([0; 64], 0);
    while surprises < 64 {
        rates[surprises] = 1 + 720 / (8 + surprises as i32);
        surprises += 1;
    }
    rates
};

pub struct LightMixer {
    /// Log-odds in 2^-22nds, whose lowest six bits count the surprises met.
    slots: Vec<i32>,
    bits: u32,
}

impl LightMixer {
    /// A blend of about `2^bits` slots.
    pub fn new(bits: u32) -> Self {
        let bits = bits.clamp(8, MAX_BITS);
        Self { slots: vec![0; 1 << bits], bits }
    }

    #[inline(always)]
    pub fn code<const N: usize>(&mut self, coder: &mut impl BitCoder, contexts: [u32; N], bit: bool) -> bool {
        let places: [usize; N] = std::array::from_fn(|i| slot_of(contexts[i], i, self.bits));
        let slots: [i32; N] = std::array::from_fn(|i| self.slots[places[i]]);
        let chance = squash(slots.iter().map(|slot| slot >> 14).sum());
        let bit = coder.code(bit, chance);
        let error = (i32::from(bit) << 16) - chance.get() as i32;
        let is_surprise = error.abs() > SURPRISE;
        for (place, slot) in places.into_iter().zip(slots) {
            let step = (error * RATES[slot as usize & 63]) >> 2 & !63;
            self.slots[place] = slot.wrapping_add(step + i32::from(is_surprise & (slot & 63 < 63)));
        }
        bit
    }
}
