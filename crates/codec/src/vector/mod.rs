//! Groups of features: their geometries, exact or on a grid, and their attributes. `docs/format/vectors.md` is the
//! specification.
//!
//! A [`Group`] is an attribute table and [`Shapes`]. Shapes are coded in three passes: the nesting of the geometries
//! (`structure`), x and y (`outlines`), then z and m (`measures`). Each coordinate is an index on a `lattice`, coded
//! as a difference (`steps`), and whatever it takes to get the very double back (`axis`).

mod axis;
mod group;
mod lattice;
mod lattice_search;
mod measures;
mod network;
mod outlines;
mod rasterise;
mod records;
mod shapes;
mod snap;
mod steps;
mod structure;
#[cfg(test)]
mod testing;
mod thin;

pub use group::{FeatureLayout, Group, split_group};
pub use shapes::{Outlines, Shapes, encode as encode_shapes};
pub use snap::Grid;
