//! The grid: directions, chain codes, and the walks that turn a picture into them.

pub mod borders;
mod canvas;
mod code;
pub mod colour_choice;
pub mod cracks;
pub mod lines;
pub(crate) mod match_model;
pub mod paths;
mod starts;
#[cfg(test)]
mod testing;
pub(crate) mod trail;

pub use canvas::{Canvas, MARGIN};
pub use code::{Cell, Chain, Connectivity};
