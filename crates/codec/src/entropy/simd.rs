//! The loops that have an AVX2 form, each beside the portable form that gives the same result.

use std::sync::LazyLock;

/// Eight 32-bit numbers: the unit in which mixers keep inputs and weights.
pub type Lanes = [i32; 8];

/// Which instructions to use. A value that says AVX2 exists only where the processor has it.
#[derive(Clone, Copy)]
pub struct Simd {
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    avx2: bool,
}

static DETECTED: LazyLock<Simd> = LazyLock::new(|| {
    #[cfg(target_arch = "x86_64")]
    let present = is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    let present = false;
    Simd { avx2: present && std::env::var_os("MAPCHAIN_NO_SIMD").is_none() }
});

impl Simd {
    #[inline]
    pub fn detect() -> Self {
        *DETECTED
    }

    /// How many leading bytes `a` and `b` have in common.
    #[inline]
    pub fn common_prefix(self, a: &[u8], b: &[u8]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: `avx2` is true only where the processor has the instructions.
            return unsafe { avx2::common_prefix(a, b) };
        }
        common_prefix(a, b)
    }

    /// The sum of `input * (weight >> 8)`, wrapping.
    #[inline(always)]
    pub fn dot<const L: usize>(self, inputs: &[Lanes; L], weights: &[Lanes; L]) -> i32 {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: as in `common_prefix`.
            return unsafe { avx2::dot(inputs, weights) };
        }
        let pairs = inputs.as_flattened().iter().zip(weights.as_flattened());
        pairs.fold(0, |sum, (input, weight)| sum.wrapping_add(input.wrapping_mul(weight >> 8)))
    }

    /// Adds `(input * step + 2048) >> 12` to each weight, wrapping.
    #[inline(always)]
    pub fn train<const L: usize>(self, inputs: &[Lanes; L], weights: &mut [Lanes; L], step: i32) {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            // SAFETY: as in `common_prefix`.
            return unsafe { avx2::train(inputs, weights, step) };
        }
        for (input, weight) in inputs.as_flattened().iter().zip(weights.as_flattened_mut()) {
            *weight = weight.wrapping_add(input.wrapping_mul(step).wrapping_add(2048) >> 12);
        }
    }
}

#[inline]
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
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

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::Lanes;
    use bytemuck::cast;
    use std::arch::x86_64::*;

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
        same + super::common_prefix(&a[same..], &b[same..])
    }

    #[target_feature(enable = "avx2")]
    pub fn dot<const L: usize>(inputs: &[Lanes; L], weights: &[Lanes; L]) -> i32 {
        let mut sum = _mm256_setzero_si256();
        for (input, weight) in inputs.iter().zip(weights) {
            sum = _mm256_add_epi32(sum, _mm256_mullo_epi32(cast(*input), _mm256_srai_epi32(cast(*weight), 8)));
        }
        let sum = _mm_add_epi32(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1));
        let sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0b01_00_11_10));
        _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0b10_11_00_01)))
    }

    #[target_feature(enable = "avx2")]
    pub fn train<const L: usize>(inputs: &[Lanes; L], weights: &mut [Lanes; L], step: i32) {
        let (step, half) = (_mm256_set1_epi32(step), _mm256_set1_epi32(2048));
        for (input, weight) in inputs.iter().zip(weights) {
            let change = _mm256_srai_epi32(_mm256_add_epi32(_mm256_mullo_epi32(cast(*input), step), half), 12);
            *weight = cast(_mm256_add_epi32(cast(*weight), change));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_instructions_give_the_portable_result() {
        let (portable, detected) = (Simd { avx2: false }, Simd::detect());
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let [inputs, mut weights]: [[Lanes; 3]; 2] = [[[0; 8]; 3]; 2].map(|a| a.map(|b| b.map(|_| random.i32(..))));
            assert_eq!(portable.dot(&inputs, &weights), detected.dot(&inputs, &weights));
            let (mut twin, step) = (weights, random.i32(..));
            portable.train(&inputs, &mut weights, step);
            detected.train(&inputs, &mut twin, step);
            assert_eq!(weights, twin);

            let (a, mut b) = (vec![7; random.usize(..150)], vec![7; 150]);
            let at = random.usize(..150);
            b[at] = 8;
            assert_eq!([portable, detected].map(|simd| simd.common_prefix(&a, &b)), [at.min(a.len()); 2]);
        }
    }
}
