//! The loops that have an AVX2 form, each with a portable form that gives the same result. Other architectures,
//! and x86-64 with `MAPCHAIN_NO_SIMD` set, take the portable one.

/// Eight 32-bit numbers: the unit in which mixers keep inputs and weights.
pub type Lanes = [i32; 8];

/// The low bits of a weight gather small changes, and are dropped so that a product fits in 32 bits.
const WEIGHT_SHIFT: i32 = 8;
const STEP_SHIFT: i32 = 12;
const STEP_ROUNDING: i32 = 1 << (STEP_SHIFT - 1);

/// Which instructions to use. A value that says AVX2 exists only where the processor has it, and the instructions on
/// bits that came with it.
#[derive(Clone, Copy)]
pub struct Simd {
    #[cfg(target_arch = "x86_64")]
    avx2: bool,
}

impl Simd {
    #[inline]
    pub fn detect() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            avx2: *avx2::IS_USABLE,
        }
    }

    /// Lets the compiler use wide registers for `work`, as far as that is inlined. Its result stays the same.
    #[inline(always)]
    pub fn widened<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `avx2` is true only where the processor has the instructions.
            return unsafe { avx2::run(work) };
        }
        work()
    }

    #[cfg(target_arch = "x86_64")]
    pub fn has_avx2(self) -> bool {
        self.avx2
    }

    /// As [`Self::widened`], with no other copy of `work`.
    ///
    /// # Panics
    /// Without AVX2.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn widened_only<T>(self, work: impl FnOnce() -> T) -> T {
        assert!(self.avx2);
        // SAFETY: `avx2` is true only where the processor has the instructions.
        unsafe { avx2::run(work) }
    }

    /// How many leading bytes `a` and `b` have in common.
    #[inline]
    pub fn common_prefix(self, a: &[u8], b: &[u8]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `avx2` is true only where the processor has the instructions.
            return unsafe { avx2::common_prefix(a, b) };
        }
        portable::common_prefix(a, b)
    }

    /// The sum of `input * (weight >> 8)`, wrapping.
    #[inline(always)]
    pub fn dot<const L: usize>(self, inputs: &[Lanes; L], weights: &[Lanes; L]) -> i32 {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: as in `common_prefix`.
            return unsafe { avx2::dot(inputs, weights) };
        }
        portable::dot(inputs, weights)
    }

    /// Adds `(input * step + 2048) >> 12` to each weight, wrapping.
    #[inline(always)]
    pub fn train<const L: usize>(self, inputs: &[Lanes; L], weights: &mut [Lanes; L], step: i32) {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: as in `common_prefix`.
            return unsafe { avx2::train(inputs, weights, step) };
        }
        portable::train(inputs, weights, step);
    }
}

/// Gathers the bits of a word that a mask picks. A value exists only where the processor does that in one quick step.
#[derive(Clone, Copy)]
pub struct BitGatherer(());

impl BitGatherer {
    pub fn detect() -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if *avx2::GATHERS_BITS_QUICKLY {
            return Some(Self(()));
        }
        None
    }

    #[inline(always)]
    pub fn gather(self, word: u64, mask: u64) -> u64 {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: `self` exists only where the processor has the instruction.
        return unsafe { std::arch::x86_64::_pext_u64(word, mask) };
        #[cfg(not(target_arch = "x86_64"))]
        (0..64).rev().filter(|bit| mask >> bit & 1 == 1).fold(0, |bits, bit| bits << 1 | word >> bit & 1)
    }
}

mod portable {
    use super::{Lanes, STEP_ROUNDING, STEP_SHIFT, WEIGHT_SHIFT};

