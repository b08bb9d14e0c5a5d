//! Logistic regression on hashed contexts, in which each context slows down as it gains experience.
//!
//! Slots carry no check, so contexts that collide share their log-odds.

use super::logistic::squash;
use super::{BitCoder, slot_of};

const MIN_TABLE_BITS: u32 = 8;
const MAX_TABLE_BITS: u32 = 18;
/// A bit counts as experience if it had been given at most seven chances in eight.
const SURPRISING_ERROR: i32 = 1 << 13;
/// The bits of a slot that count its surprises, and so the highest count.
const SURPRISES: i32 = 63;

/// The learning rate, by the number of surprises.
static RATES: [i32; SURPRISES as usize + 1] = {
    let mut rates = [0; SURPRISES as usize + 1];
    let mut surprises = 0;
    while surprises <= SURPRISES {
        rates[surprises as usize] = 1 + 720 / (8 + surprises);
        surprises += 1;
    }
    rates
};

#[derive(Clone)]
pub struct LightMixer {
    /// Log-odds in 2^-22nds, whose lowest six bits count the surprises met.
    weights: Vec<i32>,
    table_bits: u32,
}

impl LightMixer {
    /// A mixer of about `2^table_bits` slots.
    pub fn new(table_bits: u32) -> Self {
        let table_bits = table_bits.clamp(MIN_TABLE_BITS, MAX_TABLE_BITS);
        Self { weights: vec![0; 1 << table_bits], table_bits }
    }

    #[inline(always)]
    pub fn code<const N: usize>(&mut self, coder: &mut impl BitCoder, contexts: [u32; N], bit: bool) -> bool {
        let slots: [usize; N] = std::array::from_fn(|i| slot_of(contexts[i], i, self.table_bits));
        let weights: [i32; N] = std::array::from_fn(|i| self.weights[slots[i]]);
        let chance = squash(weights.iter().map(|weight| weight >> 14).sum());
        let bit = coder.code(bit, chance);

        let error = chance.error(bit);
        let is_surprise = error.abs() > SURPRISING_ERROR;
        for (slot, weight) in slots.into_iter().zip(weights) {
            let surprises = weight & SURPRISES;
            let step = (error * RATES[surprises as usize]) >> 2 & !SURPRISES;
            let new_surprises = i32::from(is_surprise & (surprises < SURPRISES));
            self.weights[slot] = weight.wrapping_add(step + new_surprises);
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
        let mut model = LightMixer::new(12);
        let bytes = source.encode(|encoder, contexts, bit| model.code(encoder, contexts, bit));
        assert!(source.redundancy(&bytes) < 0.02, "{}", source.redundancy(&bytes));

        let mut model = LightMixer::new(12);
        assert!(source.decodes_from(&bytes, |decoder, contexts| model.code(decoder, contexts, false)));
    }
}
