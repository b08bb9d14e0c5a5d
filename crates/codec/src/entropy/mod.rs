//! Bits: the range coder, adaptive counters, and three ways to predict a bit from several contexts, from the fastest
//! to the strongest: [`Votes`], [`LightMixer`] and [`HeavyMixer`]. All of it is integer arithmetic.

mod counter;
mod heavy;
pub mod lanes;
mod light;
mod logistic;
mod mixer;
mod number;
mod range;
pub mod simd;
#[cfg(test)]
mod testing;
mod votes;
pub mod wire;

pub use counter::Counter;
pub use heavy::HeavyMixer;
pub use light::LightMixer;
pub use number::{NumberModel, code_bits, code_uniform, log_class};
pub use range::{BitCoder, Bounds, Decoder, Encoder, Probability, RangeCoder};
pub use votes::Votes;

/// 2^64 divided by the golden ratio: the multiplier of Fibonacci hashing.
const GOLDEN_64: u64 = 0x9E37_79B9_7F4A_7C15;
/// The prime just below 2^32 divided by the golden ratio.
const GOLDEN_PRIME_32: u32 = 0x9E37_79B1;
/// Spreads a context over all 64 bits, so that it does not cancel against a small value.
const CONTEXT_MULTIPLIER: u64 = 0xD6E8_FEB8_6659_FD93;

/// Folds `value` into a context, by a folded multiply. The result is part of the format.
#[inline(always)]
pub fn hash(context: u32, value: u64) -> u32 {
    let key = value ^ u64::from(context).wrapping_mul(CONTEXT_MULTIPLIER);
    let product = u128::from(key) * u128::from(GOLDEN_64);
    let folded = (product >> 64) as u64 ^ product as u64;
    (folded >> 32) as u32
}

/// The slot of context number `input` in a table of `2^bits`.
#[inline(always)]
fn slot_of(context: u32, input: usize, bits: u32) -> usize {
    let key = context.wrapping_add((input as u32) << 24);
    (key.wrapping_mul(GOLDEN_PRIME_32) >> (32 - bits)) as usize
}
