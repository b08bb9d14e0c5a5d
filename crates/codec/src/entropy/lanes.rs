//! Comparing and choosing among 32 values at once. The compiler finds the vector instructions for arithmetic by
//! itself, but not for these. A mask has all bits set in the lanes where it is true.

use bytemuck::Pod;
use std::ops::{BitAnd, BitOr, Not};

pub const LANES: usize = 32;
pub type Lanes<T> = [T; LANES];

/// The numbers of the bits that are set, from the lowest.
#[inline(always)]
pub fn each_lane(mut lanes: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = std::num::NonZero::new(lanes)?.trailing_zeros() as usize;
        lanes &= lanes - 1;
        Some(lane)
    })
}

/// A value of one byte or of four.
pub trait Lane: Pod + Default + Eq + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    fn low_byte(self) -> u8;
}

impl Lane for u8 {
    #[inline(always)]
    fn low_byte(self) -> u8 {
        self
    }
}

impl Lane for u32 {
    #[inline(always)]
    fn low_byte(self) -> u8 {
        self as u8
    }
}

impl Lane for i32 {
    #[inline(always)]
    fn low_byte(self) -> u8 {
        self as u8
    }
}

pub trait LaneOps: Copy {
    fn equal<T: Lane>(self, a: &Lanes<T>, b: &Lanes<T>) -> Lanes<T>;

    fn or<T: Lane>(self, a: &Lanes<T>, b: &Lanes<T>) -> Lanes<T>;

    fn select<T: Lane>(self, mask: &Lanes<T>, if_true: &Lanes<T>, if_false: &Lanes<T>) -> Lanes<T>;

    /// By how much `a` is above `b`, or 0.
    fn excess(self, a: &Lanes<u8>, b: &Lanes<u8>) -> Lanes<u8>;

    fn saturating_add(self, a: &Lanes<u8>, b: &Lanes<u8>) -> Lanes<u8>;

    /// `sums + values * factor`, wrapping.
    fn add_multiple(self, sums: &Lanes<i32>, values: &Lanes<i32>, factor: i32) -> Lanes<i32>;

    /// An index beyond the table gives 0.
    fn look_up(self, table: &Lanes<u8>, indices: &Lanes<u8>) -> Lanes<u8>;

    fn low_bytes(self, words: &Lanes<u32>) -> Lanes<u8>;

    fn widened<T: Lane + From<u8>>(self, bytes: &Lanes<u8>) -> Lanes<T>;

    /// Shifts each lane of `bits` up by one, and brings the mask in at the bottom.
    fn push<T: Lane>(self, bits: &Lanes<u8>, mask: &Lanes<T>) -> Lanes<u8>;

    /// A bit for each lane of a mask, the first lowest.
    fn bits<T: Lane>(self, mask: &Lanes<T>) -> u32;

    /// Word `i` has lane `i` of each plane, the first plane's lowest.
    fn interleave(self, planes: &[Lanes<u8>; 8]) -> Lanes<u64>;
}

/// Runs `$work` with the best [`LaneOps`] of this processor as `$ops`. All that it calls should be inlined.
macro_rules! with_lane_ops {
    ($ops:ident => $work:expr) => {{
        #[cfg_attr(not(target_arch = "x86_64"), allow(unused_labels))]
        let outcome = 'work: {
            #[cfg(target_arch = "x86_64")]
            if let Some($ops) = $crate::entropy::lanes::Avx2::detect() {
                break 'work $crate::entropy::simd::Simd::detect().widened_only(
                    #[inline(always)]
                    || $work,
                );
            }
            let $ops = $crate::entropy::lanes::Portable;
            $work
        };
        outcome
    }};
}
pub(crate) use with_lane_ops;

#[derive(Clone, Copy)]
pub struct Portable;

/// Out of line, each of these is simple enough for the compiler to use what vectors the target has.
impl LaneOps for Portable {
    #[inline(never)]
    fn equal<T: Lane>(self, a: &Lanes<T>, b: &Lanes<T>) -> Lanes<T> {
        std::array::from_fn(|lane| if a[lane] == b[lane] { !T::default() } else { T::default() })
    }

