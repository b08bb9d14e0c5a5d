//! Whole numbers as bits.

use super::{BitCoder, Counter, Probability};

/// The number of bits in `value`: 0 for 0, 1 for 1, 2 for 2 and 3, and so on.
#[inline(always)]
pub fn log_class(value: u64) -> u32 {
    64 - value.leading_zeros()
}

/// Codes the low `count` bits of `value` as they are, highest first.
#[inline]
pub fn code_bits(coder: &mut impl BitCoder, value: u64, count: u32) -> u64 {
    let mut bits = 0;
    for at in (0..count).rev() {
        let bit = coder.code(value >> at & 1 == 1, Probability::HALF);
        bits = bits << 1 | u64::from(bit);
    }
    bits
}

/// Codes a `value` in `0..=last`, each as likely as the next.
pub fn code_uniform(coder: &mut impl BitCoder, value: u64, last: u64) -> u64 {
    let mut low = 0;
    let mut high = last;
    while low < high {
        let span = high - low;
        let middle = low + span / 2;
        // The halves of a wider span differ by less than a `Probability` can tell.
        let chance = if span < 1 << 16 { Probability::ratio(span / 2 + 1, span + 1) } else { Probability::HALF };
        if coder.code(value <= middle, chance) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    low
}

/// The leading one of a number, and the bits after it that are modelled.
const LEADING_BITS: u32 = 3;

/// An adaptive Elias-gamma code: the length in unary and the two bits after the leading one are learnt.
#[derive(Clone)]
pub struct NumberModel {
    /// By length: whether the number is longer still.
    longer: [Counter; 64],
    /// By length, and by the leading bits so far.
    leading: [[Counter; 4]; 65],
}

impl Default for NumberModel {
    fn default() -> Self {
        Self { longer: [Counter::EVEN; 64], leading: [[Counter::EVEN; 4]; 65] }
    }
}

impl NumberModel {
    pub fn code(&mut self, coder: &mut impl BitCoder, value: u64) -> u64 {
        let mut length = 0;
        while length < 64 && self.longer[length as usize].code(coder, log_class(value) > length) {
            length += 1;
        }
        if length == 0 {
            return 0;
        }
        let raw_bits = length.saturating_sub(LEADING_BITS);
        let mut top = 1;
        for at in (raw_bits..length - 1).rev() {
            let bit = self.leading[length as usize][top].code(coder, value >> at & 1 == 1);
            top = top << 1 | usize::from(bit);
        }
        (top as u64) << raw_bits | code_bits(coder, value, raw_bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entropy::{Decoder, Encoder};

    fn code_all(coder: &mut impl BitCoder, values: &[u64], lasts: &[u64]) -> Vec<[u64; 2]> {
        let mut model = NumberModel::default();
        values.iter().zip(lasts).map(|(&v, &last)| [model.code(coder, v), code_uniform(coder, v, last)]).collect()
    }

    #[test]
    fn numbers_of_every_length_come_back() {
        let values: Vec<u64> = (0..64).flat_map(|n| [u64::MAX >> n, 1 << n, (1 << n) - 1]).collect();
        let lasts: Vec<u64> = values.iter().map(|v| v.saturating_add(v % 5)).collect();
        let mut encoder = Encoder::default();
        code_all(&mut encoder, &values, &lasts);
        let decoded = code_all(&mut Decoder::new(&encoder.finish()), &vec![0; values.len()], &lasts);
        assert_eq!(decoded, values.iter().map(|&v| [v, v]).collect::<Vec<_>>());
    }
}
