//! Bits: the range coder, adaptive counters, and three ways to predict a bit from several contexts, from the fastest
//! to the strongest: [`Votes`], [`LightMixer`] and [`HeavyMixer`]. All of it is integer arithmetic.

mod counter;
mod heavy;
mod light;
mod logistic;
mod mixer;
mod number;
mod range;
pub mod simd;
mod votes;
pub mod wire;

pub use counter::Counter;
pub use heavy::HeavyMixer;
pub use light::LightMixer;
pub use number::{NumberModel, code_bits, code_uniform, log_class};
pub use range::{BitCoder, Decoder, Encoder, Probability};
pub use votes::Votes;

/// Folds `value` into a context.
#[inline(always)]
pub fn hash(context: u32, value: u64) -> u32 {
    let product = u128::from(value ^ u64::from(context).wrapping_mul(0xD6E8_FEB8_6659_FD93)) * 0x9E37_79B9_7F4A_7C15;
    (((product >> 64) as u64 ^ product as u64) >> 32) as u32
}

/// The slot of context number `input` in a table of `2^bits`.
#[inline(always)]
fn slot_of(context: u32, input: usize, bits: u32) -> usize {
    (context.wrapping_add((input as u32) << 24).wrapping_mul(0x9E37_79B1) >> (32 - bits)) as usize
}