    #[inline(never)]
    fn or<T: Lane>(self, a: &Lanes<T>, b: &Lanes<T>) -> Lanes<T> {
        std::array::from_fn(|lane| a[lane] | b[lane])
    }

    #[inline(never)]
    fn select<T: Lane>(self, mask: &Lanes<T>, if_true: &Lanes<T>, if_false: &Lanes<T>) -> Lanes<T> {
        std::array::from_fn(|lane| mask[lane] & if_true[lane] | !mask[lane] & if_false[lane])
    }

    #[inline(never)]
    fn excess(self, a: &Lanes<u8>, b: &Lanes<u8>) -> Lanes<u8> {
        std::array::from_fn(|lane| a[lane].saturating_sub(b[lane]))
    }

    #[inline(never)]
    fn saturating_add(self, a: &Lanes<u8>, b: &Lanes<u8>) -> Lanes<u8> {
        std::array::from_fn(|lane| a[lane].saturating_add(b[lane]))
    }

    #[inline(never)]
    fn add_multiple(self, sums: &Lanes<i32>, values: &Lanes<i32>, factor: i32) -> Lanes<i32> {
        std::array::from_fn(|lane| sums[lane].wrapping_add(values[lane].wrapping_mul(factor)))
    }

    #[inline(never)]
    fn look_up(self, table: &Lanes<u8>, indices: &Lanes<u8>) -> Lanes<u8> {
        indices.map(|index| table.get(usize::from(index)).copied().unwrap_or(0))
    }

    #[inline(never)]
    fn low_bytes(self, words: &Lanes<u32>) -> Lanes<u8> {
        words.map(Lane::low_byte)
    }

    #[inline(never)]
    fn widened<T: Lane + From<u8>>(self, bytes: &Lanes<u8>) -> Lanes<T> {
        bytes.map(T::from)
    }

    #[inline(never)]
    fn push<T: Lane>(self, bits: &Lanes<u8>, mask: &Lanes<T>) -> Lanes<u8> {
        std::array::from_fn(|lane| bits[lane] << 1 | mask[lane].low_byte() & 1)
    }

    #[inline(never)]
    fn bits<T: Lane>(self, mask: &Lanes<T>) -> u32 {
        /// Moves the low bit of each byte into the top byte of a product.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        let words: [[u8; 8]; 4] = bytemuck::cast(mask.map(|lane| lane.low_byte() & 1));
        u32::from_le_bytes(words.map(|word| (u64::from_le_bytes(word).wrapping_mul(GATHER) >> 56) as u8))
    }

    #[inline(never)]
    fn interleave(self, planes: &[Lanes<u8>; 8]) -> Lanes<u64> {
        std::array::from_fn(|lane| u64::from_le_bytes(std::array::from_fn(|plane| planes[plane][lane])))
    }
}

