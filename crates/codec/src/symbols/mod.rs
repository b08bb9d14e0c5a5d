//! Streams of symbols, and the coders for them.

pub mod bytes;
mod channel;
mod coder;
pub mod context_tree;
pub mod dynamic_huffman;
pub mod grammar;
pub mod huffman;
mod mix;

pub use channel::{Context, ContextMask, MIXED_CONTEXTS, Recording, StreamLayout, SymbolChannel, Walk};
pub use coder::{Coder, SequenceCoder, SymbolStream};