    #[inline]
    pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
        let mut same = 0;
        for (x, y) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
            let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
            if difference != 0 {
                return same + difference.trailing_zeros() as usize / 8;
            }
            same += 8;
        }
        same + a[same..].iter().zip(&b[same..]).take_while(|(x, y)| x == y).count()
    }

    #[inline(always)]
    pub fn dot<const L: usize>(inputs: &[Lanes; L], weights: &[Lanes; L]) -> i32 {
        let mut sum = 0i32;
        for (input, weight) in inputs.as_flattened().iter().zip(weights.as_flattened()) {
            sum = sum.wrapping_add(input.wrapping_mul(weight >> WEIGHT_SHIFT));
        }
        sum
    }

    #[inline(always)]
    pub fn train<const L: usize>(inputs: &[Lanes; L], weights: &mut [Lanes; L], step: i32) {
        for (input, weight) in inputs.as_flattened().iter().zip(weights.as_flattened_mut()) {
            let change = input.wrapping_mul(step).wrapping_add(STEP_ROUNDING) >> STEP_SHIFT;
            *weight = weight.wrapping_add(change);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{Lanes, STEP_ROUNDING, STEP_SHIFT, WEIGHT_SHIFT, portable};
    use bytemuck::cast;
    use std::arch::x86_64::*;
    use std::sync::LazyLock;

    pub static IS_USABLE: LazyLock<bool> = LazyLock::new(|| {
        let has_bit_instructions = is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        is_x86_feature_detected!("avx2") && has_bit_instructions && std::env::var_os("MAPCHAIN_NO_SIMD").is_none()
    });

    /// AMD's families from Excavator to Zen 2 gather bits in microcode, more slowly than a tree is walked.
    pub static GATHERS_BITS_QUICKLY: LazyLock<bool> = LazyLock::new(|| {
        let signature = __cpuid(1).eax;
        let family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF);
        *IS_USABLE && !(0x15..=0x18).contains(&family)
    });

    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
    pub fn run<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    #[target_feature(enable = "avx2")]
    pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
        let mut same = 0;
        for (x, y) in a.as_chunks::<32>().0.iter().zip(b.as_chunks::<32>().0) {
            let equal = _mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(*x), cast(*y)));
            if equal != -1 {
                return same + equal.trailing_ones() as usize;
            }
            same += 32;
        }
        same + portable::common_prefix(&a[same..], &b[same..])
    }

    #[target_feature(enable = "avx2")]
    pub fn dot<const L: usize>(inputs: &[Lanes; L], weights: &[Lanes; L]) -> i32 {
        let mut sum = _mm256_setzero_si256();
        for (input, weight) in inputs.iter().zip(weights) {
            let weight = _mm256_srai_epi32(cast(*weight), WEIGHT_SHIFT);
            sum = _mm256_add_epi32(sum, _mm256_mullo_epi32(cast(*input), weight));
        }
        // Eight lanes fold to four, to two and to one.
        let sum = _mm_add_epi32(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));
        let sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0b01_00_11_10));
        _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0b10_11_00_01)))
    }

    #[target_feature(enable = "avx2")]
    pub fn train<const L: usize>(inputs: &[Lanes; L], weights: &mut [Lanes; L], step: i32) {
        let step = _mm256_set1_epi32(step);
        let rounding = _mm256_set1_epi32(STEP_ROUNDING);
        for (input, weight) in inputs.iter().zip(weights) {
            let product = _mm256_mullo_epi32(cast(*input), step);
            let change = _mm256_srai_epi32(_mm256_add_epi32(product, rounding), STEP_SHIFT);
            *weight = cast(_mm256_add_epi32(cast(*weight), change));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_lanes(random: &mut fastrand::Rng) -> [Lanes; 3] {
        std::array::from_fn(|_| std::array::from_fn(|_| random.i32(..)))
    }

    #[test]
    fn vector_instructions_give_the_portable_result() {
        let simd = Simd::detect();
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let inputs = random_lanes(&mut random);
            let mut weights = random_lanes(&mut random);
            assert_eq!(simd.dot(&inputs, &weights), portable::dot(&inputs, &weights));

            let step = random.i32(..);
            let mut expected = weights;
            portable::train(&inputs, &mut expected, step);
            simd.train(&inputs, &mut weights, step);
            assert_eq!(weights, expected);
        }
    }

    #[test]
    fn a_common_prefix_ends_at_the_first_difference_or_with_the_shorter_string() {
        for length in 0..100 {
            for difference in 0..100 {
                let a = vec![7; length];
                let mut b = vec![7; 100];
                b[difference] = 8;
                assert_eq!(portable::common_prefix(&a, &b), difference.min(length));
                assert_eq!(Simd::detect().common_prefix(&a, &b), difference.min(length));
            }
        }
    }
}