#[cfg(target_arch = "x86_64")]
pub use avx2::Avx2;

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{LANES, Lane, LaneOps, Lanes};
    use bytemuck::cast;
    use std::arch::x86_64::*;

    /// A value exists only where the processor has the instructions.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    impl Avx2 {
        #[inline]
        pub fn detect() -> Option<Self> {
            crate::entropy::simd::Simd::detect().has_avx2().then_some(Self(()))
        }
    }

    /// Lanes take one register for each byte of their type.
    #[inline(always)]
    fn register<T: Lane>(lanes: &Lanes<T>, number: usize) -> __m256i {
        cast(bytemuck::bytes_of(lanes).as_chunks::<32>().0[number])
    }

    #[inline(always)]
    fn from_registers<T: Lane>(register: impl Fn(usize) -> __m256i) -> Lanes<T> {
        let mut lanes = [T::default(); LANES];
        for number in 0..size_of::<T>() {
            bytemuck::bytes_of_mut(&mut lanes).as_chunks_mut::<32>().0[number] = cast(register(number));
        }
        lanes
    }

    impl Avx2 {
        /// A byte for each lane, whose value fits a signed byte.
        #[inline(always)]
        fn narrowed<T: Lane>(self, mask: &Lanes<T>) -> __m256i {
            if size_of::<T>() == 1 {
                return register(mask, 0);
            }
            // SAFETY: `self` exists only where the processor has the instructions.
            unsafe {
                let first = _mm256_packs_epi32(register(mask, 0), register(mask, 1));
                let last = _mm256_packs_epi32(register(mask, 2), register(mask, 3));
                _mm256_permutevar8x32_epi32(_mm256_packs_epi16(first, last), _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))
            }
        }
    }

    impl LaneOps for Avx2 {
        #[inline(always)]
        fn equal<T: Lane>(self, a: &Lanes<T>, b: &Lanes<T>) -> Lanes<T> {
            // SAFETY: `self` exists only where the processor has the instructions.
            from_registers(
                #[inline(always)]
                |i| unsafe {
                    match size_of::<T>() {
                        1 => _mm256_cmpeq_epi8(register(a, i), register(b, i)),
                        _ => _mm256_cmpeq_epi32(register(a, i), register(b, i)),
                    }
                },
            )
        }

        #[inline(always)]
        fn or<T: Lane>(self, a: &Lanes<T>, b: &Lanes<T>) -> Lanes<T> {
            // SAFETY: as in `equal`.
            from_registers(
                #[inline(always)]
                |i| unsafe { _mm256_or_si256(register(a, i), register(b, i)) },
            )
        }

        #[inline(always)]
        fn select<T: Lane>(self, mask: &Lanes<T>, if_true: &Lanes<T>, if_false: &Lanes<T>) -> Lanes<T> {
            // SAFETY: as in `equal`.
            from_registers(
                #[inline(always)]
                |i| unsafe { _mm256_blendv_epi8(register(if_false, i), register(if_true, i), register(mask, i)) },
            )
        }

        #[inline(always)]
        fn excess(self, a: &Lanes<u8>, b: &Lanes<u8>) -> Lanes<u8> {
            // SAFETY: as in `equal`.
            cast(unsafe { _mm256_subs_epu8(cast(*a), cast(*b)) })
        }

        #[inline(always)]
        fn saturating_add(self, a: &Lanes<u8>, b: &Lanes<u8>) -> Lanes<u8> {
            // SAFETY: as in `equal`.
            cast(unsafe { _mm256_adds_epu8(cast(*a), cast(*b)) })
        }

        #[inline(always)]
        fn add_multiple(self, sums: &Lanes<i32>, values: &Lanes<i32>, factor: i32) -> Lanes<i32> {
            // SAFETY: as in `equal`.
            from_registers(
                #[inline(always)]
                |i| unsafe {
                    _mm256_add_epi32(
                        register(sums, i),
                        _mm256_mullo_epi32(register(values, i), _mm256_set1_epi32(factor)),
                    )
                },
            )
        }

        #[inline(always)]
        fn look_up(self, table: &Lanes<u8>, indices: &Lanes<u8>) -> Lanes<u8> {
            let [first, last]: [__m128i; 2] = cast(*table);
            // SAFETY: as in `equal`.
            cast(unsafe {
                // A shuffle takes 16 entries, and gives 0 for an index with its top bit set, as the sum makes all others.
                let bias = _mm256_set1_epi8(0x70);
                let later = _mm256_sub_epi8(cast(*indices), _mm256_set1_epi8(16));
                _mm256_or_si256(
                    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(first), _mm256_adds_epu8(cast(*indices), bias)),
                    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(last), _mm256_adds_epu8(later, bias)),
                )
            })
        }

        #[inline(always)]
        fn low_bytes(self, words: &Lanes<u32>) -> Lanes<u8> {
            // SAFETY: as in `equal`.
            let signed = from_registers::<u32>(
                #[inline(always)]
                |i| unsafe { _mm256_srai_epi32(_mm256_slli_epi32(register(words, i), 24), 24) },
            );
            cast(self.narrowed(&signed))
        }

        #[inline(always)]
        fn widened<T: Lane + From<u8>>(self, bytes: &Lanes<u8>) -> Lanes<T> {
            let eights: [i64; 4] = cast(*bytes);
            from_registers(
                #[inline(always)]
                |i| match size_of::<T>() {
                    1 => cast(*bytes),
                    // SAFETY: as in `equal`.
                    _ => unsafe { _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(eights[i])) },
                },
            )
        }

        #[inline(always)]
        fn push<T: Lane>(self, bits: &Lanes<u8>, mask: &Lanes<T>) -> Lanes<u8> {
            // SAFETY: as in `equal`.
            cast(unsafe { _mm256_sub_epi8(_mm256_add_epi8(cast(*bits), cast(*bits)), self.narrowed(mask)) })
        }

        #[inline(always)]
        fn bits<T: Lane>(self, mask: &Lanes<T>) -> u32 {
            // SAFETY: as in `equal`.
            unsafe { _mm256_movemask_epi8(self.narrowed(mask)) as u32 }
        }

        #[inline(always)]
        fn interleave(self, planes: &[Lanes<u8>; 8]) -> Lanes<u64> {
            // SAFETY: as in `equal`.
            unsafe { interleave(planes) }
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn interleave(planes: &[[u8; 32]; 8]) -> [u64; 32] {
        let bytes = |a, b| [_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)];
        let pairs = |a, b| [_mm256_unpacklo_epi16(a, b), _mm256_unpackhi_epi16(a, b)];
        let planes: [__m256i; 8] = cast(*planes);
        let first = [bytes(planes[0], planes[1]), bytes(planes[2], planes[3])];
        let last = [bytes(planes[4], planes[5]), bytes(planes[6], planes[7])];
        let mut words = [_mm256_setzero_si256(); 8];
        for half in 0..2 {
            let low = pairs(first[0][half], first[1][half]);
            let high = pairs(last[0][half], last[1][half]);
            for quarter in 0..2 {
                // The halves of a register are unpacked apart, so each of these has two words of either half.
                let front = _mm256_unpacklo_epi32(low[quarter], high[quarter]);
                let back = _mm256_unpackhi_epi32(low[quarter], high[quarter]);
                words[2 * half + quarter] = _mm256_permute2x128_si256(front, back, 0x20);
                words[2 * half + quarter + 4] = _mm256_permute2x128_si256(front, back, 0x31);
            }
        }
        cast(words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn results<T: Lane>(ops: impl LaneOps, [a, b]: [Lanes<T>; 2], planes: &[Lanes<u8>; 8]) -> Vec<u8> {
        let mask = ops.equal(&a, &b);
        let picked = ops.select(&mask, &ops.or(&a, &b), &b.map(|value| !value));
        let sum = ops.saturating_add(&ops.excess(&planes[0], &planes[1]), &planes[2]);
        let words = ops.widened::<i32>(
            &ops.or(&sum, &ops.look_up(&planes[3], &planes[4].map(|index| index % 40 * (index / 200 * 5 + 1)))),
        );
        let mixed = ops.low_bytes(&ops.add_multiple(&words, &words, -77_777_777).map(i32::cast_unsigned));
        let bytes = [bytemuck::bytes_of(&picked), &ops.push(&mixed, &mask), &ops.bits(&mask).to_le_bytes()].concat();
        [&bytes, bytemuck::bytes_of(&ops.interleave(planes))].concat()
    }

    #[test]
    fn vector_instructions_give_the_portable_result() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let planes = [(); 8].map(|()| [(); LANES].map(|()| random.u8(..)));
            let bytes = [(); 2].map(|()| [(); LANES].map(|()| random.u8(..3) * 99));
            let words = [(); 2].map(|()| [(); LANES].map(|()| random.i32(-1..2) << 20));
            assert_eq!(with_lane_ops!(ops => results(ops, bytes, &planes)), results(Portable, bytes, &planes));
            assert_eq!(with_lane_ops!(ops => results(ops, words, &planes)), results(Portable, words, &planes));
        }
    }
}
