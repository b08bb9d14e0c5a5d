//! Bits: the range coder, adaptive counters and logistic mixing. All of it is integer arithmetic.

mod blend;
mod counter;
mod logistic;
mod mixer;
mod number;
mod range;
pub mod simd;
pub mod wire;

pub use blend::{Blend, HeavyBlend, LightBlend, hash};
pub use counter::Counter;
pub use number::{NumberModel, code_bits, code_uniform, log_class};
pub use range::{BitCoder, Decoder, Encoder, Probability};
