//! How [mapchain](https://docs.rs/mapchain) gives map files back byte for byte. Programs should use that crate, since
//! this one's interface changes freely.
//!
//! Such a file is **a map, a recipe and a remainder**. The map coders take its pixels, vertices and cells. A
//! [`Layout`](layout::Layout) writes the recipe, which says how to lay those out and compress them again. The remainder
//! is every byte that the recipe does not give. A wrong guess thus costs bytes, and never data.

// Each module uses only those above it.
pub mod coverage;
pub mod scratch;
pub mod stream;

pub mod compression;
pub mod layout;
pub mod output;

pub mod layouts;

pub mod general;
pub mod part;

#[doc(hidden)]
pub mod trial;
